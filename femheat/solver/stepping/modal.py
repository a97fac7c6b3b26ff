"""Follow the modes in time when the speed changes or the surface couples the harmonics.

Each step is an exponential one. Only the coupling flux is approximated, by a cubic in the lab frame, so steps
are short while the pattern left by a sudden change sweeps past the sprays, and grow once it has faded.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat._budget import check_in, foresee
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.signal import SAME_TIME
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
    Signals,
    Stepped,
    march,
    surviving_shares,
    waits,
)
from femheat.solver.stepping.modes import Modes
from femheat.solver.stepping.nonlinear import Accuracy, Iteration

# The cubic misses the flux most at the start of a step. Between the nodes it misses by this share of that, for about
# this share of the step.
BETWEEN, DURATION = 0.38, 0.2
INNER = 0.6  # the same for the interior, which also misses a pattern that turns with the body, and misses all of it
MISFIT_EFFECT = 0.5  # of the span, for a misfit as large as the load: it changes sign thrice within the step
WEAK = 0.4  # the contraction of plain iteration, below which the flux hardly answers to an error
FAINT = 0.1  # The same, below which the last flux is a better guess than the last temperature.
MAX_STEPS, MAX_WORK = 20_000, 2e8  # the second in steps times values; each time one is passed, more error is allowed
DEAR_ROUNDS = 20.0  # on the accuracy of a steady state, where each round of its iteration goes through the volume
MOST_HIDDEN = 1e12
VALUES_AT_ONCE = 100_000  # steps times values
KEPT_VALUES = 8_000_000  # of states kept for reading the history


class History:
    """The modes at any time up to the last that was asked for, and in the steady state.

    `error` is the largest of any step, in kelvin, as it will be when it has lasted to a time that is resolved.
    The flux of an `earlier` history is the first guess. With `replay` its steps are taken too, unchecked. If its
    coupling was weak, then with `reuse` so is its flux. Without one, the steady state is sought from the
    temperatures `settled` (unknowns, angles of the rule).
    """

    def __init__(
        self,
        dynamics: Dynamics,
        coupling: Coupling,
        modes: Sequence[Modes],
        allowed: float,
        span: float,
        earlier: Stepped | None = None,
        replay: bool = False,
        reuse: bool = False,
        settled: Floats | None = None,
    ) -> None:
        self.dynamics, self.coupling, self.modes, self.error = dynamics, coupling, modes, 0.0
        self._loading, self._coupled = coupling.loading, coupling.size > 0
        self._allowed, self._span = allowed, span
        self._starts: list[float] = []
        self._widths: list[float] = []
        self._fluxes: list[Complexes] = []  # (orders, stages, points) for each step
        self.modes = modes = [replace(each, start=each.start - each.stored(self._first_flux)) for each in modes]
        self._state = [each.start for each in modes]
        self._states, self._stride = {0: self._state}, 1
        self._size = sum(each.decay.size for each in modes)
        self._work = 4 * self._size + 2 * len(coupling.circle) * coupling.size + 1
        # Each pass reads all the modes' vectors, however few steps it is for.
        self._together = max(1, max(VALUES_AT_ONCE, sum(each.vectors.size for each in modes) // 2) // self._work)
        self._earlier, self._iteration = earlier, Iteration()
        self._reused = reuse and earlier is not None and earlier.is_weak
        self.is_weak = self._coupled and not coupling.loading.is_nonlinear
        if earlier is not None and (replay or self._reused):
            given, together = earlier.steps, self._together
            for first in range(0, len(given), together):
                check_in(f"stepping, at t = {given.starts[first]:.4g} of {given.ends[-1]:.4g} s")
                self._solved(steps := given[first : first + together])[-1](len(steps))
        elif dynamics.timescales.is_transient:
            self._march()
        if not dynamics.slowest and dynamics.settles:
            self._steady = self._settled(settled)
        self._earlier, self._iteration = None, Iteration()

    @cached_property
    def steps(self) -> Steps:
        return Steps(np.array(self._starts), np.array(self._widths))

    def states(self, part: int, times: Floats, count: int) -> Complexes:
        """(times, orders, modes), for the first `count` orders of one of the sets of modes."""
        modes = self.modes[part].first(count)
        found = np.empty((len(times), *modes.decay.shape), dtype=complex)
        found[times == 0] = modes.start
        if np.isinf(times).any():
            found[np.isinf(times)] = self._steady[0][part][:count]
        running = np.flatnonzero((times > 0) & np.isfinite(times))
        for some in np.array_split(running, len(running) * modes.decay.size // VALUES_AT_ONCE + 1):
            if len(some):
                index = self._step_at(times[some])
                steps = Steps(self.steps.starts[index], times[some] - self.steps.starts[index])
                passage, forcing = self._passage(modes, steps, index)
                starts = np.stack([self._before(part, modes, each) for each in index.tolist()], axis=1)
                found[some] = (passage.forced(forcing) + passage.free * starts).transpose(1, 0, 2)
        return found

    def fluxes(self, times: Floats) -> Complexes:
        """(orders, times, points): the coupling flux that was applied."""
        found = np.zeros((len(self.coupling.circle), len(times), self.coupling.size), dtype=complex)
        if self._coupled and np.isinf(times).any():
            found[:, np.isinf(times)] = self._steady[1][:, None]
        running = np.flatnonzero((times > 0) & np.isfinite(times))
        if self.coupling.interior.size and (times == 0).any():
            found[:, times == 0] = self._first_flux[:, None]
        if self._coupled and len(running):
            steps = self.steps[index := self._step_at(times[running])]
            found[:, running] = self._weighted(index, cubic((times[running] - steps.starts) / steps.widths))
        return found

    def slopes(self, times: Floats) -> Complexes:
        """The derivative of `fluxes`."""
        found = np.zeros((len(self.coupling.circle), len(times), self.coupling.size), dtype=complex)
        if len(running := np.flatnonzero((times > 0) & np.isfinite(times))):
            steps = self.steps[index := self._step_at(times[running])]
            weights = cubic_slope((times[running] - steps.starts) / steps.widths) / steps.widths[:, None]
            found[:, running] = self._weighted(index, weights)
        return found

    def _weighted(self, index: Indices, weights: Floats) -> Complexes:
        """(orders, times, points): for each time, the flux at the stages of its step times its `weights`."""
        stacked = index.reshape(-1, 1)
        if len(index) % STAGES == 0 and not np.ptp(index.reshape(-1, STAGES), axis=1).any():
            stacked = index.reshape(-1, STAGES)  # as for the stages of the same steps
        known = np.stack([self._fluxes[each] for each in stacked[:, 0].tolist()], axis=1)
        return (weights.reshape(*stacked.shape, STAGES) @ known).reshape(len(known), len(index), -1)

    def stored_slopes(self, times: Floats) -> Floats:
        return self.slopes(times)[0, :, self.coupling.stored].real

    @cached_property
    def _first_flux(self) -> Complexes:
        """Its stored part, at the initial temperature."""
        coupling, circle = self.coupling, self.coupling.circle
        found = np.zeros((len(circle), coupling.size), dtype=complex)
        for each in self._loading.acting(Kind.INITIAL):
            found[:, coupling.stored] = circle.from_rule(coupling.storage(each.term(coupling.points, circle.rule[0]).T))
        return found

    def changes(self, part: int, times: Floats, count: int) -> Complexes:
        """The derivative of `states`."""
        modes = self.modes[part].first(count)
        forcing = modes.driven(self._loading.signal_values(times)) + modes.pushed(self.fluxes(times))
        rates = modes.decay + 1j * self.dynamics.rotation.speed(times)[:, None, None] * modes.orders[:, None]
        return forcing.transpose(1, 0, 2) - rates * self.states(part, times, count)

    def _step_at(self, times: Floats) -> Indices:
        return np.maximum(np.searchsorted(self.steps.starts, times * (1 - SAME_TIME)) - 1, 0)

    def _signals(self, times: Floats) -> Floats:
        return self._loading.signal_values(times.ravel()).reshape(*times.shape, -1)

    def _passage(self, modes: Modes, steps: Steps, index: Indices) -> tuple[Propagator, Complexes]:
        """The propagator and the forcing, for the first part of each of the steps with those numbers."""
        forcing = modes.driven(self._signals(steps.times))
        if self._coupled:
            fluxes = np.stack([self._fluxes[each][: modes.rows.stop] for each in index.tolist()], axis=1)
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

    def _settled(self, settled: Floats | None) -> tuple[list[Complexes], Complexes]:
        time = np.array(np.inf)
        signals, speed = self._signals(time), self.dynamics.rotation.speed(time)
        pairs = [(each, 1 / (each.decay + 1j * speed * each.orders[:, None])) for each in self.modes]
        flux = np.zeros((len(self.coupling.circle), self.coupling.size), dtype=complex)

        def states(flux: Complexes) -> list[Complexes]:
            return [gains * (each.driven(signals) + each.pushed(flux)) for each, gains in pairs]

        def surface(flux: Complexes) -> Complexes:
            return self._surface(states(flux), signals, flux)

        if self._coupled:
            check_in("finding the steady state")
            law, known = self.coupling.law(time), self._guess(time)
            share = STEADY_SHARE * (DEAR_ROUNDS if self.coupling.interior.size else 1)
            guess = surface(flux) * law.is_linear if known is None else surface(known)
            if known is None and settled is None and self._fluxes and self._loading.is_nonlinear:
                guess = self._last_surface()
            if known is None and settled is not None:
                guess = law.circle.from_rule((self.coupling.trace @ settled).T)
            even, accuracy = self.modes[0], Accuracy(share * self._allowed, self.coupling.weights, 0.0)
            adding, iteration = 1.0, Iteration()
            while adding > 10 * accuracy.adding:  # Where the law cools less than the mean, a residual hides more.
                accuracy = replace(accuracy, adding=adding)
                guess = surface(flux := iteration.flux(law, surface, guess, accuracy, 0.0, np.inf))
                slowed = even.slowed(law.mean_slope(law.circle.on_rule(guess)))
                adding = min(even.impedance(np.inf, slowed) / even.impedance(np.inf, even.decay[0]), MOST_HIDDEN)
            self.error = max(self.error, iteration.error)
        return states(flux), flux

    def _surface(self, states: Sequence[Complexes], signals: Floats, flux: Complexes) -> Complexes:
        pairs = zip(self.modes, states, strict=True)
        return np.concatenate([each.surface(own + each.stored(flux), signals) for each, own in pairs])

    @property
    def _last_flux(self) -> Complexes:
        return self._fluxes[-1][:, -1] if self._fluxes else self._first_flux

    def _last_surface(self) -> Complexes:
        return self._surface(self._state, self._signals(np.array(self._starts[-1] + self._widths[-1])), self._last_flux)

    def _heat(self) -> float:
        return float(self.coupling.circle.on_rule(self._last_surface()).max())

    def _march(self) -> None:
        width = self.dynamics.timescales.quickest / 16
        signals = Signals(self._loading, self.dynamics, self._allowed / self._span / MISFIT_EFFECT)
        most = max(200, int(min(MAX_STEPS, MAX_WORK / self._work)))
        worst = march(
            self._attempt,
            signals.breaks,
            width,
            self._allowed,
            self._together,
            most,
            False,
            self._heat if self._loading.feeds_back else None,
        )
        self.error += worst * (1 + self.is_weak / 2) + MISFIT_EFFECT * signals.error * self._span

    def _attempt(self, steps: Steps) -> tuple[Floats, Callable[[int], None]]:
        least = np.concatenate([each.decay.min(axis=1, initial=np.inf) for each in self.modes])
        errors = self._span * speed_errors(least, self.coupling.circle.orders, self.dynamics.rotation, steps)
        if errors[0] > self._allowed and len(self._starts) < MAX_STEPS and steps.widths[0] > 1e-9 * steps.starts[0]:
            return errors, lambda count: self._solved(steps[:count])[-1](count)
        states, flux, keep = self._solved(steps)
        return errors + (self._defects(steps, states, flux) if self._coupled else 0.0), keep

    def _solved(self, steps: Steps) -> tuple[list[Complexes], Complexes, Callable[[int], None]]:
        """The states before and after each step, the flux at the stages, and a function that keeps the first steps."""
        rotation, signals, modes = self.dynamics.rotation, self._signals(steps.times), self.modes
        iterated = self._coupled and not self._reused
        passages = [propagator(each.decay, each.orders, rotation, steps, iterated) for each in modes]
        parts = list(zip(modes, passages, [each.driven(signals) for each in modes], self._state, strict=True))
        shape, states = (len(self.coupling.circle), len(steps), STAGES, self.coupling.size), list[Complexes]()

        def surface(flux: Complexes) -> Complexes:
            states.clear()
            found = []
            for each, own, forcing, state in parts:
                pushed, stored = each.pushed_and_stored(flux)
                ends, stages = own.with_stages(forcing + pushed, state)
                states.append(ends)
                found.append(each.surface(stages if stored is None else stages + stored, signals))
            return np.concatenate(found)

        known = self._guess(steps.times) if self._coupled else None
        if not iterated:
            flux = np.zeros(shape, dtype=complex) if known is None else known
            states = [
                own.states(forcing + each.pushed(flux) if self._coupled else forcing, state)
                for each, own, forcing, state in parts
            ]
            return states, flux, partial(self._keep, steps, states, flux)
        if known is None and self._iteration.contraction < FAINT and self._fluxes:
            known = np.broadcast_to(self._fluxes[-1][:, None, -1:], shape)
        guess = (
            self._surface(self._state, signals[0, 0], self._last_flux)[:, None, None]
            if known is None
            else surface(known)
        )
        law = self.coupling.law(steps.times)
        accuracy = Accuracy(ITERATION_SHARE * self._allowed, self.coupling.weights, self._adding(steps))
        flux = self._iteration.flux(
            law, surface, np.broadcast_to(guess, shape), accuracy, steps.starts[0], steps.ends[-1]
        )
        self.is_weak = self.is_weak and self._iteration.contraction < WEAK
        return states, flux, partial(self._keep, steps, states, flux)

    @cached_property
    def _least_decay(self) -> Floats:
        """The least by which the modes of harmonic 0 will decay. Their own rates hold only for the mean film."""
        return self.modes[0].slowed(self.coupling.least_film)

    def _adding(self, steps: Steps) -> float:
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
        defect = BETWEEN * (-circle.from_rule(law.losses(temperatures)) - cubic(np.array(0.0)) @ flux)
        inner = 0.0
        if (first := self.coupling.conducted.start) < self.coupling.size:
            # Those parts are in kelvin as they are.
            # Where a property is above its base, a misfit is taken up by so much less change of temperature.
            ratios = np.maximum(1 + law.slope(temperatures)[..., first:], 1.0) if law.damping < 1 else 1.0
            inner = np.abs(circle.on_rule(defect[..., first:]) / ratios).max(axis=(0, 2)) * surviving_shares(
                timescales, steps.ends
            )
            inner *= INNER * self.dynamics.medium.weakness / BETWEEN
            if not first:
                return inner
            defect[..., first:] = 0.0

        def effect(each: Modes, defect: Complexes, decay: Floats, later: Floats) -> Complexes:
            rates = decay + 1j * np.outer(each.orders, speeds)[..., None] + 1 / (DURATION * steps.widths[:, None])
            return each.surface(np.exp(-wait * later) / rates * each.pushed(defect))

        # It acts either as a pattern at rest, or as one that turns with the body and so builds up.
        resting = circle.on_rule(np.concatenate([effect(each, defect, *[each.decay[:, None]] * 2) for each in modes]))
        sizes = np.tensordot(circle.rule[1], np.abs(circle.on_rule(defect)), 1)[None] + 0j
        built = effect(modes[0].first(1), sizes, modes[0].slowed(law.mean_slope(temperatures)), self._least_decay)
        return np.maximum(np.abs(resting).max(axis=(0, 2)), np.abs(built).max(axis=(0, 2))) + inner

    def _keep(self, steps: Steps, states: list[Complexes], flux: Complexes, count: int) -> None:
        first, flux = len(self._starts), flux[:, :count].copy()
        foresee("steps", 3 * 16 * ((first + count) * flux[:, 0].size + min((first + count) * self._size, KEPT_VALUES)))
        self.error = max(self.error, self._iteration.error)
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

    history: History
    part: int

    @classmethod
    def of(cls, plain: ModalResponse, history: History, part: int) -> "SteppedResponse":
        return cls(**{each.name: getattr(plain, each.name) for each in fields(plain)}, history=history, part=part)

    def _modes(self, times: Floats) -> Complexes:
        return self.history.states(self.part, times, len(self.rates)) + self._stored(self.history.fluxes, times)

    def _changes(self, times: Floats) -> Complexes:
        return self.history.changes(self.part, times, len(self.rates)) + self._stored(self.history.slopes, times)

    def _stored(self, fluxes: Callable[[Floats], Complexes], times: Floats) -> Complexes | float:
        modes = self.history.modes[self.part].first(len(self.rates))
        return np.swapaxes(modes.stored(fluxes(times)), 0, 1) if len(modes.storing) else 0.0
