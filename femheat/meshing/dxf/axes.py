"""The lines of a drawing that might be its axis, and how each lies towards the outline."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats, Mask, evenly_chosen
from femheat.errors import InputError
from femheat.meshing.dxf.profile import GAP, MEETING, one_side
from femheat.meshing.dxf.sheet import Line
from femheat.model.curves import distance_to_segment, extent

ALONG = {"x": (1.0, 0.0), "y": (0.0, 1.0)}
_EQUATION = re.compile(r"\s*([xy])\s*=\s*([-+]?(?:\d{1,13}\.?\d*|\.\d+)(?:e[-+]?\d\d?)?)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    """A line on the sheet, `offset` from its origin."""

    along: tuple[float, float]
    offset: float = 0.0

    @property
    def direction(self) -> str | None:
        """None if it slants."""
        return next((name for name, along in ALONG.items() if along == self.along), None)

    def meridian(self, points: Floats) -> Floats:
        """[r, z] of points [x, y], with r < 0 on one side."""
        x, y = self.along
        across = (y, x) if self.direction else (y, -x)
        return np.stack([points @ across - self.offset, points @ self.along], axis=-1)

    def __str__(self) -> str:
        if self.direction is None:
            return f"{np.degrees(np.arctan2(*self.along[::-1])) % 180:.4g}° to x"
        return f"{'x' if self.direction == 'y' else 'y'} = {self.offset + 0.0:.10g}"


@dataclass(frozen=True, eq=False)
class Candidate:
    axis: Axis
    is_centre_line: (
        bool  # by its dashes or its name. Any other counts only if it runs past the part, joined to nothing.
    )
    fit: str  # "beside" the part, "halves" it into mirror images, or else runs "through" it
    is_long: bool  # It runs along half of the part or more, and to one of its ends.

    def __str__(self) -> str:
        line = f"the {'centre line' if self.is_centre_line else 'line'} at {self.axis}"
        return (
            f"{line}, which runs through the part but has no mirror images on its sides"
            if self.fit == "through"
            else line
        )


def stated_axis(text: object) -> Axis | None:
    """That of an equation such as "x = 150". A direction alone leaves the place open."""
    if text in (None, "x", "y"):
        return None
    if not isinstance(text, str) or not (found := _EQUATION.fullmatch(text)):
        raise InputError(f'Unknown axis {text!r}. Give its direction, "x" or "y", or its line, such as "x = 150".')
    return Axis(ALONG["y" if found[1].lower() == "x" else "x"], float(found[2]))


class Outline:
    """The lines of an outline, and how they lie towards an axis."""

    def __init__(self, lines: Sequence[Floats]) -> None:
        self.lines = lines
        # Of a curve, its outermost points and a few between stand for all.
        few = [each[[*evenly_chosen(len(each), 9), *each.argmin(axis=0), *each.argmax(axis=0)]] for each in lines]
        self.points = np.vstack(few)
        self.size = extent(self.points)
        self.near = MEETING * self.size

    def box(self, axis: Axis) -> tuple[Floats, Floats]:
        """The least and the greatest [r, z]."""
        points = axis.meridian(self.points)
        return points.min(axis=0), points.max(axis=0)

    def fit(self, axis: Axis) -> str:
        (least, _), (greatest, _) = self.box(axis)
        if least > -self.near or greatest < self.near:
            return "beside"
        if abs(least + greatest) > (GAP if axis.direction else 0.05) * self.size:
            return "through"
        try:
            one_side([axis.meridian(each) for each in self.lines], self.near)
        except InputError:
            return "through"
        return "halves"

    def reaches(self, axis: Axis) -> bool:
        """Whether it would be a solid body about that."""
        low, high = self.box(axis)
        return low[0] < self.near and high[0] > -self.near and self.fit(axis) != "through"

    def is_adrift(self, own: Axis) -> bool:
        """Whether it lies as on a sheet of paper: clear of that axis, and far along it from the origin."""
        low, high = self.box(own)
        return max(low[1], -high[1]) > (high[1] - low[1]) / 2 and not self.reaches(own)

    def lines_of_symmetry(self) -> list[Axis]:
        middles = [Axis(along, float(np.mean(self.box(Axis(along)), axis=0)[0])) for along in ALONG.values()]
        return [each for each in middles if self.fit(each) == "halves"]


def candidates(part: Outline, lines: Sequence[Line]) -> Iterator[Candidate]:
    straight = [each for each in lines if len(each.points) == 2]
    ends = np.array([each.points for each in straight]).reshape(-1, 2, 2)
    is_centre = np.array([each.style == "centre" for each in straight], dtype=bool)
    left = is_centre | _may_run_past(part, ends, Axis(ALONG["x"])) | _may_run_past(part, ends, Axis(ALONG["y"]))
    bends = np.reshape(
        [each.points[end] for each in lines if len(each.points) > 2 for end in ([0, 1], [-1, -2])], (-1, 2, 2)
    )
    for first in np.lexsort((-np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), ~is_centre)):
        if not left[first]:
            continue
        axis = _through(ends[first], part.near)
        r, z = np.moveaxis(axis.meridian(ends), -1, 0)
        pieces = np.abs(r).max(axis=1) < part.near
        left &= ~pieces
        if (pieces & is_centre).any():
            (_, bottom), (_, top) = part.box(axis)
            low, high, slack = z[pieces & is_centre].min(), z[pieces & is_centre].max(), (top - bottom) / 10
            is_long = min(high, top) - max(low, bottom) >= (top - bottom) / 2
            yield Candidate(axis, True, part.fit(axis), is_long and (low < bottom + slack or high > top - slack))
        elif _runs_past(part, axis, ends[pieces].reshape(-1, 2), np.vstack([ends[~pieces], bends])):
            yield Candidate(axis, False, part.fit(axis), True)


def _through(ends: Floats, near: float) -> Axis:
    """Exactly along x or y, and through the origin, if it is so near to that."""
    step = ends[1] - ends[0]
    x, y = step / np.linalg.norm(step)
    axis = Axis(ALONG["y"] if abs(step[0]) < near else ALONG["x"] if abs(step[1]) < near else (float(x), float(y)))
    offset = float(axis.meridian(ends)[:, 0].mean())
    return axis if abs(offset) < near else replace(axis, offset=offset)


def _may_run_past(part: Outline, ends: Floats, axis: Axis) -> Mask:
    """The lines in that direction which reach the part's top, and are in line with one that reaches its bottom."""
    r, z = np.moveaxis(axis.meridian(ends), -1, 0)
    (_, bottom), (_, top) = part.box(axis)
    parallel = np.ptp(r, axis=1) < part.near
    below = np.sort(r[parallel & (z.min(axis=1) <= bottom), 0])
    in_line = np.searchsorted(below, r[:, 0] - 2 * part.near) < np.searchsorted(below, r[:, 0] + 2 * part.near)
    return parallel & (z.max(axis=1) >= top) & in_line


def _runs_past(part: Outline, axis: Axis, points: Floats, others: Floats) -> bool:
    """Whether a line in pieces with those ends overshoots the part both ways, and joins none of the `others`."""
    from scipy.spatial import KDTree

    r, z = axis.meridian(part.points).T
    z, stations, gap = z[np.abs(r) > part.near], axis.meridian(points)[:, 1], GAP * part.size
    if not len(z) or stations.min() > z.min() - gap or stations.max() < z.max() + gap:
        return False
    tips = points[[stations.argmin(), stations.argmax()]]
    if distance_to_segment(tips[:, None], others[:, 0], others[:, 1]).min() < gap:
        return False
    corners = others.reshape(-1, 2)
    return bool(KDTree(points).query(corners)[0].min() > part.near)
