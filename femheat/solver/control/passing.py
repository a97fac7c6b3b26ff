"""The error that a sharp edge makes as it travels along a wall.

At the end of a step it is in one cell, so comparing two fields there says nothing of the cells that it has passed
in between. Its error is that of any jump in flux within a cell, which is known.
"""

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.refine import along_walls
from femheat.meshing.triangles import Triangles
from femheat.solver.control.plan import Plan
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.loads.survey import sample_points
from femheat.solver.loads.terms import STEFAN_BOLTZMANN, Kind, Term
from femheat.solver.loads.travel import passing_edges

EDGE_ERROR = 0.16  # times the jump in flux and the cell's length, over the conductivity and the order; measured
BESIDE = 1e-9  # of the time
FRACTIONS = np.array([0.02, 0.5, 0.98])


def has_passing_edge(study: Study, term: Term) -> bool:
    if not term.timing.travels or term.condition is None or term.kind is Kind.WALL:
        return False
    return bool(len(passing_edges(term, sample_points(study.layout, term)[::8], study.tempo.jumps)[0]))


def _slopes(study: Study, field: Field) -> Floats:
    """For each facet, the greatest jump in flux that passes it, over the conductivity."""
    loading, space, mesh = study.loading, field.space, field.space.mesh
    found = np.zeros(len(mesh.facets))
    terms = [each.term for each in loading.acting(Kind.FLUX, Kind.FILM, Kind.EMISSIVITY) if each.term.timing.travels]
    for condition in dict.fromkeys(each.condition for each in terms):
        assert condition is not None and field.history is not None
        own, covered = [each for each in terms if each.condition is condition], loading.layout.covered(condition, mesh)
        facets, ends = mesh.facets[covered], field.history.steps.ends
        points = study.root.along(mesh, facets, FRACTIONS).reshape(-1, 2)
        nodes = space.facet_dofs(facets)[:, [0, space.order // 2, -1]].ravel()
        point, times = passing_edges(own[-1], points, study.tempo.jumps)
        course, after = field.harmonics(nodes, ends)[0].real, np.minimum(np.searchsorted(ends, times), len(ends) - 1)
        temperatures, base = course[[np.maximum(after - 1, 0), after], point], loading.absolute_reference
        laws = {Kind.FILM: -temperatures, Kind.EMISSIVITY: STEFAN_BOLTZMANN * (base**4 - (base + temperatures) ** 4)}
        jumps = np.zeros(temperatures.shape)
        for each in own:
            sides = each.pattern(r=points[point, 0], phi=0.0, z=points[point, 1], t=np.outer([1 - BESIDE, 1 + BESIDE], times))
            jumps += (sides[1] - sides[0]) * laws.get(each.kind, 1.0)
        np.maximum.at(found, np.flatnonzero(covered)[point // len(FRACTIONS)], np.abs(jumps).max(axis=0))
    return found / study.medium.conductivity[mesh.root[mesh.facets.cell]]


def passing_errors(study: Study, field: Field) -> Floats:
    """For each cell, in kelvin."""
    mesh, errors = field.space.mesh, np.zeros(len(field.space.mesh.cells))
    if study.loading.travels:
        lengths = mesh.edge_lengths[mesh.facets.cell, mesh.facets.edge]
        np.maximum.at(errors, mesh.facets.cell, EDGE_ERROR * _slopes(study, field) * lengths / field.space.order)
    return errors


def for_passing_edges(study: Study, plan: Plan, field: Field, order: int, allowed: float, most: int) -> Triangles:
    """The plan's base, with wall cells as short as that order needs for the edges that pass in the `field`."""
    if not study.loading.travels:
        return plan.base
    cells = field.space.mesh.facets.cell
    parents = plan.mesh.origin[field.space.mesh.origin[cells] if plan.orders.quartered else cells]
    slopes = np.zeros(len(plan.base.cells))
    np.maximum.at(slopes, parents, _slopes(study, field))
    return along_walls(plan.base, allowed * order / (EDGE_ERROR * slopes + 1e-300), most)
