"""Rough runs of a problem that depends on its temperature, to learn which temperatures it reaches.

Where a load gives more heat the hotter the body is, there may be several steady states, or none. The rough run then
follows the history to its end, and the steady state is sought from there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen
from femheat._threads import one_blas_thread
from femheat.errors import ConvergenceError, InputError
from femheat.model.quantity import Quantity
from femheat.model.request import STEADY, Request
from femheat.model.statement import Statement
from femheat.solver.algorithm import glance
from femheat.solver.field.field import Field
from femheat.solver.loads.preparation import prepare
from femheat.solver.loads.study import Preview, Study
from femheat.solver.loads.terms import circle
from femheat.solver.reached import Reached, reached
from femheat.solver.search import Search
from femheat.solver.stepping.driver import RunAway

ROUGH, WARY = 5e-2, 1e-2  # the tolerances of a first look; the second where there is feedback
EARLY, LATE = 1e-2, 1e7  # of the diffusion time: the history that leads to a steady state
BEYOND = 20.0  # kelvin past the last temperature with feedback, at which a hot or a cold start is made
COLDEST = 300.0  # kelvin below the reference
APART = 0.15  # of the span: two steady states that differ by more are not the same
TIMES, ANGLES, SAMPLES = 24, 16, 2000


Seen = tuple[Preview, Reached]


@dataclass(frozen=True, eq=False)
class _Settled:
    field: Field
    reference: float

    def __call__(self, root_cells: Indices, flat: Floats, angles: Floats) -> Floats:
        snapshot = next(self.field.snapshots([STEADY]))
        return self.reference + self.field.space.values_at(root_cells, flat) @ snapshot.values(angles)


def previewed(problem: Statement, request: Request) -> tuple[Study, Reached]:
    """If anything depends on T, the study is for the temperatures that a rough run reaches."""
    study = prepare(problem, request)
    if not study.loading.is_nonlinear:
        return study, {}
    with one_blas_thread():
        found, met = _scouted(study)
    return prepare(problem, request, study.root, found) if study.loading.dependent else replace(
        study, preview=found
    ), met


def _scouted(study: Study) -> Seen:
    steady, feeds_back = STEADY in study.request.times, study.loading.feeds_back
    if not (steady and feeds_back):
        try:
            return _seen(study, study, _glance(study))
        except ConvergenceError:
            if not steady:
                raise
    if study.problem.initial is not None:
        return _through_history(study, study.problem.initial)
    if not feeds_back:
        return _from(study, study.loading.reference)
    rising, loading = np.concatenate([each.feedback for each in study.loading.dependent]), study.loading
    coldest = loading.reference - min(COLDEST, 0.9 * loading.absolute_reference)
    starts = min(max(rising.min() - BEYOND, coldest), loading.reference), max(rising.max() + BEYOND, loading.reference)
    return _unique(study, starts, lambda start: _from(study, start))


def _unique(study: Study, starts: tuple[float, float], settle: Callable[[float], Seen]) -> Seen:
    """Any steady state lies between those that a cold and a hot start reach. One of them may run away instead."""
    found, faults = [], []
    for start in starts:
        try:
            found.append(settle(start))
        except (ConvergenceError, InputError) as fault:  # The second if a law does not hold so far.
            faults.append(fault)
    if not found:
        raise faults[0]
    mesh, angles = study.root.triangles, circle(ANGLES)
    ends = [each.settled(mesh.point_roots, mesh.points, angles) for each, _ in found if each.settled]
    if np.abs(ends[0] - ends[-1]).max() > APART * max(
        np.ptp([*each.ravel(), study.loading.reference]) for each in ends
    ):
        raise InputError(
            f"There are several steady states: from a cold start the body settles at up to about {ends[0].max():.3g}, "
            f"and from a hot one at up to about {ends[-1].max():.3g}. Give an initial temperature to choose."
        )
    return found[0]


def _from(study: Study, start: float) -> Seen:
    return _through_history(study, Quantity("The initial temperature", start, ()), f" from a start at {start:.4g}")


def _through_history(study: Study, initial: Quantity, assumed: str = "") -> Seen:
    problem, request, pace = study.problem, study.request, study.medium.diffusion_time
    timed = all(each.storing for each in problem.properties)
    materials = (
        problem.materials if timed else [replace(each, density=1, specific_heat=1) for each in problem.materials]
    )
    factors = [problem.speed, *(own.quantity for each in study.loading.loads for own in each.term.factors)]
    last = max([LATE * pace, *request.transient_times, *(2 * each.table.times[-1] for each in factors if each.table)])
    times = (min([EARLY * pace, *request.transient_times]), *request.transient_times[-1:], last, STEADY)
    whole = replace(problem, initial=initial, materials=tuple(materials))
    longer = prepare(whole, Request(times, (), replace(request.settings, tolerance=WARY)), study.root)
    try:
        return _seen(study, longer, _glance(longer))
    except RunAway as fault:
        raise RunAway(fault.time if timed else None, assumed) from None


def _glance(study: Study) -> Field:
    tolerance = max(WARY if study.loading.feeds_back else ROUGH, study.request.settings.tolerance)
    return glance(Search(study, tolerance).start(None))


def _seen(study: Study, solved: Study, field: Field) -> Seen:
    """What a field of the `solved` study shows of the times that `study` asks for."""
    steady, space = STEADY in study.request.times, field.space
    times = field.cheap_times(solved.schedule.check_times)
    times = times[times <= max(study.request.transient_times, default=-1.0) * (1 + 1e-9)]
    resolved = times[solved.timescales.resolves(times)]
    times = np.append(resolved[evenly_chosen(len(resolved), TIMES)] if len(resolved) else times[-1:], [STEADY] * steady)
    columns = [each.values(each.angles[evenly_chosen(len(each.angles), 4 * ANGLES)]) for each in field.snapshots(times)]
    starts = study.loading.reference + np.array(study.initial_range if study.timescales.is_transient else [])
    values, regions = (
        solved.loading.reference + np.hstack([np.zeros((space.size, 0)), *columns]),
        study.root.region[space.mesh.root],
    )
    temperatures = []
    for region in range(len(study.problem.materials)):
        own = np.sort(np.append(values[np.unique(space.cell_dofs[regions == region])], starts))
        temperatures.append(own[evenly_chosen(len(own), SAMPLES)])
    found = Preview(temperatures, _Settled(field, solved.loading.reference) if steady else None)
    return found, reached(study, field, solved.loading.reference, times, ROUGH * float(np.ptp(found.bounds)))
