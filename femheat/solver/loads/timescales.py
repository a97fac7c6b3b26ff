"""How quickly the loads change, which sets the times that are resolved and the thinnest skin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Mask, max_abs
from femheat.solver.loads.signal import SAME_TIME, Signal, piece_at

LAGS_PER_DECADE = 3  # A skin's depth goes with the root of the lag, so that is known to within a factor of 1.5.
DECADES = 9  # of lags below the last time: from a microsecond in a run of a quarter of an hour
EVENT = 0.25  # of a load's size: a smooth change by so much is resolved like a jump, as it may make a peak
FAINT_CHANGE = 0.05  # of the tolerance: a smaller change in a load cannot matter to the temperature


@dataclass(frozen=True, eq=False)
class Timescales:
    """Times from `earliest` to `last` are resolved, if at least `quickest` seconds have passed since a jump.

    `jumps` are the times of those, the start among them. `changes[i]` is the most by which a load changes within
    `lags[i]` seconds, over its size, jumps apart. `bends[i]` is the most by which it leaves a straight line, which is
    what drives a skin so thin. Within less than `shortest_lag` it does that too little to matter.
    """

    earliest: float
    last: float
    quickest: float
    shortest_lag: float
    jumps: Floats
    lags: Floats
    changes: Floats
    bends: Floats

    @property
    def is_transient(self) -> bool:
        return bool(np.isfinite(self.last))

    @property
    def loads_change(self) -> bool:
        return bool(len(self.lags))

    def ages(self, times: Floats) -> Floats:
        """How long before each time the last jump was."""
        return times - self.jumps[piece_at(self.jumps, times)]

    def resolves(self, times: Floats) -> Mask:
        slack = 1e-9 * self.quickest + 2 * SAME_TIME * times
        return (times >= self.earliest * (1 - 1e-9)) & (self.ages(times) + slack >= self.quickest)

    def change(self, lags: Floats | float) -> Floats:
        return np.interp(lags, np.append(0.0, self.lags), np.append(0.0, self.changes))

    def bend(self, lags: Floats | float) -> Floats:
        return np.interp(lags, np.append(0.0, self.lags), np.append(0.0, self.bends))

    def variation(self, lags: Floats) -> Floats:
        """The share of the loads that can change within each lag, as far as the run must resolve it."""
        return np.where(lags >= self.quickest, 1.0, self.bend(lags))


def find_timescales(
    loads: Sequence[tuple[Signal, Floats]],
    speeds: Sequence[Signal],
    listed: Floats,
    soonest: float,
    tolerance: float,
    has_fronts: bool,
) -> Timescales:
    """From signals, each with the relative size of its channels' patterns, and the times that were asked for.

    The end of every piece of a load is resolved too, unless it is shorter than `soonest`, since the body may be
    hottest there. If heat `has_fronts`, any change travels on.
    """
    first, last = float(listed[0]), float(listed[-1])
    lags = last * np.logspace(-DECADES, 0, DECADES * LAGS_PER_DECADE + 1) if loads else np.zeros(0)
    jumps, changes, onsets, pieces = np.zeros(1), np.zeros((2, len(lags))), [first], [first]
    for signal, sizes in loads:
        signal = signal.until(last)
        steps = signal.coefficients[:, 0] - np.vstack([0 * sizes, signal.coefficients[:-1].sum(axis=1)])
        size = np.linalg.norm(
            np.vstack([signal.coefficients[:, 0], signal.coefficients.sum(axis=1)]) * sizes, axis=1
        ).max()
        own = np.union1d(
            signal.breaks[np.linalg.norm(steps * sizes, axis=1) > FAINT_CHANGE * tolerance * min(size, 1.0)], [0.0]
        )
        flowing = signal.coefficients.copy()
        flowing[:, 0] -= np.cumsum(steps, axis=0)
        smooth = Signal(signal.breaks, flowing * sizes)
        change = _changes(smooth, lags, last)
        jumps, changes = np.union1d(jumps, own[own < last]), np.maximum(changes, change)
        onsets += [*own[1:2], _onset(smooth, EVENT * size, last)]
        pieces += [*np.diff(own[own <= last]), *lags[change[0] > EVENT * size][:1]]
    for speed in speeds:
        turning = speed.until(last)
        ends = turning.coefficients.sum(axis=1)[:-1, 0]
        sudden = np.abs(turning.coefficients[1:, 0, 0] - ends) > tolerance * max_abs(turning.coefficients)
        jumps = np.union1d(jumps, turning.breaks[1:][sudden & (turning.breaks[1:] < last)])
        top = np.abs(turning.coefficients.sum(axis=1)).max(initial=speed(np.zeros(1))[0, 0])
        onsets.append(_onset(turning, EVENT * top, last))
    earliest = min(first, max(min(onsets), soonest))
    quickest = min(earliest, max(min(pieces), soonest), float((listed - jumps[piece_at(jumps, listed)]).min()))
    changes = np.minimum(np.maximum.accumulate(changes, axis=1), 1.0)
    changes[1] = changes[0] if has_fronts else changes.min(axis=0)
    shortest = float(lags[changes[1] > FAINT_CHANGE * tolerance].min(initial=quickest))
    return Timescales(earliest, last, quickest, shortest, jumps, lags, *changes)


def _changes(signal: Signal, lags: Floats, last: float) -> Floats:
    """(2, lags): the greatest first and second difference."""
    ends = signal.breaks[:: len(signal.breaks) * signal.channels // 100_000 + 1]
    ends = np.union1d(ends, ends + np.diff(ends, append=last) / 2) if len(ends) < 1000 else ends
    found, values = np.zeros((2, len(lags))), signal(ends)
    for index, lag in enumerate(lags.tolist()):
        before, after = (signal(np.clip(ends + each, 0.0, last)) - values for each in (-lag, lag))
        inside = (ends >= lag) & (ends <= last - lag)
        found[0, index] = max(np.linalg.norm(each, axis=1).max() for each in (before, after))
        found[1, index] = np.linalg.norm((before + after)[inside], axis=1).max() if inside.any() else found[0, index]
    return found


def _onset(signal: Signal, change: float, last: float) -> float:
    """When the signal is first that far from where it started."""
    times = np.minimum(
        (signal.breaks + np.diff(signal.breaks, append=last) * np.linspace(0, 1, 9)[:, None]).ravel(), last
    )
    return float(times[np.linalg.norm(signal(times) - signal.coefficients[0, 0], axis=1) > change].min(initial=last))
