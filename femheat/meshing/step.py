"""The section of the solids of revolution in a STEP file."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat._files import narrowed
from femheat.errors import InputError
from femheat.meshing import gmsh_apart
from femheat.meshing.boundary import boundary
from femheat.meshing.solids import MOST_FACES, TOO_MANY, Axis
from femheat.model import curves, network
from femheat.model.curves import Curve
from femheat.model.parts import joined
from femheat.model.shape import Shape

MAX_BYTES = 20_000_000
TOUCHING = 1e-6  # of the size: how well the solids of an assembly fit, and how well their edges meet
VOLUME = 2e-3  # the most by which a section that is turned about the axis may differ from its solid
SPLINE_VOLUME = 2e-2  # the same if it has spline faces, over which OpenCASCADE integrates to only about 1 %
MOST_NAMES = 6
_TEXT = re.compile(rb"/\*.*?(?:\*/|\Z)|'[^']*'", re.DOTALL)  # a comment or a string
_OWN_SLASH, _SLASH = re.compile(rb"(?<!\\S\\)/"), "{femheat:slash}"  # \S\/ spells another character.
_UNITS = {
    "in": rb"UNIT\s*\(\s*'INCH",
    "ft": rb"UNIT\s*\(\s*'FOOT",
    "mm": rb"\.MILLI\.\s*,\s*\.METRE",
    "cm": rb"\.CENTI\.\s*,\s*\.METRE",
    "um": rb"\.MICRO\.\s*,\s*\.METRE",
    "m": rb"\$\s*,\s*\.METRE",
}


def read(file: str, data: bytes, unit: str | None, fills: bool) -> Shape:
    """`fills` asks for all that each solid sweeps as it turns."""
    if b"ISO-10303-21" not in (data := narrowed(data))[:4000]:
        raise InputError("This is not a STEP file: it does not start with ISO-10303-21. Export it again, unzipped.")
    if b"END-ISO-10303-21" not in data:
        raise InputError("The file ends before its data do. Export or copy it again.")
    if data.count(b"ADVANCED_FACE") > MOST_FACES:
        raise InputError(TOO_MANY)
    stated = next((name for name, pattern in _UNITS.items() if re.search(pattern, data, re.IGNORECASE)), None)
    if unit not in (None, stated):
        raise InputError(f"A STEP file states its own unit, which is {stated} here. Leave unit out.")
    try:
        answer = gmsh_apart.run("filled step" if fills else "step", _TEXT.sub(_without_slashes, data), ".step")
    except InputError as fault:
        raise InputError(str(fault).replace(_SLASH, "/")) from None
    found = json.loads(answer.replace(_SLASH.encode(), b"/"))
    parts = [_Part(**each) for each in found["parts"]]
    for part in parts:
        _check_volume(part)
    names = [each.name for each in parts] if len(parts) > 1 else ["body"]
    section = joined([each.section for each in parts], names, TOUCHING)
    notes = [
        *_sector_notes(parts),
        *(_filling_notes(parts) if fills else ()),
        *_name_notes(names, found["left_out"], fills),
    ]
    origin = (
        f"{file} in {stated or 'its own unit'}, turned about {_axis_phrase(Axis(*np.array(found['axis'])), section)}"
    )
    return Shape(tuple(section), False, tuple(names), tuple(notes), origin)


def _without_slashes(found: re.Match[bytes]) -> bytes:
    """gmsh joins the names of assemblies and of their parts with slashes, so a name's own must be hidden from it."""
    return found[0] if found[0].startswith(b"/*") or b"/" not in found[0] else _OWN_SLASH.sub(_SLASH.encode(), found[0])


@dataclass(frozen=True)
class _Part:
    """A solid as `gmsh_jobs` finds it, in millimetres. It is that `share` of a turn."""

    name: str
    volume: float
    has_splines: bool
    share: float
    is_filled: bool
    lines: list[Any]
    on_round: list[bool]

    @cached_property
    def section(self) -> list[Curve]:
        """In metres."""
        return _section(self.name, [1e-3 * np.array(each) for each in self.lines], self.on_round)

    @property
    def whole_volume(self) -> float:
        return 1e-9 * self.volume / self.share

    @property
    def excess(self) -> float:
        """The share by which the section, turned about the axis, has more volume."""
        swept = sum(curves.revolved_volume(each.points[:-1], each.points[1:]) for each in self.section)
        return swept / self.whole_volume - 1


def _check_volume(part: _Part) -> None:
    allowed = SPLINE_VOLUME if part.has_splines else VOLUME
    if part.excess < -allowed or (part.excess > allowed and not part.is_filled):
        raise InputError(
            f"{part.name!r} is no whole body of revolution: its section, turned about the axis, has "
            f"{100 * part.excess:+.3g} % of volume against it. Export the whole solid, or give an outline."
        )


def _section(name: str, lines: list[Floats], on_round: list[bool]) -> list[Curve]:
    size = curves.extent(np.vstack(lines))
    for line in lines:
        line[line[:, 0] < TOUCHING * size, 0] = 0.0
    lines = _without_cross_holes(lines, on_round, 10 * TOUCHING * size)
    links = [group[0] for group in network.twins(network.linked(lines, 10 * TOUCHING * size)[1], TOUCHING * size)]
    if not set(np.bincount([node for each in links for node in (each.start, each.end)])) <= {0, 2}:
        raise InputError(f"The section of {name!r} is not closed. Repair the solid, or give its section as a DXF file.")
    return boundary(network.loops(links))


def _without_cross_holes(lines: list[Floats], on_round: list[bool], near: float) -> list[Floats]:
    """A hole across the axis leaves a void that no material sweeps through. Unlike a cavity, it has no round face."""
    from scipy.spatial import KDTree

    on_axis = np.array([not each[:, 0].any() for each in lines])
    ends = np.vstack([each[[0, -1]] for each in lines])
    pairs = KDTree(ends).query_pairs(near, output_type="ndarray") // 2
    walls = network.clusters(len(lines), pairs[~on_axis[pairs].any(axis=1)])
    outermost = walls[np.argmax([each[:, 0].max() for each in lines])]
    kept = on_axis | np.isin(walls, [outermost, *walls[on_round]])
    found = list(compress(lines, kept))
    for void in np.unique(walls[~kept]):
        feet = ends[(np.repeat(walls, 2) == void) & (ends[:, 0] == 0)]
        found += [feet] if len(feet) == 2 else []
    return found


def _listed(words: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(words))
    return ", ".join(distinct[:MOST_NAMES]) + (", ..." if len(distinct) > MOST_NAMES else "")


def _sector_notes(parts: Sequence[_Part]) -> Iterator[str]:
    if angles := _listed(f"{360 * each.share:.4g}°" for each in parts if each.share < 1):
        yield f"The drawing is a sector of {angles}, and the whole turn is solved. Give powers for the whole body."


def _filling_notes(parts: Sequence[_Part]) -> Iterator[str]:
    def amount(part: _Part) -> str:
        excess = max(part.excess, 0.0)
        doubt = ", give or take 1 % for its spline faces" if part.has_splines else ""
        return f"{excess * part.whole_volume:.3g} m³ ({100 * excess:+.3g} %{doubt})"

    if amounts := [amount(each) + (f" to {each.name!r}" if len(parts) > 1 else "") for each in parts if each.is_filled]:
        yield f'round = "largest" fills holes, keyways and flats, and so adds a volume of {_listed(amounts)}.'
    else:
        yield 'round = "largest" has no effect, since there is nothing to fill. Leave it out.'


def _name_notes(names: Sequence[str], left_out: Sequence[str], fills: bool) -> Iterator[str]:
    if left_out:
        remedy = "" if fills else ' One that only has holes, keyways or flats is taken with round = "largest".'
        yield (
            f"Left out of the drawing, as no bodies of revolution about the axis of the largest: {len(left_out)} "
            f"solid(s), {_listed(map(repr, left_out))}.{remedy}"
        )
    if shared := _listed(repr(name) for name, count in Counter(names).items() if count > 1):
        yield f"Solids of one name are one region: {shared}. For different materials, name them apart in the assembly."


def _axis_phrase(axis: Axis, section: Sequence[Curve]) -> str:
    foot = axis.point(np.zeros(2), 0.0)
    near = 1e3 * TOUCHING * curves.extent(np.vstack([each.points for each in section]))
    point, direction = (
        ", ".join(f"{each:.5g}" for each in np.where(np.abs(vector) < least, 0.0, vector))
        for vector, least in ((foot, near), (axis.along, TOUCHING))
    )
    name = {"1, 0, 0": "x", "0, 1, 0": "y", "0, 0, 1": "z"}.get(direction)
    if name and point == "0, 0, 0":
        return f"its {name} axis"
    return f"the line along {name or f'({direction})'} through ({point}) mm"
