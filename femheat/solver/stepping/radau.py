"""One step of Radau's method (IIA, four stages) on the sparse matrices of an axisymmetric field.

The enthalpy is what is stepped. The stages share one Jacobian, which parts into two complex problems (Hairer and
Wanner, Solving Ordinary Differential Equations II, IV.8). Without any law it is exact, and one correction ends a step.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats, max_abs
from femheat._budget import foresee
from femheat.solver.laws.interface import Law
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.terms import Kind
from femheat.solver.response.propagator import NODES, SLOPES
from femheat.solver.space.assembly import System, film_matrix
from femheat.solver.space.circle import Circle
from femheat.solver.space.matrices import CellMatrix, Inverse
from femheat.solver.space.means import ZERO, MeanLoad
from femheat.solver.space.volume import integrate
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import ITERATION_SHARE, STEADY_SHARE
from femheat.solver.stepping.interior import Interior
from femheat.solver.stepping.nonlinear import MOST_INVERSES, SLOWEST_RATE, Preconditioner, find_root

JACOBIAN_ROUNDS = 9  # with one Jacobian: about what a new one costs
STEP_JACOBIANS = 8  # A step that needs more is better halved.
BRISK = 4  # rounds, within which a Jacobian is good for another step
MOST_ACCUMULATION = 300.0  # steps, over which an error in the mean is taken to add up
FACTORED_WIDTHS, FACTORED_VALUES = 5, 40_000_000  # that are kept: a step, its half and their neighbours, in 0.6 GB


class Scheme(NamedTuple):
    """`slopes` times the rises at the stages are the derivatives there. It is `joining` diag(`rates`) `parting`."""

    weights: Floats
    slopes: Floats
    rates: Complexes
    parting: Complexes
    joining: Complexes

    @classmethod
    def of(cls, width: float) -> "Scheme":
        """An infinite width gives the steady state."""
        if np.isinf(width):
            return cls(np.ones(1), np.zeros((1, 1)), np.zeros(1), np.eye(1), np.eye(1))
        rates, vectors = np.linalg.eig(SLOPES)
        upper = rates.imag > 0  # The others are their conjugates.
        weights, parting = np.linalg.inv(SLOPES)[-1], np.linalg.inv(vectors)[upper]
        return cls(weights, SLOPES / width, rates[upper] / width, parting, 2 * vectors[:, upper])


class State(NamedTuple):
    temperature: Floats
    slope: Floats  # in time
    stages: Floats  # the temperatures in the step that led here

    @classmethod
    def at_rest(cls, temperature: Floats) -> "State":
        return cls(temperature, 0 * temperature, temperature[None])


class Radau:
    """`allowed` is the error of a step, in kelvin."""

    def __init__(self, loading: Loading, system: System, allowed: float) -> None:
        self.system, self.allowed = system, allowed
        self.coupling = Coupling(loading, system, Circle(ZERO), Interior.of(loading, system))
        self.pattern = system.space.pattern.of(~system.held)
        self._kept = int(np.clip(FACTORED_VALUES // (2 * system.capacity.blocks.size), 1, FACTORED_WIDTHS))
        foresee(id(self), 16 * 2 * (self._kept + 1) * system.capacity.blocks.size)
        self._inverses: dict[float, tuple[Preconditioner, Floats, bool]] = {}  # by width, the latest last

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_inverses": {}}  # Factors cannot be pickled.

    def start(self) -> State:
        system = self.system
        for each in self.coupling.loading.acting(Kind.INITIAL):
            heat = integrate(system.space, each, system.rules[each], ZERO, system.medium.heat_capacity)
            return State.at_rest(Inverse(system.capacity) @ heat[:, 0, 0].real)
        return State.at_rest(np.zeros(system.space.size))

    def step(self, start: float, width: float, before: State, guess: Floats | None = None) -> State:
        """`guess` is one of the stages."""
        # Steps that differ only by the rounding of their times share their factors.
        times, width = start + width * NODES, float(f"{width:.9g}")
        guess = np.tile(before.temperature, (len(NODES), 1)) if guess is None else guess
        accumulation = min(times[-1] / width, MOST_ACCUMULATION)
        equations = _Stages(self, width, times, before.temperature, ITERATION_SHARE * self.allowed, accumulation)
        stages = self._solved(equations, guess, STEP_JACOBIANS)
        return State(stages[-1], SLOPES[-1] @ (stages - before.temperature) / width, stages)

    def steady(self, guess: Floats) -> State:
        equations = _Stages(self, np.inf, np.array([np.inf]), guess, STEADY_SHARE * self.allowed, 1.0)
        stages = self._solved(equations, guess[None], MOST_INVERSES)
        del self._inverses[np.inf]
        return State.at_rest(stages[0])

    def _solved(self, equations: "_Stages", guess: Floats, most: int) -> Floats:
        inverse, equations.peaks, is_good = self._inverses.pop(equations.width, (None, equations.peaks, False))
        guess, time = np.where(self.system.held, self.load(Kind.WALL, equations.times), guess), equations.times[-1]
        root = find_root(equations, guess, equations.allowed, time, inverse if is_good else None, most)
        latest = equations.width, (root.inverse, equations.peaks, root.rounds <= BRISK)
        self._inverses = dict([*self._inverses.items(), latest][-self._kept :])
        equations.law.check(self.at_points(root.values[-1:])[None], time)
        return root.values + root.change

    def faded(self, error: Floats) -> Floats:
        """What is left of it after a step like the last."""
        width, (inverse, _, _) = next(reversed(self._inverses.items()))
        scheme = Scheme.of(width)
        return inverse.apply(np.outer(scheme.weights * scheme.slopes.sum(axis=1), self.system.capacity @ error))[-1]

    def flux(self, state: State, time: float) -> Floats:
        return self.coupling.law(np.array(time)).flux(self.at_points(state.temperature[None]))[0]

    def heat(self, temperature: Floats) -> Floats:
        """The enthalpy that each test function sees."""
        stored = self.coupling.storage(self.at_points(temperature))
        return self.system.capacity @ temperature - self.coupling.storing @ stored

    def mean_gap(self, first: Floats, second: Floats) -> float:
        """The difference in heat between two fields, in kelvin. A peak in the capacity may hide it from them."""
        capacities, storing = self._heat_weights
        stored = self.coupling.storage(self.at_points(np.array([first, second])))
        return float(abs(capacities @ (first - second) - storing @ (stored[0] - stored[1])) / capacities.sum())

    @cached_property
    def _heat_weights(self) -> tuple[Floats, Floats]:
        return self.system.capacity @ np.ones(self.system.space.size), self.coupling.storing.sum(axis=0)

    def at_points(self, values: Floats) -> Floats:
        return (self.coupling.trace @ values.T).T

    def load(self, kind: Kind, times: Floats) -> Floats:
        """(times, nodes): load vectors, or prescribed temperatures."""
        return sum((each(times) for each in self._loads[kind]), np.zeros((len(times), self.system.space.size)))

    @cached_property
    def _loads(self) -> dict[Kind, list[MeanLoad]]:
        system, loading = self.system, self.coupling.loading
        nodes, rule = sparse.eye_array(system.space.size, format="csr"), system.surface
        tests = {Kind.FLUX: (rule.trace.T * rule.weights).tocsr(), Kind.SOURCE: nodes, Kind.WALL: nodes}
        return {kind: [MeanLoad(loading, system, each, tests[kind]) for each in loading.acting(kind)] for kind in tests}


@dataclass(eq=False)
class _Stages:
    """The equations of one step from the temperature `before`. Their unknowns are (stages, nodes)."""

    radau: Radau
    width: float
    times: Floats
    before: Floats
    allowed: float
    accumulation: float

    def __post_init__(self) -> None:
        radau, times = self.radau, self.times
        self.scheme, self.law = Scheme.of(self.width), radau.coupling.law(times)
        self._loads = (radau.load(Kind.FLUX, times) + radau.load(Kind.SOURCE, times)).T
        self._heat = radau.heat(self.before)
        # The capacity over its base. A kelvin there is so many once it is passed.
        self.peaks = np.ones(len(self.before))

    def residual(self, values: Floats) -> Floats:
        """The heat that each node lacks at each stage, times that stage's weight."""
        system, coupling, nodal = self.radau.system, self.radau.coupling, np.ascontiguousarray(values.T)
        flux = self.law.flux(self.radau.at_points(values)[None])[0].T
        for term in coupling.interior.conduction:  # A uniform part conducts nothing but the rounding of the matrix.
            own = flux[coupling.inner_sites[term].points]
            own -= own[0].copy()
        stored = system.capacity @ nodal - coupling.storing @ flux[coupling.stored] - self._heat[:, None]
        lacking = self._loads + coupling.tests @ flux[: coupling.stored.start] - system.stiffness @ nodal
        return self.scheme.weights[:, None] * (lacking.T - self.scheme.slopes @ stored.T)

    def norm(self, values: Floats, change: Floats) -> float:
        volumes, scaled = self.radau.system.volumes, change * self.peaks
        size = max(max_abs(scaled), self.accumulation * abs(scaled[-1] @ volumes) / volumes.sum())
        if size > SLOWEST_RATE * self.allowed or not self.radau.coupling.interior.storage:
            return float(size)
        # Before it may pass: the Jacobian need not know of a peak in the capacity that the last stage is in.
        return max(size, self.accumulation * self.radau.mean_gap(values[-1] + change[-1], values[-1]))

    def linearised(self, values: Floats, residual: Floats) -> Preconditioner:
        """The unknown of the Jacobian is Kirchhoff's potential, which keeps it symmetric."""
        radau, system, temperatures = self.radau, self.radau.system, self.radau.at_points(values)
        stiffness, scales = self._conduction(self.law, temperatures)
        weights = 1 / scales[system.space.cell_dofs].mean(axis=1)[:, None, None]
        conducting = replace(stiffness, blocks=stiffness.blocks * weights).on(radau.pattern)
        storing = CellMatrix(radau.pattern, self._capacity(temperatures) * weights)
        factors = [Inverse(conducting + complex(rate) * storing) for rate in self.scheme.rates]
        apply = partial(_correction, self.scheme, factors, ~system.held, scales)
        if not radau.coupling.size:
            return Preconditioner(apply, 1, rate=0.0)
        return Preconditioner(apply, JACOBIAN_ROUNDS, longest=radau.coupling.longest_step(values))

    def _conduction(self, law: Law, temperatures: Floats) -> tuple[CellMatrix, Floats]:
        """The stiffness with the films of all laws, and for each node its conductivity over the base."""
        system, coupling, space = self.radau.system, self.radau.coupling, self.radau.system.space
        films, on_surface = law.film(temperatures[None])[0].mean(axis=0), np.zeros(len(system.h))
        on_surface[coupling.index] = films[coupling.surface]
        stiffness, capacity = system.stiffness + film_matrix(space, on_surface), system.capacity.blocks
        for term in coupling.interior.sources:
            cooling = np.bincount(
                term.cells, films[coupling.inner_sites[term].points] * term.tests.sum(axis=0), len(capacity)
            )
            stiffness.blocks[:] += (cooling / capacity.sum(axis=(1, 2)))[:, None, None] * capacity
        excess, counts = np.zeros((2, space.size))
        for term in coupling.interior.conduction:
            nodal = term.reading.T @ films[coupling.inner_sites[term].points]
            stiffness.blocks[:] += nodal[space.cell_dofs].mean(axis=1)[:, None, None] * term.blocks
            excess, counts = excess + nodal, counts + term.reading.sum(axis=0)
        return stiffness, 1 + excess / np.maximum(counts, 1)

    def _capacity(self, temperatures: Floats) -> Floats:
        """Its blocks, from the secant of the enthalpy across the stages. It sets the `peaks` too."""
        coupling, space, blocks = self.radau.coupling, self.radau.system.space, self.radau.system.capacity.blocks.copy()
        table, self.peaks = space.element.values(space.rule[0]), np.ones(space.size)
        for term in coupling.interior.storage if np.isfinite(self.width) else []:
            own, cells = temperatures[:, coupling.inner_sites[term].points], term.cells[:: len(table)]
            low, high = own.min(axis=0), own.max(axis=0) + 1e-6
            secants = (term.source.flux(low) - term.source.flux(high)) / (high - low)
            blocks[cells] += table.T @ ((secants * term.tests.sum(axis=0)).reshape(len(cells), -1, 1) * table)
            np.maximum.at(self.peaks, space.cell_dofs[cells], 1 + secants.reshape(len(cells), -1).mean(axis=1)[:, None])
        return blocks


def _correction(scheme: Scheme, factors: list[Inverse], free: Floats, scales: Floats, residual: Floats) -> Floats:
    parted, change = scheme.parting / scheme.weights @ residual[:, free] + 0j, np.zeros(residual.shape)
    change[:, free] = (scheme.joining @ np.array([each @ own for each, own in zip(factors, parted, strict=True)])).real
    return change / scales
