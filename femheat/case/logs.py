"""Histories from data files: which column holds the value, which rows have a reading, and what is in doubt."""

import re

import numpy as np

from femheat._arrays import Mask
from femheat._units import conversion_of
from femheat.case.cells import UNSAVED, is_percent
from femheat.case.clocks import is_stamp
from femheat.case.columns import Columns, only
from femheat.case.files import Folder, named_path, read_sheet
from femheat.case.headers import TIME, Header
from femheat.case.layout import find_columns
from femheat.case.table import located
from femheat.case.time_column import channels_beside, parts_of_time, time_beside, time_column, time_rivals
from femheat.case.times import times_of
from femheat.case.values import LOGS, values_of
from femheat.errors import InputError
from femheat.model.table import Log

LOG_KEYS = ("column", "time", "sheet", "scale", "unit", "dates", "start")

_OTHERS = "flow level humidity rh voltage volt volts current torque force pressure press battery batt dew dewpoint"
_NO_CURVES = 'A table is a history in time. For one in the temperature, add over = "T" beside the file.'


def read_log(spec: dict, folder: Folder, key: str, *, temperature_unit: str = "C") -> Log:
    """Rows [t, value] for a key of the case file, in seconds and in that key's own unit.

    That is SI, except that temperatures are in `temperature_unit` and the key rpm is in rpm.
    """
    kind, own_unit = LOGS[key].kind, LOGS[key].unit or temperature_unit
    path = named_path(spec, folder, key, LOG_KEYS)
    with located(f"{key}: {path}"):
        sheet = read_sheet(path, spec.get("sheet"), percents=kind == "factor")
        whole = find_columns(sheet, "column" in spec, timed=True)
        time, value = whole.chosen(lambda each: _log_columns(each, key, spec))
        read, doubts = _rows_with_readings(whole, time, value)
        table = whole.only_rows(read)
        # A clock has one zero for all its channels, even if this one starts late.
        zero = _first_reading(whole, time)
        times = times_of(whole.only_rows(read | zero), time, spec)
        values, taken = values_of(table, value, spec, kind, own_unit)
    doubts = [*table.doubts, *doubts, *_mistaken(table, time, value, key, spec), *times.doubts]
    doubts += [] if "time" in spec else table.passed_over(time, time_rivals(table, time, value), "time")
    doubts += [] if "column" in spec else table.passed_over(value, _value_rivals(table, time, value, key), key)
    origin = f"{spec['file']}: {table.label(value)} {taken} against {table.label(time)} {times.reading}"
    origin += f", less {len(read) - read.sum():,} row(s) without a reading" * (not read.all())
    rows = np.column_stack([times.seconds[read[read | zero]], values])
    return Log.of(rows, origin, tuple(f"{spec['file']}: {each}" for each in doubts))


def _log_columns(table: Columns, key: str, spec: dict) -> tuple[int, int]:
    kind, value = LOGS[key].kind, table.named("column", spec["column"]) if "column" in spec else None
    time = time_column(table, spec, kind, value)
    if time is not None and time == value:
        raise InputError(f"{table.label(time)} cannot be both the time and {key}. Correct the key column or time.")
    if value is None:
        timing = [] if time is None else parts_of_time(table, time)
        value = _value_column(table, [each for each in table.numeric if each not in timing], key)
    if time is None or value is None:
        curve = time is None and kind != "temperature" and any(each.is_temperature for each in table.headers)
        keys = [each for each, found in (("time", time), ("column", value)) if found is None]
        raise InputError(
            f"Among the columns of numbers {table.listing()}, it is not clear which are the time and {key}. "
            f"Name {'them with the keys' if len(keys) > 1 else 'it with the key'} {' and '.join(keys)}, "
            f"or head one 'time [s]' and one {key!r}." + f" {_NO_CURVES}" * curve
        )
    return time if "time" in spec else time_beside(table, time, value), value


def _is_other(header: Header, key: str) -> bool:
    """The coolant's flow is not its temperature, nor is the dew point. An amplitude may follow anything."""
    return key != "amplitude" and header.says(" ".join(word for word in _OTHERS.split() if not key.startswith(word)))


def _is_named(header: Header, key: str) -> bool:
    return header.says(LOGS[key].words) and not _is_other(header, key)


def _is_measured(header: Header, key: str) -> bool:
    return header.has_unit_of(LOGS[key].kind) and not header.says("dew dewpoint")


def _value_column(table: Columns, rest: list[int], key: str) -> int | None:
    headers, kind = table.headers, LOGS[key].kind
    named = [each for each in rest if _is_named(headers[each], key)]
    measured = [each for each in rest if _is_measured(headers[each], key)]
    loads = [each for each in rest if key == "amplitude" and headers[each].says("load") and headers[each].suits(kind)]
    percents = [each for each in rest if any(map(is_percent, table.cells(each)))]
    found = only(rest, [each for each in named if each in measured], named, measured, loads, percents)
    if found is not None or named or measured or not table.is_headed:
        return found
    alike = [each for each in rest if kind == "temperature" and headers[each].is_temperature]
    return only([each for each in rest if not table.counts(each)], alike)


def _first_reading(table: Columns, time: int) -> Mask:
    """The first row that has a clock time, and a reading of any channel."""
    first = np.zeros(len(table.rows), dtype=bool)
    if time not in table.numeric:
        channels = channels_beside(table, time)
        for row, (_, cells) in enumerate(table.rows):
            if is_stamp(cells[time]) and any(isinstance(cells[each], float) for each in channels):
                first[row] = True
                break
    return first


def _rows_with_readings(table: Columns, time: int, value: int) -> tuple[Mask, list[str]]:
    """A row without one is passed over if it records something else. That is in doubt, unless it is an event."""
    filled = np.array([[cell != "" and str(cell).lower() != "nan" for cell in cells] for _, cells in table.rows])
    if filled[:, value].all():
        return filled[:, value], []
    if not filled[:, value].any():
        raise InputError(f"{table.label(value)} has no readings. Name another with the key column.")
    is_timed = np.array([isinstance(cell, float) or is_stamp(cell) for cell in table.cells(time)])
    is_marked = np.array([cell != "" for cell in table.cells(value)])
    others = np.delete(filled, [time, value, *table.days], axis=1)
    passed = ~filled[:, value] & (is_timed | ~filled[:, time]) & (is_marked | others.any(axis=1))
    rare = others[filled[:, value]].mean(axis=0) <= 0.5  # Columns of events are empty in most rows that have readings.
    missed = np.flatnonzero(passed & is_timed & (is_marked | ~others[:, rare].any(axis=1)))
    if not missed.size:
        return ~passed, []
    lines = f"{missed.size:,} rows, from line {table.rows[missed[0]][0]} to {table.rows[missed[-1]][0]}"
    doubt = (
        f"{table.label(value)} has no reading in {lines if missed.size > 1 else f'line {table.rows[missed[0]][0]}'}. "
        "The readings on either side are joined by a straight line, and the first and the last are held."
    )
    return ~passed, [doubt]


def _mistaken(table: Columns, time: int, value: int, key: str, spec: dict) -> list[str]:
    """Warnings for a column whose name says that it holds something else, such as temperatures."""
    header, sought, doubts = table.headers[time], LOGS[key], []
    if table.is_headed:
        # t_wall and t_C are not times, but t_s is.
        subscripted = header.words[:1] == ["t"] and len(header.words) > 1 and header.unit("time") is None
        stated = header.says(TIME) or any(conversion_of(each, "time") for each in header.bracketed)
        is_curve = not stated and (subscripted or header.is_temperature)
    else:
        titles = [each for cells in table.titles if not (each := Header(" ".join(cells))).says(TIME)]
        is_curve = sought.kind != "temperature" and any(each.is_temperature or each.says("boiling") for each in titles)
    if is_curve and "time" not in spec and time in table.numeric:
        doubts.append(
            f"{table.label(time)} is read as the time, but may be a temperature. {_NO_CURVES} "
            "If it is the time, head it 'time [s]'."
        )
    header = table.headers[value]
    recognised = _is_named(header, key) or header.has_unit_of(sought.kind)
    other = "a temperature" if sought.kind != "temperature" and header.is_temperature else "something else"
    if (other == "a temperature" or header.says(_OTHERS)) and not recognised and "column" not in spec:
        doubts.append(f"{table.label(value)} is read as {key}, but may be {other}. If not, head it {key!r}.")
    return doubts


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
        alike = header.is_temperature if kind == "temperature" else any(map(is_percent, cells))
        return (
            _is_named(header, key)
            or _is_measured(header, key)
            or (alike and not _is_other(header, key))
            or UNSAVED in cells
        )

    return [each for each in range(len(table.headers)) if each not in (time, value) and is_likely(each)]
