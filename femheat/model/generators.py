"""Turn a generator r(z), however it is given, into a polyline that rises in z."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model import curves
from femheat.model.curves import BEND, SAG, Curve, lengths
from femheat.model.fillets import rounded, with_radii
from femheat.model.measured import Smoothed, smoothed
from femheat.model.quantity import Quantity, Value

Generator = Value | ArrayLike

FIRST_SAMPLES = 4096  # a groove narrower than the length over this can be missed
KINK = 0.02  # radians between the segments of a traced function
LISTED_CORNER = np.radians(10)  # between the segments of a dense list of points
SHORTEST = 1e-11  # of the size: below this, rounding decides a segment's direction
CROWD = 1e-7  # of the size: seen from this far, a kink found to within SHORTEST is sharp
POLE = 1e-6  # of the size: sqrt turns a rounding error of 1e-16 into a radius of 1e-8
MAX_SAMPLES = 1_000_000


def polylines(
    given: Mapping[str, Generator], z: tuple[float, float] | None
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Each generator from one end of the body to the other. Without `z`, the first list of points sets the ends.

    Also returns what the user should be told about them.
    """
    fits = {name: _listed(name, each) for name, each in given.items() if _is_list(each)}
    listed = {name: _rising(name, fit) for name, fit in fits.items()}
    if z is None:
        if not listed:
            raise InputError("A body made from generators needs z = [start, end].")
        first = next(iter(listed.values()))
        z = (first[0, 1], first[-1, 1])
    lines = {
        name: clipped(name, listed[name], z)
        if name in listed
        else _traced(Quantity(name, value, ("z",), kind="length"), z)  # type: ignore[arg-type]
        for name, value in given.items()
    }
    size = curves.extent(np.vstack(list(lines.values())))
    lines = {name: curves.without_repeats(curves.onto_axis(name, line, size), size) for name, line in lines.items()}
    return lines, tuple(note for fit in fits.values() for note in fit.notes)


def _listed(name: str, value: Generator) -> Smoothed:
    """A fillet at an end lies between the generator and the end face."""
    points, radii = with_radii(name, value, least=2)
    if not radii.any():
        return smoothed(name, points)
    if radii[[0, -1]].any() and name not in ("inner", "outer"):
        raise InputError(f"{name} cannot have a fillet at its end, where it makes no corner. Remove it.")
    _rising(name, Smoothed(points, np.zeros(0)))
    real, way = np.append(True, np.diff(points, axis=0).any(axis=1)), int(np.sign(points[-1, 1] - points[0, 1]))
    beyond = (3 * points[:, 0].max() + radii.max()) * (-1 if name == "outer" else 1)
    closed = np.vstack([[beyond, points[0, 1]], points[real], [beyond, points[-1, 1]]])
    line = rounded(name, closed, np.pad(radii[real], 1), np.pad(np.flatnonzero(real) + 1, 1))[0][1:-1][::way]
    line[:, 1] = np.maximum.accumulate(line[:, 1]).clip(*np.sort(points[[0, -1], 1]))
    return Smoothed(curves.onto_axis(name, line, curves.extent(line)), np.zeros(0))


def corner_angle(generator: Generator) -> float:
    """The least turn of its polyline that is a corner."""
    return LISTED_CORNER if _is_list(generator) else KINK


def _is_list(value: Generator) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _rising(name: str, fit: Smoothed) -> Floats:
    points = fit.points[::-1] if fit.points[0, 1] > fit.points[-1, 1] else fit.points
    # A measured shoulder may lean backwards by its scatter.
    level = np.minimum(np.maximum.accumulate(points[:, 1]), points[-1, 1])
    if np.abs(level - points[:, 1]).max() <= fit.scatter:
        points = np.column_stack([points[:, 0], level])
    back = np.diff(points[:, 1]) < 0
    if back.any() or points[0, 1] == points[-1, 1]:
        raise InputError(
            f"The points [r, z] of {name} must advance along z, but do not at z = {points[np.argmax(back), 1]:.6g}. "
            "Check the order of r and z, or give the section as an outline."
        )
    steps = np.diff(points, axis=0)
    moving = np.flatnonzero(steps.any(axis=1))
    folded = np.abs(curves.angle_between(steps[moving[:-1]], steps[moving[1:]])) == np.pi
    if folded.any():
        r, z = points[moving[1:][np.argmax(folded)]]
        raise InputError(f"{name} doubles back on itself at r = {r:.6g}, z = {z:.6g}. Remove that point.")
    return points


def clipped(name: str, points: Floats, z: tuple[float, float]) -> Floats:
    """The part of a listed generator between the body's ends."""
    r, heights = points.T
    slack = POLE * (z[1] - z[0])
    if heights[0] > z[0] + slack or heights[-1] < z[1] - slack:
        raise InputError(
            f"The points of {name} run from z = {heights[0]:.6g} to {heights[-1]:.6g}, but the body runs from "
            f"{z[0]:.6g} to {z[1]:.6g}. Add points, or check that each is written [r, z]."
        )
    for end in z:
        heights = np.where(np.abs(heights - end) <= slack * 1e-3, end, heights)
    # A step that lies in an end face belongs to that face, so each end takes the point nearest the body.
    start, stop = np.searchsorted(heights, z[0], "right"), np.searchsorted(heights, z[1], "left")
    first, last = slice(max(start - 1, 0), start + 1), slice(stop - 1, stop + 1)
    ends = [[np.interp(end, heights[near], r[near]), end] for end, near in zip(z, (first, last), strict=True)]
    return np.vstack([ends[0], np.column_stack([r, heights])[start:stop], ends[1]])


def _traced(radius: Quantity, z: tuple[float, float]) -> Floats:
    """Sample r(z), halving each segment whose middle is off its chord. That finds kinks, steps and poles."""
    if not radius.variables:
        return np.array([[float(radius()), end] for end in z])
    heights = np.linspace(*z, FIRST_SAMPLES + 1)
    inside = radius(z=heights[1:-1])
    points = np.column_stack([[_end(radius, z[0], z[1]), *inside, _end(radius, z[1], z[0])], heights])
    size = max(curves.extent(points), float(np.abs(inside).max()))
    found, a, b = [points], points[:-1], points[1:]
    while len(a):
        height = (a[:, 1] + b[:, 1]) / 2
        room = (a[:, 1] < height) & (height < b[:, 1]) & (lengths(b - a) > SHORTEST * size)
        a, b, height = a[room], b[room], height[room]
        middle = np.column_stack([radius(z=height), height])
        length = lengths(b - a)
        bent = np.abs(curves.cross(b - a, middle - a)) / length > np.minimum(SAG * size, BEND * length)
        found.append(middle[bent])
        a, b = np.vstack([a[bent], middle[bent]]), np.vstack([middle[bent], b[bent]])
        if sum(map(len, found)) > MAX_SAMPLES:
            raise InputError(f"{radius.name} is too rough to trace with {MAX_SAMPLES} points. Smooth it.")
    points = np.vstack(found)
    points = points[np.argsort(points[:, 1])]
    for end in (0, -1):
        if abs(points[end, 0]) < POLE * size:
            points[end, 0] = 0.0
    points = _without_first_step(_sharpened(points, size), size)
    return _without_first_step(points[::-1], size)[::-1]


def _without_first_step(points: Floats, size: float) -> Floats:
    """A jump at the very end, as in where(z > 0, 1, 2), lies in the end face and is no part of the generator."""
    step, onward = np.diff(points[:3], axis=0)
    if abs(step[1]) < CROWD * size and abs(curves.angle_between(step, onward)) > LISTED_CORNER:
        return np.vstack([[points[1, 0], points[0, 1]], points[2:]])
    return points


def _sharpened(points: Floats, size: float) -> Floats:
    """Halving leaves a crowd of points round each kink. Keep the one at which the curve turns most."""
    steps = np.diff(points, axis=0)
    turns = np.concatenate([[np.inf], np.abs(curves.angle_between(steps[:-1], steps[1:])), [np.inf]])
    stations, keep = Curve(None, points).stations, np.ones(len(points), dtype=bool)
    for kink in np.argsort(-turns)[: np.count_nonzero(turns > KINK / 2)]:
        if keep[kink]:
            keep[slice(*np.searchsorted(stations, stations[kink] + CROWD * size * np.array([-1, 1])))] = False
            keep[kink] = True
    return points[keep]


def _end(radius: Quantity, end: float, other: float) -> float:
    """r at one end. Rounding alone makes sqrt(0.01 - z**2) NaN at z = 0.1, so a tiny step inwards is allowed."""
    if not np.isfinite(radius.unchecked(z=end)):
        nudged = radius.unchecked(z=end + np.sign(other - end) * 8 * np.spacing(max(abs(end), abs(other))))
        if np.isfinite(nudged) and np.isnan(radius.unchecked(z=end)):
            return float(nudged)
    return float(radius(z=end))
