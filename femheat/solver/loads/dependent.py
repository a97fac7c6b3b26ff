"""Loads that depend on the local temperature.

Each is frozen at some temperature, and then sampled, fitted and assembled like any other. What it gives beyond that
is a law, which the coupling applies point by point.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from femheat._arrays import Floats, evenly_chosen, max_abs
from femheat.model.quantity import Quantity
from femheat.model.statement import Boundary, Statement
from femheat.solver.laws.dependent_load import DependentLoad
from femheat.solver.laws.properties import valid_range
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.support import sample_points
from femheat.solver.loads.terms import FOREVER, Kind, Term, absolute_zero, circle, just_before, term_of, with_each_load

LAW_PLACES = 12  # at which a law is sampled. That is done at hundreds of temperatures, so they are few,
LAW_ANGLES = 7  # and so are the angles, whose number is odd so as not to meet one phase of a symmetric pattern,
LAW_MOMENTS = 5  # and the times.
NEARBY = np.array([0.0, 10, -10, 100, -100, 300, 1000])  # kelvin from the reference, tried until a law is not zero
FEEDBACK_RANGE = (-1000.0, 3000.0)  # kelvin from the reference that are searched for feedback: those of most solids


def _sample_coordinates(layout: Layout, term: Term, horizon: float) -> dict[str, Floats]:
    """Coordinates that broadcast to (1, places, angles, times)."""
    points, times = sample_points(layout, term), np.linspace(0, 1, LAW_MOMENTS + 1)[1:] * min(horizon, FOREVER)
    r, z = points[evenly_chosen(len(points), LAW_PLACES)].T[:, None, :, None, None]
    return {"r": r, "phi": circle(LAW_ANGLES)[:, None], "z": z, "t": times}


def _along(quantity: Quantity, sampled_at: Mapping[str, Floats], temperatures: Floats) -> Floats:
    """(temperatures, samples), with NaN where it has no valid value."""
    return quantity.where_valid(**sampled_at, T=temperatures[:, None, None, None]).reshape(len(temperatures), -1)


def frozen(problem: Statement, layout: Layout, reference: float, horizon: float, reached: Floats) -> Statement:
    """Each load where it is greatest among the temperatures `reached`, so that the first mesh serves it there."""

    def each_of(holder: Any) -> Any:
        key, quantity = next(iter(holder.quantities.items()))
        if "T" not in (live := quantity.live or quantity).variables:
            return holder
        tried = np.concatenate([reached, reference + NEARBY])
        sampled_at = _sample_coordinates(layout, term_of(problem, holder, ()), horizon)
        sizes = np.nan_to_num(max_abs(_along(live, sampled_at, tried), axis=1), nan=-1.0)
        if sizes.max() < 0:
            live(**sampled_at, T=tried[0])  # It says what is wrong.
        among = sizes[: len(reached)].max(initial=0) > 0
        best = sizes[: len(reached)].argmax() if among else np.sign(sizes).argmax()
        return replace(holder, quantities={**holder.quantities, key: live.frozen(float(tried[best]))})

    return with_each_load(problem, each_of)


@dataclass(frozen=True, eq=False)
class DependentTerm:
    """A `load` that was sampled frozen. Temperatures count from `reference`, which is `base` in kelvin."""

    load: SampledLoad
    sampled_at: Mapping[str, Floats]
    reference: float
    base: float

    @property
    def condition(self) -> Boundary | None:
        return self.load.term.condition

    @property
    def quantity(self) -> Quantity:
        live = self.load.term.factors[0].quantity.live
        assert live is not None
        return live

    @cached_property
    def _valid(self) -> tuple[float, float]:
        return valid_range(lambda at: ~np.isnan(_along(self.quantity, self.sampled_at, at)).any(axis=1), self.reference)

    def law(self, points: Floats, angles: Floats, times: Floats) -> DependentLoad:
        """For temperatures (angles, *times, points)."""
        return self._law(coordinates(points, angles, times))

    def _law(self, at: Mapping[str, Floats]) -> DependentLoad:
        (first, *others), law = self.load.term.factors, self.load.term.law
        ambient = math.prod(each(**at) for each in others if each.law is law)
        weight = math.prod(each(**at) for each in others if each.law is not law)
        return DependentLoad(self.quantity, at, self._valid, self.reference, law, ambient, weight, first(**at))

    @cached_property
    def feedback(self) -> Floats:
        """Some temperatures at which it gives more heat the hotter the body is. With none, a steady state is unique."""
        rows = self.quantity.kinks - self.reference
        near = np.geomspace(1e-3, 100, 40)
        tried = np.unique(
            np.concatenate([np.linspace(*FEEDBACK_RANGE, 401), near, -near, rows[evenly_chosen(len(rows), 999)]])
        )
        tried = tried[tried > -self.base] if (tried > -self.base).sum() > 1 else tried
        angles = self.load.term.probing_angles(LAW_ANGLES)[:, None]
        shape = (len(tried), self.sampled_at["r"].size, len(angles), LAW_MOMENTS)
        law = replace(self._law({**self.sampled_at, "phi": angles}), frozen=0.0)
        gains = law.flux(tried[:, None, None, None] * np.ones(shape))
        rises = np.diff(gains, axis=0) > 1e-9 * (np.abs(gains[1:]) + np.abs(gains[:-1]))
        rising = np.flatnonzero(rises.any(axis=(1, 2, 3)))
        return self.reference + tried[np.union1d(rising, rising + 1)]


def dependent_terms(
    problem: Statement, layout: Layout, loads: tuple[SampledLoad, ...], reference: float, horizon: float
) -> tuple[DependentTerm, ...]:
    own = [each for each in loads if each.term.kind in (Kind.FLUX, Kind.SOURCE) and each.term.factors[0].quantity.live]
    base = reference + absolute_zero(problem)
    return tuple(DependentTerm(each, _sample_coordinates(layout, each.term, horizon), reference, base) for each in own)


def coordinates(points: Floats, angles: Floats, times: Floats) -> dict[str, Floats]:
    """They broadcast to (angles, *times, points)."""
    when = just_before(times)[..., None]
    return {"r": points[:, 0], "phi": angles.reshape(-1, *[1] * when.ndim), "z": points[:, 1], "t": when}
