"""The lowest eigenpairs of one harmonic, on a mesh that is refined until they meet the tolerance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.refine import to_sizes
from femheat.solver.adapt import Attempt, Resolutions, adapt
from femheat.solver.basis.spectral import lowest_pairs
from femheat.solver.error_budget import MODES
from femheat.solver.estimate.convergence import measured, shares
from femheat.solver.estimate.corners import corners
from femheat.solver.loads.study import Study
from femheat.solver.resolution.mesh import Mesh
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.space.assembly import assemble
from femheat.solver.space.space import Space

SPARE_MODES = 4  # more on the coarse mesh, so that modes of nearly equal rate may change places
CELLS_PER_MODE = 6  # of the first order: with fewer, the highest mode would not show at all
MOST_UNKNOWNS, MOST_MODE_VALUES = 200_000, 20_000_000  # and unknowns times modes: ARPACK then takes about a minute


@dataclass(frozen=True, eq=False)
class Pairs:
    """`error` is the larger of the rates' relative error and the vectors' error in the capacity norm."""

    space: Space
    rates: Floats
    vectors: Floats
    error: float


def converged_pairs(study: Study, order: int, count: int, report: Callable[[str], None]) -> Pairs:
    def solve(resolutions: Resolutions) -> _Attempt:
        report(f"Finding {count} modes on about {cast(Mesh, resolutions['mesh']).plan.unknowns:,} unknowns")
        return _Attempt(study, resolutions, order, count)

    attempts = adapt(solve, {"mesh": _first_mesh(study, count)}, MODES, most=10)
    return min((each.pairs for each in attempts), key=lambda each: each.error)


def _first_mesh(study: Study, count: int) -> Mesh:
    settings, mesh, area = study.request.settings, study.layout.mesh, study.layout.mesh.areas.sum()
    size = 3 * (settings.mesh_size or np.inf)
    orders = Orders.chosen(settings, max(len(mesh.cells), count // 2, int(20 * area / size**2)))
    wanted = min(size, np.sqrt(area / (CELLS_PER_MODE * (count + SPARE_MODES))) * max(orders.coarse, 2))
    base = to_sizes(mesh, wanted, MOST_UNKNOWNS)
    plan = Plan(study.layout, orders, base if orders.quartered or np.isinf(size) else base.quartered(), [], np.zeros(0))
    points = corners(study.loading, study.medium, np.zeros(0), np.inf)
    return Mesh(plan, points, min(MOST_UNKNOWNS, MOST_MODE_VALUES // count), bool(np.isinf(size)))


class _Attempt(Attempt):
    """It is its own `comparison`, of the two spaces of its mesh."""

    def __init__(self, study: Study, resolutions: Resolutions, order: int, count: int) -> None:
        self.resolutions, self.allowed, self.comparison = resolutions, study.tolerance, self
        mesh = cast(Mesh, resolutions["mesh"])
        nesting = mesh.plan.nesting
        lower, system = (assemble(study.loading, study.medium, each) for each in (nesting.coarse, nesting.fine))
        coarse_rates, coarse = lowest_pairs(study.dynamics, lower, order, count + SPARE_MODES + count // 8)
        rates, vectors = lowest_pairs(study.dynamics, system, order, count)
        vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(rates))])
        self.convergence, self.mesh_error = measured(nesting, vectors, mesh.corners.least(nesting.coarse.mesh)), 1.0
        surplus = self.convergence.surplus
        if len(coarse_rates) >= count:
            # Modes of equal rate are only defined together, so each is compared with the span of the coarse ones.
            coarse = nesting.prolongation @ coarse
            pushed = system.capacity @ coarse
            rest = vectors - coarse @ np.linalg.solve(coarse.T @ pushed, pushed.T @ vectors)
            drift = np.abs(coarse_rates[:count] - rates) / np.maximum(rates, 1e-6 / study.medium.diffusion_time)
            difference = max(drift.max(), np.sqrt((rest * (system.capacity @ rest)).sum(axis=0).max()))
            # These errors are means, which converge twice as fast as that at a singular point itself.
            self.mesh_error = float(difference * shares(nesting, 2 * self.convergence.exponents[surplus.argmax()]))
        # So a typical cell must improve by as much as the whole.
        typical = np.sqrt(np.average(surplus**2, weights=nesting.coarse.mesh.areas)) + 1e-300
        self.local_errors = self.cell_errors = surplus * self.mesh_error / typical
        self.pairs = Pairs(nesting.fine, rates, vectors, self.mesh_error)
