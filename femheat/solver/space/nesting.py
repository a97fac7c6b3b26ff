"""A space with a smaller one inside it: of lower order on the same mesh, or on the mesh before it was quartered."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.solver.space.matrices import CellMatrix
from femheat.solver.space.space import Space, Sparse

SHAPE_ROUNDING = 1e-11  # A shape function that is within this of 0 or 1 at another's node is exactly that.


@dataclass(frozen=True, eq=False)
class Nesting:
    coarse: Space
    fine: Space

    @property
    def is_quartered(self) -> bool:
        return self.fine.mesh is not self.coarse.mesh

    @property
    def _children(self) -> int:
        """How many fine cells there are in each coarse one. They are numbered in a row."""
        return len(self.fine.mesh.cells) // len(self.coarse.mesh.cells)

    @cached_property
    def parents(self) -> np.ndarray:
        """The coarse cell of each fine one."""
        return np.arange(len(self.fine.mesh.cells)) // self._children

    @cached_property
    def places(self) -> np.ndarray:
        """(fine cells, their nodes, 3): where those nodes are in the parent cell."""
        mesh = self.fine.mesh
        corners = self.coarse.mesh.barycentric(np.repeat(self.parents, 3), mesh.points[mesh.cells.ravel()])
        return self.fine.element.nodes @ (np.round(2 * corners) / 2).reshape(-1, 3, 3)

    @cached_property
    def prolongation(self) -> Sparse:
        """From coarse coefficients to the fine ones of the same function."""
        cells, nodes = self.fine.owners
        return _tidied(self.coarse.values(self.parents[cells], self.places[cells, nodes]))

    @cached_property
    def restriction(self) -> Sparse:
        """From fine coefficients to those of the coarse function that interpolates them."""
        if self.is_quartered:  # Each coarse node is a fine one too.
            return _tidied((self.prolongation > 1 - SHAPE_ROUNDING).T.astype(float).tocsr())
        cells, nodes = self.coarse.owners
        return _tidied(self.fine.values(cells, self.coarse.element.nodes[nodes]))

    def coarsened(self, matrix: CellMatrix) -> CellMatrix:
        """The same form on the coarse space."""
        shapes = self.coarse.element.values(self.places[: self._children])
        blocks = shapes.transpose(0, 2, 1) @ matrix.blocks.reshape(-1, len(shapes), *matrix.blocks.shape[1:]) @ shapes
        links = tuple((self.prolongation.T @ each @ self.prolongation).tocsr() for each in matrix.links)
        sums = None if matrix.row_sums is None else matrix.row_sums.reshape(len(blocks), -1) @ np.vstack(list(shapes))
        return CellMatrix(self.coarse.pattern, blocks.sum(axis=1), links, sums)


def _tidied(matrix: Sparse) -> Sparse:
    matrix.data[np.abs(matrix.data) < SHAPE_ROUNDING] = 0.0
    matrix.eliminate_zeros()
    return matrix
