"""Adaptive quadrature on segments and triangles, for data that jump or peak between the points of a rule."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, Indices, Mask, max_abs

SMALLEST_PIECE = 4.0**-12  # of the one that it came from: what a jump does within it is below any tolerance
MOST_PIECES = 20_000  # at one depth. Along a jump their number doubles with each, while the error only halves.
# The barycentric corners of the halves of a segment and of the quarters of a triangle, by the number of corners.
_PARTS = {
    2: np.array([[[2, 0], [1, 1]], [[1, 1], [0, 2]]]) / 2,
    3: np.array([[2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [0, 1, 1], [1, 0, 1]])[
        np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]])
    ]
    / 2,
}


@dataclass(frozen=True, eq=False)
class Pieces:
    """Segments or triangles in `cells`. Their `corners` (pieces, 2 or 3, coordinates) are in any affine coordinates."""

    cells: Indices
    corners: Floats

    def __getitem__(self, chosen: Mask) -> "Pieces":
        return Pieces(self.cells[chosen], self.corners[chosen])

    def split(self, parts: Floats) -> "Pieces":
        """Each in turn into those `parts` (parts, corners, barycentric weights)."""
        corners = parts @ self.corners[:, None]
        return Pieces(np.repeat(self.cells, len(parts)), corners.reshape(-1, *corners.shape[2:]))


class Subdivision(NamedTuple):
    """The pieces that were kept at each depth, and the `integral` of each column.

    `error` is relative to `size`, the greatest integral of a column's magnitude.
    """

    levels: list[Pieces]
    integral: Floats
    size: float
    error: float


def subdivide(
    pieces: Pieces, summands: Callable[[Pieces, int, bool], Floats], accuracy: float, most: int = MOST_PIECES
) -> Subdivision:
    """Split each piece whose integral that changes, until the changes add up to less than `accuracy`.

    `summands(pieces, depth, are_parts)` gives (pieces, points, columns): the data times the weights of a rule, on the
    pieces of some depth or on their parts. It stops short if a depth would have more than `most` pieces.
    """
    parts, levels, integrals, size, error = _PARTS[pieces.corners.shape[1]], [], [], 0.0, 0.0
    for depth in count():
        whole, finer = summands(pieces, depth, False).sum(axis=1), summands(pieces.split(parts), depth, True)
        size = size or float(np.abs(finer).sum(axis=(0, 1)).max())
        finer = finer.reshape(len(whole), -1, whole.shape[1]).sum(axis=1)
        changes, left = max_abs(whole - finer, axis=1) / (size or 1.0), accuracy - error
        # Unless all fit, the mildest may use a third of what is left, so that the deeper pieces have their share.
        mildest, kept = np.argsort(changes), np.zeros(len(changes), dtype=bool)
        kept[mildest] = np.cumsum(changes[mildest]) <= (left if changes.sum() <= left else left / 3)
        kept |= len(parts) ** -depth <= SMALLEST_PIECE or len(parts) * (~kept).sum() > most
        levels.append(pieces[kept])
        integrals.append(finer[kept].sum(axis=0))
        error += float(changes[kept].sum())
        if kept.all():
            break
        pieces = pieces[~kept].split(parts)
    return Subdivision(levels, np.sum(integrals, axis=0), size, error)
