"""The whole method for a temperature: inspect the loads, choose the way through time, and adapt within the limits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import NamedTuple

from femheat._budget import Budget, OutOfMemory, OutOfTime, within
from femheat.errors import ConvergenceError
from femheat.meshing.triangles import Triangles
from femheat.model.request import Request
from femheat.model.statement import Statement
from femheat.solver.adapt import Limit, adapt, best_within_limits
from femheat.solver.estimate.comparison import Comparison
from femheat.solver.estimate.fluxes import flux_error
from femheat.solver.heat import Heat
from femheat.solver.loads.preparation import prepare
from femheat.solver.loads.study import Study
from femheat.solver.methods.choice import choose_method
from femheat.solver.methods.eigenfunctions import in_eigenfunctions
from femheat.solver.methods.interface import Method
from femheat.solver.methods.waves import Waves
from femheat.solver.outcome import Outcome
from femheat.solver.preview import LOOSE, needs_preview, with_preview
from femheat.solver.reached import reached
from femheat.solver.resolution.fronts import Sharpening

EIGEN_SHARE = 0.25  # of the allowed error, kept back for the eigenfunctions of basis = "eigen"
MOST_BYTES = 4e9  # what a laptop can spare. A quarter is for what is not foreseen: Python itself, and passing arrays.


class NoResult(ConvergenceError):
    """A limit was reached before there was any."""


class _Result(NamedTuple):
    outcome: Outcome
    comparison: Comparison

    @property
    def miss(self) -> float:
        return self.outcome.miss


def budget_for(request: Request, seconds: float, report: Callable[[str], None]) -> Budget:
    """A mesh that the user has fixed lifts the limit on memory."""
    return Budget(
        report, perf_counter() + seconds, 0.75 * MOST_BYTES if request.settings.mesh_size is None else math.inf
    )


def run(
    problem: Statement,
    request: Request,
    seconds: float,
    report: Callable[[str], None] = lambda text: None,
    whole: Outcome | None = None,
) -> Outcome:
    """Solve within those `seconds`, and within the limit on memory. A short part of a `whole` run starts from that."""
    budget, best = budget_for(request, seconds, report), None
    try:
        with within(budget):
            best, limit = _best(*_start(problem, request, whole))
    except (OutOfTime, OutOfMemory) as stop:
        limit = Limit.TIME if isinstance(stop, OutOfTime) else Limit.MEMORY
    if best is None and limit is Limit.TIME:
        raise NoResult(
            f"time_limit = {request.settings.time_limit:g} s ran out before there was any result. "
            "Raise it, or leave it out."
        )
    if best is None:
        raise NoResult(
            f"Even a rough result would need more than {MOST_BYTES / 1e9:g} GB of memory. Simplify the body or the "
            "loads, or set mesh_size, which lifts that limit."
        )
    (outcome, comparison), study = best, best.outcome.study
    found = reached(study, outcome.field, study.loading.reference, comparison.times, outcome.errors.total)
    others = outcome.errors.harmonics + comparison.fine.basis_error + outcome.errors.time
    flux = None if whole else flux_error(comparison, outcome.field, outcome.plan.contours, others)
    seconds_left = budget.deadline - perf_counter()
    return replace(outcome, limit=limit or outcome.limit, seconds_left=seconds_left, flux=flux, reached=found)


def _start(problem: Statement, request: Request, whole: Outcome | None) -> tuple[Study, Triangles, float]:
    """The study, the cells to start from, and the least span."""
    if whole is None:
        study = prepare(problem, request)
        return (*with_preview(study)[:2], 0.0) if needs_preview(study) else (study, study.layout.mesh, 0.0)
    preview = whole.study.preview and replace(whole.study.preview, settled=None)
    return prepare(problem, request, whole.study.root if preview else None, preview), whole.plan.base, whole.span


def _best(study: Study, base: Triangles, least_span: float) -> tuple[_Result | None, Limit | None]:
    settings, method = study.request.settings, choose_method(study)
    is_eigen = settings.basis == "eigen"
    tolerance = settings.tolerance * (1 - EIGEN_SHARE * is_eigen)
    # A loose result is no quicker if the tolerance is nearly as loose, or if the mesh or the fronts set the work.
    results, loose = _results, tolerance if tolerance > LOOSE / 3 or settings.mesh_size else LOOSE
    if method.fronts:
        results, loose = _over_filters, tolerance
    best, limit = best_within_limits(partial(results, study, method, base, least_span), tolerance, loose)
    if is_eigen and best and not limit:
        best = best._replace(outcome=_in_eigenfunctions(*best))
    return best, limit


def _results(study: Study, method: Method, base: Triangles, least_span: float, tolerance: float) -> Iterator[_Result]:
    heat = Heat(study, method, tolerance, base, least_span)
    for attempt in adapt(heat.solve, heat.first, method.shares, method.most_attempts):
        yield _Result(attempt.outcome, attempt.comparison)


def _over_filters(
    study: Study, method: Method, base: Triangles, least_span: float, tolerance: float
) -> Iterator[_Result]:
    """With wave fronts, for ever sharper filters. Each starts from the cells that the last has ended with."""
    for fronts in (sharpening := Sharpening(study, tolerance, least_span)):
        results: list[_Result] = []
        for result in _results(study, Waves(study, fronts), base, least_span, tolerance):
            results, base = [min([*results, result], key=lambda each: each.miss)], result.outcome.plan.base
            yield result
        outcome = results[0].outcome
        sharpening.judge(outcome.field, outcome.converged, outcome.errors.time > outcome.errors.total / 2)


def _in_eigenfunctions(outcome: Outcome, comparison: Comparison) -> Outcome:
    """Solve again on the same mesh in the lowest eigenfunctions, whose error shows against the Ritz solution."""
    for field in in_eigenfunctions(outcome.study, outcome.field, outcome.fronts):
        errors = replace(outcome.errors, basis=outcome.field.basis_error + comparison.distance_to(field))
        result = replace(outcome, field=field, errors=errors)
        if result.converged or errors.basis < outcome.errors.total / 2:
            break
    return result
