"""The times at which errors are measured.

Any time may be read, and a log may have a million rows. So times are ranked by how unlike each other the recent
histories of the loads are there. The first few are compared everywhere, and as many as is affordable on some nodes.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats, evenly_chosen
from femheat.model.request import STEADY
from femheat.solver.loads.signal import Convolution, Signal
from femheat.solver.loads.timescales import Tempo

TELLING_GAP, WATCHED_GAP = 12.0, 1.5  # ratios of neighbouring ages
MOST_LISTED, MOST_EVENTFUL = 8, 10  # among the telling times
MOST_WATCHED, MOST_RANKED = 2000, 8000
EVEN_TIMES = 60
MEMORY_RATIO = 5.0  # between the time constants over which the loads are averaged
MIXTURES = 6  # stand for the channels of a load that has more


@dataclass(frozen=True, eq=False)
class Schedule:
    """`telling` is in increasing order. `candidates` are the other times up to the last."""

    telling: Floats
    candidates: Floats
    memories: Floats  # (candidates, columns)

    def watched(self, count: int) -> Floats:
        """The telling times, and so many more."""
        if not self.memories.size:
            return np.union1d(self.telling, self.candidates[:count])
        return np.union1d(
            self.telling, self.candidates[_ranked(self.memories, min(MOST_EVENTFUL + count, MOST_WATCHED))]
        )


def schedule(tempo: Tempo, signals: list[Signal], listed: Floats, later: Floats) -> Schedule:
    """`signals` are all that changes, `listed` are finite times, and `later` those to check beyond the last."""
    if tempo.earliest == STEADY:
        return Schedule(later, np.zeros(0), np.zeros(0))
    marks = np.union1d(listed[evenly_chosen(len(listed), MOST_LISTED)] if len(listed) else [], [tempo.earliest])
    telling = _filled(np.union1d(marks, later[later < STEADY]), TELLING_GAP)
    telling = np.append(telling[tempo.resolves(telling)], later[later == STEADY])
    others = _filled(marks, WATCHED_GAP)
    if not signals:
        return Schedule(telling, np.setdiff1d(others[tempo.resolves(others)], telling), np.zeros(0))
    ages = _filled(np.array([tempo.quickest, tempo.last]), WATCHED_GAP ** np.log10(10 * len(tempo.jumps)))
    young = ages < np.diff(tempo.jumps, append=tempo.last)[:, None]
    pieces = [(each.breaks + np.diff(each.breaks, append=tempo.last) * [[0], [0.5]]).ravel() for each in signals]
    even = np.linspace(tempo.earliest, tempo.last, EVEN_TIMES)
    times = np.unique(np.concatenate([listed, others, even, (tempo.jumps[:, None] + ages)[young], *pieces]))
    times = times[tempo.resolves(times) & (times <= tempo.last)]
    memories = np.hstack([_memories(each, tempo, times) for each in signals])
    soonest = listed[np.argsort(tempo.ages(listed))[:1]]
    return Schedule(np.union1d(telling, [*times[_ranked(memories, MOST_EVENTFUL)], *soonest]), times, memories)


def _filled(marks: Floats, ratio: float) -> Floats:
    """With times between them, so that no two neighbours are further apart than that ratio."""
    gaps = (np.geomspace(a, b, 1 + int(np.ceil(np.log(b / a) / np.log(ratio))))[1:-1] for a, b in pairwise(marks))
    return np.sort(np.concatenate([marks, *gaps]))


def _memories(signal: Signal, tempo: Tempo, times: Floats) -> Floats:
    """(times, columns): the signal's averages over ever longer pasts, and how far it is from each."""
    if signal.channels > MIXTURES:
        signal = Signal(
            signal.breaks, signal.coefficients @ np.random.default_rng(0).normal(size=(signal.channels, MIXTURES))
        )
    rates = 1 / _filled(np.array([tempo.shortest_lag / 2, tempo.last]), MEMORY_RATIO)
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
    distances = np.full(len(rows), np.inf, dtype="f")
    order: list[int] = []
    favour = np.where(np.isin(np.arange(len(rows)), extremes), 3.0, 1.0).astype("f")
    while len(order) < count and (distances * favour).max() > 0.01:
        order.append(int((distances * favour).argmax()) if order else int(extremes[-1]))
        distances = np.minimum(distances, np.abs(columns - columns[:, order[-1:]]).max(axis=0))
    return rows[[*order, *np.setdiff1d(extremes, order)][:count]]
