"""Make the root mesh of a body."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.errors import InputError, MesherError
from femheat.meshing import gmsh_fill, grid_fill
from femheat.meshing.imported import imported_root
from femheat.meshing.root import RootMesh
from femheat.meshing.stations import Stations
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import distortion
from femheat.model.body import Body
from femheat.model.curves import COINCIDENT, Curve, angle_between, cross, crossing_segments, extent, lengths
from femheat.model.meshed import MeshedSection

# Takes the boundary polygon and a cell size. Returns points, those of the polygon first, and triangles.
Fill = Callable[[Floats, float], tuple[Floats, Indices]]

CELLS_ACROSS = 5  # by default; the error control refines from there
SLENDER = 12.0  # length over height, beyond which a cell refines into bad shapes
SQUEEZED = 0.4  # the least share of its area, locally, that a cell may keep when bent
SHAPELY_NODES = 4000  # past this many boundary nodes, slender cells are accepted
NEEDLE = 1e-5  # radians: a corner of the body sharper than this never yields to halving
MAX_ROUNDS = 200


def load_mesher(body: Body) -> None:
    """Import what `root_mesh` will need, so that timing it does not time imports."""
    if not isinstance(body._section, MeshedSection):
        gmsh_fill.obstacle()


def root_mesh(body: Body, cell_size: float | None = None) -> RootMesh:
    if isinstance(body._section, MeshedSection):
        return imported_root(body._section)
    obstacle = gmsh_fill.obstacle()
    if obstacle is None:
        return _meshed(body._section, cell_size, gmsh_fill.fill)
    if not body._has_generators:
        raise MesherError(f"An outline can only be meshed by gmsh, and {obstacle}")
    note = f"The section was meshed with a plain mapped grid, to the same tolerance, because {obstacle}"
    return replace(_meshed(body._section, cell_size, grid_fill.fill), notes=(note,))


def _meshed(curves: Sequence[Curve], cell_size: float | None, fill: Fill) -> RootMesh:
    """Fill the boundary polygon, and halve its edges wherever the result is unfit, until none is."""
    size = extent(np.vstack([curve.points for curve in curves]))
    cell_size = min(cell_size or size / CELLS_ACROSS, size)
    stations = Stations.following(curves, cell_size, size)
    for _ in range(MAX_ROUNDS):
        loop = stations.points
        unfit = _needles(stations)
        if unfit.any():
            break
        crossing = crossing_segments(loop)
        if crossing is not None:  # Chords cut across a thin curved wall.
            unfit = stations.sag > stations.sag[list(crossing)].max() / 2
        else:
            triangles = _anticlockwise(*fill(loop, cell_size))
            starts, ends = triangles.facets.nodes.T
            unfit[:] = True
            unfit[starts[(starts < len(loop)) & (ends == (starts + 1) % len(loop))]] = False
            if not unfit.any() and len(starts) == len(loop):
                root = _root(triangles, stations, size)
                unfit[starts[_unfit_facets(root, len(loop) < SHAPELY_NODES)]] = True
                if not unfit.any():
                    return root
        if not unfit.any():
            break
        stations = stations.halved(unfit)
    r, z = loop[np.argmax(unfit)]
    raise InputError(f"The section cannot be meshed near r = {r:.6g}, z = {z:.6g}. Remove the sliver or cusp there.")


def _needles(stations: Stations) -> Mask:
    """The edges that start at the tip of a needle. Between curved edges it may be only their chords that make one."""
    steps = np.roll(stations.points, -1, axis=0) - stations.points
    straight = stations.sag < NEEDLE * lengths(steps)
    return (angle_between(np.roll(steps, 1, axis=0), steps) > np.pi - NEEDLE) & straight & np.roll(straight, 1)


def _anticlockwise(points: Floats, cells: Indices) -> Triangles:
    corners = points[cells]
    clockwise = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
    return Triangles.from_cells(points, np.where(clockwise[:, None], cells[:, ::-1], cells))


def _root(triangles: Triangles, stations: Stations, size: float) -> RootMesh:
    facets = triangles.facets
    edge = facets.nodes[:, 0]
    curve, span = np.full(triangles.cells.shape, -1), np.zeros((*triangles.cells.shape, 2))
    curve[facets.cell, facets.edge] = np.where(stations.sag > COINCIDENT * size / 100, stations.curve, -1)[edge]
    span[facets.cell, facets.edge] = stations.spans[edge]
    names = np.array([each.name for each in stations.curves], dtype=object)[stations.curve[edge]]
    surfaces = {each.name: names == each.name for each in stations.curves if each.name is not None}
    return RootMesh(triangles, tuple(stations.curves), curve, span, surfaces)


def _unfit_facets(root: RootMesh, shapely: bool) -> Mask:
    mesh, facets = root.triangles, root.triangles.facets
    squeezed = (distortion(root, mesh, order=2) < SQUEEZED)[facets.cell] & (root.curve[facets.cell, facets.edge] >= 0)
    # The cell in the tip of a sharp wedge stays slender however small it is made.
    slender = (mesh.diameters**2 > 2 * SLENDER * mesh.areas) & ((mesh.sides >= 0).sum(axis=1) == 1)
    length = lengths(np.diff(mesh.points[facets.nodes], axis=1)[:, 0])
    return squeezed | (shapely & slender[facets.cell] & (length > mesh.diameters[facets.cell] / 3))
