"""The maximum of a polynomial over a triangle."""

from functools import cache

import numpy as np

from femheat._arrays import Floats
from femheat.solver.space.element import Triangle, lattice

_EDGES = np.array([[1.0, 0], [-1, 1], [0, 1]])  # directions, along the cell's two axes


@cache
def _lattice(element: Triangle) -> tuple[Floats, Floats]:
    """Points about half as far apart as the nodes, and the shape functions (nodes, points) there."""
    points = lattice(2 * element.order) / (2 * element.order)
    return points, np.ascontiguousarray(element.values(points).T)


def _on_lattice(element: Triangle, values: Floats) -> Floats:
    return (values.reshape(-1, element.size) @ _lattice(element)[1].astype(values.dtype)).reshape(
        *values.shape[:-1], -1
    )


def lattice_tops(element: Triangle, values: Floats) -> Floats:
    """Nearly the maximum, from the `values` (..., nodes)."""
    return _on_lattice(element, values).max(axis=-1)


def summits(element: Triangle, values: Floats, steps: int) -> tuple[Floats, Floats]:
    """The maximum and its barycentric weights, by Newton's method from the best point of a lattice."""
    shape, values, (x, y) = values.shape[:-1], values.reshape(-1, element.size), element.derivatives
    rows, heights = np.arange(len(values)), _on_lattice(element, values)
    weights, tops = _lattice(element)[0][heights.argmax(axis=1)], heights.max(axis=1)
    derived = (values @ np.vstack([x, y, x @ x, x @ y, y @ y]).T).reshape(len(values), 5, element.size)
    for _ in range(steps):
        found = np.einsum("pdn,pn->pd", derived, element.values(weights))
        gx, gy, xx, xy, yy = found.T
        # The summit is inside or on an edge, so a step is tried across the cell and along each edge.
        bends = -np.column_stack([xx, xx - 2 * xy + yy, yy])
        along = (found[:, :2] @ _EDGES.T / np.where(bends > 0, bends, np.inf))[..., None] * _EDGES
        determinant = xx * yy - xy * xy
        across = np.array([xy * gy - yy * gx, xy * gx - xx * gy]) / np.where(determinant > 0, determinant, np.inf)
        moves = np.concatenate([along, across.T[:, None]], axis=1).clip(-0.2, 0.2)
        tried = np.maximum(weights[:, None] + np.concatenate([-moves.sum(axis=2, keepdims=True), moves], axis=2), 0.0)
        tried /= tried.sum(axis=2, keepdims=True)
        found = np.einsum("pkn,pn->pk", element.values(tried), values)
        better = found.max(axis=1) > tops
        weights[better], tops = tried[rows, found.argmax(axis=1)][better], np.maximum(tops, found.max(axis=1))
    return tops.reshape(shape), weights.reshape(*shape, 3)
