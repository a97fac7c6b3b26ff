"""Find the line of a drawing about which it turns, or say which lines might be that."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, evenly_chosen
from femheat.errors import InputError
from femheat.meshing.dxf.profile import GAP, MEETING, one_side
from femheat.meshing.dxf.sheet import Line
from femheat.model.curves import distance_to_segment, extent

MOST_NAMED = 4  # lines in one message
_ALONG = {"x": (1.0, 0.0), "y": (0.0, 1.0)}
_EQUATION = re.compile(r"\s*([xy])\s*=\s*([-+]?(?:\d{1,13}\.?\d*|\.\d+)(?:e[-+]?\d\d?)?)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    """A line on the sheet, `offset` from its origin."""

    along: tuple[float, float]
    offset: float = 0.0

    @property
    def direction(self) -> str | None:
        """None if it slants."""
        return next((name for name, along in _ALONG.items() if along == self.along), None)

    def meridian(self, points: Floats) -> Floats:
        """[r, z] of points [x, y], with r < 0 on one side."""
        x, y = self.along
        across = (y, x) if self.direction else (y, -x)
        return np.stack([points @ across - self.offset, points @ self.along], axis=-1)

    def __str__(self) -> str:
        if self.direction is None:
            return f"{np.degrees(np.arctan2(*self.along[::-1])) % 180:.4g}° to x"
        return f"{'x' if self.direction == 'y' else 'y'} = {self.offset + 0.0:.10g}"


class Choice(NamedTuple):
    axis: Axis
    phrase: str  # as in "turned about ..."
    notes: list[str]
    is_drawn: bool = False


class AxisInDoubt(InputError):
    """The drawing may turn about any of the `axes`."""

    axes: Sequence[Axis] = ()


@dataclass(frozen=True, eq=False)
class _Candidate:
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
    return Axis(_ALONG["y" if found[1].lower() == "x" else "x"], float(found[2]))


def chosen_axis(outline: Sequence[Floats], lines: Sequence[Line], stated: str | None) -> Choice:
    """For an `outline` among all the `lines` of the sheet."""
    if given := stated_axis(stated):
        return Choice(given, f"the line {given}", [], True)
    part, own = _Part(outline), Axis(_ALONG[stated or "y"])
    found = list(_candidates(part, lines))
    eligible = [each for each in found if each.fit != "through" and stated in (None, each.axis.direction)]
    likely = [each for each in eligible if each.is_centre_line and each.is_long]
    plain = [each for each in eligible if not each.is_centre_line]
    if not likely:
        marked = any(each.is_centre_line for each in found) or part.is_adrift(own)
        likely = [each for each in plain if each.fit == "halves" or (each.axis == own and not marked)]
    elif all(each.fit == "beside" and each.axis != own for each in likely):  # That might be a neighbour's.
        return _on_another_line(part, own, likely + [each for each in plain if each.axis.along == own.along], found)
    if on_own := [each for each in likely if each.axis == own]:
        return _on_the_sheets_axis(part, on_own[0], [each for each in likely if each.axis != own])
    if likely:
        return _on_another_line(part, own, likely, found)
    return _by_default(part, own, found, stated)


def _on_the_sheets_axis(part: "_Part", drawn: _Candidate, rivals: list[_Candidate]) -> Choice:
    """A line there outranks others, unless it may just as well mark a plane of symmetry."""
    own = drawn.axis
    if drawn.fit == "halves" and part.fit(Axis((0.5**0.5, 0.5**0.5))) == "halves":  # x and y give the same body.
        rivals = [each for each in rivals if each.axis.offset]
    crosswise = any(each.axis.along != own.along for each in rivals)
    if rivals and (part.is_adrift(own) or (crosswise and drawn.fit == "halves")):
        raise _doubt(own, rivals)
    return Choice(own, f"its {own.direction} axis", _passed_over(own, rivals), True)


def _on_another_line(part: "_Part", own: Axis, likely: list[_Candidate], found: list[_Candidate]) -> Choice:
    (taken, *rivals), reaches_own = likely, part.reaches(own)
    own_is_as_likely = (taken.fit == "beside" and reaches_own) or not (taken.is_centre_line or part.is_adrift(own))
    if rivals or own_is_as_likely or taken.axis.along != own.along:
        raise _doubt(own, likely)
    others = [each for each in found if each is not taken and each.is_centre_line and each.is_long]
    note = f"The axis is taken to be {taken}{f', and not {_listed(others)}' if others else ''}."
    phrase = str(taken).replace("the", "its", 1)
    return Choice(taken.axis, phrase, [f'{note} If that is right, set axis = "{taken.axis}".'], True)


def _by_default(part: "_Part", own: Axis, found: list[_Candidate], stated: str | None) -> Choice:
    """The sheet's own axis, since no line is likely. That is not enough for a part that lies anywhere on the sheet."""
    unused = [each for each in found if each.axis != own and (each.is_centre_line or each.fit != "through")]
    crosswise = [each for each in unused if each.is_centre_line and each.axis.direction == "x" and stated is None]
    rivals = [each for each in crosswise if not each.axis.offset]
    if not part.reaches(own) and not any(each.axis == own and each.is_long for each in found):
        rivals += [each for each in unused if not each.is_centre_line and each.axis.along == own.along]
    if adrift := part.is_adrift(own):
        rivals += [each for each in unused if each.fit != "through" or (each in crosswise and each.is_long)]
    if rivals:
        raise _doubt(own, list(dict.fromkeys(rivals)))
    notes = _passed_over(own, unused)
    if adrift and not notes and (middles := part.lines_of_symmetry()):
        keys = " or ".join(f'"{each}"' for each in middles)
        notes = [
            f"The drawing has no centre line and lies far from the origin, so it is a ring about the line {own}. If it "
            f'turns about its own line of symmetry, set axis = {keys}; and if not, axis = "{own}".'
        ]
    return Choice(own, f"its {own.direction} axis", notes)


def _listed(lines: Sequence[_Candidate]) -> str:
    more = f", or {len(lines) - MOST_NAMED} more" if len(lines) > MOST_NAMED else ""
    return ", or ".join(map(str, lines[:MOST_NAMED])) + more


def _passed_over(own: Axis, lines: Sequence[_Candidate]) -> list[str]:
    if not lines:
        return []
    remedy = "remove what is on one side only" if any(each.fit == "through" for each in lines) else "name that in axis"
    return [
        f"The body is turned about the drawing's {own.direction} axis, and not about {_listed(lines)}. If that is "
        f'right, set axis = "{own}"; if not, {remedy}.'
    ]


def _doubt(own: Axis, rivals: Sequence[_Candidate]) -> AxisInDoubt:
    directions = {each.axis.direction for each in rivals}
    if directions == {"x"} and own.direction == "y" and all(each.is_centre_line for each in rivals):
        cause, keys = "its centre line lies along x, so it", ['"x"' if len(rivals) == 1 else f'"{rivals[0].axis}"']
    else:
        cause, keys = "it", [f'"{each.axis}"' for each in rivals[:MOST_NAMED] if each.axis.direction]
    settings = " or ".join(dict.fromkeys([*keys, f'"{own}"']))
    turn = " A line that slants cannot be the axis: turn the drawing first." if None in directions else ""
    fault = AxisInDoubt(
        f"{cause} may turn about {_listed(rivals)}, or about the {own.direction} axis of the sheet. "
        f"Say which, with axis = {settings}.{turn}"
    )
    fault.axes = [*(each.axis for each in rivals[:MOST_NAMED]), own]
    return fault


class _Part:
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
        middles = [Axis(along, float(np.mean(self.box(Axis(along)), axis=0)[0])) for along in _ALONG.values()]
        return [each for each in middles if self.fit(each) == "halves"]


def _candidates(part: _Part, lines: Sequence[Line]) -> Iterator[_Candidate]:
    straight = [each for each in lines if len(each.points) == 2]
    ends = np.array([each.points for each in straight]).reshape(-1, 2, 2)
    is_centre, left = np.array([each.style == "centre" for each in straight]), np.ones(len(straight), dtype=bool)
    bends = np.reshape(
        [each.points[end] for each in lines if len(each.points) > 2 for end in ([0, 1], [-1, -2])], (-1, 2, 2)
    )
    for first in np.argsort(-np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), kind="stable"):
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
            yield _Candidate(axis, True, part.fit(axis), is_long and (low < bottom + slack or high > top - slack))
        elif axis.direction and _runs_past(part, axis, ends[pieces].reshape(-1, 2), np.vstack([ends[~pieces], bends])):
            yield _Candidate(axis, False, part.fit(axis), True)


def _through(ends: Floats, near: float) -> Axis:
    """Exactly along x or y, and through the origin, if it is so near to that."""
    step = ends[1] - ends[0]
    x, y = step / np.linalg.norm(step)
    axis = Axis(_ALONG["y"] if abs(step[0]) < near else _ALONG["x"] if abs(step[1]) < near else (float(x), float(y)))
    offset = float(axis.meridian(ends)[:, 0].mean())
    return axis if abs(offset) < near else replace(axis, offset=offset)


def _runs_past(part: _Part, axis: Axis, points: Floats, others: Floats) -> bool:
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
