"""Choose the steps in time, whatever is stepped."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.solver.coupling.exchange import Exchange
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.fitting import fit
from femheat.solver.loads.signal import SAME_TIME, Signal
from femheat.solver.response.propagator import Steps

AIM = 0.5  # of the allowed error
GROWTH, SHRINKING = 3.0, 0.1  # the most from one step to the next
SETTLED = 1.3  # While steps would grow by less than this, more and more of them are solved at once.
MANY_ROWS = 200  # From so many rows on, a step may span those that lie on a cubic.
SHORTEST = 1e-12  # of the time

# It solves some steps and gives their errors, and a function that keeps the first so many.
Attempt = Callable[[Steps], tuple[Floats, Callable[[int], None]]]


class Stepped(Protocol):
    """What a field keeps of the steps that made it. `error` is in kelvin."""

    exchange: Exchange
    error: float

    @property
    def steps(self) -> Steps: ...

    def fluxes(self, times: Floats) -> Complexes:
        """(orders, times, points): the coupling flux that was applied."""


def march(attempt: Attempt, breaks: Floats, width: float, allowed: float, together: int, most: int) -> float:
    """From the first of the `breaks` to the last, and never across one. Returns the largest error of a step.

    Up to `together` steps are solved at once. After each `most` that the breaks do not ask for, more error is allowed.
    """
    time, count, taken, worst = float(breaks[0]), 1, 0, 0.0
    while time < breaks[-1] * (1 - SAME_TIME):
        check_in(f"stepping, at t = {time:.4g} of {breaks[-1]:.4g} s")
        piece = int(np.searchsorted(breaks, time * (1 + SAME_TIME), side="right"))
        steps = _planned(np.append(time, breaks[piece : piece + count]), width, count)
        errors, keep = attempt(steps)
        limit = allowed * 4 ** (max(taken - 2 * piece, 0) // most)
        passed = (errors <= limit) | (steps.widths < SHORTEST * max(time, 1e-3 * breaks[1]))
        good = len(steps) if passed.all() else int(passed.argmin())
        wanted = steps.widths * np.maximum((AIM * limit / (errors + 1e-300)) ** 0.25, SHRINKING)
        if good:
            keep(good)
            time, taken, worst = float(steps.ends[good - 1]), taken + good, max(worst, float(errors[:good].max()))
        if good < len(steps):
            width, count = float(wanted[good]), max(1, good // 2)
        else:
            # A step that a break has cut short says little about a longer one.
            width = float(min(np.where(errors > AIM * limit, wanted, wanted * GROWTH).min(), GROWTH * width))
            width = min(width, float(wanted[-1])) if steps.widths[-1] > width / GROWTH / 2 else width
            next_steps = _planned(np.append(time, breaks[breaks > time * (1 + SAME_TIME)][:1]), width, 1)
            settled = not len(next_steps) or next_steps.widths[0] < SETTLED * steps.widths.max()
            count = min(2 * count, together) if settled else 1
    return worst


def _planned(marks: Floats, width: float, count: int) -> Steps:
    """The first steps of those that part each gap between the marks evenly."""
    lengths = np.diff(marks)
    parts = np.ceil(lengths / width * (1 - 1e-9))
    taken = np.minimum(parts, count).astype(int)
    gap = np.repeat(np.arange(len(lengths)), taken)[:count]
    widths = (lengths / parts)[gap]
    return Steps(marks[gap] + (np.arange(len(gap)) - (np.cumsum(taken) - taken)[gap]) * widths, widths)


def bends(signals: list[Signal], dynamics: Dynamics, accuracy: float) -> tuple[Floats, bool]:
    """Where steps must end for cubics to follow the signals, and whether they then miss by up to `accuracy`."""
    last, found = dynamics.tempo.last, [_bends(each, dynamics, accuracy) for each in signals]
    breaks = np.unique(np.concatenate(found))
    breaks = breaks[(np.diff(breaks, prepend=-1.0) > 4 * SAME_TIME * breaks) & (breaks < last * (1 - 4 * SAME_TIME))]
    return np.append(breaks, last), any(own is not each.breaks for own, each in zip(found, signals, strict=True))


def _bends(signal: Signal, dynamics: Dynamics, accuracy: float) -> Floats:
    """Its breaks, or fewer if it is a smooth log."""
    inside = signal.breaks[signal.breaks < dynamics.tempo.last]
    if len(inside) < MANY_ROWS:
        return signal.breaks
    ends = np.append(dynamics.tempo.jumps[dynamics.tempo.jumps < dynamics.tempo.last], dynamics.tempo.last)
    watched = np.concatenate([inside, inside[:-1] + np.diff(inside) / 2])
    fewer = fit(signal, ends, np.sort(watched), signal(ends[-1:])[0], accuracy, len(inside) // 2)
    return signal.breaks if fewer.doubt else fewer.signal.breaks
