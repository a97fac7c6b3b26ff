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
from femheat.solver.smoothing import choose_fronts, smoothing_error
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
WIDENING, WIDEST_FRONT = 1.5, 0.5  # the second of the section's size
MODE_COUNTS = (12, 30, 75, 190)  # tried in turn when `modes` is not given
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
    def converged(self) -> bool:
        return self.errors.total <= self.allowed


def solve_to_tolerance(study: Study, report: Callable[[str], None]) -> Outcome:
    settings = study.request.settings
    if settings.basis == "ritz":
        return _Search(study, settings.tolerance, report).best()[0]
    return _in_eigenfunctions(*_Search(study, (1 - EIGEN_SHARE) * settings.tolerance, report).best(), report)


class _Search:
    """Attempts on ever finer plans. Each is solved on two meshes."""

    def __init__(self, study: Study, tolerance: float, report: Callable[[str], None]) -> None:
        self.study, self.tolerance, self.report, self.settings = study, tolerance, report, study.request.settings
        self.skins = [skin(study, survey) for survey in study.surveys]
        self.spectrum = Spectrum.of(self.skins)
        self.span = max([rounding_span(study), *(each.span for each in self.skins)])
        terms = [each.term for each in study.surveys]
        self.singular = singular_points(
            study.layout, terms, np.minimum(check_times(study)[0], FOREVER), 0.1 * max(tolerance, 1e-4) * self.span
        )
        self.orders = _orders(study, self.spectrum, self.span, FIRST_HARMONICS)
        self.fronts = choose_fronts(study, self.skins, SMOOTHING_SHARE * tolerance * self.span)
        self.most = MAX_UNKNOWNS if self.fronts is None else min(MAX_UNKNOWNS, MAX_WAVE_UNKNOWNS)
        self.plan = self._first_plan()

    def _first_plan(self) -> Plan:
        study, settings = self.study, self.settings
        out_of_reach = self.spectrum.left_out(_orders(study, self.spectrum, self.span, MOST_HARMONICS)) / self.span
        aim = MESH_AIM / FINE_SHARE[settings.order] * max(self.tolerance, min(out_of_reach / 4, 1e-2))
        while True:
            plan = first_plan(study, self.skins, self.singular, self.fronts, aim, self.span)
            if plan.unknowns <= self.most / 2 or settings.mesh_size is not None or aim > 1:
                return plan
            if not self._widen_fronts():
                aim *= 4

    def _widen_fronts(self) -> bool:
        """Where sharp fronts need too large a mesh, wider ones can still meet the tolerance."""
        if self.fronts is None or self.fronts.width * WIDENING > WIDEST_FRONT * self.study.root.size:
            return False
        self.fronts = replace(self.fronts, cutoff=self.fronts.cutoff / WIDENING)
        return True

    def best(self) -> tuple[Outcome, Comparison]:
        attempts: list[tuple[Outcome, Comparison]] = []
        last_error = np.inf
        for attempt in range(1, MAX_ATTEMPTS + 1):
            self.report(f"Solving {len(self.orders)} harmonics on about {self.plan.unknowns:,} unknowns ({attempt})")
            outcome, comparison = self._attempt()
            if outcome.errors.total <= self.tolerance * outcome.span:
                return outcome, comparison
            attempts = [min([*attempts, (outcome, comparison)], key=lambda each: each[0].errors.total / each[0].span)]
            if not self._improve(outcome, comparison, stalled=outcome.errors.mesh > 0.7 * last_error):
                break
            last_error = outcome.errors.mesh if self.fronts is outcome.fronts else np.inf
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
            # No mesh can make up for harmonics that are out of reach.
            target = MESH_AIM * max(allowed, self._left_out(comparison, self.orders))
            self.plan = _finer(plan, comparison, target, stalled, self.most, whole=self.fronts is not None)
            if self.plan is plan and outcome.errors.mesh > target and self._widen_fronts():
                self.plan = self._first_plan()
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
    for modes in [count] if count else sorted({min(each, most) for each in MODE_COUNTS}):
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


def _finer(plan: Plan, comparison: Comparison, target: float, stalled: bool, most: int, whole: bool) -> Plan:
    """A plan within `most` unknowns that aims at `target`, or unless `whole` near it; the same one if none does."""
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
        target = np.inf if whole else 2 * target
    return plan
