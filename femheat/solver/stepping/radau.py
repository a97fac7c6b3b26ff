"""One step of Radau's method on the sparse matrices of an axisymmetric field."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in, foresee
from femheat._memo import Memo
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.terms import Kind
from femheat.solver.response.propagator import NODES, SLOPES
from femheat.solver.space.assembly import System
from femheat.solver.space.circle import Circle
from femheat.solver.space.matrices import Inverse
from femheat.solver.space.means import ZERO, MeanLoad
from femheat.solver.space.space import Sparse
from femheat.solver.space.volume import integrate
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import ITERATION_SHARE, STEADY_SHARE
from femheat.solver.stepping.interior import Interior
from femheat.solver.stepping.nonlinear import Accuracy, Iteration

FACTORED_WIDTHS, FACTORED_VALUES = 5, 40_000_000  # that are kept

# The stages part into two complex problems, and their conjugates.
_VALUES, _VECTORS = np.linalg.eig(SLOPES)
_UPPER = _VALUES.imag > 0
RATES, PARTING, JOINING = _VALUES[_UPPER], np.linalg.inv(_VECTORS)[_UPPER], 2 * _VECTORS[:, _UPPER]


class State(NamedTuple):
    temperature: Floats
    slope: Floats  # in time
    flux: Floats  # that of the coupling
    stages: Floats  # the temperatures in the step that led here, at those points whose guess saves iterations


class Radau:
    """`allowed` is the error of a step, in kelvin."""

    def __init__(self, loading: Loading, system: System, allowed: float, interior: Interior | None = None) -> None:
        self.system, self.coupling = system, Coupling(loading, system, Circle(ZERO), interior)
        self._loading, self.allowed, self._iteration = loading, allowed, Iteration()
        self._free, self._pattern = np.flatnonzero(~system.held), system.space.pattern.of(~system.held)
        kept = int(np.clip(FACTORED_VALUES // (2 * system.capacity.blocks.size), 1, FACTORED_WIDTHS))
        foresee(id(self), 16 * 2 * (kept + 1) * system.capacity.blocks.size)
        # The rate at which the mean film takes away an error that the true law may leave in the body.
        self._cooling = float(
            -self.coupling.least_film.clip(None, 0) @ self.coupling.weights / system.capacity.blocks.sum()
        )
        self._inverses = Memo(kept, self._factored)

    def at_rest(self, temperature: Floats) -> State:
        surface = self.coupling.trace @ temperature
        return State(temperature, 0 * temperature, 0 * surface, surface[None])

    def start(self) -> State:
        system = self.system
        for each in self._loading.acting(Kind.INITIAL):
            heat = integrate(system.space, each, system.rules[each], ZERO, system.medium.heat_capacity)
            return self.at_rest(Inverse(system.capacity) @ heat[:, 0, 0].real)
        return self.at_rest(np.zeros(system.space.size))

    def taken(self, other: "Radau", stages: Floats, prolongation: Sparse) -> Floats | None:
        """A guess, from the stages of the same step in a space that `prolongation` carries into this one."""
        own, known = self.system.surface.fractions, other.system.surface.fractions
        if self.system.space.mesh is not other.system.space.mesh or not len(self.coupling.index):
            return None
        onto = np.vander(own, len(known)) @ np.linalg.inv(np.vander(known))
        return (stages.reshape(-1, len(known)) @ onto.T).reshape(len(NODES), -1)

    def flux(self, state: State, time: float) -> Floats:
        return state.flux

    def step(self, start: float, width: float, before: State, guess: Floats | None = None) -> State:
        """`guess` is one of the surface's temperature at the stages."""
        times, width = start + width * NODES, rounded(width)
        guess = before.stages[-1] if guess is None else guess
        accuracy = Accuracy(
            ITERATION_SHARE * self.allowed, self.coupling.weights, times[-1] * (1 / width + self._cooling)
        )
        method = self._inverses(width), RATES / width, PARTING, JOINING
        values, flux = self._stages(*method, times, before.temperature, guess, accuracy)
        slope = SLOPES[-1] @ (values - before.temperature) / width
        return State(values[-1].copy(), slope, flux[-1], (self.coupling.trace @ values.T).T)

    def steady(self, guess: State) -> State:
        method = [Inverse((1 + 0j) * self.system.stiffness.on(self._pattern))], np.zeros(1), np.eye(1), np.eye(1)
        accuracy = Accuracy(STEADY_SHARE * self.allowed, self.coupling.weights)
        values, flux = self._stages(*method, np.array([np.inf]), guess.temperature, guess.stages[-1], accuracy)
        return self.at_rest(values[0])._replace(flux=flux[0])

    def faded(self, error: Floats, width: float) -> Floats:
        """What is left of it at the free nodes after a step."""
        right, width = (self.system.capacity @ error)[self._free] + 0j, rounded(width)
        weights = JOINING[-1] * RATES / width * PARTING.sum(axis=1)
        return (weights @ np.array([each @ right for each in self._inverses(width)])).real

    @cached_property
    def _trace(self) -> Sparse:
        return self.coupling.trace[:, self._free[: self._pattern.edges.size]]

    @cached_property
    def _mean_loads(self) -> dict[Kind, list[MeanLoad]]:
        """They give load vectors, or prescribed temperatures."""
        system, loading = self.system, self._loading
        nodes, rule = sparse.eye_array(system.space.size, format="csr"), system.surface
        tests = {Kind.FLUX: (rule.trace.T * rule.weights).tocsr(), Kind.SOURCE: nodes, Kind.WALL: nodes}
        return {kind: [MeanLoad(loading, system, each, tests[kind]) for each in loading.acting(kind)] for kind in tests}

    def _factored(self, width: float) -> list[Inverse]:
        stiffness, capacity = self.system.stiffness.on(self._pattern), self.system.capacity.on(self._pattern)
        return [Inverse(stiffness + complex(rate / width) * capacity) for rate in RATES]

    def _stages(
        self,
        inverses: list[Inverse],
        rates: Complexes,
        parting: Complexes,
        joining: Complexes,
        times: Floats,
        before: Floats,
        guess: Floats,
        accuracy: Accuracy,
    ) -> tuple[Floats, Floats]:
        """The temperature and the coupling flux at those times. `parting` and `joining` make the method diagonal."""
        check_in()
        system, coupling, zero = self.system, self.coupling, np.zeros((len(times), len(before)))
        loads = parting @ sum(
            (each(times) for each in self._mean_loads[Kind.FLUX] + self._mean_loads[Kind.SOURCE]), zero
        )
        loads = loads + np.outer(rates * parting.sum(axis=1), system.capacity @ before) + 0j
        values = parting @ sum((each(times) for each in self._mean_loads[Kind.WALL]), zero) + 0j
        if self._mean_loads[Kind.WALL]:
            loads -= (system.stiffness @ values.T + rates * (system.capacity @ values.T)).T
        loads, flux = loads[:, self._free], np.zeros((1, len(times), len(coupling.index)), dtype=complex)
        condensed = np.array([each.condensed(own) for each, own in zip(inverses, loads, strict=True)])
        on_edges, held = np.zeros_like(condensed), coupling.trace @ values.T

        def surface(flux: Complexes) -> Complexes:
            pushes = condensed + (self._trace.T @ (parting @ flux[0].real * coupling.weights).T).T
            on_edges[:] = [each.on_edges(own) for each, own in zip(inverses, pushes, strict=True)]
            return (joining @ (self._trace @ on_edges.T + held).T).real[None] + 0j

        if len(coupling.index):
            flux = self._iteration.flux(coupling.law(times), surface, guess + flux, accuracy, times[0], times[-1])
        else:
            surface(flux)
        for own, each, edges, right in zip(values, inverses, on_edges, loads, strict=True):
            own[self._free] = each.extended(edges, right)
        return (joining @ values).real, flux[0].real


def rounded(width: float) -> float:
    """So that steps which differ only by the rounding of their times share their factors."""
    return float(f"{width:.9g}")
