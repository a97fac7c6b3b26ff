"""Join the pieces of a mesh that touch without sharing nodes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.errors import InputError
from femheat.model import curves
from femheat.model.curves import distance_to_segment, lengths
from femheat.model.mesh_groups import edge_keys
from femheat.model.network import clusters
from femheat.model.press_fit import refuse_press_fit

TOUCHING = 2e-6  # of the size: text keeps about seven digits
THINNEST = 1e-2  # of the shortest edge of the boundary: nodes that are further apart than this never merge
MOST_FITTED = 50  # pieces: more than so many are loose cells rather than the parts of an assembly


@dataclass(frozen=True, eq=False)
class Cells:
    """Anticlockwise triangles, with the middles of their edges. `named` lists edges by nodes, and `groups` cells."""

    nodes: Floats
    cells: Indices
    middles: Floats
    named: Mapping[str, Indices]
    groups: Mapping[str, Indices]

    @property
    def ends(self) -> Indices:
        return np.stack([self.cells, np.roll(self.cells, -1, axis=1)], axis=-1)

    @property
    def edges(self) -> Indices:
        return np.unique(edge_keys(self.ends).ravel(), return_inverse=True)[1].reshape(-1, 3)

    @property
    def rim(self) -> tuple[Indices, ...]:
        """The cell and the edge of each on the boundary."""
        return np.nonzero(np.bincount((edges := self.edges).ravel())[edges] == 1)

    @cached_property
    def pieces(self) -> Indices:
        edges = self.edges
        return clusters(edges.max() + 1, np.stack([edges, np.roll(edges, 1, axis=1)], axis=-1))[edges[:, 0]]


def mended(mesh: Cells) -> Cells:
    """Nodes that coincide are merged, and an edge is cut where another piece has a node on it."""
    from scipy.spatial import KDTree

    if not (pieces := mesh.pieces).any():
        return mesh
    rim, owner = mesh.ends[mesh.rim], np.zeros(len(mesh.nodes), dtype=int)
    owner[mesh.cells] = pieces[:, None]
    outer, shortest = np.unique(rim), lengths(np.diff(mesh.nodes[rim], axis=1)).min()
    near, tree = min(TOUCHING * curves.extent(mesh.nodes[outer]), THINNEST * shortest), KDTree(mesh.nodes[outer])
    if pieces.max() < MOST_FITTED:
        rims = [mesh.nodes[rim[pieces[mesh.rim[0]] == each]] for each in range(pieces.max() + 1)]
        refuse_press_fit(rims, _piece_names(pieces, mesh.groups), near)
    pairs = outer[tree.query_pairs(near, output_type="ndarray")]
    labels = clusters(len(mesh.nodes), pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]])
    same = np.append(np.unique(labels, return_index=True)[1][labels], -1)  # -1 stands for an unknown node.
    named = {name: same[np.where(each < len(labels), each, -1)] for name, each in mesh.named.items()}
    mesh = Cells(mesh.nodes, same[mesh.cells], mesh.middles, named, mesh.groups)
    _, first, counts = np.unique(mesh.ends @ [len(mesh.nodes), 1], return_index=True, return_counts=True)
    if counts.max() > 1:  # Two cells lie on the same side of an edge.
        raise _overlap(mesh.nodes[mesh.cells.ravel()[first[counts.argmax()]]])
    while len(hits := _hanging(mesh, near)):
        mesh = _cut(mesh, *hits.T)
    _check_whole(mesh)
    joints = np.setdiff1d(edge_keys(mesh.ends), edge_keys(mesh.ends[mesh.rim]))
    inside = {name: np.isin(edge_keys(each), joints) for name, each in mesh.named.items()}
    named = {name: mesh.named[name][~own] for name, own in inside.items() if not (len(own) and own.all())}
    return Cells(mesh.nodes, mesh.cells, mesh.middles, named, mesh.groups)


def _piece_names(pieces: Indices, groups: Mapping[str, Indices]) -> list[str]:
    """For each piece, the name of a group that lies in it alone."""
    names = [f"piece {each + 1}" for each in range(pieces.max() + 1)]
    for name, cells in groups.items():
        if len(own := np.unique(pieces[cells])) == 1:
            names[own[0]] = name
    return names


def _hanging(mesh: Cells, near: float) -> Indices:
    """Rows [cell, edge, node], one for each cell at most: the node that lies nearest the middle of a straight edge."""
    from scipy.spatial import KDTree

    cell, edge = mesh.rim
    ends = mesh.ends[cell, edge]
    outer, (a, b) = np.unique(ends), mesh.nodes[ends.T]
    about = KDTree(mesh.nodes[outer]).query_ball_point((a + b) / 2, lengths(b - a) / 2 - 2 * near)
    row, node = np.repeat(np.arange(len(a)), [len(each) for each in about]), outer[np.concatenate(about).astype(int)]
    straight = lengths(mesh.middles[cell, edge] - (a + b) / 2) <= near
    on = (distance_to_segment(mesh.nodes[node], a[row], b[row]) <= near) & straight[row]
    on &= (mesh.cells[cell[row]] != node[:, None]).all(axis=1)
    row, node = row[on], node[on]
    central = np.argsort(lengths(mesh.nodes[node] - (a + b)[row] / 2))
    first = central[np.unique(cell[row[central]], return_index=True)[1]]
    return np.column_stack([cell[row[first]], edge[row[first]], node[first]])


def _cut(mesh: Cells, cell: Indices, edge: Indices, node: Indices) -> Cells:
    turned = cell[:, None], (edge[:, None] + np.arange(3)) % 3
    (a, b, c), (_, second, third), at = mesh.cells[turned].T, np.moveaxis(mesh.middles[turned], 1, 0), mesh.nodes
    cells, middles, across = mesh.cells.copy(), mesh.middles.copy(), (at[node] + at[c]) / 2
    cells[cell], middles[cell] = (
        np.column_stack([a, node, c]),
        np.stack([(at[a] + at[node]) / 2, across, third], axis=1),
    )
    cells = np.vstack([cells, np.column_stack([node, b, c])])
    middles = np.concatenate([middles, np.stack([(at[node] + at[b]) / 2, second, across], axis=1)])
    keys, named = edge_keys(np.column_stack([a, b])), {}
    for name, pairs in mesh.named.items():
        own = np.isin(keys, edge_keys(pairs))
        halves = np.column_stack([a, node, node, b])[own].reshape(-1, 2)
        named[name] = np.vstack([pairs[~np.isin(edge_keys(pairs), keys)], halves])
    added = len(mesh.cells) + np.arange(len(cell))
    return Cells(
        at,
        cells,
        middles,
        named,
        {name: np.append(own, added[np.isin(cell, own)]) for name, own in mesh.groups.items()},
    )


def _overlap(place: Floats) -> InputError:
    return InputError(
        f"The pieces of the mesh overlap near r = {place[0]:.6g}, z = {place[1]:.6g}. Mesh them so that they only "
        "touch; along a curve, with the same nodes on both sides."
    )


def _check_whole(mesh: Cells) -> None:
    from scipy.spatial import KDTree

    rim, pieces = mesh.ends[mesh.rim], mesh.pieces
    if (meeting := curves.crossing_lines(list(mesh.nodes[rim]))) is not None:
        raise _overlap(meeting[2])
    if pieces.any():
        own, other = (mesh.nodes[np.unique(rim[(pieces[mesh.rim[0]] == 0) == side])] for side in (True, False))
        r, z = other[KDTree(own).query(other)[0].argmin()]
        raise InputError(
            f"The mesh is in {pieces.max() + 1} pieces that do not touch along an edge, so heat could not pass between "
            f"them. They come nearest at r = {r:.6g}, z = {z:.6g}. Close the gap, or solve each piece alone."
        )
