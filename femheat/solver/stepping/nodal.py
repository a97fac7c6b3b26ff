"""Follow an axisymmetric field with no basis. With loads or fronts that travel, it has as many shapes as nodes.

What long steps and large cells miss of a travelling edge is fine detail, which soon fades. So the run takes those, and
whenever it is read, its last moments are taken again: in ever shorter steps, and in smaller cells along the walls.
If no load travels, the steps are short enough to be read from the polynomials of their stages.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in, foresee
from femheat._memo import Memo
from femheat.errors import ConvergenceError
from femheat.solver.loads.timescales import Timescales
from femheat.solver.response.propagator import NODES, Steps, cubic
from femheat.solver.space.space import Sparse
from femheat.solver.stepping.driver import march, waits
from femheat.solver.stepping.newton import Newton
from femheat.solver.stepping.radau import Radau, State

MOST_HALVINGS = 5  # of the last step
MAX_STEPS, KEPT_READINGS = 4000, 64
AT_END = 1e-10  # of a time: so near to the end of a step, it is that end
MIDWAY = 0.25  # the error within two half steps, over that in the middle of the whole
HALVED = 0.5  # the error of half steps, over their difference from whole ones, where a law has a kink
RESCUES = 24  # times that a given step is halved, if its iteration fails


class DirectHistory:
    """A `Response` whose shapes are the nodes. `error` is that of its steps, in kelvin, once it is `retaken`.

    The steady state is sought from `settled`, or else from the last state.
    """

    def __init__(self, radau: Radau, timescales: Timescales, breaks: Floats, settled: Floats | None) -> None:
        self.radau, self.coupling, self.is_weak, self.error = radau, radau.coupling, False, 0.0
        self.at, self.breaks, self._timescales, self._settled = (
            Memo(KEPT_READINGS, self._state),
            breaks,
            timescales,
            settled,
        )
        self.ends, self.states, self._travels = [0.0], [radau.start()], radau.coupling.loading.travels
        self.halvings: list[int] = []  # that each step needs when it is taken again

    def marched(self, listed: Floats, relative: float) -> "DirectHistory":
        """Its steps end at the breaks and the `listed` times. Their error may be that share of the span so far."""
        if self._timescales.is_transient:
            ends, self._relative, self._allowed = np.union1d(self.breaks, listed), relative, self.radau.allowed
            ends, self._range = ends[np.diff(ends, append=np.inf) > AT_END * ends], (0.0, 0.0)
            hottest = (lambda: self.states[-1].temperature.max()) if self.coupling.loading.local else None
            worst = march(
                self._attempt, ends, self._timescales.quickest / 16, self._allowed, 1, MAX_STEPS, True, hottest
            )
            self.error = worst * self.radau.allowed / self._allowed * (1.0 if self._travels else HALVED)
        return self

    def replayed(self, given: "DirectHistory", prolongation: Sparse) -> "DirectHistory":
        """In the steps of a history on another space, which `prolongation` carries into this one."""
        self.error = given.error
        for (start, end), state, halvings in zip(pairwise(given.ends), given.states[1:], given.halvings, strict=True):
            check_in(f"stepping, at t = {start:.4g} of {given.ends[-1]:.4g} s")
            self._take(start, end, self.radau.taken(given.radau, state.stages, prolongation), RESCUES)
            self.halvings += [halvings] * (len(self.ends) - 1 - len(self.halvings))
        return self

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
                state = self.radau.at_rest(second.temperature + offset)
            worst = max(worst, resolved[end] * float(np.abs(state.temperature - second.temperature).max()))
        return HALVED * worst

    def _take(self, start: float, end: float, guess: Floats | None, rescues: int) -> None:
        try:
            self._keep([end], [self.radau.step(start, end - start, self.states[-1], guess)])
        except ConvergenceError:
            if not rescues:
                raise
            for piece in pairwise([start, (start + end) / 2, end]):
                self._take(*piece, None, rescues - 1)

    @cached_property
    def steps(self) -> Steps:
        return Steps(np.array(self.ends[:-1]), np.diff(self.ends))

    def temperature(self, times: Floats) -> Complexes:
        return np.array([self.at(time).temperature for time in times.tolist()], dtype=complex)[:, None]

    potential = temperature

    def warming(self, times: Floats) -> Complexes:
        return np.array([self.at(time).slope for time in times.tolist()], dtype=complex)[:, None]

    def fluxes(self, times: Floats) -> Complexes:
        return np.array([self.radau.flux(self.at(time), time) for time in times.tolist()], dtype=complex)[None]

    def stored_slopes(self, times: Floats) -> Floats:
        found = np.zeros((len(times), self.coupling.size - self.coupling.stored.start))
        for row, time in enumerate(times.tolist()):
            if isinstance(self.radau, Newton) and 0 < time < np.inf:
                found[row] = self.radau.stored_slope(*self._around(time))
        return found

    def _around(self, time: float) -> tuple[State, State, float, float]:
        """The states before and after a step that holds the time, its width, and the share of that up to the time."""
        step = self._step_at(time)
        start, end = self.ends[step : step + 2]
        if self._travels:
            return self.states[step], self.at(time), time - start, 1.0
        return self.states[step], self.states[step + 1], end - start, (time - start) / (end - start)

    def first(self) -> "DirectHistory":
        return self

    def retaken(self, time: float, radau: Radau, prolongation: Sparse, settling: float) -> Floats:
        """The temperature, on the space of `radau`. If that is finer, its detail takes `settling` seconds to form."""
        if np.isinf(time):
            return radau.steady(radau.at_rest(prolongation @ self.at(time).temperature)).temperature
        step = self._step_at(time)
        halvings = max([*self.halvings[max(step - 2, 0) : step + 3], int(settling > 0)])
        if not halvings or not time:
            return prolongation @ self.at(time).temperature
        first = self._step_at(max(time - 0.999 * max(self.steps.widths[step], settling), 0.0))
        marks = np.array(self.ends[first : step + 1])
        marks = marks[: None if time - marks[-1] > self.steps.widths[step] / 2 or len(marks) == 1 else -1]
        marks = np.union1d(marks, self.breaks[(self.breaks > marks[0]) & (self.breaks < time * (1 - AT_END))])
        marks = np.concatenate([marks, time - (time - marks[-1]) * 0.5 ** np.arange(1, halvings + 1), [time]])
        state = radau.at_rest(prolongation @ self.states[first].temperature)
        for before, after in pairwise(marks.tolist()):
            state = radau.step(before, after - before, state) if after - before > AT_END * after else state
        return state.temperature

    def _step_at(self, time: float) -> int:
        return int(np.clip(np.searchsorted(self.ends, time * (1 - AT_END)), 1, len(self.ends) - 1)) - 1

    def _state(self, time: float) -> State:
        if np.isinf(time):
            return self.radau.steady(self.states[-1] if self._settled is None else self.radau.at_rest(self._settled))
        if not time:
            return self.states[0]
        if time >= self.ends[(step := self._step_at(time)) + 1] * (1 - AT_END):
            return self.states[step + 1]
        if isinstance(self.radau, Newton) and not self._travels:
            return self.radau.within(*self._around(time))
        return self.radau.step(self.ends[step], time - self.ends[step], self.states[step])

    def _attempt(self, step: Steps) -> tuple[Floats, Callable[[int], None]]:
        """Two halves. Their error is taken as their difference from the whole, as an edge converges with order 1."""
        radau, start, half, before = self.radau, float(step.starts[0]), float(step.widths[0]) / 2, self.states[-1]
        whole = radau.step(start, 2 * half, before)
        first = radau.step(start, half, before, cubic(NODES / 2) @ whole.stages)
        second = radau.step(start + half, half, first, cubic((1 + NODES) / 2) @ whole.stages)
        error = whole.temperature - second.temperature
        # What is made before a time that is resolved spreads into the body on the way there.
        lasting = np.minimum(1.0, 2 * np.sqrt(step.widths / (step.widths + waits(self._timescales, step))))
        fresh, halvings = lasting * np.abs(error).max(), 0
        if self._travels:
            halvings = int(np.clip(np.ceil(np.log2(fresh[0] / radau.allowed + 1e-9)), 0, MOST_HALVINGS))
            fresh = np.maximum(fresh / 2**halvings, lasting * np.abs(radau.faded(error, half)).max(initial=0))
        elif isinstance(radau, Newton):
            midway = radau.within(before, whole, 2 * half, 0.5).temperature - first.temperature
            fresh = np.maximum(fresh, MIDWAY * np.abs(midway).max() * (waits(self._timescales, step) == 0))
        if isinstance(radau, Newton):  # Heat that is gained or lost does not fade, and may hide in a peak of capacity.
            gained = (radau.heat(whole.temperature) - radau.heat(second.temperature)).sum()
            fresh = np.maximum(fresh, lasting * abs(gained) / radau.system.capacity.blocks.sum())

        def keep(count: int) -> None:
            self._keep([start + half, start + 2 * half], [first, second])
            self.halvings += [halvings] * 2
            self._range = min(self._range[0], second.temperature.min()), max(self._range[1], second.temperature.max())
            radau.allowed = max(radau.allowed, self._relative * (self._range[1] - self._range[0]))

        return fresh * self._allowed / radau.allowed, keep

    def _keep(self, ends: list[float], states: list[State]) -> None:
        foresee(id(self), 8 * len(self.ends) * (2 * self.radau.system.space.size + states[-1].stages.size))
        self.ends += ends
        self.states += states
