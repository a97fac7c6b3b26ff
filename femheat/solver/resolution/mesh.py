"""The mesh and the order as a `Resolution`, for temperatures and eigenmodes."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from femheat._arrays import Floats, least_by, max_abs
from femheat.meshing.refine import SMALLEST, along_walls
from femheat.meshing.triangles import Triangles
from femheat.solver.estimate.convergence import Convergence
from femheat.solver.estimate.corners import Corners
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.resolution.refinement import improved

FAR_BEYOND = 30  # times the most unknowns: a run that has stalled and would need more stops where it is,
MODEST_UNKNOWNS = 20_000  # once it has so many. Up to there an attempt is cheap.


class CellErrors(Protocol):
    """By coarse cell: the error that it has, and that which it makes itself. The `mesh_error` is that of the whole."""

    @property
    def mesh_error(self) -> float: ...

    @property
    def cell_errors(self) -> Floats: ...

    @property
    def local_errors(self) -> Floats: ...

    @property
    def convergence(self) -> Convergence: ...


class Compared(Protocol):
    @property
    def comparison(self) -> CellErrors: ...


@dataclass(frozen=True, eq=False)
class Mesh:
    """Its order is raised up to `raise_to` first. Then, if it `may_split` cells, it does so within `limit` unknowns.

    `last_error` is that of the mesh which it was refined from.
    """

    plan: Plan
    corners: Corners
    limit: int
    may_split: bool
    raise_to: int = 0
    last_error: float = np.inf

    @property
    def most_unknowns(self) -> int:
        return self.plan.orders.affordable(self.limit)

    def error(self, attempt: Compared) -> float:
        return attempt.comparison.mesh_error

    def is_too_coarse(self, error: float, target: float, times: float = 1.0) -> bool:
        """Whether it would take more than so many times the most unknowns to bring that error to the target."""
        return bool(
            self.plan.unknowns * (error / target) ** (2 / (self.plan.orders.coarse + 1)) > times * self.most_unknowns
        )

    def refined(self, attempt: Compared, target: float) -> "Mesh | None":
        plan, found = self.plan, attempt.comparison
        higher = replace(self, plan=replace(plan, orders=Orders.of(plan.orders.fine + 1)))
        if (
            plan.orders.fine < self.raise_to
            and not plan.orders.quartered
            and higher.plan.unknowns <= higher.most_unknowns
        ):
            return higher
        finer = self._split(found, target) if self.may_split else None
        return replace(self, plan=finer, last_error=found.mesh_error) if finer else None

    def _split(self, found: CellErrors, target: float) -> Plan | None:
        """One within the limit on unknowns that aims at the target, or near it."""
        plan, error, local, most = self.plan, found.mesh_error, found.local_errors, self.most_unknowns
        has_stalled = error > 0.7 * self.last_error
        is_out_of_reach = self.is_too_coarse(error, target, FAR_BEYOND) and plan.unknowns > MODEST_UNKNOWNS
        is_smallest = plan.mesh.diameters[found.cell_errors.argmax()] < 2 * SMALLEST * max_abs(plan.mesh.points)
        if (has_stalled and (is_out_of_reach or is_smallest)) or not local.any():
            return None
        # Errors add up along the way, so the field's may be above all local ones. If mending those did not help,
        # the cells are too stiff, and their differences show where.
        local = np.maximum(local * max(1.0, error / local.max()), found.cell_errors * has_stalled)
        both_ways, cells = self.last_error < np.inf, int(most / plan.unknowns_per_cell)
        while target < error:
            finer = improved(
                plan, self.corners.nodes, self.corners.jumps, found.convergence, local / target, both_ways, cells
            )
            if finer.unknowns > most:
                target *= 2
            elif finer.unknowns > plan.unknowns:
                return finer
            elif both_ways:
                break
            else:
                both_ways = True
        return None

    def with_walls(self, longest: Floats) -> Triangles | None:
        """Its base, with no wall longer than given for each cell of the fine space; None if none is limited."""
        plan = self.plan
        limits = least_by(plan.mesh.origin[plan.nesting.parents], longest, len(plan.base.cells))
        most = int(self.most_unknowns / plan.unknowns_per_cell / 8)  # The layers will multiply them.
        return along_walls(plan.base, limits, most) if self.may_split and np.isfinite(limits).any() else None
