"""What a section still lacks of all that a solid sweeps as it turns. Lines and points are [r, z]."""

from collections.abc import Iterator, Sequence

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.meshing.solids import ALONG_EDGE, TRUE, Turned, batches, gaps_to, segments
from femheat.model.curves import Curve, distance_to_segment, extent, lengths
from femheat.model.network import clusters

STEADY_PITCH = 0.01  # of its rise: how far a helix may be from rising evenly


def beyond(points: Floats, section: Sequence[Floats]) -> Floats:
    """How far each point lies outside the closed lines."""
    starts, ends = segments(section)
    steps, inside = ends - starts, []
    # Many points are level with a corner, where the lines' ends differ by rounding. So the rays start a little higher.
    for some in batches(points + np.array([0, 0.37 * TRUE * extent(starts)]), len(starts)):
        level = (starts[:, 1] > some[..., 1]) != (ends[:, 1] > some[..., 1])
        shares = (some[..., 1] - starts[:, 1]) / np.where(steps[:, 1], steps[:, 1], 1.0)
        inside.append((level & (starts[:, 0] + shares * steps[:, 0] > some[..., 0])).sum(axis=1) % 2 == 1)
    return np.where(np.concatenate(inside), 0.0, gaps_to(points, starts, ends))


def furthest_outside(turned: Turned, section: Sequence[Floats]) -> int | None:
    """The point of the solid that the section misses by most, if any. One on an edge is preferred."""
    chosen = turned.distinct(turned.places)
    gaps = beyond(turned.places[chosen], section)
    if gaps.max() <= turned.near:
        return None
    return int(chosen[np.argmax(gaps * np.where(turned.solid.edges[chosen] > 0, 1.0, 0.5))])


def unsampled(turned: Turned, section: Sequence[Floats]) -> Floats:
    """Places just outside the section and by a face that is not round. Material may lie there, between the points."""
    faces, beside = np.unique(turned.solid.faces[turned.odd]), []
    if not len(faces):
        return np.zeros((0, 2))
    for curve in (Curve(None, each) for each in section):
        before, middle, after = curve.at(curve.length * np.array([0.499, 0.5, 0.501]))
        step = 2 * turned.near * (after - before)[::-1] * [1, -1] / lengths(after - before)
        beside += [middle + step, middle - step]
    places, (low, high) = np.array(beside), _boxes(turned, faces)
    within: Mask = ((places[:, None] > low) & (places[:, None] < high)).all(axis=2)
    return places[within.any(axis=1) & (beyond(places, section) > 0)]


def meets_a_round_face(turned: Turned, line: Floats) -> bool:
    points, near = turned.places[turned.walls & ~turned.odd], turned.near
    points = points[((points > line.min(axis=0) - near) & (points < line.max(axis=0) + near)).all(axis=1)]
    return bool((gaps_to(points, *segments([line])) < near).any())


def thread_bands(turned: Turned) -> Iterator[Floats]:
    """The corners of a convex polygon round the flanks of each thread or helical gear. No few cuts would fill those."""
    solid, on_edges = turned.solid, turned.solid.edges > 0
    r, z = np.moveaxis(turned.places[on_edges].reshape(-1, ALONG_EDGE, 2), -1, 0)
    angles = np.unwrap(turned.angles[on_edges].reshape(-1, ALONG_EDGE))
    turns, rises = angles - angles[:, :1], z - z[:, :1]
    uneven = np.abs(rises * turns[:, -1:] - turns * rises[:, -1:]).max(axis=1)
    helical = (np.ptp(r, axis=1) < turned.near) & (
        np.abs([r[:, 0] * turns[:, -1], rises[:, -1]]) > 10 * turned.near
    ).all(axis=0)
    helical &= uneven < STEADY_PITCH * np.abs(turns[:, -1] * rises[:, -1])
    faces = np.intersect1d(solid.faces[on_edges][::ALONG_EDGE][helical], solid.faces[turned.odd])
    if len(faces):
        low, high = _boxes(turned, faces)
        meet = (low[:, None] < high + turned.near).all(axis=2)
        threads = clusters(len(faces), np.argwhere(meet & meet.T))
        for each in np.unique(threads):
            points = turned.places[np.isin(solid.faces, faces[threads == each])]
            if np.ptp(points, axis=0).min() > 10 * turned.near:
                yield _hull(points, turned.near)


def _boxes(turned: Turned, faces: Indices) -> tuple[Floats, Floats]:
    own = [turned.places[turned.solid.faces == each] for each in faces]
    return np.array([each.min(axis=0) for each in own]), np.array([each.max(axis=0) for each in own])


def _hull(points: Floats, near: float) -> Floats:
    """Without the corners that only the scatter of a spline makes."""
    from scipy.spatial import ConvexHull

    points = points.copy()
    for column in points.T:
        for bound in (column.min(), column.max()):
            level = np.abs(column - bound) < near / 2
            column[level] = np.median(column[level])
    corners = points[ConvexHull(points).vertices]
    while len(corners) > 3:
        sags = distance_to_segment(corners, np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0))
        if sags.min() > near / 4:
            break
        corners = np.delete(corners, sags.argmin(), axis=0)
    return corners
