"""Lines in the plane as a network: cut wherever one ends on another, so that they meet only at shared nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.model.curves import Curve, distance_to_segment, lengths


@dataclass(frozen=True, eq=False)
class Link:
    """Part of the line `source`, between two nodes."""

    source: int
    start: int
    end: int
    points: Floats

    @property
    def middle(self) -> Floats:
        curve = Curve(None, self.points)
        return curve.at(np.array(curve.length / 2))


def clusters(count: int, pairs: Indices) -> Indices:
    """A label for each of so many things, which is the same for those that are paired."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = np.reshape(pairs, (-1, 2)).astype(int)
    return connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count)), directed=False)[1]


def linked(lines: Sequence[Floats], near: float) -> tuple[Floats, list[Link]]:
    """Nodes and links. Ends that are so `near` to each other are one node, and so near to a line they cut it."""
    from scipy.spatial import KDTree

    halves = [
        (source, half)
        for source, line in enumerate(lines)
        for half in (
            [line[: len(line) // 2 + 1], line[len(line) // 2 :]] if lengths(line[0] - line[-1]) <= near else [line]
        )
    ]
    ends = np.array([line[[0, -1]] for _, line in halves]).reshape(-1, 2)
    labels, inmost = clusters(len(ends), KDTree(ends).query_pairs(near, output_type="ndarray")), np.argsort(ends[:, 0])
    nodes, links = ends[inmost[np.unique(labels[inmost], return_index=True)[1]]], []
    for (source, line), (start, end) in zip(halves, labels.reshape(-1, 2).tolist(), strict=True):
        curve = Curve(None, line)
        stops = sorted([(0.0, start), *_on(curve, nodes, [start, end], near), (curve.length, end)])
        for (low, first), (high, last) in pairwise(stops) if start != end else ():
            inner = line[(curve.stations > low + near) & (curve.stations < high - near)]
            links.append(Link(source, first, last, np.vstack([nodes[first], inner, nodes[last]])))
    return nodes, links


def _on(curve: Curve, nodes: Floats, own: list[int], near: float) -> list[tuple[float, int]]:
    """The other nodes that lie on it, each with its arc length."""
    line, found = curve.points, []
    about = ((nodes >= line.min(axis=0) - near) & (nodes <= line.max(axis=0) + near)).all(axis=1)
    about[own] = False
    if len(line) == 2:  # The box round a slanting line may hold many nodes.
        about[about] = distance_to_segment(nodes[about], line[0], line[1]) <= near
    for node in np.flatnonzero(about).tolist():
        gaps = distance_to_segment(nodes[node], line[:-1], line[1:])
        if gaps[at := int(gaps.argmin())] <= near:
            found.append((float(curve.stations[at] + lengths(nodes[node] - line[at])), node))
    return [each for each in found if 0 < each[0] < curve.length]


def twins(links: Sequence[Link], near: float) -> list[list[Link]]:
    """The links in groups that run along the same line, in either direction."""
    groups: dict[frozenset[int], list[list[Link]]] = {}
    for link in links:
        own = groups.setdefault(frozenset((link.start, link.end)), [])
        same = next((each for each in own if lengths(each[0].middle - link.middle) < 10 * near), None)
        own.append([link]) if same is None else same.append(link)
    return [group for own in groups.values() for group in own]


def loops(links: Sequence[Link]) -> list[list[Floats]]:
    """The lines of each loop, end to end. Every node must have two links."""
    at: dict[int, list[Link]] = {}
    for link in links:
        for node in (link.start, link.end):
            at.setdefault(node, []).append(link)
    found = []
    for first in list(at):
        node, loop = first, []
        while at[node]:
            link = at[node].pop()
            loop.append(link.points if link.start == node else link.points[::-1])
            node = link.end if link.start == node else link.start
            at[node].remove(link)
        found += [loop] * bool(loop)
    return found


def encloses(lines: Sequence[Floats], point: Floats) -> bool:
    """Whether closed loops, whose lines may come in any order, go round the point an odd number of times."""
    starts, ends = np.vstack([each[:-1] for each in lines]), np.vstack([each[1:] for each in lines])
    level = (starts[:, 1] > point[1]) != (ends[:, 1] > point[1])
    a, b = starts[level], ends[level]
    return bool((a[:, 0] + (point[1] - a[:, 1]) / (b[:, 1] - a[:, 1]) * (b[:, 0] - a[:, 0]) > point[0]).sum() % 2)
