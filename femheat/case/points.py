"""Profiles and outlines from data files."""

import math
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat.case.columns import Columns, find_columns, only
from femheat.case.files import Folder, named_path, read_sheet
from femheat.case.table import located
from femheat.errors import InputError
from femheat.model.units import metres_per

_RADIUS = "r radius radial radii rayon radio raggio радиус радіус"
_DIAMETER = "d dia diam diameter od durchmesser diamètre ø"
_AXIAL = "z axial height"


class Points(NamedTuple):
    coordinates: Floats  # rows [r, z] in metres
    surfaces: list[str] | None  # the entries of a column "surface", if there is one
    notes: list[str]


def read_points(spec: dict, folder: Folder, key: str, unit: str | None) -> Points:
    path, scale = named_path(spec, folder, key), metres_per("m" if unit is None else unit)
    with located(f"{key}: {path}"):
        table = find_columns(read_sheet(path, spec.get("sheet")))
        radial, axial = table.chosen(lambda each: _point_columns(each, key))
        stated = [table.conversion(column, "length", (scale, 0.0)) for column in (radial, axial)]
        factors = [scale if each is None else each[0] for each in stated]
        if unit is not None and not any(math.isclose(each, scale) for each in factors):
            raise InputError(f"The headers {table.listing()} disagree with unit = {unit!r}. Remove or correct one.")
        if unit is None and None in stated and factors != [1.0, 1.0]:
            raise InputError(f"Only one of the headers {table.listing()} has a unit. Give both one.")
        if table.headers[radial].says(_DIAMETER) and not table.headers[radial].says(_RADIUS):
            factors[0] /= 2
        points = np.column_stack([table.values(radial), table.values(axial)]) * factors
    notes = [f"{spec['file']}: {doubt}" for doubt in table.doubts + _rivals(table, radial, key)]
    return Points(points, _surfaces(table), notes)


def _rivals(table: Columns, radial: int, key: str) -> list[str]:
    others = [each for each in table.numeric if each != radial and table.headers[each].says(f"{_RADIUS} {_DIAMETER}")]
    return [] if table.headers[radial].says(key.split()[0]) else table.passed_over(radial, others, key)


def _point_columns(table: Columns, key: str) -> tuple[int, int]:
    if not table.is_headed:
        return table.numeric[0], table.numeric[1]

    def saying(words: str) -> list[int]:
        return [each for each in table.numeric if table.headers[each].says(words)]

    pair = len(table.numeric) == 2
    # x is the radius in a drawing of a section, but runs along the axis in most traces of a profile.
    drawn = pair and (saying("z") or (key == "outline" and saying("y")))
    named = saying(key.split()[0])
    both = [each for each in saying(f"{_RADIUS} {_DIAMETER}") if each in named]
    radial = only(both, saying(_RADIUS), saying(_DIAMETER), named, saying("x") if drawn else [])
    rest = [each for each in table.numeric if each != radial]
    axial = only([each for each in rest if each in saying(_AXIAL)], rest)
    if radial is None or axial is None:
        raise InputError(
            f"Among the columns of numbers {table.listing()}, it is not clear which are r and z. "
            "Head one 'r' or 'diameter' and one 'z'."
        )
    return radial, axial


def _surfaces(table: Columns) -> list[str] | None:
    """An empty cell continues the surface above it."""
    column = only([each for each, header in enumerate(table.headers) if header.says("surface surfaces")])
    if column is None:
        return None
    names = [""]
    for _, cells in table.rows:
        cell = cells[column]
        names.append(f"{cell:g}" if isinstance(cell, float) else cell or names[-1])
    return names[1:]
