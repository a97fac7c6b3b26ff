"""A convecting fin of any shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.fins._convecting import ConvectingFin
from femheat.fins._dimensions import require_positive
from femheat.fins._model import Model
from femheat.fins._scaled import Scaled
from femheat.wkb._adaptive import FIRST_ELEMENTS
from femheat.wkb._functions import Coefficient, as_function
from femheat.wkb._panels import Panels, resolve

# A formula for a pointed tip may dip below zero there by this fraction of its largest value, through rounding.
ROUNDING = 1e-12
# The section must be open up to here. Beyond, that of a cusp may underflow.
NEAR_TIP = 0.999


@dataclass(frozen=True, kw_only=True)
class Profile(ConvectingFin):
    """A fin of `length` whose `area` and `perimeter` are numbers or functions of the distance from the base in m.

    `area` is the section in m², and may fall to zero at the tip. `perimeter` is the cooled surface per metre of
    length, so on a steep taper it includes the slant. Both may have steps and kinks. Since the perimeter may be
    zero at the base, `eps` is formed with its mean.
    """

    area: Coefficient
    perimeter: Coefficient
    length: float

    def _check_shape(self) -> None:
        require_positive(self, "length")
        xi = np.append(0.0, self._panels.points)
        closed = (self._sample("area", xi) == 0) & (xi < NEAR_TIP)
        if closed.any():
            raise InputError(
                f"area is zero at x = {xi[closed][0] * self.length:.6g}. It may vanish only at the tip; "
                "x is the distance from the base."
            )
        if self.surface_area == 0:
            raise InputError("perimeter is zero everywhere, so the fin sheds no heat. Give the cooled perimeter in m.")

    @cached_property
    def base_area(self) -> float:
        return float(self._sample("area", np.array(0.0)))

    @cached_property
    def surface_area(self) -> float:
        return self.length * float(np.sum(self._panels.weights * self._sample("perimeter", self._panels.points)))

    @property
    def _length(self) -> float:
        return self.length

    @property
    def _base_perimeter(self) -> float:
        return self.surface_area / self.length

    @cached_property
    def _panels(self) -> Panels:
        return resolve(
            Panels.uniform(0.0, 1.0, FIRST_ELEMENTS),
            lambda panels: [self._sample(name, panels.points) for name in ("area", "perimeter")],
            "area or perimeter varies too quickly to be resolved. Smooth them, and compute them in double precision.",
        )

    def _sample(self, name: str, xi: Floats) -> Floats:
        values = as_function(name, getattr(self, name))(xi * self.length)
        if (values < -ROUNDING * abs(values).max()).any():
            raise InputError(
                f"{name} is {values.min():.3g} at x = {xi.flat[values.argmin()] * self.length:.6g}. It must not be "
                "negative; x is the distance from the base."
            )
        return np.maximum(values, 0.0)

    def _model(self) -> Model:
        return Model(
            self.eps,
            lambda xi: self._sample("area", xi) / self.base_area,
            lambda xi: self._sample("perimeter", xi) / self._base_perimeter,
        )

    def _exact(self) -> Scaled:
        raise InputError('A fin of general profile has no closed form. Use method="fem".')
