"""Where hundreds of harmonics share a basis, each few neighbours need only a small part of it.

Their modes then cost far less to find and to step. The part is that which holds the solutions of their trial problems.
"""

from dataclasses import replace

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.solver.basis.reduction import Reduced
from femheat.solver.basis.ritz import SAMPLED_NODES, ritz_pairs
from femheat.solver.basis.trials import trials
from femheat.solver.loads.dynamics import Dynamics

MANY_HARMONICS, MANY_SHAPES = 60, 30  # Fewer do not repay it.
NEIGHBOURS = 1.3  # the ratio of the orders that share a part
LEAST_SIZE, GROWTH, WORTHWHILE = 6, 1.2, 0.7  # of a part; and the greatest that is used, over the basis


def narrowed(dynamics: Dynamics, reduced: Reduced, allowed: float) -> Reduced:
    """With its parts, if they add no more than `allowed` kelvin. It must serve no other load than its own forces."""
    orders, size = reduced.orders, reduced.size
    if len(orders) < MANY_HARMONICS or size < MANY_SHAPES or reduced.walls.any() or reduced.initial.any():
        return reduced
    labels = np.floor(np.log(np.maximum(orders, 1)) / np.log(NEIGHBOURS))
    sampled = np.union1d(
        np.arange(0, len(reduced.shapes), len(reduced.shapes) // (SAMPLED_NODES // 4) + 1),
        np.abs(reduced.shapes).argmax(axis=0),
    )
    groups = [_Group(dynamics, reduced, labels == each, reduced.shapes[sampled, :size]) for each in np.unique(labels)]
    count = float(LEAST_SIZE)
    while count < WORTHWHILE * size:
        errors, left = [], allowed
        for group in groups:
            errors.append(group.error(int(count)))
            if (left := left - errors[-1]) < 0:
                break
        else:
            parts = [(group.lowest, group.shapes[:, : int(count)]) for group in groups]
            return replace(reduced, error=reduced.error + sum(errors), parts=parts, pairs={})
        count = max(count * GROWTH, count + 2)
    return reduced


class _Group:
    """Some neighbours. `shapes` are combinations of the basis, the most telling first."""

    def __init__(self, dynamics: Dynamics, reduced: Reduced, members: np.ndarray, sampled: Floats) -> None:
        check_in()
        size, loads, orders = reduced.size, reduced.loads.of(members), reduced.orders[members]
        self.lowest, self._sampled, self._shift = float(orders[0]), sampled, 1 / dynamics.medium.diffusion_time
        self._stiffness, self._angular, self._capacity = (
            each[:, :size] for each in (reduced.conduction + reduced.film, reduced.angular, reduced.capacity)
        )
        found, forces = trials(dynamics, loads), reduced.shapes[:, :size].T @ loads.forces.shapes
        sides = [forces @ (trial.weights[0] * trial.driven[: forces.shape[1]]) for trial in found]
        self._trial = np.repeat(np.arange(len(found)), [each.shape[1] for each in sides]).astype(int)
        self._right = np.hstack([np.zeros((size, 0)), *sides])
        self._rates = np.array([trial.rate for trial in found], dtype=complex)[self._trial]
        self._bands = np.unique([trial.band for trial in found], return_inverse=True)[1]
        self._orders = np.unique([orders[0], np.sqrt(orders[0] * orders[-1]), orders[-1]])
        self._solutions = [self._solved(np.eye(size), order) for order in self._orders]
        columns = np.hstack([part for each in self._solutions for part in (each.real, each.imag)])
        self.shapes = np.linalg.eigh(columns @ columns.T)[1][:, ::-1]

    def _solved(self, shapes: Floats, order: float) -> Complexes:
        matrices = self._stiffness + order**2 * self._angular, self._capacity
        decay, vectors = ritz_pairs(shapes.T @ matrices[0] @ shapes, shapes.T @ matrices[1] @ shapes, self._shift)
        vectors = shapes @ vectors
        return vectors @ (vectors.T @ self._right / (decay[:, None] + self._rates))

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
