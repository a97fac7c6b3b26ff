"""The dipped cylinder in the paper's dimensionless variables."""

import importlib
import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femheat import _checks
from femheat._arrays import Floats
from femheat._coordinates import broadcast, within
from femheat.dipped._radial import Wall
from femheat.errors import AccuracyWarning, ConvergenceError, InputError

# Each method is the function `solve` in the private module of its name, which is imported when first used.
# Its default tolerance is a fraction of the bath's final temperature.
DEFAULT_TOLERANCES = {"laguerre": 1e-5, "fem": 1e-3}
_REMEDIES = {"laguerre": "keep further from the walls and the waterline", "fem": "use method='laguerre'"}
# The temperature falls like a square root above the waterline, so a rounded coordinate must not lift a point off it.
_ROUNDING = 4 * np.finfo(float).eps


def check_radii(inner_name: str, inner: object, outer_name: str, outer: object) -> tuple[float, float]:
    if _checks.finite(inner_name, inner) == 0:
        raise InputError(f"{inner_name} must be greater than zero: the method is for a hollow cylinder, not a rod.")
    bore, outside = _checks.positive(inner_name, inner), _checks.positive(outer_name, outer)
    if outside <= bore:
        raise InputError(f"{outer_name} must be greater than {inner_name} ({bore:g}), not {outside:g}.")
    return bore, outside


@dataclass(frozen=True)
class Cylinder:
    """A tube inner < ρ < outer, γ > 0, at T = 0, dipped up to γ = 1 in a bath at T = 1 − exp(−rate τ).

    Lengths are in immersion depths L, time is τ = at/L² and `biot` is hL/k. The bottom and both walls up to γ = 1
    take the bath's temperature. Above, ∂T/∂n + biot T = 0. With `rate=None` the bath is at 1 from the start.
    """

    inner: float
    outer: float
    biot: float
    rate: float | None = None

    def __post_init__(self) -> None:
        inner, outer = check_radii("inner", self.inner, "outer", self.outer)
        object.__setattr__(self, "inner", inner)
        object.__setattr__(self, "outer", outer)
        object.__setattr__(self, "biot", _checks.non_negative("biot", self.biot))
        if self.rate is not None:
            object.__setattr__(self, "rate", _checks.positive("rate", self.rate))

    def temperature(
        self,
        rho: ArrayLike,
        gamma: ArrayLike,
        tau: ArrayLike,
        method: str = "laguerre",
        *,
        tolerance: float | None = None,
    ) -> Floats:
        """T at radii `rho`, heights `gamma` and times `tau`, which broadcast.

        `method` is "laguerre", the paper's, or "fem", the main solver. `tolerance` bounds the error of each value,
        by default to 1e-5 and 1e-3 respectively; an AccuracyWarning says where it was not met.
        Each distinct time is a solve of its own, so ask for all points in one call.
        """
        method = _checks.one_of("method", method, DEFAULT_TOLERANCES)
        tolerance = DEFAULT_TOLERANCES[method] if tolerance is None else _checks.positive("tolerance", tolerance)
        rho, gamma, tau = broadcast(
            rho=within("rho", rho, self.inner, self.outer),
            gamma=within("gamma", gamma, 0.0),
            tau=within("tau", tau, 0.0),
        )
        on_wall = (rho <= self.inner * (1 + _ROUNDING)) | (rho >= self.outer * (1 - _ROUNDING))
        unknown = ~((gamma == 0) | (on_wall & (gamma <= 1 + _ROUNDING))) & (tau > 0)
        values, errors = self._bath(tau), np.zeros(tau.shape)
        for time in np.unique(tau[unknown]):
            now = unknown & (tau == time)
            values[now], errors[now] = self._solve(rho[now], gamma[now], float(time), method, tolerance)
        if (errors > tolerance).any():
            worst = np.unravel_index(errors.argmax(), errors.shape)
            warnings.warn(
                f"method={method!r} missed the tolerance of {tolerance:g} at {(errors > tolerance).sum()} of "
                f"{errors.size} points. The error may reach {errors[worst]:.1g} of the bath's rise, at rho = "
                f"{rho[worst]:.9g}, gamma = {gamma[worst]:.9g}, tau = {tau[worst]:g} (in immersion depths). "
                f"Raise tolerance, or {_REMEDIES[method]}.",
                AccuracyWarning,
                stacklevel=2,
            )
        return values[()]

    def _bath(self, tau: Floats) -> Floats:
        return np.array(tau > 0 if self.rate is None else -np.expm1(-self.rate * tau), float)

    def _solve(self, rho: Floats, gamma: Floats, tau: float, method: str, tolerance: float) -> tuple[Floats, Floats]:
        solver = importlib.import_module(f"femheat.dipped._{method}")
        values, errors = solver.solve(Wall(self.inner, self.outer, self.biot), self.rate, rho, gamma, tau, tolerance)
        if not math.isfinite(values.sum() + errors.sum()):
            raise ConvergenceError(
                f"method={method!r} leaves the range of double precision at tau = {tau:g}. Check the units."
            )
        return values, errors
