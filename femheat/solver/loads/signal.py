"""How loads vary in time, and the exact response of a decaying mode to them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats, Indices

SAME_TIME = 1e-13  # relative: a time that only rounding puts after a break is at the break


def piece_at(breaks: Floats, times: Floats) -> Indices:
    """The number of the last break before each time, or else 0."""
    return np.maximum(np.searchsorted(breaks, times * (1 - SAME_TIME)) - 1, 0)


@dataclass(frozen=True, eq=False)
class Signal:
    """Functions of time (channels) that are polynomials between the same `breaks`, which start at 0.

    `coefficients` is (pieces, degree + 1, channels), for powers of the fraction of a piece that has passed.
    The last piece is constant and lasts for ever. At a break the value is the one before it.
    """

    breaks: Floats
    coefficients: Floats

    @property
    def channels(self) -> int:
        return self.coefficients.shape[2]

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.breaks, append=np.inf)

    def locate(self, times: Floats) -> tuple[Indices, Floats, Floats]:
        """For each time its piece, the seconds since that began, and the same as a fraction of it."""
        piece = piece_at(self.breaks, times)
        elapsed = times - self.breaks[piece]
        return piece, elapsed, np.where(np.isinf(elapsed), 0.0, elapsed) / self.widths[piece]

    def __call__(self, times: Floats) -> Floats:
        """(times, channels)."""
        piece, _, fraction = self.locate(times)
        found = self.coefficients[piece, -1]
        for degree in reversed(range(self.coefficients.shape[1] - 1)):
            found = found * fraction[:, None] + self.coefficients[piece, degree]
        return found

    def until(self, time: float) -> "Signal":
        """The same up to that time, and constant from there on."""
        piece, _, fraction = (each[0] for each in self.locate(np.array([time])))
        coefficients = np.concatenate([self.coefficients[: piece + 1], np.zeros_like(self.coefficients[:1])])
        coefficients[piece] *= (fraction ** np.arange(coefficients.shape[1]))[:, None]
        coefficients[-1, 0] = coefficients[piece].sum(axis=0)
        return Signal(np.append(self.breaks[: piece + 1], time), coefficients)

    def slope(self, times: Floats) -> Floats:
        piece, _, fraction = self.locate(times)
        degrees = np.arange(1, self.coefficients.shape[1])
        powers = degrees * fraction[:, None] ** (degrees - 1) / self.widths[piece, None]
        return np.einsum("td,tdc->tc", powers, self.coefficients[piece, 1:])


CONSTANT = Signal(np.zeros(1), np.ones((1, 1, 1)))  # that of every load which does not vary in time

_TAYLOR_TERMS = 16  # reach rounding for |x| < 1
_BELOW_ROUNDING = 40.0  # exp(-x) is that from here on, and need not be found
_CHECKPOINT_VALUES = 4_000_000  # states kept, summed over the modes: 64 MB. A long log is stepped again between them.


def moments(x: Complexes, degree: int) -> list[Complexes]:
    """∫₀¹ exp(-x (1 - u)) u^d du for d = 0 ... degree, without cancellation at small x."""
    small = np.abs(x) < 1
    safe = np.where(small, 1.0, x)
    found = [(1 - np.exp(-safe, out=np.zeros_like(safe), where=safe.real < _BELOW_ROUNDING)) / safe]
    for d in range(1, degree + 1):
        found.append((1 - d * found[-1]) / safe)
    near = x[small]
    series = np.zeros_like(near)
    for k in reversed(range(_TAYLOR_TERMS + 2)):
        series = series * -near + math.factorial(degree) / math.factorial(degree + k + 1)
    for d in range(degree, -1, -1):
        found[d][small] = series
        series = (1 - near * series) / max(d, 1)
    return found


class Convolution:
    """w(t), where dw/dt = -rates w + drive · signal(t) and w(0) = 0.

    `rates` is (modes,) and `drive` is (modes, channels). The cost does not depend on how fast a mode
    turns or decays. An infinite time gives the steady state.
    """

    def __init__(self, signal: Signal, rates: Complexes, drive: Complexes) -> None:
        self._signal, self._rates, self._drive = signal, rates, drive
        self._stride = max(1, len(signal.breaks) * len(rates) // _CHECKPOINT_VALUES)
        self._checkpoints = {0: np.zeros(len(rates), dtype=complex)}
        self._kernel: tuple[float, Complexes, Complexes] = (0.0, rates, rates)

    def __call__(self, times: Floats) -> Complexes:
        """(times, modes)."""
        signal, result = self._signal, np.empty((len(times), len(self._rates)), dtype=complex)
        piece, elapsed, fraction = signal.locate(times)
        steady = np.isinf(times)
        if steady.any():
            result[steady] = self._drive @ signal.coefficients[-1, 0] / self._rates
        piece, elapsed, fraction = piece[~steady], elapsed[~steady, None], fraction[~steady, None]
        x = elapsed * self._rates
        states = np.exp(-x) * self._at_starts(piece) if piece.any() else np.zeros_like(x)
        for d, moment in enumerate(moments(x, signal.coefficients.shape[1] - 1)):
            states += moment * ((elapsed * fraction**d * signal.coefficients[piece, d]) @ self._drive.T)
        result[~steady] = states
        return result

    def _at_starts(self, pieces: Indices) -> Complexes:
        wanted, inverse = np.unique(pieces, return_inverse=True)
        states, at, state = [], 0, self._checkpoints[0]
        for piece in wanted.tolist():
            nearest = min(piece // self._stride, len(self._checkpoints) - 1) * self._stride
            if nearest > at:
                at, state = nearest, self._checkpoints[nearest]
            while at < piece:
                at, state = at + 1, self._across(at, state)
                if at % self._stride == 0:
                    self._checkpoints[at] = state
            states.append(state)
        return np.array(states)[inverse]

    def _across(self, piece: int, state: Complexes) -> Complexes:
        width, coefficients = self._signal.widths[piece], self._signal.coefficients[piece]
        # The rows of a log are equally spaced but for the rounding of their times.
        if abs(width - self._kernel[0]) > 4 * math.ulp(self._signal.breaks[piece + 1]):
            x = width * self._rates
            weights = width * np.array(moments(x, len(coefficients) - 1))[:, None] * self._drive.T
            self._kernel = (width, np.exp(-x), weights.reshape(coefficients.size, len(x)))
        _, decay, weights = self._kernel
        return decay * state + coefficients.ravel() @ weights
