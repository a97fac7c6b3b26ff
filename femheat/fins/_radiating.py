"""The radiating annular fin in SI units."""

import warnings
from dataclasses import dataclass

from femheat._checks import finite, one_of, whole
from femheat.errors import AccuracyWarning, InputError
from femheat.fins._dimensions import Annulus, require_positive
from femheat.fins._radiation import Ring, by_elements, by_series
from femheat.fins._result import Result
from femheat.fins._scaled import Scaled, complaint
from femheat.wkb._tolerance import tolerance_for

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m²·K⁴)
DEFAULT_TERMS = 4
# Later terms differ from combinations of the earlier ones by rounding only.
MOST_TERMS = 12
# No real fin lies outside this range, and β to the power MOST_TERMS stays a float within it.
SMALLEST_BETA, LARGEST_BETA = 1e-20, 1e10

REMEDIES = {
    "fem": "Give a larger tolerance.",
    "poincare": 'The series converges only for beta below about 0.2. Use method="hybrid" or "fem".',
    "hybrid": 'Use more terms, or method="fem".',
}


@dataclass(frozen=True, kw_only=True)
class Radiating(Annulus):
    """A ring of full `thickness` whose two faces radiate to surroundings at 0 K. Its rim is insulated.

    Lengths are in metres, `conductivity` in W/(m·K), and `base`, the temperature at `inner_radius`, in kelvin.
    """

    conductivity: float
    emissivity: float
    base: float

    def __post_init__(self) -> None:
        self._check_shape()
        if finite("base", self.base) <= 0:
            raise InputError(f"base is in kelvin and must be greater than zero, not {self.base:g}.")
        require_positive(self, "conductivity", "emissivity", "base")
        if self.emissivity > 1:
            raise InputError(f"emissivity must be at most 1, not {self.emissivity:g}.")
        if not SMALLEST_BETA <= self.beta <= LARGEST_BETA:
            raise InputError(
                f"These values give beta = {self.beta:.3g}, outside the range {SMALLEST_BETA:g} to {LARGEST_BETA:g} "
                "of any real fin. Check that lengths are in metres and the rest in SI units."
            )

    @property
    def beta(self) -> float:
        """β = 2·emissivity·σ·base³·length²/(conductivity·thickness): radiation against conduction."""
        return 2 * self._emission / self.base * self._length**2 / (self.conductivity * self.thickness)

    @property
    def _emission(self) -> float:
        return self.emissivity * STEFAN_BOLTZMANN * self.base**4

    def solve(self, method: str = "fem", *, terms: int | None = None, tolerance: float | None = None) -> Result:
        """Solve by "fem", "poincare" (the series in β) or "hybrid" (Galerkin's method on the terms of that series).

        `terms`, by default 4, counts the terms after the constant one. `tolerance` is a fraction of `base`, and of
        the heat rate: by default 1e-7 for "fem" and 1e-2 for the other two, which are measured against finite
        elements. Missing it gives an AccuracyWarning.
        """
        method = one_of("method", method, REMEDIES)
        ring, limit = Ring(self.beta, self._length / self.inner_radius), tolerance_for(method, tolerance)
        if method != "fem":
            count = DEFAULT_TERMS if terms is None else whole("terms", terms, 1, MOST_TERMS)
            scaled = by_series(ring, method, count, limit)
        elif terms is None:
            scaled = by_elements(ring, limit)
        else:
            raise InputError('terms is only for method="poincare" or "hybrid". Choose one of them, or leave it out.')
        if fault := complaint(scaled, method, self.base, limit, tolerance is not None):
            warnings.warn(f"{fault} Here beta = {self.beta:.3g}. {REMEDIES[method]}", AccuracyWarning, stacklevel=2)
        return self._result(method, scaled)

    def _result(self, method: str, scaled: Scaled) -> Result:
        heat_rate = scaled.efficiency * self._emission * self.surface_area
        return Result(
            method=method,
            heat_rate=heat_rate,
            base_heat_flux=heat_rate / self.base_area,
            efficiency=scaled.efficiency,
            estimated_error=scaled.error * self.base,
            length=self._length,
            _temperature=lambda xi: self.base * scaled.theta(xi),
        )
