"""Solve, estimate the error and refine, until the tolerance is met or a limit is reached."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Indices
from femheat.errors import InputError
from femheat.model.request import MAX_HARMONIC
from femheat.solver.adapt import improved
from femheat.solver.estimate import FINE_SHARE, Comparison, rounding_span
from femheat.solver.field import Field, solve_field, solve_in_modes
from femheat.solver.grading import first_plan
from femheat.solver.plan import Plan
from femheat.solver.schedule import check_times
from femheat.solver.separation import FOREVER
from femheat.solver.singular import SingularPoints, singular_points
from femheat.solver.skin import Spectrum, skin
from femheat.solver.smoothing import ladder, smoothing_error, wanted_fronts
from femheat.solver.space import Space
from femheat.solver.study import Study
from femheat.solver.waves import Fronts

# How the allowed error is shared out. The mesh may use whatever the others leave.
HARMONIC_SHARE, BASIS_SHARE, SMOOTHING_SHARE = 0.1, 0.1, 0.1
WAVE_BASIS_SHARE = 0.35  # With fronts the basis is the dearest part.
EIGEN_SHARE = 0.25  # kept back for basis = "eigen"
MESH_AIM = 0.6  # what refinement aims at, so that one more attempt is usually enough
OVERSHOOT = 1.5  # of a harmonic after the start, over its steady amplitude
MAX_UNKNOWNS = 300_000
MAX_WAVE_UNKNOWNS = 45_000  # Waves need hundreds of basis vectors.
WAVE_WORK = 5e9  # some ten seconds
WORK_GROWTH = (3.0, 12.0)  # the least and most expected from one rung of filters to the next
MODE_COUNTS = (12, 30, 75, 190)  # tried in turn when `modes` is not given
MODE_WORK = 5e8  # unknowns times harmonics times modes squared, up to which they are tried
MAX_MODE_VALUES = 100_000_000
MAX_ATTEMPTS = 12
FIRST_HARMONICS = 256  # at most, until a first solution has shown the span
MOST_HARMONICS = 2048
HOPELESS = 30  # times MAX_UNKNOWNS: a run that would need more stops at a modest size
MODEST_UNKNOWNS = 20_000


@dataclass(frozen=True)
class Errors:
    """Estimates in kelvin."""

    mesh: float
    harmonics: float
    basis: float
    time: float  # from fitting loads that vary in time, and from smoothing what is not a wave front

    @property
    def total(self) -> float:
        return self.mesh + self.harmonics + self.basis + self.time


@dataclass(frozen=True, eq=False)
class Outcome:
    study: Study
    plan: Plan
    singular: SingularPoints
    fronts: Fronts | None
    field: Field
    errors: Errors
    span: float

    @property
    def allowed(self) -> float:
        return self.study.request.settings.tolerance * self.span

    @property
    def miss(self) -> float:
        return self.errors.total / self.allowed

    @property
    def converged(self) -> bool:
        return self.errors.total <= self.allowed


def solve_to_tolerance(study: Study, report: Callable[[str], None]) -> Outcome:
    settings = study.request.settings
    search = _Search(study, settings.tolerance * (1 - EIGEN_SHARE * (settings.basis == "eigen")), report)
    outcome, comparison = _sharpest(search) if study.front_lifetime else search.best(None)
    return outcome if settings.basis == "ritz" else _in_eigenfunctions(outcome, comparison, report)


def _sharpest(search: "_Search") -> tuple[Outcome, Comparison]:
    """Sharpen the fronts for as long as that is affordable.

    Plane fronts are cheap, but the cost of curved ones grows like the sixth power of their sharpness,
    and only trying tells which kind a problem has.
    """
    allowed, wanted = SMOOTHING_SHARE * search.tolerance * search.span, wanted_fronts(search.study)
    kept, last_work = None, 0.0
    for fronts in ladder(search.study, search.skins, allowed):
        outcome, comparison = search.best(fronts)
        blurred = not outcome.converged and outcome.errors.time > outcome.errors.total / 2
        if kept is None or outcome.converged or outcome.miss < kept[0].miss:
            kept = outcome, comparison
        work = _work(outcome.field)
        growth = np.clip(work / last_work, *WORK_GROWTH) if last_work else WORK_GROWTH[1]
        enough = fronts.cutoff > 0.99 * wanted.cutoff or not outcome.converged
        if work * growth > WAVE_WORK * (4 if blurred else 1) or (enough and not blurred):
            break
        last_work = work
    assert kept is not None
    return kept


def _work(field: Field) -> float:
    """Roughly in proportion to the time that a field with fronts takes. A film makes its eigenproblems dense."""
    sizes = np.array([part.shapes.shape[1] for part in field.parts], dtype=float)
    return float(field.space.size * (sizes**2 + 100 * sizes).sum() + 100 * field.system.h.any() * (sizes**3).sum())


class _Search:
    """Attempts on ever finer plans. Each is solved on two meshes."""

    def __init__(self, study: Study, tolerance: float, report: Callable[[str], None]) -> None:
        self.study, self.tolerance, self.report, self.settings = study, tolerance, report, study.request.settings
        self.skins = [skin(study, survey) for survey in study.surveys]
        self.spectrum = Spectrum.of(self.skins)
        self.span = max([rounding_span(study), *(each.span for each in self.skins)])
        terms, times = [each.term for each in study.surveys], np.minimum(check_times(study)[0], FOREVER)
        self.singular = singular_points(study.layout, terms, times, 0.1 * max(tolerance, 1e-4) * self.span)
        self.orders = _orders(study, self.spectrum, self.span, FIRST_HARMONICS)
        self.most = min(MAX_UNKNOWNS, MAX_WAVE_UNKNOWNS) if study.front_lifetime else MAX_UNKNOWNS
        self.fronts: Fronts | None = None
        self.base = study.layout.mesh

    def _first_plan(self) -> Plan:
        study, settings = self.study, self.settings
        out_of_reach = self.spectrum.left_out(_orders(study, self.spectrum, self.span, MOST_HARMONICS)) / self.span
        aim = MESH_AIM / FINE_SHARE[settings.order] * max(self.tolerance, min(out_of_reach / 4, 1e-2))
        while True:
            plan = first_plan(study, self.base, self.skins, self.singular, self.fronts, aim, self.span)
            if plan.unknowns <= self.most / 2 or settings.mesh_size is not None or aim > 1:
                return plan
            aim *= 4

    def best(self, fronts: Fronts | None) -> tuple[Outcome, Comparison]:
        """A later call starts from the cells that this one ends with."""
        self.fronts = fronts
        self.plan = self._first_plan()
        attempts: list[tuple[Outcome, Comparison]] = []
        last_error = np.inf
        for attempt in range(1, MAX_ATTEMPTS + 1):
            self.report(f"Solving {len(self.orders)} harmonics on about {self.plan.unknowns:,} unknowns ({attempt})")
            outcome, comparison = self._attempt()
            self.base = self.plan.base
            if outcome.errors.total <= self.tolerance * outcome.span:
                return outcome, comparison
            attempts = [min([*attempts, (outcome, comparison)], key=lambda each: each[0].miss)]
            if not self._improve(outcome, comparison, stalled=outcome.errors.mesh > 0.7 * last_error):
                break
            last_error = outcome.errors.mesh
        return attempts[0]

    def _attempt(self) -> tuple[Outcome, Comparison]:
        study, plan = self.study, self.plan
        allowed = (WAVE_BASIS_SHARE if self.fronts else BASIS_SHARE) * max(self.tolerance, 1e-7) * self.span
        coarse, fine = (
            solve_field(study, Space(study.root, mesh, plan.order), self.orders, self.fronts, allowed, self.span)
            for mesh in (plan.coarse, plan.fine)
        )
        comparison = Comparison(study, self.singular, coarse, fine)
        smoothing = smoothing_error(study, self.skins, self.fronts, fine)
        fitting = sum(each.survey.term.timing.error * max(each.span, comparison.span) for each in self.skins)
        errors = Errors(
            comparison.mesh_error, self._left_out(comparison, self.orders), fine.basis_error, smoothing + fitting
        )
        return Outcome(study, plan, self.singular, self.fronts, fine, errors, comparison.span), comparison

    def _left_out(self, comparison: Comparison, orders: Indices) -> float:
        aliasing = sum(each.survey.aliasing * max(each.span, comparison.span) for each in self.skins)
        return OVERSHOOT * comparison.gain(self.spectrum.amplitudes) * self.spectrum.left_out(orders) + aliasing

    def _improve(self, outcome: Outcome, comparison: Comparison, stalled: bool) -> bool:
        """Change what can be changed for the next attempt, and say whether anything was."""
        guess, orders, plan = self.span, self.orders, self.plan
        self.span, allowed = outcome.span, self.tolerance * outcome.span
        if outcome.errors.harmonics > 2 * HARMONIC_SHARE * allowed:
            span = self.span / comparison.gain(self.spectrum.amplitudes)
            self.orders = np.union1d(orders, _orders(self.study, self.spectrum, span, MOST_HARMONICS))
        if self.settings.mesh_size is None:
            # No mesh can make up for harmonics that are out of reach, or for a load that cannot be fitted.
            target = MESH_AIM * max(allowed, self._left_out(comparison, self.orders), outcome.errors.time)
            self.plan = _finer(plan, comparison, target, stalled, self.most)
        return self.plan is not plan or len(self.orders) > len(orders) or self.span < guess / 2


def _in_eigenfunctions(outcome: Outcome, comparison: Comparison, report: Callable[[str], None]) -> Outcome:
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
        report(f"Finding {modes} eigenfunctions of each of {len(ritz.orders)} harmonics")
        field = solve_in_modes(study, ritz.system, ritz.orders, outcome.fronts, modes)
        errors = replace(outcome.errors, basis=ritz.basis_error + comparison.distance_to(field))
        result = replace(outcome, field=field, errors=errors)
        if result.converged or errors.basis < outcome.errors.total / 2:
            break
    return result


def _orders(study: Study, spectrum: Spectrum, span: float, highest: int) -> Indices:
    settings = study.request.settings
    if settings.harmonics is not None:
        return spectrum.orders(1e-12 * span, settings.harmonics)
    allowed = HARMONIC_SHARE * settings.tolerance * span / OVERSHOOT
    # A lone high harmonic is cheap. It is their number that is limited.
    orders = spectrum.orders(allowed, MAX_HARMONIC)
    if len(orders) <= highest:
        return orders
    # Where even the most harmonics leave too much out, many would be slow and no more honest than a few.
    hopeless = spectrum.left_out(orders[:MOST_HARMONICS]) * OVERSHOOT > settings.tolerance * span
    return orders[: (FIRST_HARMONICS if hopeless else highest) + 1]


def _finer(plan: Plan, comparison: Comparison, target: float, stalled: bool, most: int) -> Plan:
    """A plan within `most` unknowns that aims at `target`, or near it; the same one if none does."""
    error = comparison.mesh_error
    needed = plan.unknowns * (error / target) ** (2 / (plan.order + 1))
    if error <= target or (needed > HOPELESS * MAX_UNKNOWNS and plan.unknowns > MODEST_UNKNOWNS and stalled):
        return plan
    local = comparison.indicators()
    if not local.cells.any():
        return plan
    # Errors add up along the way, so the field's may be above all local ones.
    local = local.scaled(max(1.0, error / max(local.cells.max(), local.locking[plan.lying].max(initial=0))))
    while target < error:
        finer = improved(plan, comparison.singular, local.scaled(1 / target), stalled, most // (2 * plan.order**2))
        if finer.unknowns <= most:
            return finer if finer.unknowns > plan.unknowns else plan
        target *= 2
    return plan
