"""Solve, estimate and refine, until the stresses of one temperature meet one tolerance."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, evenly_chosen
from femheat._budget import begin
from femheat.model.statement import Mechanics
from femheat.solver.outcome import Limit, Outcome
from femheat.solver.space.space import Space
from femheat.stress import meshes
from femheat.stress.attempt import attempt
from femheat.stress.elements import Elements
from femheat.stress.estimate import Errors, Estimate
from femheat.stress.loading import Loading
from femheat.stress.peaks import candidates
from femheat.stress.singular import corners_of
from femheat.stress.stressed import SHAPES_SHARE, Stressed
from femheat.stress.supports import laid_out

# Shares of the allowed error.
MOST_INHERITED, AIM = 0.7, 0.5
INTERPOLATION_SHARE = 0.6  # before the response damps it
HARMONICS_SHARE = 0.45  # It is large, since the kinks of a table of expansion fade slowly.

TYPICAL_STRESS = 0.3  # of that which the temperature's span gives a skin: the first guess
ATTEMPTS, MOST_WORK = 9, 1e9  # The second is in entries of cells' matrices: about a minute.
FEW_ROWS = 5  # With more functions of angle, the mesh is adapted to a few orders first.
LOOSE = 1e-2  # At such a tolerance the first mesh is likely to do.
NEARLY = 8.0  # A mesh that misses by no more is likely to do once it is refined.
FEW_TIMES, CHEAP_VALUES = 6, 1e7  # The mesh is adapted to so few of the times, unless all make only so many values.


class TooRough(Exception):
    """The temperature is. It holds the share of the allowed error that is inherited from it."""


class Search:
    """It raises `TooRough` if the temperature `can_improve` and has to."""

    def __init__(self, outcome: Outcome, mechanics: Mechanics, times: Floats, can_improve: bool) -> None:
        self._outcome, self._mechanics, self._times, self._can_improve = outcome, mechanics, times, can_improve
        study, corners, rows = outcome.study, outcome.corners, len(outcome.field.circle)
        initial, few = study.problem.initial, times[evenly_chosen(len(times), FEW_TIMES)]
        self._layout = laid_out(study.root, study.layout.mesh, mechanics, times)
        points = corners_of(study.problem, self._layout, few, rows > 1 or bool(initial and "phi" in initial.variables))
        widths = np.full(len(corners.jumps), corners.jump_width)
        self._points = points.with_exempt(self._layout.mesh.points[corners.jumps], corners.jump_points, widths)
        base = laid_out(study.root, outcome.plan.base, mechanics, times).mesh
        self._plan = meshes.first_plan(outcome, base, self._points, mechanics.tolerance)
        self._is_fixed = study.request.settings.mesh_size is not None
        is_cheap = len(times) * rows * self._plan.unknowns < CHEAP_VALUES
        self._some = times if is_cheap or self._is_fixed else np.union1d(few, times[:2])
        self._is_rough = rows > FEW_ROWS and not self._is_fixed and mechanics.tolerance < LOOSE
        free = mechanics.free_temperature
        skin = max(each.young_modulus * abs(float(each.expansion(T=free))) for each in mechanics.materials)
        self._allowed = mechanics.tolerance * TYPICAL_STRESS * skin * outcome.span + 1e-3  # as far as it is known
        self._caution, self._work, self._misses = 1.0, 0.0, [math.inf] * 2

    def __iter__(self) -> Iterator[Stressed]:
        """The attempts that have all the times and all the orders."""
        is_whole = False
        for number in range(1, ATTEMPTS + 2):
            begin(f"Stresses, attempt {number}", keeping=is_whole)
            estimate, loading, errors = self._attempt()
            is_whole, inherited = self._some is self._times and not self._is_rough, errors.temperature / errors.allowed
            if self._can_improve and inherited.max() > MOST_INHERITED and (errors.miss > 1 or not is_whole):
                raise TooRough(inherited.max())
            own, poor_basis = ((errors.mesh + errors.basis) / errors.room).max(), (errors.basis > errors.room / 4).any()
            is_dear = own > 1 and (self._work > MOST_WORK or len(self._plan.mesh.cells) > meshes.MOST_CELLS)
            stalled, allowed = own > 0.8 * self._misses[-2], errors.allowed[1]
            can_widen = errors.miss > 1 and loading.missed > HARMONICS_SHARE * allowed and self._allowed > 1.2 * allowed
            is_hopeless = (
                is_dear or number >= ATTEMPTS or (self._is_fixed and not poor_basis) or (stalled and number > 5)
            )
            is_done = is_hopeless or (own <= 1 and not can_widen)
            if is_whole:
                worst, limit = (
                    estimate.places.reshape(-1, 2)[estimate.mesh_errors[1].argmax()],
                    Limit.UNKNOWNS if is_dear else None,
                )
                likely = candidates(estimate, len(self._times))
                yield Stressed(
                    self._times, estimate.attempt.deformation, errors, self._points, likely, loading, worst, limit
                )
                if is_done:
                    return
            self._caution /= 4 if poor_basis and self._allowed < 2 * allowed else 1
            self._allowed = allowed
            if is_done:
                self._some, self._is_rough = self._times, False
            else:
                self._misses.append(own)
                self._is_rough &= own > NEARLY
                self._refine(estimate, errors, everywhere=number > 2 or stalled)
            del estimate, loading

    def _attempt(self) -> tuple[Estimate, Loading, Errors]:
        outcome, plan, is_rough, allowed = self._outcome, self._plan, self._is_rough, self._caution * self._allowed
        elements = Elements(
            Space(replace(outcome.study.root, contacts=()), plan.mesh, plan.orders.fine), self._mechanics
        )
        beyond = HARMONICS_SHARE * self._allowed * (10 if is_rough else 1)
        loading = Loading(outcome, elements, self._layout, self._some, beyond)
        shapes = max(SHAPES_SHARE * allowed, min(loading.missed / 3, allowed / 8))
        shares = shapes, math.inf if is_rough else INTERPOLATION_SHARE * allowed
        made = attempt(elements, plan.orders.coarse, self._layout, loading, self._some, shares, outcome.span)
        self._work += made.order_count * len(plan.mesh.cells) * (3 * elements.space.element.size) ** 2
        estimate = Estimate(made, self._points, meshes.powers(outcome, plan, self._points), plan.orders.coarse)
        errors = estimate.errors(outcome, loading, self._some)
        if is_rough:  # Only its mesh is judged, in the room that the rest will leave.
            harmonics = np.minimum(errors.harmonics, HARMONICS_SHARE * errors.allowed)
            errors = replace(errors, basis=np.zeros(2), harmonics=harmonics)
        return estimate, loading, errors

    def _refine(self, estimate: Estimate, errors: Errors, everywhere: bool) -> None:
        if not self._is_fixed and (errors.mesh > 0.75 * errors.room).any():
            excess = estimate.mesh_errors / errors.room[:, None, None]
            self._points = meshes.with_unconverged(self._outcome.study.problem, self._plan, estimate, excess)
            self._plan = meshes.finer_plan(self._outcome, self._plan, estimate, excess / AIM, everywhere)
