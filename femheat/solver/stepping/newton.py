"""Radau's method for an axisymmetric field whose properties or loads depend on its temperature.

The enthalpy is what is stepped. The stages share one Jacobian, and Anderson's acceleration makes up for that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat._budget import check_in
from femheat.solver.laws.properties import Varying
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.terms import Kind
from femheat.solver.response.propagator import NODES, SLOPES
from femheat.solver.space.assembly import System, film_matrix
from femheat.solver.space.matrices import CellMatrix, Inverse
from femheat.solver.space.space import Sparse
from femheat.solver.stepping.coupling import Law
from femheat.solver.stepping.interior import Interior
from femheat.solver.stepping.nonlinear import ROUNDING, Mixer, not_converged, require_warmth
from femheat.solver.stepping.radau import JOINING, PARTING, RATES, Radau, State, rounded

SHARE, STEADY_SHARE = 0.1, 1e-3  # of the error that is allowed to a step
ROUNDS, JACOBIANS, STEADY_JACOBIANS = 9, 8, 25  # the most rounds with one Jacobian, and the most of those
BRISK = 4  # rounds, within which a Jacobian is good for another step
BRISK_RATE = 0.2  # the least share of a correction that is taken to be still to come
SEARCHES, FLAT = 8, 0.5  # along a correction, until the energy's slope is that share of its first
WEIGHTS = np.linalg.inv(SLOPES)[-1]  # of Radau's rule
MOST_ADDING = 300.0  # steps, over which an error in the mean is taken to add up
KEPT = 3  # widths of step
ROOM = 100.0  # kelvin, beside the field's own size: the longest correction
_NODES = np.append(0.0, NODES)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


@dataclass(frozen=True, eq=False)
class _Jacobian:
    """Its `inverses` give the change of Kirchhoff's potential, which is that of T times `scales`.

    Where the heat capacity is at a peak, a kelvin `hides` so many that show once the peak is passed.
    """

    inverses: list[Inverse]
    scales: Floats
    hides: Floats

    def change(self, lacking: Floats, free: Indices) -> Floats:
        parting, joining = (PARTING, JOINING) if len(lacking) > 1 else (np.eye(1), np.eye(1))
        solved = [each @ own for each, own in zip(self.inverses, parting @ lacking + 0j, strict=True)]
        found = np.zeros((len(lacking), len(self.scales)))
        found[:, free] = (joining @ np.array(solved)).real
        return found / self.scales


class Newton(Radau):
    """The `stages` of its states are at the nodes."""

    def __init__(self, loading: Loading, system: System, allowed: float) -> None:
        super().__init__(loading, system, allowed, Interior.of(loading, system))
        self._jacobians: dict[float, _Jacobian] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_jacobians": {}}  # Factors cannot be pickled.

    def at_rest(self, temperature: Floats) -> State:
        return State(temperature, 0 * temperature, np.zeros(0), temperature[None])

    def taken(self, other: Radau, stages: Floats, prolongation: Sparse) -> Floats:
        return (prolongation @ stages.T).T

    def step(self, start: float, width: float, before: State, guess: Floats | None = None) -> State:
        times, width = start + width * NODES, rounded(width)
        guess = np.tile(before.temperature, (len(NODES), 1)) if guess is None else guess.copy()
        stages = self._solved(times, width, before.temperature, guess)
        return State(stages[-1], SLOPES[-1] @ (stages - before.temperature) / width, np.zeros(0), stages)

    def steady(self, guess: State) -> State:
        return self.at_rest(
            self._solved(np.array([np.inf]), np.inf, guess.temperature, guess.temperature[None].copy())[0]
        )

    def within(self, before: State, after: State, width: float, fraction: float) -> State:
        """Part of the way through a step, from the polynomial of its stages."""
        values, (at, slope) = np.vstack([before.temperature, after.stages]), _weights(fraction)
        return self.at_rest(at @ values)._replace(slope=slope @ values / width)

    def flux(self, state: State, time: float) -> Floats:
        return -self.coupling.law(np.array(time)).losses((self.coupling.trace @ state.temperature)[None])[0]

    def stored_slope(self, before: State, after: State, width: float, fraction: float) -> Floats:
        """The derivative in time of the flux that stands for stored heat."""
        values = self._at_points(np.vstack([before.temperature, after.stages]))
        return _weights(fraction)[1] @ self.coupling.storage(values) / width

    def heat(self, temperature: Floats) -> Floats:
        """The enthalpy that each test function sees."""
        stored = self.coupling.storage(self.coupling.trace @ temperature)
        return self.system.capacity @ temperature - self.coupling.storing @ stored

    def _at_points(self, values: Floats) -> Floats:
        return (self.coupling.trace @ values.T).T

    def _residual(self, law: Law, times: Floats, width: float, before: Floats) -> Callable[[Floats], Floats]:
        """From the stages to the heat that each free node lacks in each."""
        system, coupling, zero = self.system, self.coupling, np.zeros((len(times), len(before)))
        loads = sum((each(times) for each in self._mean_loads[Kind.FLUX] + self._mean_loads[Kind.SOURCE]), zero).T
        heat, rates = self.heat(before)[:, None], np.zeros((1, 1)) if np.isinf(width) else SLOPES.T / width

        def found(values: Floats) -> Floats:
            check_in()
            flux, nodal = -law.losses(self._at_points(values)[None])[0].T, np.ascontiguousarray(values.T)
            stored = system.capacity @ nodal - coupling.storing @ flux[coupling.stored] - heat
            lacking = loads + coupling.tests @ flux[: coupling.stored.start] - system.stiffness @ nodal - stored @ rates
            return lacking[self._free].T

        return found

    def _solved(self, times: Floats, width: float, before: Floats, values: Floats) -> Floats:
        """Each Jacobian gives one damped step, and then accelerated ones for as long as those help."""
        system, law, steady = self.system, self.coupling.law(times), bool(np.isinf(width))
        values[:, system.held] = sum((each(times) for each in self._mean_loads[Kind.WALL]), 0 * values)[:, system.held]
        residual, shares = self._residual(law, times, width, before), system.volumes / system.volumes.sum()
        adding, enough = (
            (1.0, STEADY_SHARE * self.allowed)
            if steady
            else (min(times[-1] / width, MOST_ADDING), SHARE * self.allowed)
        )
        jacobian, lacking = self._jacobians.pop(width, None), residual(values)
        for _ in range(STEADY_JACOBIANS if steady else JACOBIANS):
            jacobian, mixer = jacobian or self._jacobian(law, width, values), Mixer(values.size, ROUNDS)
            best, least, last = (values, lacking), np.inf, np.inf
            for count in range(1, ROUNDS + 1):
                change, height = jacobian.change(lacking, self._free), float(np.abs(values).max())
                size = max(np.abs(change * jacobian.hides).max(), adding * abs(change[-1] * jacobian.hides @ shares))
                left = (
                    np.inf if size >= last else size * max(size / (last - size), BRISK_RATE) if count > 1 else 9 * size
                )
                if size <= ROUNDING * height * adding or (
                    left <= enough and self._keeps_heat(values, change, enough / adding)
                ):
                    require_warmth(law, self._at_points(values[-1:])[None], times[-1])
                    if count <= BRISK and not steady:
                        self._jacobians = dict([*self._jacobians.items(), (width, jacobian)][-KEPT:])
                    return values + change
                if count > 2 and not size < 1.5 * least:
                    break
                best, least, last = (values, lacking) if size < least or count == 2 else best, min(size, least), size
                change *= min(1.0, (height + ROOM) / np.abs(change).max())
                mixed = mixer(values + change, change)
                values, lacking = (
                    self._damped(residual, values, change, lacking) if count == 1 else (mixed, residual(mixed))
                )
            (values, lacking), jacobian = best, None
        raise not_converged(times[-1])

    def _damped(
        self, residual: Callable[[Floats], Floats], values: Floats, change: Floats, lacking: Floats
    ) -> tuple[Floats, Floats]:
        """The equations are nearly those of a least energy. This stops about where that ceases to fall."""
        free = change[:, self._free] * (WEIGHTS[:, None] if len(change) > 1 else 1.0)
        falling, share, short, far = np.vdot(free, lacking), 1.0, 0.0, 1.0
        for _ in range(SEARCHES):
            slope = np.vdot(free, lacking := residual(tried := values + share * change))
            if falling <= 0 or abs(slope) <= FLAT * falling or (slope > 0 and share == 1):
                break
            short, far = (share, far) if slope > 0 else (short, share)
            share = (short + far) / 2 if short else far / 4
        return tried, lacking

    def _keeps_heat(self, values: Floats, change: Floats, kelvin: float) -> bool:
        """The Jacobian may not know of a peak in the capacity that the last stage is in."""
        gained = (self.heat(values[-1] + change[-1]) - self.heat(values[-1])).sum()
        return bool(BRISK_RATE * abs(gained) <= kelvin * self.system.capacity.blocks.sum())

    def _jacobian(self, law: Law, width: float, values: Floats) -> _Jacobian:
        system, coupling, space = self.system, self.coupling, self.system.space
        temperatures, surface = self._at_points(values), len(coupling.index)
        slopes = np.broadcast_to(law.slope(temperatures[None])[0], temperatures.shape).mean(axis=0)
        film, capacity = np.zeros(len(system.h)), system.capacity.blocks.copy()
        film[coupling.index] = slopes[:surface]
        stiffness = system.stiffness + film_matrix(space, film)
        scales, counts, hides = np.zeros(space.size), np.zeros(space.size), np.ones(space.size)
        for share, own in zip(coupling.interior.shares, coupling.places, strict=True):
            if not isinstance(share.law, Varying):
                volumes = share.tests.sum(axis=0)
                cooling = np.bincount(share.cells, slopes[own] * volumes, len(capacity))
                stiffness.blocks[:] += (cooling / system.capacity.blocks.sum(axis=(1, 2)))[
                    :, None, None
                ] * system.capacity.blocks
            elif share.blocks is not None:
                nodal = share.reading.T @ slopes[own]
                stiffness.blocks[:] += nodal[space.cell_dofs].mean(axis=1)[:, None, None] * share.blocks
                scales, counts = scales + nodal, counts + share.reading.sum(axis=0)
            elif np.isfinite(width):
                low, high = temperatures[:, own].min(axis=0), temperatures[:, own].max(axis=0) + 1e-6
                secants, table = (
                    (share.law.excess(high) - share.law.excess(low)) / (high - low),
                    space.element.values(space.rule[0]),
                )
                cells = share.cells[:: len(table)]
                capacity[cells] += table.T @ ((secants * share.tests.sum(axis=0)).reshape(len(cells), -1, 1) * table)
                np.maximum.at(hides, space.cell_dofs[cells], 1 + secants.reshape(len(cells), -1).mean(axis=1)[:, None])
        scales = 1 + scales / np.maximum(counts, 1)
        weights = 1 / scales[space.cell_dofs].mean(axis=1)[:, None, None]
        conducting = replace(stiffness, blocks=stiffness.blocks * weights).on(self._pattern)
        storing = CellMatrix(self._pattern, capacity * weights)
        rates: Complexes = RATES / width if np.isfinite(width) else np.zeros(1)
        return _Jacobian([Inverse(conducting + complex(rate) * storing) for rate in rates], scales, hides)


def _weights(fraction: float) -> tuple[Floats, Floats]:
    """From the start and the stages to the value at that fraction of a step, and to the slope there."""
    powers = np.arange(len(_NODES))
    return fraction**powers @ _TO_POWERS, powers * fraction ** np.maximum(powers - 1, 0) @ _TO_POWERS
