"""Find the section among the loose lines [r, z] of a drawing: a half section, a whole one, or an open profile."""

from collections.abc import Callable, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, evenly_chosen
from femheat.errors import InputError
from femheat.meshing.boundary import boundary
from femheat.meshing.dxf import views
from femheat.model import curves, network
from femheat.model.curves import Curve, lengths

MEETING, GAP = 2e-5, 2e-3  # of the size: ends so near are one point, and a gap up to the second is closed with a note
SPREAD = 0.2  # of its length: the least by which the ends of an open profile are apart along the axis
MIRRORED = 12  # points of each line


class Profile(NamedTuple):
    curves: list[Curve]  # in metres
    notes: list[str]
    is_open: bool
    is_side_view: bool
    cavities: int


def section(lines: Sequence[Floats], scale: float, hatches: Callable[[], Sequence[Sequence[Floats]]]) -> Profile:
    """The lines have `scale` metres to their unit, and messages are in that unit."""
    size, notes = curves.extent(np.vstack(lines)), []
    near = MEETING * size
    if not (lines := one_side(lines, near)):
        raise InputError("its lines all lie on the axis")
    nodes, links = _network(lines, near)
    if len(loose := _loose(nodes, links)) and (widest := _closed_gaps(lines, nodes[loose], near, GAP * size)):
        notes.append(f"Gaps of up to {widest * scale:.2g} m between the lines of the drawing were closed.")
        nodes, links = _network(lines, near)
    is_side_view = False
    if (degrees := _degrees(nodes, links)).max(initial=0) > 2:
        cut = views.round_the_hatching(links, hatches(), near)
        is_side_view, links = not cut, cut or views.silhouette(links, degrees, near)
    if is_side_view:
        notes.append(
            "The drawing is taken for a view from the side, with its edges as lines across: the body is solid."
        )
    lines, loose = [each.points for each in links], _loose(nodes, links)
    ends = np.vstack([nodes[loose], nodes[(nodes[:, 0] == 0) & (_degrees(nodes, links) == 1)]])
    if len(loose) and (len(ends) != 2 or np.ptp(ends[:, 1]) < SPREAD * np.ptp(nodes[:, 1]) + near):
        raise InputError(f"a line ends in the open at {_place(nodes[loose[0]])}")
    if len(loose):
        notes.append("The profile is open, and was closed to the axis: the body is solid.")
        lines += [np.array([each, [0.0, each[1]]]) for each in nodes[loose]]
    feet = np.sort([point[1] for each in lines for point in each[[0, -1]] if point[0] == 0])
    lines += [np.array([[0.0, low], [0.0, high]]) for low, high in zip(feet[::2], feet[1::2], strict=False)]
    nodes, links = network.linked(lines, near)
    if (forks := ~np.isin(_degrees(nodes, links), (0, 2))).any():
        raise InputError(f"the lines branch at {_place(nodes[forks.argmax()])}")
    loops = network.loops(links)
    found = boundary([[scale * each for each in loop] for loop in loops])
    if (meeting := curves.crossing_lines([each.points for each in links])) is not None:
        raise InputError(f"lines cross at {_place(meeting[2])}")
    if cavities := len(loops) - 1 + max(len(feet) // 2 - 1, 0):
        if is_side_view:
            raise InputError("it is a view from the side, with a keyway or a hole drawn on it")
        if len(loose):
            raise InputError(f"a line that ends in the open at {_place(ends[0])} lies round a closed outline")
        notes.append(f"The {cavities} loop(s) within the section of the drawing are taken for cavities.")
    return Profile(found, notes, bool(len(loose)), is_side_view, cavities)


def one_side(lines: Sequence[Floats], near: float) -> list[Floats]:
    """The lines at r > 0. If there are some on either side of the axis, they must mirror each other."""
    sides: dict[bool, list[Floats]] = {True: [], False: []}
    for line in lines:
        r = np.where(np.abs(line[:, 0]) < (near if len(line) == 2 else 1e-4 * near), 0.0, line[:, 0])
        r[[0, -1]] *= np.abs(r[[0, -1]]) >= near
        across = np.flatnonzero(r[:-1] * r[1:] < 0)
        heights = line[across, 1] + r[across] / (r[across] - r[across + 1]) * np.diff(line[:, 1])[across]
        line = np.insert(np.column_stack([r, line[:, 1]]), across + 1, np.column_stack([0 * heights, heights]), axis=0)
        for a, b in pairwise(np.unique([0, *np.flatnonzero(line[:, 0] == 0), len(line) - 1])):
            if np.abs(radii := line[a : b + 1, 0]).max() >= near:
                sides[bool(radii.max() > 0)].append(np.column_stack([np.abs(radii), line[a : b + 1, 1]]))
    for own, other in ((sides[True], sides[False]), (sides[False], sides[True])) if all(sides.values()) else ():
        if (point := _off(own, other, near * GAP / MEETING)) is not None:
            raise InputError(
                f"its lines lie on both sides of the axis, but do not mirror each other at {_place(point)}"
            )
    return sides[True] or sides[False]


def _off(lines: Sequence[Floats], others: Sequence[Floats], gap: float) -> Floats | None:
    """A point of the lines that is further than that from all the `others`."""
    from scipy.spatial import KDTree

    low, high = np.array([each.min(axis=0) for each in others]), np.array([each.max(axis=0) for each in others])
    points = np.vstack([[*each[evenly_chosen(len(each), MIRRORED)], each[:2].mean(axis=0)] for each in lines])
    points = points[evenly_chosen(len(points), 1000)]
    some = np.vstack([each[evenly_chosen(len(each), 2000)] for each in others])  # Most are settled by these alone.
    for point in points[KDTree(some).query(points)[0] > gap]:
        about = compress(others, ((low - gap <= point) & (point <= high + gap)).all(axis=1).tolist())
        if not any(curves.distance_to_segment(point, each[:-1], each[1:]).min() <= gap for each in about):
            return point
    return None


def _place(point: Floats) -> str:
    return f"r = {point[0]:.6g}, z = {point[1]:.6g}"


def _network(lines: Sequence[Floats], near: float) -> tuple[Floats, list[network.Link]]:
    """A line that is drawn twice counts once."""
    nodes, links = network.linked(lines, near)
    return nodes, [group[0] for group in network.twins(links, near)]


def _degrees(nodes: Floats, links: Sequence[network.Link]) -> np.ndarray:
    return np.bincount([node for each in links for node in (each.start, each.end)], minlength=len(nodes))


def _loose(nodes: Floats, links: Sequence[network.Link]) -> np.ndarray:
    return np.flatnonzero((_degrees(nodes, links) == 1) & (nodes[:, 0] > 0))


def _closed_gaps(lines: list[Floats], loose: Floats, near: float, most: float) -> float:
    """Move each loose end to another, or to the axis, if that is near enough. Returns the widest gap."""
    from scipy.spatial import KDTree

    gaps, partners = (each[:, -1] for each in KDTree(np.vstack([loose, [[1e150, 0.0]]])).query(loose, k=[1, 2]))
    tips = np.array([each[[0, 1, -1, -2]] for each in lines]).reshape(-1, 2, 2)
    targets, widest = loose.copy(), 0.0
    for i, (gap, other) in enumerate(zip(gaps.tolist(), partners.tolist(), strict=True)):
        if gap < most and partners[other] == i:
            targets[i], widest = _corner(tips, loose[[min(i, other), max(i, other)]], near, most), max(widest, gap)
        elif loose[i, 0] < most:
            targets[i, 0], widest = 0.0, max(widest, loose[i, 0])
    for number, line in enumerate(lines):
        for end in (0, -1):
            if (away := lengths(loose - line[end])).min() <= 2 * near:
                shares = Curve(None, line).stations / Curve(None, line).length
                lines[number] = line = line + np.outer(
                    shares if end else 1 - shares, targets[away.argmin()] - line[end]
                )
                line[end] = targets[away.argmin()]
    return widest


def _corner(tips: Floats, pair: Floats, near: float, most: float) -> Floats:
    """Where the lines that end at those two points would meet; halfway between, if that is not near.

    `tips` has each end of each line, with the point next to it.
    """
    steps = [np.subtract(*tips[np.argmax(lengths(tips[:, 0] - point) <= 2 * near)]) for point in pair]
    crossing = curves.cross(*steps)
    corner = (
        pair[0] + steps[0] * curves.cross(pair[1] - pair[0], steps[1]) / crossing if crossing else pair[0] + 9 * most
    )
    return corner if lengths(corner - pair).max() < 2 * most else pair.mean(axis=0)
