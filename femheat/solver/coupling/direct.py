"""Radau's steps on the sparse matrices, for an axisymmetric field under loads that travel far.

Such a field has as many shapes as its mesh has nodes, so a basis would gain nothing.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in, foresee
from femheat._memo import Memo
from femheat.solver.coupling.exchange import Exchange
from femheat.solver.coupling.iteration import Iteration
from femheat.solver.coupling.stepping import ITERATION_SHARE, STEADY_SHARE, Signals, march, waits
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.terms import Kind
from femheat.solver.response.propagator import SLOPES, Steps
from femheat.solver.space.assembly import System
from femheat.solver.space.circle import Circle
from femheat.solver.space.matrices import Inverse
from femheat.solver.space.means import ZERO, MeanLoad
from femheat.solver.space.volume import integrate

HALVED = 0.6  # The error of two half steps, over their difference from one whole: a travelling edge converges slowly.
FACTORED_WIDTHS = 4  # that are kept
MAX_STEPS = 4000
AT_END = 1e-10  # of a time: so near to the end of a step, it is that end

# The stages part into two complex problems, and their conjugates.
_RATES, _VECTORS = np.linalg.eig(SLOPES)
_TO_PAIRS, _FROM_PAIRS = np.linalg.inv(_VECTORS)[_RATES.imag > 0], 2 * _VECTORS[:, _RATES.imag > 0]


class DirectHistory:
    """A `Response` whose shapes are the nodes. `error` is the largest of any step, in kelvin.

    The steps are `given`, or else chosen to end at each of the `listed` times. Any other time costs a step of its own.
    """

    def __init__(
        self, dynamics: Dynamics, loading: Loading, system: System, allowed: float, listed: Floats, given: Steps | None
    ) -> None:
        self.exchange, self.error, self.is_weak = Exchange(loading, system, Circle(ZERO)), 0.0, False
        self._loading, self._system, self._allowed, self._tempo = loading, system, allowed, dynamics.tempo
        self._free = np.flatnonzero(~system.held)
        self._pattern = system.space.pattern.of(~system.held)
        self._trace = self.exchange.trace[:, self._free[: self._pattern.edges.size]]
        self._inverses, self._between = Memo(FACTORED_WIDTHS, self._factored), Memo(8, self._partial)
        self._iteration = Iteration(ITERATION_SHARE * allowed)
        start = self._initial()
        self._ends, self._found = [0.0], [(start, 0 * start, np.zeros(len(self.exchange.index)))]
        if given is None:
            signals = Signals(loading, dynamics, dynamics.tolerance)
            breaks = np.union1d(signals.breaks, listed)
            breaks = breaks[np.diff(breaks, append=np.inf) > AT_END * breaks]
            self.error = march(self._attempt, breaks, dynamics.tempo.quickest / 16, allowed, 1, MAX_STEPS, doubling=True)
        for number in range(len(given or [])):
            assert given is not None
            check_in(f"stepping, at t = {given.starts[number]:.4g} of {given.ends[-1]:.4g} s")
            self._keep(step := given[number : number + 1], [self._step(step, self._found[-1][0])])
        self._inverses.clear()

    @cached_property
    def steps(self) -> Steps:
        return Steps(np.array(self._ends[:-1]), np.diff(self._ends))

    def temperature(self, times: Floats) -> Complexes:
        return np.array([self._at(time)[0] for time in times.tolist()], dtype=complex)[:, None]

    potential = temperature

    def warming(self, times: Floats) -> Complexes:
        return np.array([self._at(time)[1] for time in times.tolist()], dtype=complex)[:, None]

    def fluxes(self, times: Floats) -> Complexes:
        return np.array([self._at(time)[2] for time in times.tolist()], dtype=complex)[None]

    def first(self) -> "DirectHistory":
        return self

    def _at(self, time: float) -> tuple[Floats, Floats, Floats]:
        """The temperature, its slope in time, and the coupling flux."""
        index = min(int(np.searchsorted(self._ends, time * (1 - AT_END))), len(self._ends) - 1)
        return self._found[index] if abs(self._ends[index] - time) <= AT_END * self._ends[index] else self._between(time)

    def _partial(self, time: float) -> tuple[Floats, Floats, Floats]:
        if np.isinf(time):
            inverse, once = Inverse((1 + 0j) * self._system.stiffness.on(self._pattern)), np.ones((1, 1))
            iteration, times = Iteration(STEADY_SHARE * self._allowed), np.array([time])
            values, flux = self._stages([inverse], np.zeros(1), once, once, times, self._found[-1][0], iteration)
            return values[0], 0 * values[0], flux[0]
        index = int(np.searchsorted(self._ends, time)) - 1
        return self._step(Steps(np.array([self._ends[index]]), np.array([time - self._ends[index]])), self._found[index][0])

    def _initial(self) -> Floats:
        system = self._system
        for each in self._loading.acting(Kind.INITIAL):
            heat = integrate(system.space, each, system.rules[each], ZERO, system.medium.heat_capacity)
            return Inverse(system.capacity) @ heat[:, 0, 0].real
        return np.zeros(system.space.size)

    @cached_property
    def _loads(self) -> dict[Kind, list[MeanLoad]]:
        """From times to load vectors, or to prescribed temperatures."""
        system, loading = self._system, self._loading
        nodes, surface = sparse.eye_array(system.space.size, format="csr"), system.surface.trace.T * system.surface.weights
        tests = {Kind.FLUX: surface.tocsr(), Kind.SOURCE: nodes, Kind.WALL: nodes}
        return {kind: [MeanLoad(loading, system, each, own) for each in loading.acting(kind)] for kind, own in tests.items()}

    def _factored(self, width: float) -> list[Inverse]:
        stiffness, capacity = self._system.stiffness.on(self._pattern), self._system.capacity.on(self._pattern)
        foresee((id(self), "factors"), 3 * 16 * (2 * FACTORED_WIDTHS + 1) * capacity.blocks.size / 2)
        return [Inverse(stiffness + complex(rate / width) * capacity) for rate in _RATES[_RATES.imag > 0]]

    def _step(self, step: Steps, state: Floats) -> tuple[Floats, Floats, Floats]:
        width = float(f"{step.widths[0]:.10g}")
        inverses, rates = self._inverses(width), _RATES[_RATES.imag > 0] / width
        values, flux = self._stages(inverses, rates, _TO_PAIRS, _FROM_PAIRS, step.times[0], state, self._iteration)
        return values[-1].copy(), SLOPES[-1] @ (values - state) / width, flux[-1]

    def _stages(
        self,
        inverses: list[Inverse],
        rates: Complexes,
        parting: Complexes,
        joining: Complexes,
        times: Floats,
        state: Floats,
        iteration: Iteration,
    ) -> tuple[Floats, Floats]:
        """The temperature and the coupling flux at those times. `parting` and `joining` make the matrix diagonal."""
        system, exchange, zero = self._system, self.exchange, np.zeros((len(times), len(state)))
        loads = parting @ sum((each(times) for each in self._loads[Kind.FLUX] + self._loads[Kind.SOURCE]), zero)
        loads = loads + np.outer(rates * parting.sum(axis=1), system.capacity @ state)
        values = parting @ sum((each(times) for each in self._loads[Kind.WALL]), zero) + 0j
        if self._loads[Kind.WALL]:
            loads -= (system.stiffness @ values.T + rates * (system.capacity @ values.T)).T
        loads, flux = loads[:, self._free], np.zeros((1, len(times), len(exchange.index)), dtype=complex)
        on_edges = np.array([each.condensed(own) for each, own in zip(inverses, loads, strict=True)])

        def pushes(flux: Complexes) -> Complexes:
            return (self._trace.T @ (parting @ flux[0].real * exchange.weights).T).T

        def surface(right: Complexes) -> Complexes:
            found = np.array([each.on_edges(own) for each, own in zip(inverses, right, strict=True)])
            return (joining @ (self._trace @ found.T).T).real[None] + 0j

        if len(exchange.index):
            free = surface(on_edges) + (joining @ (exchange.trace @ values.T).T).real
            flux = iteration.flux(exchange.law(times), free, lambda x: surface(pushes(x)), exchange.trace @ state, times[-1])
            on_edges = on_edges + pushes(flux)
        for own, each, right, load in zip(values, inverses, on_edges, loads, strict=True):
            own[self._free] = each.extended(each.on_edges(right), load)
        return (joining @ values).real, flux[0].real

    def _attempt(self, step: Steps) -> tuple[Floats, Callable[[int], None]]:
        state, halves = self._found[-1][0], Steps(step.starts + np.array([0, 0.5]) * step.widths, np.repeat(step.widths / 2, 2))
        whole, found = self._step(step, state), [self._step(halves[:1], state)]
        found.append(self._step(halves[1:], found[0][0]))
        # An error that is made before a time that is resolved spreads into the body on the way there.
        lasting = np.minimum(1.0, 2 * np.sqrt(step.widths / (step.widths + waits(self._tempo, step))))
        return HALVED * np.abs(whole[0] - found[1][0]).max() * lasting, partial(self._keep, halves, found)

    def _keep(self, steps: Steps, found: list[tuple[Floats, Floats, Floats]], count: int = 1) -> None:
        foresee((id(self), "steps"), 3 * 8 * len(self._ends) * len(found[0][0]))
        self._ends += steps.ends.tolist()
        self._found += found
