"""The one search for a peak in time. It knows nothing of what is measured."""

from collections.abc import Callable

import numpy as np

from femheat._arrays import Floats

CONTENDING = 0.12  # of the span: by so much the course, which is known on some nodes only, may fall short
NEAR_BEST = 0.05  # of the span: by so much a peak may differ between the phases of a turn


def search_in_time(
    read: Callable[[Floats], dict[float, float]],
    course: tuple[Floats, Floats],
    most: int,
    around: Callable[[float], Floats],
    known: float,
    span: float,
    gain: float,
) -> None:
    """Have `read` give the heights at ever better times, until no gap between two can hide `gain` more than is known.

    It may pass over times that it has read, or cannot. The `course` holds times and approximate heights, of which
    the `most` highest are read first. `around` the best of those are further times that are worth a look.
    """
    (times, heights), best = course, np.argsort(-course[1])[:most]
    best = best[heights[best] > heights.max(initial=known) - CONTENDING * span]
    if not (found := read(times[np.clip(np.add.outer(best, [-1, 0, 1]), 0, len(times) - 1)].ravel())):
        return
    if found[top := max(found, key=found.__getitem__)] > known - NEAR_BEST * span:
        found |= read(around(top))
    samples = dict(zip(times.tolist(), heights.tolist(), strict=True))
    for _ in range(14):  # Each round quarters the six most promising gaps.
        at, values = np.array(sorted((samples := samples | found).items())).T
        gains = _roofs(at, values) - max(known, values.max()) - gain
        gaps = np.argsort(-gains)[: min(6, (gains > 0).sum())]
        if not (found := read((at[gaps] + np.diff(at)[gaps] * np.linspace(0, 1, 5)[:, None]).ravel())):
            break


def _roofs(times: Floats, values: Floats) -> Floats:
    """The most that a curve can reach between each two samples, if it bends downwards there."""
    widths, slopes = np.diff(times), np.diff(values) / np.diff(times)
    if len(slopes) < 2:
        return values[1:] + np.abs(np.diff(values))
    # It stays below the chords of the gaps on either side, produced. These are their rises across this gap.
    ahead, back = widths * np.roll(slopes, 1).clip(0), -widths * np.roll(slopes, -1).clip(None, 0)
    over_end, over_start = (ahead - np.diff(values)).clip(0), (back + np.diff(values)).clip(0)
    roofs = values[:-1] + ahead * (over_start / (over_end + over_start + 1e-300))  # where the two lines cross
    roofs[0], roofs[-1] = values[1] + back[0], values[-2] + ahead[-1]  # There only one line bounds the curve.
    return roofs.clip(np.maximum(values[:-1], values[1:]))
