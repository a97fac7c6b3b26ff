"""The attempts at a temperature field, for the adaptive loop: what each one solves, and what it is compared with."""

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import cast

import numpy as np

from femheat._budget import begin, foresee
from femheat.meshing.triangles import Triangles
from femheat.solver import adapt
from femheat.solver.adapt import Given, Limit, Resolutions, SelfAdapting
from femheat.solver.estimate.comparison import Comparison, rounding_span
from femheat.solver.estimate.corners import corners
from femheat.solver.estimate.skin import skins
from femheat.solver.estimate.walls import shared_errors
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import FOREVER
from femheat.solver.methods.interface import Method, Solutions, Targets
from femheat.solver.methods.moving_edges import MovingEdges
from femheat.solver.outcome import Errors, Outcome
from femheat.solver.resolution.angle import Angle, first_angle
from femheat.solver.resolution.fronts import smoothing_error
from femheat.solver.resolution.grading import Forecast
from femheat.solver.resolution.mesh import Mesh

TIGHTEST = 1e-8  # of the span: rounding keeps a basis or a step from doing better


@dataclass(eq=False)
class Attempt(adapt.Attempt):
    """`comparison` may be that of an earlier attempt on the same mesh."""

    study: Study
    method: Method
    tolerance: float
    expected_span: float
    resolutions: Resolutions
    solutions: Solutions
    edges: MovingEdges
    comparison: Comparison

    def __post_init__(self) -> None:
        self.span = self.comparison.span
        self.allowed, self.overestimate = self.tolerance * self.span, self.expected_span / self.span
        self.mesh, self.field = cast(Mesh, self.resolutions["mesh"]), self.solutions.fine
        self._edge_allowed = self.allowed if self.mesh.may_split else np.inf

    @property
    def load_error(self) -> float:
        """From fitting the loads in time, and from smoothing what is no wave front. An unresolved one spoils all."""
        found = self.comparison.skins
        error = sum(each.load.term.timing.error * each.most(self.span) for each in found)
        error += self.span * any(each.load.term.unresolved for each in found)
        return error + smoothing_error(self.study, found, self.method.fronts, self.field)

    @property
    def edge_error(self) -> float:
        return self.edges.added_error(self.comparison.mesh_error, self._edge_allowed)

    @cached_property
    def outcome(self) -> Outcome:
        parts, comparison = self.errors, self.comparison
        errors = Errors(
            parts["mesh"] + parts["edges"], parts["harmonics"], parts["basis"], parts["loads"] + parts["steps"]
        )
        field = self.method.readable(self.edges, self._edge_allowed)
        limit = Limit.UNKNOWNS if self.mesh.is_too_coarse(comparison.mesh_error, self.allowed / 2) else None
        found = field, errors, self.span, comparison.course, comparison.worst_place, limit
        return Outcome(self.study, self.mesh, self.method.fronts, *found)


class Heat:
    """It predicts the `first` resolutions from the loads, starting from the cells of `base`.

    A short part of a longer run keeps that run's span as its `least_span`.
    """

    def __init__(
        self, study: Study, method: Method, tolerance: float, base: Triangles, least_span: float = 0.0
    ) -> None:
        self._study, self._method, self._tolerance, self._least_span = study, method, tolerance, least_span
        self._skins, times = skins(study), np.minimum(study.schedule.check_times, FOREVER)
        spans = [np.ptp(study.preview.bounds)] if study.preview else [each.span for each in self._skins]
        self._span = float(max(rounding_span(study), least_span, *spans))
        self._corners = corners(study.loading, study.medium, times, 0.1 * max(tolerance, 1e-4) * self._span)
        angle = first_angle(study, self._skins, tolerance, self._span)
        # The base must have this study's breaks. One that is refined for edge functions has more cells than are needed.
        fits = np.array_equal(base.points[: len(study.layout.mesh.points)], study.layout.mesh.points)
        self.mesh = self._forecast(angle).mesh(base if fits and not angle.tests_mesh else study.layout.mesh)
        self.first: Resolutions = {
            "loads": Given(attrgetter("load_error")),
            "edges": Given(attrgetter("edge_error")),
            "steps": SelfAdapting(attrgetter("field.history.error"), method.shares["steps"]),
            "basis": SelfAdapting(attrgetter("field.basis_error"), method.shares["basis"]),
            "harmonics": angle,
            "mesh": self.mesh,
        }
        self._last: Attempt | None = None
        self._count = 0

    def preview(self) -> Field:
        """That of the first attempt, with no estimate."""
        return self._method.preview(self.mesh.plan.nesting.fine, self._announced(self.first))

    def solve(self, resolutions: Resolutions) -> Attempt:
        study, last = self._study, self._last
        resolutions = self._consistent(resolutions, last) if last else resolutions
        angle, mesh = cast(Angle, resolutions["harmonics"]), cast(Mesh, resolutions["mesh"])
        nesting = mesh.plan.nesting
        solutions = self._method.solve(nesting, self._announced(resolutions), last.solutions if last else None)
        edges = MovingEdges(study, solutions.fine)
        if last and last.mesh is mesh and angle.tests_mesh:
            comparison = last.comparison
        else:
            shared = shared_errors(study.loading, nesting, self._corners, [] if self._method.fronts else angle.skins)
            times = solutions.fine.check_times(study.schedule.check_times)
            compared = nesting, solutions.coarse(), solutions.fine, times[study.timescales.resolves(times)]
            comparison = Comparison(
                study, self._corners, *compared, self._skins, shared, self._least_span, edges.excluded
            ).completed()
        self._last = Attempt(
            study, self._method, self._tolerance, self._span, resolutions, solutions, edges, comparison
        )
        self._span = self._last.span
        return self._last

    def _consistent(self, resolutions: Resolutions, last: Attempt) -> Resolutions:
        """The mesh and the harmonics are refined apart, and each may call for a change in the other."""
        angle, mesh = cast(Angle, resolutions["harmonics"]), cast(Mesh, resolutions["mesh"])
        if mesh is last.mesh or self._count >= self._method.most_attempts - 1:
            angle = angle.in_full
        if angle.swing != cast(Angle, last.resolutions["harmonics"]).swing:
            mesh = self._forecast(angle).mesh(self._study.layout.mesh)
        elif mesh is not last.mesh and last.overestimate > 3:  # The first forecast aimed at too wide a span.
            mesh = max(mesh, self._forecast(angle).mesh(mesh.plan.base), key=lambda each: len(each.plan.contours))
        return {**resolutions, "harmonics": angle, "mesh": mesh}

    def _forecast(self, angle: Angle) -> Forecast:
        return Forecast(self._study, self._method, angle, self._corners, self._tolerance, self._span)

    def _announced(self, resolutions: Resolutions) -> Targets:
        circle, plan = cast(Angle, resolutions["harmonics"]).circle, cast(Mesh, resolutions["mesh"]).plan
        self._count += 1
        begin(f"Attempt {self._count}, {len(circle)} harmonics on about {plan.unknowns:,} unknowns")
        foresee("matrices", 8 * 5 * plan.unknowns * (plan.orders.fine + 3) ** 2)  # five arrays of the cells' blocks
        allowed = max(self._tolerance, TIGHTEST) * self._span
        basis, steps = (cast(SelfAdapting, resolutions[name]).share * allowed for name in ("basis", "steps"))
        return Targets(circle, basis, steps, self._span)
