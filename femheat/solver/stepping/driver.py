"""The one driver that chooses the steps in time, whatever is stepped."""

from collections.abc import Callable
from functools import cached_property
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
from femheat.solver.stepping.nonlinear import not_converged

GROWTH = 3.0  # the most from one step to the next, since an error that happens to be tiny says little
MANY_ROWS = 12  # From so many rows of a load on, a step may span those that lie on a cubic.
ITERATION_SHARE = 0.15  # of the error that is allowed to a step, so that the iteration does not blur its estimate
STEADY_SHARE = 1e-3  # the same for a steady state, whose heat flows must balance
RACING = 1e-7  # of the time since the last break: with steps so short, a body that is still heating up runs away
SHORTEST_STEP = 1e-12  # of the time: a step that is taken whatever its error, as its ends would soon be one number
MOST_FORCED = 200  # such steps in a row. A jump is passed in a few, so more show that the solution ends there.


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


class History:
    """What a field keeps of the steps that made it. `error` is in kelvin. A closed form has this one, of no steps."""

    def __init__(self, coupling: Coupling) -> None:
        self.coupling, self.error = coupling, 0.0

    @cached_property
    def steps(self) -> Steps:
        return Steps(np.zeros(0), np.zeros(0))

    def fluxes(self, times: Floats) -> Complexes:
        """(orders, times, points): the coupling flux that was applied."""
        return np.zeros((len(self.coupling.circle), len(times), self.coupling.size), dtype=complex)

    def stored_slopes(self, times: Floats) -> Floats:
        """(times, points): the derivative in time of its stored part, for harmonic 0."""
        return np.zeros((len(times), self.coupling.size - self.coupling.stored.start))


class Stepper(Protocol):
    """Equations that can be stepped, up to `together` steps at once. If it `doubles`, widths only double and halve.

    After each `most_steps` that the breaks do not ask for, more error is allowed.
    """

    together: int
    most_steps: int
    doubles: bool

    def attempt(self, steps: Steps) -> tuple[Floats, Callable[[int], None]]:
        """The error of each of the next steps, and a function that keeps the first so many."""

    def hottest(self) -> float:
        """After the last step that was kept. One that cannot run away need not know, and gives -inf."""


def march(stepper: Stepper, breaks: Floats, timescales: Timescales, allowed: float) -> float:
    """From the first of the `breaks` to the last, and never across one. Returns the largest error of a step."""
    time, count, taken, worst = float(breaks[0]), 1, 0, 0.0
    width, record, forced = timescales.quickest / 16, -np.inf, 0
    while time < breaks[-1] * (1 - SAME_TIME):
        check_in(f"stepping, at t = {time:.4g} of {breaks[-1]:.4g} s")
        piece = int(np.searchsorted(breaks, time * (1 + SAME_TIME), side="right"))
        steps = _planned(np.append(time, breaks[piece : piece + count]), width, count)
        try:
            errors, keep = stepper.attempt(steps)
        except ConvergenceError:  # The stages of a step that is far too long can be anywhere.
            if steps.widths[0] < SHORTEST_STEP * max(1e3 * time, breaks[1]):
                raise
            width, count = float(steps.widths[0]) / (1 if len(steps) > 1 else 8), 1
            continue
        limit = allowed * 4 ** (max(taken - 2 * piece, 0) // stepper.most_steps)
        passed = (errors <= limit) | (steps.widths < SHORTEST_STEP * max(time, 1e-3 * breaks[1]))
        good = len(steps) if passed.all() else int(passed.argmin())
        # The error goes with the fourth power of the width, and the aim is half the limit.
        wanted = steps.widths * np.maximum((limit / 2 / (errors + 1e-300)) ** 0.25, 0.1)
        if stepper.doubles:
            wanted = steps.widths * np.select([~passed, wanted > 2 * steps.widths], [0.5, 2.0], 1.0)
        if good:
            keep(good)
            time, taken, worst = float(steps.ends[good - 1]), taken + good, max(worst, float(errors[:good].max()))
            now = stepper.hottest()
            if now > record and (now > HOTTEST or width < RACING * (time - breaks[piece - 1])):
                raise RunAway(time)
            is_stuck = errors[good - 1] > limit or time == steps.starts[good - 1]
            record, forced = max(record, now), forced + good if is_stuck else 0
            if forced > MOST_FORCED:
                raise not_converged(time)
        if good < len(steps):
            width, count = float(wanted[good]), max(1, good // 2)
        else:
            short = steps.widths < width / 2  # Such a step, which a break has cut, says little about a longer one.
            width = float(min(np.where(short & (wanted > steps.widths), width, wanted).min(), GROWTH * width))
            next_steps = _planned(np.append(time, breaks[breaks > time * (1 + SAME_TIME)][:1]), width, 1)
            # While steps would hardly grow, more and more of them are solved at once.
            count = 1 if (next_steps.widths > 1.3 * steps.widths.max()).any() else min(2 * count, stepper.together)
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


def step_breaks(loading: Loading, dynamics: Dynamics, accuracy: float) -> tuple[Floats, float]:
    """Times at which steps must end to follow the loads and the speed, and the relative error that this leaves."""
    timescales, last = dynamics.timescales, dynamics.timescales.last
    changing = [(each.signal, each.sizes) for each in loading.loads if each.peak]
    signals = [Signal(signal.breaks, signal.coefficients * sizes) for signal, sizes in changing]
    if len(dynamics.rotation.rows) and loading.varies_with_angle:
        signals.append(dynamics.rotation.signal)
    fitted = [_fewer_breaks(each, timescales, accuracy) for each in signals]
    breaks = np.unique(np.concatenate([timescales.jumps, *(each for each, _ in fitted)]))
    distinct = (np.diff(breaks, prepend=-1.0) > 4 * SAME_TIME * breaks) & (breaks < last * (1 - 4 * SAME_TIME))
    return np.append(breaks[distinct], last if last < np.inf else []), max((each for _, each in fitted), default=0.0)


def _fewer_breaks(signal: Signal, timescales: Timescales, accuracy: float) -> tuple[Floats, float]:
    """Its breaks, or far fewer if it is smooth: a formula's pieces are shorter than the temperature needs."""
    inside = signal.breaks[signal.breaks < timescales.last]
    if len(inside) < MANY_ROWS:
        return inside, 0.0
    ends = np.append(timescales.jumps[timescales.jumps < timescales.last], timescales.last)
    checked = np.concatenate([inside, inside[:-1] + np.diff(inside) / 2])
    fewer = fit(signal, ends, np.sort(checked), signal(ends[-1:])[0], accuracy, len(inside) * 2 // 3)
    return (inside, 0.0) if fewer.unresolved else (fewer.signal.breaks, fewer.error)
