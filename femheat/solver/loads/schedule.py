"""The times at which errors are measured.

Any time may be read, and a log may have a million rows. So times are ranked by how unlike each other the recent
histories of the loads are there. The first few are compared everywhere, and as many as is affordable on some nodes.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats, evenly_chosen, farthest_points
from femheat.model.request import STEADY
from femheat.solver.loads.signal import Convolution, Signal
from femheat.solver.loads.timescales import Timescales

CHECK_RATIO = 12.0  # between neighbouring check times, at which whole fields are compared: about one a decade
MONITOR_RATIO = 1.5  # between neighbouring monitor times, at which some nodes are: no decaying mode hides between two
MOST_LISTED = 8  # check times among those that were asked for, since each costs a whole field
MOST_EVENTFUL = 10  # further check times, at which the loads' histories are least alike
MOST_MONITORED = 2000  # Ranking costs that many passes over the candidates.
MOST_RANKED = 8000  # Of more candidates, only the extremes of each stretch are ranked.
EVEN_TIMES = 60  # candidates, so that no stretch of the run is without one
MEMORY_RATIO = 5.0  # between the time constants over which the loads are averaged: closer ones say much the same
RANDOM_CHANNELS = 6  # mixtures that stand for the channels of a load that has more, which keep their distances roughly


@dataclass(frozen=True, eq=False)
class Schedule:
    """`check_times` is in increasing order. `candidates` are the other times up to the last."""

    check_times: Floats
    candidates: Floats
    memories: Floats  # (candidates, columns)

    def monitor_times(self, count: int) -> Floats:
        """The check times, and so many more."""
        if not self.memories.size:
            return np.union1d(self.check_times, self.candidates[:count])
        return np.union1d(
            self.check_times, self.candidates[_ranked(self.memories, min(MOST_EVENTFUL + count, MOST_MONITORED))]
        )


def schedule(timescales: Timescales, signals: list[Signal], listed: Floats, later: Floats) -> Schedule:
    """`signals` are all that changes, `listed` are finite times, and `later` those to check beyond the last."""
    if timescales.earliest == STEADY:
        return Schedule(later, np.zeros(0), np.zeros(0))
    marks = np.union1d(listed[evenly_chosen(len(listed), MOST_LISTED)] if len(listed) else [], [timescales.earliest])
    check_times = _filled(np.union1d(marks, later[later < STEADY]), CHECK_RATIO)
    check_times = np.append(check_times[timescales.resolves(check_times)], later[later == STEADY])
    others = _filled(marks, MONITOR_RATIO)
    if not signals:
        return Schedule(check_times, np.setdiff1d(others[timescales.resolves(others)], check_times), np.zeros(0))
    ages = _filled(
        np.array([timescales.quickest, timescales.last]), MONITOR_RATIO ** np.log10(10 * len(timescales.jumps))
    )
    young = ages < np.diff(timescales.jumps, append=timescales.last)[:, None]
    pieces = [(each.breaks + np.diff(each.breaks, append=timescales.last) * [[0], [0.5]]).ravel() for each in signals]
    even = np.linspace(timescales.earliest, timescales.last, EVEN_TIMES)
    times = np.unique(np.concatenate([listed, others, even, (timescales.jumps[:, None] + ages)[young], *pieces]))
    times = times[timescales.resolves(times) & (times <= timescales.last)]
    memories = np.hstack([_memories(each, timescales, times) for each in signals])
    soonest = listed[np.argsort(timescales.ages(listed))[:1]]
    return Schedule(np.union1d(check_times, [*times[_ranked(memories, MOST_EVENTFUL)], *soonest]), times, memories)


def _filled(marks: Floats, ratio: float) -> Floats:
    """With times between them, so that no two neighbours are further apart than that ratio."""
    gaps = (np.geomspace(a, b, 1 + int(np.ceil(np.log(b / a) / np.log(ratio))))[1:-1] for a, b in pairwise(marks))
    return np.sort(np.concatenate([marks, *gaps]))


def _memories(signal: Signal, timescales: Timescales, times: Floats) -> Floats:
    """(times, columns): the signal's averages over ever longer pasts, and how far it is from each."""
    if signal.channels > RANDOM_CHANNELS:
        signal = Signal(
            signal.breaks,
            signal.coefficients @ np.random.default_rng(0).normal(size=(signal.channels, RANDOM_CHANNELS)),
        )
    rates = 1 / _filled(np.array([timescales.shortest_lag / 2, timescales.last]), MEMORY_RATIO)
    averages = Convolution(
        signal, np.repeat(rates, signal.channels) + 0j, np.kron(rates[:, None], np.eye(signal.channels))
    )
    past = averages(times).real
    return np.hstack([past, np.tile(signal(times), len(rates)) - past])


def _ranked(columns: Floats, count: int) -> np.ndarray:
    """Rows, each as far as can be from those before it, starting with the extremes. Near repeats are left out."""
    columns = ((columns - columns.mean(axis=0)) / (np.ptp(columns, axis=0) + 1e-3 * np.ptp(columns) + 1e-300)).astype(
        "f"
    )
    rows = np.arange(len(columns))
    if len(rows) > MOST_RANKED:
        blocks = np.array_split(rows, MOST_RANKED // (2 * columns.shape[1]) + 1)
        rows = np.unique([each[pick(columns[each], axis=0)] for each in blocks for pick in (np.argmin, np.argmax)])
    columns = np.ascontiguousarray(columns[rows].T)
    extremes = np.union1d(columns.argmin(axis=1), columns.argmax(axis=1))
    favour = np.where(np.isin(np.arange(len(rows)), extremes), 3.0, 1.0).astype("f")
    order = farthest_points(columns, int(extremes[-1]), count, 0.01, np.inf, favour)
    return rows[[*order, *np.setdiff1d(extremes, order)][:count]]
