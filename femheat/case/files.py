"""Logs, profiles and outlines that a case file names with { file = ... }."""

import math
from pathlib import Path

import numpy as np

from femheat._arrays import Floats
from femheat.case.cells import read_rows
from femheat.case.columns import Columns, find_columns
from femheat.case.headers import UNITS, Header
from femheat.case.table import checked, located
from femheat.errors import InputError
from femheat.model.units import metres_per

# key: the kind of its unit, and words by which its column is found
_LOGS = {
    "temperature": ("temperature", "temperature temp temperatur température"),
    "ambient": ("temperature", "ambient amb coolant"),
    "heat_flux": ("heat flux", "flux q heatflux"),
    "h": ("film coefficient", "h htc alpha"),
    "amplitude": ("factor", "amplitude factor"),
    "rpm": ("speed", "rpm speed drehzahl"),
    "omega": ("speed", "omega speed ω"),
    "power_density": ("power density", "power density source"),
}
_TIME = "time elapsed zeit temps tiempo tempo czas время час"
_RADIUS = "r radius radial radii rayon radio raggio радиус радіус"
_DIAMETER = "d dia diam diameter od durchmesser diamètre ø"
_AXIAL = "z axial height"
_SI = (1.0, 0.0)


def file_path(name: object, folder: Path) -> Path:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'A file is named by text in quotes, such as "profile.csv", not by {name!r}.')
    return folder / name.replace("\\", "/")  # A case that was written on Windows must open anywhere.


def read_log(spec: dict, folder: Path, key: str, *, temperature_unit: str = "C") -> np.ndarray:
    """Rows [t, value] for a key of the case file, in seconds and in that key's own unit.

    That is SI, except that temperatures are in `temperature_unit` and the key rpm is in rpm.
    """
    kind, words = _LOGS[key]
    own = UNITS[kind].get(temperature_unit.lower() if kind == "temperature" else key, _SI)
    path = _path(spec, folder, key)
    with located(f"{key}: {path}"):
        table = find_columns(read_rows(path))
        time, value = _log_columns(table, key, kind, words)
        times = table.values(time) * (table.conversion(time, "time", _SI) or _SI)[0]
        factor, offset = table.conversion(value, kind, own) or own
        if (back := np.flatnonzero(np.diff(times) < 0)).size:
            raise InputError(
                f"Line {table.rows[back[0] + 1][0]} goes back in time, from {times[back[0]]:g} s to "
                f"{times[back[0] + 1]:g} s. Sort the rows by time; repeat a time for a jump."
            )
        return np.column_stack([times, table.values(value) * (factor / own[0]) + (offset - own[1]) / own[0]])


def read_points(spec: dict, folder: Path, key: str, unit: str | None) -> tuple[Floats, list[str] | None]:
    """Points [r, z] in metres, and the entries of a column "surface" if there is one."""
    path, scale = _path(spec, folder, key), metres_per("m" if unit is None else unit)
    with located(f"{key}: {path}"):
        table = find_columns(read_rows(path))
        radial, axial = _point_columns(table, key)
        stated = [table.conversion(column, "length", (scale, 0.0)) for column in (radial, axial)]
        factors = [scale if each is None else each[0] for each in stated]
        if unit is not None and not any(math.isclose(each, scale) for each in factors):
            raise InputError(f"The headers {table.listing()} disagree with unit = {unit!r}. Remove or correct one.")
        if unit is None and None in stated and factors != [1.0, 1.0]:
            raise InputError(f"Only one of the headers {table.listing()} has a unit. Give both one.")
        if table.headers[radial].says(_DIAMETER) and not table.headers[radial].says(_RADIUS):
            factors[0] /= 2
        return np.column_stack([table.values(radial), table.values(axial)]) * factors, _surfaces(table)


def _path(spec: dict, folder: Path, key: str) -> Path:
    with located(key):
        return file_path(checked(spec, ["file"], required=["file"])["file"], folder)


def _only(*choices: list[int]) -> int | None:
    """The first choice that is a single column."""
    return next((each[0] for each in choices if len(each) == 1), None)


def _log_columns(table: Columns, key: str, kind: str, words: str) -> tuple[int, int]:
    columns, headers = table.numeric, table.headers
    if not table.is_headed:
        return columns[0], columns[1]

    def may_be_time(header: Header) -> bool:
        return header.has_unit_of("time") or not header.has_unit

    possible = [each for each in columns if may_be_time(headers[each])]
    time = _only(
        [each for each in possible if headers[each].says(_TIME)],
        [each for each in possible if headers[each].has_unit_of("time") and not headers[each].has_unit_of(kind)],
        [each for each in possible if headers[each].words[:1] == ["t"]],
        [each for each in possible if headers[each].words == ["T"] and kind != "temperature"],
    )
    rest = [each for each in columns if each != time]
    named = [each for each in rest if headers[each].says(words)]
    measured = [each for each in rest if headers[each].has_unit_of(kind)]
    value = _only(rest, [each for each in named if each in measured], named, measured)
    if time is None or value is None:
        clock = any(header.says(_TIME + " date timestamp") for header in headers) and time is None
        raise InputError(
            f"Among the columns of numbers {table.listing()}, it is not clear which are the time and {key}. "
            f"Head one 'time [s]' and one {key!r}." + " Dates and clock times are not read." * clock
        )
    return time, value


def _point_columns(table: Columns, key: str) -> tuple[int, int]:
    if not table.is_headed:
        return table.numeric[0], table.numeric[1]

    def saying(words: str) -> list[int]:
        return [each for each in table.numeric if table.headers[each].says(words)]

    pair = len(table.numeric) == 2
    # x is the radius in a drawing of a section, but runs along the axis in most traces of a profile.
    drawn = pair and (saying("z") or (key == "outline" and saying("y")))
    radial = _only(saying(_RADIUS), saying(_DIAMETER), saying(key.split()[0]), saying("x") if drawn else [])
    rest = [each for each in table.numeric if each != radial]
    axial = _only([each for each in rest if each in saying(_AXIAL)], rest)
    if radial is None or axial is None:
        raise InputError(
            f"Among the columns of numbers {table.listing()}, it is not clear which are r and z. "
            "Head one 'r' or 'diameter' and one 'z'."
        )
    return radial, axial


def _surfaces(table: Columns) -> list[str] | None:
    """An empty cell continues the surface above it."""
    column = _only([each for each, header in enumerate(table.headers) if header.says("surface surfaces")])
    if column is None:
        return None
    names = [""]
    for _, cells in table.rows:
        cell = cells[column]
        names.append(f"{cell:g}" if isinstance(cell, float) else cell or names[-1])
    return names[1:]
