"""Make the root mesh of a body."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.errors import InputError, MesherError
from femheat.meshing import gmsh_fill, grid_fill
from femheat.meshing.imported import imported_root
from femheat.meshing.root import RootMesh
from femheat.meshing.stations import Loop, Stations
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import distortion
from femheat.model.curves import (
    COINCIDENT,
    Curve,
    angle_between,
    cross,
    crossing_lines,
    crossing_segments,
    extent,
    lengths,
)
from femheat.model.meshed import MeshedSection
from femheat.model.shape import Shape

# Takes a polygon with those of its cavities, and a cell size. Returns points, the polygons' first, and triangles.
Fill = Callable[[Sequence[Floats], float], tuple[Floats, Indices]]

CELLS_ACROSS = 3  # by default; the error control refines from there
SLENDER = 12.0  # length over height, beyond which a cell refines into bad shapes
UPRIGHT = 2.0  # shortest edge over height, up to which a slender cell is half a rectangle and does no harm
SQUEEZED = 0.4  # the least share of its area, locally, that a cell may keep when bent
SHAPELY_NODES = 4000  # past this many boundary nodes, slender cells are accepted
NEEDLE = 1e-5  # radians: a corner of the body sharper than this never yields to halving
MAX_ROUNDS = 200


def load_mesher(body: Shape) -> None:
    """Import what `root_mesh` will need, so that timing it does not time imports."""
    if not isinstance(body.section, MeshedSection):
        gmsh_fill.obstacle()


def root_mesh(body: Shape, cell_size: float | None = None, accuracy: float = 1e-3) -> RootMesh:
    """`accuracy` is that of the curves as the equations see them, over the length of an edge."""
    if isinstance(body.section, MeshedSection):
        return replace(imported_root(body.section), notes=body.notes)
    obstacle = gmsh_fill.obstacle()
    if obstacle is not None and not body.has_generators:
        raise MesherError(f"An outline or a drawing can only be meshed by gmsh, and {obstacle}")
    root = _meshed(body.section, cell_size, accuracy, gmsh_fill.fill if obstacle is None else grid_fill.fill)
    note = f"The section was meshed with a plain mapped grid, to the same tolerance, because {obstacle}"
    place = np.array([body.regions.index(name) for name in body.parts])
    return replace(root, region=place[root.region], notes=body.notes if obstacle is None else (*body.notes, note))


def _meshed(curves: Sequence[Curve], cell_size: float | None, accuracy: float, fill: Fill) -> RootMesh:
    """Fill the polygon of each region, and cut its edges wherever the result is unfit, until none is."""
    size = extent(np.vstack([curve.points for curve in curves]))
    cell_size = min(cell_size or size / CELLS_ACROSS, size)
    stations = Stations.following(curves, cell_size, size, accuracy)
    for _ in range(MAX_ROUNDS):
        loops, places = list(stations.loops()), None
        unfit = np.any([_needles(stations, loop) for loop in loops], axis=0)
        if unfit.any():
            break
        crossings = [each for loop in loops if (each := _crossing(stations, loop)) is not None]
        if crossings:
            unfit = np.any(crossings, axis=0)
        else:
            parts = [_anticlockwise(*fill(_polygons(stations, loop), cell_size)) for loop in loops]
            for loop, part in zip(loops, parts, strict=True):
                unfit[loop.edges[_missing(part, loop.following)]] = True
            if not unfit.any() and all(len(a.facets) == len(b.edges) for a, b in zip(parts, loops, strict=True)):
                root, edge = _root(stations, loops, parts, size)
                unfit, places = _unfit_edges(root, edge, stations)
                if not unfit.any():
                    return root
        if not unfit.any():
            break
        stations, unfit = stations.halved(unfit, places), np.repeat(unfit, 1 + unfit)
    r, z = stations.points[stations.nodes[np.argmax(unfit), 0]]
    raise InputError(f"The section cannot be meshed near r = {r:.6g}, z = {z:.6g}. Remove the sliver or cusp there.")


def _polygons(stations: Stations, loop: Loop) -> list[Floats]:
    return [stations.points[loop.nodes[each]] for each in loop.rings]


def _needles(stations: Stations, loop: Loop) -> Mask:
    """The edges that start at the tip of a needle. Between curved edges it may be only their chords that make one."""
    points = stations.points[loop.nodes]
    steps, before = points[loop.following] - points, np.argsort(loop.following)
    straight = stations.sag[loop.edges] < NEEDLE * lengths(steps)
    tips = (angle_between(steps[before], steps) > np.pi - NEEDLE) & straight & straight[before]
    return np.isin(np.arange(len(stations.curve)), loop.edges[tips])


def _crossing(stations: Stations, loop: Loop) -> Mask | None:
    """If chords cut across a thin curved wall, the edges to halve."""
    points = stations.points[loop.nodes]
    if len(loop.rings) == 1:
        crossing = crossing_segments(points)
    else:
        crossing = (found := crossing_lines(list(np.stack([points, points[loop.following]], axis=1)))) and found[:2]
    if crossing is None:
        return None
    own = np.isin(np.arange(len(stations.curve)), loop.edges)
    return own & (stations.sag > stations.sag[loop.edges[list(crossing)]].max() / 2)


def _missing(part: Triangles, following: Indices) -> Mask:
    """The edges of a polygon that its triangles do not have."""
    starts, ends = part.facets.nodes.T
    return ~np.isin(np.arange(len(following)), starts[ends == following.take(starts, mode="clip")])


def _anticlockwise(points: Floats, cells: Indices) -> Triangles:
    corners = points[cells]
    clockwise = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
    return Triangles.from_cells(points, np.where(clockwise[:, None], cells[:, ::-1], cells))


def _root(
    stations: Stations, loops: Sequence[Loop], parts: Sequence[Triangles], size: float
) -> tuple[RootMesh, Indices]:
    """Join the parts. Also returns (cells, 3): the edge of the stations that each edge is, or -1."""
    points, cells, edges = stations.points, [], []
    for loop, part in zip(loops, parts, strict=True):
        added = part.points[len(loop.nodes) :]
        cells.append(np.concatenate([loop.nodes, len(points) + np.arange(len(added))])[part.cells])
        edges.append(np.where(part.sides >= 0, loop.edges.take(part.cells, mode="clip"), -1))
        points = np.vstack([points, added])
    mesh, edge = Triangles.from_cells(points, np.vstack(cells)), np.vstack(edges)
    curve = np.where((edge >= 0) & (stations.sag[edge] > COINCIDENT * size / 100), stations.curve[edge], -1)
    forwards = stations.nodes[edge, 0] == mesh.cells
    span = np.where(forwards[..., None], stations.spans[edge], stations.spans[edge, ::-1])
    names = np.array([each.name for each in stations.curves], dtype=object)[stations.curve[edge[mesh.sides >= 0]]]
    surfaces = {each.name: names == each.name for each in stations.curves if each.name is not None}
    region = np.repeat([loop.region for loop in loops], [len(part.cells) for part in parts])
    return RootMesh(mesh, tuple(stations.curves), curve, span, surfaces, region), edge


def _unfit_edges(root: RootMesh, edge: Indices, stations: Stations) -> tuple[Mask, Floats]:
    """The edges of the stations to cut, and the fraction at which to cut each; NaN for the middle."""
    mesh, places = root.triangles, np.full(len(stations.curve), np.nan)
    squeezed = (distortion(root, mesh, order=2) < SQUEEZED)[:, None] & (root.curve >= 0)
    heights = 2 * mesh.areas / mesh.diameters
    # The cell in the tip of a sharp wedge stays slender however small it is made.
    slender = (mesh.diameters > SLENDER * heights) & ((edge >= 0).sum(axis=1) == 1) & (len(places) < SHAPELY_NODES)
    long = (edge >= 0) & (mesh.edge_lengths > mesh.diameters[:, None] / 3)
    if root.region.any():
        # A coating keeps its long cells, if the nodes on its two sides face each other.
        slender &= mesh.edge_lengths.min(axis=1) > UPRIGHT * heights
        cell, side = np.nonzero(slender[:, None] & long)
        (a, b), apex = mesh.points[stations.nodes[edge[cell, side]].T], mesh.points[mesh.cells[cell, side - 1]]
        foot = ((apex - a) * (b - a)).sum(axis=1) / lengths(b - a) ** 2
        places[edge[cell, side]] = np.where(np.abs(foot - 0.5) < 0.4, foot, np.nan)
    return np.isin(np.arange(len(places)), edge[squeezed | (slender[:, None] & long)]), places
