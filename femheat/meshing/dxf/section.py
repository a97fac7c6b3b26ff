"""Choose the lines of a drawing that make its section, and say what else might."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat._checks import suggestion
from femheat._units import METRES
from femheat.errors import InputError
from femheat.meshing.dxf import profile
from femheat.meshing.dxf.axes import Axis, stated_axis
from femheat.meshing.dxf.choice import AxisInDoubt, Choice, chosen_axis
from femheat.meshing.dxf.profile import GAP, Profile
from femheat.meshing.dxf.sheet import Line, Sheet, read_sheet
from femheat.model.curves import Curve, distance_to_segment, extent
from femheat.model.network import encloses
from femheat.model.parts import joined
from femheat.model.shape import Shape

MOST_LAYERS = 12  # that are tried one by one
_DRAWN = "femheat check draws what was found."


class Unclear(InputError):
    """The section cannot be told from the `lines`."""

    lines: Sequence[Line] = ()


class _Reading(NamedTuple):
    choice: Choice
    profile: Profile
    notes: tuple[str, ...] = ()


def read(file: str, data: bytes, unit: str | None, axis: str | None, layer: str | None) -> Shape:
    stated_axis(axis)  # A misspelt one is refused before the file is blamed.
    sheet = read_sheet(data)
    notes = list(sheet.notes)
    if unit and sheet.unit and unit != sheet.unit:
        notes.append(f"The drawing says that it is in {sheet.unit}, but unit = {unit!r} is used.")
    if (unit := unit or sheet.unit) is None:
        raise InputError('The drawing does not say in which unit it is. Give one, such as unit = "mm".')
    lines = _outline(sheet, layer)
    try:
        choice, found, more = _whole_or_one_layer(sheet, lines, axis, METRES[unit])
        notes += [*choice.notes, *found.notes, *more, *_hidden_edges(sheet, choice.axis, found, METRES[unit], layer)]
    except InputError as fault:
        raise _unclear(sheet, fault, axis) from None
    origin = f"{file} in {unit}, turned about {choice.phrase}"
    return Shape(tuple(joined([found.curves], ["body"])), remarks=tuple(notes), origin=origin)


def _layers(lines: Sequence[Line]) -> dict[str, list[Line]]:
    layers: dict[str, list[Line]] = {}
    for each in lines:
        layers.setdefault(each.layer, []).append(each)
    return layers


def _outline(sheet: Sheet, layer: str | None) -> list[Line]:
    """The unbroken lines. On a layer that the user has named and that has none, its centre lines will do."""
    if layer is None:
        return [each for each in sheet.lines if each.style == "solid"]
    own = [each for each in sheet.lines if isinstance(layer, str) and each.layer.lower() == layer.lower()]
    if not own:
        raise InputError(f"The drawing has no lines on a layer {layer!r}. {suggestion(layer, _layers(sheet.lines))}")
    return [each for each in own if each.style == "solid"] or [each for each in own if each.style == "centre"]


def _unclear(sheet: Sheet, fault: InputError, axis: str | None) -> Unclear:
    if isinstance(fault, AxisInDoubt):
        unclear = Unclear(f"The axis is not clear: {fault} {_DRAWN}")
    else:
        layers = list(_layers(sheet.lines).items())[: 2 * MOST_LAYERS]
        counts = ", ".join(f"{name!r} ({len(own)})" for name, own in layers)
        about = f"about the line {axis}" if stated_axis(axis) else f"with its axis along {axis or 'y'}"
        unclear = Unclear(
            f"The section is not clear, {about}: {fault}. {''.join(f'{each} ' for each in sheet.notes)}The layers, "
            f"with their counts of lines, are {counts or 'none'}. Put the section alone on one and name it with layer, "
            f'or set axis to "x", "y" or a line such as "x = 150". {_DRAWN}'
        )
    unclear.lines = sheet.lines
    return unclear


def _whole_or_one_layer(sheet: Sheet, lines: Sequence[Line], axis: str | None, scale: float) -> _Reading:
    if not lines:
        raise InputError("it has no unbroken lines, arcs or curves")
    layers = _layers(lines)
    try:
        whole = _reading(sheet, lines, axis, scale)
        if whole.profile.cavities and (len(layers) > 1 or _is_framed(sheet, lines, whole.choice)):
            raise InputError("one outline lies within another, as in a frame")
    except InputError:
        if 1 < len(layers) <= MOST_LAYERS and (found := _one_layer(sheet, layers, axis, scale)):
            return found
        raise
    return whole


def _reading(sheet: Sheet, lines: Sequence[Line], axis: str | None, scale: float) -> _Reading:
    choice = chosen_axis([each.points for each in lines], sheet.lines, axis)
    return _Reading(choice, _profile(sheet, lines, choice.axis, scale))


def _profile(sheet: Sheet, lines: Sequence[Line], axis: Axis, scale: float) -> Profile:
    def hatches() -> list[list[Floats]]:
        return [[axis.meridian(loop) for loop in each] for each in sheet.hatches]

    return profile.section([axis.meridian(each.points) for each in lines], scale, hatches)


def _one_layer(sheet: Sheet, layers: dict[str, list[Line]], axis: str | None, scale: float) -> _Reading | None:
    """The section of the only layer that has a closed one. Any stray line would make an open profile."""
    found: dict[str, _Reading | AxisInDoubt] = {}
    for name, lines in layers.items():
        try:
            if not (reading := _reading(sheet, lines, axis, scale)).profile.is_open:
                found[name] = reading
        except AxisInDoubt as doubt:
            if any(_is_closed(sheet, lines, each) for each in doubt.axes):
                found[name] = doubt
        except InputError:
            continue
    # A rectangle round other lines may be a frame, or a ring with a cavity. A centre line of the others settles that.
    parts = {name: each for name, each in found.items() if not _is_frame(layers[name], layers)}
    if all(isinstance(each, AxisInDoubt) or each.choice.is_drawn for each in parts.values()):
        found = parts
    if len(found) > 1:
        raise InputError(f"each of {' and '.join(map(repr, found))} could hold it")
    for name, only in found.items():
        if isinstance(only, AxisInDoubt):
            raise only
        note = f"The section is taken from the layer {name!r}. Name it with layer, if that is right."
        return only._replace(notes=(note,))
    return None


def _is_closed(sheet: Sheet, lines: Sequence[Line], axis: Axis) -> bool:
    with suppress(InputError):
        return not _profile(sheet, lines, axis, 1.0).is_open
    return False


def _lies_within(inner: Sequence[Line], outer: Sequence[Line]) -> bool:
    """By the boxes round them."""
    own, around = (np.vstack([each.points for each in lines]) for lines in (inner, outer))
    gap = GAP * extent(around)
    return bool(
        (own.min(axis=0) > around.min(axis=0) + gap).all() and (own.max(axis=0) < around.max(axis=0) - gap).all()
    )


def _is_frame(lines: Sequence[Line], layers: dict[str, list[Line]]) -> bool:
    is_square = all(np.ptp(each.points, axis=0).min() < GAP * extent(each.points) for each in lines)
    return is_square and any(_lies_within(other, lines) for other in layers.values())


def _is_framed(sheet: Sheet, lines: Sequence[Line], choice: Choice) -> bool:
    """Whether a centre line within the outline shows that a cavity is the part. A real one is marked with a cross."""
    if choice.is_drawn:
        return False
    inner = [each for each in sheet.lines if each.style == "centre" and _lies_within([each], lines)]
    return len({int(np.ptp(each.points, axis=0).argmax()) for each in inner}) == 1


def _hidden_edges(sheet: Sheet, axis: Axis, found: Profile, scale: float, layer: str | None) -> list[str]:
    """A note if dashed lines lie within the body. On both sides of the axis of a side view, they show a bore."""
    rim = [each.points / scale for each in found.curves]
    starts, ends = np.vstack([each[:-1] for each in rim]), np.vstack([each[1:] for each in rim])
    gap, inside, sides = GAP * extent(starts), list[Floats](), set[bool]()
    for line in (each for each in sheet.lines if each.style == "broken"):
        curve = Curve(None, axis.meridian(line.points))
        if curve.points[:, 1].min() < starts[:, 1].min() - gap or curve.points[:, 1].max() > starts[:, 1].max() + gap:
            continue
        r, z = curve.at(np.array(curve.length / 2))
        if encloses(rim, point := np.array([abs(r), z])) and distance_to_segment(point, starts, ends).min() > gap:
            inside.append(point)
            if layer is None or line.layer.lower() == layer.lower():
                sides.add(r > 0)
            if not found.is_side_view:
                break
    if not inside:
        return []
    place = f"r = {inside[0][0]:.6g}, z = {inside[0][1]:.6g}"
    if found.is_side_view and len(sides) == 2:
        raise InputError(f"it is a view from the side, and dashed lines at {place} show a bore, which needs a section")
    return [f"Dashed lines within the body, as at {place}, are passed over. If they show a bore, draw it unbroken."]
