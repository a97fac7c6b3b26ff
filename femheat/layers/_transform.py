"""The exact Laplace transform of the temperature, as V = s ∫ T exp(−st) dt.

In a layer V − T_initial combines exp(−(q + μ) d) and exp(−(q − μ)(l − d)), where q = √(μ² + s/a).
"""

import math

import numpy as np

from femheat._arrays import Complexes
from femheat.layers._chain import pivots
from femheat.layers._medium import Medium, Points

# Below this size of its arguments the closed form of `_stored` cancels, and 16 Taylor terms reach rounding.
_SMALL = 0.5
_TAYLOR_TERMS = 16


def transform(medium: Medium, points: Points, s: Complexes) -> Complexes:
    """V at the points, shape (points, s)."""
    rightward, leftward = _attenuations(medium, s)
    edges = _edge_values(medium, s, rightward, leftward)
    layer = points.layer
    start = medium.levels[1 + layer, None]
    behind = (points.depth / medium.thickness[layer])[:, None]
    ahead = 1 - behind
    both = (rightward + leftward)[layer]
    from_left = (edges[layer] - start) * np.exp(-rightward[layer] * behind) * np.expm1(-both * ahead)
    from_right = (edges[layer + 1] - start) * np.exp(-leftward[layer] * ahead) * np.expm1(-both * behind)
    return start + (from_left + from_right) / np.expm1(-both)


def _attenuations(medium: Medium, s: Complexes) -> tuple[Complexes, Complexes]:
    """(q + μ) l and (q − μ) l, each of shape (layers, s). The smaller comes from their product, s l²/a."""
    drift = (medium.drift * medium.thickness)[:, None]
    product = s * (medium.thickness**2 / medium.diffusivity)[:, None]
    upstream = np.sqrt(drift**2 + product) + np.abs(drift)
    downstream = product / upstream
    return np.where(drift > 0, upstream, downstream), np.where(drift > 0, downstream, upstream)


def _edge_values(medium: Medium, s: Complexes, rightward: Complexes, leftward: Complexes) -> Complexes:
    """V at the edges, shape (layers + 1, s), from the continuity of λV' at the interfaces."""
    steepness = 1 / _mean_decay(rightward + leftward)
    conductance = (medium.conductivity / medium.thickness)[:, None] * steepness
    capacity = (medium.capacity * medium.thickness)[:, None] * s * steepness
    at_right, at_left = capacity * _stored(rightward, leftward), capacity * _stored(leftward, rightward)
    start = medium.levels[1:-1, None]

    behind = (conductance * np.exp(-rightward))[:-1]
    ahead = (conductance * np.exp(-leftward))[1:]
    loads = (at_right * start)[:-1] + (at_left * start)[1:]
    diagonal = pivots(behind, ahead, at_right[:-1] + at_left[1:])
    values = np.empty((start.size + 1, s.size), complex)
    values[0], values[-1] = medium.levels[0], medium.levels[-1]
    for row in range(len(diagonal)):
        values[row + 1] = (loads[row] + behind[row] * values[row]) / diagonal[row]
    for row in reversed(range(len(diagonal))):
        values[row + 1] += ahead[row] / diagonal[row] * values[row + 2]
    return values


def _mean_decay(x: Complexes) -> Complexes:
    """The mean of exp(−y) from 0 to x."""
    return -np.expm1(-x) / x


def _stored(x: Complexes, y: Complexes) -> Complexes:
    """The divided difference of exp at 0, −x and −x − y, which shares a layer's heat capacity between its edges."""
    result = (_mean_decay(x) - np.exp(-x) * _mean_decay(y)) / (x + y)
    small = np.abs(x) + np.abs(y) < _SMALL
    first, second = -x[small], -(x + y)[small]
    total, monomials = np.zeros_like(first), np.zeros_like(first)
    for power in range(_TAYLOR_TERMS):
        monomials = monomials * second + first**power
        total += monomials / math.factorial(power + 2)
    result[small] = total
    return result
