"""Find a steady state by following the history that leads to it.

Where a load gives more heat the hotter the body is, there may be several steady states, or none.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from femheat._arrays import Floats, Indices, joined, max_abs
from femheat.errors import ConvergenceError, InputError
from femheat.model.quantity import Quantity
from femheat.model.request import STEADY, Request
from femheat.solver.loads.preparation import prepare
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import circle
from femheat.solver.stepping.driver import RunAway

FEEDBACK_TOLERANCE = 1e-2  # Feedback magnifies errors, and a looser history may end in the wrong state.
HISTORY = (1e-2, 1e7)  # of the diffusion time: from before the inside is reached, to when even a faint film has settled
START_MARGIN = 20.0  # kelvin past the last temperature with feedback, at which a hot or a cold start is made
DISTINCT = 0.15  # of the span: two steady states that differ by more do so by far more than their errors

_Solved = TypeVar("_Solved")
# From a study to its solution and its steady temperature, which is a function of root cells, flat points and angles.
Solve = Callable[[Study], tuple[_Solved, Callable[[Indices, Floats, Floats], Floats]]]


def through_history(study: Study, solve: Solve[_Solved]) -> _Solved:
    """From the initial temperature. Without one, any steady state lies between those of a cold and a hot start."""
    if study.problem.initial is not None:
        return _from(study, solve, study.problem.initial, "")[0]
    found, faults = [], []
    for start in _starts(study):
        try:
            found.append(
                _from(study, solve, Quantity("The initial temperature", start, ()), f" from a start at {start:.4g}")
            )
        except (ConvergenceError, InputError) as fault:  # It runs away, or a law does not hold so far.
            faults.append(fault)
    if not found:
        raise faults[0]
    (solved, cold), (_, hot) = found[0], found[-1]
    if max_abs(cold - hot) > DISTINCT * max(np.ptp([*each.ravel(), study.loading.reference]) for each in (cold, hot)):
        raise InputError(
            f"There are several steady states: from a cold start the body settles at up to about {cold.max():.3g}, "
            f"and from a hot one at up to about {hot.max():.3g}. Give an initial temperature to choose."
        )
    return solved


def _starts(study: Study) -> list[float]:
    loading = study.loading
    rising = joined(each.feedback for each in loading.dependent)
    coldest = loading.reference - min(300.0, 0.9 * loading.absolute_reference)
    cold = min(max(rising.min(initial=np.inf) - START_MARGIN, coldest), loading.reference)
    return sorted({cold, max(rising.max(initial=-np.inf) + START_MARGIN, loading.reference)})


def _from(study: Study, solve: Solve[_Solved], initial: Quantity, assumed: str) -> tuple[_Solved, Floats]:
    problem, request, (early, late) = study.problem, study.request, study.medium.diffusion_time * np.array(HISTORY)
    is_timed = all(each.storing for each in problem.properties)
    materials = (
        problem.materials if is_timed else [replace(each, density=1, specific_heat=1) for each in problem.materials]
    )
    factors = [problem.speed, *(own for each in study.loading.loads for own in each.term.quantities)]
    last = max([late, *request.transient_times, *(2 * each.rows.max(initial=0) for each in factors)])
    times = (min([early, *request.transient_times]), *request.transient_times[-1:], last, STEADY)
    whole, mesh = replace(problem, initial=initial, materials=tuple(materials)), study.root.triangles
    longer = prepare(whole, Request(times, (), replace(request.settings, tolerance=FEEDBACK_TOLERANCE)), study.root)
    try:
        solved, steady = solve(longer)
        return solved, steady(mesh.point_roots, mesh.points, circle(16))
    except RunAway as fault:
        raise RunAway(fault.time if is_timed else None, assumed) from None
