"""The fields of an axisymmetric problem whose loads travel far: those that are compared, and the one that is read."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from femheat._budget import check_in
from femheat.meshing.refine import along_walls
from femheat.solver.control.outcome import Outcome
from femheat.solver.control.passing import BESIDE_EDGE, EDGE_SHARE, edge_error, errors_per_metre
from femheat.solver.control.search import most_unknowns
from femheat.solver.control.stages import Resolution
from femheat.solver.coupling.direct import DirectHistory, Retaken
from femheat.solver.coupling.radau import Radau
from femheat.solver.coupling.stepping import Signals
from femheat.solver.field.field import Field, Part
from femheat.solver.loads.study import Study
from femheat.solver.space.assembly import assemble
from femheat.solver.space.circle import Circle
from femheat.solver.space.means import ZERO
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space

ROW_ACCURACY = 0.1  # of the tolerance
SETTLING = 0.25  # times the square of a cell's length over the diffusivity: after that, nothing is left of its error


def directly(study: Study, space: Space, wanted: Resolution, other: Field | None = None) -> Field:
    """It may take the steps of a field on an `other` space."""
    system = assemble(study.loading, study.medium, space, wanted.quadrature_error)
    rows = Signals(study.loading, study.dynamics, ROW_ACCURACY * study.dynamics.tolerance).breaks
    radau, listed = Radau(study.loading, system, wanted.step_error), np.array(study.request.transient_times)
    history = DirectHistory(radau, study.tempo, rows, listed, wanted.step_error, _history(other) if other else None)
    return _field(history, wanted.span * sum(each.error for each in system.rules.values()))


def directly_in_both(study: Study, nesting: Nesting, wanted: Resolution) -> tuple[Field, Field]:
    """The fine field and the coarse one. The steps are chosen in the coarse space, where that is cheap."""
    coarse = directly(study, nesting.coarse, wanted)
    fine = directly(study, nesting.fine, wanted, coarse)
    return fine, replace(fine, parts=[replace(coarse.parts[0], shapes=nesting.prolongation)])


def for_reading(outcome: Outcome, mesh_error: float) -> Outcome:
    """With the walls as fine as their passing edges need. `mesh_error` is that away from them."""
    check_in("refining the walls")
    study, space, history = outcome.study, outcome.field.space, _history(outcome.field)
    per_metre = errors_per_metre(study, outcome.field)
    if not per_metre.any() or study.request.settings.mesh_size is not None:
        same = Retaken(history, history.radau, sparse.eye_array(space.size, format="csr"), 0.0)
        return replace(outcome, field=_field(same, outcome.field.basis_error), stepped=outcome.field)
    most = int(most_unknowns(outcome.plan.orders, None) / space.order**2)
    left = 0.99 * outcome.allowed - outcome.errors.total + outcome.errors.mesh - BESIDE_EDGE * mesh_error
    mesh = along_walls(space.mesh, max(left, EDGE_SHARE * outcome.allowed) / (per_metre + 1e-300), most)
    finer, passed = Space(space.root, mesh, space.order), space.mesh.facets[per_metre[space.mesh.facets.cell] > 0]
    cells, nodes = finer.owners
    places = space.mesh.barycentric(mesh.origin[cells], mesh.flat(cells, finer.element.nodes[nodes]))
    radau = Radau(
        study.loading,
        assemble(study.loading, study.medium, finer, study.dynamics.tolerance / 10),
        history.radau.allowed,
    )
    settling = SETTLING * space.mesh.edge_lengths[passed.cell, passed.edge].max() ** 2 / study.medium.least_diffusivity
    retaken = Retaken(history, radau, space.values(mesh.origin[cells], places), settling)
    lengths = mesh.edge_lengths[mesh.facets.cell, mesh.facets.edge]
    errors = replace(
        outcome.errors, mesh=edge_error(mesh_error, (per_metre[mesh.origin[mesh.facets.cell]] * lengths).max())
    )
    return replace(outcome, field=_field(retaken, outcome.field.basis_error), errors=errors, stepped=outcome.field)


def _history(field: Field) -> DirectHistory:
    assert isinstance(field.history, DirectHistory)
    return field.history


def _field(history: DirectHistory | Retaken, error: float) -> Field:
    system = history.radau.system
    part = Part(slice(0, 1), sparse.eye_array(system.space.size, format="csr"), history)
    return Field(system, Circle(ZERO), [part], error, history)
