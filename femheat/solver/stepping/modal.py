"""Follow the modes in time when the speed changes or the surface couples the harmonics.

Each step is an exponential one. Only the coupling flux is approximated, by a cubic in the lab frame, so steps
are short while the pattern left by a sudden change sweeps past the sprays, and grow once it has faded.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, chunks, max_abs
from femheat._budget import check_in, foresee
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.signal import SAME_TIME, piece_at
from femheat.solver.loads.terms import Kind
from femheat.solver.response.modal import ModalResponse
from femheat.solver.response.propagator import (
    NODES,
    STAGES,
    Propagator,
    Steps,
    cubic,
    cubic_slope,
    propagator,
    speed_errors,
)
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import (
    ITERATION_SHARE,
    STEADY_SHARE,
    History,
    march,
    step_breaks,
    surviving_shares,
    waits,
)
from femheat.solver.stepping.flux import FluxEquations
from femheat.solver.stepping.modes import Modes

BETWEEN_NODES = 0.38  # The cubic misses the flux most at the start of a step, and by this share of that elsewhere.
DURATION = 0.2  # of a step: about how long such a miss keeps its sign
INTERIOR_MISS = 0.6  # as BETWEEN_NODES, for the interior, which also misses all of a pattern that turns with the body
MISFIT_EFFECT = 0.5  # of the span, for a misfit as large as the load: it changes sign thrice within the step
ACCUMULATION = 1.5  # on the error of the worst step, for what is left of those before it
FAINT_COUPLING = 0.1  # At a lower rate of plain iteration, the last flux is a better guess than the last temperature.
MAX_STEPS = 20_000  # Beyond so many, more error is allowed, so that a run ends.
MAX_WORK = 2e8  # the same in steps times values: some minutes
BATCH_VALUES = 100_000  # steps times values that are solved at once: enough to hide the interpreter's cost
KEPT_VALUES = 8_000_000  # of states that are kept for reading, in 128 MB; those between are stepped again


class ModalHistory(History):
    """The modes at any time up to the last that was asked for and in the steady state, and the `Stepper` of those.

    `error` is the largest of any step, in kelvin, as it will be when it has lasted to a time that is resolved.
    The flux of an `earlier` history is the first guess.
    """

    doubles = False

    def __init__(
        self, dynamics: Dynamics, coupling: Coupling, modes: Sequence[Modes], allowed: float, earlier: History | None
    ) -> None:
        super().__init__(coupling)
        self.dynamics, self._loading, self._coupled = dynamics, coupling.loading, coupling.size > 0
        self._allowed, self._earlier = allowed, earlier
        self._starts: list[float] = []
        self._widths: list[float] = []
        self._fluxes: list[Complexes] = []  # (orders, stages, points) for each step
        self.modes = [replace(each, start=each.start - each.stored(self._first_flux) + 0j) for each in modes]
        self._state = [each.start for each in self.modes]
        self._steady = [np.nan * each for each in self._state], np.nan * self._first_flux  # unless it is found
        self._states, self._stride = {0: self._state}, 1
        self._size = sum(each.decay.size for each in modes)
        work = 4 * self._size + 2 * len(coupling.circle) * coupling.size + 1
        # Each pass reads all the modes' vectors, however few steps it is for.
        self.together = max(1, max(BATCH_VALUES, sum(each.vectors.size for each in modes) // 2) // work)
        self.most_steps = max(200, int(min(MAX_STEPS, MAX_WORK / work)))
        self._rate, self._duration = 1.0, np.inf  # of plain iteration as last seen, and over how long a time

    def marched(self, span: float, steady_guess: Floats | None) -> "ModalHistory":
        """In steps of its own choice. `steady_guess` holds temperatures (unknowns, angles of the rule)."""
        self._span = span
        breaks, misfit = step_breaks(self._loading, self.dynamics, self._allowed / span / MISFIT_EFFECT)
        worst = march(self, breaks, self.dynamics.timescales, self._allowed)
        self.error += worst * (1.0 if self.coupling.interior else ACCUMULATION) + MISFIT_EFFECT * misfit * span
        return self._finished(steady_guess)

    def replayed(self, given: Steps) -> "ModalHistory":
        """In those steps, unchecked."""
        for first in range(0, len(given), self.together):
            check_in(f"stepping, at t = {given.starts[first]:.4g} of {given.ends[-1]:.4g} s")
            self._solved(steps := given[first : first + self.together])[-1](len(steps))
        return self._finished(None)

    def _finished(self, steady_guess: Floats | None) -> "ModalHistory":
        if self.dynamics.ends_steady:
            self._steady = self._steady_state(steady_guess)
        self._earlier = None
        return self

    @cached_property
    def steps(self) -> Steps:
        return Steps(np.array(self._starts), np.array(self._widths))

    def states(self, part: int, modes: Modes, times: Floats) -> Complexes:
        """(orders, times, modes), for one of the sets of modes or for the first of its harmonics."""
        found = np.repeat(modes.start[:, None], len(times), axis=1)
        found[:, np.isinf(times)] = self._steady[0][part][: len(found), None]
        running = np.flatnonzero((times > 0) & np.isfinite(times))
        for some in (running[each] for each in chunks(len(running), modes.decay.size, BATCH_VALUES)):
            index = piece_at(self.steps.starts, times[some])
            steps = Steps(self.steps.starts[index], times[some] - self.steps.starts[index])
            passage, forcing = self._passage(modes, steps, index)
            starts = np.stack([self._before(part, modes, each) for each in index.tolist()], axis=1)
            found[:, some] = passage.forced(forcing) + passage.free * starts
        return found

    def fluxes(self, times: Floats, slope: bool = False) -> Complexes:
        """(orders, times, points): the coupling flux that was applied, or its `slope` in time."""
        found, running = super().fluxes(times), np.flatnonzero((times > 0) & np.isfinite(times))
        if not slope:
            found[:, times == 0], found[:, np.isinf(times)] = self._first_flux[:, None], self._steady[1][:, None]
        steps = self.steps[index := piece_at(self.steps.starts, times[running])]
        fractions = (times[running] - steps.starts) / steps.widths
        weights = cubic_slope(fractions) / steps.widths[:, None] if slope else cubic(fractions)
        if len(running):
            found[:, running] = (weights[:, None] @ np.stack([self._fluxes[each] for each in index], axis=1))[:, :, 0]
        return found

    def stored_slopes(self, times: Floats) -> Floats:
        return self.fluxes(times, slope=True)[0, :, self.coupling.stored].real

    @cached_property
    def _first_flux(self) -> Complexes:
        """Its stored part, at the initial temperature."""
        coupling, circle = self.coupling, self.coupling.circle
        found = np.zeros((len(circle), coupling.size), dtype=complex)
        for each in self._loading.acting(Kind.INITIAL) if coupling.interior.storage else []:
            found[:, coupling.stored] = circle.from_rule(coupling.storage(each.term(coupling.points, circle.rule[0]).T))
        return found

    def _signals(self, times: Floats) -> Floats:
        return self._loading.signal_values(times.ravel()).reshape(*times.shape, -1)

    def _passage(self, modes: Modes, steps: Steps, index: Indices) -> tuple[Propagator, Complexes]:
        """The propagator and the forcing, for the first part of each of the steps with those numbers."""
        forcing = modes.driven(self._signals(steps.times))
        if self._coupled:
            fluxes = np.stack([self._fluxes[each][: modes.rows.stop] for each in index], axis=1)
            forcing += modes.pushed(cubic(np.outer(steps.widths / self.steps.widths[index], NODES)) @ fluxes)
        return propagator(modes.decay, modes.orders, self.dynamics.rotation, steps, False), forcing

    def _before(self, part: int, modes: Modes, index: int) -> Complexes:
        between = np.arange(index - index % self._stride, index)
        state = self._states[index - len(between)][part][: len(modes.orders)]
        if not len(between):
            return state
        passage, forcing = self._passage(modes, self.steps[between], between)
        return passage.states(forcing, state)[:, -1]

    def _guess(self, times: Floats) -> Complexes | None:
        """(orders, *times, points): the earlier flux."""
        if self._earlier is None:
            return None
        flux, circle = self._earlier.fluxes(times.ravel()), self.coupling.circle
        return circle.taken(self._earlier.coupling.circle, flux).reshape(len(circle), *times.shape, -1)

    def _steady_state(self, temperatures: Floats | None) -> tuple[list[Complexes], Complexes]:
        coupling, time, even = self.coupling, np.array(np.inf), self.modes[0]
        signals, speed = self._signals(time), self.dynamics.rotation.speed(time)
        pairs = [(each, 1 / (each.decay + 1j * speed * each.orders[:, None])) for each in self.modes]

        def response(flux: Complexes) -> tuple[Complexes, list[Complexes]]:
            states = [gains * (each.driven(signals) + each.pushed(flux)) for each, gains in pairs]
            return self._surface(states, signals, flux), states

        guess, states = response(flux := np.zeros((len(coupling.circle), coupling.size), dtype=complex))
        if not self._coupled:
            return states, flux
        check_in("finding the steady state")
        if (known := self._guess(time)) is not None:
            guess = response(known)[0]
        elif temperatures is not None:
            guess = coupling.circle.from_rule((coupling.trace @ temperatures).T)
        elif not coupling.is_linear:  # Under the mean film alone, it could be anywhere.
            guess = self._last_surface() if self._fluxes else 0 * guess
        # Each round through the volume is dear, so there the heat flows balance less closely.
        allowed = STEADY_SHARE * self._allowed * (20 if coupling.interior else 1)
        equations, hidden = FluxEquations(coupling, coupling.law(time), response, allowed, 0.0), 1.0
        while hidden > 10 * equations.accumulation:  # Where the law cools less than the mean, a residual hides more.
            equations.accumulation = hidden
            root, guess = equations.solve(guess, np.inf), equations.temperatures
            slowed = even.slowed(self._mean_film(coupling.circle.on_rule(guess), time))
            hidden = min(even.impedance(np.inf, slowed) / even.impedance(np.inf, even.decay[0]), 1e12)
        self.error = max(self.error, root.error)
        return equations.states, equations.flux

    def _mean_film(self, temperatures: Floats, times: Floats) -> Floats:
        return np.tensordot(self.coupling.circle.rule[1], self.coupling.surface_film(temperatures, times), 1)

    def _surface(self, states: Sequence[Complexes], signals: Floats, flux: Complexes) -> Complexes:
        pairs = zip(self.modes, states, strict=True)
        return np.concatenate([each.surface(own + each.stored(flux), signals) for each, own in pairs])

    @property
    def _last_flux(self) -> Complexes:
        return self._fluxes[-1][:, -1] if self._fluxes else self._first_flux

    def _last_surface(self) -> Complexes:
        return self._surface(self._state, self._signals(np.array(self._starts[-1] + self._widths[-1])), self._last_flux)

    def hottest(self) -> float:
        return float(self.coupling.circle.on_rule(self._last_surface()).max()) if self._loading.feeds_back else -np.inf

    def attempt(self, steps: Steps) -> tuple[Floats, Callable[[int], None]]:
        least = np.concatenate([each.decay.min(axis=1, initial=np.inf) for each in self.modes])
        errors = self._span * speed_errors(least, self.coupling.circle.orders, self.dynamics.rotation, steps)
        if errors[0] > self._allowed and len(self._starts) < MAX_STEPS and steps.widths[0] > 1e-9 * steps.starts[0]:
            return errors, lambda count: self._solved(steps[:count])[-1](count)
        states, flux, keep = self._solved(steps)
        return errors + (self._defects(steps, states, flux) if self._coupled else 0.0), keep

    def _solved(self, steps: Steps) -> tuple[list[Complexes], Complexes, Callable[[int], None]]:
        """The states before and after each step, the flux at the stages, and a function that keeps the first steps."""
        rotation, signals, modes = self.dynamics.rotation, self._signals(steps.times), self.modes
        passages = [propagator(each.decay, each.orders, rotation, steps, self._coupled) for each in modes]
        parts = list(zip(modes, passages, [each.driven(signals) for each in modes], self._state, strict=True))
        shape = len(self.coupling.circle), len(steps), STAGES, self.coupling.size
        if not self._coupled:
            states, flux = [own.states(forcing, state) for _, own, forcing, state in parts], np.zeros(shape, complex)
            return states, flux, partial(self._keep, steps, states, flux, 0.0)

        def response(flux: Complexes) -> tuple[Complexes, list[Complexes]]:
            temperatures, states = [], []
            for each, own, forcing, state in parts:
                pushed, stored = each.pushed_and_stored(flux)
                ends, stages = own.with_stages(forcing + pushed, state)
                states.append(ends)
                temperatures.append(each.surface(stages + stored, signals))
            return np.concatenate(temperatures), states

        if (known := self._guess(steps.times)) is None and self._rate < FAINT_COUPLING:
            known = np.broadcast_to(self._last_flux[:, None, None], shape)
        if known is None:
            guess = self._surface(self._state, signals[0, 0], self._last_flux)[:, None, None]
        else:
            guess = response(known)[0]
        law, allowed, duration = self.coupling.law(steps.times), ITERATION_SHARE * self._allowed, steps.widths.sum()
        equations = FluxEquations(self.coupling, law, response, allowed, self._accumulation(steps))
        # The rate that was last seen grows with the time that is solved at once, and is trusted less with each step, as
        # in Hairer's RADAU5: the film drifts away from its mean.
        expected = min(max(duration / self._duration, 1.0) * (self._rate + 1e-12) ** 0.8, 1.0)
        root = equations.solve(np.broadcast_to(guess, shape), steps.ends[-1], expected)
        self._rate, self._duration = root.rate, duration
        return (
            equations.states,
            equations.flux,
            partial(self._keep, steps, equations.states, equations.flux, root.error),
        )

    @cached_property
    def _least_decay(self) -> Floats:
        """The least by which the modes of harmonic 0 will decay. Their own rates hold only for the mean film."""
        return self.modes[0].slowed(self.coupling.least_film)

    def _accumulation(self, steps: Steps) -> float:
        """How an error in the flux of those steps adds up, if all before them have had the same."""
        even, end = self.modes[0], steps.ends[-1]
        return even.impedance(end, self._least_decay) / even.impedance(end - steps.starts[0], even.decay[0])

    def _defects(self, steps: Steps, states: list[Complexes], flux: Complexes) -> Floats:
        """For each step, what the cubic misses of the boundary's law, as a temperature at a time that is resolved."""
        circle, modes, timescales = self.coupling.circle, self.modes, self.dynamics.timescales
        times = steps.starts + np.minimum(1e-6 * steps.widths + 4 * SAME_TIME * steps.starts, steps.widths / 2)
        signals, speeds = self._signals(times), self.dynamics.rotation.speed(steps.times[:, 1])
        before = np.concatenate([self._last_flux[:, None], flux[:, :-1, -1]], axis=1)
        surface = self._surface([each[:, :-1] for each in states], signals, before)
        law, wait = self.coupling.law(times), waits(timescales, steps)[:, None]
        temperatures = circle.on_rule(surface)
        defect = BETWEEN_NODES * (circle.from_rule(law.flux(temperatures)) - cubic(np.array(0.0)) @ flux)
        inner = 0.0
        if (first := self.coupling.conducted.start) < self.coupling.size:
            # Those parts are in kelvin as they are.
            # Where a property is above its base, a misfit is taken up by so much less change of temperature.
            # A preview does not know beforehand that it will be, so there a ratio counts from 2 on.
            ratios = 1 + law.film(temperatures)[..., first:]
            ratios[ratios < (1 if self.coupling.damping < 1 else 2)] = 1.0
            shares = INTERIOR_MISS / BETWEEN_NODES * surviving_shares(timescales, steps.ends)
            inner = (
                shares
                * self.dynamics.medium.weakness
                * max_abs(circle.on_rule(defect[..., first:]) / ratios, axis=(0, 2))
            )
            if not first:
                return inner
            defect[..., first:] = 0.0

        def effect(each: Modes, defect: Complexes, decay: Floats, later: Floats) -> Complexes:
            rates = decay + 1j * np.outer(each.orders, speeds)[..., None] + 1 / (DURATION * steps.widths[:, None])
            return each.surface(np.exp(-wait * later) / rates * each.pushed(defect))

        # It acts either as a pattern at rest, or as one that turns with the body and so builds up.
        resting = circle.on_rule(np.concatenate([effect(each, defect, *[each.decay[:, None]] * 2) for each in modes]))
        sizes = np.tensordot(circle.rule[1], np.abs(circle.on_rule(defect)), 1)[None] + 0j
        built = effect(
            modes[0].first(1), sizes, modes[0].slowed(self._mean_film(temperatures, times)), self._least_decay
        )
        return np.maximum(max_abs(resting, axis=(0, 2)), max_abs(built, axis=(0, 2))) + inner

    def _keep(self, steps: Steps, states: list[Complexes], flux: Complexes, error: float, count: int) -> None:
        first, flux = len(self._starts), flux[:, :count].copy()
        foresee("steps", 3 * 16 * ((first + count) * flux[:, 0].size + min((first + count) * self._size, KEPT_VALUES)))
        self.error = max(self.error, error)
        self._starts += steps.starts[:count].tolist()
        self._widths += steps.widths[:count].tolist()
        self._fluxes += list(flux.transpose(1, 0, 2, 3))
        self._state = [each[:, count] for each in states]
        for number in range(first + self._stride - first % self._stride, first + count + 1, self._stride):
            self._states[number] = [each[:, number - first].copy() for each in states]
        if len(self._states) > 4 and len(self._states) * self._size > KEPT_VALUES:
            self._stride *= 2
            self._states = {number: kept for number, kept in self._states.items() if number % self._stride == 0}


@dataclass(frozen=True, eq=False)
class SteppedResponse(ModalResponse):
    """One set of modes of a history, read through the outputs of their uncoupled response."""

    history: ModalHistory
    part: int

    @classmethod
    def of(cls, plain: ModalResponse, history: ModalHistory, part: int) -> "SteppedResponse":
        return cls(**{each.name: getattr(plain, each.name) for each in fields(plain)}, history=history, part=part)

    @cached_property
    def _own(self) -> Modes:
        return self.history.modes[self.part].first(len(self.rates))

    def _modes(self, times: Floats) -> Complexes:
        return np.swapaxes(self.history.states(self.part, self._own, times) + self._stored(times, False), 0, 1)

    def _changes(self, times: Floats) -> Complexes:
        history, modes = self.history, self._own
        forcing = modes.driven(self.signal_values(times)) + modes.pushed(history.fluxes(times))
        rates = modes.decay[:, None] + 1j * np.outer(modes.orders, history.dynamics.rotation.speed(times))[..., None]
        return np.swapaxes(forcing - rates * history.states(self.part, modes, times) + self._stored(times, True), 0, 1)

    def _stored(self, times: Floats, slope: bool) -> Complexes | float:
        return self._own.stored(self.history.fluxes(times, slope)) if len(self._own.storing) else 0.0
