"""Time steps of order 7 for M T' + K T = 0 on a line of elements whose end values are prescribed.

A step applies the (3, 4) Padé approximant of the exponential, which damps the jumps in the initial data.
Temperatures are held element by element, shape (elements, shapes): the two vertex values, then the bubbles.
"""

import numpy as np
from scipy.linalg.lapack import zgttrs

from femheat._arrays import Complexes, Floats
from femheat.layers._chain import pivots

_NUMERATOR = np.polynomial.Polynomial([840, 360, 60, 4])
_DENOMINATOR = np.polynomial.Polynomial([840, -480, 120, -16, 1])


def advance(mass: Floats, stiffness: Floats, start: Floats, ends: Floats, time: float, steps: int) -> Floats:
    """The temperatures after `time`. The element matrices have shape (elements, shapes, shapes)."""
    poles = [pole for pole in _DENOMINATOR.roots().astype(complex) if pole.imag > 0]
    # Partial fractions; the factor 2 stands for the conjugate pole.
    weights = [-2 * _NUMERATOR(pole) / (pole * _DENOMINATOR.deriv()(pole)) for pole in poles]
    stages = [_Stage(mass * (pole * steps / time), stiffness, ends) for pole in poles]
    state = start
    for _ in range(steps):
        state = np.sum([(weight * stage.solve(state)).real for weight, stage in zip(weights, stages, strict=True)], 0)
    return state


class _Stage:
    """Solves (sM + K) V = sM T. Eliminating the bubbles leaves a chain of conductances between the vertices."""

    def __init__(self, storage: Complexes, stiffness: Floats, ends: Floats) -> None:
        matrix = storage + stiffness
        self._ends = ends
        self._bubbles_from_state = np.linalg.solve(matrix[:, 2:, 2:], storage[:, 2:])
        self._bubbles_from_vertices = -np.linalg.solve(matrix[:, 2:, 2:], matrix[:, 2:, :2])
        self._loads_from_state = storage[:, :2] - matrix[:, :2, 2:] @ self._bubbles_from_state
        condensed = matrix[:, :2, :2] + matrix[:, :2, 2:] @ self._bubbles_from_vertices

        behind = np.concatenate([[0], -condensed[:-1, 1, 0], [0]])
        ahead = np.concatenate([[0], -condensed[1:, 0, 1], [0]])
        # K annihilates a uniform temperature, so the row sums are the loads of one, free of K's rounding.
        diagonal = pivots(behind, ahead, _gather(self._loads_from_state[:, :, :2].sum(axis=2), np.ones(2)))
        unswapped = np.arange(1, diagonal.size + 1, dtype=np.int32)
        self._factors = (-behind[1:] / diagonal[:-1], diagonal, -ahead[:-1], np.zeros_like(diagonal[2:]), unswapped)

    def solve(self, state: Floats) -> Complexes:
        values, _ = zgttrs(*self._factors, _gather(_apply(self._loads_from_state, state), self._ends))
        vertices = np.column_stack([values[:-1], values[1:]])
        bubbles = _apply(self._bubbles_from_state, state) + _apply(self._bubbles_from_vertices, vertices)
        return np.hstack([vertices, bubbles])


def _apply(matrices: Complexes, vectors: Complexes) -> Complexes:
    return np.einsum("eij,ej->ei", matrices, vectors)


def _gather(loads: Complexes, ends: Floats) -> Complexes:
    """Sum the elements' loads, shape (elements, 2), at the inner vertices, and put `ends` in the outer rows."""
    return np.concatenate([ends[:1], loads[:-1, 1] + loads[1:, 0], ends[1:]])
