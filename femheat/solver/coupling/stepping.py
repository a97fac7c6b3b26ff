"""Follow the modes in time when the speed changes or the surface couples the harmonics.

Each step is an exponential one. Only the coupling flux is approximated, by a cubic in the lab frame, so steps
are short while the pattern left by a sudden change sweeps past the sprays, and grow once it has faded.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._memo import Memo
from femheat.solver.coupling.exchange import Coupling
from femheat.solver.coupling.feedback import Echo, Feedback
from femheat.solver.coupling.iteration import coupling_flux, respond
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.fitting import fit
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.signal import SAME_TIME, Signal
from femheat.solver.response.modal import ModalResponse
from femheat.solver.response.propagator import NODES, POWERS, TO_POWERS, Propagator, follows_speed, propagator
from femheat.solver.response.stacking import StackedModes

CHECK = 0.24  # the fraction of a step, between two nodes, at which the coupling flux is tested
FRACTIONS = np.append(NODES, CHECK)
ITERATION_SHARE = 0.02  # of the allowed error
GROW_BELOW = 0.04  # of the allowed error: doubling a step multiplies its error by about 23
MANY_ROWS, ROW_SHARE = 200, 0.2  # From so many rows on, a step may span rows that miss a cubic by this share.
DEEPEST = 40  # halvings
MAX_STEPS, MAX_WORK = 20_000, 2.5e8  # the second in steps times modes; each time one is passed, more error is allowed
KEPT_VALUES = 8_000_000  # of states kept for reading the history
CACHED_VALUES = 12_000_000  # of propagators kept while stepping


@dataclass(frozen=True, eq=False)
class _Step:
    """`signals` and `flux` hold the coefficients of the powers of the step's fraction."""

    start: float
    width: float
    signals: Floats
    flux: Complexes


class History:
    """The modes at any time up to the last that was asked for, and in the steady state.

    `error` is the largest of any step, in kelvin, as it will be when it has lasted to a time that is resolved.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        loading: Loading,
        modes: StackedModes,
        coupling: Coupling | None,
        feedback: Feedback | None,
        allowed: float,
        span: float,
    ) -> None:
        self.dynamics, self.modes, self.coupling, self.error = dynamics, modes, coupling, 0.0
        self.loading = loading
        self._feedback, self._allowed, self._span = feedback, allowed, span
        self._steps: list[_Step] = []
        self._ends: list[float] = []
        self._states, self._stride = {0: modes.start}, 1
        self._cached = Memo(CACHED_VALUES // (25 * modes.decay.size or 1), self._prepare)
        self._read = Memo(KEPT_VALUES // (4 * modes.decay.size or 1), self._at)
        if dynamics.tempo.is_transient:
            self._march()
        self._cached.clear()

    def states(self, times: Floats) -> Complexes:
        """(times, orders, modes)."""
        return np.array([self._read(time)[0] for time in times.tolist()]).reshape(len(times), *self.modes.decay.shape)

    def fluxes(self, times: Floats) -> Complexes:
        """(times, orders, shapes): the coupling flux that was applied."""
        return np.array([self._read(time)[1] for time in times.tolist()]).reshape(
            len(times), *self.modes.trace.shape[:2]
        )

    def changes(self, times: Floats) -> Complexes:
        """The derivative of `states`."""
        rates = self.modes.decay + 1j * self.dynamics.rotation.speed(times)[:, None, None] * self.modes.orders[:, None]
        return self.modes.forcing(self.loading.signal_values(times), self.fluxes(times)) - rates * self.states(times)

    def echo(self, times: Floats) -> Echo | None:
        return None if self._feedback is None else self._feedback.at(times)

    def _at(self, time: float) -> tuple[Complexes, Complexes]:
        if np.isinf(time):
            return self._steady()
        if time == 0:
            return self.modes.start, np.zeros(self.modes.trace.shape[:2], dtype=complex)
        index = min(bisect_left(self._ends, time * (1 - SAME_TIME)), len(self._steps) - 1)
        state = self._states[index - index % self._stride]
        for step in self._steps[index - index % self._stride : index]:
            state = self._within(step, state, 1.0)
        step = self._steps[index]
        fraction = (time - step.start) / step.width
        return self._within(step, state, fraction), np.tensordot(fraction**POWERS, step.flux, 1)

    def _within(self, step: _Step, state: Complexes, fraction: float) -> Complexes:
        modes = self.modes
        weights = propagator(
            modes.decay, modes.orders, self.dynamics.rotation, step.start, step.width, np.array([fraction])
        )
        return self._advanced(weights, 0, step, state)

    def _advanced(self, weights: Propagator, index: int, step: _Step, state: Complexes) -> Complexes:
        return weights.free[index] * state + (weights.forced[index] * self.modes.forcing(step.signals, step.flux)).sum(
            axis=0
        )

    def _steady(self) -> tuple[Complexes, Complexes]:
        modes, times = self.modes, np.array([np.inf])
        gains = 1 / (modes.decay + 1j * self.dynamics.rotation.speed(times) * modes.orders[:, None])
        signals, flux = self.loading.signal_values(times), np.zeros((1, *modes.trace.shape[:2]), dtype=complex)
        if self.coupling is not None:
            free = modes.surface(gains * modes.forcing(signals, flux), signals)
            impedance = modes.trace * gains[:, None] @ modes.trace.transpose(0, 2, 1)
            flux = coupling_flux(
                self.coupling, self.echo(times), free, impedance, times, flux, 1e-3 * ITERATION_SHARE * self._allowed
            )
        return gains * modes.forcing(signals, flux)[0], flux[0]

    def _prepare(self, start: float, width: float) -> tuple[Propagator, Complexes, Complexes]:
        """The propagator, and the surface's response at FRACTIONS to the signals' powers and to a flux at the nodes."""
        modes, (count, shapes, _) = self.modes, self.modes.trace.shape
        fractions = NODES[-1:] if self.coupling is None else FRACTIONS
        weights = propagator(modes.decay, modes.orders, self.dynamics.rotation, start, width, fractions)
        if self.coupling is None:
            return weights, modes.feed, modes.feed
        inputs, forced = (
            np.concatenate([modes.trace.transpose(0, 2, 1), modes.drive], axis=2),
            weights.forced.transpose(2, 0, 1, 3),
        )
        forced = forced.reshape(count, -1, forced.shape[-1])
        both = np.stack([forced @ (modes.trace[:, p, :, None] * inputs) for p in range(shapes)], axis=2)
        both = both.reshape(count, len(fractions), len(POWERS), shapes, -1).transpose(0, 1, 3, 2, 4)
        to_flux = (TO_POWERS.T @ both[..., :shapes]).reshape(count, len(fractions) * shapes, -1)
        return weights, np.ascontiguousarray(both[..., shapes:]), to_flux

    def _try(self, start: float, width: float, state: Complexes) -> tuple[_Step, Complexes, float]:
        """A step, the state after it, and its error."""
        dynamics, modes, times = self.dynamics, self.modes, start + width * FRACTIONS
        # At constant speed a step's weights depend on its width alone.
        weights, to_signals, to_flux = (
            self._prepare(start, width) if dynamics.rotation.varies else self._cached(0.0, float(f"{width:.12g}"))
        )
        signals = self.loading.signal_values(times)
        powers = TO_POWERS @ signals[:-1]
        flux = np.zeros((len(NODES), *modes.trace.shape[:2]), dtype=complex)
        if self.coupling is None:
            step = _Step(start, width, powers, flux)
            return step, self._advanced(weights, 0, step, state), 0.0
        coupling, inner = self.coupling, flux.shape[2] * len(NODES)
        free = modes.surface(weights.free * state, signals) + np.einsum("nipdc,dc->inp", to_signals, powers)
        flux += self._steps[-1].flux.sum(axis=0) if self._steps else 0.0
        flux = coupling_flux(
            coupling,
            self.echo(times[:-1]),
            free[:-1],
            to_flux[:, :inner],
            times[:-1],
            flux,
            ITERATION_SHARE * self._allowed,
        )
        step = _Step(start, width, powers, np.tensordot(TO_POWERS, flux, 1))

        surface = free[-1:] + respond(to_flux[:, inner:], flux)
        defect = coupling.linearised(surface, times[-1:])[0] - np.tensordot(CHECK**POWERS, step.flux, 1)
        if (echo := self.echo(times[-1:])) is not None:
            defect += echo.flux(surface)
        # The defect acts either as a pattern at rest, or as one that turns with the body and so builds up.
        lasting = to_flux[:, inner:].reshape(len(to_flux), flux.shape[2], len(NODES), -1).sum(axis=2)
        resting, turning = (
            np.abs(
                coupling.exchange.on_grid(respond(each, defect)[0])
                @ coupling.shapes[:: len(coupling.shapes) // 60 + 1].T
            )
            for each in (lasting, lasting[:1])
        )
        return (
            step,
            self._advanced(weights, len(NODES) - 1, step, state),
            max(resting.max(), turning.mean(axis=0).max()),
        )

    def _march(self) -> None:
        dynamics, state, width = self.dynamics, self.modes.start, self.dynamics.tempo.quickest / 4
        accuracy = self._allowed / self._span
        found = [_bends(each, dynamics, ROW_SHARE * accuracy) for each in self.loading.signals]
        breaks = np.concatenate(
            [
                *found,
                _bends(dynamics.rotation.signal, dynamics, ROW_SHARE * accuracy) if len(dynamics.rotation.rows) else [],
            ]
        )
        breaks = np.append(np.unique(breaks[breaks < dynamics.tempo.last * (1 - SAME_TIME)]), dynamics.tempo.last)
        most = max(200, int(min(MAX_STEPS, MAX_WORK / (self.modes.decay.size or 1))))
        spans_rows = any(len(own) < len(each.breaks) for own, each in zip(found, self.loading.signals, strict=True))
        self.error = self._allowed if spans_rows or (dynamics.rotation.varies and self.modes.orders[-1]) else 0.0
        for first, length in zip(breaks.tolist(), np.diff(breaks).tolist(), strict=False):
            # Widths are powers of two in the piece, so that their propagators can be used again.
            level, done = max(0, int(np.ceil(np.log2(length / width)))), 0
            while done < 2**level:
                own = length / 2**level
                start, error = first + done * own, np.inf
                if (
                    follows_speed(dynamics.rotation, int(self.modes.orders[-1]), start, own, accuracy)
                    or level >= DEEPEST
                ):
                    step, after, error = self._try(start, own, state)
                    error *= self._lasting_share(start, own)
                allowed = self._allowed * 4 ** (max(len(self._steps) - len(breaks), 0) // most)
                if error > allowed and level < DEEPEST:
                    halvings = 1 if np.isinf(error) else int(np.ceil(np.log2(error / allowed) / 3))
                    level, done = level + halvings, done << halvings
                    continue
                state, done, self.error = after, done + 1, max(self.error, error)
                self._keep(step, state)
                grows = error < GROW_BELOW * allowed
                width = max(2 * own, width if level == 0 else 0.0) if grows else own
                if grows and level and done % 2 == 0:
                    level, done = level - 1, done // 2

    def _lasting_share(self, start: float, width: float) -> float:
        """An error made before a time that is resolved spreads into the body on the way there."""
        dynamics, end = self.dynamics, start + width
        wait = max(
            dynamics.tempo.earliest - end, dynamics.tempo.quickest - float(dynamics.tempo.ages(np.array([end]))[0]), 0.0
        )
        return min(1.0, 2 * np.sqrt(width / (width + wait)))

    def _keep(self, step: _Step, state: Complexes) -> None:
        self._steps.append(step)
        self._ends.append(step.start + step.width)
        if len(self._steps) % self._stride == 0:
            self._states[len(self._steps)] = state
        if len(self._states) > 4 and len(self._states) * state.size > KEPT_VALUES:
            self._stride *= 2
            self._states = {index: kept for index, kept in self._states.items() if index % self._stride == 0}


def _bends(signal: Signal, dynamics: Dynamics, accuracy: float) -> Floats:
    """Where steps must end for a cubic to follow the signal: at its breaks, or at fewer if it is a smooth log."""
    inside = signal.breaks[signal.breaks < dynamics.tempo.last]
    if len(inside) < MANY_ROWS:
        return signal.breaks
    ends = np.append(dynamics.tempo.jumps[dynamics.tempo.jumps < dynamics.tempo.last], dynamics.tempo.last)
    watched = np.concatenate([inside, inside[:-1] + np.diff(inside) / 2])
    fewer = fit(signal, ends, np.sort(watched), signal(ends[-1:])[0], accuracy)
    return signal.breaks if fewer.doubt or len(fewer.signal.breaks) > len(inside) / 2 else fewer.signal.breaks


@dataclass(frozen=True, eq=False)
class SteppedResponse(ModalResponse):
    """The harmonics of a history from `row` on, read through the outputs of their uncoupled response."""

    history: History
    row: int

    @classmethod
    def of(cls, plain: ModalResponse, history: History, row: int) -> "SteppedResponse":
        return cls(
            plain.rates, plain.drive, plain.start, plain.signals, plain.output, plain.lagged, plain.delays, history, row
        )

    def _modes(self, times: Floats) -> Complexes:
        return self.history.states(times)[:, self.row : self.row + len(self.rates), : self.rates.shape[1]]

    def _changes(self, times: Floats) -> Complexes:
        return self.history.changes(times)[:, self.row : self.row + len(self.rates), : self.rates.shape[1]]
