"""Carry reduced equations into the coarse space of a nesting, by projecting their shapes in the energy.

A basis that serves the fine space then serves the coarse one, at the cost of one factorisation. Both make the same
error of reduction, so their solutions differ by the error of the space alone.
"""

from dataclasses import replace

import numpy as np

from femheat._arrays import scattered
from femheat.solver.basis.reduction import Reduced, project
from femheat.solver.basis.ritz import orthonormal
from femheat.solver.space.assembly import Patterns, System
from femheat.solver.space.matrices import CellMatrix, Inverse
from femheat.solver.space.nesting import Nesting


class Coarsening:
    def __init__(self, system: System, nesting: Nesting) -> None:
        self._system, self._nesting = system, nesting
        self._matrices = [nesting.coarsened(each) for each in (system.stiffness, system.angular, system.capacity)]
        self._projectors: dict[float, tuple[np.ndarray, CellMatrix, CellMatrix, Inverse]] = {}

    def _projector(self, order: float, speed: float) -> tuple[np.ndarray, CellMatrix, CellMatrix, Inverse]:
        """The free coarse unknowns, the fine energy, the coarse one on those, and its inverse."""
        if order not in self._projectors:
            energy, fixed = self._system.energy(order, speed), ~self._system.free(axisymmetric=order == 0)
            free = abs(self._nesting.prolongation).T @ (1.0 * fixed) == 0
            metric = self._nesting.coarsened(energy).on(self._nesting.coarse.pattern.of(free))
            self._projectors = {order: (free, energy, metric, Inverse(metric))}
        return self._projectors[order]

    def __call__(self, reduced: Reduced, speed: float) -> Reduced:
        """Its shapes are still given on the fine space."""
        if not reduced.shapes.any():
            return reduced
        lowest = float(reduced.orders[0]) if len(reduced.orders) > 1 else min(float(reduced.orders[0]), 1)
        free, energy, metric, inverse = self._projector(lowest, speed * (lowest > 1))
        size, prolongation = reduced.size, self._nesting.prolongation
        walls = self._nesting.restriction @ reduced.shapes[:, size:]
        rests = np.hstack([reduced.shapes[:, :size], reduced.shapes[:, size:] - prolongation @ walls])
        projected = inverse @ (prolongation.T @ (energy @ rests))[free]
        own = orthonormal(projected[:, :size], np.zeros((0, len(projected))), metric)
        basis, walls = scattered(free, own), walls + scattered(free, projected[:, size:])
        known = [basis.T @ (each @ np.hstack([basis, walls])) for each in self._matrices]
        loads = replace(reduced.loads, walls=Patterns(prolongation @ walls, reduced.loads.walls.weights))
        return project(self._system, loads, prolongation @ basis, reduced.error, known)
