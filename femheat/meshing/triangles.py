"""Straight-sided triangles, and the one operation that refines them: cutting edges.

All refinement happens on the flat image of the section, whose boundary is a polygon. `RootMesh.bend`
carries that image onto the true section.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.model.curves import cross, lengths

# A cut cell has corners 0, 1, 2 and new nodes 3, 4, 5 on its edges 0-1, 1-2, 2-0. In each pattern
# the first edge of a child parts it from the children that follow, which is what `find` relies on.
_ONE_CUT = ((3, 2, 0), (3, 1, 2))
_TWO_CUTS = ((4, 3, 1), (4, 0, 3), (0, 4, 2))
_TWO_CUTS_OTHER_DIAGONAL = ((4, 3, 1), (3, 2, 0), (3, 4, 2))
_THREE_CUTS = ((3, 5, 0), (4, 3, 1), (5, 4, 2), (3, 4, 5))
_ON_EDGE = ({0, 3, 1}, {1, 4, 2}, {2, 5, 0})

Piece = tuple[Indices, Indices, Indices, Indices]  # new cells: their corners, sides, parents and labels


@dataclass(frozen=True, eq=False)
class Split:
    """Cells that were cut alike. A cell's children have consecutive labels from `first_child`."""

    labels: Indices
    first_child: Indices
    dividers: Floats  # (cells, children - 1, 2, 2): a point and a direction

    @classmethod
    def along(cls, labels: Indices, first_child: Indices, ends: Floats) -> "Split":
        return cls(labels, first_child, np.stack([ends[:, :, 0], ends[:, :, 1] - ends[:, :, 0]], axis=2))


@dataclass(frozen=True, eq=False)
class Facets:
    """Boundary edges, with the body on their left."""

    cell: Indices
    edge: Indices
    nodes: Indices  # (facets, 2)
    side: Indices  # the root facet that each is part of
    lengths: Floats

    def __getitem__(self, chosen: Mask | Indices) -> "Facets":
        return Facets(self.cell[chosen], self.edge[chosen], self.nodes[chosen], self.side[chosen], self.lengths[chosen])

    def __len__(self) -> int:
        return len(self.cell)


@dataclass(frozen=True, eq=False)
class Triangles:
    """Anticlockwise cells. Edge i of a cell runs from its corner i to corner i + 1.

    Refining appends points and never renumbers them.
    """

    points: Floats  # (points, 2)
    cells: Indices  # (cells, 3)
    sides: Indices  # (cells, 3): the root facet that an edge lies on, or -1 inside the body
    root: Indices  # the root cell that each cell lies in
    origin: Indices  # the cell that each was part of when `restarted` was last called
    labels: Indices  # identity in the history of splits; root cell i has label i
    history: tuple[Split, ...] = ()

    @classmethod
    def from_cells(cls, points: Floats, cells: Indices) -> "Triangles":
        each = np.arange(len(cells))
        mesh = cls(points, cells, np.full(cells.shape, -1), each, each, each)
        outside = np.bincount(mesh.edges.ravel())[mesh.edges] == 1
        mesh.sides[outside] = np.arange(outside.sum())
        return mesh

    def restarted(self) -> "Triangles":
        return replace(self, origin=np.arange(len(self.cells)))

    @cached_property
    def following(self) -> Indices:
        """The end node of each edge."""
        return self.cells[:, [1, 2, 0]]

    @cached_property
    def edges(self) -> Indices:
        """(cells, 3): a number for each edge, shared by the cells on its two sides."""
        return np.unique(self._keys(self.cells, self.following), return_inverse=True)[1].reshape(-1, 3)

    @cached_property
    def edge_lengths(self) -> Floats:
        return lengths(self.points[self.following] - self.points[self.cells])

    @cached_property
    def diameters(self) -> Floats:
        return self.edge_lengths.max(axis=1)

    @cached_property
    def areas(self) -> Floats:
        corners = self.points[self.cells]
        return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2

    @cached_property
    def facets(self) -> Facets:
        cell, edge = np.nonzero(self.sides >= 0)
        nodes = np.column_stack([self.cells[cell, edge], self.following[cell, edge]])
        return Facets(cell, edge, nodes, self.sides[cell, edge], self.edge_lengths[cell, edge])

    @property
    def point_roots(self) -> Indices:
        """A root cell that holds each point."""
        roots = np.empty(len(self.points), dtype=int)
        roots[self.cells] = self.root[:, None]
        return roots

    def barycentric(self, cells: Indices, points: Floats) -> Floats:
        """(points, 3): the weights of the corners of each point's cell."""
        corners = self.points[self.cells[cells]]
        a, b, offset = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], points - corners[:, 0]
        second, third = cross(offset, b) / cross(a, b), cross(a, offset) / cross(a, b)
        return np.column_stack([1 - second - third, second, third])

    def flat(self, cells: Indices, weights: Floats) -> Floats:
        """(..., 2): the points at barycentric `weights` (..., 3) of `cells`, which broadcast."""
        corners = self.points[self.cells[cells]]
        return (
            weights[..., :1] * corners[..., 0, :]
            + weights[..., 1:2] * corners[..., 1, :]
            + weights[..., 2:] * corners[..., 2, :]
        )

    def _keys(self, a: Indices, b: Indices) -> Indices:
        return np.minimum(a, b).astype(np.int64) * len(self.points) + np.maximum(a, b)

    def cut(self, marked: Mask, fractions: Floats | float = 0.5) -> "Triangles":
        """Put a node on each marked edge, at that fraction of its length. Both sides of an edge must agree."""
        touched = np.flatnonzero(marked.any(axis=1))
        if not len(touched):
            return self
        a, b = self.cells[marked], self.following[marked]
        _, first, new = np.unique(self._keys(a, b), return_index=True, return_inverse=True)
        share = np.broadcast_to(fractions, marked.shape)[marked][first, None]
        start = self.points[a[first]]
        points = np.vstack([self.points, start + share * (self.points[b[first]] - start)])

        marks = marked[touched]
        added = np.full(marks.shape, -1)
        added[marks] = len(self.points) + new
        count = marks.sum(axis=1)
        # Turn each cell so that its cut edges come first.
        turn = (np.where(count == 2, marks.argmin(axis=1) + 1, marks.argmax(axis=1))[:, None] + np.arange(3)) % 3
        rows = np.arange(len(touched))[:, None]
        nodes = np.hstack([self.cells[touched][rows, turn], added[rows, turn]])
        sides = np.column_stack([self.sides[touched][rows, turn], np.full(len(touched), -1)])
        shorter = lengths(points[nodes[:, 0]] - points[nodes[:, 4]]) <= lengths(
            points[nodes[:, 2]] - points[nodes[:, 3]]
        )
        kinds = {
            _ONE_CUT: count == 1,
            _TWO_CUTS: (count == 2) & shorter,
            _TWO_CUTS_OTHER_DIAGONAL: (count == 2) & ~shorter,
            _THREE_CUTS: count == 3,
        }

        pieces, splits, label = [], [], self.labels.max() + 1
        for pattern, chosen in kinds.items():
            if chosen.any():
                children = nodes[chosen][:, pattern]
                labels = label + np.arange(children.size // 3)
                label += len(labels)
                inherited = sides[chosen][:, _INHERITED[pattern]].reshape(-1, 3)
                pieces.append((children.reshape(-1, 3), inherited, np.repeat(touched[chosen], len(pattern)), labels))
                dividers = points[children[:, :-1, :2]]
                splits.append(Split.along(self.labels[touched[chosen]], labels[:: len(pattern)], dividers))
        return self.replacing(touched, points, pieces, splits)

    def replacing(
        self, touched: Indices, points: Floats, pieces: Sequence[Piece], splits: Sequence[Split]
    ) -> "Triangles":
        """This mesh with `pieces` in place of the `touched` cells."""
        kept = np.delete(np.arange(len(self.cells)), touched)
        unchanged = (self.cells[kept], self.sides[kept], kept, self.labels[kept])
        cells, sides, parent, labels = (np.concatenate(column) for column in zip(unchanged, *pieces, strict=True))
        return Triangles(points, cells, sides, self.root[parent], self.origin[parent], labels, (*self.history, *splits))

    def quartered(self) -> "Triangles":
        """Every cell in four similar ones, which follow each other. `origin` then gives each one's parent."""
        return self.restarted().cut(np.ones(self.cells.shape, dtype=bool))

    @cached_property
    def _tree(self) -> tuple[Indices, Floats, Indices]:
        count = self.labels.max() + 1
        # A divider of no length has every point on its left, so it ends the search.
        first_child, dividers, cell = np.full(count, -1), np.zeros((count, 4, 2, 2)), np.full(count, -1)
        for split in self.history:
            first_child[split.labels] = split.first_child
            dividers[split.labels, : split.dividers.shape[1]] = split.dividers
        cell[self.labels] = np.arange(len(self.cells))
        return first_child, dividers, cell

    def find(self, root_cells: Indices, points: Floats) -> Indices:
        """The cell that holds each point, found by following the cuts down from its root cell."""
        first_child, dividers, cell = self._tree
        label = root_cells.copy()
        active = np.flatnonzero(first_child[label] >= 0)
        while len(active):
            lines = dividers[label[active]]
            left = cross(lines[:, :, 1], points[active, None] - lines[:, :, 0]) >= 0
            label[active] = first_child[label[active]] + left.argmax(axis=1)
            active = active[first_child[label[active]] >= 0]
        return cell[label]


def _parent_edge(a: int, b: int) -> int:
    """The edge of the parent on which both nodes lie, or 3 for none."""
    return next((edge for edge, nodes in enumerate(_ON_EDGE) if {a, b} <= nodes), 3)


_INHERITED: dict[tuple[tuple[int, int, int], ...], Indices] = {
    pattern: np.array([[_parent_edge(child[i], child[(i + 1) % 3]) for i in range(3)] for child in pattern])
    for pattern in (_ONE_CUT, _TWO_CUTS, _TWO_CUTS_OTHER_DIAGONAL, _THREE_CUTS)
}
