"""What all convecting fins share: the material and surroundings, and the way from a method's name to a result."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass

from femheat._checks import finite, one_of
from femheat.errors import AccuracyWarning, InputError
from femheat.fins._dimensions import require_positive
from femheat.fins._model import Model, by_elements, by_formula
from femheat.fins._result import Result
from femheat.fins._scaled import Scaled, complaint
from femheat.wkb._approximate import APPROXIMATIONS
from femheat.wkb._tolerance import tolerance_for

# The paper gives no place for the cut. Here the approximations and the cut itself do about equal harm.
DEFAULT_CUT = 0.1
# Nearer to the point the approximations are useless, and rounding blurs the coefficients.
SMALLEST_CUT = 1e-4
# No real fin lies outside this range, and the closed forms keep nine digits within it.
SMALLEST_EPS, LARGEST_EPS = 1e-6, 1e6


@dataclass(frozen=True, kw_only=True)
class ConvectingFin(ABC):
    """A fin with an insulated tip, at one temperature over each section.

    `conductivity` is in W/(m·K) and `h` in W/(m²·K). `base` and `ambient` are both in °C or both in kelvin.
    """

    conductivity: float
    h: float
    base: float
    ambient: float

    def __post_init__(self) -> None:
        require_positive(self, "conductivity", "h")
        for name in ("base", "ambient"):
            object.__setattr__(self, name, finite(name, getattr(self, name)))
        self._check_shape()
        if not (self.eps >= SMALLEST_EPS and self._own_eps <= LARGEST_EPS):
            raise InputError(
                f"These values give eps = {self.eps:.3g}, outside the range {SMALLEST_EPS:g} to {LARGEST_EPS:g} of "
                "any real fin. Check that lengths are in metres and the rest in SI units."
            )

    @property
    def eps(self) -> float:
        """ε = √(kA/(hP))/length, from the section and perimeter at the base: small if the fin cools early."""
        return self._own_eps

    @property
    @abstractmethod
    def base_area(self) -> float:
        """The section at the base, in m²."""

    @property
    @abstractmethod
    def surface_area(self) -> float:
        """The surface that sheds heat, in m²."""

    @property
    @abstractmethod
    def _length(self) -> float: ...

    @property
    @abstractmethod
    def _base_perimeter(self) -> float:
        """The surface per metre of length that the model's P = 1 stands for."""

    @property
    def _own_eps(self) -> float:
        return (self.conductivity * self.base_area / (self.h * self._base_perimeter)) ** 0.5 / self._length

    @abstractmethod
    def _check_shape(self) -> None: ...

    @abstractmethod
    def _model(self) -> Model: ...

    @abstractmethod
    def _exact(self) -> Scaled: ...

    def solve(self, method: str = "fem", *, tolerance: float | None = None, cut: float | None = None) -> Result:
        """Solve by "fem", "exact", or one of the approximations "wkb0", "wkb1", "hybrid", "extended", "refined".

        `tolerance` is a fraction of base − ambient, and of the heat rate: by default 1e-7 for "fem" and 1e-2 for
        the approximations, which are measured against finite elements. Missing it gives an AccuracyWarning.

        The approximations leave off the last `cut` of a pointed fin's length, by default 0.1, and give that part
        the temperature at the cut.
        """
        method = one_of("method", method, ("fem", "exact", *APPROXIMATIONS))
        model, limit = self._model(), tolerance_for(method, tolerance)
        cut = _checked_cut(cut, applies=method in APPROXIMATIONS and model.pointed)
        if method == "exact":
            scaled = self._exact()
        elif method == "fem":
            scaled = by_elements(model, limit)
        else:
            scaled = by_formula(model, method, limit, cut, self._length)
        if fault := complaint(scaled, method, abs(self.base - self.ambient), limit, tolerance is not None):
            warnings.warn(f"{fault} {_remedy(method, model, cut)}", AccuracyWarning, stacklevel=2)
        return self._result(method, scaled)

    def _result(self, method: str, scaled: Scaled) -> Result:
        excess = self.base - self.ambient
        heat_rate = scaled.efficiency * self.h * self.surface_area * excess
        return Result(
            method=method,
            heat_rate=heat_rate,
            base_heat_flux=heat_rate / self.base_area,
            efficiency=scaled.efficiency,
            estimated_error=scaled.error * abs(excess),
            length=self._length,
            _temperature=lambda xi: self.ambient + excess * scaled.theta(xi),
        )


def _checked_cut(cut: float | None, applies: bool) -> float:
    if cut is None:
        return DEFAULT_CUT
    if not applies:
        raise InputError(
            "cut is only for the WKB approximations on a pointed fin: leave it out. "
            "A cone that really is cut off has a tip_radius."
        )
    if not SMALLEST_CUT <= finite("cut", cut) <= 1 - SMALLEST_CUT:
        raise InputError(f"cut is a fraction of the length, from {SMALLEST_CUT:g} to {1 - SMALLEST_CUT:g}, not {cut}.")
    return float(cut)


def _remedy(method: str, model: Model, cut: float) -> str:
    if method == "fem":
        cusp = "If the fin ends in a cusp, only temperatures very near it are affected. Blunt it, or give"
        return f"{cusp if model.pointed else 'Give'} a larger tolerance."
    cause = f"Part of that comes from leaving off the point (cut={cut:g}). " if model.pointed else ""
    return f'{cause}Use method="fem", or accept it with a larger tolerance.'
