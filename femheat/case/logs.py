"""Histories, and curves in temperature, from data files: which columns and units are meant, and what is in doubt."""

import re
from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats
from femheat._checks import finite
from femheat._units import UNITS, conversion_of
from femheat.case.cells import UNSAVED, Sheet, is_percent
from femheat.case.columns import Columns, find_columns, only
from femheat.case.files import Folder, named_path, read_sheet
from femheat.case.headers import Header
from femheat.case.loggers import clock_column, with_seconds
from femheat.case.table import located
from femheat.errors import InputError
from femheat.model.table import Log


@dataclass(frozen=True)
class _Sought:
    """What a key takes from a file."""

    kind: str  # of its unit
    unit: str  # where the file gives none; for a temperature the case decides
    words: str  # by which its column is found


LOGS = {
    "temperature": _Sought("temperature", "", "temperature temp temperatur température"),
    "ambient": _Sought("temperature", "", "ambient amb coolant"),
    "heat_flux": _Sought("heat flux", "W/m²", "flux q heatflux"),
    "h": _Sought("film coefficient", "W/(m² K)", "h htc alpha"),
    "emissivity": _Sought("factor", "-", "emissivity emittance emissionsgrad eps epsilon ε"),
    "amplitude": _Sought("factor", "-", "amplitude factor"),
    "rpm": _Sought("speed", "rpm", "rpm speed drehzahl"),
    "omega": _Sought("speed", "rad/s", "omega speed ω"),
    "power": _Sought("power", "W", "power leistung"),
    "pressure": _Sought("pressure", "Pa", "pressure p druck"),
    "power_density": _Sought("power density", "W/m³", "power density source"),
}
PROPERTIES = {
    "conductivity": _Sought("conductivity", "W/(m K)", "conductivity k lambda λ wärmeleitfähigkeit"),
    "density": _Sought("density", "kg/m³", "density rho ρ dichte"),
    "specific_heat": _Sought("specific heat", "J/(kg K)", "specific cp c capacity wärmekapazität"),
    "expansion": _Sought("expansion", "1/K", "expansion alpha α cte ausdehnung"),
}
_TIME = "time elapsed zeit temps tiempo tempo czas время час"
_TEMPERATURE = re.compile(
    r"(?i:temp|temperat\w*|températ\w*|температур\w*|superheat|theta|[θϑ]|t(?:surf\w*|wall|amb\w*))|[dΔ]?T[a-z]?"
)
_NO_CURVES = 'A table is a history in time. For one in the temperature, add over = "T" beside the file.'
_SI = (1.0, 0.0)


def read_log(spec: dict, folder: Folder, key: str, *, temperature_unit: str = "C") -> Log:
    """Rows [t, value] for a key of the case file, in seconds and in that key's own unit.

    That is SI, except that temperatures are in `temperature_unit` and the key rpm is in rpm.
    """
    kind, own_unit = LOGS[key].kind, LOGS[key].unit or temperature_unit
    path = named_path(spec, folder, key, ("column", "time", "sheet", "scale"))
    with located(f"{key}: {path}"):
        table, time, value = _log_table(read_sheet(path, spec.get("sheet"), percents=kind == "factor"), spec, key)
        times, time_unit = _converted(table, time, "time", "s")
        values, taken = _values(table, value, spec, kind, own_unit)
        if (back := np.flatnonzero(np.diff(times) < 0)).size:
            raise InputError(
                f"Line {table.rows[back[0] + 1][0]} goes back in time, from {times[back[0]]:g} s to "
                f"{times[back[0] + 1]:g} s. Sort the rows by time; repeat a time for a jump. If the time restarts, "
                "keep one stretch, add the dates, or name a column that runs on with the key time."
            )
    doubts = [*table.doubts, *_mistaken_temperatures(table, time, value, key, spec)]
    doubts += [] if "time" in spec else table.passed_over(time, _time_rivals(table, time, value), "time")
    doubts += [] if "column" in spec else table.passed_over(value, _value_rivals(table, time, value, key), key)
    origin = f"{spec['file']}: {table.label(value)} {taken} against {table.label(time)} in {time_unit}"
    return Log.of(np.column_stack([times, values]), origin, tuple(f"{spec['file']}: {each}" for each in doubts))


def _log_table(sheet: Sheet, spec: dict, key: str) -> tuple[Columns, int, int]:
    """With its columns of the time and the value. A time in numbers goes before a clock's."""
    clock, numbered = clock_column(sheet.rows), "column" in spec
    try:
        table = find_columns(sheet, numbered)
        if clock is None or table.is_headed or not numbered or "time" in spec:
            time, value = table.chosen(lambda each: _log_columns(each, key, spec))
            if clock is None or time in table.numeric:
                return table, time, value
    except InputError:
        if clock is None:
            raise
    table = find_columns(sheet._replace(rows=with_seconds(sheet.rows, clock)), numbered)
    time, value = _log_columns(table, key, {"time": clock + 1} | spec)
    headers = [Header(f"{each.name or 'clock'} [s]") if i == clock else each for i, each in enumerate(table.headers)]
    return replace(table, headers=headers), time, value


def _values(table: Columns, column: int, spec: dict, kind: str, own_unit: str) -> tuple[Floats, str]:
    """In `own_unit`, and how they were taken."""
    if "scale" in spec:
        return table.values(column) * (scale := finite("scale", spec["scale"])), f"times {scale:g}"
    values, unit = _converted(table, column, kind, own_unit)
    return values, _in(unit, kind)


def read_curve(spec: dict, folder: Folder, key: str, temperature_unit: str) -> Log:
    """Rows [T, value], with T in `temperature_unit` and the value in SI units."""
    sought, path = (LOGS | PROPERTIES)[key], named_path(spec, folder, key, ("column", "sheet", "scale"))
    with located(f"{key}: {path}"):
        table = find_columns(read_sheet(path, spec.get("sheet"), percents=sought.kind == "factor"), "column" in spec)
        along, value = table.chosen(lambda each: _curve_columns(each, key, sought, spec))
        temperatures, scale = _converted(table, along, "temperature", temperature_unit)
        values, taken = _values(table, value, spec, sought.kind, sought.unit)
        if (np.diff(temperatures) < 0).all():  # A cooling curve is often logged from hot to cold.
            temperatures, values = temperatures[::-1], values[::-1]
        elif (level := np.flatnonzero(np.diff(temperatures) <= 0)).size:
            raise InputError(
                f"The table does not rise in T at line {table.rows[level[0] + 1][0]}. Sort the rows by temperature; "
                "for a jump, give two that are a little apart."
            )
    others = [each for each in table.numeric if each not in (along, value)]
    rivals = [each for each in others if table.headers[each].has_unit_of(sought.kind) and "column" not in spec]
    doubts = [*table.doubts, *table.passed_over(value, rivals, key)]
    origin = f"{spec['file']}: {table.label(value)} {taken} against {table.label(along)} "
    origin += _in(scale, "temperature")
    return Log.of(np.column_stack([temperatures, values]), origin, tuple(f"{spec['file']}: {each}" for each in doubts))


def _curve_columns(table: Columns, key: str, sought: _Sought, spec: dict) -> tuple[int, int]:
    columns, headers = table.numeric, table.headers
    chosen = [table.named("column", spec["column"])] if "column" in spec else []
    if not table.is_headed:
        return columns[0], [*chosen, columns[1]][0]
    excess = [each for each in columns if headers[each].says("superheat dt δt delta excess")]
    if excess and not any(_is_temperature(headers[each]) for each in columns if each not in excess):
        raise InputError(f"{table.label(excess[0])} is a difference. Give the temperature of the body itself.")
    along = only(
        [each for each in columns if _is_temperature(headers[each]) and each not in excess],
        [each for each in columns if headers[each].has_unit_of("temperature") and each not in excess],
    )
    rest = [each for each in columns if each != along]
    named = chosen or [each for each in rest if headers[each].says(sought.words)]
    measured = [each for each in rest if headers[each].has_unit_of(sought.kind)]
    value = only(chosen, rest, [each for each in named if each in measured], measured, named)
    if along is None or value is None:
        raise InputError(
            f"Among the columns of numbers {table.listing()}, it is not clear which are the temperature and {key}. "
            f"Head one 'temperature [°C]' or 'temperature [K]', and one {key!r} or name it with the key column."
        )
    if any(headers[value].says(other.words) for name, other in PROPERTIES.items() if name != key) and not (
        value in named or value in measured
    ):
        raise InputError(f"{table.label(value)} is another property. Head the right column {key!r}.")
    return along, value


def _in(unit: str, kind: str) -> str:
    conversion = conversion_of(unit, kind)
    if kind == "temperature":
        unit = next(each for each in ("°C", "K", "°F") if conversion_of(each, kind) == conversion)
    return "as a plain factor" if kind == "factor" and conversion == _SI else f"in {unit}"


def _converted(table: Columns, column: int, kind: str, own_unit: str) -> tuple[Floats, str]:
    """The values in `own_unit`, and the unit in which the file is taken to give them."""
    values, own = table.values(column), conversion_of(own_unit, kind) or _SI
    factor, offset = table.conversion(column, kind, own) or own
    if any(map(is_percent, table.cells(column))):
        if kind != "factor":
            raise InputError(f"{table.label(column)} holds percentages, but must hold the {kind}. Correct its cells.")
        return _fractions(table, column, factor), "%"
    return values * (factor / own[0]) + (offset - own[1]) / own[0], table.headers[column].unit(kind) or own_unit


def _fractions(table: Columns, column: int, factor: float) -> Floats:
    """A cell with its own % is divided once, whatever the header says. The header's `factor` serves the others."""
    values, percent = table.values(column), np.array([is_percent(cell) for cell in table.cells(column)])
    unlikely = ~percent & (values != 0) & ((abs(values) > 1) == (factor == 1))
    if unlikely.any():
        row = int(np.argmax(unlikely))
        raise InputError(
            f"Line {table.rows[row][0]} has {values[row]:g} among percentages, which may mean {values[row]:g} % or "
            f"{100 * values[row]:g} %. Write every cell of column {column + 1} with %, or none."
        )
    return np.where(percent, values / 100, values * factor)


def _is_temperature(header: Header) -> bool:
    return header.has_unit_of("temperature") or any(map(_TEMPERATURE.fullmatch, header.words))


def _log_columns(table: Columns, key: str, spec: dict) -> tuple[int, int]:
    times, values = ([table.named(each, spec[each])] if each in spec else [] for each in ("time", "column"))
    columns, headers, kind = [each for each in table.numeric if each not in values], table.headers, LOGS[key].kind
    if times and times == values:
        raise InputError(f"{table.label(times[0])} cannot be both the time and {key}. Correct the key column or time.")
    if not table.is_headed:
        first = [*times, *columns][0]
        return first, [*values, *(each for each in columns if each != first)][0]
    possible = [each for each in columns if headers[each].has_unit_of("time") or not headers[each].has_unit]
    # LabVIEW may write a time beside each channel.
    twins = [each for each in possible if headers[each].text == "time [s]" and values and each < values[0]]
    time = only(
        times,
        twins[-1:],
        [each for each in possible if headers[each].says(_TIME)],
        [each for each in possible if headers[each].has_unit_of("time") and not headers[each].has_unit_of(kind)],
        [each for each in possible if headers[each].words[:1] == ["t"]],
        [each for each in possible if headers[each].words == ["T"] and kind != "temperature"],
    )
    rest = [each for each in columns if each != time]
    named = [each for each in rest if headers[each].says(LOGS[key].words)]
    measured = [each for each in rest if headers[each].has_unit_of(kind)]
    loads = [each for each in rest if key == "amplitude" and headers[each].says("load") and headers[each].suits(kind)]
    percents = [each for each in rest if any(map(is_percent, table.cells(each)))]
    value = only(values, rest, [each for each in named if each in measured], named, measured, loads, percents)
    if time is None or value is None:
        curve = time is None and kind != "temperature" and any(map(_is_temperature, headers))
        keys = [each for each, found in (("time", time), ("column", value)) if found is None]
        raise InputError(
            f"Among the columns of numbers {table.listing()}, it is not clear which are the time and {key}. "
            f"Name {'them with the keys' if len(keys) > 1 else 'it with the key'} {' and '.join(keys)}, "
            f"or head one 'time [s]' and one {key!r}." + f" {_NO_CURVES}" * curve
        )
    return time, value


def _mistaken_temperatures(table: Columns, time: int, value: int, key: str, spec: dict) -> list[str]:
    """Warnings for a column that seems to hold temperatures, but is read as something else."""
    header, sought, doubts = table.headers[time], LOGS[key], []
    if table.is_headed:
        # t_wall and t_C are not times, but t_s is.
        subscripted = header.words[:1] == ["t"] and len(header.words) > 1 and header.unit("time") is None
        stated = header.says(_TIME) or (header.has_unit_of("time") and not header.says(LOGS["temperature"].words))
        is_curve = not stated and (subscripted or _is_temperature(header))
    else:
        titles = [Header(title) for title in table.titles if not Header(title).says(_TIME)]
        is_curve = sought.kind != "temperature" and any(
            _is_temperature(each) or each.says("boiling") for each in titles
        )
    if is_curve and "time" not in spec:
        doubts.append(
            f"{table.label(time)} is read as the time, but may be a temperature. {_NO_CURVES} "
            "If it is the time, head it 'time [s]'."
        )
    header = table.headers[value]
    recognised = header.says(sought.words) or header.has_unit_of(sought.kind)
    if sought.kind != "temperature" and _is_temperature(header) and not recognised and "column" not in spec:
        doubts.append(f"{table.label(value)} is read as {key}, but may be a temperature. If not, head it {key!r}.")
    return doubts


def _time_rivals(table: Columns, time: int, value: int) -> list[int]:
    if [word.lower() for word in table.headers[time].words if word not in UNITS["time"]] == ["time"]:
        return []
    others = ((each, table.headers[each]) for each in table.numeric if each not in (time, value))
    return [each for each, header in others if (header.says(_TIME) or header.words == ["t"]) and header.suits("time")]


def _value_rivals(table: Columns, time: int, value: int, key: str) -> list[int]:
    """Other columns that could be meant, even if their numbers are written so that they cannot be read."""
    kind, taken = LOGS[key].kind, table.headers[value]
    # "Ambient temp" leaves no doubt that another temperature is not meant, but "Surface temperature" does.
    words = [word.lower() for word in taken.words]
    is_plain = " ".join(words).startswith(key.replace("_", " ")) and taken.says(key.split("_")[-1])

    def is_likely(column: int) -> bool:
        header, cells = table.headers[column], table.cells(column)
        if not header.suits(kind) or not any(cell == UNSAVED or re.match(r"[+-]?[.,]?\d", str(cell)) for cell in cells):
            return False
        if is_plain:
            return header.says(key.split("_")[-1])
        alike = _is_temperature(header) if kind == "temperature" else any(map(is_percent, cells))
        return header.says(LOGS[key].words) or header.has_unit_of(kind) or alike or UNSAVED in cells

    return [each for each in range(len(table.headers)) if each not in (time, value) and is_likely(each)]
