"""The axisymmetric fields that are stepped with no basis: those that are compared, and the one that is read."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from femheat._arrays import Floats
from femheat._memo import Memo
from femheat.meshing.refine import refined
from femheat.solver.field.field import Field, Part, Snapshot
from femheat.solver.loads.study import Study
from femheat.solver.methods.moving_edges import holding_edges
from femheat.solver.methods.responses import Resolution, steady_guess
from femheat.solver.space.assembly import System, assemble
from femheat.solver.space.circle import Circle
from femheat.solver.space.means import ZERO
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space, Sparse
from femheat.solver.stepping.driver import step_breaks
from femheat.solver.stepping.nodal import NodalHistory, TravellingHistory
from femheat.solver.stepping.radau import Radau

ROW_ACCURACY = 0.1  # of the tolerance
KEPT_READINGS = 256
FEW_TIMES = 24  # So many output times are made the ends of steps.
DRIFT, TIGHTENINGS = 1.5, 3  # Steps whose errors add up to more than so many times their own are chosen again.
SETTLING = 0.25  # times the square of a cell's length over the diffusivity: after that, nothing is left of its error


def _history_on(study: Study, space: Space, wanted: Resolution) -> NodalHistory:
    system, breaks = assemble(study.loading, study.medium, space, wanted.quadrature_error), np.zeros(1)
    if study.timescales.is_transient:
        breaks = step_breaks(study.loading, study.dynamics, ROW_ACCURACY * study.dynamics.tolerance)[0]
    settled = None if (guess := steady_guess(study, space, np.zeros(1))) is None else guess[:, 0]
    return (TravellingHistory if study.loading.travels else NodalHistory)(
        _stepper(study, system, wanted.step_error), study.timescales, breaks, settled
    )


def _stepper(study: Study, system: System, allowed: float) -> Radau:
    return Radau(study.loading, system, allowed)


def _field(history: NodalHistory, wanted: Resolution) -> Field:
    system = history.radau.system
    part = Part(slice(0, 1), sparse.eye_array(system.space.size, format="csr"), history)
    return Field(system, Circle(ZERO), [part], wanted.span * sum(each.error for each in system.rules.values()), history)


def directly(study: Study, space: Space, wanted: Resolution) -> Field:
    listed = np.array(study.request.transient_times)
    listed = listed if study.loading.travels or len(listed) <= FEW_TIMES else listed[:1]
    relative = 0.0 if study.preview or not study.loading.is_nonlinear else wanted.step_error / wanted.span
    return _field(_history_on(study, space, wanted).marched(listed, relative), wanted)


def directly_in_both(study: Study, nesting: Nesting, wanted: Resolution, earlier: Field | None) -> tuple[Field, Field]:
    """The fine field and the coarse one. They take the steps of an `earlier` attempt, if those will do."""
    if earlier is None or study.loading.travels or _history(earlier).error > DRIFT * wanted.step_error:
        coarse = _marched(study, nesting.coarse, wanted)
    else:
        coarse = _replayed(
            study, nesting.coarse, wanted, _history(earlier), earlier.space.values_at(*nesting.coarse.flat_nodes)
        )
    fine = _field(_replayed(study, nesting.fine, wanted, coarse, nesting.prolongation), wanted)
    return fine, replace(fine, parts=[Part(slice(0, 1), nesting.prolongation, coarse)])


def _marched(study: Study, space: Space, wanted: Resolution) -> NodalHistory:
    allowed = wanted.step_error
    for _ in range(TIGHTENINGS):
        history = _history(directly(study, space, replace(wanted, step_error=allowed)))
        if study.loading.travels:
            break
        history.error = max(history.error, history.drift())
        if history.error <= DRIFT * wanted.step_error:
            break
        allowed *= max(wanted.step_error / history.error, 0.05)
    return history


def _replayed(study: Study, space: Space, wanted: Resolution, given: NodalHistory, onto: Sparse) -> NodalHistory:
    allowed = min(wanted.step_error, given.radau.allowed)
    return _history_on(study, space, replace(wanted, step_error=allowed)).replayed(given, onto)


def for_reading(study: Study, field: Field, per_metre: Floats, allowed: float) -> Field:
    """It is then read from its last moments taken again, with an error of `allowed` kelvin at the edges that pass."""
    return replace(field, sharpened=Memo(KEPT_READINGS, partial(_sharpened, study, field, per_metre, allowed)))


def _sharpened(study: Study, field: Field, per_metre: Floats, allowed: float, time: float) -> Snapshot:
    space, history = field.space, _history(field)
    mesh, settling = space.mesh.restarted(), 0.0
    while time and len(facets := mesh.facets[per_metre[mesh.origin[mesh.facets.cell]] > 0]):
        facets = facets[per_metre[mesh.origin[facets.cell]] * mesh.edge_lengths[facets.cell, facets.edge] > allowed]
        if not len(facets := facets[holding_edges(study, mesh, facets, time)]):
            break
        longest = mesh.edge_lengths[facets.cell, facets.edge].max()
        settling = max(settling, SETTLING * longest**2 / study.medium.least_diffusivity)
        marked = np.zeros(mesh.cells.shape, dtype=bool)
        marked[facets.cell, facets.edge] = True
        mesh = refined(mesh, marked)
    radau, prolongation = history.radau, sparse.eye_array(space.size, format="csr")
    if settling:
        finer = Space(space.root, mesh, space.order)
        parents = mesh.origin[finer.owners[0]]
        places = space.mesh.barycentric(parents, finer.flat_nodes[1])
        system = assemble(study.loading, study.medium, finer, study.dynamics.tolerance / 10)
        radau, prolongation = _stepper(study, system, radau.allowed), space.values(parents, places)
    assert isinstance(history, TravellingHistory)
    shape = history.retaken(time, radau, prolongation, settling)[:, None]
    # Of the system it needs only the space, and the matrices are let go.
    own = replace(
        field, system=replace(field.system, space=radau.system.space), parts=[replace(field.parts[0], shapes=shape)]
    )
    return Snapshot(own, [np.ones((1, 1), dtype=complex)])


def _history(field: Field) -> NodalHistory:
    assert isinstance(field.history, NodalHistory)
    return field.history
