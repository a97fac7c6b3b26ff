"""Follow an axisymmetric field with no basis. Under loads that travel far it has as many shapes as the mesh has nodes.

What long steps and large cells miss of a travelling edge is fine detail, which soon fades. So the run takes those, and
whenever it is read, its last moments are taken again: in ever shorter steps, and in smaller cells along the walls.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in, foresee
from femheat._memo import Memo
from femheat.solver.coupling.radau import Radau, State
from femheat.solver.coupling.stepping import march, waits
from femheat.solver.loads.tempo import Tempo
from femheat.solver.response.propagator import NODES, Steps, cubic
from femheat.solver.space.space import Sparse

MOST_HALVINGS = 5  # of the last step
MAX_STEPS, KEPT_READINGS = 4000, 64
AT_END = 1e-10  # of a time: so near to the end of a step, it is that end


class DirectHistory:
    """A `Response` whose shapes are the nodes. Its long steps end at the `breaks` and the `listed` times.

    They may be those that another history has `given`. `error` is the largest of any, in kelvin, once it is `retaken`.
    """

    def __init__(
        self,
        radau: Radau,
        tempo: Tempo,
        breaks: Floats,
        listed: Floats,
        allowed: float,
        given: "DirectHistory | None" = None,
    ) -> None:
        self.radau, self.exchange, self.is_weak = radau, radau.exchange, False
        self.at = Memo(KEPT_READINGS, self._state)
        self.breaks, self._tempo, self._allowed = breaks, tempo, allowed
        self.ends, self.states = [0.0], [radau.start()]
        self.halvings: list[int] = given.halvings if given else []  # that each step needs when it is taken again
        if given is None:
            ends = np.union1d(breaks, listed)
            ends = ends[np.diff(ends, append=np.inf) > AT_END * ends]
            self.error: float = march(self._attempt, ends, tempo.quickest / 16, allowed, 1, MAX_STEPS, doubling=True)
            return
        self.error, theirs, own = given.error, given.radau.system, radau.system
        known = theirs.surface.fractions
        onto = np.vander(own.surface.fractions, len(known)) @ np.linalg.inv(np.vander(known))
        alike = own.space.mesh is theirs.space.mesh and len(self.exchange.index)
        for (start, end), state in zip(pairwise(given.ends), given.states[1:], strict=True):
            check_in(f"stepping, at t = {start:.4g} of {given.ends[-1]:.4g} s")
            guess = (state.surface.reshape(-1, len(known)) @ onto.T).reshape(len(NODES), -1) if alike else None
            self._keep([end], [radau.step(start, end - start, self.states[-1], guess)])

    @cached_property
    def steps(self) -> Steps:
        return Steps(np.array(self.ends[:-1]), np.diff(self.ends))

    def temperature(self, times: Floats) -> Complexes:
        return np.array([self.at(time).temperature for time in times.tolist()], dtype=complex)[:, None]

    potential = temperature

    def warming(self, times: Floats) -> Complexes:
        return np.array([self.at(time).slope for time in times.tolist()], dtype=complex)[:, None]

    def fluxes(self, times: Floats) -> Complexes:
        return np.array([self.at(time).flux for time in times.tolist()], dtype=complex)[None]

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
            return self.radau.steady(self.states[-1])
        step = self._step_at(time)
        if not time or time >= self.ends[step + 1] * (1 - AT_END):
            return self.states[step + bool(time)]
        return self.radau.step(self.ends[step], time - self.ends[step], self.states[step])

    def _attempt(self, step: Steps) -> tuple[Floats, Callable[[int], None]]:
        """Two halves. Their error is taken as their difference from the whole, as an edge converges with order 1."""
        radau, start, half, before = self.radau, float(step.starts[0]), float(step.widths[0]) / 2, self.states[-1]
        whole = radau.step(start, 2 * half, before)
        first = radau.step(start, half, before, cubic(NODES / 2) @ whole.surface)
        second = radau.step(start + half, half, first, cubic((1 + NODES) / 2) @ whole.surface)
        error = whole.temperature - second.temperature
        # What is made before a time that is resolved spreads into the body on the way there.
        lasting = np.minimum(1.0, 2 * np.sqrt(step.widths / (step.widths + waits(self._tempo, step))))
        fresh, faded = (lasting * np.abs(each).max(initial=0) for each in (error, radau.faded(error, half)))
        halvings = int(np.clip(np.ceil(np.log2(fresh[0] / self._allowed + 1e-9)), 0, MOST_HALVINGS))

        def keep(count: int) -> None:
            self._keep([start + half, start + 2 * half], [first, second])
            self.halvings += [halvings] * 2

        return np.maximum(fresh / 2**halvings, faded), keep

    def _keep(self, ends: list[float], states: list[State]) -> None:
        foresee(id(self), 3 * 8 * len(self.ends) * self.radau.system.space.size)
        self.ends += ends
        self.states += states
