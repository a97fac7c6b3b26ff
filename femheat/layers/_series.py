"""The paper's method: T = T_steady + Σ c_n φ_n(x) exp(−σ_n t), refused where rounding would ruin the sum."""

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError
from femheat.layers._limits import steady
from femheat.layers._medium import Medium, Points
from femheat.layers._modes import Modes, lowest_modes, modes_of
from femheat.layers._sturm import clamped_rates, count_below

_EPSILON = float(np.finfo(float).eps)
# exp(−37) is below the rounding of a double.
_NEGLIGIBLE_EXPONENT = 37.0
# More terms than this mean a time so early that the Laplace inversion is the better tool.
_MOST_TERMS = 2000
# The rounding estimates give an order of magnitude; this factor turns them into a bound on random stacks.
_SAFETY = 20.0
# The relative error of a decay rate. Summing again with rates that are off by this much shows its effect.
_RATE_ERROR = 4 * _EPSILON
# Modes more crowded than this may have swapped shapes, which a second sum would repeat and not show.
_MERGED = 1e12
# Points per pass, which keeps the table of mode shapes to tens of megabytes.
_BLOCK = 500


def solve(medium: Medium, points: Points, time: float, tolerance: float) -> tuple[Floats, float]:
    """The scaled temperatures and an estimate of their error."""
    spread = float(np.ptp(medium.edge_exponents))
    modes = lowest_modes(medium, _terms_needed(medium, spread, time))
    if spread - modes.rates[0] * time > _NEGLIGIBLE_EXPONENT:
        raise _refusal(time, f"its terms cancel in every digit at a Péclet number of {medium.peclet.sum():.3g}")
    transient, rounding = _sum_with_rounding(modes, points, time)
    causes = {"its terms are large and cancel": rounding, **_fragile_modes(modes, spread, time)}
    error = _SAFETY * sum(causes.values())
    if not error <= tolerance:
        cause = max(causes, key=causes.__getitem__)
        raise _refusal(time, f"{cause}, so rounding may reach {error:.1g} of the span (tolerance {tolerance:g})")
    return steady(medium, points) + transient, error


def _refusal(time: float, cause: str) -> ConvergenceError:
    return ConvergenceError(f"The series cannot be summed at t = {time:g}: {cause}. Use method='laplace'.")


def _terms_needed(medium: Medium, spread: float, time: float) -> int:
    fastest = (_NEGLIGIBLE_EXPONENT + spread) / time
    too_fast = 2 * clamped_rates(medium, np.array([_MOST_TERMS + 1]))
    count = count_below(medium, np.minimum(fastest, too_fast))[0]
    if count > _MOST_TERMS:
        raise _refusal(time, f"it needs more than {_MOST_TERMS} terms")
    return max(int(count), 1)


def _sum(modes: Modes, points: Points, time: float) -> tuple[Floats, Floats]:
    """The series at the points, and the sum of the sizes of its terms.

    By Green's identity c_n sums (jump of the data) exp(2M) λφ_n'/σ_n over the edges.
    """
    medium = modes.medium
    highest = medium.edge_exponents.max()
    jumps = np.diff(medium.levels) * np.exp(medium.edge_exponents - highest)
    coefficients, bounds = jumps @ modes.fluxes / modes.rates, np.abs(jumps) @ np.abs(modes.fluxes) / modes.rates
    total, size = np.empty((2, points.depth.size))
    for start in range(0, total.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        some = Points(points.layer[block], points.depth[block])
        shapes = modes.at(some) * np.exp(highest - medium.exponent(some)[:, None] - modes.rates * time)
        total[block], size[block] = shapes @ coefficients, np.abs(shapes) @ bounds
    return total, size


def _sum_with_rounding(modes: Modes, points: Points, time: float) -> tuple[Floats, float]:
    total, size = _sum(modes, points, time)
    # The signs must follow no pattern of the terms, or their effects would cancel as the terms do.
    signs = np.random.default_rng(0).choice([-1, 1], modes.rates.size)
    shaken, _ = _sum(modes_of(modes.medium, modes.rates * (1 + _RATE_ERROR * signs), modes.crowding), points, time)
    exponents = 1 + np.ptp(modes.medium.edge_exponents)
    return total, float(np.abs(total - shaken).max() + _EPSILON * exponents * (1 + size.max()))


def _fragile_modes(modes: Modes, spread: float, time: float) -> dict[str, float]:
    """Errors that come from the spectrum itself, by cause."""
    amplitudes = np.exp(np.where(modes.crowding > _MERGED, spread, 0.0) - modes.rates * time)
    slowness = clamped_rates(modes.medium, np.ones(1))[0] / modes.rates[0]
    return {
        "two decay rates almost coincide": _EPSILON * float((modes.crowding * amplitudes).max()),
        "trapped heat makes the first decay rate tiny": _EPSILON * float(slowness),
    }
