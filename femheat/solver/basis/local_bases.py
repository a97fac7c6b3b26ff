"""Where hundreds of harmonics share a basis, each few neighbours need only a small part of it.

Their modes then cost far less to find and to step. The part is that which holds the solutions of their trial problems.
"""

from dataclasses import replace

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.solver.basis.reduction import Reduced, project, reloaded
from femheat.solver.basis.ritz import SAMPLED_NODES, ritz_pairs
from femheat.solver.basis.trials import trials
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.space.assembly import System

MANY_HARMONICS, MANY_SHAPES = 100, 30  # Fewer do not repay it.
NEIGHBOURS = 1.7  # the ratio of the orders that share a part
ANCHORS = 4  # orders at which the trials are solved, with their rates in proportion
LEAST_SIZE, GROWTH = 6, 1.2  # of a part


def local_bases(dynamics: Dynamics, system: System, reduced: Reduced, allowed: float) -> list[Reduced]:
    """Those parts, which together add no more than `allowed` kelvin. It must serve no load but its own forces."""
    orders, size, shapes = reduced.orders, reduced.size, reduced.shapes
    if (
        (orders % 1 == 0).sum() < MANY_HARMONICS
        or size < MANY_SHAPES
        or shapes.shape[1] > size
        or reduced.initial.any()
    ):
        return [reduced]
    whole = orders % 1 == 0
    labels = np.floor(np.log(orders[whole].max(initial=1) / np.maximum(orders[whole], 1)) / np.log(NEIGHBOURS))
    nodes = np.union1d(np.arange(0, len(shapes), 4 * len(shapes) // SAMPLED_NODES + 1), np.abs(shapes).argmax(axis=0))
    found: list[Reduced] = []
    for label in np.unique(labels)[::-1]:
        members = np.isin(orders, orders[whole][labels == label])
        group, count, share = (
            _Group(dynamics, reduced, members, shapes[nodes]),
            LEAST_SIZE,
            allowed / (labels.max() + 1),
        )
        while (error := group.error(count)) > share and count < size:
            count = max(int(count * GROWTH), count + 2)
        mix = group.shapes[:, :count]
        known = [mix.T @ each @ mix for each in (reduced.conduction + reduced.film, reduced.angular, reduced.capacity)]
        found.append(
            project(system, reduced.loads.of(members), shapes @ mix, error + reduced.error * (not found), known)
        )
    if not whole.all():  # The few waves keep it all, and so do any that are put in their place.
        found.append(reloaded(system, replace(reduced, error=0.0), reduced.loads.of(~whole)))
    return found


class _Group:
    """Some neighbours. `shapes` are combinations of the basis, the most telling first."""

    def __init__(self, dynamics: Dynamics, reduced: Reduced, members: np.ndarray, sampled: Floats) -> None:
        check_in()
        size, loads, orders = reduced.size, reduced.loads.of(members), reduced.orders[members]
        self._sampled, self._shift = sampled, 1 / dynamics.medium.diffusion_time
        self._stiffness, self._angular, self._capacity = (
            each[:, :size] for each in (reduced.conduction + reduced.film, reduced.angular, reduced.capacity)
        )
        found, forces = trials(dynamics, loads), reduced.shapes[:, :size].T @ loads.forces.shapes
        sides = [forces @ (trial.weights[0] * trial.driven[: forces.shape[1]]) for trial in found]
        self._trial = np.repeat(np.arange(len(found)), [each.shape[1] for each in sides]).astype(int)
        self._right = np.hstack([np.zeros((size, 0)), *sides])
        self._rates = np.array([trial.rate / max(trial.order, 1) for trial in found], dtype=complex)[self._trial]
        self._bands = np.unique([trial.band for trial in found], return_inverse=True)[1]
        self._orders = np.unique(np.linspace(orders[0], orders[-1], ANCHORS))
        self._solutions = [self._solved(np.eye(size), order) for order in self._orders]
        columns = np.hstack([part for each in self._solutions for part in (each.real, each.imag)])
        self.shapes = np.linalg.eigh(columns @ columns.T)[1][:, ::-1]

    def _solved(self, shapes: Floats, order: float) -> Complexes:
        matrices = self._stiffness + order**2 * self._angular, self._capacity
        decay, vectors = ritz_pairs(shapes.T @ matrices[0] @ shapes, shapes.T @ matrices[1] @ shapes, self._shift)
        vectors = shapes @ vectors
        return vectors @ (vectors.T @ self._right / (decay[:, None] + max(order, 1) * self._rates))

    def error(self, count: int) -> float:
        """With so many shapes, as the basis counts its own."""
        worst = np.zeros(self._bands.max(initial=0) + 1)
        for order, solution in zip(self._orders, self._solutions, strict=True) if len(self._trial) else []:
            missed = np.ascontiguousarray(solution - self._solved(self.shapes[:, :count], order))
            squares = np.abs((self._sampled @ missed.view(float)).view(complex)) ** 2
            firsts = np.flatnonzero(np.diff(self._trial, prepend=-1))
            np.maximum.at(
                worst, self._bands[self._trial[firsts]], np.sqrt(np.add.reduceat(squares, firsts, axis=1).max(axis=0))
            )
        return float(worst.sum())
