"""Solve the temperature as well as the stresses need it, and then those, within the limits on time and memory."""

import math
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from femheat._arrays import Floats
from femheat._budget import Budget, OutOfMemory, OutOfTime, within
from femheat.model.request import Request
from femheat.model.statement import Mechanics, Statement
from femheat.solver import solve as thermal
from femheat.solver.outcome import Limit, Outcome
from femheat.stress.search import Search, TooRough
from femheat.stress.stressed import Stressed
from femheat.stress.supports import check_supports

FIRST_SHARE, TIGHTEST = 1 / 6, 1e-7  # the temperature's tolerance: at first, over that of the stress; and at the least
THERMAL_RUNS, WANTED_INHERITED = 3, 0.35  # The second is a share of the allowed error.
ROUGH = 0.1  # a tolerance


def run(problem: Statement, request: Request, report: Callable[[str], None]) -> tuple[Outcome, Stressed]:
    assert problem.mechanics is not None
    check_supports(problem, request.times)
    budget = thermal.budget_for(request, request.settings.time_limit or math.inf, report)
    times, deadline = np.unique(request.times), budget.deadline
    tolerance = min(request.settings.tolerance, FIRST_SHARE * problem.mechanics.tolerance if times.any() else 1.0)
    best: Outcome | None = None
    for left in reversed(range(THERMAL_RUNS)):
        tighter = replace(request, settings=replace(request.settings, tolerance=tolerance))
        try:
            new = thermal.run(problem, tighter, (deadline - perf_counter()) / 2, report)
            best = new if best is None or new.errors.total < best.errors.total else best
            can_improve = bool(left) and new.converged and tolerance > TIGHTEST
        except thermal.NoResult:
            if best is None:
                raise
            can_improve = False
        try:
            stressed = _solve(best, problem.mechanics, times, budget, can_improve)
            break
        except TooRough as found:
            tolerance = max(best.errors.total / best.span * WANTED_INHERITED / found.args[0], TIGHTEST)
    assert best is not None
    return replace(best, study=replace(best.study, request=request), seconds_left=deadline - perf_counter()), stressed


def _solve(outcome: Outcome, mechanics: Mechanics, times: Floats, budget: Budget, can_improve: bool) -> Stressed:
    """The best attempt. If the temperature `can_improve` and has to, that is raised.

    Under a time limit a rough result comes first, so that there is one to give. Without the memory, a rougher one does.
    """
    wanted, found, limit = mechanics.tolerance, list[Stressed](), None
    first = [ROUGH] * (budget.deadline < math.inf and wanted < ROUGH / 5)
    for tolerance in [*first, wanted, *(each for each in (5 * wanted, 25 * wanted, ROUGH) if wanted < each <= ROUGH)]:
        try:
            with within(replace(budget)):
                for each in Search(outcome, replace(mechanics, tolerance=tolerance), times, can_improve):
                    each = replace(each, errors=replace(each.errors, tolerance=wanted))
                    found = [replace(min([each, *found], key=lambda one: one.errors.miss), limit=each.limit)]
        except (OutOfTime, OutOfMemory) as stop:
            limit = Limit.TIME if isinstance(stop, OutOfTime) else Limit.MEMORY
        if limit is Limit.TIME or (found and (tolerance == wanted or limit or found[0].converged)):
            break
    if not found:
        raise thermal.NoResult(
            "time_limit ran out before there were any stresses. Raise it, or leave it out."
            if limit is Limit.TIME
            else "Even rough stresses would need too much memory. Raise the tolerances, or ask for fewer times."
        )
    return replace(found[0], limit=limit or found[0].limit)
