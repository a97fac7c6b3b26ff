"""The convecting fins that have a closed form. Lengths are in metres, and tapered fins count their slant surface."""

import math
from dataclasses import dataclass

from femheat._checks import non_negative
from femheat.errors import InputError
from femheat.fins import _exact
from femheat.fins._convecting import ConvectingFin
from femheat.fins._dimensions import Annulus, require_positive
from femheat.fins._model import Model
from femheat.fins._scaled import Scaled
from femheat.wkb._functions import constant


@dataclass(frozen=True, kw_only=True)
class Conical(ConvectingFin):
    """A pin that narrows from `radius` to a point, or to an insulated face of `tip_radius`, over `length`."""

    radius: float
    length: float
    tip_radius: float = 0.0

    def _check_shape(self) -> None:
        require_positive(self, "radius", "length")
        object.__setattr__(self, "tip_radius", non_negative("tip_radius", self.tip_radius))
        if self.tip_radius >= self.radius:
            raise InputError(
                f"tip_radius must be less than radius, not {self.tip_radius:g} against {self.radius:g}. "
                "For a pin that does not narrow use fins.Profile."
            )

    @property
    def eps(self) -> float:
        """The paper's ε = √(kR/(2hLS)), where the length L and slant S are those of the cone continued to its apex."""
        return self._own_eps * self._narrowing

    @property
    def base_area(self) -> float:
        return math.pi * self.radius**2

    @property
    def surface_area(self) -> float:
        return math.pi * (self.radius + self.tip_radius) * self._slant

    @property
    def _length(self) -> float:
        return self.length

    @property
    def _base_perimeter(self) -> float:
        return 2 * math.pi * self.radius * self._slant / self.length

    @property
    def _slant(self) -> float:
        return math.hypot(self.length, self.radius - self.tip_radius)

    @property
    def _narrowing(self) -> float:
        return 1 - self.tip_radius / self.radius

    def _model(self) -> Model:
        n = self._narrowing
        return Model(
            self._own_eps, lambda xi: (1 - n * xi) ** 2, lambda xi: 1 - n * xi, lambda xi: 2 * n / (n * xi - 1)
        )

    def _exact(self) -> Scaled:
        return _exact.conical(self.eps, self.tip_radius / self.radius)


@dataclass(frozen=True, kw_only=True)
class _Straight(ConvectingFin):
    thickness: float
    length: float
    width: float

    def _check_shape(self) -> None:
        require_positive(self, "thickness", "length", "width")

    @property
    def base_area(self) -> float:
        return self.thickness * self.width

    @property
    def _length(self) -> float:
        return self.length

    @property
    def _base_perimeter(self) -> float:
        return self.surface_area / self.length


@dataclass(frozen=True, kw_only=True)
class Rectangular(_Straight):
    """A plate of full `thickness`, `length` from base to tip and `width` along the base. Only its faces shed heat."""

    @property
    def surface_area(self) -> float:
        return 2 * self.width * self.length

    def _model(self) -> Model:
        return Model(self.eps, constant(1.0), constant(1.0), constant(0.0))

    def _exact(self) -> Scaled:
        return _exact.rectangular(self.eps)


@dataclass(frozen=True, kw_only=True)
class Triangular(_Straight):
    """A wedge of full `thickness` at the base, `length` to its edge and `width` along it. Only its faces shed heat."""

    @property
    def surface_area(self) -> float:
        return 2 * self.width * math.hypot(self.length, self.thickness / 2)

    def _model(self) -> Model:
        return Model(self.eps, lambda xi: 1 - xi, constant(1.0), lambda xi: 1 / (xi - 1))

    def _exact(self) -> Scaled:
        return _exact.triangular(self.eps)


@dataclass(frozen=True, kw_only=True)
class Annular(Annulus, ConvectingFin):
    """A ring of full `thickness` with its base at `inner_radius`. Both faces shed heat, and the rim is insulated."""

    @property
    def _base_perimeter(self) -> float:
        return 4 * math.pi * self.inner_radius

    def _model(self) -> Model:
        m = self._length / self.inner_radius
        return Model(self.eps, lambda xi: 1 + m * xi, lambda xi: 1 + m * xi, lambda xi: m / (1 + m * xi))

    def _exact(self) -> Scaled:
        return _exact.annular(self.eps, self._length / self.inner_radius)
