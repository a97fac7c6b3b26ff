"""Profiles and outlines from data files."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat._units import conversion_of
from femheat.case.columns import Columns, only
from femheat.case.files import Folder, named_path, read_sheet
from femheat.case.layout import find_columns
from femheat.case.table import located
from femheat.case.values import converted, stated_unit
from femheat.errors import InputError
from femheat.model.units import metres_per

_RADIUS = "r radius radial radii rayon radio raggio радиус радіус"
_DIAMETER = "d dia diam diameter od durchmesser diamètre ø"
_AXIAL = "z axial height"
_FILLET = "fillet fillets corner rounding blend verrundung rundung congé"


class Points(NamedTuple):
    coordinates: Floats  # rows [r, z] in metres, with the radius of a fillet if the file has a column of them
    surfaces: list[str] | None  # the entries of a column "surface", if there is one
    notes: list[str]


def read_points(spec: dict, folder: Folder, key: str, unit: str | None) -> Points:
    """`unit` is that of the body, for columns that have none."""
    path = named_path(spec, folder, key, ("sheet", "unit"))
    metres_per("m" if unit is None else unit)
    with located(f"{key}: {path}"):
        table = find_columns(read_sheet(path, spec.get("sheet")))
        fillets = [each for each, header in enumerate(table.headers) if header.says(_FILLET)]
        lengths = replace(table, numeric=[each for each in table.numeric if each not in fillets])
        radial, axial = lengths.chosen(lambda each: _point_columns(each, key))
        given = stated_unit(spec, "length")
        units = [given, given] if given else _units(table, [radial, axial], unit)
        r, z = converted(table, radial, "length", "m", units[0])[0], converted(table, axial, "length", "m", units[1])[0]
        if table.headers[radial].says(_DIAMETER) and not table.headers[radial].says(_RADIUS):
            r /= 2
        radii = [_radii(table, each, units, given) for each in _own_fillets(table, fillets, key)]
    doubts = table.doubts + _rivals(lengths, radial, axial, key)
    return Points(np.column_stack([r, z, *radii]), _surfaces(table), [f"{spec['file']}: {each}" for each in doubts])


def _size(unit: str) -> float:
    return (conversion_of(unit, "length") or (1.0, 0.0))[0]


def _units(table: Columns, columns: list[int], unit: str | None) -> list[str]:
    stated = [table.unit(column, "length", unit or "m") for column in columns]
    units = [each or unit or "m" for each in stated]
    if unit is not None and not any(math.isclose(_size(each), _size(unit)) for each in units):
        raise InputError(f"The headers {table.listing()} disagree with unit = {unit!r}. Remove or correct one.")
    if unit is None and None in stated and any(_size(each) != 1 for each in units):
        raise InputError(f"Only one of the headers {table.listing()} has a unit. Give both one.")
    return units


def _own_fillets(table: Columns, columns: list[int], key: str) -> list[int]:
    """A file with both generators may have a column for each."""
    word = key.split()[0]
    others = " ".join({"inner", "outer", "interface"} - {word} if key != "outline" else ())
    filled = [each for each in columns if any(re.search(r"\d|^=", str(cell)) for cell in table.cells(each))]
    own = [each for each in filled if not table.headers[each].says(others)]
    if len(own) > 1:
        raise InputError(f"{' and '.join(map(table.label, own))} both hold fillets. Keep one for {key}.")
    return own


def _radii(table: Columns, column: int, units: list[str], given: str | None) -> Floats:
    """An empty cell is a sharp corner. Without a unit of their own, they have that of the coordinates."""
    unit = given or table.unit(column, "length", units[0])
    if unit is None and _size(units[0]) != _size(units[1]):
        raise InputError(f"{table.label(column)} may be in {units[0]} or in {units[1]}. Write its unit in the header.")
    has = np.array([cell not in ("", "-") for cell in table.cells(column)])
    radii = np.zeros(len(has))
    radii[has] = converted(table.only_rows(has), column, "length", "m", unit or units[0])[0]
    return radii


def _rivals(table: Columns, radial: int, axial: int, key: str) -> list[str]:
    """A file of generators may hold several, but all of an outline's numbers should count."""
    others = [each for each in table.numeric if each not in (radial, axial)]
    radii = [each for each in others if table.headers[each].says(f"{_RADIUS} {_DIAMETER}")]
    unused = [
        f"{table.label(each)} is left out. Only r, z and a column headed 'fillet' shape the section."
        for each in others
        if (key == "outline" or table.headers[each].says("chamfer bulge arc"))
        and not (each in radii or table.counts(each) or table.headers[each].says("surface surfaces"))
        and np.nan_to_num(table.numbers(each)).any()
    ]
    return unused + ([] if table.headers[radial].says(key.split()[0]) else table.passed_over(radial, radii, key))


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
