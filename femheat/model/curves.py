"""The curves that bound a section. Each is a polyline, so dense that it stands for the true curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat._units import plain
from femheat.errors import InputError

COINCIDENT = 1e-9  # of the section's size: points closer than this are one point
SAG = 1e-8  # of the size: far below the thinnest skin
BEND = 1e-3  # sag over length of a segment. It keeps smooth turns gentle, however tight the curve.
MOST_HALVINGS, MOST_TRACED = 18, 200_000
_CHUNK = 256  # segments tested together for crossings


@dataclass(frozen=True, eq=False)
class Curve:
    """A stretch of one surface without corners. `points` is (n, 2), as [r, z]. The axis has no name.

    `region` lies on its left. An interface has no name either, and has the region `beyond` on its right.
    """

    name: str | None
    points: Floats
    region: int = 0
    beyond: int | None = None

    @cached_property
    def stations(self) -> Floats:
        """Arc length at each point."""
        return np.concatenate([[0.0], np.cumsum(lengths(np.diff(self.points, axis=0)))])

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    def at(self, arc_length: Floats) -> Floats:
        return np.stack([np.interp(arc_length, self.stations, column) for column in self.points.T], axis=-1)


def lengths(vectors: Floats) -> Floats:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def angle_between(a: Floats, b: Floats) -> Floats:
    """From direction a to direction b, anticlockwise, in (-pi, pi]."""
    return np.arctan2(cross(a, b), (a * b).sum(axis=-1))


def distance_to_segment(points: Floats, a: Floats, b: Floats) -> Floats:
    """From each point to the segment between a and b."""
    step = b - a
    share = ((points - a) * step).sum(axis=-1) / np.maximum((step * step).sum(axis=-1), np.finfo(float).tiny)
    return lengths(points - a - np.clip(share, 0, 1)[..., None] * step)


def extent(points: Floats) -> float:
    """The longer side of the bounding box."""
    return float(np.ptp(points, axis=0).max())


def revolved_volume(starts: Floats, ends: Floats) -> float:
    """π ∮ r² dz over straight segments; positive for an anticlockwise boundary."""
    a, b = starts[..., 0], ends[..., 0]
    return float(np.pi / 3 * ((a * a + a * b + b * b) * (ends[..., 1] - starts[..., 1])).sum())


def traced(curve: Callable[[Floats], Floats], places: Floats, size: float) -> Floats:
    """A curve as a polyline, by halving between some `places` of its parameter. A straight one keeps only its ends."""
    points = curve(places)
    if (
        distance_to_segment(curve(np.linspace(places[0], places[-1], 4 * len(places))), *points[[0, -1]]).max()
        < SAG * size
    ):
        return points[[0, -1]]
    for _ in range(MOST_HALVINGS):
        halves, steps = (places[:-1] + places[1:]) / 2, lengths(np.diff(points, axis=0))
        sags = distance_to_segment(middles := curve(halves), points[:-1], points[1:])
        bent = np.flatnonzero((sags > np.minimum(SAG * size, BEND * steps)) & (steps > 100 * COINCIDENT * size))
        if not len(bent) or len(points) > MOST_TRACED:
            break
        places, points = np.insert(places, bent + 1, halves[bent]), np.insert(points, bent + 1, middles[bent], axis=0)
    return without_repeats(points, size)


def as_points(name: str, value: object, least: int) -> Floats:
    """A user's list of [r, z] as an array."""
    try:
        points = np.array(value)
        if points.dtype.kind in "UO" and points.ndim == 2:
            points = np.array([[plain(name, each, "length") for each in row] for row in value])  # type: ignore[attr-defined]
    except InputError:
        raise
    except ValueError:
        points = np.array(None)
    if points.dtype.kind not in "iuf" or points.ndim != 2 or points.shape[1] != 2 or len(points) < least:
        raise InputError(f"{name} must be a list of at least {least} points, each two numbers [r, z].")
    if not np.isfinite(points).all():
        raise InputError(f"Point {np.argmin(np.isfinite(points).all(axis=1)) + 1} of {name} is not finite. Correct it.")
    points = points.astype(float)
    return onto_axis(name, points, extent(points))


def onto_axis(name: str, points: Floats, size: float) -> Floats:
    """Round radii that are almost zero to zero, and refuse negative ones."""
    r, z = points[np.argmin(points[:, 0])]
    if r < -COINCIDENT * size:
        raise InputError(f"{name} has the negative radius r = {r:.6g} at z = {z:.6g}. A section must stay at r >= 0.")
    return np.column_stack([np.where(points[:, 0] < COINCIDENT * size, 0.0, points[:, 0]), points[:, 1]])


def without_repeats(points: Floats, size: float) -> Floats:
    keep = np.concatenate([[True], lengths(np.diff(points, axis=0)) > COINCIDENT * size])
    kept = points[keep]
    kept[-1] = points[-1]
    return kept


def split_at_corners(name: str, points: Floats, size: float, sharp: float) -> list[Curve]:
    """Cut a polyline where it turns by more than `sharp` radians, and where it meets the axis.

    A slight turn is a corner too if it ends a long segment: that is a drawn shape, not a sampled one.
    """
    steps = np.diff(points, axis=0)
    turns = np.abs(angle_between(steps[:-1], steps[1:]))
    long = lengths(steps) > size / 50
    on_axis = (points[:-1, 0] == 0) & (points[1:, 0] == 0)
    corner = (turns > sharp) | ((turns > 1e-7) & (long[:-1] | long[1:]))
    corner |= (points[1:-1, 0] == 0) & ~(on_axis[:-1] & on_axis[1:])
    cuts = [0, *(np.flatnonzero(corner) + 1), len(points) - 1]
    return [Curve(None if on_axis[a] else name, points[a : b + 1]) for a, b in pairwise(cuts)]


def crossing_segments(loop: Floats) -> tuple[int, int] | None:
    """Two segments of a closed polygon that cross, touch or fold back, if there are any.

    Segment i runs from point i to point i + 1.
    """
    starts, ends = loop, np.roll(loop, -1, axis=0)
    steps, count = ends - starts, len(loop)
    folded = np.abs(angle_between(steps, np.roll(steps, -1, axis=0))) > np.pi - 1e-9
    if folded.any():
        return int(np.argmax(folded)), (int(np.argmax(folded)) + 1) % count
    return _meeting(starts, ends, lambda i, j: (j > i + 1) & (j - i < count - 1))


def crossing_lines(lines: Sequence[Floats]) -> tuple[int, int, Floats] | None:
    """Two polylines that cross or touch anywhere but at a point that both have, and a place near there."""
    starts, ends = np.vstack([each[:-1] for each in lines]), np.vstack([each[1:] for each in lines])
    nodes = np.column_stack([starts @ [1, 1j], ends @ [1, 1j]])
    found = _meeting(starts, ends, lambda i, j: (j > i) & (nodes[i, :, None] != nodes[j, None]).all(axis=(1, 2)))
    if found is None:
        return None
    (i, j), owner = found, np.repeat(np.arange(len(lines)), [len(each) - 1 for each in lines])
    steps = ends[[i, j]] - starts[[i, j]]
    share = cross(starts[j] - starts[i], steps[1]) / cross(*steps) if cross(*steps) else 0.5
    return int(owner[i]), int(owner[j]), starts[i] + np.clip(share, 0, 1) * steps[0]


def _meeting(starts: Floats, ends: Floats, are_apart: Callable[[Indices, Indices], Mask]) -> tuple[int, int] | None:
    low, high, steps, count = np.minimum(starts, ends), np.maximum(starts, ends), ends - starts, len(starts)
    firsts = np.arange(0, count, _CHUNK)
    lows, highs = np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts)
    for chunk, first in enumerate(firsts.tolist()):
        own = np.arange(first, min(first + _CHUNK, count))
        reached = ((lows <= highs[chunk]) & (highs >= lows[chunk])).all(axis=1) & (firsts >= first)
        near = (firsts[reached, None] + np.arange(_CHUNK)).ravel()
        near = near[near < count]
        near = near[((low[near] <= highs[chunk]) & (high[near] >= lows[chunk])).all(axis=1)]
        in_r, in_z = ((low[own, k, None] <= high[near, k]) & (high[own, k, None] >= low[near, k]) for k in (0, 1))
        rows, columns = np.nonzero(in_r & in_z)
        i, j = own[rows], near[columns]
        apart = are_apart(i, j)
        i, j = i[apart], j[apart]
        meet = _straddles(starts[i], steps[i], starts[j], ends[j]) & _straddles(starts[j], steps[j], starts[i], ends[i])
        if meet.any():
            return int(i[meet][0]), int(j[meet][0])
    return None


def _straddles(origin: Floats, direction: Floats, a: Floats, b: Floats) -> Floats:
    """Whether a and b lie on opposite sides of a line, or on it to within rounding."""
    sides = np.stack([cross(direction, a - origin), cross(direction, b - origin)])
    rounding = 8 * np.finfo(float).eps * lengths(direction) * np.abs(np.hstack([origin, a, b])).max(axis=1, initial=0)
    return (sides.min(axis=0) <= rounding) & (sides.max(axis=0) >= -rounding)
