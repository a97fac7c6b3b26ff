"""How a bare data file is read, before any key says which of its columns is wanted."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat._units import KINDS
from femheat.case.clocks import is_stamp
from femheat.case.columns import Columns
from femheat.case.files import read_sheet
from femheat.case.layout import find_columns
from femheat.case.reader import read_document
from femheat.case.table import located
from femheat.case.time_column import channels_beside, time_column, time_rivals
from femheat.case.times import Times, times_of
from femheat.errors import InputError

DATA_FILES = (".csv", ".tsv", ".txt", ".dat", ".log", ".prn", ".asc", ".lvm", ".xlsx", ".xlsm", ".xls")


class Channel(NamedTuple):
    number: int  # from 1, as the key column counts
    header: str
    unit: str  # in words, with the kind of quantity
    values: Floats  # as the file gives them, with NaN in rows that have none
    is_reading: bool  # and neither a time nor a count of the rows


class Survey(NamedTuple):
    lines: list[int]  # of the rows
    channels: list[Channel]
    time: str  # which column gives it, and how
    seconds: Floats | None  # None if no column clearly does
    doubts: list[str]


def is_data_file(path: Path) -> bool:
    """A case file may have any name."""
    if path.suffix.lower() not in DATA_FILES:
        return False
    with suppress(InputError):
        return not read_document(path)
    return True


def survey(path: Path, sheet: str | None = None) -> Survey:
    with located(str(path)):
        table = find_columns(read_sheet(path, sheet, percents=True), numbered=True, timed=True)
    time, times, doubts = None, None, list(table.doubts)
    try:
        if (time := time_column(table, {})) is not None:
            table = _with_readings(table, time)
            times = times_of(table, time, {})
            doubts += times.doubts + table.passed_over(time, time_rivals(table, time, None), "time")
    except InputError as fault:  # A key may settle it, and the columns are worth showing meanwhile.
        doubts.append(str(fault))
    readings = channels_beside(table, time)
    channels = [
        Channel(each + 1, table.headers[each].text, _unit(table, each), numbers, each in readings)
        for each in table.numeric
        if np.isfinite(numbers := table.numbers(each)).any()
    ]
    lines = [line for line, _ in table.rows]
    return Survey(lines, channels, _time(table, time, times), times and times.seconds, doubts)


def _with_readings(table: Columns, time: int) -> Columns:
    """Without the rows of events."""
    kept = np.array([isinstance(each, float) or is_stamp(each) for each in table.cells(time)])
    kept &= np.any([np.isfinite(table.numbers(each)) for each in channels_beside(table, time)], axis=0)
    return table.only_rows(kept) if kept.any() else table


def _time(table: Columns, column: int | None, times: Times | None) -> str:
    if column is None:
        return "no column clearly gives it; in a log, name one with the key time"
    return f"{table.label(column)} {times.reading if times else 'cannot be read as it stands'}"


def _unit(table: Columns, column: int) -> str:
    header = table.headers[column]
    for kind in KINDS:
        unit = header.unit(kind) if header.suits(kind) else None
        if unit is not None and (header.has_unit_of(kind) or (kind == "temperature") == header.is_temperature):
            return f"{unit} ({kind})"
    return "none" if header.suits("temperature") else "none that a key takes"
