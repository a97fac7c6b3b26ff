"""The Lagrange triangle of any order, on the nodes of Blyth and Pozrikidis (IMA J. Appl. Math. 71, 2006).

Its nodes are Lobatto's points along each edge, so interpolation stays well conditioned at high order.
They are listed as scikit-fem lists unknowns: corners, the edges 0-1, 1-2 and 0-2, and the interior.
"""

from functools import cache, cached_property
from itertools import permutations

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from femheat._arrays import Floats, Indices


def lattice(divisions: int) -> Indices:
    """(points, 3): all whole barycentric coordinates with that sum."""
    return np.array([(divisions - i - j, i, j) for i in range(divisions + 1) for j in range(divisions + 1 - i)])


@cache
def lobatto(order: int) -> Floats:
    """From 0 to 1."""
    inner: Floats = np.sort(legendre.Legendre.basis(order).deriv().roots())
    return np.concatenate([[0.0], (inner - inner[::-1] + 2) / 4, [1.0]])


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Points from 0 to 1, and weights that sum to 1."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


@cache
def triangle_rule(count: int) -> tuple[Floats, Floats]:
    """count² barycentric points, and positive weights that sum to 1. It is exact to the degree 2 count - 1."""
    (across, across_weights), (up, up_weights) = gauss(count), roots_jacobi(count, 1, 0)
    x, y = np.outer(across, (1 - up) / 2).ravel(), np.tile((1 + up) / 2, count)
    return np.column_stack([1 - x - y, x, y]), np.outer(across_weights, up_weights / 2).ravel()


@cache
def triangle(order: int) -> "Triangle":
    return Triangle(order)


class Triangle:
    """`nodes` are barycentric. `edges` (3, order + 1) lists those from each corner to the next."""

    def __init__(self, order: int) -> None:
        steps, inner = np.arange(1, order)[:, None], lattice(max(order - 3, 0))[: None if order > 2 else 0] + 1
        unit = np.eye(3, dtype=int)
        on_edges = [(order - steps) * unit[a] + steps * unit[b] for a, b in ((0, 1), (1, 2), (0, 2))]
        self.order, self._powers = order, np.vstack([order * unit, *on_edges, inner])
        spaced = lobatto(order)[self._powers]
        self.nodes = np.where(self._powers > 0, spaced + (1 - spaced.sum(axis=1, keepdims=True)) / 3, 0.0)
        self.size = len(self.nodes)
        along = np.arange(order + 1)[:, None]
        self.edges = np.array([self._numbers((order - along) * unit[a] + along * unit[a - 2]) for a in range(3)])
        self._from_monomials = np.linalg.inv(self._monomials(self.nodes))

    def _numbers(self, powers: Indices) -> Indices:
        return (powers[:, None] == self._powers).all(axis=2).argmax(axis=1)

    def _monomials(self, weights: Floats) -> Floats:
        table = np.ones((self.order + 1, *weights.T.shape), dtype=weights.dtype)
        for power in range(self.order):
            table[power + 1] = table[power] * weights.T
        first, second, third = self._powers.T
        return (table[first, 0] * table[second, 1] * table[third, 2]).T

    def values(self, weights: Floats) -> Floats:
        """(..., nodes): the shape functions at barycentric `weights` (..., 3)."""
        return (self._monomials(weights.reshape(-1, 3)) @ self._from_monomials).reshape(*weights.shape[:-1], self.size)

    @cached_property
    def derivatives(self) -> Floats:
        """(2, nodes, nodes): from values at the nodes to slopes there, along the edges from corner 0 to 1 and to 2."""
        # A complex step has no cancellation.
        return (
            np.array([self.values(self.nodes + 1e-30j * np.array(step)).imag for step in ([-1, 1, 0], [-1, 0, 1])])
            * 1e30
        )

    def slopes(self, weights: Floats) -> Floats:
        """(2, points, nodes)."""
        return self.values(weights) @ self.derivatives

    @cached_property
    def renumbered(self) -> Indices:
        """(3, 3, nodes): each node's number once the corners are reordered, by the new first and second corner."""
        table = np.zeros((3, 3, self.size), dtype=int)
        for corners in permutations(range(3)):
            table[corners[:2]] = self._numbers(self._powers[:, corners])
        return table

    @cache  # noqa: B019  (there is one triangle of each order, for good)
    def beyond(self, degree: int) -> Floats:
        """(nodes, nodes): what is left of a function when its best fit of that degree is taken away."""
        points, weights = triangle_rule(self.order + 1)
        lower = triangle(degree).values if degree else lambda at: np.ones((len(at), 1))
        root = np.sqrt(weights)[:, None]
        return np.eye(self.size) - lower(self.nodes) @ np.linalg.pinv(root * lower(points)) @ (
            root * self.values(points)
        )

    def __reduce__(self) -> tuple[object, ...]:
        return triangle, (self.order,)
