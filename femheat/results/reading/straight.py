"""Straight triangles, on which linear interpolation follows fields of high order and the curved surface."""

from collections.abc import Callable

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.meshing.parting import parted
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import untangled
from femheat.model.curves import lengths
from femheat.solver.space.space import Space

THIRDS = np.array([1, 2])[:, None, None] / 3  # The middle of an edge alone would miss a bend like an S.
THIRDS_TO_MIDDLE = 9 / 8  # for a parabola
SAG, LEAST_SAG = 0.008, 1e-4  # of an edge of the surface, which then turns by 4°; and of the section's size
WAITING = 6  # Halving quarters a bend, so one that is this far below the worst can wait for the next round.
WORST = 1e3  # None waits for a bend beyond this, as at a jump.
FULL = 0.95  # of the nodes allowed
MOST_ROUNDS = 16

Ruler = Callable[[Indices, Floats], Floats]  # from root cells and flat points to (points, columns)


def straight_mesh(root: RootMesh, mesh: Triangles, ruler: Ruler, least: int, most: int) -> Triangles:
    """Halve the edges along which the `ruler` is more than 1 from straight, the worst first.

    About `least` nodes are spread evenly, and it stops at about `most`.
    """
    mesh, longest = parted(root, mesh), np.sqrt(4 * mesh.areas.sum() / least)
    values, known, kept = list[Floats](), 0, np.empty(0)
    for _ in range(MOST_ROUNDS):
        if len(mesh.points) > FULL * most:
            break
        values.append(ruler(mesh.point_roots[known:], mesh.points[known:]))
        # Edges go in the order of their later node, so those that were measured before come first.
        earlier, later = np.minimum(mesh.cells, mesh.following), np.maximum(mesh.cells, mesh.following)
        _, first, edges = np.unique(
            later * np.int64(len(mesh.points)) + earlier, return_index=True, return_inverse=True
        )
        new, known = first[len(kept) :], len(mesh.points)
        too_long = (mesh.edge_lengths.flat[new] / longest) ** 2
        bends = np.append(
            kept, np.max([_bends(mesh, new, ruler, np.vstack(values)), _sags(root, mesh, new), too_long], 0)
        )
        affordable = np.sort(bends)[::-1][min(most - known, len(bends) - 1)]
        marked = bends > max(1.0, affordable, min(bends.max(), WORST) / WAITING)
        if not marked.any():
            break
        mesh, kept = mesh.cut(marked[edges.reshape(-1, 3)]), bends[~marked]
    return untangled(root, mesh, order=1)


def ruler_of(space: Space, fields: Floats) -> Ruler:
    """For `fields` (unknowns, columns)."""
    fields = (fields - fields.mean(axis=0)).astype(np.float32)
    return lambda roots, flat: space.values_at(roots, flat).astype(np.float32) @ fields


def _bends(mesh: Triangles, edges: Indices, ruler: Ruler, values: Floats) -> Floats:
    """`edges` are places in the flattened cells, and `values` those of the ruler at the nodes."""
    a, b, bends = mesh.cells.flat[edges], mesh.following.flat[edges], np.zeros(len(edges))
    for share in THIRDS.ravel().tolist():
        true = ruler(mesh.root[edges // 3], (1 - share) * mesh.points[a] + share * mesh.points[b])
        bends = np.maximum(bends, np.abs(true - (1 - share) * values[a] - share * values[b]).max(axis=1))
    return THIRDS_TO_MIDDLE * bends


def _sags(root: RootMesh, mesh: Triangles, edges: Indices) -> Floats:
    """Like bends, for how far the true surface is from each edge."""
    sags = np.zeros(mesh.cells.shape)
    if root.is_curved.any():
        start, *inner, end = root.along(mesh, mesh.facets, np.linspace(0, 1, 4)).transpose(1, 0, 2)
        sag = THIRDS_TO_MIDDLE * lengths(inner - start - THIRDS * (end - start)).max(axis=0)
        turning, visible = (sag / (SAG * lengths(end - start))) ** 2, sag / (LEAST_SAG * root.size)
        sags[mesh.facets.cell, mesh.facets.edge] = np.minimum(turning, visible)
    return sags.flat[edges]
