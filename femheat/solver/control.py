"""Solve, estimate the error and refine, until the tolerance is met or a limit is reached."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Indices
from femheat.model.request import MAX_HARMONIC
from femheat.solver.adapt import improved
from femheat.solver.estimate import FINE_SHARE, Comparison, rounding_span
from femheat.solver.field import Field, solve_field
from femheat.solver.grading import first_plan
from femheat.solver.plan import Plan
from femheat.solver.singular import SingularPoints, singular_points
from femheat.solver.skin import Spectrum, skin
from femheat.solver.space import Space
from femheat.solver.study import Study

# How the allowed error is shared out. The mesh may use whatever the other two leave.
HARMONIC_SHARE, BASIS_SHARE = 0.1, 0.1
MESH_AIM = 0.6  # what refinement aims at, so that one more attempt is usually enough
OVERSHOOT = 1.5  # of a harmonic after the start, over its steady amplitude
MAX_UNKNOWNS = 300_000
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

    @property
    def total(self) -> float:
        return self.mesh + self.harmonics + self.basis


@dataclass(frozen=True, eq=False)
class Outcome:
    study: Study
    plan: Plan
    singular: SingularPoints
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
    settings, tolerance = study.request.settings, study.request.settings.tolerance
    skins = [skin(study, survey) for survey in study.surveys]
    spectrum = Spectrum.of(skins)
    span = max([rounding_span(study), *(each.span for each in skins)])
    singular = singular_points(study.layout, [each.term for each in study.surveys], 0.1 * max(tolerance, 1e-4) * span)
    orders = _orders(study, spectrum, span, FIRST_HARMONICS)
    floor = spectrum.left_out(_orders(study, spectrum, span, MOST_HARMONICS)) / span
    aim = MESH_AIM / FINE_SHARE[settings.order] * max(tolerance, min(floor / 4, 1e-2))
    plan = first_plan(study, skins, singular, aim, span)
    while plan.unknowns > MAX_UNKNOWNS / 2 and settings.mesh_size is None and aim < 1:
        plan = first_plan(study, skins, singular, aim := 4 * aim, span)

    outcomes: list[Outcome] = []
    last_mesh_error = np.inf
    for attempt in range(MAX_ATTEMPTS):
        report(f"Solving {len(orders)} harmonics on about {plan.unknowns:,} unknowns (attempt {attempt + 1})")
        allowed = BASIS_SHARE * max(tolerance, 1e-3 * aim, 1e-8) * span
        coarse, fine = (
            solve_field(study, Space(study.root, mesh, settings.order), orders, allowed, span)
            for mesh in (plan.coarse, plan.fine)
        )
        comparison = Comparison(study, singular, coarse, fine)
        guess, span, gain = span, comparison.span, comparison.gain(spectrum.amplitudes)
        aliasing = sum(each.survey.aliasing * max(each.span, span) for each in skins)
        errors = Errors(
            comparison.mesh_error, OVERSHOOT * gain * spectrum.left_out(orders) + aliasing, fine.basis_error
        )
        outcomes.append(outcome := Outcome(study, plan, singular, fine, errors, span))
        outcomes = [min(outcomes, key=lambda each: each.errors.total / each.span), outcome]
        if outcome.converged:
            return outcome

        more = orders
        if errors.harmonics > 2 * HARMONIC_SHARE * outcome.allowed:
            more = np.union1d(orders, _orders(study, spectrum, span / gain, MOST_HARMONICS))
        # No mesh can make up for harmonics that are out of reach.
        target = MESH_AIM * max(outcome.allowed, OVERSHOOT * gain * spectrum.left_out(more) + aliasing)
        stalled = errors.mesh > 0.7 * last_mesh_error
        finer = _finer(plan, comparison, target, stalled) if settings.mesh_size is None else plan
        if finer is plan and len(more) == len(orders) and span > guess / 2:
            break
        plan, orders, last_mesh_error = finer, more, errors.mesh
    return outcomes[0]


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


def _finer(plan: Plan, comparison: Comparison, target: float, stalled: bool) -> Plan:
    """A plan that aims at `target`, or as near it as the limit on size allows; the same one if none helps."""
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
        most = MAX_UNKNOWNS // (2 * plan.order**2)
        finer = improved(plan, comparison.singular, local.scaled(1 / target), stalled, most)
        if finer.unknowns <= MAX_UNKNOWNS:
            return finer if finer.unknowns > plan.unknowns else plan
        target *= 2
    return plan
