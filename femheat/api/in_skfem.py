"""A space as an ordinary scikit-fem basis, with the same numbering."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from skfem.refdom import RefLine, RefTri

from femheat._arrays import Floats
from femheat.solver.space.element import triangle
from femheat.solver.space.space import Space


class _Lagrange(skfem.ElementH1):
    """As for scikit-fem's own cubic triangle, the corners of each cell must be in increasing order."""

    nodal_dofs, refdom = 1, RefTri

    def __init_subclass__(cls, order: int) -> None:
        cls.maxdeg, cls.facet_dofs, cls.interior_dofs = order, order - 1, (order - 1) * (order - 2) // 2
        cls.dofnames, cls.doflocs = ["u"] * (order + cls.interior_dofs), triangle(order).nodes[:, 1:]

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        element = triangle(self.maxdeg)
        values = element.values(np.stack([1 - X[0] - X[1], X[0], X[1]], axis=-1))
        return values[..., i], np.moveaxis(values @ element.derivatives[:, :, i].T, -1, 0)


class ElementTriLobatto3(_Lagrange, order=3): ...


class ElementTriLobatto4(_Lagrange, order=4): ...


class ElementTriLobatto5(_Lagrange, order=5): ...


class ElementTriLobatto6(_Lagrange, order=6): ...


class ElementTriLobatto7(_Lagrange, order=7): ...


class ElementTriLobatto8(_Lagrange, order=8): ...


ELEMENTS = {each.maxdeg: each for each in (skfem.ElementTriP1, skfem.ElementTriP2, *_Lagrange.__subclasses__())}


class _Edge(skfem.ElementH1):
    """The first edge of a triangle, for the geometry of facets: both ends, and then the nodes between."""

    refdom = RefLine

    def __init__(self, whole: Any) -> None:
        self._whole = whole

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        values, slopes = self._whole.lbasis(np.array([X[0], 0 * X[0]]), i + (i > 1))
        return values, slopes[:1]


@dataclass(repr=False)
class MeshTriCurved(skfem.MeshTri2):
    """Its `elem` may be of any order."""

    @property
    def bndelem(self) -> Any:
        return _Edge(self.elem())


def skfem_basis(space: Space) -> Any:
    """Its mesh has the body's surfaces as its boundaries, and on a curved body the order of the elements."""
    root, element, facets = space.root, ELEMENTS[space.order], space.mesh.facets
    cells = np.sort(space.parted_mesh.cells, axis=1).T.copy()
    if not root.is_curved.any():
        mesh = skfem.MeshTri1(space.parted_mesh.points.T.copy(), cells, validate=False)
    else:
        nodes = np.empty((2, space.size))
        nodes.T[space.cell_dofs] = space.geometry(np.arange(cells.shape[1])[:, None], space.element.nodes)[0]
        kind = {1: skfem.MeshTri1, 2: skfem.MeshTri2}.get(space.order, MeshTriCurved)
        mesh = kind(nodes, cells, elem=element, validate=False)
    numbers = space.parted_mesh.edges[facets.cell, facets.edge]
    mesh = mesh.with_boundaries({name: numbers[on[facets.side]] for name, on in root.surfaces.items()})
    # The default rule is too low for the weight r, and some orders have negative weights.
    points, weights = space.rule
    return skfem.Basis(mesh, element(), quadrature=(points[:, 1:].T, weights / 2))
