"""One loose first attempt, where no forecast from the loads holds: if anything depends on T, or if a load moves.

It shows the span, the temperatures that are reached, a first guess at the steady state, and where sharp edges pass.
"""

from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen
from femheat._threads import one_blas_thread
from femheat.errors import ConvergenceError
from femheat.meshing.triangles import Triangles
from femheat.model.request import STEADY, Request
from femheat.model.statement import Statement
from femheat.solver.field.field import Field
from femheat.solver.heat import Heat
from femheat.solver.loads.preparation import prepare
from femheat.solver.loads.study import Preview, Study
from femheat.solver.methods.choice import choose_method
from femheat.solver.methods.moving_edges import MovingEdges
from femheat.solver.reached import Reached, reached
from femheat.solver.steady_states import FEEDBACK_TOLERANCE, through_history

LOOSE = 5e-2  # a tolerance that is met at once, and at which the span is still good enough to choose a mesh by
TYPICAL_VALUES = 2000  # temperatures that stand for a region, from which its base properties are averaged


def needs_preview(study: Study) -> bool:
    return study.loading.is_nonlinear or (study.loading.moves and not study.dynamics.front_lifetime)


def previewed(problem: Statement, request: Request) -> tuple[Study, Reached]:
    """If anything depends on T, the study is for the temperatures that a loose attempt reaches."""
    study = prepare(problem, request)
    return with_preview(study)[::2] if study.loading.is_nonlinear else (study, {})


def with_preview(study: Study) -> tuple[Study, Triangles, Reached]:
    """The study, cells whose walls are short enough for the edges that pass, and what the laws have met."""
    with one_blas_thread():
        solved, heat, field = _loose_attempt(study)
        preview, met = _preview(study, solved, field)
    # A load that depends on T is frozen again, where it is greatest among those temperatures.
    again = study.loading.dependent
    better = prepare(study.problem, study.request, study.root, preview) if again else replace(study, preview=preview)
    allowed = study.tolerance * float(np.ptp(preview.bounds))
    cells = heat.mesh.with_walls(MovingEdges(solved, field).longest_cells(allowed))
    return better, cells or better.layout.mesh, met


def _loose_attempt(study: Study) -> tuple[Study, Heat, Field]:
    """Of that study, or of one that follows the history to its steady state."""

    def solve(study: Study) -> tuple[tuple[Study, Heat, Field], "_SteadyState"]:
        loose = FEEDBACK_TOLERANCE if study.loading.feeds_back else LOOSE
        heat = Heat(study, choose_method(study), max(loose, study.tolerance), study.layout.mesh)
        return (study, heat, field := heat.preview()), _SteadyState(field, study.loading.reference)

    is_steady = STEADY in study.request.times
    if not (is_steady and study.loading.feeds_back):
        try:
            found, steady_state = solve(study)
            if is_steady:
                steady_state.field.at(STEADY)  # It may be sought only when it is read.
            return found
        except ConvergenceError:
            if not is_steady:
                raise
    return through_history(study, solve)


@dataclass(frozen=True, eq=False)
class _SteadyState:
    field: Field
    reference: float

    def __call__(self, root_cells: Indices, flat: Floats, angles: Floats) -> Floats:
        return self.reference + self.field.space.values_at(root_cells, flat) @ self.field.at(STEADY).values(angles)


def _preview(study: Study, solved: Study, field: Field) -> tuple[Preview, Reached]:
    """What a field of the `solved` study shows of the times that `study` asks for."""
    is_steady, space, reference = STEADY in study.request.times, field.space, solved.loading.reference
    times = field.check_times(solved.schedule.check_times)
    times = times[times <= max(study.request.transient_times, default=-1.0) * (1 + 1e-9)]
    resolved = times[solved.timescales.resolves(times)]
    times = np.append(resolved[evenly_chosen(len(resolved), 24)] if len(resolved) else times[-1:], [STEADY] * is_steady)
    values = reference + np.hstack(
        [np.zeros((space.size, 0)), *(_typical(each.values(each.angles)) for each in field.snapshots(times))]
    )
    starts = study.loading.reference + np.array(study.initial_range if min(study.request.times) < STEADY else [])
    regions, temperatures = study.root.region[space.mesh.root], []
    for region in range(len(study.problem.materials)):
        own = np.sort(np.append(values[np.unique(space.cell_dofs[regions == region])], starts))
        temperatures.append(own[evenly_chosen(len(own), TYPICAL_VALUES)])
    found = Preview(temperatures, _SteadyState(field, reference) if is_steady else None)
    return found, reached(study, field, reference, times, LOOSE * float(np.ptp(found.bounds)))


def _typical(values: Floats) -> Floats:
    """Some of the angles of (nodes, angles), with those of the extremes."""
    extremes = [values.min(axis=0).argmin(), values.max(axis=0).argmax()]
    return values[:, np.union1d(evenly_chosen(values.shape[1], 64), extremes)]
