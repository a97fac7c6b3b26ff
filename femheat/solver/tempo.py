"""How quickly the loads change, which sets the thinnest skin that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.solver.signal import SAME_TIME, Signal

LAGS_PER_DECADE = 3
DECADES = 9  # below the last time


@dataclass(frozen=True, eq=False)
class Tempo:
    """`changes[i]` is the most by which a load changes within `lags[i]` seconds, over its size, jumps apart.

    `restless[i]` is when that happens. `jumps` are the times of jumps, the start among them.
    """

    jumps: Floats
    lags: Floats
    changes: Floats
    restless: Floats

    def ages(self, times: Floats) -> Floats:
        """How long before each time the last jump was."""
        return times - self.jumps[np.maximum(np.searchsorted(self.jumps, times * (1 - SAME_TIME)) - 1, 0)]

    def change(self, lags: Floats | float) -> Floats:
        if not len(self.lags):
            return np.zeros_like(lags)
        return np.interp(lags, np.append(0.0, self.lags), np.append(0.0, self.changes))


def tempo(signals: Sequence[tuple[Signal, Floats]], first: float, last: float, least_jump: float) -> Tempo:
    """From signals, each with the relative size of its channels' patterns, between two times."""
    if not signals:
        return Tempo(np.zeros(1), *np.zeros((3, 0)))
    lags = last * np.logspace(-DECADES, 0, DECADES * LAGS_PER_DECADE + 1)
    jumps, changes, restless = [np.zeros(1)], np.zeros(len(lags)), np.zeros(len(lags))
    for signal, sizes in signals:
        steps = np.vstack(
            [signal.coefficients[:1, 0], signal.coefficients[1:, 0] - signal.coefficients[:-1].sum(axis=1)]
        )
        jumps.append(signal.breaks[np.linalg.norm(steps * sizes, axis=1) > least_jump])
        flowing = signal.coefficients.copy()
        flowing[:, 0] -= np.cumsum(steps, axis=0)
        smooth = Signal(signal.breaks, flowing * sizes)
        ends = signal.breaks[:: len(signal.breaks) * signal.channels // 200_000 + 1]
        for index, lag in enumerate(lags):
            times = np.clip(np.concatenate([ends, ends + lag]), first, last)
            change = np.linalg.norm(smooth(times) - smooth(np.maximum(times - lag, 0.0)), axis=1)
            if change.max() > changes[index]:
                changes[index], restless[index] = change.max(), times[change.argmax()]
    return Tempo(np.unique(np.concatenate(jumps)), lags, np.minimum(np.maximum.accumulate(changes), 1.0), restless)
