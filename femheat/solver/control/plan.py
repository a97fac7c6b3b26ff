"""The mesh for one attempt: cells of the right size, with layers sliced into them along the walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.meshing.layers import layered
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import untangled
from femheat.model.statement import Boundary
from femheat.solver.loads.layout import Layout
from femheat.solver.space.quads import NO_QUADS, Quads
from femheat.solver.space.space import Space

# Thin triangles that are not joined into quadrilaterals are too stiff against the highest power along their
# length. That share of its size, per order, becomes error.
LOCKING = {1: 0.1, 2: 0.27}


@dataclass(frozen=True, eq=False)
class Plan:
    """`base` has well-shaped cells. `contours` are the depths of the layers below the conditions `walls`."""

    layout: Layout
    order: int
    base: Triangles
    walls: Sequence[Boundary]
    contours: Floats

    @cached_property
    def _layered(self) -> tuple[Triangles, Floats]:
        masks = [self.layout.covered(wall, self.base) for wall in self.walls]
        return layered(self.base, np.any([np.zeros(len(self.base.facets), dtype=bool), *masks], axis=0), self.contours)

    @cached_property
    def coarse(self) -> Triangles:
        """The mesh that the result is compared with. Its `origin` refers to `base`."""
        return untangled(self.layout.root, self._layered[0], self.order)

    @cached_property
    def fine(self) -> Triangles:
        """The mesh of the result. Its `origin` refers to `coarse`."""
        return self.coarse.quartered()

    @cached_property
    def depths(self) -> Floats:
        """(coarse cells, 3): how far each corner is below the walls."""
        mesh, depth = self._layered
        if self.coarse is mesh:
            return depth[mesh.cells]
        corners = self.coarse.points[self.coarse.cells]
        parents = np.repeat(mesh.find(self.coarse.root, corners.mean(axis=1)), 3)
        weights = mesh.barycentric(parents, corners.reshape(-1, 2))
        return (weights * depth[mesh.cells[parents]]).sum(axis=1).reshape(-1, 3)

    @cached_property
    def lying(self) -> Mask:
        """(coarse cells, 3): the edges that run along a wall in cells much longer than they are thick."""
        rise, thickness = np.abs(self.depths - np.roll(self.depths, -1, axis=1)), np.ptp(self.depths, axis=1)[:, None]
        return (rise < 0.1 * thickness) & (self.coarse.edge_lengths > 3 * thickness)

    @cached_property
    def _quads(self) -> Quads:
        """Of the coarse mesh. In a cell that lies along a wall, the longer of the other edges is the diagonal."""
        mesh = self.coarse
        if self.order == 1 or not self.lying.any():
            return NO_QUADS
        longest = np.where(self.lying, 0.0, mesh.edge_lengths).argmax(axis=1)
        quads = Quads.across(mesh, (longest[:, None] == np.arange(3)) & (self.lying.sum(axis=1) == 1)[:, None])
        quads = quads[np.equal(*mesh.root[quads.cells].T)]
        return quads.shapely(self.layout.root, mesh)

    @cached_property
    def locked(self) -> Mask:
        """The `lying` edges that may be too stiff: those of triangles, and of quadrilaterals on a curved wall."""
        joined = self._quads.diagonals(self.coarse).any(axis=1) & ~self.layout.root.is_curved[self.coarse.root]
        return self.lying & ~joined[:, None]

    def spaces(self) -> tuple[Space, Space]:
        """On the coarse and on the fine mesh."""
        root, quads = self.layout.root, self._quads
        finer = quads.quartered(self.coarse, self.fine)
        return Space(root, self.coarse, self.order, quads), Space(root, self.fine, self.order, finer)

    @property
    def unknowns(self) -> int:
        """About how many the fine mesh has."""
        return 2 * self.order**2 * len(self._layered[0].cells)
