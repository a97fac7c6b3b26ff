"""The section of the solids of revolution in a STEP file."""

import json
import re

import numpy as np

from femheat._files import narrowed
from femheat.errors import InputError
from femheat.meshing import gmsh_apart
from femheat.meshing.boundary import boundary
from femheat.model import curves, network
from femheat.model.parts import joined
from femheat.model.shape import Shape

MAX_BYTES = 20_000_000
TOUCHING = 1e-6  # of the size: how well the solids of an assembly fit, and how well their edges meet
VOLUME = 2e-3  # the most by which a section that is turned about the axis may differ from its solid
MOST_NAMES = 6
_UNITS = {
    "in": rb"UNIT\s*\(\s*'INCH",
    "ft": rb"UNIT\s*\(\s*'FOOT",
    "mm": rb"\.MILLI\.\s*,\s*\.METRE",
    "cm": rb"\.CENTI\.\s*,\s*\.METRE",
    "um": rb"\.MICRO\.\s*,\s*\.METRE",
    "m": rb"\$\s*,\s*\.METRE",
}


def read(file: str, data: bytes, unit: str | None) -> Shape:
    if b"ISO-10303-21" not in (data := narrowed(data))[:4000]:
        raise InputError("This is not a STEP file: it does not start with ISO-10303-21. Export it again, unzipped.")
    if b"END-ISO-10303-21" not in data:
        raise InputError("The file ends before its data do. Export or copy it again.")
    stated = next((name for name, pattern in _UNITS.items() if re.search(pattern, data, re.IGNORECASE)), None)
    if unit not in (None, stated):
        raise InputError(f"A STEP file states its own unit, which is {stated} here. Leave unit out.")
    found = json.loads(gmsh_apart.run("step", data, ".step"))
    names, parts = [each["name"] for each in found["parts"]] if len(found["parts"]) > 1 else ["body"], []
    for name, part in zip(names, found["parts"], strict=True):
        lines = [1e-3 * np.array(each) for each in part["lines"]]
        size = curves.extent(np.vstack(lines))
        for line in lines:
            line[line[:, 0] < TOUCHING * size, 0] = 0.0
        links = [group[0] for group in network.twins(network.linked(lines, 10 * TOUCHING * size)[1], TOUCHING * size)]
        if not set(np.bincount([node for each in links for node in (each.start, each.end)])) <= {0, 2}:
            raise InputError(
                f"The section of {name!r} is not closed. Repair the solid, or give its section as a DXF file."
            )
        parts.append(own := boundary(network.loops(links)))
        volume = sum(curves.revolved_volume(each.points[:-1], each.points[1:]) for each in own)
        if abs(excess := volume / (1e-9 * part["volume"]) - 1) > VOLUME:
            raise InputError(
                f"{name!r} is no whole body of revolution: its section, turned about the axis, has "
                f"{100 * excess:+.3g} % of volume against it. Export the whole solid, or give an outline."
            )
    left_out = list(dict.fromkeys(map(repr, found["left_out"])))
    note = (
        f"Left out of the drawing, as no bodies of revolution about the axis of the largest: {len(found['left_out'])} "
        f"solid(s), {', '.join(left_out[:MOST_NAMES])}{', ...' * (len(left_out) > MOST_NAMES)}."
    )
    origin = f"{file} in {stated or 'its own unit'}, turned about the axis of its shape"
    return Shape(tuple(joined(parts, names, TOUCHING)), False, tuple(names), (note,) * bool(left_out), origin)
