"""Solve the temperature as well as the stresses need it, and then those, within the limits on time and memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from femheat._budget import within
from femheat.model.request import Request
from femheat.model.statement import Statement
from femheat.solver import solve as thermal
from femheat.solver.adapt import Limit, adapt, best_within_limits
from femheat.solver.error_budget import STRESS
from femheat.solver.outcome import Outcome
from femheat.stress.search import MOST_REFINEMENTS, Search, Temperature
from femheat.stress.stressed import Stressed
from femheat.stress.supports import check_supports

THERMAL_SHARE = 1 / 6  # the temperature's first tolerance over that of the stress, which is a third of a skin's at most
THERMAL_RUNS = 3  # The second is aimed by what the first has shown, so the third is seldom needed.
LOOSE_STRESS = 0.1  # a tolerance that the first mesh meets


def run(problem: Statement, request: Request, report: Callable[[str], None]) -> tuple[Outcome, Stressed]:
    mechanics, times = problem.mechanics, np.unique(request.times)
    assert mechanics is not None
    check_supports(problem, request.times)
    budget, wanted = thermal.budget_for(request, request.settings.time_limit or math.inf, report), mechanics.tolerance
    start = Temperature(
        min(request.settings.tolerance, THERMAL_SHARE * wanted if times.any() else 1.0), THERMAL_RUNS - 1
    )
    outcomes: dict[float, Outcome] = {}

    def temperature(tolerance: float) -> Outcome:
        """Each run may take half of the time that is left."""
        if tolerance < min(outcomes, default=math.inf):
            tighter = replace(request, settings=replace(request.settings, tolerance=tolerance))
            found = list(outcomes.values())
            try:
                found.append(thermal.run(problem, tighter, (budget.deadline - perf_counter()) / 2, report))
            except thermal.NoResult:
                if not found:
                    raise
            outcomes.clear()
            outcomes[tolerance] = min(found, key=lambda each: each.errors.total)
        return outcomes[min(outcomes)]

    def results(tolerance: float) -> Iterator[Stressed]:
        search = Search(temperature, start, replace(mechanics, tolerance=tolerance), times)
        for attempt in adapt(search.solve, search.first, STRESS, THERMAL_RUNS * (MOST_REFINEMENTS + 3)):
            if attempt.is_whole:
                yield replace(attempt.stressed, errors=replace(attempt.parts, tolerance=wanted))
            del attempt

    with within(budget):
        best, limit = best_within_limits(results, wanted, LOOSE_STRESS if wanted < LOOSE_STRESS / 5 else wanted)
    if best is None:
        raise thermal.NoResult(
            "time_limit ran out before there were any stresses. Raise it, or leave it out."
            if limit is Limit.TIME
            else "Even rough stresses would need too much memory. Raise the tolerances, or ask for fewer times."
        )
    outcome, seconds_left = best.loading.outcome, budget.deadline - perf_counter()
    outcome = replace(outcome, study=replace(outcome.study, request=request), seconds_left=seconds_left)
    return outcome, replace(best, limit=limit or best.limit)
