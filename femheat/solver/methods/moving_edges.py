"""The error that a sharp edge makes as it travels along a wall.

At the end of a step it is in one cell, so comparing two fields there says nothing of the cells that it has passed
in between. Its error is that of any jump in flux within a cell, which is known. So the comparison leaves it out.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Mask, greatest_by, max_abs
from femheat.meshing.refine import halved
from femheat.meshing.triangles import Facets, Triangles
from femheat.solver.field.field import Field
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.study import Study
from femheat.solver.loads.support import sample_points
from femheat.solver.loads.terms import LEAST_JUMP, Kind, Term
from femheat.solver.loads.travel import moving_edges

EDGE_ERROR = 0.033  # times the jump in flux and the cell's length, over the conductivity; measured at orders 4 and 7
READ_SHARE = 0.25  # of the allowed error, for an edge where the field is read
STEPPED_SHARE = 9.0  # the same where it is stepped: what long cells miss has faded by the time that it is read


def has_moving_edge(study: Study, term: Term) -> bool:
    if not any(each.term is term for each in _on_walls(study)):
        return False
    return bool(len(moving_edges(term, sample_points(study.layout, term)[::8], study.timescales.jumps)[0]))


def _on_walls(study: Study) -> list[SampledLoad]:
    """The fluxes and coefficients that travel."""
    return [each for each in study.loading.acting(Kind.FLUX, Kind.COEFFICIENT) if each in study.loading.travelling]


def _errors(mesh: Triangles, per_metre: Floats) -> Floats:
    return per_metre[mesh.facets.cell] * mesh.facets.lengths


class MovingEdges:
    """Those of one `field`; mostly there are none. `per_metre` is each cell's error over its length on the wall."""

    def __init__(self, study: Study, field: Field) -> None:
        self._study, self.field, self._mesh, order = study, field, field.space.mesh, field.space.order
        cells, gain = self._mesh.facets.cell, EDGE_ERROR * max(4 / order, (4 / order) ** 0.5)
        conductivity = study.medium.conductivity[self._mesh.root[cells]] / study.medium.weakness
        self.per_metre = greatest_by(cells, gain * self._jumps() / conductivity, len(self._mesh.cells))
        self.excluded = self._near if self.per_metre.any() else None  # from a time to the nodes that are near an edge

    def _jumps(self) -> Floats:
        """For each facet, the greatest jump in flux that passes it."""
        study = self._study
        space = self.field.space
        ends = self.field.history.steps.ends
        found = np.zeros(len(self._mesh.facets))
        # The edges of a load that depends on T are left to the comparison.
        terms = [each.term for each in _on_walls(study) if not each.term.factors[0].quantity.live]
        for condition in dict.fromkeys(each.boundary for each in terms):
            own = [each for each in terms if each.boundary is condition]
            covered = study.layout.covered(condition, self._mesh)
            facets = self._mesh.facets[covered]
            points = study.root.along(self._mesh, facets, np.array([0.02, 0.5, 0.98])).reshape(-1, 2)
            point, times = moving_edges(own[-1], points, study.timescales.jumps)
            course = self.field.harmonics(space.facet_dofs(facets)[:, [0, space.order // 2, -1]].ravel(), ends)[0].real
            after = np.minimum(np.searchsorted(ends, times), len(ends) - 1)
            temperatures, jumps = course[[np.maximum(after - 1, 0), after], point], np.zeros((2, len(point)))
            for each in own:
                sides = each.axisymmetric(points[point], np.outer([1 - 1e-9, 1 + 1e-9], times))
                jumps += (sides[1] - sides[0]) * (each.law.flux(temperatures) if each.kind is Kind.COEFFICIENT else 1.0)
            np.maximum.at(found, np.flatnonzero(covered)[point // 3], max_abs(jumps, axis=0))
        return found

    def added_error(self, elsewhere: float, allowed: float) -> float:
        """What they add to the mesh's error. Theirs is that as read, unless the cells are too long to step with."""
        stepped = _errors(self._mesh, self.per_metre).max()
        own = min(stepped, READ_SHARE * allowed) if stepped < 2 * STEPPED_SHARE * allowed else stepped
        return max(own - 0.7 * elsewhere, 0.0)  # Little of the greatest error elsewhere is at an edge too.

    def longest_cells(self, allowed: float) -> Floats:
        """For each cell, the length on the wall that is short enough to step with."""
        return np.divide(
            STEPPED_SHARE * allowed, self.per_metre, np.full(len(self.per_metre), np.inf), where=self.per_metre > 0
        )

    def mesh_for_reading(self, time: float, allowed: float) -> tuple[Triangles, float]:
        """One that is refined where the edges are then, and the longest facet that this has split."""
        mesh, longest = self._mesh.restarted(), 0.0
        while time:
            facets = mesh.facets[_errors(mesh, self.per_metre[mesh.origin]) > READ_SHARE * allowed]
            if not len(facets := self._holding(mesh, facets, time)):
                break
            mesh, longest = halved(mesh, facets), max(longest, facets.lengths.max())
        return mesh, longest

    def _holding(self, mesh: Triangles, facets: Facets, time: float) -> Facets:
        """Those of the facets that have an edge in them or close by, at that time."""
        study, found = self._study, np.zeros(len(facets), dtype=bool)
        ends, own = study.root.along(mesh, facets, np.array([0.0, 1.0])), 3 * facets.cell + facets.edge
        points = ends[:, :1] + np.linspace(-0.15, 1.15, 12)[:, None] * (ends[:, 1:] - ends[:, :1])
        points = points.clip(*np.transpose(study.problem.body.bounds))  # A formula need not hold beyond the body.
        for load in _on_walls(study) if len(facets) else []:
            covered = study.layout.facets(load.term.boundary, mesh)
            acts = np.isin(own, 3 * covered.cell + covered.edge)
            values = load.term.at_times(points[acts].reshape(-1, 2), np.array([time])).reshape(-1, points.shape[1])
            steps = max_abs(np.diff(values, axis=1), axis=1)
            found[acts] |= steps > np.maximum(np.ptp(values, axis=1) / 2, LEAST_JUMP * load.peak)
        return facets[found]

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.field.space.nodes)

    def _near(self, time: float) -> Mask:
        """Within a cell and a half of an edge, its error hides any other."""
        mesh, near = self._mesh, np.zeros(self.field.space.size, dtype=bool)
        facets = self._holding(mesh, mesh.facets[self.per_metre[mesh.facets.cell] > 0], time)
        middles = self._study.root.along(mesh, facets, np.array([0.5]))[:, 0]
        for found in self._tree.query_ball_point(middles, 1.5 * facets.lengths):
            near[found] = True
        return near
