"""Use the user's own mesh as the root mesh."""

import numpy as np

from femheat.errors import InputError
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import distortion
from femheat.model.curves import COINCIDENT, Curve, angle_between, extent, lengths
from femheat.model.meshed import MeshedSection

SEGMENTS = 64  # per curved edge: the polyline then misses 1/4096 of the edge's sag
GENTLE = np.radians(35)  # a polygon that turns less than this at a node may stand for a curve


def imported_root(section: MeshedSection) -> RootMesh:
    mesh = Triangles.from_cells(section.points, section.cells)
    a, b = mesh.points[mesh.cells], mesh.points[mesh.following]
    bulge = section.middles - (a + b) / 2
    curved = lengths(bulge) > COINCIDENT * extent(mesh.points)
    u = np.linspace(0, 1, SEGMENTS + 1)[:, None]
    arcs = a[curved, None] + u * (b - a)[curved, None] + 4 * u * (1 - u) * bulge[curved, None]
    # All arcs go into one polyline. The hops from one to the next are never looked up.
    curves, span = (), np.zeros((*curved.shape, 2))
    if curved.any():
        curves = (Curve(None, arcs.reshape(-1, 2)),)  # type: ignore[assignment]
        span[curved] = curves[0].stations.reshape(len(arcs), -1)[:, [0, -1]]  # type: ignore[misc]
    surfaces = {
        name: np.isin(mesh.facets.side, mesh.sides[rows[:, 0], rows[:, 1]]) for name, rows in section.surfaces.items()
    }
    slack = 0.0 if curved.any() else _sag(mesh)
    root = RootMesh(mesh, curves, np.where(curved, 0, -1), span, surfaces, section.region, slack)
    folded = distortion(root, mesh, order=2) <= 0
    if folded.any():
        r, z = a[np.argmax(folded)].mean(axis=0)
        raise InputError(f"A curved triangle near r = {r:.6g}, z = {z:.6g} is inside out. Mesh more finely there.")
    return root


def _sag(mesh: Triangles) -> float:
    """How far a smooth curve through the boundary nodes would stand off the straight edges."""
    starts, ends = mesh.facets.nodes.T
    steps = mesh.points[ends] - mesh.points[starts]
    leaving, arriving = np.zeros((2, len(mesh.points), 2))
    leaving[starts], arriving[ends] = steps, steps
    turns = np.abs(angle_between(arriving, leaving))
    turn = np.minimum(turns[starts], turns[ends])
    return float((1.5 * lengths(steps) * turn / 8)[turn < GENTLE].max(initial=0.0))
