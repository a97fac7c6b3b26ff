"""What each attempt should resolve, how well it did, and what the next one changes."""

from dataclasses import replace

import numpy as np

from femheat._arrays import Floats
from femheat._budget import begin, foresee
from femheat.meshing.refine import SMALLEST
from femheat.meshing.triangles import Triangles
from femheat.model.request import MAX_ORDER
from femheat.solver.estimate.comparison import Comparison, rounding_span
from femheat.solver.estimate.convergence import least_share
from femheat.solver.estimate.corners import corners
from femheat.solver.estimate.skin import skins
from femheat.solver.estimate.walls import shared_errors
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import FOREVER
from femheat.solver.methods.moving_edges import (
    EDGE_SHARE,
    STEPPED_SHARE,
    Shadows,
    edge_error,
    errors_per_metre,
    for_stepping,
    has_moving_edge,
)
from femheat.solver.methods.nodal import for_reading
from femheat.solver.methods.responses import Resolution
from femheat.solver.outcome import Errors, Limit, Outcome
from femheat.solver.resolution.angle import Harmonics
from femheat.solver.resolution.fronts import smoothing_error
from femheat.solver.resolution.grading import first_plan, for_curves
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.resolution.refinement import improved
from femheat.solver.response.waves import Fronts
from femheat.solver.space.nesting import Nesting

# Shares of the allowed error. The mesh may use whatever they and the harmonics leave.
BASIS_SHARE, STEP_SHARE = 0.2, 0.15
MOVING_STEP_SHARE, MOVING_AIM = 0.25, 3.0  # The forecast for a load that moves takes it to be everywhere at once.
WAVE_BASIS_SHARE = 0.35  # With fronts the basis is the dearest part.
MESH_AIM, WARY_AIM = 0.18, 0.11  # for the first mesh; the second where corners or edges make the forecast poor
# On those, as far as that is cheap: the forecast knows only one diffusivity, and a second attempt is dear.
NONLINEAR_AIMS, CHEAP_UNKNOWNS = (0.15, 0.4), 2000
LATER_AIM = 0.45  # what refinement aims at, so that one more attempt is usually enough; less beside new harmonics
DEFERRED_SHARE = 0.55  # the most that the mesh may take, while most harmonics are still to come
LOOSER = 3.0  # on the errors of the basis and the steps then, which the two fields share
RELEASED_SHARE = 0.8  # what the rest would take, unless it is told to take less
WAVE_ORDER = 5  # at most: fronts need thin cells whatever the order, and a high one is wasted along them
EDGE_ORDER = 5  # likewise for an edge that travels
MAX_UNKNOWNS = 300_000  # at order 4 and below; above, fewer in proportion
MAX_WAVE_UNKNOWNS = 45_000  # Waves need hundreds of basis vectors.
MAX_ATTEMPTS, MAX_WAVE_ATTEMPTS = 12, 4
MATRICES = 5  # arrays of the size of the cells' blocks that are held at once, beside the factors
NEAR_MISS, CAUTION = 1.6, 0.45  # times the allowed error; and on every share, after such a miss
HOPELESS = 30  # times the most unknowns: a run that would need more stops at a modest size
MODEST_UNKNOWNS = 20_000


def most_unknowns(orders: Orders, fronts: Fronts | None) -> int:
    return min(MAX_UNKNOWNS * 4 // max(orders.fine, 4), MAX_WAVE_UNKNOWNS if fronts else MAX_UNKNOWNS)


class Search:
    """Attempts on ever finer plans."""

    def __init__(self, study: Study, tolerance: float, whole: Outcome | None = None) -> None:
        """A short part of a `whole` run starts from its cells, and keeps its span."""
        self.study, self.tolerance, self.settings = study, tolerance, study.request.settings
        self.skins, self.step_share = (
            skins(study),
            MOVING_STEP_SHARE if study.loading.moves or study.medium.varying else STEP_SHARE,
        )
        self._least_span = whole.span if whole else 0.0
        self.span = max([rounding_span(study), self._least_span, *(each.span for each in self.skins)])
        if study.preview:
            self.span = max(rounding_span(study), self._least_span, float(np.ptp(study.preview.bounds)))
        terms, times = [each.term for each in study.loading.loads], np.minimum(study.schedule.check_times, FOREVER)
        self.corners = corners(study.loading, study.medium, times, 0.1 * max(tolerance, 1e-4) * self.span)
        self.harmonics = Harmonics(study, self.skins, tolerance, self.span)
        self.doubted = any(term.unresolved for term in terms)
        self.fronts: Fronts | None = None
        self.so_far: tuple[Outcome, Comparison] | None = None  # the best of all starts
        self._caution = 1.0  # on every share
        self._most_order = EDGE_ORDER if any(has_moving_edge(study, each) for each in terms) else MAX_ORDER
        alike = whole is not None and np.array_equal(whole.plan.layout.mesh.points, study.layout.mesh.points)
        self.base = whole.plan.base if whole and alike and not self.harmonics.stand_in else study.layout.mesh
        self._unfitted = 0.0

    def learn(self, plan: Plan, field: Field) -> None:
        """Take the span, and what the walls need, from a rough field on that plan."""
        study, times = self.study, field.cheap_times(self.study.schedule.check_times)
        nodes = np.union1d(field.sample_nodes, field.space.facet_dofs(field.space.mesh.facets))
        ends = [end(each) for each in field.values_on(nodes, times) for end in (np.min, np.max)]
        self.span = max(float(np.ptp([*ends, *study.initial_range])), rounding_span(study), self._least_span)
        self.harmonics = Harmonics(study, self.skins, self.tolerance, self.span)
        if self.settings.mesh_size is None:
            self.base = self._for_stepping(plan, field, errors_per_metre(study, field))

    def _for_stepping(self, plan: Plan, field: Field, per_metre: Floats) -> Triangles:
        most = int(most_unknowns(plan.orders, None) / plan.unknowns_per_cell / 8)
        return for_stepping(plan, field, per_metre, self.tolerance * self.span, most) if per_metre.any() else plan.base

    def start(self, fronts: Fronts | None, attempts: int = MAX_ATTEMPTS) -> "Search":
        """A later start is from the cells that this one ends with."""
        self.fronts, self._attempts, self._last_error = fronts, 0, np.inf
        self._most_attempts = MAX_WAVE_ATTEMPTS if fronts else attempts
        self.best: tuple[Outcome, Comparison] | None = None
        self._limit: Limit | None = None
        self.tested = False
        self.plan = self._first_plan()
        return self

    def resolution(self) -> Resolution:
        """For the next attempt."""
        circle, allowed = self.harmonics.circle, self._caution * max(self.tolerance, 1e-8) * self.span
        allowed *= LOOSER if self.harmonics.deferred else 1.0
        self._attempts, self.base = self._attempts + 1, self.plan.base
        self._announce(len(circle))
        share = WAVE_BASIS_SHARE if self.fronts or self.study.medium.varying else BASIS_SHARE
        return Resolution(
            circle, self.harmonics.rougher, self.fronts, share * allowed, self.step_share * allowed, self.span
        )

    def _announce(self, harmonics: int) -> None:
        heading = f"Attempt {self._attempts}, {harmonics} harmonics on about {self.plan.unknowns:,} unknowns"
        if self.so_far:
            heading += f", error so far {self.so_far[0].errors.total:.2g} K of {self.so_far[0].allowed:.2g} K allowed"
        begin(heading, bool(self.so_far))
        foresee("matrices", 8 * MATRICES * self.plan.unknowns * (self.plan.orders.fine + 3) ** 2)

    def judged(
        self, nesting: Nesting, fine: Field, coarse: Field | None, rough: Field | None
    ) -> tuple[Outcome, Comparison]:
        """It becomes the `best` if it is. There is no `coarse` field if the mesh is `tested` already."""
        study = self.study
        if coarse is not None:
            self._last = self._compared(nesting, fine, coarse)
        comparison, course = self._last
        self._unfitted = smoothing_error(study, self.skins, self.fronts, fine) + comparison.span * self.doubted
        self._unfitted += sum(each.load.term.timing.error * each.most(comparison.span) for each in self.skins)
        in_time = self._unfitted + (fine.history.error if fine.history else 0.0)
        errors = Errors(
            self._mesh_error(comparison), self.harmonics.error(comparison, fine, rough), fine.basis_error, in_time
        )
        at_edges = EDGE_SHARE * self.tolerance * comparison.span if self.settings.mesh_size is None else np.inf
        read = for_reading(study, fine, self._per_metre, at_edges) if study.loading.travels else fine
        outcome = Outcome(
            study, self.plan, self.corners, self.fronts, read, errors, comparison.span, course, comparison.worst_place
        )
        if self.best is None or outcome.miss < self.best[0].miss:
            self.best = outcome, comparison
        if self.so_far is None or outcome.miss < self.so_far[0].miss:
            self.so_far = outcome, comparison
        return outcome, comparison

    def _compared(self, nesting: Nesting, fine: Field, coarse: Field) -> tuple[Comparison, tuple[Floats, Floats]]:
        study = self.study
        shared = shared_errors(study.loading, nesting, self.corners, [] if self.fronts else self.harmonics.skins)
        times = fine.cheap_times(study.schedule.check_times)
        times = times if fine.is_reduced else times[study.timescales.resolves(times)]
        self._per_metre = errors_per_metre(study, fine)
        hidden = Shadows(study, fine, self._per_metre) if self._per_metre.any() else None
        return Comparison(
            study, self.corners, nesting, coarse, fine, times, self.skins, shared, self._least_span, hidden
        ).completed()

    def _mesh_error(self, comparison: Comparison) -> float:
        """Where edges pass it is that of the field as it is read, unless the cells are too long to step with."""
        mesh, allowed = comparison.fine.space.mesh, self.tolerance * comparison.span
        stepped = (self._per_metre[mesh.facets.cell] * mesh.edge_lengths[mesh.facets.cell, mesh.facets.edge]).max()
        refined = self.settings.mesh_size is None and stepped < 2 * STEPPED_SHARE * allowed
        return edge_error(comparison.mesh_error, min(stepped, EDGE_SHARE * allowed) if refined else stepped)

    def result(self) -> tuple[Outcome, Comparison]:
        """The best attempt since the start."""
        assert self.best is not None
        return replace(self.best[0], limit=self._limit), self.best[1]

    def is_met(self, outcome: Outcome) -> bool:
        return outcome.errors.total <= self.tolerance * outcome.span

    def _first_plan(self) -> Plan:
        study, settings, cells = self.study, self.settings, len(self.study.layout.mesh.cells)
        if settings.mesh_size is not None:
            cells = max(cells, int(2.3 * self.base.areas.sum() / settings.mesh_size**2))
        # Harmonics swing along a curved edge, which asks for the order of a tolerance ten times as tight.
        tolerance = max(self.tolerance, settings.tolerance) / (10 if study.loading.curved else 1)
        orders = Orders.chosen(
            replace(settings, tolerance=max(tolerance, 1e-12)), cells, WAVE_ORDER if self.fronts else self._most_order
        )
        out_of_reach = self.harmonics.out_of_reach(self.span) / self.span
        wary = not self.fronts and (self.corners.awkward.any() or any(each.jump for each in study.loading.loads))
        aim = (
            (WARY_AIM if wary else MESH_AIM)
            * (MOVING_AIM if study.loading.moves and not (self.fronts or study.loading.travels) else 1.0)
            / least_share(orders.coarse, orders.fine)
            * max(self.tolerance, min(out_of_reach / 4, 1e-2))
        )
        # The forecast for waves assumes fronts of full height, so a large one is mostly too cautious.
        room = most_unknowns(orders, self.fronts) / (3 if self.fronts else 2)
        base = (
            self.base
            if settings.mesh_size
            else for_curves(study, self.base, int(self.harmonics.orders[-1]), orders.fine)
        )
        if study.medium.varying and study.preview:
            for caution in NONLINEAR_AIMS:
                plan = first_plan(
                    study, base, orders, self.harmonics.skins, self.corners, None, caution * aim, self.span
                )
                if plan.unknowns <= CHEAP_UNKNOWNS:
                    return plan
        while True:
            plan = first_plan(study, base, orders, self.harmonics.skins, self.corners, self.fronts, aim, self.span)
            if plan.unknowns <= room or settings.mesh_size is not None or aim > 1:
                return plan
            aim *= 4

    def improve(self, outcome: Outcome, comparison: Comparison) -> bool:
        """Change what can be changed for the next attempt, and say whether anything was."""
        if self.doubted or self._attempts == self._most_attempts:
            return False
        if self.study.medium.varying and outcome.errors.basis > max(
            self.tolerance * outcome.span, outcome.errors.total / 3
        ):
            return False  # More cells or harmonics would only give the fronts more shapes.
        plan = self.plan
        if not self._changed(outcome, comparison):
            if self._caution <= CAUTION or outcome.errors.total > NEAR_MISS * self.tolerance * outcome.span:
                return False
            self._caution = CAUTION  # Each part is within its share, or nearly, and together they are not.
            self._changed(outcome, comparison)
        self.tested = self.harmonics.stand_in and self.plan is plan and self.step_share >= STEP_SHARE
        return True

    def _changed(self, outcome: Outcome, comparison: Comparison) -> bool:
        guess, plan, errors = self.span, self.plan, outcome.errors
        stalled, self._last_error = errors.mesh > 0.7 * self._last_error, errors.mesh
        self.span, allowed = outcome.span, self.tolerance * outcome.span
        if self.harmonics.deferred:
            if errors.mesh > DEFERRED_SHARE * allowed and self._attempts < self._most_attempts - 2:
                self.plan = self._finer(comparison, comparison.local_errors, LATER_AIM / 1.3 * allowed, stalled)
            if self.plan is plan:
                self._caution = float(np.clip((1 - errors.mesh / allowed) / RELEASED_SHARE, 0.55, 1.0))
                self.harmonics.release(self._caution * self.span)
            return True
        changed = self.harmonics.improve(comparison, errors.harmonics / self._caution)
        if changed and self.harmonics.stand_in and errors.mesh <= DEFERRED_SHARE * allowed:
            return True
        if changed and self.study.loading.curved:  # The mesh must follow the harmonics along the edges.
            self.base = self.study.layout.mesh
            self.plan = self._first_plan()
            return True
        # No mesh can make up for harmonics that are out of reach, or for a load that cannot be fitted.
        floor = max(self._unfitted, self.harmonics.out_of_reach(self.span) if changed else errors.harmonics)
        target, local = self._caution * LATER_AIM / (1 + changed / 2) * max(allowed, floor), comparison.local_errors
        study_feeds_back = self.study.loading.feeds_back and outcome.field.is_reduced
        own_steps = study_feeds_back
        if self.settings.mesh_size is None and errors.mesh > max(allowed, 2 * comparison.mesh_error):
            base = self._for_stepping(plan, comparison.fine, self._per_metre)
            self.plan = replace(plan, base=base) if len(base.cells) > len(plan.base.cells) else plan
        elif own_steps and errors.mesh > max(target, 4 * local.max()) and self.step_share > 1e-2:
            self.step_share, changed = self.step_share / 4, True  # The fields agree locally, so the steps differ.
        elif errors.mesh > target:
            self.plan = self._finer(comparison, local, target, stalled)
            self.base = self.plan.base
            if self.span < guess / 3 and len((predicted := self._first_plan()).contours) > len(self.plan.contours):
                self.plan = predicted  # The first forecast aimed at too wide a span.
        return changed or self.plan is not plan or self.span < guess / (1.2 if outcome.field.history else 2)

    def _finer(self, comparison: Comparison, local: np.ndarray, target: float, stalled: bool) -> Plan:
        """A plan within the limit on unknowns that aims at `target`, or near it; the same one if none does."""
        plan, error, order = self.plan, comparison.mesh_error, self.plan.orders.fine
        if self.settings.order is None and order < (WAVE_ORDER if self.fronts else self._most_order):
            higher = replace(plan, orders=Orders.of(order + 1))
            wanted = (
                self.settings.mesh_size is not None
                or order < Orders.chosen(self.settings, 0, self._most_order).fine - 2
            )
            if wanted and not plan.orders.quartered and higher.unknowns <= most_unknowns(higher.orders, self.fronts):
                return higher
        most = most_unknowns(plan.orders, self.fronts)
        needed = plan.unknowns * (error / target) ** (2 / (plan.orders.coarse + 1))
        hopeless = needed > HOPELESS * most and plan.unknowns > MODEST_UNKNOWNS and stalled
        smallest = plan.mesh.diameters[comparison.cell_errors.argmax()] < 2 * SMALLEST * np.abs(plan.mesh.points).max()
        self._limit = Limit.UNKNOWNS if hopeless else None
        if self.settings.mesh_size is not None or hopeless or (smallest and stalled) or not local.any():
            return plan
        # Errors add up along the way, so the field's may be above all local ones. If mending those did not help,
        # the cells are too stiff, and their differences show where.
        local = np.maximum(local * max(1.0, error / local.max()), comparison.cell_errors * stalled)
        while target < error:
            both_ways, cells = stalled or self._attempts > 1, int(most / plan.unknowns_per_cell)
            finer = improved(
                plan, self.corners.nodes, self.corners.jumps, comparison.convergence, local / target, both_ways, cells
            )
            if finer.unknowns <= most:
                if finer.unknowns > plan.unknowns or stalled:
                    return finer if finer.unknowns > plan.unknowns else plan
                stalled = True
            else:
                target, self._limit = 2 * target, Limit.UNKNOWNS
        return plan
