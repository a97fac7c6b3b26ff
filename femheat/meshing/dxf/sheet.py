"""All that is drawn in the model space of a DXF file, but for text and dimensions."""

import logging
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat._files import narrowed
from femheat.errors import InputError
from femheat.meshing.dxf.tracing import CURVES, lines_of
from femheat.model.curves import cross, extent

MAX_BYTES, MAX_ENTITIES, MAX_LINES, MAX_POINTS, DEEPEST = 10_000_000, 50_000, 3000, 2_000_000, 8
HATCH_SEGMENTS = 32  # for each curved stretch of a hatch's boundary
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 13: "um"}  # by $INSUNITS
_CENTRE = re.compile(r"cent(er|re)|dash_?dot|axis|achse|mittel|iso0?[48]w|iso1[02]w", re.IGNORECASE)
_BROKEN = re.compile(r"hidden|dash|phantom|divide|dot|verdeckt|iso0?[2357]w", re.IGNORECASE)
_ENDLESS = ("XLINE", "RAY")
_UNREAD = ("REGION", "3DSOLID", "BODY", "MLINE", "HELIX", "ACAD_PROXY_ENTITY")  # Each might hold part of an outline.
_DASH = 49  # the group code of a linetype's dashes, and of its gaps, which are negative
_SILENCE = logging.NullHandler()


@dataclass(frozen=True, eq=False)
class Line:
    layer: str
    points: Floats  # [x, y] in the file's unit
    style: str  # "solid", "centre" or "broken"


class _Placed(NamedTuple):
    """An entity, with what it has from the blocks round it. `matrix` takes rows [x, y, z, 1] to the sheet."""

    entity: Any
    layer: str
    linetype: str
    matrix: Floats

    def on_sheet(self, points: Any) -> Floats:
        return np.array(points, dtype=float) @ self.matrix[:3, :2] + self.matrix[3, :2]


@dataclass(frozen=True, eq=False)
class Sheet:
    unit: str | None
    lines: list[Line]
    notes: list[str]
    _hatches: list[_Placed]

    @cached_property
    def hatches(self) -> list[list[Floats]]:
        """The closed polylines round each. Few drawings need them."""
        from ezdxf.path import from_hatch

        try:
            found = [
                [
                    each.on_sheet([*path.flattening(np.inf, HATCH_SEGMENTS), path.start])
                    for path in from_hatch(each.entity)
                ]
                for each in self._hatches
            ]
        except Exception as fault:  # A damaged hatch can make ezdxf raise anything.
            raise InputError(f"its hatching cannot be read ({type(fault).__name__})") from None
        return [each for each in found if each]


def read_sheet(data: bytes) -> Sheet:
    import ezdxf
    from ezdxf import recover

    logging.getLogger("ezdxf").addHandler(_SILENCE)
    data = data if (binary := data.startswith(b"AutoCAD Binary DXF")) else narrowed(data)
    try:
        with tempfile.TemporaryDirectory(prefix="femheat-") as folder:
            (copy := Path(folder, "drawing.dxf")).write_bytes(data)
            document = ezdxf.readfile(copy) if binary else recover.readfile(copy)[0]
        if b"EOF" not in data[-400:]:
            raise InputError("The file ends before its data do, or is not a DXF drawing. Export or copy it again.")
        model = _Placed(None, "0", "BYLAYER", np.eye(4))
        found = list(_visible(document, document.modelspace(), model, 0, iter(range(MAX_ENTITIES))))
        hatches = [each for each in found if each.entity.dxftype() == "HATCH"]
        unit = _UNITS.get(document.header.get("$INSUNITS", 0))
        return Sheet(unit, _by_layer_names(_lines(document, found)), _unread(found), hatches)
    except InputError:
        raise
    except Exception as fault:  # A damaged file can make ezdxf raise anything.
        cause = f"{type(fault).__name__}: {fault}".replace(str(copy), "").rstrip(": ")[:200]
        raise InputError(f"This is not a DXF drawing that can be read ({cause}). Export it again.") from None


def _visible(
    document: Any, entities: Iterable[Any], block: _Placed, depth: int, budget: Iterator[int]
) -> Iterator[_Placed]:
    """Blocks are opened. In one, the layer 0 and the linetype BYBLOCK are those of its reference."""
    for entity in entities:
        _spend(budget, 1, depth)
        kind = entity.dxftype()
        if kind not in (*CURVES, *_ENDLESS, *_UNREAD, "HATCH", "INSERT"):
            continue
        given = entity.dxf
        name = block.layer if given.get("layer", "0") == "0" else given.get("layer")
        layer = document.layers.get(name) if name in document.layers else None
        hidden = layer is not None and (layer.is_off() or layer.is_frozen())
        if hidden or name.lower() == "defpoints" or given.get("invisible", 0):
            continue
        linetype = given.get("linetype", "BYLAYER")
        linetype = block.linetype if linetype.upper() == "BYBLOCK" else linetype
        if layer is not None and linetype.upper() == "BYLAYER":
            linetype = layer.dxf.linetype
        own = _Placed(entity, name, linetype, block.matrix)
        if kind != "INSERT" or entity.block().block_record.is_xref:
            yield own
            continue
        _spend(budget, entity.dxf.row_count * entity.dxf.column_count - 1, depth)
        for each in entity.multi_insert() if entity.mcount > 1 else [entity]:
            matrix = np.array(list(each.matrix44().rows())) @ block.matrix
            yield from _visible(document, entity.block(), own._replace(matrix=matrix), depth + 1, budget)


def _spend(budget: Iterator[int], count: int, depth: int) -> None:
    if depth > DEEPEST or any(next(budget, None) is None for _ in range(count)):
        raise InputError(
            f"The drawing has more than {MAX_ENTITIES:,} entities, or blocks within themselves. Save the section alone."
        )


def _unread(found: Sequence[_Placed]) -> list[str]:
    kinds = {each.entity.dxftype().replace("INSERT", "XREF") for each in found} & {*_UNREAD, "XREF"}
    if not kinds:
        return []
    return [f"The drawing's {', '.join(sorted(kinds))} cannot be read. If part of the section, explode it into lines."]


def _lines(document: Any, found: Sequence[_Placed]) -> list[Line]:
    styles = {name: _style(document, name) for name in {each.linetype for each in found}}
    lines, count = list[Line](), 0
    for each in found:
        for points in lines_of(each.entity, each.on_sheet) if each.entity.dxftype() in CURVES else ():
            count += len(points)
            if count > MAX_POINTS or not np.isfinite(points).all() or np.abs(points).max() > 1e12:
                raise InputError("The drawing has too many curves, or one that is not finite. Save the section alone.")
            if np.ptp(points, axis=0).any():
                lines.append(Line(each.layer, points, styles[each.linetype]))
            _check_count(lines)
    drawn = np.vstack([bound(each.points, axis=0) for each in lines for bound in (np.min, np.max)] or [[0.0, 0.0]])
    for each in found:
        if each.entity.dxftype() in _ENDLESS and (ends := _past(each, drawn)) is not None:
            lines.append(Line(each.layer, ends, "centre" if styles[each.linetype] == "centre" else "broken"))
            _check_count(lines)
    return lines


def _check_count(lines: Sequence[Line]) -> None:
    if len(lines) > MAX_LINES:
        raise InputError(f"The drawing has more than {MAX_LINES:,} lines. Save the section alone.")


def _past(endless: _Placed, drawn: Floats) -> Floats | None:
    """As much of an endless line as reaches a little past all that is `drawn`; None if it is seen end on."""
    given = endless.entity.dxf
    start, ahead = endless.on_sheet([given.start, given.start + given.unit_vector])
    if not 0 < (length := np.linalg.norm(ahead - start)) < np.inf:
        return None
    along, margin = (ahead - start) / length, extent(drawn) / 10
    stations = (drawn - start) @ along
    return start + np.outer([stations.min() - margin, stations.max() + margin], along)


def _style(document: Any, linetype: str) -> str:
    """A centre line's pattern has long and short dashes by turns, whatever it is called."""
    tags = document.linetypes.get(linetype).pattern_tags.tags if linetype in document.linetypes else []
    pattern = [tag.value for tag in tags if tag.code == _DASH]
    dashes = [each for each in pattern if each >= 0]
    long = [each > 0.6 * max(dashes) for each in dashes]
    has_gaps = len(dashes) < len(pattern)
    if _CENTRE.search(linetype) or (has_gaps and any(long) and 2 * sum(long) == len(long)):
        return "centre"
    return "broken" if has_gaps or _BROKEN.search(linetype) else "solid"


def _by_layer_names(lines: list[Line]) -> list[Line]:
    """A layer that is named for centre lines holds those, but for unbroken lines that make an outline there."""
    named = {each.layer for each in lines if _CENTRE.search(each.layer)}
    outlines = {name for name in named if _is_outline([e for e in lines if e.layer == name and e.style == "solid"])}
    return [
        replace(each, style="centre")
        if each.layer in named and not (each.layer in outlines and each.style == "solid")
        else each
        for each in lines
    ]


def _is_outline(lines: Sequence[Line]) -> bool:
    """Whether they meet end to end at an angle, and more than once."""
    from scipy.spatial import KDTree

    if not lines:
        return False
    ends = np.vstack([each.points[[0, -1]] for each in lines])
    chords = np.diff(ends, axis=0)[::2]
    chords /= np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), np.finfo(float).tiny)
    first, second = KDTree(ends).query_pairs(1e-4 * extent(ends), output_type="ndarray").T
    corners = first[np.abs(cross(chords[first // 2], chords[second // 2])) > 0.01]
    return len(corners) > 1 and extent(ends[corners]) > 1e-4 * extent(ends)
