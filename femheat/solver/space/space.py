"""Finite elements of one order on a refinement of the root mesh, with the true geometry."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from femheat._arrays import Floats, Indices, lagrange
from femheat.meshing.parting import parted
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Facets, Triangles
from femheat.model.curves import cross, lengths
from femheat.solver.space.element import Triangle, gauss, lobatto, triangle, triangle_rule
from femheat.solver.space.matrices import Pattern

Sparse = Any  # a SciPy sparse array


@dataclass(frozen=True, eq=False)
class SurfaceRule:
    """Gauss points at `fractions` of each boundary edge in turn. `weights` include r, so they give areas per radian."""

    fractions: Floats
    cells: Indices
    barycentric: Floats
    points: Floats
    weights: Floats
    normals: Floats
    along: Floats  # (fractions, order + 1): the shape functions of an edge
    trace: Sparse  # from coefficients to values at the points

    def spread(self, of_facets: np.ndarray) -> np.ndarray:
        """From facets, on the last axis, to points."""
        return np.repeat(of_facets, len(self.fractions), axis=-1)


@dataclass(frozen=True, eq=False)
class Space:
    root: RootMesh
    mesh: Triangles
    order: int

    @property
    def element(self) -> Triangle:
        return triangle(self.order)

    @property
    def rule(self) -> tuple[Floats, Floats]:
        """Barycentric points and weights that integrate the matrices."""
        return triangle_rule(self.order + 1 + bool(self.root.is_curved.any()))

    @cached_property
    def parted_mesh(self) -> Triangles:
        """That which numbers the unknowns. Those on a contact are doubled."""
        return parted(self.root, self.mesh) if self.root else self.mesh

    @cached_property
    def cell_dofs(self) -> Indices:
        """(cells, nodes), numbered as scikit-fem does: the mesh's points, then along its edges, then inside."""
        mesh, per_edge, inside = self.parted_mesh, self.order - 1, self.element.size - 3 * self.order
        corners, rows = np.argsort(mesh.cells, axis=1), np.arange(len(mesh.cells))[:, None]
        edges = mesh.edges[rows, (corners[:, [2, 0, 1]] + 1) % 3]  # The edge that faces corner c is number c + 1.
        on_edges = len(mesh.points) + per_edge * np.repeat(edges, per_edge, axis=1) + np.tile(np.arange(per_edge), 3)
        within = len(mesh.points) + per_edge * (mesh.edges.max() + 1) + inside * rows + np.arange(inside)
        ascending = np.hstack([mesh.cells[rows, corners], on_edges, within])
        return ascending[rows, self.element.renumbered[corners[:, 0], corners[:, 1]]]

    @cached_property
    def size(self) -> int:
        return int(self.cell_dofs.max()) + 1

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self.cell_dofs, 3 * self.order, self.size)

    @cached_property
    def owners(self) -> tuple[Indices, Indices]:
        """For each unknown, a cell that has it, and its node there."""
        places = np.empty(self.size, dtype=int)
        places[self.cell_dofs.ravel()] = np.arange(self.cell_dofs.size)
        return np.divmod(places, self.element.size)

    @property
    def flat_nodes(self) -> tuple[Indices, Floats]:
        """The root cell of each unknown, and its place before that is bent."""
        cells, nodes = self.owners
        return self.mesh.root[cells], self.mesh.flat(cells, self.element.nodes[nodes])

    @cached_property
    def nodes(self) -> Floats:
        """(size, 2): the true [r, z] of each unknown."""
        return self.root.bend(*self.flat_nodes)

    def geometry(self, cells: Indices, weights: Floats) -> tuple[Floats, Floats]:
        """The places (..., 2) at barycentric `weights`, and their slopes (2, ..., 2) along two axes of the cell."""
        corners = self.mesh.points[self.mesh.cells[cells]]
        steps = np.moveaxis(corners[..., 1:, :] - corners[..., :1, :], -2, 0)
        return self.root.smoothly_bent(self.mesh.root[cells], self.mesh.flat(cells, weights), steps)

    def on_edges(self, cells: Indices, edges: Indices, fractions: Floats) -> tuple[Floats, Floats, Floats]:
        """At a fraction of an edge of each cell: the barycentric weights, r, and the place's slope by the fraction."""
        start, step = np.eye(3)[edges], np.eye(3)[(edges + 1) % 3] - np.eye(3)[edges]
        weights = start + fractions[:, None] * step
        places, slopes = self.geometry(cells, weights)
        return weights, places[:, 0], np.einsum("pd,dpx->px", step[:, 1:], slopes)

    def facet_dofs(self, facets: Facets) -> Indices:
        """(facets, order + 1), from the start of each to its end."""
        return self.cell_dofs[facets.cell[:, None], self.element.edges[facets.edge]]

    def values(self, cells: Indices, weights: Floats) -> Sparse:
        """The matrix from coefficients to values at the barycentric `weights` of `cells`."""
        return self.rows(self.cell_dofs[cells], self.element.values(weights))

    def trace(self, facets: Facets, fractions: Floats) -> Sparse:
        """The same at those fractions of each facet in turn."""
        along = lagrange(lobatto(self.order), fractions)
        return self.rows(np.repeat(self.facet_dofs(facets), len(along), axis=0), np.tile(along, (len(facets), 1)))

    def values_at(self, root_cells: Indices, flat: Floats) -> Sparse:
        """The same at flat points of those root cells."""
        cells = self.mesh.find(root_cells, flat)
        return self.values(cells, self.mesh.barycentric(cells, flat))

    def gradients(self, cells: Indices, weights: Floats) -> tuple[Sparse, Sparse]:
        """The same for ∂/∂r and ∂/∂z."""
        along_r, along_z = gradient(self.element.slopes(weights), self.geometry(cells, weights)[1])
        return self.rows(self.cell_dofs[cells], along_r), self.rows(self.cell_dofs[cells], along_z)

    def rows(self, dofs: Indices, entries: Floats) -> Sparse:
        """The matrix that has those entries in the columns `dofs` of each row."""
        starts = np.arange(len(dofs) + 1) * entries.shape[1]
        return sparse.csr_array((entries.ravel(), dofs.ravel(), starts), (len(dofs), self.size))

    @cached_property
    def surface(self) -> SurfaceRule:
        """scikit-fem's FacetBasis inverts each curved cell by Newton's method, which fails on very thin ones."""
        facets, (fractions, shares) = self.mesh.facets, gauss(max(self.order + 2, 5))
        cells, edge = np.repeat(facets.cell, len(shares)), np.repeat(facets.edge, len(shares))
        weights, radii, tangent = self.on_edges(cells, edge, np.tile(fractions, len(facets)))
        areas = np.tile(shares, len(facets)) * lengths(tangent) * radii
        normals = tangent[:, ::-1] * [1, -1] / lengths(tangent)[:, None]
        points = self.root.along(self.mesh, facets, fractions).reshape(-1, 2)
        on_edge = lagrange(lobatto(self.order), fractions)
        return SurfaceRule(fractions, cells, weights, points, areas, normals, on_edge, self.trace(facets, fractions))


def gradient(slopes: Floats, tangents: Floats) -> tuple[Floats, Floats]:
    """∂/∂r and ∂/∂z (..., functions), from the slopes of functions and of the place along a cell's two axes."""
    a, b = tangents / cross(*tangents)[..., None]
    return slopes[0] * b[..., 1:] - slopes[1] * a[..., 1:], slopes[1] * a[..., :1] - slopes[0] * b[..., :1]
