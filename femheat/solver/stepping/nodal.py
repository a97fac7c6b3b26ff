"""Follow an axisymmetric field at the nodes, with no basis. With a front or a load that travels, it has no few shapes.

Each step is checked against its two halves.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from femheat._arrays import Complexes, Floats, max_abs
from femheat._budget import check_in, foresee
from femheat._memo import Memo
from femheat.errors import ConvergenceError
from femheat.solver.loads.timescales import Timescales
from femheat.solver.response.propagator import NODES, Steps, cubic
from femheat.solver.space.space import Sparse
from femheat.solver.stepping.driver import History, march, waits
from femheat.solver.stepping.radau import Radau, State

KEPT_STATES = 64  # between the ends of steps: the heat flows read each time of a batch more than once
AT_END = 1e-10  # of a time: so near to the end of a step, it is that end
HALVED = 0.5  # the error of half steps, over their difference from whole ones, where a law has a kink
RESCUES = 24  # times that a given step is halved, if its iteration fails
MOST_HALVINGS = 5  # of the last step before a travelling load is read
_STAGE_POWERS = np.linalg.inv(np.vander(np.append(0.0, NODES), increasing=True))


class NodalHistory(History):
    """A `Response` whose shapes are the nodes, and the `Stepper` that makes it. Steps end at the `breaks`.

    The steady state is sought from `steady_guess`, or else from the last state.
    """

    together, most_steps, doubles = 1, 4000, True  # Each new width needs a factorisation.
    error_share = HALVED

    def __init__(self, radau: Radau, timescales: Timescales, breaks: Floats, steady_guess: Floats | None) -> None:
        super().__init__(radau.coupling)
        self.radau, self.breaks, self._timescales, self._steady_guess = radau, breaks, timescales, steady_guess
        self.ends, self.states, self.at = [0.0], [radau.start()], Memo(KEPT_STATES, self._state)
        self.halvings: list[int] = []  # that each step needs before it is read

    def marched(self, listed: Floats, relative: float = 0.0) -> "NodalHistory":
        """Its steps end at the `listed` times too. Their error may be the `relative` share of the span so far."""
        ends, self._relative, self._allowed = np.union1d(self.breaks, listed), relative, self.radau.allowed
        worst = march(self, ends[np.diff(ends, append=np.inf) > AT_END * ends], self._timescales, self._allowed)
        self.error = self.error_share * worst * self.radau.allowed / self._allowed
        return self

    def hottest(self) -> float:
        return float(self.states[-1].temperature.max()) if self.coupling.loading.dependent else -np.inf

    def attempt(self, steps: Steps) -> tuple[Floats, Callable[[int], None]]:
        """The error of two halves is taken as their difference from the whole, as an edge converges with order 1."""
        radau, start, half, before = self.radau, float(steps.starts[0]), float(steps.widths[0]) / 2, self.states[-1]
        whole = radau.step(start, 2 * half, before)
        first = radau.step(start, half, before, cubic(NODES / 2) @ whole.stages)
        second = radau.step(start + half, half, first, cubic((1 + NODES) / 2) @ whole.stages)
        # What is made before a time that is resolved spreads into the body on the way there.
        wait = float(waits(self._timescales, steps)[0])
        surviving = min(1.0, 2 * np.sqrt(2 * half / (2 * half + wait)))
        midway = (_polynomial(before, whole, 0.5)[0] - first.temperature) * (wait == 0)
        error, halvings = self._step_error(surviving * (whole.temperature - second.temperature), midway)
        error = max(error, surviving * radau.mean_gap(whole.temperature, second.temperature))  # Heat does not fade.

        def keep(count: int) -> None:
            self._keep([start + half, start + 2 * half], [first, second], halvings)
            radau.allowed = max(radau.allowed, self._relative * np.ptp(np.append(second.temperature, 0.0)))

        return np.array([error * self._allowed / radau.allowed]), keep

    def _step_error(self, at_end: Floats, midway: Floats) -> tuple[float, int]:
        """From the differences between a step and its halves; and how often it must be halved before it is read."""
        return max(max_abs(at_end), max_abs(midway) / 4), 0  # The halves are read, and err a quarter as much.

    def replayed(self, given: "NodalHistory", prolongation: Sparse) -> "NodalHistory":
        """In the steps of a history on another space, which `prolongation` carries into this one."""
        self.error = given.error
        for (start, end), state, halvings in zip(pairwise(given.ends), given.states[1:], given.halvings, strict=True):
            check_in(f"stepping, at t = {start:.4g} of {given.ends[-1]:.4g} s")
            self._take(start, end, (prolongation @ state.stages.T).T, halvings, RESCUES)
        return self

    def _take(self, start: float, end: float, guess: Floats | None, halvings: int, rescues: int) -> None:
        try:
            self._keep([end], [self.radau.step(start, end - start, self.states[-1], guess)], halvings)
        except ConvergenceError:
            if not rescues:
                raise
            for piece in pairwise([start, (start + end) / 2, end]):
                self._take(*piece, None, halvings, rescues - 1)

    def _keep(self, ends: list[float], states: list[State], halvings: int) -> None:
        foresee(id(self), 8 * len(self.ends) * (2 * self.radau.system.space.size + states[-1].stages.size))
        self.ends += ends
        self.states += states
        self.halvings += [halvings] * len(ends)

    def drift(self) -> float:
        """The error that has built up over the steps, or that a law has magnified: from a run in whole ones."""
        state, worst, resolved = self.states[0], 0.0, self._timescales.resolves(np.array(self.ends))
        for end in range(2, len(self.ends), 2):
            check_in(f"testing the steps, at t = {self.ends[end - 2]:.4g} of {self.ends[-1]:.4g} s")
            first, second = self.states[end - 1 : end + 1]
            guess = np.vstack([cubic(2 * NODES[:2]) @ first.stages, cubic(2 * NODES[2:] - 1) @ second.stages])
            offset, start = state.temperature - self.states[end - 2].temperature, self.ends[end - 2]
            try:
                state = self.radau.step(start, self.ends[end] - start, state, guess + offset)
            except ConvergenceError:
                state = State.at_rest(second.temperature + offset)
            worst = max(worst, resolved[end] * float(max_abs(state.temperature - second.temperature)))
        return HALVED * worst

    @cached_property
    def steps(self) -> Steps:
        return Steps(np.array(self.ends[:-1]), np.diff(self.ends))

    def first(self) -> "NodalHistory":
        return self

    def temperature(self, times: Floats) -> Complexes:
        return np.array([self.at(time).temperature for time in times.tolist()], dtype=complex)[:, None]

    potential = temperature

    def warming(self, times: Floats) -> Complexes:
        return np.array([self.at(time).slope for time in times.tolist()], dtype=complex)[:, None]

    def fluxes(self, times: Floats) -> Complexes:
        return np.array([self.radau.flux(self.at(time), time) for time in times.tolist()], dtype=complex)[None]

    def stored_slopes(self, times: Floats) -> Floats:
        found = super().stored_slopes(times)
        for row in np.flatnonzero((times > 0) & np.isfinite(times) & (found.shape[1] > 0)):
            before, after, width, fraction = self._around(float(times[row]))
            stored = self.coupling.storage(self.radau.at_points(np.vstack([before.temperature, after.stages])))
            found[row] = _weights(fraction)[1] @ stored / width
        return found

    def _state(self, time: float) -> State:
        if np.isinf(time):
            return self.radau.steady(self.states[-1].temperature if self._steady_guess is None else self._steady_guess)
        if not time:
            return self.states[0]
        before, after, width, fraction = self._around(time)
        temperature, slope = _polynomial(before, after, fraction)
        return State(temperature, slope / width, after.stages)

    def _around(self, time: float) -> tuple[State, State, float, float]:
        """The states before and after a step that holds the time, its width, and the share of that up to the time."""
        step = self._step_at(time)
        start, end = self.ends[step : step + 2]
        return self.states[step], self.states[step + 1], end - start, (time - start) / (end - start)

    def _step_at(self, time: float) -> int:
        return int(np.clip(np.searchsorted(self.ends, time * (1 - AT_END)), 1, len(self.ends) - 1)) - 1


class TravellingHistory(NodalHistory):
    """What long steps and large cells miss of a travelling load is fine detail, which soon fades.

    So the run takes those, and whenever it is read, its last moments are `retaken`: in ever shorter steps, and in
    smaller cells along the walls. Its `error` is that which is left then.
    """

    error_share = 1.0

    def _step_error(self, at_end: Floats, midway: Floats) -> tuple[float, int]:
        fresh = max_abs(at_end)
        halvings = int(np.clip(np.ceil(np.log2(fresh / self.radau.allowed + 1e-9)), 0, MOST_HALVINGS))
        return max(fresh / 2**halvings, max_abs(self.radau.faded(at_end))), halvings

    def drift(self) -> float:
        """Whole steps would only show the detail that fades."""
        return 0.0

    def _around(self, time: float) -> tuple[State, State, float, float]:
        """Within a step its polynomial is too poor, so a shorter step ends at that time."""
        before, after, width, fraction = super()._around(time)
        if (1 - fraction) * width > AT_END * time:
            after = self.radau.step(time - fraction * width, fraction * width, before)
        return before, after, fraction * width, 1.0

    def retaken(self, time: float, radau: Radau, prolongation: Sparse, settling: float) -> Floats:
        """The temperature, on the space of `radau`. If that is finer, its detail takes `settling` seconds to form."""
        if np.isinf(time):
            return radau.steady(prolongation @ self.at(time).temperature).temperature
        step = self._step_at(time)
        halvings = max([*self.halvings[max(step - 2, 0) : step + 3], int(settling > 0)])
        if not halvings or not time:
            return prolongation @ self.at(time).temperature
        first = self._step_at(max(time - 0.999 * max(self.steps.widths[step], settling), 0.0))
        marks = np.array(self.ends[first : step + 1])
        marks = marks[: None if time - marks[-1] > self.steps.widths[step] / 2 or len(marks) == 1 else -1]
        marks = np.union1d(marks, self.breaks[(self.breaks > marks[0]) & (self.breaks < time * (1 - AT_END))])
        marks = np.concatenate([marks, time - (time - marks[-1]) * 0.5 ** np.arange(1, halvings + 1), [time]])
        state = State.at_rest(prolongation @ self.states[first].temperature)
        for before, after in pairwise(marks.tolist()):
            state = radau.step(before, after - before, state) if after - before > AT_END * after else state
        return state.temperature


def _weights(fraction: float) -> tuple[Floats, Floats]:
    """From the start and the stages to the value at that fraction of a step, and to its slope by the fraction."""
    powers = np.arange(len(_STAGE_POWERS))
    return fraction**powers @ _STAGE_POWERS, powers * fraction ** np.maximum(powers - 1, 0) @ _STAGE_POWERS


def _polynomial(before: State, after: State, fraction: float) -> Floats:
    return np.array(_weights(fraction)) @ np.vstack([before.temperature, after.stages])
