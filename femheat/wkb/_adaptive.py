"""Refinement of the finite-element mesh until the solution meets a tolerance."""

from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.errors import ConvergenceError
from femheat.wkb._fem import SINGULAR, LineProblem, solve_on
from femheat.wkb._functions import Function, constant
from femheat.wkb._panels import MOST_PANELS, NODES, Panels, Piecewise, resolve

# The coefficients are first sampled on these, which leaves no gap wider than 0.3 % of the length.
FIRST_ELEMENTS = 32
# The change on halving the elements bounds the finer error only if halving at least halves it. This margin
# extends the bound down to an order of 0.3, which covers most singular tips.
SAFETY = 4.0
# Elements whose own error is below this fraction of the worst wait: it may only be the echo of the worst.
WORTH_REFINING = 0.01
# Enough to halve an element down to the narrowest allowed, with some to spare.
MOST_ROUNDS = 50
# A solution less certain than this fraction of its size is refused and not just flagged.
WORTHLESS = 0.25
# A looser target could be met by two meshes that both miss a layer, and would save no time worth having.
LOOSEST = 1e-4
# An element longer than this many radians of a wave blocks it, and then hides where refinement is needed.
RADIANS_PER_ELEMENT = 2.0
# An error estimate within this factor of the rounding is mostly rounding, which refinement only makes worse.
ROUNDING_MARGIN = 10 * SAFETY
# Conduction may vary by this factor over an element, unless it falls below SHARP of its peak: a true point.
NECK_RATIO = 8.0
SHARP = 1e-20
# Changes that shrink more slowly than this from one round to the next cannot be summed with any confidence.
SLOWEST_RATIO = 0.9


@dataclass(frozen=True)
class Estimate:
    """A solution, a bound on its largest error, and where that error arises."""

    curve: Piecewise
    error: float
    worst_at: float

    @property
    def size(self) -> float:
        return float(abs(self.curve.values).max())


def solve_adaptively(problem: LineProblem, tolerance: float) -> Estimate:
    """Refine until the error is within `tolerance` times the largest |u|, or until refining no longer helps.

    The error is judged from the change when every element is halved, and the finer solution is returned.
    """
    mesh = _first_mesh(problem)
    guess: Function = constant(0.0 if problem.exponent == 1 else 1.0)
    earlier = np.inf
    for _ in range(MOST_ROUNDS):
        estimate, own, rounding = _halving_test(problem, mesh, guess)
        target = min(tolerance, LOOSEST) * estimate.size
        if estimate.error <= max(target, ROUNDING_MARGIN * rounding):
            break
        if not mesh.divisible[own.argmax()]:
            _refuse_worthless(estimate, rounding)
            return _extrapolated(estimate, earlier)
        marked = _marked(own, target / estimate.error) & mesh.divisible
        if len(mesh) + marked.sum() > MOST_PANELS:
            break
        mesh, earlier = mesh.bisected(marked), estimate.error
        guess = guess if problem.exponent == 1 else estimate.curve
    _refuse_worthless(estimate, rounding)
    return estimate


def _halving_test(problem: LineProblem, mesh: Panels, guess: Function) -> tuple[Estimate, Floats, float]:
    """The solution on the halved `mesh`, the error that each element of `mesh` makes, and the rounding error."""
    coarse, _ = solve_on(problem, mesh, guess)
    fine, rounding = solve_on(problem, mesh.bisected(), _decoy(coarse) if problem.exponent == 1 else coarse)
    change = coarse.values - fine(mesh.points)
    own = _own_errors(change)
    error = SAFETY * (float(abs(change).max()) + rounding)
    return Estimate(fine, error, float(mesh.points[own.argmax()].mean())), own, rounding


def _extrapolated(estimate: Estimate, earlier: float) -> Estimate:
    """At a singularity the changes shrink slowly, and the error is the sum of all those still to come."""
    ratio = estimate.error / earlier
    total = estimate.error / (1 - ratio) if 0 < ratio < SLOWEST_RATIO else np.inf
    return replace(estimate, error=min(total, estimate.size))


def _first_mesh(problem: LineProblem) -> Panels:
    """A mesh that follows the coefficients and the boundary layers, so that no feature hides between its points."""
    mesh = resolve(
        Panels.uniform(*problem.interval, FIRST_ELEMENTS),
        lambda panels: list(problem.coefficients(panels.points).values()),
        "The given functions vary too quickly to be resolved. Smooth them, and compute them in double precision.",
    )
    while (marked := ((_radians(problem, mesh) > RADIANS_PER_ELEMENT) | _necks(problem, mesh)) & mesh.divisible).any():
        mesh = mesh.bisected(marked)
        if len(mesh) > MOST_PANELS:
            raise ConvergenceError("The solution has too many waves for finite elements to follow. Use a larger eps.")
    return mesh.graded(problem.layer_width)


def _necks(problem: LineProblem, mesh: Panels) -> Mask:
    """Elements over which conduction nearly vanishes. A barely blunt tip has a layer too thin for halving to find."""
    at_edges = problem.conduction(mesh.edges)
    low, high = np.minimum(at_edges[:-1], at_edges[1:]), np.maximum(at_edges[:-1], at_edges[1:])
    return (high > NECK_RATIO * low) & (low > SHARP * at_edges.max())


def _radians(problem: LineProblem, mesh: Panels) -> Floats:
    """How far the phase of an oscillating solution advances over each element."""
    at = problem.coefficients(mesh.points[:, 1:-1])
    waviness = -at["loss"] * at["conduction"] - at["drift"] ** 2 / 4
    wavenumber = np.divide(np.sqrt(abs(waviness)), at["conduction"], out=np.zeros_like(waviness), where=waviness > 0)
    return wavenumber.max(axis=1) * mesh.widths


def _decoy(solution: Piecewise) -> Function:
    """A start for the linear solver that is far from both zero and `solution`.

    Whatever an ill-conditioned problem leaves undetermined stays where it started. Two solutions from the same
    start would agree on it, and the error would go unseen.
    """
    edges, size = solution.panels.edges, abs(solution.values).max()
    return lambda x: size * (1 + (x - edges[0]) / np.ptp(edges))


def _own_errors(change: Floats) -> Floats:
    """The error made within each element: what is left after the part carried in through its two nodes."""
    carried = change[:, :1] * (1 - NODES) / 2 + change[:, -1:] * (1 + NODES) / 2
    return abs(change - carried).max(axis=1)


def _marked(own: Floats, reduction: float) -> Mask:
    return own >= own.max() * max(reduction / 2, WORTH_REFINING)


def _refuse_worthless(estimate: Estimate, rounding: float) -> None:
    if estimate.error <= WORTHLESS * estimate.size:
        return
    if ROUNDING_MARGIN * rounding >= estimate.error:
        raise ConvergenceError(SINGULAR)
    raise ConvergenceError(
        f"Finite elements do not converge; the trouble is greatest near x = {estimate.worst_at:.6g}. The solution is "
        "singular, resonant, ill-conditioned or too steep. Check the coefficients, or use a larger eps."
    )
