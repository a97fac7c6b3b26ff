"""The section in a DXF drawing."""

import logging
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat._checks import suggestion
from femheat._files import narrowed
from femheat._units import METRES
from femheat.errors import InputError
from femheat.meshing import profile
from femheat.model.curves import extent, traced
from femheat.model.parts import joined
from femheat.model.shape import Shape

MAX_BYTES, MAX_ENTITIES, MAX_LINES, MAX_POINTS, DEEPEST = 10_000_000, 50_000, 3000, 2_000_000, 8
MOST_LAYERS = 12  # that are tried one by one
_METRES = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 13: "um"}  # by $INSUNITS
_CENTRE = re.compile(r"cent(er|re)|dash_?dot|axis|achse|mittel|iso0?[48]w|iso1[02]w", re.IGNORECASE)
_BROKEN = re.compile(r"hidden|dash|phantom|divide|dot|verdeckt|iso0?[2357]w", re.IGNORECASE)
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")


@dataclass(frozen=True, eq=False)
class Line:
    layer: str
    points: Floats  # [x, y] in the file's unit
    style: str  # "solid", "centre" or "broken"


class Unclear(InputError):
    """The section cannot be told from the `lines`."""

    lines: Sequence[Line] = ()


def read(file: str, data: bytes, unit: str | None, axis: str | None, layer: str | None) -> Shape:
    stated, lines = _lines(data)
    notes = [f"The drawing says that it is in {stated}, but unit = {unit!r} is used."] * (
        None not in (unit, stated) and unit != stated
    )
    if (unit := unit or stated) is None:
        raise InputError('The drawing does not say in which unit it is. Give one, such as unit = "mm".')
    layers = list(dict.fromkeys(each.layer for each in lines))
    if layer is not None and (not isinstance(layer, str) or layer.lower() not in map(str.lower, layers)):
        raise InputError(f"The drawing has no lines on a layer {layer!r}. {suggestion(layer, layers)}")
    solid = [
        each
        for each in lines
        if (each.layer.lower() == layer.lower() and each.style != "broken" if layer else each.style == "solid")
    ]
    solid = [each for each in solid if each.style == "solid"] or solid
    centres, names = (
        [each.points for each in lines if each.style == "centre" and len(each.points) == 2],
        list(dict.fromkeys(each.layer for each in solid)),
    )
    try:
        if not solid:
            raise InputError("it has no unbroken lines, arcs or curves")
        try:
            curves, more = _section(solid, centres, axis, METRES[unit], len(names) > 1)
        except InputError as fault:
            curves, more = _one_layer(solid, names, centres, axis, METRES[unit], fault)
    except InputError as fault:
        counts = ", ".join(
            f"{name!r} ({sum(each.layer == name for each in lines)})" for name in layers[: 2 * MOST_LAYERS]
        )
        unclear = Unclear(
            f"The section is not clear, with the {axis or 'y'} axis as that of revolution: {fault}. The layers, with "
            f"their counts of lines, are {counts or 'none'}. Put the section alone on one and name it with layer, "
            'or set axis to "x" or "y". femheat check draws what was found.'
        )
        unclear.lines = lines
        raise unclear from None
    about = "its centre line" if any("centre line" in each for each in more) else f"its {axis or 'y'} axis"
    origin = f"{file} in {unit}, turned about {about}"
    return Shape(tuple(joined([curves], ["body"])), remarks=(*notes, *more), origin=origin)


def _one_layer(
    lines: list[Line], names: list[str], centres: list[Floats], axis: str | None, scale: float, fault: InputError
) -> tuple[list, list[str]]:
    """The section of the only layer that has one."""
    found = {}
    for name in names if 1 < len(names) <= MOST_LAYERS else ():
        try:
            curves, notes = _section([each for each in lines if each.layer == name], centres, axis, scale, False)
        except InputError:
            continue
        if not any("open" in each for each in notes):  # Any stray line would make a profile.
            found[name] = (
                curves,
                [*notes, f"The section is taken from the layer {name!r}. Name it with layer, if that is right."],
            )
    if len(found) != 1:
        raise InputError(f"each of {' and '.join(map(repr, found))} could hold it") if found else fault
    return next(iter(found.values()))


def _section(
    lines: list[Line], centres: list[Floats], axis: str | None, scale: float, mixed: bool
) -> tuple[list, list[str]]:
    """If a centre line shows that the part is drawn away from the origin, it is turned about that."""
    order = [1, 0] if axis == "x" else [0, 1]
    own, centres = [each.points[:, order] for each in lines], [each[:, order] for each in centres]
    points = np.vstack(own)
    near, offset, notes = profile.MEETING * extent(points), 0.0, []
    along = [each for each in centres if np.ptp(each[:, 0]) < near and np.ptp(each[:, 1]) > 0.9 * np.ptp(points[:, 1])]
    if not any(abs(each[0, 0]) < near for each in along):
        if axis is None and any(np.abs(each[:, 1]).max() < near for each in centres):
            raise InputError("its centre line lies along x")
        fitting = [each[0, 0] for each in along if _turns_about(own, each[0, 0], near)]
        if fitting and np.ptp(fitting) > near:
            raise InputError("it has several centre lines, and none through the origin")
        if fitting:
            offset, notes = (
                fitting[0],
                [f"The axis is taken to be the centre line at {'xy'[order[0]]} = {fitting[0]:g}."],
            )
    curves, more = profile.section([each - [offset, 0.0] for each in own], scale)
    if mixed and any("cavities" in each for each in more):
        raise InputError("one outline lies within another, as in a frame")
    return curves, notes + more


def _turns_about(lines: list[Floats], offset: float, near: float) -> bool:
    try:
        profile.one_side([each - [offset, 0.0] for each in lines], near)
    except InputError:
        return False
    return True


def _lines(data: bytes) -> tuple[str | None, list[Line]]:
    """The unit, and all that is visible in the model space but text, dimensions and hatching."""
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
        found = _entities(document, document.modelspace(), None, 0, iter(range(MAX_ENTITIES)))
        drawn = [each for each, _ in zip(found, range(MAX_LINES + 1), strict=False)]
        if len(drawn) > MAX_LINES:
            raise InputError(f"The drawing has more than {MAX_LINES:,} lines. Save the section alone.")
        lines, count = [], 0
        for entity, layer, style in drawn:
            points = _traced(entity)
            if (
                (count := count + len(points)) > MAX_POINTS
                or not np.isfinite(points).all()
                or np.abs(points).max() > 1e12
            ):
                raise InputError("The drawing has too many curves, or one that is not finite. Save the section alone.")
            lines += [Line(layer, points, style)] * bool(np.ptp(points, axis=0).any())
        return _METRES.get(document.header.get("$INSUNITS", 0)), lines
    except InputError:
        raise
    except Exception as fault:  # A damaged file can make ezdxf raise anything.
        cause = f"{type(fault).__name__}: {fault}".replace(str(copy), "").rstrip(": ")[:200]
        raise InputError(f"This is not a DXF drawing that can be read ({cause}). Export it again.") from None


_SILENCE = logging.NullHandler()


def _entities(
    document: Any, entities: Iterable[Any], parent: str | None, depth: int, budget: Iterator[int]
) -> Iterator[tuple[Any, str, str]]:
    """Single curves, with their layer and style. In a block, the layer 0 is that of the `parent`."""
    for entity in entities:
        if next(budget, None) is None or depth > DEEPEST:
            raise InputError(
                f"The drawing has more than {MAX_ENTITIES:,} entities, or blocks within themselves. "
                "Save the section alone."
            )
        kind = entity.dxftype()
        if kind not in (*_CURVES, "LWPOLYLINE", "POLYLINE", "INSERT") or entity.dxf.get("invisible"):
            continue
        name = parent if parent and entity.dxf.layer == "0" else entity.dxf.layer
        layer = document.layers.get(name) if name in document.layers else None
        if name.lower() == "defpoints" or (layer is not None and (layer.is_off() or layer.is_frozen())):
            continue
        if kind not in _CURVES:
            yield from _entities(document, entity.virtual_entities(), name, depth + 1, budget)
            continue
        dashes = entity.dxf.linetype
        dashes = layer.dxf.linetype if layer is not None and dashes.upper() in ("BYLAYER", "BYBLOCK") else dashes
        yield (
            entity,
            name,
            "centre" if _CENTRE.search(f"{dashes} {name}") else "broken" if _BROKEN.search(dashes) else "solid",
        )


def _traced(entity: Any) -> Floats:
    from ezdxf.math import ConstructionEllipse
    from scipy.interpolate import BSpline

    kind, given = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return np.array([given.start, given.end])[:, :2]
    if kind == "SPLINE":
        spline = entity.construction_tool()
        points, knots = np.array(list(spline.control_points))[:, :2], np.array(spline.knots())
        weights = np.array(spline.weights() or [1.0] * len(points))[:, None]
        rational, inner = (
            BSpline(knots, np.hstack([points * weights, weights]), spline.degree),
            np.unique(knots[spline.degree : len(points) + 1]),
        )
        places = np.interp(np.arange(4 * len(inner) - 3) / 4, np.arange(len(inner)), inner)
        return traced(lambda at: (found := rational(at))[:, :2] / found[:, 2:], places, 2 * extent(points))
    if kind == "ELLIPSE":
        arc = entity.construction_tool()
    else:
        angles = (given.start_angle, given.end_angle) if kind == "ARC" else (0.0, 360.0)
        arc = ConstructionEllipse.from_arc(given.center, abs(given.radius), given.extrusion, *angles)
    centre, major, minor = (np.array(each)[:2] for each in (arc.center, arc.major_axis, arc.minor_axis))
    places = arc.start_param + np.linspace(0, arc.param_span, 9)
    size = 4 * np.abs(major).max() * min(arc.param_span, 1.0)
    return traced(lambda at: centre + np.outer(np.cos(at), major) + np.outer(np.sin(at), minor), places, size)
