"""Diagonalise each harmonic in the reduced basis, so that its history is known in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats, real_times
from femheat.solver.basis.reduction import Reduced
from femheat.solver.loads.signal import Convolution, Signal


@dataclass(frozen=True, eq=False)
class Output:
    """Coefficients of a basis: `vectors` (orders, shapes, modes) times the modes, plus `feed` times the signals."""

    vectors: Complexes
    feed: Complexes

    def __call__(self, modes: Complexes, signals: Floats) -> Complexes:
        """(times, orders, shapes), from modes (times, orders, modes) and signals (times, channels)."""
        product = real_times if np.isrealobj(self.vectors) else np.matmul
        mixed = product(self.vectors, np.ascontiguousarray(modes.transpose(1, 2, 0)))
        return (mixed + self.feed @ signals.T).transpose(2, 0, 1)


@dataclass(frozen=True, eq=False)
class ModalResponse:
    """Modes w (orders, modes) with dw/dt = -rates w + drive · signals(t) and w(0) = start.

    The heat flux is -k times the gradient of a potential. Under Fourier's law that is the temperature.
    The outputs are fed the signals as they were each of `delays` seconds ago.
    """

    rates: Complexes
    drive: Complexes
    start: Complexes
    signals: Sequence[Signal]
    output: Output
    lagged: Output
    delays: Floats

    @cached_property
    def _convolutions(self) -> list[Convolution]:
        drive = self.drive.reshape(self.rates.size, self.drive.shape[2])
        drives = np.split(drive, np.cumsum([signal.channels for signal in self.signals])[:-1], axis=1)
        return [
            Convolution(signal, self.rates.ravel(), own)
            for signal, own in zip(self.signals, drives, strict=True)
            if own.any()
        ]

    def first(self) -> "ModalResponse":
        """That of the first harmonic alone."""
        output, lagged = (Output(each.vectors[:1], each.feed[:1]) for each in (self.output, self.lagged))
        return replace(
            self, rates=self.rates[:1], drive=self.drive[:1], start=self.start[:1], output=output, lagged=lagged
        )

    def _modes(self, times: Floats) -> Complexes:
        modes = np.zeros((len(times), *self.rates.shape), dtype=complex)
        for convolution in self._convolutions:
            modes += convolution(times).reshape(modes.shape)
        if self.start.any():
            finite = np.isfinite(times)
            modes[finite] += self.start * np.exp(-times[finite, None, None] * self.rates)
        return modes

    def _changes(self, times: Floats) -> Complexes:
        """The derivative of the modes. A response in steps overrides this and `_modes`."""
        return np.einsum("nmc,tc->tnm", self.drive, self.signal_values(times)) - self.rates * self._modes(times)

    def signal_values(self, times: Floats) -> Floats:
        return np.hstack([signal(times) for signal in self.signals])

    def _fed(self, times: Floats) -> Floats:
        return np.hstack([self.signal_values(np.maximum(times - delay, 0.0)) for delay in self.delays])

    def temperature(self, times: Floats) -> Complexes:
        """(times, orders, shapes)."""
        return self.output(self._modes(times), self._fed(times))

    def potential(self, times: Floats) -> Complexes:
        return self.lagged(self._modes(times), self._fed(times))

    def warming(self, times: Floats) -> Complexes:
        """The derivative of `temperature` in time."""
        change = self._changes(times)
        change[np.isinf(times)] = 0.0
        slopes = [signal.slope(np.maximum(times - delay, 0.0)) for delay in self.delays for signal in self.signals]
        return self.output(change, np.hstack(slopes))


def fourier_response(reduced: Reduced, signals: Sequence[Signal], speed: float, shift: float) -> ModalResponse:
    """Under Fourier's law a Ritz pair (μ, x) of harmonic n has the one pole -μ - i n ω.

    The modes carry the whole stored heat, the prescribed temperatures' share too, so that they stay
    continuous when those jump.
    """
    size, count, shapes = reduced.size, len(reduced.orders), reduced.shapes.shape[1]
    decay, vectors = np.empty((count, size)), np.zeros((count, shapes, size))
    for i, n in enumerate(reduced.orders.tolist()):
        decay[i], vectors[i, :size] = reduced.ritz_pairs(n, shift)
        reduced.pairs[n] = decay[i], vectors[i, :size]  # so that they are not held twice
    x, walls = vectors[:, :size], reduced.walls.transpose(0, 2, 1)
    rows, (stiffness, angular, capacity) = x.transpose(0, 2, 1), (each[:, size:] for each in reduced.matrices)
    pushed = reduced.forces.transpose(0, 2, 1) - (stiffness + reduced.orders[:, None, None] ** 2 * angular) @ walls
    stored = real_times(rows, capacity @ walls)
    drive = real_times(rows, pushed) + decay[..., None] * stored
    feed = np.concatenate([-real_times(x, stored), walls], axis=1)
    start = np.einsum("nsm,ns->nm", x, reduced.initial)
    output = Output(vectors, feed)
    return ModalResponse(
        decay + 1j * speed * reduced.orders[:, None], drive, start, signals, output, output, np.zeros(1)
    )
