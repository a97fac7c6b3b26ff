"""The error that a sharp edge makes as it travels along a wall.

At the end of a step it is in one cell, so comparing two fields there says nothing of the cells that it has passed
in between. Its error is that of any jump in flux within a cell, which is known. So the comparison leaves it out.
"""

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Mask
from femheat.meshing.refine import along_walls
from femheat.meshing.triangles import Facets, Triangles
from femheat.solver.field.field import Field
from femheat.solver.loads.samples import sample_points
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import LEAST_JUMP, Kind, Term
from femheat.solver.loads.travel import moving_edges
from femheat.solver.resolution.plan import Plan

EDGE_ERROR = 0.033  # times the jump in flux and the cell's length, over the conductivity; measured at orders 4 and 7
EDGE_SHARE, STEPPED_SHARE = 0.25, 9.0  # of the allowed error: where the field is read, and where it is stepped
BESIDE_EDGE = 0.3  # of the greatest error elsewhere, that is taken to add to it
SHADOW = 1.5  # cells to either side of an edge, within which its error hides any other
AT_HAND = 0.15  # of a facet
BESIDE = 1e-9  # of the time
FRACTIONS = np.array([0.02, 0.5, 0.98])


def has_moving_edge(study: Study, term: Term) -> bool:
    if not term.timing.travels or term.condition is None or term.kind is Kind.WALL:
        return False
    return bool(len(moving_edges(term, sample_points(study.layout, term)[::8], study.timescales.jumps)[0]))


def _slowness(order: int) -> float:
    """An edge is shown little better by an order above 4."""
    return max(4 / order, (4 / order) ** 0.5)


def _slopes(study: Study, field: Field) -> Floats:
    """For each facet, the greatest jump in flux that passes it, over the conductivity."""
    loading, space, mesh = study.loading, field.space, field.space.mesh
    found = np.zeros(len(mesh.facets))
    terms = [each.term for each in loading.acting(Kind.FLUX, Kind.COEFFICIENT) if each.term.timing.travels]
    terms = [each for each in terms if not each.factors[0].quantity.live]  # Their edges are left to the comparison.
    for condition in dict.fromkeys(each.condition for each in terms):
        assert condition is not None and field.history is not None
        own, covered = [each for each in terms if each.condition is condition], loading.layout.covered(condition, mesh)
        facets, ends = mesh.facets[covered], field.history.steps.ends
        points = study.root.along(mesh, facets, FRACTIONS).reshape(-1, 2)
        nodes = space.facet_dofs(facets)[:, [0, space.order // 2, -1]].ravel()
        point, times = moving_edges(own[-1], points, study.timescales.jumps)
        course, after = field.harmonics(nodes, ends)[0].real, np.minimum(np.searchsorted(ends, times), len(ends) - 1)
        temperatures = course[[np.maximum(after - 1, 0), after], point]
        jumps = np.zeros(temperatures.shape)
        for each in own:
            sides = each.pattern(
                r=points[point, 0], phi=0.0, z=points[point, 1], t=np.outer([1 - BESIDE, 1 + BESIDE], times)
            )
            jumps += (sides[1] - sides[0]) * (each.law.flux(temperatures) if each.kind is Kind.COEFFICIENT else 1.0)
        np.maximum.at(found, np.flatnonzero(covered)[point // len(FRACTIONS)], np.abs(jumps).max(axis=0))
    return study.medium.weakness * found / study.medium.conductivity[mesh.root[mesh.facets.cell]]


def errors_per_metre(study: Study, field: Field) -> Floats:
    """For each cell, the error in kelvin over the length of its edge on the wall."""
    mesh, errors = field.space.mesh, np.zeros(len(field.space.mesh.cells))
    if study.loading.travels:
        np.maximum.at(errors, mesh.facets.cell, EDGE_ERROR * _slowness(field.space.order) * _slopes(study, field))
    return errors


def edge_error(elsewhere: float, at_edges: float) -> float:
    return max(elsewhere, at_edges + BESIDE_EDGE * elsewhere)


def for_stepping(plan: Plan, field: Field, per_metre: Floats, allowed: float, most: int) -> Triangles:
    """The plan's base, with wall cells that are short enough to step with. The errors are those of its `field`."""
    worst = np.zeros(len(plan.base.cells))
    np.maximum.at(
        worst, plan.mesh.origin[field.space.mesh.origin] if plan.orders.quartered else plan.mesh.origin, per_metre
    )
    return along_walls(plan.base, STEPPED_SHARE * allowed / (worst + 1e-300), most)


def holding_edges(study: Study, mesh: Triangles, facets: Facets, time: float) -> Mask:
    """Which of the facets have the edge of a travelling load in them or at hand, at that time."""
    found, ends = np.zeros(len(facets), dtype=bool), study.root.along(mesh, facets, np.array([0.0, 1.0]))
    points = ends[:, :1] + np.linspace(-AT_HAND, 1 + AT_HAND, 12)[:, None] * (ends[:, 1:] - ends[:, :1])
    own = np.ravel_multi_index((facets.cell, facets.edge), mesh.cells.shape)
    points = points.clip(*np.transpose(study.problem.body.bounds))  # A formula need not hold beyond the body.
    for load in study.loading.acting(Kind.FLUX, Kind.COEFFICIENT):
        if len(facets) and load.term.timing.travels and load.term.condition is not None:
            covered = study.layout.facets(load.term.condition, mesh)
            acts = np.isin(own, np.ravel_multi_index((covered.cell, covered.edge), mesh.cells.shape))
            values = load.term.at_times(points[acts].reshape(-1, 2), np.array([time])).reshape(-1, points.shape[1])
            steps = np.abs(np.diff(values, axis=1)).max(axis=1, initial=0)
            found[acts] |= steps > np.maximum(np.ptp(values, axis=1) / 2, LEAST_JUMP * load.peak)
    return found


class Shadows:
    """From a time to the nodes that are near a passing edge then."""

    def __init__(self, study: Study, field: Field, per_metre: Floats) -> None:
        self._study, self._space, self._tree = study, field.space, KDTree(field.space.nodes)
        self._facets = field.space.mesh.facets[per_metre[field.space.mesh.facets.cell] > 0]

    def __call__(self, time: float) -> Mask:
        mesh, near = self._space.mesh, np.zeros(self._space.size, dtype=bool)
        facets = self._facets[holding_edges(self._study, mesh, self._facets, time)]
        middles = self._study.root.along(mesh, facets, np.array([0.5]))[:, 0]
        for found in self._tree.query_ball_point(middles, SHADOW * mesh.edge_lengths[facets.cell, facets.edge]):
            near[found] = True
        return near
