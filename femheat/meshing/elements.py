"""The elements of a mesh file, whatever its format, and the section that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.errors import InputError
from femheat.model import meshed
from femheat.model.curves import cross, lengths
from femheat.model.mesh_groups import LeftOut, edge_keys
from femheat.model.meshed import MeshedSection

MAX_ELEMENTS = 200_000
ROUNDING = 1e-6  # of the size: text and single precision keep about seven digits
CORNERS = {"triangle": 3, "triangle6": 3, "triangle7": 3, "quad": 4, "quad8": 4, "quad9": 4}
_SOLIDS = ("tetra", "hexahedron", "wedge", "pyramid", "polyhedron")
_NOT_A_SECTION = "Mesh only the section, a plane half cut on one side of the axis, with x as the radius."
_NOT_ALONG = "the nodes do not run along the boundary. For a surface, list only the nodes of boundary edges."


@dataclass(eq=False)
class Elements:
    """Nodes (n, 2 or 3) and blocks of plane elements, which are numbered through all the blocks."""

    nodes: Floats
    blocks: list[tuple[str, Indices]] = field(default_factory=list)
    regions: dict[str, list[Indices]] = field(default_factory=dict)  # element numbers
    edges: dict[str, list[Indices]] = field(default_factory=dict)  # (edges, 2): the nodes at their ends
    node_sets: dict[str, Indices] = field(default_factory=dict)  # each is a surface if it runs along the boundary
    node_surfaces: dict[str, Indices] = field(default_factory=dict)  # node sets that the file calls surfaces
    left_out: LeftOut = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    patches: int = 1  # how many surfaces of the geometry the file tells apart, with or without groups

    def add(self, kind: str, rows: Indices, groups: dict[str, Indices]) -> None:
        """Take a block of one of meshio's kinds of cell. `groups` gives the rows that bear each name."""
        if kind.startswith(_SOLIDS):
            raise InputError(f"This is a 3D mesh: it has {kind} elements. {_NOT_A_SECTION}")
        if kind not in CORNERS and kind != "vertex" and not kind.startswith("line"):
            raise InputError(
                f"Elements of the kind {kind} cannot be used. Save triangles or quadrilaterals of order 1 or 2."
            )
        first = sum(len(each) for _, each in self.blocks)
        if kind in CORNERS:
            if first + len(rows) > MAX_ELEMENTS:
                raise InputError(
                    f"The mesh has more than {MAX_ELEMENTS:,} elements. Save a coarse one: femheat refines it."
                )
            self.blocks.append((kind, rows.astype(int)))
        for name, chosen in groups.items():
            if len(chosen) and kind in CORNERS:
                self.regions.setdefault(name.strip(), []).append(first + chosen.astype(int))
            elif len(chosen) and kind != "vertex":
                self.edges.setdefault(name.strip(), []).append(rows[chosen, :2].astype(int))

    def section(self, scale: float, axis: str) -> MeshedSection:
        if not any(len(rows) for _, rows in self.blocks):
            raise InputError(
                "The file has no triangles or quadrilaterals. Mesh the section in 2D; in gmsh, put it in a "
                "Physical Surface too, since only physical groups are saved."
            )
        used = np.unique(np.concatenate([rows.ravel() for _, rows in self.blocks]))
        if used[0] < 0 or used[-1] >= len(self.nodes) or not np.isfinite(self.nodes[used]).all():
            raise InputError("An element has a node that the file does not define. Save the mesh again.")
        points = np.zeros((len(self.nodes), 2))
        points[used] = scale * _in_plane(self.nodes[used].astype(float), axis)
        size, first, parts = np.ptp(points[used], axis=0).max(), 0, []
        for kind, rows in self.blocks:
            cells, bulges, owner = _triangles(points, rows, CORNERS[kind], size)
            parts.append((cells, bulges, first + owner))
            first += len(rows)
        cells, bulges, owner = (np.concatenate(column) for column in zip(*parts, strict=True))
        # Format 2.2 of gmsh repeats an element for each group that it is in.
        _, kept, same = np.unique(np.sort(cells, axis=1), axis=0, return_index=True, return_inverse=True)
        groups = {name: same.ravel()[np.isin(owner, np.concatenate(each))] for name, each in self.regions.items()}
        cells = cells[kept]
        ends = np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1)
        along, astray = self._edges_of_node_sets(cells, ends)
        edges = {name: np.vstack(each) for name, each in self.edges.items()} | along
        middles = points[ends].mean(axis=2) + bulges[kept]
        section = meshed.from_triangles(points, cells, middles, edges, groups, self.left_out + astray, self.patches)
        return replace(section, notes=(*dict.fromkeys(self.notes), *section.notes))

    def _edges_of_node_sets(self, cells: Indices, ends: Indices) -> tuple[dict[str, Indices], LeftOut]:
        """The boundary edges with both ends in each set. A set that is one point or an area is meant as no surface."""
        numbers = edge_keys(ends)
        keys, counts = np.unique(numbers, return_counts=True)
        rim = ends[np.isin(numbers, keys[counts == 1])]
        edges, left_out = {}, []
        for name, nodes in (self.node_sets | self.node_surfaces).items():
            corners = np.unique(nodes[np.isin(nodes, cells)])
            along = rim[np.isin(rim, corners).all(axis=1)]
            if len(along) and np.isin(corners, rim).all():
                edges[name] = along
                continue
            is_area = np.isin(corners, cells[np.isin(cells, corners).all(axis=1)]).all()
            if name in self.node_surfaces or (len(corners) > 1 and not is_area):
                left_out.append((name, _NOT_ALONG))
        return edges, left_out


def tagged(tags: Indices, names: Mapping[int, Sequence[str]]) -> dict[str, Indices]:
    """The rows that bear each name, from a tag for each row and the names that each tag stands for."""
    meaning: dict[str, list[int]] = {}
    for tag, own in sorted(names.items()):
        for name in own:
            meaning.setdefault(name, []).append(tag)
    return {name: np.flatnonzero(np.isin(tags, each)) for name, each in meaning.items()}


def count_patches(mesh: Any) -> int:
    """Of one of meshio's meshes: by gmsh's numbers of the surfaces, or any other whole numbers that cells share."""
    counts = [1]
    for name, arrays in mesh.cell_data.items():
        plane = [own for block, own in zip(mesh.cells, arrays, strict=True) if block.type in CORNERS]
        if plane and all(own.ndim == 1 and own.dtype.kind in "iu" for own in plane):
            count = len(np.unique(numbers := np.concatenate(plane)))
            if name == "gmsh:geometrical" or count < len(numbers):
                counts.append(count)
    return max(counts)


def _in_plane(nodes: Floats, axis: str) -> Floats:
    """[r, z] of nodes in the x-y or the x-z plane. The axis "y" is the other one than x."""
    spread = np.ptp(nodes, axis=0)
    slack = ROUNDING * spread.max()
    if nodes.shape[1] == 3 and spread[1:].min() > slack:
        raise InputError(f"This is a 3D mesh, or one in neither the x-y nor the x-z plane. {_NOT_A_SECTION}")
    columns = [0, 1 + int(np.argmax(spread[1:]))][:: -1 if axis == "x" else 1]
    (r, z), across = nodes[:, columns].T, "xyz"[columns[0]]
    if r.min() < -slack:
        cause = "crosses the axis" if r.max() > slack else "lies on the negative side of the axis"
        raise InputError(
            f"The section {cause}: {across} runs from {r.min():.6g} to {r.max():.6g}. Keep it at {across} >= 0, or "
            f'set axis = "{"y" if axis == "x" else "x"}" if it turns about that.'
        )
    return np.column_stack([np.where(r < slack, 0.0, r), z])


def _triangles(points: Floats, rows: Indices, corners: int, size: float) -> tuple[Indices, Floats, Indices]:
    """The triangles of a block, how far the middle of each edge is off its chord, and the row of each."""
    cells, at = rows[:, :corners], points[rows[:, :corners]]
    sides, bulges = np.roll(at, -1, axis=1) - at, np.zeros(at.shape)
    if rows.shape[1] > corners:
        bulges = points[rows[:, corners : 2 * corners]] - at - sides / 2
        bulges[lengths(bulges) < np.minimum(ROUNDING * size, 1e-3 * lengths(sides))] = 0.0
    owner = np.arange(len(rows))
    if corners == 3:
        return cells, bulges, owner
    # Cut from the widest corner, which also serves a quadrilateral that is not convex.
    before = np.roll(sides, 1, axis=1)
    sense = np.sign(cross(at[:, 2] - at[:, 0], at[:, 3] - at[:, 1]))[:, None]
    turns = np.arctan2(sense * cross(before, sides), (before * sides).sum(axis=2))
    # Repeats of an element may start at another corner, and must still be cut alike.
    order = (np.lexsort((cells, turns.round(9)))[:, :1] + np.arange(4)) % 4
    cells, bulges = cells[owner[:, None], order], bulges[owner[:, None], order]
    five = np.concatenate([bulges, bulges.sum(axis=1, keepdims=True) / 2], axis=1)  # the centre's, for the diagonal
    cells, halves = cells[:, [0, 1, 2, 2, 3, 0]].reshape(-1, 3), five[:, [0, 1, 4, 2, 3, 4]].reshape(-1, 3, 2)
    real = (cells != np.roll(cells, 1, axis=1)).all(axis=1)  # A triangle may be written as a collapsed quadrilateral.
    return cells[real], halves[real], np.repeat(owner, 2)[real]
