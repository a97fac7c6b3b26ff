"""Solve the temperature as well as the stresses need it, and then those: solve, estimate and refine."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen
from femheat._budget import Budget, OutOfMemory, OutOfTime, begin, within
from femheat.model.request import Request
from femheat.model.statement import Mechanics, Statement
from femheat.solver.control import control as thermal
from femheat.solver.control.outcome import Limit, Outcome
from femheat.solver.space.space import Space
from femheat.stress import meshes
from femheat.stress.attempt import attempt
from femheat.stress.deformation import Deformation
from femheat.stress.elements import Elements
from femheat.stress.estimate import Errors, Survey
from femheat.stress.loading import Loading
from femheat.stress.peaks import Hopes, hopes
from femheat.stress.singular import Points, corners_of
from femheat.stress.supports import check_supports, laid_out

FIRST_SHARE, TIGHTEST = 1 / 6, 1e-7  # the temperature's tolerance: at first, over that of the stress; and at the least
MOST_INHERITED, WANTED_INHERITED = 0.7, 0.35  # of the allowed error
SHAPES_SHARE, INTERPOLATION_SHARE, AIM = 0.02, 0.6, 0.5  # likewise; the second is before the response damps it
HARMONICS_SHARE = 0.45  # likewise: it is large, since the kinks of a table of expansion fade slowly
TYPICAL_STRESS = 0.3  # of that which the temperature's span gives a skin: the first guess
THERMAL_RUNS, ATTEMPTS, MOST_WORK = 3, 9, 2e9  # The last is in entries of cells' matrices: about two minutes.
FEW_ROWS = 5  # With more functions of angle, the mesh is adapted to a few orders first.
LOOSE, ROUGH = 1e-2, 0.1  # tolerances: at the first, the first mesh is likely to do
NEARLY = 8.0  # A mesh that misses by no more is likely to do once it is refined.
FEW_TIMES, CHEAP_VALUES = 6, 1e7  # The mesh is adapted to so few of the times, unless all make only so many values.


@dataclass(frozen=True, eq=False)
class Stressed:
    """The deformation at increasing `times`, which its amplitudes know by their numbers."""

    times: Floats
    deformation: Deformation
    errors: Errors
    points: Points
    hopes: Hopes
    loading: Loading
    worst_place: Floats
    limit: Limit | None = None

    @property
    def converged(self) -> bool:
        return self.errors.miss <= 1

    def at(self, times: Floats) -> tuple[Deformation, Indices] | None:
        """One that knows those times, and their numbers. None if the shapes that were solved do not hold them."""
        deformation, new = self.deformation, np.setdiff1d(times, self.times)
        if len(new):
            if not self.loading.covers(new):
                return None
            bands = deformation.amplitudes.bands
            for vectors in self.loading.vectors(new):
                bands = [each.taking(vectors, 0.0, grows=False) for each in bands]
            more = sum(new.missed - old.missed for new, old in zip(bands, deformation.amplitudes.bands, strict=True))
            if more > 5 * SHAPES_SHARE * self.errors.allowed[1]:
                return None
            deformation = replace(deformation, amplitudes=replace(deformation.amplitudes, bands=bands))
        later = len(self.times) + 1 + np.searchsorted(new, times)
        return deformation, np.where(np.isin(times, self.times), np.searchsorted(self.times, times), later)


def run(problem: Statement, request: Request, report: Callable[[str], None]) -> tuple[Outcome, Stressed]:
    assert problem.mechanics is not None
    check_supports(problem, request.times)
    times, deadline = np.unique(request.times), perf_counter() + (request.settings.time_limit or math.inf)
    tolerance = min(request.settings.tolerance, FIRST_SHARE * problem.mechanics.tolerance if times.any() else 1.0)
    most_bytes = thermal.FORESEEN * thermal.MOST_BYTES if request.settings.mesh_size is None else math.inf
    budget = Budget(report, deadline, most_bytes)
    kept: tuple[Outcome, Stressed] | None = None
    for left in reversed(range(THERMAL_RUNS)):
        tighter = replace(request, settings=replace(request.settings, tolerance=tolerance))
        try:
            outcome = thermal.run(problem, tighter, (deadline - perf_counter()) / 2, report)
            can_improve = bool(left) and outcome.converged and tolerance > TIGHTEST
            stressed = _solve(outcome, problem.mechanics, times, budget, can_improve)
        except thermal.NoResult:
            if kept is None:
                raise
            kept = kept[0], replace(kept[1], limit=Limit.TIME if deadline < math.inf else Limit.MEMORY)
            break
        if kept is None or stressed.errors.miss < kept[1].errors.miss:
            kept = outcome, stressed
        if not (can_improve and _inherits_too_much(stressed.errors)):
            break
        share = (stressed.errors.temperature / stressed.errors.allowed).max()
        tolerance = max(outcome.errors.total / outcome.span * WANTED_INHERITED / share, TIGHTEST)
    assert kept is not None
    outcome = replace(kept[0], study=replace(kept[0].study, request=request), seconds_left=deadline - perf_counter())
    return outcome, kept[1]


def _inherits_too_much(errors: Errors) -> bool:
    return errors.miss > 1 and bool((errors.temperature > MOST_INHERITED * errors.allowed).any())


def _solve(outcome: Outcome, mechanics: Mechanics, times: Floats, budget: Budget, can_improve: bool) -> Stressed:
    """The best attempt. If the temperature `can_improve` and has to, the first that shows so.

    Under a time limit a rough result comes first, so that there is one to give. Without the memory, a rougher one does.
    """
    wanted, found, limit = mechanics.tolerance, list[Stressed](), None
    first = [ROUGH] * (budget.deadline < math.inf and wanted < ROUGH / 5)
    for tolerance in [*first, wanted, *(each for each in (5 * wanted, 25 * wanted, ROUGH) if wanted < each <= ROUGH)]:
        try:
            with within(replace(budget)):
                for each in _attempts(outcome, replace(mechanics, tolerance=tolerance), times, can_improve):
                    each = replace(each, errors=replace(each.errors, tolerance=wanted))
                    found = [replace(min([each, *found], key=lambda one: one.errors.miss), limit=each.limit)]
        except (OutOfTime, OutOfMemory) as stop:
            limit = Limit.TIME if isinstance(stop, OutOfTime) else Limit.MEMORY
        if limit is Limit.TIME or (found and (tolerance == wanted or limit or found[0].converged)):
            break
    if not found:
        cause = "time_limit ran out" if limit is Limit.TIME else "The memory would have run out"
        raise thermal.NoResult(f"{cause} before there were any stresses. Raise the tolerances, or ask for fewer times.")
    return replace(found[0], limit=limit or found[0].limit)


def _attempts(outcome: Outcome, mechanics: Mechanics, times: Floats, can_improve: bool) -> Iterator[Stressed]:
    """Those that have all the times."""
    study = outcome.study
    problem, root, few = study.problem, replace(study.root, contacts=()), times[evenly_chosen(len(times), FEW_TIMES)]
    uneven = len(outcome.field.circle) > 1 or bool(problem.initial and "phi" in problem.initial.variables)
    layout = laid_out(study.root, study.layout.mesh, mechanics, times)
    points = corners_of(problem, layout, few, uneven)
    jumps, widths = outcome.corners.jumps, np.full(len(outcome.corners.jumps), outcome.corners.jump_width)
    points = points.with_exempt(layout.mesh.points[jumps], outcome.corners.jump_points, widths)
    plan = meshes.first_plan(
        outcome, laid_out(study.root, outcome.plan.base, mechanics, times).mesh, points, mechanics.tolerance
    )
    is_fixed = study.request.settings.mesh_size is not None
    cheap = len(times) * len(outcome.field.circle) * plan.unknowns < CHEAP_VALUES
    some = times if cheap or is_fixed else np.union1d(few, times[:2])
    is_rough = len(outcome.field.circle) > FEW_ROWS and not is_fixed and mechanics.tolerance < LOOSE
    skin = max(
        each.young_modulus * abs(float(each.expansion(T=mechanics.free_temperature))) for each in mechanics.materials
    )
    scale, caution, work, misses = (
        mechanics.tolerance * TYPICAL_STRESS * skin * outcome.span + 1e-3,
        1.0,
        0.0,
        [math.inf] * 2,
    )
    for number in range(1, ATTEMPTS + 2):
        begin(f"Stresses, attempt {number}", keeping=number > 1)
        elements, allowed = Elements(Space(root, plan.mesh, plan.orders.fine), mechanics), caution * scale
        loading = Loading(outcome, elements, layout, some, HARMONICS_SHARE * scale * (1 + 9 * is_rough))
        shares = (
            max(SHAPES_SHARE * allowed, min(loading.missed / 3, allowed / 8)),
            math.inf if is_rough else INTERPOLATION_SHARE * allowed,
        )
        made = attempt(elements, plan.orders.coarse, layout, loading, some, shares, outcome.span)
        survey = Survey(made, points, meshes.powers(outcome, plan, points), plan.orders.coarse)
        errors, is_whole = survey.errors(outcome, loading, some), some is times and not is_rough
        if is_rough:  # Only its mesh is judged, in the room that the rest will leave.
            errors = replace(
                errors, basis=0 * errors.basis, harmonics=np.minimum(errors.harmonics, HARMONICS_SHARE * errors.allowed)
            )
        orders = len(np.unique(made.deformation.amplitudes.orders))
        work += orders * len(plan.mesh.cells) * (3 * elements.space.element.size) ** 2
        room = errors.room
        own = float(((errors.mesh + errors.basis) / room).max())
        stalled = own > 0.8 * misses[-2] and points is survey.points
        limit = (
            Limit.UNKNOWNS if own > 1 and (work > MOST_WORK / 2 or len(plan.mesh.cells) > meshes.MOST_CELLS) else None
        )
        rough = errors.basis > 0.25 * room
        can_widen = (
            errors.miss > 1 and loading.missed > HARMONICS_SHARE * errors.allowed[1] < HARMONICS_SHARE * scale / 1.2
        )
        done = (
            (own <= 1 and not can_widen)
            or limit
            or number >= ATTEMPTS
            or (is_fixed and not rough.any())
            or (stalled and number > 5)
        )
        gives_way = can_improve and _inherits_too_much(errors)
        if is_whole:
            worst = survey.places.reshape(-1, 2)[survey.mesh_errors[1].argmax()]
            yield Stressed(times, made.deformation, errors, points, hopes(survey, len(times)), loading, worst, limit)
        if (done or gives_way) and is_whole:
            return
        scale, caution = errors.allowed[1], caution / (4 if rough.any() and scale < 2 * errors.allowed[1] else 1)
        if done or gives_way:
            some, is_rough = times, False
            continue
        misses.append(own)
        is_rough = is_rough and own > (NEARLY if len(loading.circle) <= 3 * orders else NEARLY / 4)
        if not is_fixed and (errors.mesh > 0.75 * room).any():
            excess = survey.mesh_errors / (AIM * room[:, None, None])
            points = meshes.with_stubborn(problem, plan, survey, AIM * excess)
            plan = meshes.finer_plan(outcome, plan, survey, excess, number > 2 or stalled)
