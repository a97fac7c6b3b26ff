"""The dipped cylinder as a body of revolution for the main solver, cut off where the heat has not arrived."""

import math

import numpy as np
from scipy.special import erfcinv

import femheat as fh
from femheat._arrays import Floats
from femheat._quiet import ignoring
from femheat.dipped._radial import Wall
from femheat.model.request import TIGHTEST_TOLERANCE

# The part of the tolerance that is spent on the cut. It is cheap: the length grows only like its logarithm.
_CUT_SHARE = 0.02
# The solver's error estimate assumes a mesh that resolves the field, so it is never asked for less than this.
_LOOSEST = 1e-2
# In immersion depths. A shorter dry part would save nothing and make slivers of the elements.
_LEAST_DRY_LENGTH = 0.1
# The tube's length over the thinnest of its wall and its heated skin. No mesh that fits in memory spans more.
_MOST_SLENDER = 1e6
_WALLS = ("inner", "outer")


def solve(
    wall: Wall, rate: float | None, rho: Floats, gamma: Floats, tau: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Temperatures and estimates of their errors at points off the wet surface, for τ > 0. All shapes are (points,)."""
    bath = 1.0 if rate is None else -math.expm1(-rate * tau)
    # The solver's tolerance is a fraction of the span so far, which is the bath's present temperature.
    relative = max(tolerance / max(bath, tolerance / _LOOSEST), 2 * TIGHTEST_TOLERANCE)
    faint = _CUT_SHARE * relative
    top = 1 + max(dry_length(wall, tau, faint), _LEAST_DRY_LENGTH)
    values, errors = np.zeros(rho.size), np.full(rho.size, faint * bath)
    below = gamma <= top
    if below.any():
        if top > _MOST_SLENDER * (thinnest := min(wall.outer - wall.inner, math.sqrt(tau))):
            raise fh.ConvergenceError(
                f"At tau = {tau:g} the mesh would have to span lengths from {thinnest:.1g} to {top:.1g} immersion "
                "depths. Check the units, or use method='laguerre'."
            )
        # The caller warns of a missed tolerance, in the variables of this problem, whose lengths have no unit.
        with ignoring(fh.AccuracyWarning), ignoring(fh.FemheatWarning, "The section measures"):
            solution = _problem(wall, rate, top).solve(tau, relative - faint)
        values[below] = solution.temperature(rho[below], 0.0, gamma[below])
        errors[below] += solution.estimated_error
    return values, errors


def dry_length(wall: Wall, tau: float, faint: float) -> float:
    """How far above the waterline a tube, whole or cut off and insulated there, is below `faint` times the bath.

    By the maximum principle the two then differ by less than that everywhere. Each is cooler than a rod with insulated
    walls, erfc(d/(2√τ)) at the distance d, and than a steady fin, 2 exp(−μd); reflection at the cut doubles both.
    """
    transient = 2 * math.sqrt(tau) * float(erfcinv(faint / 2))
    if wall.biot == 0:
        return transient
    # The fin's profile across the wall is lift + v, where Δv = −1 and v = 0 on both walls. v is steepest at the bore.
    width = wall.outer - wall.inner
    highest = width**2 / 4
    steepest = width * (wall.inner + wall.outer) / (4 * wall.inner * math.log1p(width / wall.inner)) - wall.inner / 2
    lift = max(steepest / wall.biot, highest)
    return min(transient, math.sqrt(lift + highest) * math.log(4 / faint))


def _problem(wall: Wall, rate: float | None, top: float) -> "fh.Problem":
    bath = 1.0 if rate is None else lambda t: -np.expm1(-rate * t)
    conditions = [fh.Temperature("bottom", bath), fh.Temperature(_WALLS, bath, z=(0, 1))]
    cooling = [fh.Convection(_WALLS, wall.biot, 0.0, z=(1, top))] if wall.biot else []
    body = fh.Body.from_generators(wall.outer, wall.inner, (0, top))
    return fh.Problem(body, fh.Material(1, 1, 1), [*conditions, *cooling], initial=0.0)
