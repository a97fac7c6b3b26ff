"""Where the nodes of the root mesh sit on the section's curves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.errors import InputError
from femheat.meshing.root import FIT, FITTED, bulge_terms
from femheat.model.curves import Curve, angle_between, cross, lengths, revolved_volume

# One edge must be close to a parabola, so that elements of low order can stand on it too.
MAX_SLOPE = 0.22  # radians between the curve and the chord: a circle gets 16 edges
MAX_DEPARTURE = 2e-3  # from the parabola, over the length
MAX_STRETCH = 1e-4  # relative difference in length, which shows ripples too low to depart
MAX_GROWTH = 3.0  # from one edge to the next
SHORTEST = 1e-6  # of the size: no edge is halved for its shape below this
NOISE = 3e-8  # of the size: a traced curve is not known better
MAX_NODES = 20_000


@dataclass(frozen=True, eq=False)
class Loop:
    """An anticlockwise polygon: its edges among the stations, and the point at which it enters each.

    Those of any cavities follow, clockwise. `rings` holds the places of the outer polygon and of each of those.
    """

    region: int
    edges: Indices
    nodes: Indices
    rings: Sequence[Indices]

    @property
    def following(self) -> Indices:
        return np.concatenate([np.roll(each, -1) for each in self.rings])


@dataclass(frozen=True, eq=False)
class Stations:
    """The edges along the boundary and the interfaces: the curve of each, and its span (edges, 2) of arc length."""

    curves: Sequence[Curve]
    curve: Indices
    spans: Floats

    @classmethod
    def following(cls, curves: Sequence[Curve], cell_size: float, size: float, accuracy: float) -> "Stations":
        """Each edge is within `accuracy` times its length of a polynomial."""
        counts = [max(1, int(np.ceil(curve.length / cell_size - 0.2))) for curve in curves]
        _check_count(sum(counts))
        marks = [np.linspace(0, curve.length, count + 1) for curve, count in zip(curves, counts, strict=True)]
        spans = np.vstack([np.column_stack([each[:-1], each[1:]]) for each in marks])
        stations = cls(curves, np.repeat(np.arange(len(curves)), counts), spans)
        fresh = np.ones(len(spans), dtype=bool)
        while True:
            length = np.diff(stations.spans)[:, 0]
            shortest = np.full(len(stations.points), np.inf)
            np.minimum.at(shortest, stations.nodes, length[:, None])
            unfit = length > MAX_GROWTH * shortest[stations.nodes].min(axis=1)
            for edge in np.flatnonzero(fresh & ~unfit & (length > SHORTEST * size)).tolist():
                unfit[edge] = _is_wayward(*stations._stretch(edge), accuracy, NOISE * size)
            if not unfit.any():
                return stations
            stations, fresh = stations.halved(unfit), np.repeat(unfit, 1 + unfit)

    def _stretch(self, edge: int) -> tuple[Floats, Floats]:
        """The polyline of one edge, and the fraction of the edge's length at each of its points."""
        curve, (start, end) = self.curves[self.curve[edge]], self.spans[edge]
        margin = 1e-6 * (end - start)
        first, last = np.searchsorted(curve.stations, [start + margin, end - margin])
        arc_length = np.concatenate([[start], curve.stations[first:last], [end]])
        return curve.at(arc_length), (arc_length - start) / (end - start)

    @cached_property
    def _numbered(self) -> tuple[Floats, Indices]:
        ends = np.vstack([curve.at(self.spans[self.curve == index]) for index, curve in enumerate(self.curves)])
        ends = np.vstack([ends[:, 0], ends[:, 1]])
        _, first, node = np.unique(ends[:, 0] + 1j * ends[:, 1], return_index=True, return_inverse=True)
        return ends[np.sort(first)], np.argsort(np.argsort(first))[node].reshape(2, -1).T

    @property
    def points(self) -> Floats:
        return self._numbered[0]

    @property
    def nodes(self) -> Indices:
        """(edges, 2): the points at which each edge starts and ends."""
        return self._numbered[1]

    def loops(self) -> Iterator["Loop"]:
        """The polygon round each connected part of each region."""
        for region, circuits in self._faces:
            rings = [[(np.flatnonzero(self.curve == index), way) for index, way in each] for each in circuits]
            runs, sizes = [run for ring in rings for run in ring], [sum(len(run) for run, _ in ring) for ring in rings]
            edges = np.concatenate([run[::way] for run, way in runs])
            nodes = np.concatenate([self.nodes[run[::way], int(way < 0)] for run, way in runs])
            yield Loop(region, edges, nodes, np.split(np.arange(len(edges)), np.cumsum(sizes)[:-1]))

    @property
    def _faces(self) -> list[tuple[int, list[list[tuple[int, int]]]]]:
        """A region with cavities is in one piece."""
        faces, cavities = [], []
        for region, circuit in _circuits(self.curves):
            lines = (self.curves[index].points[::way] for index, way in circuit)
            if sum(revolved_volume(each[:-1], each[1:]) for each in lines) > 0:
                faces.append((region, circuit))
            else:
                cavities.append((region, circuit))
        return [(region, [circuit, *(each for own, each in cavities if own == region)]) for region, circuit in faces]

    @cached_property
    def sag(self) -> Floats:
        """How far each edge's curve strays from its chord."""
        lines = (self._stretch(edge)[0] for edge in range(len(self.curve)))
        return np.array([np.abs(cross(p[-1] - p[0], p - p[0])).max() / lengths(p[-1] - p[0]) for p in lines])

    def halved(self, chosen: Mask, places: Floats | None = None) -> "Stations":
        """Cut the chosen edges at the fractions `places`, or near the middle where that is NaN."""
        _check_count(len(chosen) + chosen.sum())
        spans = np.repeat(self.spans, 1 + chosen, axis=0)
        for done, edge in enumerate(np.flatnonzero(chosen).tolist()):
            # A listed point near the middle is a slight corner, and is best made a node.
            fractions = self._stretch(edge)[1]
            nearest = fractions[np.argmin(np.abs(fractions - 0.5))]
            share = nearest if abs(nearest - 0.5) < 0.2 else 0.5
            if places is not None and not np.isnan(places[edge]):
                share = places[edge]
            start, end = self.spans[edge]
            spans[edge + done, 1] = spans[edge + done + 1, 0] = start + share * (end - start)
        return Stations(self.curves, np.repeat(self.curve, 1 + chosen), spans)


def _circuits(curves: Sequence[Curve]) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Each region's curves end to end, as (index, 1) or, for one that is run backwards, (index, -1)."""
    leaving: dict[tuple[float, ...], list[tuple[int, int]]] = {}
    for index, curve in enumerate(curves):
        leaving.setdefault((curve.region, *curve.points[0]), []).append((index, 1))
        if curve.beyond is not None:
            leaving.setdefault((curve.beyond, *curve.points[-1]), []).append((index, -1))
    for start, waiting in leaving.items():
        while waiting:
            circuit = [waiting.pop(0)]
            while True:
                before, last = curves[circuit[-1][0]].points[:: circuit[-1][1]][-2:]
                if (start[0], *last) == start:
                    break
                # Where two parts of a region touch, the sharpest left turn stays in the same part.
                options = leaving[start[0], *last]
                steps = np.array([curves[index].points[::way][1] for index, way in options]) - last
                circuit.append(options.pop(int(np.argmax(angle_between(last - before, steps)))))
            yield int(start[0]), circuit


def _is_wayward(points: Floats, fractions: Floats, accuracy: float, noise: float) -> bool:
    if len(points) == 2:
        return False
    chord, steps = points[-1] - points[0], np.diff(points, axis=0)
    if not chord.any() or np.abs(angle_between(chord, steps)).max() > MAX_SLOPE:
        return True
    bulge = np.array([np.interp(0.5, fractions, column) for column in points.T]) - (points[0] + points[-1]) / 2
    parabola = points[0] + np.outer(fractions, chord) + np.outer(4 * fractions * (1 - fractions), bulge)
    length = lengths(steps).sum()
    stretch = abs(lengths(np.diff(parabola, axis=0)).sum() / length - 1)
    if lengths(points - parabola).max() > MAX_DEPARTURE * length or stretch > MAX_STRETCH:
        return True
    offsets = points - points[0] - np.outer(fractions, chord)
    fitted = bulge_terms(fractions) @ FIT @ np.column_stack([np.interp(FITTED, fractions, each) for each in offsets.T])
    return bool(lengths(offsets - fitted).max() > accuracy * length + noise)


def _check_count(count: int) -> None:
    if count > MAX_NODES:
        raise InputError(
            f"The section's boundary needs more than {MAX_NODES} mesh nodes. "
            "Smooth or simplify its finest details, or raise mesh_size if that is set."
        )
