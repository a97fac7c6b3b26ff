"""The times at which errors are measured."""

from itertools import pairwise

import numpy as np

from femheat._arrays import Floats
from femheat.model.request import STEADY
from femheat.solver.study import Study

MOST_TIMES = 14  # of those asked for, that are compared
EVEN_TIMES = 12
WIDEST_GAP = 12.0  # ratio of neighbouring times that are compared


def check_times(study: Study) -> tuple[Floats, np.ndarray]:
    """The times at which meshes are compared, and which of them were asked for.

    A solution can be read at any time from the earliest on, so gaps and the time after the last are covered.
    """
    asked = np.array(study.request.transient_times)
    if len(asked) > MOST_TIMES:
        ends = asked[0], asked[-1]
        wanted = np.concatenate([np.geomspace(*ends, MOST_TIMES - 4), np.linspace(*ends, 6)])
        asked = asked[np.unique(np.minimum(np.searchsorted(asked, wanted), len(asked) - 1))]
    times = [STEADY] if study.has_steady_state else []
    if study.is_transient:
        marks = np.union1d(asked, [study.earliest, np.clip(study.diffusion_time / 20, study.earliest, study.horizon)])
        times += [marks[0]]
        for start, end in pairwise(marks):
            gap = np.geomspace(start, end, 1 + int(np.ceil(np.log(end / start) / np.log(WIDEST_GAP))))
            times += [*gap[1:-1][study.tempo.ages(gap[1:-1]) >= study.quickest], end]
        times += list(_eventful(study))
    return np.unique(times), np.isin(np.unique(times), [*study.request.times, study.earliest])


def _eventful(study: Study) -> Floats:
    """When loads that vary in time change fastest, and the times asked for that come soonest after a jump."""
    tempo, asked = study.tempo, np.array(study.request.transient_times)
    if (len(study.signals) == 1 and not study.rotation.varies) or not len(asked):
        return np.zeros(0)
    felt = tempo.changes > study.request.settings.tolerance
    rows = study.rotation.rows[(study.rotation.rows >= asked[0]) & (study.rotation.rows <= asked[-1])]
    soonest = asked[np.argsort(tempo.ages(asked))[:4]]
    times = np.concatenate(
        [tempo.restless[felt][::2], soonest, rows[:: len(rows) // 4 + 1], np.linspace(asked[0], asked[-1], EVEN_TIMES)]
    )
    return times[tempo.ages(times) >= study.quickest]
