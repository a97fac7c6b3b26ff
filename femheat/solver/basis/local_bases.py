"""Where hundreds of harmonics share a basis, each few neighbours need only a small part of it.

Their modes then cost far less to find and to step. The part is that which holds the solutions of their trial problems.
"""

from dataclasses import replace

import numpy as np

from femheat._arrays import Complexes, Floats, real_times
from femheat._budget import check_in
from femheat.solver.basis.reduction import Reduced, project, reloaded
from femheat.solver.basis.ritz import SAMPLED_NODES, ritz_pairs
from femheat.solver.basis.trials import trials
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.space.assembly import Loads, System

MANY_HARMONICS = 100  # The eigenproblems of fewer cost less than finding the parts does.
MANY_SHAPES = 30  # likewise for the size of the basis
NEIGHBOURS = 1.7  # the ratio of the orders that share a part: a wider group needs more of the basis
ANCHORS = 4  # orders of a group at which the trials are solved, so that its inside is tested as well as its ends
LEAST_SIZE = 6  # of a part, from which it grows
SIZE_RATIO = 1.2  # between the sizes that are tried, so that a part is at most that much larger than it need be


def local_bases(dynamics: Dynamics, system: System, reduced: Reduced, allowed: float) -> list[Reduced]:
    """Those parts, which together add no more than `allowed` kelvin. It must serve no load but its own forces."""
    orders, size, shapes = reduced.orders, reduced.size, reduced.shapes
    whole = orders % 1 == 0
    if whole.sum() < MANY_HARMONICS or size < MANY_SHAPES or shapes.shape[1] > size or reduced.initial.any():
        return [reduced]
    labels = np.floor(np.log(orders[whole].max() / np.maximum(orders[whole], 1)) / np.log(NEIGHBOURS))
    nodes = np.union1d(np.arange(0, len(shapes), 4 * len(shapes) // SAMPLED_NODES + 1), np.abs(shapes).argmax(axis=0))
    found: list[Reduced] = []
    for label in np.unique(labels)[::-1]:
        loads = reduced.loads.of(np.isin(orders, orders[whole][labels == label]))
        group, count = _Group(dynamics, reduced, loads, shapes[nodes]), LEAST_SIZE
        while (error := group.error(count)) > allowed / (labels.max() + 1) and count < size:
            count = max(int(count * SIZE_RATIO), count + 2)
        mix = group.shapes[:, :count]
        known = [mix.T @ each @ mix for each in reduced.matrices]
        found.append(project(system, loads, shapes @ mix, error if found else error + reduced.error, known))
    if not whole.all():  # The few edge functions keep it all, and so do any that are put in their place.
        found.append(reloaded(system, replace(reduced, error=0.0), reduced.loads.of(~whole)))
    return found


class _Group:
    """Some neighbours. `shapes` are the principal components of their trials' solutions, in the basis."""

    def __init__(self, dynamics: Dynamics, reduced: Reduced, loads: Loads, sampled: Floats) -> None:
        check_in()
        size, orders, self._sampled = reduced.size, loads.orders, sampled
        self._matrices, self._shift = reduced.matrices, 1 / dynamics.medium.diffusion_time
        found, forces = trials(dynamics, loads), reduced.shapes.T @ loads.forces.shapes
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
        stiffness, angular, capacity = (shapes.T @ each @ shapes for each in self._matrices)
        decay, vectors = ritz_pairs(stiffness + order**2 * angular, capacity, self._shift)
        vectors = shapes @ vectors
        return vectors @ (vectors.T @ self._right / (decay[:, None] + max(order, 1) * self._rates))

    def error(self, count: int) -> float:
        """With so many shapes, as the basis counts its own."""
        worst = np.zeros(self._bands.max(initial=0) + 1)
        for order, solution in zip(self._orders, self._solutions, strict=True) if len(self._trial) else []:
            squares = np.abs(real_times(self._sampled, solution - self._solved(self.shapes[:, :count], order))) ** 2
            firsts = np.flatnonzero(np.diff(self._trial, prepend=-1))
            np.maximum.at(
                worst, self._bands[self._trial[firsts]], np.sqrt(np.add.reduceat(squares, firsts, axis=1).max(axis=0))
            )
        return float(worst.sum())
