"""How the facets and the cells of a mesh meet at its nodes, on the true, curved section."""

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles

HAIR = 1e-3  # of an edge, over which its direction is taken: short beside its curvature, and long beside rounding


def preceding_facets(mesh: Triangles) -> Indices:
    """For each facet, the one that ends where it starts."""
    ending = np.empty(len(mesh.points), dtype=int)
    ending[mesh.facets.nodes[:, 1]] = np.arange(len(mesh.facets))
    return ending[mesh.facets.nodes[:, 0]]


def corner_directions(root: RootMesh, mesh: Triangles) -> tuple[Floats, Floats]:
    """Twice (cells, 3, 2): from each corner of each cell, towards the next corner and towards the one before."""
    near = root.within(mesh, np.vstack([(1 - HAIR) * np.eye(3) + HAIR * np.roll(np.eye(3), i, 1) for i in range(3)]))
    return near[:, 3:6] - near[:, :3], near[:, 6:] - near[:, :3]


def angles_by_region(root: RootMesh, mesh: Triangles, angles: Floats) -> Floats:
    """(nodes, regions): the sums of the `angles` (cells, 3) at the cells' corners."""
    totals = np.zeros((len(mesh.points), root.region.max() + 1))
    np.add.at(totals, (mesh.cells, root.region[mesh.root, None]), angles)
    return totals
