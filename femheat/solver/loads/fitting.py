"""Fit functions of time with piecewise cubics, whose effect on a mode is known in closed form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, max_abs
from femheat.model.quantity import Quantity
from femheat.solver.loads.features import Features, closed_in, features, odd_steps
from femheat.solver.loads.signal import Signal

History = Callable[[Floats], Floats]  # from times to (times, channels)

CHECKED_TIMES = 16384  # evenly spaced times at which a fit is checked, since a pulse may lie between a piece's nodes
RECHECKS = 2 ** np.array([17, 19, 21])  # fresh samples of a Python function, in turn, as no enclosure vouches for it
SHORTEST_PIECE = 1e-11  # of the horizon: a piece that still does not fit holds a jump
MAX_PIECES = 200_000  # beyond those that tables and switches bring. Every mode must be stepped across each.
_FRACTIONS = np.array([0, 0.25, 0.75, 1, 0.1, 0.5, 0.9])  # Chebyshev's four nodes, and a check between each two
_TO_CUBIC = np.linalg.inv(np.vander(_FRACTIONS[:4], increasing=True))


@dataclass(frozen=True, eq=False)
class Fit:
    """`error` is relative to the function's size, there or on average. `unresolved` says why it is in doubt."""

    signal: Signal
    error: float
    unresolved: str = ""


def spread_times(horizon: float, count: int = CHECKED_TIMES) -> Floats:
    """Even, but off the round numbers at which loads switch, and crowded towards the start."""
    early = np.geomspace(1e-7, 1, max(count // 64, 12), endpoint=False)
    return horizon * np.union1d((np.arange(count) + 0.618) / count, early)


def features_in_time(quantities: Sequence[Quantity], horizon: float) -> Features:
    return features(quantities, lambda t: {"t": t}, np.union1d(spread_times(horizon, 4096), [0, horizon]))


def follow(
    history: History, quantities: Sequence[Quantity], horizon: float, final: Floats | None, accuracy: float
) -> Fit:
    """Fit a history that is made of those quantities. Formulas and functions are followed up to `horizon`.

    After that the signal has the value `final`, or else its last.
    """
    changing = [each for each in quantities if "t" in each.variables]
    breaks = np.unique(np.concatenate([[0.0], *(each.rows for each in changing)]).clip(0))
    final = history(np.array([horizon]))[0] if final is None else final
    if all(each.table for each in changing):
        return fit(history, breaks, np.zeros(0), final, accuracy)
    found = features_in_time(changing, horizon)
    if found.unresolved:
        return Fit(fit(history, np.array([0, horizon]), np.zeros(0), final, 1.0).signal, 1.0, found.unresolved)
    breaks = np.union1d(breaks[breaks < horizon], [*found.switches, horizon])
    checked = np.union1d(spread_times(horizon), found.pulses)
    if not any(each.is_opaque for each in changing):
        return fit(history, breaks, checked, final, accuracy)

    random = np.random.default_rng(0)
    for count in RECHECKS // (8 if any(each.is_slow for each in changing) else 1):
        fitted = fit(history, np.union1d(breaks, _jumps(history, checked, accuracy)), checked, final, accuracy)
        count //= max(1, len(final) // 4)
        again = horizon * (np.arange(count) + random.random(count)) / count
        values = history(again)
        if fitted.unresolved or max_abs(fitted.signal(again) - values) <= 4 * accuracy * max_abs(values):
            return fitted
        checked = np.union1d(checked, again)
    return Fit(fitted.signal, 1.0, "does something new between the times at which it is sampled, however many")


def _jumps(history: History, times: Floats, accuracy: float) -> Floats:
    """Those that samples at these times show."""
    values = history(times)
    odd, least = odd_steps(values, axis=0), accuracy * max_abs(values)
    step = np.flatnonzero(odd.max(axis=1) > least)
    if not 0 < len(step) <= MAX_PIECES:
        return np.zeros(0)
    channel = np.arange(len(step)), odd[step].argmax(axis=1)
    places, real = closed_in(lambda t: history(t)[channel], times[step], times[step + 1], least)
    return places[real]


def fit(
    history: History, breaks: Floats, checked: Floats, final: Floats, accuracy: float, spare: int = MAX_PIECES
) -> Fit:
    """Interpolate between `breaks`, halving the pieces that miss by more than `accuracy`, or miss a `checked` time.

    After the last break the signal has the value `final`. It may have `spare` more pieces.
    """
    seen = history(checked)
    typical = float(max_abs(seen, axis=1) @ np.gradient(checked) / np.ptp(checked)) if len(seen) > 1 else 0.0
    starts, ends, done = breaks[:-1], breaks[1:], [(breaks[-1:], np.outer([1, 0, 0, 0], final)[None])]
    error, degree = 0.0, 0
    while len(starts):
        width = ends - starts
        # Just inside each end, so that a jump at a break is left to the break.
        inset = np.minimum(np.maximum(1e-12 * width, 8e-15 * ends), width / 4)[:, None]
        inside = starts[:, None] + inset + (width[:, None] - 2 * inset) * _FRACTIONS
        values = history(inside.ravel()).reshape(*inside.shape, -1)
        powers = _TO_CUBIC @ values[:, :4]
        miss = max_abs(np.vander(_FRACTIONS[4:], 4, increasing=True) @ powers - values[:, 4:], axis=(1, 2))
        piece = np.maximum(np.searchsorted(starts, checked) - 1, 0)
        within = (checked > inside[piece, 0]) & (checked < inside[piece, 3])
        piece, checked, seen = piece[within], checked[within], seen[within]
        fraction = (checked - inside[piece, 0]) / (inside[piece, 3] - inside[piece, 0])
        fitted = np.einsum("td,tdc->tc", np.vander(fraction, 4, increasing=True), powers[piece])
        np.maximum.at(miss, piece, max_abs(fitted - seen, axis=1))

        # Each piece is judged by its own size, since the function may be vastly greater at another time.
        size = np.maximum(max_abs(values, axis=(1, 2)), max(typical, 1e-300))
        unfit = miss > accuracy * size
        halved = unfit & (width > SHORTEST_PIECE * breaks[-1])
        spare -= halved.sum()
        halved &= spare > 0
        # A jump goes to the end of its tiny piece, so that the time of the jump itself still comes before it.
        powers[unfit, 1:] = 0.0
        done.append((starts[~halved], powers[~halved]))
        error = max(error, (miss / size)[~unfit].max(initial=0.0))
        significant = max_abs(powers, axis=2) > min(accuracy, 1e-9) * size[:, None]
        degree = max(degree, np.flatnonzero(significant.any(axis=0)).max(initial=0))
        middles = (starts + ends)[halved] / 2
        starts, ends = np.sort(np.append(starts[halved], middles)), np.sort(np.append(middles, ends[halved]))
    starts, powers = (np.concatenate(each) for each in zip(*done, strict=True))
    order = np.argsort(starts)
    signal = Signal(starts[order], powers[order, : degree + 1])
    return Fit(signal, float(error)) if spare > 0 else Fit(signal, 1.0, "changes too often")
