"""The space for one attempt: cells of the right size, with layers sliced into them along the walls, and an order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.layers import layered
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import untangled
from femheat.model.request import MAX_ORDER, Settings
from femheat.model.statement import Boundary
from femheat.solver.loads.layout import Layout
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space

LEAST_ORDER = 5  # at a tolerance of 1e-2; each further digit adds one
CELLS_BY_ORDER = {8: 200, 7: 300, 6: 500, 5: 1000, 4: 3000, 3: 30_000}  # cells that the geometry alone may ask for


@dataclass(frozen=True)
class Orders:
    """Of the result, and of the space that it is compared with. If they are equal, that has a coarser mesh."""

    fine: int
    coarse: int

    @classmethod
    def of(cls, order: int) -> "Orders":
        """Two apart where they can be, since in a symmetric field one order may add nothing."""
        return cls(order, order if order < 3 else max(order - 2, 2))

    @classmethod
    def chosen(cls, settings: Settings, cells: int, most: int = MAX_ORDER) -> "Orders":
        """For a mesh that starts with so many cells."""
        if settings.order is not None:
            return cls.of(settings.order)
        wanted = min(max(LEAST_ORDER + round(-np.log10(100 * settings.tolerance)), 4), most)
        order = next((each for each, room in CELLS_BY_ORDER.items() if each <= wanted and cells <= room), 2)
        return cls(2, 1) if order == 2 and settings.mesh_size is None else cls.of(order)

    def affordable(self, limit: int) -> int:
        """The most unknowns, if the limit is that at order 4. Above it, each costs more."""
        return limit * 4 // max(self.fine, 4)

    @property
    def quartered(self) -> bool:
        return self.fine == self.coarse


@dataclass(frozen=True, eq=False)
class Plan:
    """`base` has well-shaped cells. `contours` are the depths of the layers below the conditions `walls`."""

    layout: Layout
    orders: Orders
    base: Triangles
    walls: Sequence[Boundary]
    contours: Floats

    @cached_property
    def _layered(self) -> tuple[Triangles, Floats]:
        return layered(self.base, self.layout.covered_by_any(self.walls, self.base), self.contours)

    @cached_property
    def mesh(self) -> Triangles:
        """That of the coarse space. Its `origin` refers to `base`."""
        mesh, order = self._layered[0], self.orders.fine
        # The equations have the true geometry, but `Solution.basis` has that of its order.
        return untangled(self.layout.root, mesh, order) if order < 3 else mesh

    @cached_property
    def depths(self) -> Floats:
        """(cells, 3): how far each corner is below the walls."""
        mesh, depth = self._layered
        if self.mesh is mesh:
            return depth[mesh.cells]
        corners = self.mesh.points[self.mesh.cells]
        parents = np.repeat(mesh.find(self.mesh.root, corners.mean(axis=1)), 3)
        weights = mesh.barycentric(parents, corners.reshape(-1, 2))
        return (weights * depth[mesh.cells[parents]]).sum(axis=1).reshape(-1, 3)

    @cached_property
    def nesting(self) -> Nesting:
        root, finer = self.layout.root, self.mesh.quartered() if self.orders.quartered else self.mesh
        return Nesting(Space(root, self.mesh, self.orders.coarse), Space(root, finer, self.orders.fine))

    @property
    def unknowns_per_cell(self) -> float:
        return self.orders.fine**2 / 2 * (4 if self.orders.quartered else 1)

    @property
    def unknowns(self) -> int:
        """About how many the fine space has."""
        return int(self.unknowns_per_cell * len(self._layered[0].cells))
