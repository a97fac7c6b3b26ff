"""Temperatures, extremes and heat flows of a solved run, for arrays of times in seconds."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, Mask
from femheat.errors import InputError
from femheat.model.curves import lengths
from femheat.model.request import STEADY, Request, Settings
from femheat.solver.field.balance import Balance
from femheat.solver.field.climbing import climb, pattern_search
from femheat.solver.field.extremes import TIE, Extreme, extremes
from femheat.solver.field.sampling import Places, Sampler
from femheat.solver.loads.support import sample_points
from femheat.solver.loads.terms import Kind, circle
from femheat.solver.outcome import Outcome
from femheat.solver.peak import Peak, hottest_times, resolved_peak, unresolved_peak, wall_peaks
from femheat.solver.solve import NoResult, run
from femheat.solver.space.volume import integrate

if TYPE_CHECKING:
    from femheat.results.reading.stresses import Stresses

INITIAL_ANGLES = 256  # at which the initial temperature is sampled, before its extremes are climbed
NEAR_CELLS = 8  # in which they are: about as many as meet at a node
PEAK_RUNS = 3  # short ones, each of which looks sooner after a jump than the last
LOOSE_PEAK = 3e-3  # a tolerance that shows when the peak is, at a small part of the cost of a tight one


@dataclass(frozen=True, eq=False)
class Reading:
    outcome: Outcome
    stresses: "Stresses | None" = None

    @property
    def converged(self) -> bool:
        return self.outcome.converged and (self.stresses is None or self.stresses.solved.converged)

    @cached_property
    def sampler(self) -> Sampler:
        study = self.outcome.study
        relaxed = bool(study.dynamics.relaxation.time)
        return Sampler(self.outcome.field, study.locator, study.loading.reference, study.problem.initial, relaxed)

    @cached_property
    def _balance(self) -> Balance:
        return Balance(self.outcome.study.loading, self.outcome.field, self._initial_harmonics)

    def lab_angles(self, angles: Floats, times: Floats, in_body: Mask | bool) -> Floats:
        """Where points that were at `angles` at the start are now, if they turn with the body."""
        rotation, steady = self.outcome.study.rotation, np.isinf(times)
        if self.outcome.study.turns and (steady & in_body).any() and len(self.outcome.field.orders) > 1:
            raise InputError(
                'A point that turns with the body has no "steady" temperature, since it passes the loads. '
                "Use the lab frame, or a finite time."
            )
        return angles + in_body * (rotation.angle(np.where(steady, 0.0, times)) % (2 * np.pi))

    @cached_property
    def _probe_places(self) -> Places:
        probes, names = self.outcome.study.request.probes, self.outcome.study.problem.body.regions
        regions = np.array([-1 if each.region is None else names.index(each.region) for each in probes])
        return self.sampler.locate(np.array([[each.r, each.z] for each in probes]), regions)

    def probing(self, times: Floats, most: int | None = None) -> tuple[Places, Indices, Floats, Floats]:
        """The places of the probes; and for each probe and each time, its number, its angle and that time."""
        probes = self.outcome.study.request.probes[:most]
        index, when = np.repeat(np.arange(len(probes)), len(times)), np.tile(times, len(probes))
        angles, in_body = np.radians([p.phi_deg for p in probes]), np.array([p.frame == "body" for p in probes])
        angles = self.lab_angles(angles[index], when, in_body[index])
        return self._probe_places[np.arange(len(probes))], index, angles, when

    def probes(self, times: Floats, most: int | None = None) -> dict[str, Floats]:
        """Of all the probes, or of the first `most`."""
        probes = self.outcome.study.request.probes[:most]
        if not probes:
            return {}
        values = self.sampler.temperatures(*self.probing(times, most))
        return {probe.name: row for probe, row in zip(probes, values.reshape(len(probes), -1), strict=True)}

    def sides_of(self, r: float, z: float) -> Iterator[Places]:
        """That point, in each region that holds it."""
        for region in range(len(self.outcome.study.problem.body.regions)):
            with suppress(InputError):
                yield self.sampler.locate(np.array([[r, z]]), np.array([region]))

    def extremes(self, times: Floats) -> list[tuple[Extreme, ...]]:
        """The lowest and the highest temperature at each time."""
        outcome, known = self.outcome, self._lasting_extremes
        new = times[(times > 0) & ~np.isin(times, list(known))]
        pairs = extremes(outcome.field, new, outcome.corners.exempt, outcome.study.loading.reference, outcome.allowed)
        found = known | dict(zip(new.tolist(), pairs, strict=True))
        known.update({STEADY: found[STEADY]} if STEADY in found else {})
        return [found[time] if time else self._initial_extremes for time in times.tolist()]

    @cached_property
    def _lasting_extremes(self) -> dict[float, tuple[Extreme, ...]]:
        """Those of the steady state, once they are known."""
        return {}

    @property
    def overall_peak(self) -> tuple["Reading", Peak]:
        """The hottest instant, and the run that resolves it: this one, or a short one of its own."""
        return self._peak_search[:2]

    @property
    def unsearched(self) -> tuple[float, float] | None:
        """Times between which it may be hotter still, if a limit has kept them from being solved."""
        return self._peak_search[2]

    @cached_property
    def _peak_search(self) -> tuple["Reading", Peak, tuple[float, float] | None]:
        """Where the tolerance is tight, loose runs look for it first."""
        if not (request := self.outcome.study.request).transient_times:
            return self, self._peak_at_ends(), None
        reading, peak = self, self._resolved_peak()
        best, loose = peak, replace(request.settings, tolerance=max(request.settings.tolerance, LOOSE_PEAK))
        settings = loose if request.settings.tolerance < LOOSE_PEAK / 5 else request.settings
        try:
            for _ in range(PEAK_RUNS):
                if (times := unresolved_peak(reading.outcome, peak.extreme.value)) is None:
                    break
                closer = self._part(times, settings, reading)
                margin = closer.outcome.errors.total if settings is loose and reading is self else 0.0
                if (found := closer._resolved_peak()).extreme.value + margin <= peak.extreme.value:
                    break
                reading, peak = closer, found
            if reading is not self and settings is loose:
                reading = self._part(times := hottest_times(reading.outcome, peak), request.settings, reading)
                peak = reading._resolved_peak()
        except NoResult:
            return self, best, times
        return (reading, peak, None) if peak.extreme.value > best.extreme.value else (self, best, None)

    def _part(self, times: tuple[float, float], settings: Settings, last: "Reading") -> "Reading":
        request = Request(times, (), settings)
        return Reading(run(self.outcome.study.problem, request, last.outcome.seconds_left, whole=self.outcome))

    def _peak_at_ends(self) -> Peak:
        """The hotter of the start and the steady state."""
        study = self.outcome.study
        times = np.array([0.0] * study.timescales.is_transient + [STEADY] * (STEADY in study.request.times))
        ends = [Peak(time, high) for time, (_, high) in zip(times.tolist(), self.extremes(times), strict=True)]
        return max(ends, key=lambda each: each.extreme.value)

    def _resolved_peak(self) -> Peak:
        best = max([self._peak_at_ends(), *wall_peaks(self.outcome)], key=lambda each: each.extreme.value)
        found = resolved_peak(self.outcome, best.extreme.value)
        # A tie goes to the start or the steady state, so that rounding does not pick some time between.
        return found if found and found.extreme.value > best.extreme.value + TIE * self.outcome.allowed else best

    @cached_property
    def _initial_extremes(self) -> tuple[Extreme, Extreme]:
        study, space = self.outcome.study, self.outcome.field.space
        assert study.problem.initial is not None
        variables = study.problem.initial.variables
        points = (
            np.vstack([space.nodes, sample_points(study.layout, None)]) if variables & {"r", "z"} else space.nodes[:1]
        )
        angles = circle(INITIAL_ANGLES if "phi" in variables else 1)
        values = self.sampler.initial(points[:, None], angles)
        (i, j), (k, m) = (np.unravel_index(each, values.shape) for each in (values.argmin(), values.argmax()))
        return self._initial_extreme(-1, points[i], angles[j]), self._initial_extreme(1, points[k], angles[m])

    def _initial_extreme(self, sign: int, point: Floats, angle: float) -> Extreme:
        """The highest of the initial temperature times that sign, near the best of its samples."""
        space, initial = self.outcome.field.space, self.sampler.initial
        distances = lengths(space.nodes[space.cell_dofs] - point)
        cells = np.argsort(distances.min(axis=1))[:NEAR_CELLS]
        starts = space.element.nodes[distances[cells].argmin(axis=1)]

        def places(weights: Floats) -> Floats:
            return space.root.within(space.mesh, weights, cells)

        def best_places(angles: Floats) -> tuple[Floats, Floats]:
            return pattern_search(lambda tried: sign * initial(places(tried), angles[:, None]), starts)

        def round_circles(weights: Floats) -> Callable[[Floats], Floats]:
            return lambda angles: sign * initial(places(weights[:, None]), angles)

        reach = np.full(len(cells), 2 * np.pi / INITIAL_ANGLES)
        heights, weights, angles = climb(best_places, round_circles, np.full(len(cells), angle), reach, [8])
        sampled, best = sign * float(initial(point[None], np.array([angle]))[0]), heights.argmax()
        if heights[best] <= sampled:  # A narrow feature may lie between the points of the search.
            return Extreme(sign * sampled, point[0], angle, point[1])
        r, z = places(weights[:, None])[best, 0]
        return Extreme(sign * float(heights[best]), r, angles[best], z)

    def means(self, times: Floats) -> Floats:
        study, field = self.outcome.study, self.outcome.field
        means = self._balance.mean(times)
        if (times == 0).any():
            volume = field.system.volumes.sum()
            heat = sum(
                integrate(field.space, each, field.system.rules[each], np.zeros(1, dtype=int)).real.sum()
                for each in study.loading.acting(Kind.INITIAL)
            )
            means[times == 0] = heat / volume
        return study.loading.reference + means

    def flows(self, times: Floats) -> dict[str, Floats]:
        return dict(zip(self.outcome.study.root.surfaces, self._balance.flows(times).T, strict=True))

    def crossing(self, times: Floats) -> Floats:
        """(contacts, times), in watts."""
        return self._balance.crossing(times).T

    def energy_balance(self, times: Floats) -> dict[str, Floats]:
        """In watts. Each condition and source counts as in or out by its net power."""
        powers, stored = self._balance.books(times)
        heating, cooling = np.maximum(powers, 0).sum(axis=1), np.maximum(-powers, 0).sum(axis=1)
        return {"in": heating, "out": cooling, "stored": stored, "residual": heating - cooling - stored}

    def harmonic(self, order: int, time: float) -> Complexes:
        field = self.outcome.field
        values = np.zeros(field.space.size, dtype=complex)
        if time == 0:
            values += self._initial_harmonics(field.space.nodes, np.array([order]))[:, 0]
        else:
            snapshot = next(field.readings([time]))
            if snapshot.field.space is not field.space:
                places = self.sampler.places(field.space.nodes, *field.space.flat_nodes)
                return values if order else values + self.sampler.temperatures_on_grid(places, np.zeros(1), time)[:, 0]
            shares = field.circle.share(order)
            for part, coefficients in zip(snapshot.field.parts, snapshot.coefficients, strict=True):
                values += part.shapes @ (shares[part.rows] @ coefficients)
        return values + (self.outcome.study.loading.reference if order == 0 else 0.0)

    def _initial_harmonics(self, points: Floats, orders: Indices) -> Complexes:
        """Above the reference."""
        for each in self.outcome.study.loading.loads:
            if each.term.kind is Kind.INITIAL:
                return each.term.harmonics(points, each.samples, orders)[:, :, 0]
        return np.zeros((len(points), len(orders)), dtype=complex)
