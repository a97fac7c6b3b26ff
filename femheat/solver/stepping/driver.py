"""Choose the steps in time, whatever is stepped."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.errors import ConvergenceError
from femheat.solver.laws.properties import HOTTEST
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.fitting import fit
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.signal import SAME_TIME, Signal
from femheat.solver.loads.timescales import Timescales
from femheat.solver.response.propagator import Steps
from femheat.solver.stepping.coupling import Coupling

AIM = 0.5  # of the allowed error
GROWTH, SHRINKING = 3.0, 0.1  # the most from one step to the next
SETTLED = 1.3  # While steps would grow by less than this, more and more of them are solved at once.
MANY_ROWS = 12  # From so many rows on, a step may span those that lie on a cubic.
ITERATION_SHARE, STEADY_SHARE = 0.15, 1e-3  # of the error that is allowed to the steps
RACING = 1e-7  # of the time since the last break: with steps so short, a body that is still heating up runs away
SHORTEST, HOPELESS = 1e-12, 1e-9  # of the time: a step that is taken whatever its error, and one that must not fail

# It solves some steps and gives their errors, and a function that keeps the first so many.
Attempt = Callable[[Steps], tuple[Floats, Callable[[int], None]]]


class RunAway(ConvergenceError):
    """The temperature grows without bound."""

    def __init__(self, time: float | None, assumed: str = "") -> None:
        super().__init__(time, assumed)
        self.time = time

    def __str__(self) -> str:
        when = "" if self.time is None else f" at about t = {self.time:.3g} s"
        return (
            f"The body runs away{when}{self.args[1]}: it gains heat faster than it can shed it, and has no steady "
            "state. Cool it more, lower the load that grows with T, or ask only for earlier times."
        )


class Stepped(Protocol):
    """What a field keeps of the steps that made it. `error` is in kelvin."""

    coupling: Coupling
    error: float
    is_weak: bool

    @property
    def steps(self) -> Steps: ...

    def fluxes(self, times: Floats) -> Complexes:
        """(orders, times, points): the coupling flux that was applied."""

    def stored_slopes(self, times: Floats) -> Floats:
        """(times, points): the derivative in time of its stored part, for harmonic 0."""


def march(
    attempt: Attempt,
    breaks: Floats,
    width: float,
    allowed: float,
    together: int,
    most: int,
    doubling: bool = False,
    hottest: Callable[[], float] | None = None,
) -> float:
    """From the first of the `breaks` to the last, and never across one. Returns the largest error of a step.

    Up to `together` steps are solved at once. After each `most` that the breaks do not ask for, more error is allowed.
    Where each new width is dear, they change by `doubling` and halving alone. A body that may run away tells
    its `hottest` temperature after each step.
    """
    time, count, taken, worst = float(breaks[0]), 1, 0, 0.0
    record = -np.inf
    while time < breaks[-1] * (1 - SAME_TIME):
        check_in(f"stepping, at t = {time:.4g} of {breaks[-1]:.4g} s")
        piece = int(np.searchsorted(breaks, time * (1 + SAME_TIME), side="right"))
        steps = _planned(np.append(time, breaks[piece : piece + count]), width, count)
        try:
            errors, keep = attempt(steps)
        except ConvergenceError:  # The stages of a step that is far too long can be anywhere.
            if steps.widths[0] < HOPELESS * max(time, SHORTEST * breaks[1] / HOPELESS):
                raise
            width, count = float(steps.widths[0]) / (1 if len(steps) > 1 else 8), 1
            continue
        limit = allowed * 4 ** (max(taken - 2 * piece, 0) // most)
        passed = (errors <= limit) | (steps.widths < SHORTEST * max(time, 1e-3 * breaks[1]))
        good = len(steps) if passed.all() else int(passed.argmin())
        wanted = steps.widths * np.maximum((AIM * limit / (errors + 1e-300)) ** 0.25, SHRINKING)
        if doubling:
            wanted = steps.widths * np.select([~passed, wanted > 2 * steps.widths], [0.5, 2.0], 1.0)
        if good:
            keep(good)
            time, taken, worst = float(steps.ends[good - 1]), taken + good, max(worst, float(errors[:good].max()))
            now = hottest() if hottest else record
            if now > record and (now > HOTTEST or width < RACING * (time - breaks[piece - 1])):
                raise RunAway(time)
            record = max(record, now)
        if good < len(steps):
            width, count = float(wanted[good]), max(1, good // 2)
        else:
            short = steps.widths < width / 2  # Such a step, which a break has cut, says little about a longer one.
            width = float(min(np.where(short & (wanted > steps.widths), width, wanted).min(), GROWTH * width))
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


def waits(timescales: Timescales, steps: Steps) -> Floats:
    """How long after the end of each step the next time is that is resolved."""
    return np.maximum(timescales.earliest - steps.ends, timescales.quickest - timescales.ages(steps.ends)).clip(0)


def surviving_shares(timescales: Timescales, times: Floats) -> Floats:
    """Of an error that moves heat but adds none, what is left at the next time that is resolved."""
    ages = timescales.ages(times)
    return ages / (ages + waits(timescales, Steps(times, 0 * times)))


class Signals:
    """Steps that end at the `breaks` follow the loads and the speed to a relative `error`, of at most `accuracy`."""

    def __init__(self, loading: Loading, dynamics: Dynamics, accuracy: float) -> None:
        timescales, found, self.error = dynamics.timescales, [], 0.0
        for each in (load for load in loading.loads if load.peak and load.term.varies_in_time):
            signal = each.term.timing.signal
            found.append(self._bends(Signal(signal.breaks, signal.coefficients * each.sizes), timescales, accuracy))
        if len(dynamics.rotation.rows) and any(each.term.varies_with_angle for each in loading.loads):
            found.append(self._bends(dynamics.rotation.signal, timescales, accuracy))
        breaks = np.unique(np.concatenate([timescales.jumps, *found]))
        distinct = (np.diff(breaks, prepend=-1.0) > 4 * SAME_TIME * breaks) & (
            breaks < timescales.last * (1 - 4 * SAME_TIME)
        )
        self.breaks = np.append(breaks[distinct], timescales.last)

    def _bends(self, signal: Signal, timescales: Timescales, accuracy: float) -> Floats:
        """Its breaks, or far fewer if it is smooth: a formula's pieces are shorter than the temperature needs."""
        inside = signal.breaks[signal.breaks < timescales.last]
        if len(inside) < MANY_ROWS:
            return inside
        ends = np.append(timescales.jumps[timescales.jumps < timescales.last], timescales.last)
        checked = np.concatenate([inside, inside[:-1] + np.diff(inside) / 2])
        fewer = fit(signal, ends, np.sort(checked), signal(ends[-1:])[0], accuracy, len(inside) * 2 // 3)
        self.error = self.error if fewer.unresolved else max(self.error, fewer.error)
        return inside if fewer.unresolved else fewer.signal.breaks
