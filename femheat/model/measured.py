"""Take the scatter out of a long list of measured or rounded points, and keep its corners sharp.

Left in, every point would be a corner, and the mesh would need cells at each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.model.curves import angle_between, cross, distance_to_segment, extent, lengths

FEWEST_POINTS = 100  # a shorter list is a drawing
WOBBLE = 3e-3  # radians: smaller turns from point to point cost the mesh nothing
ALTERNATING = 0.4  # the share of turns that reverse the one before; random scatter gives 0.7
MOST_SCATTER = 1e-3  # of the size: anything rougher is taken for the shape itself
FINEST_PATTERN = 1e-4  # of the size: a pattern that repeats exactly is a thread if deeper, and rounding if not
BAND = 8.0  # standard deviations: two points of a million can lie about this far apart
SIGNIFICANT = 4.5  # standard errors by which a run of points must miss the fit for it to be refined
SHARP = np.radians(35)  # a greater turn is a corner, however short its sides
FEWEST_FITTED = 8  # points between two knots
SAMPLES = 4000  # of a fitted curve, over the size


@dataclass(frozen=True, eq=False)
class Smoothed:
    """`source` is, for each new point, the given segment whose name the segment after it inherits."""

    points: Floats
    source: Indices
    scatter: float = 0.0  # the greatest distance of a given point from the new ones
    notes: tuple[str, ...] = ()


def smoothed(name: str, points: Floats, breaks: Sequence[int] = ()) -> Smoothed:
    """Lines and splines through scattered points; others are returned as they are.

    `breaks` are points that must stay the ends of segments. A list that ends where it starts stays closed.
    """
    size = extent(points)
    scatter = _scatter(points, size)
    if not scatter:
        return Smoothed(points, np.arange(len(points)))
    band, steps = BAND * scatter, lengths(np.diff(points, axis=0))
    gaps = np.flatnonzero(steps > max(size / 50, 4 * band))  # These were drawn, not measured.
    fixed = np.unique([0, *breaks, *gaps, *(gaps + 1), len(points) - 1]).astype(int)
    polygon = _polygon(points, fixed, band)
    sharp = _corners(points, polygon, band) & ~np.isin(polygon, fixed)
    for place in np.flatnonzero(sharp):
        polygon[place] = _apex(points, polygon[place - 1 : place + 2], band)
    corners = np.union1d(fixed, polygon[sharp])
    pieces = [
        _fitted(points[a : b + 1], polygon[(a <= polygon) & (polygon <= b)] - a, scatter, size)
        for a, b in pairwise(corners)
    ]
    closed = bool((points[0] == points[-1]).all())
    joints = [_joint(a, b, band) for a, b in pairwise([pieces[-1], *pieces, pieces[0]] if closed else pieces)]
    if not closed:
        ends = np.array([pieces[0][0], pieces[-1][-1]])
        ends[:, 1] = points[[0, -1], 1]  # The body keeps its length.
        joints = [ends[0], *joints, ends[1]]
    for joint in joints:
        joint[0] *= joint[0] > band / 2
    pieces = [_between(piece, *ends, band) for piece, ends in zip(pieces, pairwise(joints), strict=True)]
    result = np.vstack([*(piece[:-1] for piece in pieces), joints[-1]])
    result[:, 0] = np.maximum(result[:, 0], 0)
    shift = np.concatenate(
        [_distances(points[a : b + 1], p) for p, (a, b) in zip(pieces, pairwise(corners), strict=True)]
    )
    note = (
        f"The {len(points) - closed:,} points of {name} scatter by {np.sqrt(np.mean(shift**2)):.2g} m (root mean "
        f"square), so they were replaced by {len(pieces)} smooth piece(s), at most {shift.max():.2g} m from any "
        f"point. The error estimate does not cover that. To keep a finer shape, list fewer than {FEWEST_POINTS} "
        "points, or give a formula or a mesh."
    )
    source = np.repeat(corners, [*(len(piece) - 1 for piece in pieces), 1])
    return Smoothed(result, source, float(shift.max()), (note,))


def _scatter(points: Floats, size: float) -> float:
    """The standard deviation of the points across the curve, or zero if they are to be taken as exact."""
    if len(points) < FEWEST_POINTS:
        return 0.0
    steps = np.diff(points, axis=0)
    steps = steps[steps.any(axis=1)]
    turns = angle_between(steps[:-1], steps[1:])
    turns = turns[np.abs(turns) > WOBBLE]
    if np.count_nonzero(turns[:-1] * turns[1:] < 0) < max(ALTERNATING * len(turns), FEWEST_POINTS / 5):
        return 0.0
    # A filter in the instrument makes neighbours err alike, so wider strides are tried too.
    strides = [stride for stride in (1, 2, 4, 8) if stride == 1 or 1000 * stride <= len(points)]
    scatter = max(*(_roughness(points[::stride]) for stride in strides), *map(_rounding, np.abs(steps.T)))
    repeats = any(np.mean(np.abs(turns[lag:] - turns[:-lag]) < 1e-6) > 0.8 for lag in range(2, 17))
    return scatter if 1e-9 * size < scatter < (FINEST_PATTERN if repeats else MOST_SCATTER) * size else 0.0


def _roughness(points: Floats) -> float:
    """From fourth differences, which are blind to a smooth shape and multiply the variance by 70."""
    chords = points[16:] - points[:-16]
    across = cross(chords, np.diff(points, 4, axis=0)[6:-6]) / np.maximum(lengths(chords), np.finfo(float).tiny)
    return float(np.quantile(np.abs(across), 0.75) / 1.15 / np.sqrt(70))


def _rounding(steps: Floats) -> float:
    """A coordinate written with few digits stands still, then moves by one unit of its last digit."""
    unit = steps[steps > 0].min(initial=np.inf)
    stairs = np.count_nonzero((steps[:-1] > 0) & (steps[:-1] < 1.5 * unit) & (steps[1:] == 0))
    return float(unit / np.sqrt(12)) if stairs >= FEWEST_POINTS / 10 else 0.0


def _polygon(points: Floats, fixed: Indices, band: float) -> Indices:
    """A few of the points, whose polygon is within `band` of all: Douglas and Peucker's, tidied."""

    def farthest(a: int, b: int) -> int | None:
        offsets = distance_to_segment(points[a:b], points[a], points[b])
        return a + int(offsets.argmax()) if offsets.max() > band else None

    kept, waiting = list(fixed), list(pairwise(fixed))
    while waiting:
        a, b = waiting.pop()
        if (middle := farthest(a, b)) is not None:
            kept.append(middle)
            waiting += [(a, middle), (middle, b)]
    # A chord parallel to a flat picks any point on it. Between its own neighbours, a vertex finds the corner.
    for _ in range(3):
        kept.sort()
        tidied = kept[:1]
        for vertex, following in pairwise(kept[1:]):
            if (moved := vertex if vertex in fixed else farthest(tidied[-1], following)) is not None:
                holds = farthest(tidied[-1], moved) is None and farthest(moved, following) is None
                tidied.append(moved if holds or vertex <= tidied[-1] else vertex)
        kept = [*tidied, kept[-1]]
    # Scatter can make two vertices of one corner.
    for place in range(len(kept) - 3, 0, -1):
        if place + 2 < len(kept) and not np.isin(kept[place : place + 2], fixed).any():
            before, first, second, after = kept[place - 1 : place + 3]
            apex = _apex(points, np.array([before, (first + second) // 2, after]), band)
            twins = lengths(points[second] - points[first]) < 2 * band
            if twins or (farthest(before, apex) is None and farthest(apex, after) is None):
                kept[place : place + 2] = [apex]
    return np.array(kept)


def _corners(points: Floats, polygon: Indices, band: float) -> Mask:
    """The vertices that turn more than a smooth curve could while it stays so near to their sides."""
    sides = np.diff(points[polygon], axis=0)
    turns = np.abs(angle_between(sides[:-1], sides[1:]))
    sag = turns * np.minimum(lengths(sides[:-1]), lengths(sides[1:])) / 8
    return np.pad((turns > SHARP) | (sag > band), 1)


def _apex(points: Floats, vertices: Indices, band: float) -> int:
    """The point nearest to where the two sides of the middle vertex meet. Scatter may have put that beside it."""
    before, vertex, after = vertices
    if min(vertex - before, after - vertex) < 4 * FEWEST_FITTED:
        return int(vertex)
    a, b = (run.mean(axis=0) for run in np.array_split(points[before:vertex], 6)[3:5])
    c, d = (run.mean(axis=0) for run in np.array_split(points[vertex:after], 6)[1:3])
    turn = cross(b - a, d - c)
    crossing = a + (b - a) * cross(c - a, d - c) / turn if turn else points[vertex]
    spacing = lengths(points[vertex + 1] - points[vertex - 1])
    distances = lengths(points[before + 1 : after] - crossing)
    return int(before + 1 + distances.argmin() if distances.min() < max(band, spacing) else vertex)


def _fitted(points: Floats, polygon: Indices, scatter: float, size: float) -> Floats:
    """A line, or the cubic spline with the fewest knots, that leaves only scatter. Failing that, the polygon."""
    from scipy.interpolate import make_lsq_spline

    vertices, band = points[polygon], BAND * scatter
    sides = np.diff(vertices, axis=0)
    if not lengths(sides).all():
        return vertices
    stations = np.concatenate([[0.0], np.cumsum(lengths(sides))])
    side = np.searchsorted(polygon[1:-1], np.arange(len(points)))
    # Distance along the polygon serves as the parameter: that from point to point is mostly scatter.
    along = stations[side] + ((points - vertices[side]) * sides[side]).sum(axis=1) / lengths(sides)[side]
    along, first = np.unique(along, return_index=True)
    clear = (along > band) & (along < stations[-1] - band)  # Nearer the ends, a point may be round the corner.
    along, points = along[clear], points[first[clear]]
    if len(along) < FEWEST_FITTED:
        return vertices
    degree, knots = 1, stations[[0, -1]]
    while True:
        spline = make_lsq_spline(along, points, np.pad(knots, degree, mode="edge"), degree)
        tangents = spline(along, 1)
        misses = cross(tangents, points - spline(along)) / lengths(tangents)
        runs = np.split(np.arange(len(along)), np.searchsorted(along, knots[1:-1]))
        bad = [run for run in runs if _is_systematic(misses[run], scatter)]
        added = [along[run[len(run) // 2]] for run in bad if len(run) >= 2 * FEWEST_FITTED]
        if not added:
            break
        degree, knots = 3, knots if degree == 1 else np.union1d(knots, added)
    if np.abs(misses).max() > band:
        return vertices
    if degree == 1:
        return np.asarray(spline(knots))
    marks = [np.linspace(a, b, 32 + int(SAMPLES * (b - a) / size), endpoint=False) for a, b in pairwise(knots)]
    return np.asarray(spline(np.concatenate([*marks, knots[-1:]])))


def _is_systematic(misses: Floats, scatter: float) -> bool:
    """Whether some run of misses averages more than scatter explains. Beyond 16 points, it need not cancel."""
    sums = np.concatenate([[0.0], np.cumsum(misses)])
    means = ((np.abs(sums[n:] - sums[:-n]).max() / n, n) for n in (1, 4, 16, 64) if n <= len(misses))
    return any(mean > scatter * min(BAND, 1 + SIGNIFICANT / np.sqrt(n)) for mean, n in means)


def _joint(before: Floats, after: Floats, band: float) -> Floats:
    """Where two pieces meet: at the crossing of their end tangents, if that is near."""
    arriving, leaving, gap = before[-1] - before[-2], after[1] - after[0], after[0] - before[-1]
    turn = cross(arriving, leaving)
    if abs(cross(gap, leaving)) * lengths(arriving) < abs(turn) * min(_reach(before, band), _reach(after, band)):
        return np.asarray(before[-1] + arriving * cross(gap, leaving) / turn)
    return np.asarray((before[-1] + after[0]) / 2)


def _reach(piece: Floats, band: float) -> float:
    """How far the end of a piece may slide along it."""
    return float(min(lengths(np.diff(piece, axis=0)).sum() / 4, 30 * band))


def _between(piece: Floats, start: Floats, end: Floats, band: float) -> Floats:
    """The piece, trimmed or drawn out to new ends. What they lie off it is spread along it, to make no kink."""
    if len(piece) > 2:
        stations = np.concatenate([[0.0], np.cumsum(lengths(np.diff(piece, axis=0)))])
        steps = piece[[1, -1]] - piece[[0, -2]]
        tangents, moves = steps / lengths(steps)[:, None], np.array([start, end]) - piece[[0, -1]]
        slides = (moves * tangents).sum(axis=1)
        asides, share = moves - slides[:, None] * tangents, stations[:, None] / stations[-1]
        margin = np.abs(slides) + band / 4
        inside = (stations > slides[0] + margin[0]) & (stations < stations[-1] + slides[1] - margin[1])
        inside[[0, -1]] = False
        return np.vstack([start, (piece + (1 - share) * asides[0] + share * asides[1])[inside], end])
    return np.array([start, end])


def _distances(points: Floats, piece: Floats) -> Floats:
    """From each point to the segments beside the nearest vertex of a polyline."""
    from scipy.spatial import KDTree

    beside = np.clip(KDTree(piece).query(points)[1][:, None] + [-1, 0], 0, len(piece) - 2)
    return distance_to_segment(points[:, None], piece[beside], piece[beside + 1]).min(axis=1)
