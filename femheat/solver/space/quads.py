"""Pairs of thin quadratic triangles, taken as one biquadratic quadrilateral on the same nine nodes.

Two thin triangles are too stiff against a parabola along their length, however thin they are made, so along a
skin they lose one order. The quadrilateral does not. It only changes the equations: the result is read, as
everywhere else, by interpolating its nodes on the triangles.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem

from femheat._arrays import Floats, Indices, Mask
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import QUADRATIC_NODES
from femheat.model.curves import cross

EVEN = 0.7  # the least Jacobian of a quadrilateral over its greatest
_ELEMENT = skfem.ElementQuad2()
_NODES = _ELEMENT.doflocs  # on the unit square: corners, middles of the sides, centre


def shape_functions(places: Floats) -> tuple[Floats, Floats]:
    """At `places` (n, 2) of the unit square: the values (n, 9) and the derivatives (2, n, 9)."""
    values, slopes = zip(*(_ELEMENT.lbasis(places.T, node) for node in range(9)), strict=True)
    return np.stack(values, axis=-1), np.stack(slopes, axis=-1)


def on_square(weights: Floats) -> Floats:
    """Where barycentric `weights` (n, 3), counted from the end of the diagonal, lie in the square's lower half."""
    return np.column_stack([weights[:, 1] + weights[:, 2], weights[:, 2]])


@dataclass(frozen=True, eq=False)
class Quads:
    """The two `cells` (quads, 2) of each quadrilateral, and which of their `edges` is its diagonal."""

    cells: Indices
    edges: Indices

    @classmethod
    def across(cls, mesh: Triangles, diagonals: Mask) -> "Quads":
        """Join the cells that mark the same edge. Each marks at most one."""
        cell, edge = np.nonzero(diagonals)
        numbers = mesh.edges[cell, edge]
        shared = np.flatnonzero(np.bincount(numbers)[numbers] == 2)
        both = shared[np.argsort(numbers[shared], kind="stable")].reshape(-1, 2)
        return cls(cell[both], edge[both])

    def __getitem__(self, chosen: Mask) -> "Quads":
        return Quads(self.cells[chosen], self.edges[chosen])

    def __len__(self) -> int:
        return len(self.cells)

    def diagonals(self, mesh: Triangles) -> Mask:
        marked = np.zeros(mesh.cells.shape, dtype=bool)
        marked[self.cells, self.edges] = True
        return marked

    def quartered(self, coarse: Triangles, fine: Triangles) -> "Quads":
        """Each becomes four, with their diagonals parallel to its own."""
        return Quads.across(fine, np.take_along_axis(self.diagonals(coarse)[fine.origin], fine.parallels, axis=1))

    def halves(self) -> "Quads":
        """Each quadrilateral twice: as it is, and turned half round, so that either cell is the lower half once."""
        return Quads(*(np.vstack([each, each[:, ::-1]]) for each in (self.cells, self.edges)))

    def gather(self, of_cells: np.ndarray) -> np.ndarray:
        """(quads, 9, ...), from what belongs to the six nodes of each cell (cells, 6, ...)."""
        side, step = np.array([0, 0, 0, 1, 0, 0, 1, 1, 0]), np.array([1, 2, 0, 2, 1, 2, 1, 2, 0])
        return of_cells[self.cells[:, side], (self.edges[:, side] + step) % 3 + 3 * (np.arange(9) > 3)]

    def shapely(self, root: RootMesh, mesh: Triangles) -> "Quads":
        """Those whose map from the square is nearly even, on the true section."""
        nodes = self.gather(root.within(mesh, QUADRATIC_NODES))
        jacobians = cross(*(shape_functions(_NODES)[1][:, None] @ (nodes - nodes[:, :1])))
        return self[jacobians.min(axis=1) > EVEN * jacobians.max(axis=1)]


def skfem_basis(nodes: Floats) -> Any:
    """On quadrilaterals that share nothing, with `nodes` (quads, 9, 2). Nine points integrate the capacity exactly."""
    count = len(nodes)
    points = np.vstack([nodes[:, :4].reshape(-1, 2), nodes[:, 4:].reshape(-1, 2)])
    cells = np.hstack([np.arange(4 * count).reshape(-1, 4), 4 * count + np.arange(5 * count).reshape(-1, 5)])
    mesh = skfem.MeshQuad2(points.T.copy(), cells.T.copy(), validate=False)
    return skfem.Basis(mesh, _ELEMENT, intorder=5, disable_doflocs=True)


NO_QUADS = Quads(*np.zeros((2, 0, 2), dtype=int))
