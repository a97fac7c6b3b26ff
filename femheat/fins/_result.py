"""A solved fin as the user sees it."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from femheat.wkb._functions import Function, points_within


@dataclass(frozen=True, eq=False)
class Result:
    """The steady state of a fin.

    heat_rate        W that enter at the base and leave through the surface
    base_heat_flux   W/m², the heat rate over the section at the base
    efficiency       the heat rate over that of a fin wholly at the base temperature
    estimated_error  K, a bound on the error of any temperature within the one-dimensional model
    length           m from the base to the tip
    """

    method: str
    heat_rate: float
    base_heat_flux: float
    efficiency: float
    estimated_error: float
    length: float
    _temperature: Function = field(repr=False)

    def temperature(self, x: ArrayLike) -> Any:
        """The temperature `x` metres from the base, in the unit of `base` and the shape of `x`."""
        distance = points_within(x, 0.0, self.length, "the fin (x is the distance from the base in metres)")
        return self._temperature(distance / self.length)[()]
