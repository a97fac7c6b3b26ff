"""Choose how to search: plainly, over ever sharper wave fronts, or with a last solve in eigenfunctions."""

import math
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from femheat._budget import Budget, OutOfMemory, OutOfTime, check_in, within
from femheat.errors import ConvergenceError, InputError
from femheat.model.request import Request
from femheat.model.statement import Statement
from femheat.solver.algorithm import glance, solve
from femheat.solver.estimate.comparison import Comparison
from femheat.solver.estimate.fluxes import flux_error
from femheat.solver.field.field import Field
from femheat.solver.loads.preparation import prepare
from femheat.solver.loads.study import Study
from femheat.solver.methods.modal import solve_in_modes
from femheat.solver.outcome import Limit, Outcome
from femheat.solver.preview import ROUGH, previewed
from femheat.solver.reached import reached
from femheat.solver.resolution.fronts import ladder, wanted_fronts
from femheat.solver.search import Search

SMOOTHING_SHARE, EIGEN_SHARE = 0.1, 0.25  # of the allowed error; the second is kept back for basis = "eigen"
MOST_BYTES, FORESEEN = 4e9, 0.75  # The rest is for what is not foreseen: Python itself, and passing arrays.
WAVE_WORK = 5e9  # some ten seconds
WORK_GROWTH = (3.0, 12.0)  # the least and most expected from one rung of filters to the next
MODE_COUNTS = (12, 30, 75, 190)  # tried in turn when `modes` is not given
MODE_WORK = 5e8  # unknowns times harmonics times modes squared, up to which they are tried
MAX_MODE_VALUES = 100_000_000


class NoResult(ConvergenceError):
    """A limit was reached before there was any."""


def budget_for(request: Request, seconds: float, report: Callable[[str], None]) -> Budget:
    """A mesh that the user has fixed lifts the limit on memory."""
    most_bytes = FORESEEN * MOST_BYTES if request.settings.mesh_size is None else math.inf
    return Budget(report, perf_counter() + seconds, most_bytes)


def run(
    problem: Statement,
    request: Request,
    seconds: float,
    report: Callable[[str], None] = lambda text: None,
    whole: Outcome | None = None,
) -> Outcome:
    """Solve within those `seconds`, and within the limit on memory. A short part of a `whole` run starts from that."""
    budget = budget_for(request, seconds, report)
    try:
        with within(budget):
            outcome, comparison = _within_limits(_prepared(problem, request, whole), whole)
    except OutOfTime:
        raise NoResult(
            f"time_limit = {request.settings.time_limit:g} s ran out before there was any result. "
            "Raise it, or leave it out."
        ) from None
    except OutOfMemory:
        raise NoResult(
            f"Even a rough result would need more than {MOST_BYTES / 1e9:g} GB of memory. Simplify the body or the "
            "loads, or set mesh_size, which lifts that limit."
        ) from None
    if outcome.study.loading.is_nonlinear:
        found = reached(
            outcome.study, outcome.field, outcome.study.loading.reference, comparison.times, outcome.errors.total
        )
        outcome = replace(outcome, reached=found)
    outcome = outcome if whole else replace(outcome, flux=flux_error(comparison, outcome))
    return replace(outcome, seconds_left=budget.deadline - perf_counter())


def _prepared(problem: Statement, request: Request, whole: Outcome | None) -> Study:
    if whole and whole.study.preview:
        return prepare(problem, request, whole.study.root, replace(whole.study.preview, settled=None))
    return previewed(problem, request)[0]


def _within_limits(study: Study, whole: Outcome | None) -> tuple[Outcome, Comparison]:
    """Under a time limit a rough result comes first, so that there is one to give."""
    settings = study.request.settings
    search = Search(study, settings.tolerance * (1 - EIGEN_SHARE * (settings.basis == "eigen")), whole)
    is_dear = settings.tolerance < ROUGH / 3 and not study.dynamics.front_lifetime

    def roughly() -> tuple[Outcome, Comparison]:
        return solve(Search(study, ROUGH, whole).start(None, attempts=1))

    try:
        if is_dear and settings.time_limit is not None and settings.mesh_size is None:
            search.so_far = roughly()
        if study.loading.travels or (
            study.loading.moves and (study.loading.coefficients or is_dear) and not study.preview
        ):
            # No forecast holds for such loads.
            scout = Search(study, max(ROUGH, settings.tolerance), whole).start(None)
            search.learn(scout.plan, glance(scout))
        outcome, comparison = _sharpest(search) if study.dynamics.front_lifetime else solve(search.start(None))
        return _in_eigenfunctions(outcome, comparison) if settings.basis == "eigen" else outcome, comparison
    except (OutOfTime, OutOfMemory) as stop:
        limit = Limit.TIME if isinstance(stop, OutOfTime) else Limit.MEMORY
        if search.so_far is None and (limit is Limit.TIME or not is_dear):
            raise
    outcome, comparison = search.so_far or roughly()
    return replace(outcome, limit=limit), comparison


def _sharpest(search: Search) -> tuple[Outcome, Comparison]:
    """Sharpen the fronts for as long as that is affordable.

    Plane fronts are cheap, but the cost of curved ones grows like the sixth power of their sharpness,
    and only trying tells which kind a problem has.
    """
    allowed, wanted = SMOOTHING_SHARE * search.tolerance * search.span, wanted_fronts(search.study)
    kept, last_work, rungs = None, 0.0, ladder(search.study, search.skins, allowed)
    while rungs:
        fronts = rungs.pop(0)
        outcome, comparison = solve(search.start(fronts))
        blurred = not outcome.converged and outcome.errors.time > outcome.errors.total / 2
        if kept is None or outcome.converged or outcome.miss < kept[0].miss:
            kept = outcome, comparison
        work = _work(outcome.field)
        growth = np.clip(work / last_work, *WORK_GROWTH) if last_work else WORK_GROWTH[1]
        enough = fronts.cutoff > 0.99 * wanted.cutoff or not outcome.converged
        if work * growth > WAVE_WORK * (4 if blurred else 1) or (enough and not blurred):
            break
        last_work = work
        while not blurred and rungs[0].cutoff < 0.99 * wanted.cutoff and last_work * growth**2 < WAVE_WORK:
            rungs, last_work = rungs[1:], last_work * growth  # The one after it is surely affordable too.
    assert kept is not None
    return kept


def _work(field: Field) -> float:
    """Roughly in proportion to the time that a field with fronts takes. A film makes its eigenproblems dense."""
    sizes = np.array([part.shapes.shape[1] for part in field.parts], dtype=float)
    return float(field.space.size * (sizes**2 + 100 * sizes).sum() + 100 * field.system.h.any() * (sizes**3).sum())


def _in_eigenfunctions(outcome: Outcome, comparison: Comparison) -> Outcome:
    """Solve again on the same mesh in the lowest eigenfunctions, whose error shows against the Ritz solution."""
    study, ritz = outcome.study, outcome.field
    most, count = MAX_MODE_VALUES // (ritz.space.size * len(ritz.orders)), study.request.settings.modes
    if (count or 1) > most:
        raise InputError(
            f"{count or 1} modes for each of {len(ritz.orders)} harmonics on {ritz.space.size:,} unknowns need too "
            f'much memory. Use at most {most}, raise the tolerance, or use basis = "ritz".'
        )
    affordable = max(1, min(most, int(np.sqrt(MODE_WORK / (ritz.space.size * len(ritz.orders))))))
    for modes in [count] if count else sorted({min(each, affordable) for each in MODE_COUNTS}):
        check_in(f"finding {modes} eigenfunctions of each of {len(ritz.orders)} harmonics")
        field = solve_in_modes(study, ritz, outcome.fronts, modes)
        errors = replace(outcome.errors, basis=ritz.basis_error + comparison.distance_to(field))
        result = replace(outcome, field=field, errors=errors)
        if result.converged or errors.basis < outcome.errors.total / 2:
            break
    return result
