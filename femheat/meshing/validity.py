"""Keep cells the right way out when they are carried onto the true section."""

import numpy as np

from femheat._arrays import Floats
from femheat.errors import MesherError
from femheat.meshing.refine import bisected, longest_edges
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles
from femheat.model.curves import cross

# Barycentric coordinates of the corners and the middles of the edges.
QUADRATIC_NODES = np.array([[2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [0, 1, 1], [1, 0, 1]]) / 2
CRUSHED = 0.1
MAX_ROUNDS, MOST_GROWTH = 30, 100  # A cell of no area would double for ever.


def distortion(root: RootMesh, mesh: Triangles, order: int) -> Floats:
    """For each cell, the least Jacobian of its element over that of its flat image. Negative is inside out."""
    ratio = np.ones(len(mesh.cells))
    cells = np.flatnonzero(root.is_curved[mesh.root])
    nodes = root.within(mesh, QUADRATIC_NODES[: 3 * order], cells)
    corners = nodes[:, :3]
    onward, back = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    if order == 2:  # the tangents of the two parabolas that leave each corner
        onward = 4 * (nodes[:, 3:] - corners) - onward
        back = 4 * (np.roll(nodes[:, 3:], 1, axis=1) - corners) - back
    ratio[cells] = cross(onward, back).min(axis=1) / (2 * mesh.areas[cells])
    return ratio


def untangled(root: RootMesh, mesh: Triangles, order: int) -> Triangles:
    """Cut thin cells across their length until none is thinner than the sag of its own edges."""
    most = MOST_GROWTH * len(mesh.cells) + 10_000
    for _ in range(MAX_ROUNDS):
        ratio = distortion(root, mesh, order)
        if ratio.min() >= CRUSHED:
            return mesh
        if len(mesh.cells) > most:
            break
        mesh = bisected(mesh, longest_edges(mesh) & (ratio < CRUSHED)[:, None])
    if distortion(root, mesh, order).min() > 0:
        return mesh
    r, z = mesh.points[mesh.cells[np.argmin(distortion(root, mesh, order))]].mean(axis=0)
    raise MesherError(f"The mesh folds over near r = {r:.6g}, z = {z:.6g}. Smooth the section there.")
