"""How the unknowns of a mesh relate to those of the same mesh with every cell quartered."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from femheat._arrays import Floats, Indices
from femheat.meshing.validity import QUADRATIC_NODES
from femheat.solver.space.space import Space, Sparse


@dataclass(frozen=True, eq=False)
class Nesting:
    coarse: Space
    fine: Space

    @cached_property
    def _places(self) -> Floats:
        """(fine cells, their nodes, 3): where those nodes are in the parent cell."""
        mesh = self.fine.mesh
        corners = self.coarse.mesh.barycentric(np.repeat(mesh.origin, 3), mesh.points[mesh.cells.ravel()])
        return QUADRATIC_NODES[: 3 * self.fine.order] @ (np.round(2 * corners) / 2).reshape(-1, 3, 3)

    @cached_property
    def prolongation(self) -> Sparse:
        """From coarse coefficients to the fine ones of the same function."""
        first = np.unique(self.fine.cell_dofs, return_index=True)[1]
        parents = self.fine.mesh.origin[first // self.fine.cell_dofs.shape[1]]
        matrix = self.coarse.values(parents, self._places.reshape(-1, 3)[first])
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def shared(self) -> Indices:
        """The fine node that lies on each coarse one."""
        entries = sparse.coo_array(self.prolongation)
        nodes = np.empty(self.coarse.size, dtype=int)
        nodes[entries.col[entries.data == 1]] = entries.row[entries.data == 1]
        return nodes

    def surplus(self, shapes: Floats) -> Floats:
        """What is left of fine functions (columns) when they are interpolated on the coarse mesh."""
        return shapes - self.prolongation @ shapes[self.shared]

    def largest(self, values: Floats) -> tuple[Floats, Floats]:
        """Of values at the fine nodes: the largest in each coarse cell, and (cells, 3) on each of its edges."""
        values, parents = values[self.fine.cell_dofs], self.fine.mesh.origin
        cells, edges = np.zeros(len(self.coarse.mesh.cells)), np.zeros(self.coarse.mesh.cells.shape)
        np.maximum.at(cells, parents, values.max(axis=1))
        np.maximum.at(edges, parents, (values[:, :, None] * (self._places[:, :, [2, 0, 1]] == 0)).max(axis=1))
        return cells, edges
