"""Fit functions of time with piecewise cubics, whose effect on a mode is known in closed form."""

from collections.abc import Callable

import numpy as np

from femheat._arrays import Floats
from femheat.solver.signal import Signal

WATCHED = 16384  # evenly spaced times at which a formula is checked: a shorter pulse than that can be missed
SHORTEST = 1e-11  # of the horizon: a piece that still does not fit holds a jump
MAX_PIECES = 200_000  # beyond those that tables bring
_NODES = np.array([0, 0.25, 0.75, 1])
_CHECKS = np.array([0.1, 0.5, 0.9])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


def watched_times(horizon: float, count: int = WATCHED) -> Floats:
    """Even, but off the round numbers at which loads switch, and crowded towards the start."""
    early = np.geomspace(1e-7, 1, max(count // 64, 12), endpoint=False)
    return horizon * np.union1d((np.arange(count) + 0.618) / count, early)


def fit(
    function: Callable[[Floats], Floats], breaks: Floats, watched: Floats, final: Floats, accuracy: float
) -> tuple[Signal, bool]:
    """Interpolate `function`, from times to (times, channels), between `breaks`, halving pieces that miss it.

    After the last break the signal has the value `final`. The error is within `accuracy` times the size of the
    channels, there or on average; the second result says whether that could be met.
    """
    seen = function(watched)
    typical = float(np.abs(seen).max(axis=1).mean()) if len(seen) else 0.0
    starts, ends, done = breaks[:-1], breaks[1:], [(breaks[-1:], np.outer([1, 0, 0, 0], final)[None])]
    spare = MAX_PIECES
    while len(starts):
        width = ends - starts
        # A hair inside each end, so that a jump at a break is left to the break.
        inset = np.minimum(np.maximum(1e-12 * width, 4 * np.spacing(ends)), width / 4)[:, None]
        times = np.clip(
            starts[:, None] + width[:, None] * [*_NODES, *_CHECKS], starts[:, None] + inset, ends[:, None] - inset
        )
        values = function(times.ravel()).reshape(*times.shape, -1)
        powers = _TO_POWERS @ values[:, :4]
        miss = np.abs(np.vander(_CHECKS, 4, increasing=True) @ powers - values[:, 4:]).max(axis=(1, 2))
        piece = np.maximum(np.searchsorted(starts, watched) - 1, 0)
        within = (watched > starts[piece]) & (watched < ends[piece])
        piece, fraction = piece[within], (watched - starts[piece])[within] / width[piece[within]]
        fitted = np.einsum("td,tdc->tc", np.vander(fraction, 4, increasing=True), powers[piece])
        np.maximum.at(miss, piece, np.abs(fitted - seen[within]).max(axis=1, initial=0))

        unfit = miss > accuracy * np.maximum(np.abs(values).max(axis=(1, 2)), typical)
        halved = unfit & (width > SHORTEST * breaks[-1])
        spare -= halved.sum()
        halved &= spare > 0
        # A jump goes to the end of its tiny piece, so that the time of the jump itself still comes before it.
        powers[unfit, 1:] = 0.0
        done.append((starts[~halved], powers[~halved]))
        middles = (starts + ends)[halved] / 2
        starts, ends = np.sort([*starts[halved], *middles]), np.sort([*middles, *ends[halved]])
    starts, powers = (np.concatenate(each) for each in zip(*done, strict=True))
    sizes = np.abs(powers).max(axis=(0, 2))
    degree = int(np.flatnonzero(sizes >= 1e-8 * sizes.max())[-1])
    order = np.argsort(starts)
    return Signal(starts[order], powers[order, : degree + 1]), bool(spare > 0)
