"""The attempts at the stresses, for the adaptive loop, and the resolutions that only they have."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import cast

import numpy as np

from femheat._arrays import Floats, evenly_chosen
from femheat._budget import begin
from femheat.model.statement import Mechanics
from femheat.solver import adapt
from femheat.solver.adapt import SLACK, Given, Limit, Resolutions, SelfAdapting
from femheat.solver.error_budget import STRESS
from femheat.solver.outcome import Outcome
from femheat.solver.resolution.plan import Plan
from femheat.solver.space.space import Space
from femheat.stress import meshes
from femheat.stress.elements import Elements
from femheat.stress.estimate import Errors, Estimate
from femheat.stress.loading import SAMPLE_TIMES, Loading
from femheat.stress.peaks import candidates
from femheat.stress.singular import Points, corners_of
from femheat.stress.stressed import SHAPES_SHARE, Stressed
from femheat.stress.supports import laid_out
from femheat.stress.two_orders import in_two_orders

TYPICAL_STRESS = 0.3  # of that which the temperature's span gives a skin: the first guess
INTERPOLATION_SHARE = 0.6  # of the allowed error, for interpolating between orders. The response damps it.
MOST_REFINEMENTS = 8  # of one mesh: each takes off a good part of the error, or else shows a singular point
MOST_WORK = 1e9  # entries of cells' matrices, over all attempts: about a minute
CHEAP_VALUES = 1e7  # times × functions of angle × unknowns, up to which the mesh is settled on all the times at once


@dataclass(eq=False)
class Attempt(adapt.Attempt):
    """`parts` are its errors by their causes. `work` is that of all attempts so far."""

    resolutions: Resolutions
    times: Floats
    loading: Loading
    estimate: Estimate
    parts: Errors
    work: float
    overestimate: float

    def __post_init__(self) -> None:
        self.allowed, self.mesh = self.parts.allowed, cast(Mesh, self.resolutions["mesh"])
        self.is_whole = cast(Stage, self.resolutions["stage"]).is_whole
        self.is_dear = self.work > MOST_WORK or len(self.mesh.plan.mesh.cells) > meshes.MOST_CELLS

    @cached_property
    def stressed(self) -> Stressed:
        estimate, limit = self.estimate, Limit.UNKNOWNS if self.is_dear and self.parts.miss > 1 else None
        solved, worst = estimate.solved, estimate.places.reshape(-1, 2)[estimate.mesh_errors[1].argmax()]
        likely = candidates(estimate, len(self.times))
        return Stressed(
            self.times,
            solved.deformation,
            self.parts,
            self.mesh.points,
            likely,
            self.loading,
            solved.missed,
            worst,
            limit,
        )


@dataclass(frozen=True)
class Stage:
    """The mesh is settled on a few times, and on a few orders for wide bands, before all are solved."""

    all_times: bool = True
    all_orders: bool = True

    @property
    def is_whole(self) -> bool:
        return self.all_times and self.all_orders

    def error(self, attempt: Attempt) -> Floats:
        return attempt.allowed * (0.0 if self.is_whole else 2.0)

    def refined(self, attempt: Attempt, target: Floats) -> "Stage":
        """A mesh that misses by less than six times is likely to do once it is refined."""
        return replace(self, all_orders=self.all_orders or bool(np.all(attempt.parts.mesh < 6 * attempt.allowed)))


@dataclass(frozen=True)
class Temperature:
    """It was solved to that `tolerance`, and may be solved so many more times."""

    tolerance: float
    runs_left: int

    def error(self, attempt: Attempt) -> Floats:
        return attempt.parts.temperature

    def refined(self, attempt: Attempt, target: Floats) -> "Temperature | None":
        """A further run is dear, so the others make room for up to twice its share."""
        outcome, excess = attempt.loading.outcome, np.max(self.error(attempt) / attempt.allowed) / STRESS["temperature"]
        reached = outcome.errors.total / outcome.span
        if excess <= 2 or not self.runs_left or reached > self.tolerance or self.tolerance <= 1e-7:
            return None
        return Temperature(max(reached / excess, 1e-7), self.runs_left - 1)


@dataclass(frozen=True, eq=False)
class Mesh:
    """It may be refined `most` times. `misses` are its errors over their targets before each refinement."""

    plan: Plan
    points: Points
    most: int = MOST_REFINEMENTS
    misses: tuple[float, ...] = (math.inf, math.inf)

    def error(self, attempt: Attempt) -> Floats:
        return attempt.parts.mesh

    def refined(self, attempt: Attempt, target: Floats) -> "Mesh | None":
        outcome, estimate, count = attempt.loading.outcome, attempt.estimate, len(self.misses) - 2
        miss = float(np.max(self.error(attempt) / target))
        has_stalled = miss > 0.8 * self.misses[-2]
        if attempt.is_dear or count >= self.most or (has_stalled and count >= 5):
            return None
        excess = estimate.mesh_errors / (SLACK * target[:, None, None])
        points = meshes.with_unconverged(outcome.study.problem, self.plan, estimate, excess)
        # It aims at half of what would do, since the error of a stress is hard to predict.
        plan = meshes.finer_plan(outcome, self.plan, estimate, 2 * excess, everywhere=count > 1 or has_stalled)
        return Mesh(plan, points, self.most, (*self.misses, miss))


class Search:
    """`temperature` gives the best field that can be had at a tolerance."""

    def __init__(
        self, temperature: Callable[[float], Outcome], start: Temperature, mechanics: Mechanics, times: Floats
    ) -> None:
        self._temperature, self._mechanics, self._times = temperature, mechanics, times
        self._count, self._work = 0, 0.0
        self._last_mesh: Mesh | None = None
        self.first: Resolutions = {
            "stage": Stage(),
            "temperature": start,
            "curved edges": Given(attrgetter("parts.curved_edges")),
            "harmonics": SelfAdapting(_beyond_last_harmonic, STRESS["harmonics"], most_excess=2.0),
            "basis": SelfAdapting(attrgetter("parts.basis"), STRESS["basis"], most_excess=30.0),
            **self._start(temperature(start.tolerance)),
        }

    def _start(self, outcome: Outcome) -> Resolutions:
        """The first mesh and stage for that temperature."""
        study, corners, mechanics, times = outcome.study, outcome.corners, self._mechanics, self._times
        initial = study.problem.initial
        rows = len(outcome.field.circle)
        self._few = times[evenly_chosen(len(times), SAMPLE_TIMES)]
        self._outcome, self._layout = outcome, laid_out(study.root, study.layout.mesh, mechanics, times)
        points = corners_of(
            study.problem, self._layout, self._few, rows > 1 or bool(initial and "phi" in initial.variables)
        )
        widths = np.full(len(corners.jumps), corners.jump_width)
        points = points.with_exempt(self._layout.mesh.points[corners.jumps], corners.jump_points, widths)
        plan = replace(outcome.plan, base=laid_out(study.root, outcome.plan.base, mechanics, times).mesh)
        skin = max(
            each.young_modulus * abs(float(each.expansion(T=mechanics.free_temperature)))
            for each in mechanics.materials
        )
        self._allowed = mechanics.tolerance * TYPICAL_STRESS * skin * outcome.span + 1e-3  # as far as it is known
        if not outcome.mesh.may_split:
            plan = meshes.fixed_plan(plan, study.request.settings.order, mechanics.tolerance)
            return {"stage": Stage(), "mesh": Mesh(plan, points, most=0)}
        plan = meshes.first_plan(plan, points, mechanics.tolerance)
        # A few functions of angle are cheap, and at a loose tolerance the first mesh is likely to do.
        stage = Stage(len(times) * rows * plan.unknowns < CHEAP_VALUES, rows <= 5 or mechanics.tolerance >= 1e-2)
        return {"stage": stage, "mesh": Mesh(plan, points)}

    def solve(self, resolutions: Resolutions) -> Attempt:
        if (outcome := self._temperature(cast(Temperature, resolutions["temperature"]).tolerance)) is not self._outcome:
            resolutions = {**resolutions, **self._start(outcome)}
        elif resolutions["mesh"] is self._last_mesh:
            resolutions = {**resolutions, "stage": Stage()}
        stage, mesh, self._count = cast(Stage, resolutions["stage"]), cast(Mesh, resolutions["mesh"]), self._count + 1
        begin(f"Stresses, attempt {self._count}")
        plan, times = mesh.plan, self._times if stage.all_times else np.union1d(self._few, self._times[:2])
        beyond, basis = (cast(SelfAdapting, resolutions[name]).share * self._allowed for name in ("harmonics", "basis"))
        elements = Elements(
            Space(replace(outcome.study.root, contacts=()), plan.mesh, plan.orders.fine), self._mechanics
        )
        loading = Loading(outcome, elements, self._layout, times, beyond * (1 if stage.all_orders else 10))
        allowed = basis / STRESS["basis"]
        shapes = max(SHAPES_SHARE * allowed, min(loading.missed / 3, allowed / 8))
        interpolation = INTERPOLATION_SHARE * allowed if stage.all_orders else math.inf
        made = in_two_orders(elements, plan.orders.coarse, loading, times, shapes, interpolation)
        self._work += (
            len(set(made.deformation.amplitudes.orders)) * len(plan.mesh.cells) * (3 * elements.space.element.size) ** 2
        )
        estimate = Estimate(made, mesh.points, meshes.powers(outcome, plan, mesh.points), plan.orders.coarse)
        errors = estimate.errors(loading, times)
        if not stage.all_orders:  # Only its mesh is judged, in the room that the rest will leave.
            harmonics = np.minimum(errors.harmonics, errors.curved_edges + STRESS["harmonics"] / 2 * errors.allowed)
            errors = replace(errors, basis=np.zeros(2), harmonics=harmonics)
        overestimate, self._allowed, self._last_mesh = self._allowed / errors.allowed[1], errors.allowed[1], mesh
        return Attempt(resolutions, times, loading, estimate, errors, self._work, overestimate)


def _beyond_last_harmonic(attempt: Attempt) -> Floats:
    return attempt.parts.harmonics - attempt.parts.curved_edges
