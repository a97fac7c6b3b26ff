"""The coarsest mesh of a section, and the map that bends it onto the true curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.meshing.triangles import Facets, Triangles
from femheat.model.curves import Curve, cross, extent

_END = 1e-7  # keeps the blending quotient away from 0/0 at the ends of an edge
# A curved edge is fitted at these fractions by a polynomial of degree 8, in least squares.
FITTED = (1 - np.cos(np.pi * (np.arange(48) + 0.5) / 48)) / 2


def bulge_terms(fractions: Floats) -> Floats:
    return (fractions * (1 - fractions))[:, None] * np.vander(2 * fractions - 1, 7, increasing=True)


FIT = np.linalg.pinv(bulge_terms(FITTED))


@dataclass(frozen=True, eq=False)
class RootMesh:
    """`curve` (cells, 3) indexes `curves` for each curved edge and is -1 for a straight one.

    `span` (cells, 3, 2) is the arc length on that curve at the two ends of the edge.
    `surfaces` maps each name to a mask over the root facets. `region` is each cell's place in the body's `regions`.
    """

    triangles: Triangles
    curves: tuple[Curve, ...]
    curve: Indices
    span: Floats
    surfaces: Mapping[str, Mask]
    region: Indices
    slack: float = 0.0  # how far the true surface may lie outside a mesh that only approximates it
    notes: tuple[str, ...] = ()
    contacts: tuple[tuple[int, int], ...] = ()  # pairs of regions, between which a field may jump

    @cached_property
    def size(self) -> float:
        return extent(self.triangles.points)

    @cached_property
    def is_curved(self) -> Mask:
        return (self.curve >= 0).any(axis=1)

    @cached_property
    def on_axis(self) -> Mask:
        """Over the root facets."""
        facets = self.triangles.facets
        return (self.triangles.points[facets.nodes, 0] == 0).all(axis=1) & (self.curve[facets.cell, facets.edge] < 0)

    def bend(self, root_cells: Indices, flat: Floats) -> Floats:
        """The true [r, z] of flat points (..., 2). `root_cells` broadcasts against their leading axes.

        An edge from corner i to j that lies d(u) off its chord adds λi λj d(u) / (u (1 - u)), with
        u = (1 + λj - λi) / 2. That is smooth, exact on the edge, and zero on the other two.
        """
        if not self.is_curved.any():
            return flat
        cells, points = np.broadcast_to(root_cells, flat.shape[:-1]).ravel(), flat.reshape(-1, 2).copy()
        bent = np.flatnonzero(self.is_curved[cells])
        cells = cells[bent]
        weights = self.triangles.barycentric(cells, points[bent])
        for edge in range(3):
            curved = np.flatnonzero(self.curve[cells, edge] >= 0)
            cell, a, b = cells[curved], weights[curved, edge], weights[curved, (edge + 1) % 3]
            u = np.clip((1 + b - a) / 2, _END, 1 - _END)
            points[bent[curved]] += (a * b / (u * (1 - u)))[:, None] * self._offset(cell, edge, u)
        # Rounding must not move a point off the axis.
        points[flat.reshape(-1, 2)[:, 0] == 0, 0] = 0.0
        return points.reshape(flat.shape)

    def smoothly_bent(self, root_cells: Indices, flat: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """`bend` with each curved edge taken as a polynomial, and what that makes of small flat `steps` (2, ..., 2).

        The equations use this map, since the corners of a polyline would be noise in its derivatives.
        """
        steps = np.broadcast_to(steps, (2, *flat.shape))
        if not self.is_curved.any():
            return flat, steps
        cells, points = np.broadcast_to(root_cells, flat.shape[:-1]).ravel(), flat.reshape(-1, 2).copy()
        moved, bent = steps.reshape(2, -1, 2).copy(), np.flatnonzero(self.is_curved[cells])
        cells, corners = cells[bent], self.triangles.points[self.triangles.cells[cells[bent]]]
        weights, facing = self.triangles.barycentric(cells, points[bent]), corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        rates = cross(facing, moved[:, bent, None]) / (2 * self.triangles.areas[cells, None])  # of the weights
        for edge in range(3):
            own = np.flatnonzero(self.curve[cells, edge] >= 0)
            a, b, da, db = (each[..., own, i, None] for each in (weights, rates) for i in (edge, (edge + 1) % 3))
            bulge, slope = np.zeros((2, len(own), 2))
            for coefficient in self._bulges[::-1, cells[own], edge]:
                bulge, slope = bulge * (b - a) + coefficient, slope * (b - a) + bulge
            points[bent[own]] += a * b * bulge
            moved[:, bent[own]] += (da * b + a * db) * bulge + a * b * (db - da) * slope
        points[flat.reshape(-1, 2)[:, 0] == 0, 0] = 0.0
        return points.reshape(flat.shape), moved.reshape(steps.shape)

    @cached_property
    def _bulges(self) -> Floats:
        """(powers, cells, 3, 2): each edge's d(u) / (u (1 - u)), as a polynomial in 2 u - 1."""
        bulges = np.zeros((len(FIT), *self.curve.shape, 2))
        for edge in range(3):
            cells = np.flatnonzero(self.curve[:, edge] >= 0)
            offsets = self._offset(np.tile(cells, len(FITTED)), edge, np.repeat(FITTED, len(cells)))
            bulges[:, cells, edge] = np.tensordot(FIT, offsets.reshape(len(FITTED), len(cells), 2), 1)
        return bulges

    def _offset(self, cells: Indices, edge: int, u: Floats) -> Floats:
        mesh, (start, end) = self.triangles, self.span[cells, edge].T
        a, b = mesh.points[mesh.cells[cells, edge]], mesh.points[mesh.following[cells, edge]]
        offset, arc_length, curve = -(a + u[:, None] * (b - a)), start + u * (end - start), self.curve[cells, edge]
        for index in np.unique(curve):
            offset[curve == index] += self.curves[index].at(arc_length[curve == index])
        return offset

    def along(self, mesh: Triangles, facets: Facets, fractions: Floats) -> Floats:
        """(facets, fractions, 2): true points along boundary edges of a refinement of this mesh."""
        a, b = mesh.points[facets.nodes[:, :1]], mesh.points[facets.nodes[:, 1:]]
        return self.bend(mesh.root[facets.cell, None], a + fractions[..., None] * (b - a))

    def within(self, mesh: Triangles, weights: Floats, cells: Indices | slice = slice(None)) -> Floats:
        """(cells, points, 2): true points at the barycentric `weights` (points, 3) of each cell of a refinement."""
        return self.bend(mesh.root[cells, None], weights @ mesh.points[mesh.cells[cells]])

    def nodes(self, mesh: Triangles) -> Floats:
        """The true position of each point of a refinement."""
        return self.bend(mesh.point_roots, mesh.points)
