"""The lowest eigenpairs of one harmonic, on a mesh that is refined until they meet the tolerance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.refine import to_sizes
from femheat.solver.basis.spectral import lowest_pairs
from femheat.solver.estimate.convergence import Convergence, measured, shares
from femheat.solver.estimate.corners import Corners, corners
from femheat.solver.loads.study import Study
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.resolution.refinement import improved
from femheat.solver.space.assembly import assemble
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space

SPARE = 4  # more modes on the coarse mesh, so that modes of nearly equal rate may change places
CELLS_PER_MODE = 6
MAX_UNKNOWNS = 200_000
MAX_VALUES = 20_000_000  # unknowns times modes
MAX_ATTEMPTS = 10


@dataclass(frozen=True, eq=False)
class Pairs:
    """`error` is the larger of the rates' relative error and the vectors' error in the capacity norm."""

    space: Space
    rates: Floats
    vectors: Floats
    error: float


def converged_pairs(study: Study, order: int, count: int, report: Callable[[str], None]) -> Pairs:
    settings, mesh = study.request.settings, study.layout.mesh
    points, area = corners(study.loading, study.medium, np.zeros(0), np.inf), mesh.areas.sum()
    size = np.inf if settings.mesh_size is None else 3 * settings.mesh_size
    orders = Orders.chosen(settings, max(len(mesh.cells), count // 2, int(20 * area / size**2)))
    size = min(size, np.sqrt(area / (CELLS_PER_MODE * (count + SPARE))) * max(orders.coarse, 2))
    base = to_sizes(mesh, np.full(len(mesh.cells), size), np.zeros(0), MAX_UNKNOWNS)
    base = base if orders.quartered or settings.mesh_size is None else base.quartered()
    plan, most = Plan(study.layout, orders, base, [], np.zeros(0)), min(MAX_UNKNOWNS, MAX_VALUES // count)
    for _ in range(MAX_ATTEMPTS):
        report(f"Finding {count} modes on about {plan.unknowns:,} unknowns")
        pairs, found = _compared(study, points, plan.nesting(), order, count)
        if pairs.error <= settings.tolerance or settings.mesh_size is not None:
            break
        # The error is a mean over the section, so a typical cell must improve by as much as the whole.
        typical = np.sqrt(np.average(found.surplus**2, weights=plan.mesh.areas))
        excess = min(1.5 * pairs.error / settings.tolerance, 2.0 ** (orders.coarse + 3))
        finer = plan
        while excess > 1 and (finer is plan or finer.unknowns > most):
            finer, excess = (
                improved(plan, points.nodes, points.jumps, found, found.surplus * excess / typical, False, most),
                excess / 2,
            )
        if not plan.unknowns < finer.unknowns <= most:
            break
        plan = finer
    return pairs


def _compared(study: Study, points: Corners, nesting: Nesting, order: int, count: int) -> tuple[Pairs, Convergence]:
    coarse_rates, coarse = lowest_pairs(
        study.dynamics, assemble(study.loading, study.medium, nesting.coarse), order, count + SPARE + count // 8
    )
    system = assemble(study.loading, study.medium, nesting.fine)
    rates, vectors = lowest_pairs(study.dynamics, system, order, count)
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(rates))])
    found = measured(nesting, vectors, points.least(nesting.coarse.mesh))
    if len(coarse_rates) < count:
        return Pairs(nesting.fine, rates, vectors, 1.0), found
    # Modes of equal rate are only defined together, so each is compared with the span of the coarse ones.
    coarse = nesting.prolongation @ coarse
    pushed = system.capacity @ coarse
    rest = vectors - coarse @ np.linalg.solve(coarse.T @ pushed, pushed.T @ vectors)
    drift = np.abs(coarse_rates[:count] - rates) / np.maximum(rates, 1e-6 / study.medium.diffusion_time)
    difference = max(drift.max(), np.sqrt((rest * (system.capacity @ rest)).sum(axis=0).max()))
    # These errors are means, which converge twice as fast as that at a singular point itself.
    share = shares(nesting, 2 * found.exponents[found.surplus.argmax()])
    return Pairs(nesting.fine, rates, vectors, float(share * difference)), found
