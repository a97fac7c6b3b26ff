"""Linear or quadratic finite elements on a refinement of the root mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse

from femheat._arrays import Floats, Indices, Mask
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Facets, Triangles
from femheat.meshing.validity import QUADRATIC_NODES
from femheat.model.curves import cross, lengths
from femheat.solver.space import quads as quadrilaterals
from femheat.solver.space.quads import NO_QUADS, Quads

Sparse = Any  # a SciPy sparse array

SURFACE_POINTS = 5  # Gauss points on a boundary edge
_ABSCISSAE, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(SURFACE_POINTS)
GAUSS_FRACTIONS = (_ABSCISSAE + 1) / 2


def shape_values(order: int, weights: Floats) -> Floats:
    """(..., 3 or 6): the shape functions at barycentric `weights` (..., 3). Corners first, then edges."""
    if order == 1:
        return weights
    return np.concatenate([weights * (2 * weights - 1), 4 * weights * np.roll(weights, -1, axis=-1)], axis=-1)


def _shape_slopes(order: int, weights: Floats) -> Floats:
    """(2, points, 3 or 6): derivatives along the edges from corner 0 to corners 1 and 2."""
    steps = np.array([[-1.0, 1, 0], [-1, 0, 1]])[:, None]
    # A central difference is exact for a quadratic.
    return (shape_values(order, weights + steps) - shape_values(order, weights - steps)) / 2


@dataclass(frozen=True, eq=False)
class SurfaceRule:
    """Gauss points on some facets, facet by facet. `weights` include r, so they give areas per radian."""

    facets: Facets
    cells: Indices
    barycentric: Floats
    points: Floats
    weights: Floats
    normals: Floats
    trace: Sparse  # from coefficients to values at the points


@dataclass(frozen=True, eq=False)
class Space:
    """Its functions are read on the triangles. Its equations take the pairs of cells in `quads` as one element."""

    root: RootMesh
    mesh: Triangles
    order: int
    quads: Quads = NO_QUADS

    @cached_property
    def _topology(self) -> Any:
        return skfem.MeshTri1(self.mesh.points.T.copy(), self.mesh.cells.T.copy(), sort_t=False, validate=False)

    @cached_property
    def cell_dofs(self) -> Indices:
        """(cells, 3 or 6), numbered as scikit-fem does: the mesh's points, then its edges."""
        if self.order == 1:
            return self.mesh.cells
        return np.hstack([self.mesh.cells, len(self.mesh.points) + self._topology.t2f.T])

    @cached_property
    def size(self) -> int:
        return int(self.cell_dofs.max()) + 1

    @cached_property
    def nodes(self) -> Floats:
        """(size, 2): the true [r, z] of each unknown."""
        nodes = np.empty((self.size, 2))
        nodes[self.cell_dofs] = self.root.within(self.mesh, QUADRATIC_NODES[: 3 * self.order])
        return nodes

    @cached_property
    def _skfem_mesh(self) -> Any:
        if not self.root.is_curved.any():
            return self._topology
        kind = skfem.MeshTri2 if self.order == 2 else skfem.MeshTri1
        return kind(self.nodes.T.copy(), self.mesh.cells.T.copy(), sort_t=False, validate=False)

    def skfem_basis(self, named: bool = False, cells: Indices | None = None) -> Any:
        """With `named`, the mesh carries the body's surfaces as its boundaries."""
        mesh, facets = self._skfem_mesh, self.mesh.facets
        if named:
            numbers = mesh.t2f[facets.edge, facets.cell]
            mesh = mesh.with_boundaries({name: numbers[on[facets.side]] for name, on in self.root.surfaces.items()})
        element = skfem.ElementTriP2() if self.order == 2 else skfem.ElementTriP1()
        # The default rule is too low for the weight r, and orders 3 and 7 have negative weights.
        return skfem.Basis(mesh, element, intorder=2 + 2 * self.order, elements=cells)

    @cached_property
    def single(self) -> Mask:
        """The cells that are not half of a quadrilateral."""
        return ~self.quads.diagonals(self.mesh).any(axis=1)

    def elements(self) -> Iterator[tuple[Any, Indices, Indices]]:
        """For each kind: its scikit-fem basis, a cell of each element, and our number for each of its unknowns."""
        if len(cells := np.flatnonzero(self.single)):
            yield self.skfem_basis(cells=cells if len(self.quads) else None), cells, np.arange(self.size)
        if len(self.quads):
            dofs = self.quads.gather(self.cell_dofs)
            basis, numbers = quadrilaterals.skfem_basis(self.nodes[dofs]), np.empty(dofs.size, dtype=int)
            numbers[basis.element_dofs.T] = dofs
            yield basis, self.quads.cells[:, 0], numbers

    def quadrature(self, cells: Indices, weights: Floats) -> Iterator[tuple[Indices, Floats, Floats, Sparse]]:
        """At the barycentric `weights` of all `cells`, for each kind of element: the cell of each point, its true
        place, r times the area that the cell would have if it were everywhere as there, and the test functions.
        """
        if len(single := cells[self.single[cells]]):
            owners, places = np.repeat(single, len(weights)), np.tile(weights, (len(single), 1))
            tests = self.values(owners, places)
            volumes = cross(*self._tangents(owners, places)[1]) / 2 * (tests @ self.nodes[:, 0])
            yield owners, self.root.within(self.mesh, weights, single).reshape(-1, 2), volumes, tests
        halves = self.quads.halves()
        if len(halves := halves[np.isin(halves.cells[:, 0], cells)]):
            values, slopes = quadrilaterals.shape_functions(quadrilaterals.on_square(weights))
            dofs, owners = halves.gather(self.cell_dofs), np.repeat(halves.cells[:, 0], len(weights))
            nodes, flat = self.nodes[dofs], values @ self._flat_nodes[dofs]
            volumes = cross(*(slopes[:, None] @ (nodes - nodes[:, :1]))) / 2 * (nodes[:, :, 0] @ values.T)
            tests = self._rows(np.repeat(dofs, len(weights), axis=0), np.tile(values, (len(dofs), 1)))
            yield owners, self.root.bend(self.mesh.root[owners], flat.reshape(-1, 2)), volumes.ravel(), tests

    @cached_property
    def _flat_nodes(self) -> Floats:
        nodes = np.empty((self.size, 2))
        nodes[self.cell_dofs] = QUADRATIC_NODES @ self.mesh.points[self.mesh.cells]
        return nodes

    def facet_dofs(self, facets: Facets) -> Indices:
        """(facets, 2 or 3): both ends, then the middle."""
        if self.order == 1:
            return facets.nodes
        return np.column_stack([facets.nodes, self.cell_dofs[facets.cell, 3 + facets.edge]])

    def values(self, cells: Indices, weights: Floats) -> Sparse:
        """The matrix from coefficients to values at the barycentric `weights` of `cells`."""
        return self._rows(self.cell_dofs[cells], shape_values(self.order, weights))

    def gradients(self, cells: Indices, weights: Floats) -> tuple[Sparse, Sparse]:
        """The same for ∂/∂r and ∂/∂z."""
        slopes, (a, b) = self._tangents(cells, weights)
        area = cross(a, b)[:, None]
        along_r = (slopes[0] * b[:, 1:] - slopes[1] * a[:, 1:]) / area
        along_z = (slopes[1] * a[:, :1] - slopes[0] * b[:, :1]) / area
        return self._rows(self.cell_dofs[cells], along_r), self._rows(self.cell_dofs[cells], along_z)

    def _tangents(self, cells: Indices, weights: Floats) -> tuple[Floats, Floats]:
        slopes, nodes = _shape_slopes(self.order, weights), self.nodes[self.cell_dofs[cells]]
        return slopes, np.einsum("dpk,pkx->dpx", slopes, nodes - nodes[:, :1])

    def _rows(self, dofs: Indices, entries: Floats) -> Sparse:
        starts = np.arange(len(dofs) + 1) * entries.shape[1]
        return sparse.csr_array((entries.ravel(), dofs.ravel(), starts), (len(dofs), self.size))

    def surface_rule(self, facets: Facets) -> SurfaceRule:
        """scikit-fem's FacetBasis inverts each curved cell by Newton's method, which fails on very thin ones."""
        cells, edge = np.repeat(facets.cell, SURFACE_POINTS), np.repeat(facets.edge, SURFACE_POINTS)
        start, end = np.eye(3)[edge], np.eye(3)[(edge + 1) % 3]
        weights = start + np.tile(GAUSS_FRACTIONS, len(facets))[:, None] * (end - start)
        tangent = np.einsum("pd,dpx->px", (end - start)[:, 1:], self._tangents(cells, weights)[1])
        trace = self.values(cells, weights)
        trace.eliminate_zeros()
        areas = np.tile(_GAUSS_WEIGHTS / 2, len(facets)) * lengths(tangent) * (trace @ self.nodes[:, 0])
        normals = tangent[:, ::-1] * [1, -1] / lengths(tangent)[:, None]
        points = self.root.along(self.mesh, facets, GAUSS_FRACTIONS).reshape(-1, 2)
        return SurfaceRule(facets, cells, weights, points, areas, normals, trace)
