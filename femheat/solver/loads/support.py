"""Where a term acts: on surfaces, or in the volume."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.meshing.refine import refined, to_sizes
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Facets, Triangles
from femheat.solver.loads.layout import Layout, profile_fractions
from femheat.solver.loads.quadrature import MOST_PIECES, Pieces
from femheat.solver.loads.terms import SURFACE_ANGLES, Kind, Term

VOLUME_POINTS = 4096  # at which a load is sampled on the section: some 64 each way
VOLUME_ANGLES = 256  # for each of those, which makes a million samples


@dataclass(frozen=True, eq=False)
class Surface:
    layout: Layout
    facets: Facets

    angles: ClassVar[int] = SURFACE_ANGLES  # at which each of its `points` is sampled

    def points(self) -> Floats:
        """True points, about evenly spread."""
        root, mesh = self.layout.root, self.layout.mesh
        return np.vstack([root.along(mesh, *each).reshape(-1, 2) for each in profile_fractions(self.facets)])

    def pieces(self) -> Pieces:
        """Root cells, and flat corners in them."""
        return Pieces(self.layout.mesh.root[self.facets.cell], self.layout.mesh.points[self.facets.nodes])

    def small_pieces(self, count: int) -> Pieces:
        """The same, split into about so many."""
        each = -(-count // len(self.facets))
        ends = (np.arange(each)[:, None] + [0, 1]) / each
        return self.pieces().split(np.stack([1 - ends, ends], axis=-1))


@dataclass(frozen=True, eq=False)
class Volume:
    """It has the methods of a `Surface`."""

    layout: Layout
    term: Term

    angles: ClassVar[int] = VOLUME_ANGLES

    def points(self) -> Floats:
        root, mesh = self.layout.root, self.layout.mesh
        while (large := mesh.areas > 4 * mesh.areas.sum() / VOLUME_POINTS).any():
            mesh = refined(mesh, np.repeat(large[:, None], 3, axis=1))
        within = within_regions(root, mesh, self.term)
        thin = np.flatnonzero(within & (mesh.diameters**2 > 20 * mesh.areas))  # They may lie between two cuts.
        middles = root.within(mesh, np.full((1, 3), 1 / 3), thin)[:, 0]
        return np.vstack([root.nodes(mesh)[np.unique(mesh.cells[within])], middles])

    def pieces(self) -> Pieces:
        return self._cells_of(self.layout.mesh)

    def small_pieces(self, count: int) -> Pieces:
        mesh = self.layout.mesh
        return self._cells_of(to_sizes(mesh, 2 * np.sqrt(mesh.areas.sum() / count), MOST_PIECES // 4))

    def _cells_of(self, mesh: Triangles) -> Pieces:
        return Pieces(mesh.root, mesh.points[mesh.cells])[within_regions(self.layout.root, mesh, self.term)]


def support(layout: Layout, term: Term) -> Surface | Volume:
    if term.condition is None:
        return Volume(layout, term)
    return Surface(layout, layout.facets(term.condition, layout.mesh))


def sample_points(layout: Layout, term: Term | None) -> Floats:
    """True points spread over where the term acts, or else over the section."""
    return support(layout, term or Term(Kind.SOURCE, None, ())).points()


def within_regions(root: RootMesh, mesh: Triangles, term: Term) -> Mask:
    """The cells in which a term of the volume acts."""
    return np.isin(root.region[mesh.root], term.regions or root.region)
