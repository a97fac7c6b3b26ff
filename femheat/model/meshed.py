"""A section that the user has meshed already."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.errors import InputError
from femheat.model import curves, mesh_groups
from femheat.model.mending import Cells, mended
from femheat.model.numbering import surface_numbers

SHARP, SLIGHT = np.radians([35, 2])
NEIGHBOURS = 6  # boundary nodes near each boundary edge that are tested for lying on it


@dataclass(frozen=True, eq=False)
class MeshedSection:
    """Anticlockwise triangles. Edge i of a cell runs from its corner i to corner i + 1.

    `middles` is (cells, 3, 2): the point half-way along each edge, which may be curved.
    `surfaces` maps a name to rows [cell, edge] on the boundary. `region` is each cell's place in `regions`.
    """

    points: Floats
    cells: Indices
    middles: Floats
    surfaces: Mapping[str, Indices]
    regions: tuple[str, ...]
    region: Indices
    notes: tuple[str, ...] = ()

    @property
    def volume(self) -> float:
        """π ∮ r² dz round every cell. Three Gauss points are exact on a parabola."""
        a = self.points[self.cells]
        b = np.roll(a, -1, axis=1)
        bulge = 4 * self.middles - 2 * (a + b)
        total = 0.0
        for x, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
            u = (x + 1) / 2
            r = (a + u * (b - a) + u * (1 - u) * bulge)[..., 0]
            total += weight / 2 * (r * r * (b - a + (1 - 2 * u) * bulge)[..., 1]).sum()
        return float(np.pi * total)


def from_skfem(mesh: Any) -> MeshedSection:
    import skfem

    if not isinstance(mesh, skfem.MeshTri1):
        raise InputError(
            f"A section must be a skfem.MeshTri or MeshTri2, not {type(mesh).__name__}. "
            "A MeshQuad has the method to_meshtri."
        )
    nodes = curves.as_points("The mesh", mesh.doflocs.T, least=3)
    cells = mesh.t.T
    if isinstance(mesh, skfem.MeshTri2):
        middles = nodes[mesh.dofs.facet_dofs[0][mesh.t2f.T]]
    else:
        middles = (nodes[cells] + nodes[np.roll(cells, -1, axis=1)]) / 2
    named = {str(name): mesh.facets.T[np.asarray(facets)] for name, facets in (mesh.boundaries or {}).items()}
    # scikit-fem's reader of .msh files adds a subdomain that is none.
    groups = {str(name): each for name, each in (mesh.subdomains or {}).items() if name != "gmsh:bounding_entities"}
    return from_triangles(nodes, cells, middles, named, groups)


def from_triangles(
    nodes: Floats,
    cells: Indices,
    middles: Floats,
    named: Mapping[str, Indices],
    groups: Mapping[str, Indices],
    left_out: Sequence[tuple[str, str]] = (),
    patches: int = 1,
) -> MeshedSection:
    """Check triangles of either orientation. `named` lists edges by their end nodes, and `groups` lists cells.

    `left_out` has the names that a reader could not use, each with the cause. `patches` is the number of surfaces
    that the file tells apart.
    """
    corners = nodes[cells]
    areas = curves.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    flat = np.abs(areas) <= 1e-12 * curves.lengths(corners - np.roll(corners, 1, axis=1)).max(axis=1) ** 2
    if flat.any():
        r, z = corners[np.argmax(flat)].mean(axis=0)
        raise InputError(f"A triangle of the mesh has no area, near r = {r:.6g}, z = {z:.6g}. Mesh the section again.")
    cells = np.where(areas[:, None] < 0, cells[:, [0, 2, 1]], cells)
    middles = np.where(areas[:, None, None] < 0, middles[:, ::-1], middles)
    whole = mended(given := Cells(nodes, cells, middles, named, groups))
    cells, middles, named, groups, ends, corners = (
        whole.cells,
        whole.middles,
        whole.named,
        whole.groups,
        whole.ends,
        nodes[whole.cells],
    )
    keys = mesh_groups.edge_keys(ends)
    _, leading, edges = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    edges = edges.reshape(cells.shape)
    middles = middles.reshape(-1, 2)[leading][edges]  # Neighbours of different order must agree on their edge.
    # Anticlockwise neighbours run along their shared edge in opposite directions.
    _, first, uses = np.unique(2 * edges + (ends[..., 0] < ends[..., 1]), return_index=True, return_counts=True)
    if uses.max() > 1:
        r, z = corners[first[uses.argmax()] // 3].mean(axis=0)
        raise InputError(f"Triangles of the mesh overlap near r = {r:.6g}, z = {z:.6g}. Mesh the section again.")
    outside = np.bincount(edges.ravel())[edges] == 1
    on_axis = (nodes[ends, 0] == 0).all(axis=2) & (middles[..., 0] == 0)
    surfaces, no_surfaces = mesh_groups.surfaces(named, keys, outside, on_axis)
    surfaces = surfaces or _numbered(nodes, ends, middles, outside, on_axis)
    regions, region, no_regions = mesh_groups.regions(groups, len(cells))
    used, renumbered = np.unique(cells, return_inverse=True)
    notes = _slits(nodes, ends[outside]) + mesh_groups.notes([*left_out, *no_surfaces, *no_regions])
    if not groups and (patches := max(patches, given.pieces.max() + 1)) > 1:
        notes += (
            f"The mesh is made of {patches:,} surfaces, but has no groups of cells, so all are the one region 'body'. "
            "For several materials, put each in a group, such as a Physical Surface in gmsh.",
        )
    return MeshedSection(nodes[used], renumbered.reshape(cells.shape), middles, surfaces, regions, region, notes)


def _slits(nodes: Floats, rim: Indices) -> tuple[str, ...]:
    """A warning if a boundary node lies on another boundary edge, as unmerged and hanging nodes do."""
    from scipy.spatial import KDTree

    a, b = nodes[rim.T]
    ranks = list(range(1, min(NEIGHBOURS, len(rim)) + 1))
    near = rim[KDTree(a).query((a + b) / 2, k=ranks)[1], 0]
    touches = curves.distance_to_segment(nodes[near], a[:, None], b[:, None]) < 1e-5 * curves.lengths(b - a)[:, None]
    touches &= (near != rim[:, :1]) & (near != rim[:, 1:])
    if not touches.any():
        return ()
    r, z = nodes[near[touches][0]]
    return (
        f"The mesh has a slit near r = {r:.6g}, z = {z:.6g}: cells touch there without sharing their nodes, so no "
        "heat passes. Unless that is meant, merge the nodes or mesh the parts together.",
    )


def _numbered(
    nodes: Floats, ends: Indices, middles: Floats, outside: np.ndarray, on_axis: np.ndarray
) -> dict[str, Indices]:
    """A slight turn is a corner only between straight runs, since a polygon may stand for a curve."""

    def corners(turns: Floats) -> np.ndarray:
        gentle = turns * (turns <= SHARP)
        return (turns > SHARP) | (turns > np.maximum(SLIGHT, 10 * np.maximum(np.roll(gentle, 1), np.roll(gentle, -1))))

    (a, b), bulges = nodes[ends[outside].T], 4 * middles[outside] - 2 * nodes[ends[outside]].sum(axis=1)
    numbers = surface_numbers(
        ends[outside], a, np.stack([b - a + bulges, b - a - bulges], axis=1), on_axis[outside], corners
    )
    return {f"e{each}": np.argwhere(outside)[numbers == each] for each in range(1, numbers.max() + 1)}
