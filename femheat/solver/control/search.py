"""Solve, estimate the error and refine, until the tolerance is met or a limit is reached."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femheat.solver.control.adapt import improved
from femheat.solver.control.estimate import FINE_SHARE, Comparison, rounding_span
from femheat.solver.control.grading import first_plan
from femheat.solver.control.harmonics import Harmonics
from femheat.solver.control.outcome import Errors, Outcome
from femheat.solver.control.plan import Plan
from femheat.solver.control.singular import singular_points
from femheat.solver.control.skin import skins
from femheat.solver.control.smoothing import smoothing_error
from femheat.solver.control.stages import Resolution, solve_field
from femheat.solver.loads.separation import FOREVER
from femheat.solver.loads.study import Study
from femheat.solver.response.waves import Fronts

# Shares of the allowed error. The mesh may use whatever they and the harmonics leave.
BASIS_SHARE, STEP_SHARE = 0.1, 0.15
WAVE_BASIS_SHARE = 0.35  # With fronts the basis is the dearest part.
MESH_AIM = 0.6  # what the first mesh aims at
LATER_AIM = 0.45  # what refinement aims at, so that one more attempt is usually enough
COARSE_STEPS = 3.0  # The coarser mesh takes looser steps, so that the comparison tests those too.
COARSE_BASIS = 2.0  # Only a share of its error reaches the estimate.
MAX_UNKNOWNS = 300_000
MAX_WAVE_UNKNOWNS = 45_000  # Waves need hundreds of basis vectors.
MAX_ATTEMPTS, MAX_WAVE_ATTEMPTS = 12, 4
HOPELESS = 30  # times MAX_UNKNOWNS: a run that would need more stops at a modest size
MODEST_UNKNOWNS = 20_000


class Search:
    """Attempts on ever finer plans. Each is solved on two meshes."""

    def __init__(self, study: Study, tolerance: float, report: Callable[[str], None]) -> None:
        self.study, self.tolerance, self.report, self.settings = study, tolerance, report, study.request.settings
        self.skins, self.step_share = skins(study), STEP_SHARE
        self.span = max([rounding_span(study), *(each.span for each in self.skins)])
        terms, times = [each.term for each in study.loading.surveys], np.minimum(study.schedule.telling, FOREVER)
        self.singular = singular_points(study.layout, terms, times, 0.1 * max(tolerance, 1e-4) * self.span)
        self.harmonics = Harmonics(study, self.skins, tolerance, self.span)
        self.most = min(MAX_UNKNOWNS, MAX_WAVE_UNKNOWNS) if study.dynamics.front_lifetime else MAX_UNKNOWNS
        self.fronts: Fronts | None = None
        self.doubted = any(each.term.doubt for each in study.loading.surveys)
        self.base, self._unfitted = study.layout.mesh, 0.0

    def _first_plan(self) -> Plan:
        study, settings = self.study, self.settings
        out_of_reach = self.harmonics.out_of_reach(self.span) / self.span
        aim = MESH_AIM / FINE_SHARE[settings.order] * max(self.tolerance, min(out_of_reach / 4, 1e-2))
        # The forecast for waves assumes fronts of full height, so a large one is mostly too cautious.
        room = self.most / (3 if self.fronts else 2)
        while True:
            plan = first_plan(study, self.base, self.skins, self.singular, self.fronts, aim, self.span)
            if plan.unknowns <= room or settings.mesh_size is not None or aim > 1:
                return plan
            aim *= 4

    def best(self, fronts: Fronts | None) -> tuple[Outcome, Comparison]:
        """A later call starts from the cells that this one ends with."""
        self.fronts = fronts
        self.plan = self._first_plan()
        attempts: list[tuple[Outcome, Comparison]] = []
        last_error = np.inf
        for attempt in range(1, (MAX_WAVE_ATTEMPTS if fronts else MAX_ATTEMPTS) + 1):
            self.report(
                f"Solving {len(self.harmonics.orders)} harmonics on about {self.plan.unknowns:,} unknowns ({attempt})"
            )
            outcome, comparison = self._attempt()
            self.base = self.plan.base
            if outcome.errors.total <= self.tolerance * outcome.span:
                return outcome, comparison
            attempts = [min([*attempts, (outcome, comparison)], key=lambda each: each[0].miss)]
            if self.doubted or not self._improve(outcome, comparison, stalled=outcome.errors.mesh > 0.7 * last_error):
                break
            last_error = outcome.errors.mesh
        return attempts[0]

    def _attempt(self) -> tuple[Outcome, Comparison]:
        study, plan, allowed = self.study, self.plan, max(self.tolerance, 1e-7) * self.span
        basis_error, step_error = (
            (WAVE_BASIS_SHARE if self.fronts else BASIS_SHARE) * allowed,
            self.step_share * allowed,
        )
        wanted = Resolution(
            self.harmonics.orders, self.harmonics.tail_top, self.fronts, basis_error, step_error, self.span
        )
        spaces = plan.spaces()
        looser = replace(wanted, basis_error=COARSE_BASIS * basis_error, step_error=COARSE_STEPS * step_error)
        coarse = solve_field(study, spaces[0], looser)
        fine = solve_field(study, spaces[1], wanted)
        comparison, course = Comparison(study, self.singular, coarse, fine, study.schedule.telling).completed()
        self._unfitted = smoothing_error(study, self.skins, self.fronts, fine)
        self._unfitted += sum(each.survey.term.timing.error * max(each.span, comparison.span) for each in self.skins)
        self._unfitted += comparison.span * self.doubted
        in_time = self._unfitted + (fine.history.error if fine.history else 0.0)
        errors = Errors(comparison.mesh_error, self.harmonics.error(comparison), fine.basis_error, float(in_time))
        return Outcome(study, plan, self.singular, self.fronts, fine, errors, comparison.span, course), comparison

    def _improve(self, outcome: Outcome, comparison: Comparison, stalled: bool) -> bool:
        """Change what can be changed for the next attempt, and say whether anything was."""
        guess, plan, errors = self.span, self.plan, outcome.errors
        self.span, allowed = outcome.span, self.tolerance * outcome.span
        changed = self.harmonics.improve(comparison, errors.harmonics)
        # No mesh can make up for harmonics that are out of reach, or for a load that cannot be fitted.
        floor = max(self._unfitted, self.harmonics.out_of_reach(self.span) if changed else errors.harmonics)
        target = LATER_AIM * max(allowed, floor)
        if (outcome.field.history or outcome.field.tail) and floor < allowed:  # The other parts take more room.
            target = min(target, 0.4 * allowed)
        if (
            outcome.field.history
            and errors.mesh > max(target, 3 * _local_error(plan, comparison))
            and self.step_share > 1e-2
        ):
            self.step_share, changed = self.step_share / 4, True  # The meshes agree locally, so the steps differ.
        elif self.settings.mesh_size is None:
            self.plan = _finer(plan, comparison, target, stalled, self.most)
        return changed or self.plan is not plan or self.span < guess / (1.2 if outcome.field.history else 2)


def _local_error(plan: Plan, comparison: Comparison) -> float:
    return float(max(comparison.indicators.cells.max(), comparison.indicators.locking[plan.locked].max(initial=0)))


def _finer(plan: Plan, comparison: Comparison, target: float, stalled: bool, most: int) -> Plan:
    """A plan within `most` unknowns that aims at `target`, or near it; the same one if none does."""
    error = comparison.mesh_error
    needed = plan.unknowns * (error / target) ** (2 / (plan.order + 1))
    if error <= target or (needed > HOPELESS * MAX_UNKNOWNS and plan.unknowns > MODEST_UNKNOWNS and stalled):
        return plan
    if not _local_error(plan, comparison):
        return plan
    # Errors add up along the way, so the field's may be above all local ones.
    local = comparison.indicators.scaled(max(1.0, error / _local_error(plan, comparison)))
    while target < error:
        finer = improved(plan, comparison.singular, local.scaled(1 / target), stalled, most // (2 * plan.order**2))
        if finer.unknowns <= most:
            return finer if finer.unknowns > plan.unknowns else plan
        target *= 2
    return plan
