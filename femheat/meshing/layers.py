"""Thin layers of cells along loaded walls, made by slicing the mesh along contours of depth."""

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Indices, Mask
from femheat.meshing.triangles import Split, Triangles
from femheat.model.curves import distance_to_segment, lengths

CLEARANCE = 0.25  # of a layer's thickness: a contour that passes closer to a node goes through the node
NEAREST_FACETS = 6
RIDGE = 0.3  # of a layer's thickness: by how much the middle of an edge may be deeper than its ends foretell
RIDGE_ROUNDS = 2


def layered(mesh: Triangles, walls: Mask, contours: Floats) -> tuple[Triangles, Floats]:
    """Slice along each contour: an increasing list of depths below the `walls`, a mask over the mesh's facets.

    Returns the new mesh, whose `origin` refers to the old one, and the depth of each of its nodes.
    Contours are in absolute depth and cross as many rows of cells as they need. Cutting only the cells
    at the wall would leave a jump in size behind them, and mending that refines along the wall too.
    """
    mesh = mesh.restarted()
    if not walls.any():
        return mesh, np.zeros(len(mesh.points))
    facets = mesh.facets[walls]
    segments = mesh.points[facets.nodes]
    depth = _distance(mesh.points, segments)
    depth[facets.nodes] = 0.0
    for _ in range(RIDGE_ROUNDS if len(contours) else 0):
        mesh = _cut_at_ridges(mesh, depth, segments, contours)
        if len(mesh.points) == len(depth):
            break
        depth = np.concatenate([depth, _distance(mesh.points[len(depth) :], segments)])
    return _sliced(mesh, depth, contours)


def _cut_at_ridges(mesh: Triangles, depth: Floats, segments: Floats, contours: Floats) -> Triangles:
    """Depth is taken as linear along an edge, so an edge needs a node where it passes from one wall to another."""
    first = np.unique(mesh.edges, return_index=True)[1]
    a, b = mesh.cells.flat[first], mesh.following.flat[first]

    def rise(edges: Indices, fractions: Floats) -> Floats:
        start, step = mesh.points[a[edges], None], (mesh.points[b] - mesh.points[a])[edges, None]
        true = _distance((start + fractions[..., None] * step).reshape(-1, 2), segments).reshape(fractions.shape)
        return true - depth[a[edges], None] - fractions * (depth[b] - depth[a])[edges, None]

    thickness = np.interp(np.maximum(depth[a], depth[b]), contours, np.diff(contours, prepend=0.0), right=np.inf)
    edges = np.flatnonzero(rise(np.arange(len(a)), np.full((len(a), 1), 0.5))[:, 0] > RIDGE * thickness)
    fractions, centre = np.zeros(len(a)), np.full(len(edges), 0.5)
    for reach in (0.4, 0.08, 0.016):
        tried = centre[:, None] + reach * np.linspace(-1, 1, 9)
        centre = tried[np.arange(len(edges)), rise(edges, tried).argmax(axis=1)]
    fractions[edges] = centre
    fractions = fractions[mesh.edges]
    return mesh.cut(fractions > 0, np.where(mesh.cells == a[mesh.edges], fractions, 1 - fractions))


def _distance(points: Floats, segments: Floats) -> Floats:
    """From each point to the nearest of the segments (n, 2, 2)."""
    # Nearness of the middle only ranks segments of like length.
    classes = np.floor(np.log2(lengths(segments[:, 1] - segments[:, 0])) / 2)
    distance = np.full(len(points), np.inf)
    for alike in (segments[classes == each] for each in np.unique(classes)):
        ranks = list(range(1, min(NEAREST_FACETS, len(alike)) + 1))
        near = alike[KDTree(alike.mean(axis=1)).query(points, k=ranks)[1]]
        distance = np.minimum(distance, distance_to_segment(points[:, None], near[:, :, 0], near[:, :, 1]).min(axis=1))
    return distance


def _sliced(mesh: Triangles, depth: Floats, contours: Floats) -> tuple[Triangles, Floats]:
    ends = np.empty((mesh.edges.max() + 1, 2), dtype=int)
    ends[mesh.edges] = np.stack([mesh.cells, mesh.following], axis=-1)
    ends = np.take_along_axis(ends, np.argsort(depth[ends], axis=1), axis=1)
    low, high = depth[ends[:, :1]], depth[ends[:, 1:]]
    thickness = np.diff(contours, prepend=0.0)
    clearance = CLEARANCE * thickness
    crossed = (low < contours - clearance) & (high > contours + clearance) & (high - low > thickness)
    edge, level = np.nonzero(crossed)
    if not len(edge):
        return mesh, depth
    a, b = mesh.points[ends[edge].T]
    points = np.vstack([mesh.points, a + (contours[level, None] - low[edge]) / (high - low)[edge] * (b - a)])
    depth = np.concatenate([depth, contours[level]])

    counts = crossed.sum(axis=1)
    touched = np.flatnonzero(counts[mesh.edges].any(axis=1))
    first_node = len(mesh.points) + np.cumsum(counts) - counts
    return _zipped(mesh, touched, points, depth, *_rings(mesh, touched, depth, counts, first_node)), depth


def _rings(
    mesh: Triangles, touched: Indices, depth: Floats, counts: Indices, first_node: Indices
) -> tuple[Indices, Indices, Indices, Indices]:
    """The nodes round each touched cell, anticlockwise from its deepest corner, all in one array.

    Also the side tag of the edge that leaves each, the length of each ring, and the place of its
    shallowest corner.
    """
    turn = (depth[mesh.cells[touched]].argmax(axis=1)[:, None] + np.arange(3)) % 3
    corner, following, edge, side = (
        np.take_along_axis(each[touched], turn, axis=1) for each in (mesh.cells, mesh.following, mesh.edges, mesh.sides)
    )
    sizes = 1 + counts[edge]
    offsets = (np.cumsum(sizes) - sizes.ravel()).reshape(-1, 3)
    owner = np.repeat(np.arange(sizes.size), sizes.ravel())
    step = np.arange(len(owner)) - offsets.flat[owner]
    deepening = (depth[following] > depth[corner]).flat[owner]
    added = first_node[edge.flat[owner]] + np.where(deepening, step - 1, sizes.flat[owner] - 1 - step)
    shallowest = offsets[np.arange(len(touched)), depth[corner].argmin(axis=1)]
    return np.where(step == 0, corner.flat[owner], added), side.flat[owner], sizes.sum(axis=1), shallowest


def _zipped(
    mesh: Triangles,
    touched: Indices,
    points: Floats,
    depth: Floats,
    ring: Indices,
    ring_sides: Indices,
    sizes: Indices,
    last: Indices,
) -> Triangles:
    """Triangulate each ring by clipping one cell after another, from its deepest corner to its shallowest.

    What is left of a ring runs from place i to place j, and is closed by the rung from j to i.
    """
    i, j = np.cumsum(sizes) - sizes, np.cumsum(sizes) - 1
    rung, label, parent = ring_sides[j], mesh.labels[touched], touched
    forward, next_label = np.ones(len(i), dtype=bool), mesh.labels.max() + 1
    pieces, splits = [], []
    while len(i):
        inside = np.full(len(i), -1)
        new_i, new_j = i + forward, j - ~forward
        clipped = np.where(
            forward[:, None],
            np.column_stack([ring[new_i], ring[j], ring[i], inside, rung, ring_sides[i]]),
            np.column_stack([ring[i], ring[new_j], ring[j], inside, ring_sides[new_j], rung]),
        )
        children = next_label + 2 * np.arange(len(i))
        next_label += 2 * len(i)
        splits.append(Split.along(label, children, points[clipped[:, None, :2]]))
        pieces.append((clipped[:, :3], clipped[:, 3:], parent, children))
        i, j, rung, label = new_i, new_j, inside, children + 1

        done = j - i == 2
        nodes = np.column_stack([ring[i], ring[i + 1], ring[j]])
        sides = np.column_stack([ring_sides[i], ring_sides[i + 1], rung])
        pieces.append((nodes[done], sides[done], parent[done], label[done]))
        i, j, rung, label, parent, last = (each[~done] for each in (i, j, rung, label, parent, last))

        ahead, behind = ring[i + 1], ring[j - 1]
        shorter = lengths(points[ahead] - points[ring[j]]) <= lengths(points[behind] - points[ring[i]])
        forward = np.where(depth[ahead] == depth[behind], shorter, depth[ahead] > depth[behind])
        forward = (forward | (j - 1 == last)) & (i + 1 != last)
    return mesh.replacing(touched, points, pieces, splits)
