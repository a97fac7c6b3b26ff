"""Names for the kinds of array that are passed around, and a few general operations on arrays."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The element type is for the reader: NumPy's stubs lose it in most arithmetic.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Indices = NDArray[Any]
Mask = Any  # of booleans; the stubs cannot tell `any(axis=...)` from a scalar

VALUES_AT_ONCE = 2_000_000  # 16 MB of floats, so that the temporaries of an expression stay small beside the results
VALUES_IN_CACHE = 200_000  # 1.6 MB, for work that passes over the same values many times


def chunks(count: int, values_each: int, most: int = VALUES_AT_ONCE) -> Iterator[slice]:
    """Slices that cover `count` items of so many values each. A slice holds at most `most` values, or one item."""
    step = max(1, most // max(values_each, 1))
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def evenly_chosen(count: int, most: int) -> Indices:
    """At most `most` of the indices below `count`, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(most, count)).round().astype(int))


def strided(values: Floats, most: int) -> Floats:
    """Every so many of them from the first, which leaves at most `most`."""
    return values[:: len(values) // most + 1]


def max_abs(values: ArrayLike, axis: int | tuple[int, ...] | None = None) -> Any:
    """The greatest magnitude, which is zero of none."""
    return np.abs(values).max(axis=axis, initial=0)


def greatest_by(groups: Indices, values: Floats | float, count: int) -> Floats:
    """For each of `count` groups, the greatest of zero and the values that belong to it."""
    found = np.zeros(count)
    np.maximum.at(found, groups, values)
    return found


def least_by(groups: Indices, values: Floats | float, count: int) -> Floats:
    """For each of `count` groups, the least of the values that belong to it; infinite if it has none."""
    found = np.full(count, np.inf)
    np.minimum.at(found, groups, values)
    return found


def arcs(angles: Floats) -> Floats:
    """From each of some increasing angles to the next, round the circle."""
    return np.diff(angles, append=angles[:1] + 2 * np.pi)


def joined(parts: Iterable[ArrayLike]) -> Floats:
    """End to end, also if there are none."""
    return np.concatenate([np.zeros(0), *parts])


def lagrange(nodes: Floats, places: Floats) -> Floats:
    """(..., nodes): from values at the `nodes` to those of their interpolating polynomial at the `places` (...)."""
    own = np.eye(len(nodes), dtype=bool)
    return np.where(own, 1.0, (np.asarray(places)[..., None, None] - nodes) / (nodes[:, None] - nodes + own)).prod(-1)


def farthest_points(
    points: Floats, first: int, most: int, least: float, norm: float = 2, favour: Floats | float = 1.0
) -> list[int]:
    """Up to `most` columns of `points` (coordinates, count): `first`, then each as far as can be from all before it.

    Distances are in that vector `norm`, times each point's `favour`. It stops when none is above `least`.
    """
    chosen, distances = [first], np.full(points.shape[1], np.inf, dtype=points.dtype)
    while len(chosen) < most:
        distances = np.minimum(distances, favour * np.linalg.norm(points - points[:, chosen[-1:]], norm, axis=0))
        if distances.max() <= least:
            break
        chosen.append(int(distances.argmax()))
    return chosen


def real_times(matrix: Any, values: Complexes) -> Complexes:
    """matrix @ values for a real matrix, at half the cost of the complex product and without a complex copy of it."""
    return (matrix @ np.ascontiguousarray(values, dtype=complex).view(float)).view(complex)


def scattered(kept: Mask, rows: Floats) -> Floats:
    """Those rows where `kept` is true, and zeros elsewhere."""
    whole = np.zeros((len(kept), rows.shape[1]))
    whole[kept] = rows
    return whole
