"""Refinement that keeps the shape of the cells: a cut cell is always cut on its longest edge too."""

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.meshing.triangles import Facets, Triangles
from femheat.model.curves import lengths

SMALLEST = 1e-11  # of the largest coordinate: smaller cells lose their shape to rounding
# Longest edge over shortest. Cutting just one long edge of such a cell leaves an angle near 180 degrees. That cell
# stays too stiff when it is quartered, so the error estimate would not see what it does.
NEEDLE = 8.0
RING = 0.25  # the least size of a ring of cells over that of the one round it
BLUNT, UNEVEN = 0.2, 2.9  # a cell's corner gets no ring if the cosine is below minus the first, or its edges differ so


def longest_edges(mesh: Triangles) -> Mask:
    return mesh.edge_lengths.argmax(axis=1)[:, None] == np.arange(3)


def _needle_edges(mesh: Triangles) -> Indices:
    """(needles, 2): the numbers of the two long edges of each needle, as in a thin coating."""
    needles = np.flatnonzero(mesh.diameters > NEEDLE * mesh.edge_lengths.min(axis=1))
    return mesh.edges[needles[:, None], np.argsort(mesh.edge_lengths[needles], axis=1)[:, 1:]]


def bisected(mesh: Triangles, marked: Mask) -> Triangles:
    """Halve the marked edges (cells, 3), on both their sides."""
    chosen = np.zeros(mesh.edges.max() + 1, dtype=bool)
    chosen[mesh.edges[marked]] = True
    return mesh.cut(chosen[mesh.edges])


def refined(mesh: Triangles, marked: Mask, shapely: bool = True) -> Triangles:
    """Halve the marked edges (cells, 3), and as many others as keep the cells in shape, or else only the needles."""
    chosen = np.zeros(mesh.edges.max() + 1, dtype=bool)
    chosen[mesh.edges[marked]] = True
    longest, pairs, count = mesh.edges[longest_edges(mesh)], _needle_edges(mesh), 0
    while chosen.sum() > count:
        count = chosen.sum()
        chosen[longest[chosen[mesh.edges].any(axis=1) & shapely]] = True
        chosen[pairs[chosen[pairs].any(axis=1)]] = True
    return mesh.cut(chosen[mesh.edges])


def halved(mesh: Triangles, facets: Facets) -> Triangles:
    """Refine at those boundary edges."""
    marked = np.zeros(mesh.cells.shape, dtype=bool)
    marked[facets.cell, facets.edge] = True
    return refined(mesh, marked)


def to_sizes(mesh: Triangles, cell_sizes: Floats | float, most: int, node_sizes: Floats | None = None) -> Triangles:
    """Refine until no cell is longer than its entry of `cell_sizes`, or that of `node_sizes` at a corner.

    Sizes at nodes grade the mesh geometrically towards them. It stops early on passing `most` cells.
    """
    mesh, smallest = mesh.restarted(), SMALLEST * np.abs(mesh.points).max()
    by_cell, by_node = np.broadcast_to(cell_sizes, len(mesh.cells)), np.zeros(0) if node_sizes is None else node_sizes
    while len(mesh.cells) <= most:
        at_nodes = np.concatenate([by_node, np.full(len(mesh.points) - len(by_node), np.inf)])
        wanted = np.maximum(np.minimum(by_cell[mesh.origin], at_nodes[mesh.cells].min(axis=1)), smallest)
        marked = mesh.edge_lengths > wanted[:, None] * (1 + 1e-9)
        if not marked.any():
            break
        mesh = refined(mesh, marked)
    return mesh


def along_walls(mesh: Triangles, longest: Floats, most: int) -> Triangles:
    """Refine until no boundary edge is longer than its cell's entry of `longest`, or there are `most` cells."""
    mesh = mesh.restarted()
    while (marked := (mesh.sides >= 0) & (mesh.edge_lengths > longest[mesh.origin, None])).any():
        if len((finer := refined(mesh, marked)).cells) > most:
            break
        mesh = finer
    return mesh


def graded(mesh: Triangles, node_sizes: Floats, most: int) -> Triangles:
    """Put rings of cells round nodes, each far smaller than the last, until their edges are within `node_sizes`.

    That suits elements of high order, and costs few cells. Where a ring would have very flat cells, edges are halved.
    """
    smallest = SMALLEST * np.abs(mesh.points).max()
    while len(mesh.cells) <= most:
        wanted = np.maximum(
            np.pad(node_sizes, (0, len(mesh.points) - len(node_sizes)), constant_values=np.inf), smallest
        )
        leaving, arriving = mesh.edge_lengths, np.roll(mesh.edge_lengths, 1, axis=1)
        longest = np.zeros(len(wanted))
        np.maximum.at(longest, mesh.cells, np.maximum(leaving, arriving))
        needy = longest > wanted * (1 + 1e-9)
        if not needy.any():
            break
        starts, ends, facing = needy[mesh.cells], needy[mesh.following], np.roll(mesh.edge_lengths, -1, axis=1)
        blunt = starts & (facing**2 > leaving**2 + arriving**2 + 2 * BLUNT * leaving * arriving)
        slender = starts & (np.maximum(leaving, arriving) > UNEVEN * np.minimum(leaving, arriving))
        halved = np.roll(blunt, 1, axis=1) | (starts & ends) | (slender & (leaving > arriving))
        halved |= np.roll(slender & (arriving > leaving), -1, axis=1)
        ring = np.clip(wanted / longest, RING, 0.5)
        fractions = np.where(starts, ring[mesh.cells], 1 - ring[mesh.following])
        mesh = refined(mesh, halved) if halved.any() else mesh.cut(starts | ends, fractions)
    return mesh


def cut_along(mesh: Triangles, heights: Floats, tolerance: float) -> Triangles:
    """Make edges of the line on which `heights`, given at the nodes and linear between them, are zero."""
    start, end = heights[mesh.cells], heights[mesh.following]
    crossed = (start * end < 0) & (np.minimum(np.abs(start), np.abs(end)) > tolerance)
    return mesh.cut(crossed, start / np.where(crossed, start - end, 1.0))


def with_node_at(mesh: Triangles, side: int, point: Floats, tolerance: float) -> tuple[Triangles, int]:
    """Make a flat point on root facet `side` a node, and return its number.

    The facet is halved until the point is near its middle, so that no needle is made.
    """
    while True:
        facets = mesh.facets[mesh.facets.side == side]
        distances = lengths(mesh.points[facets.nodes] - point)
        if distances.min() <= tolerance:
            return mesh, int(facets.nodes.flat[distances.argmin()])
        facet: Indices = np.argmin(distances.sum(axis=1) - mesh.edge_lengths[facets.cell, facets.edge])  # type: ignore[assignment]
        marked = np.zeros(mesh.cells.shape, dtype=bool)
        marked[facets.cell[facet], facets.edge[facet]] = True
        fraction = distances[facet, 0] / distances[facet].sum()
        if 0.25 <= fraction <= 0.75:
            cut = _cut_across_needles(mesh, int(facets.cell[facet]), int(facets.edge[facet]), fraction)
            return cut, len(mesh.points) + int(lengths(cut.points[len(mesh.points) :] - point).argmin())
        mesh = refined(mesh, marked)


def _cut_across_needles(mesh: Triangles, cell: int, edge: int, fraction: float) -> Triangles:
    """Cut a boundary edge, and carry the cut straight on through any needles that lie behind it."""
    fractions = np.zeros(mesh.cells.shape)
    fractions[cell, edge] = fraction
    while mesh.edge_lengths[cell, edge] > NEEDLE * mesh.edge_lengths[cell].min():
        other = next(each for each in np.argsort(-mesh.edge_lengths[cell]) if each != edge)
        beyond = [each for each in np.argwhere(mesh.edges == mesh.edges[cell, other]) if each[0] != cell]
        if fractions[cell, other]:
            break
        fractions[cell, other] = 1 - fraction  # The two long edges run opposite ways round the cell.
        if not beyond:
            break
        cell, edge = beyond[0]
        fractions[cell, edge] = fraction
    return mesh.cut(fractions > 0, fractions)
