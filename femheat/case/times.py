"""The time column of a log in seconds, from numbers or from a clock, and from the start that the user gives."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat._checks import finite, one_of
from femheat._units import conversion_of
from femheat.case.cells import refuse_unsaved
from femheat.case.clocks import ORDERS, Clock, is_dated, is_day, is_stamp
from femheat.case.columns import Columns
from femheat.case.values import converted
from femheat.errors import InputError

EPOCH = 1e8  # seconds: a later first row counts from 1970, or from 1904 as LabVIEW does
SERIAL_DAYS = (36526.0, 54789.0)  # the years 2000 to 2050, as spreadsheets count them


class Times(NamedTuple):
    seconds: Floats
    reading: str  # how the column was taken, such as "in min"
    doubts: list[str]


def times_of(table: Columns, column: int, spec: dict) -> Times:
    start = spec.get("start")
    start = start.isoformat() if isinstance(start, datetime.date | datetime.time) else start
    times = (_clock_times if column in table.clocks + table.days else _number_times)(table, column, spec, start)
    seconds = times.seconds
    if (back := np.flatnonzero(np.diff(seconds) < 0)).size:
        raise InputError(
            f"Line {table.rows[back[0] + 1][0]} goes back in time, from {seconds[back[0]]:g} s to "
            f"{seconds[back[0] + 1]:g} s. Sort the rows by time; repeat a time for a jump. If the time restarts, "
            "keep one stretch, add the dates, or name a column that runs on with the key time."
        )
    if len(seconds) > 2 and seconds[0] == seconds[-1]:
        raise InputError(f"{table.label(column)} is the same in every row. Name one that runs on with the key time.")
    if start is not None and seconds[-1] < 0:
        raise InputError(f"start = {start!r} is {-seconds[-1]:g} s after the last row. Give a time within the log.")
    return times


def clock_seconds(table: Columns, column: int) -> Floats | None:
    """With NaN in rows that have no clock time. None if the clock cannot be read, or goes back."""
    has = np.array([is_stamp(cell) for cell in table.cells(column)])
    seconds = np.full(len(has), np.nan)
    try:
        seconds[has] = _clock(table.only_rows(has), column).seconds() if has.any() else []
    except InputError:
        return None
    return None if (np.diff(seconds[has]) < 0).any() else seconds


def milliseconds_of(table: Columns, time: int) -> list[int]:
    """The column after a time in whole seconds, if it holds their milliseconds."""
    after = time + 1
    if after not in table.numeric:
        return []
    words, numbers = table.headers[after].words, table.numbers(after)
    if len(words) != 1 or conversion_of(words[0], "time") != (1e-3, 0.0) or ((numbers < 0) | (numbers > 999)).any():
        return []
    if time in table.numeric:
        seconds = table.numbers(time)
        return [after] if (np.diff(seconds) == 0).any() and not (seconds % 1 > 0).any() else []
    return [] if any(re.search(r":\d\d[.,]\d", str(each)) for each in table.cells(time)) else [after]


def _clock(table: Columns, column: int, order: str | None = None) -> Clock:
    """Its date, and AM or PM, may have columns of their own."""
    texts, header = [str(cell) for cell in table.cells(column)], table.headers[column].text
    if column + 1 < len(table.headers) and {str(each).lower() for each in table.cells(column + 1)} <= {"am", "pm"}:
        texts = [f"{text} {half}" for text, half in zip(texts, table.cells(column + 1), strict=True)]
    if table.days and not is_dated(texts[0]):
        day = min(table.days, key=lambda each: abs(each + 0.5 - column))
        days = (str(cell).removesuffix(" 00:00:00") if is_day(cell) else "" for cell in table.cells(day))
        texts = [f"{date} {text}".strip() for date, text in zip(days, texts, strict=True)]
        header += f" {table.headers[day].text}"
    return Clock([(line, text) for (line, _), text in zip(table.rows, texts, strict=True)], header, order)


def _clock_times(table: Columns, column: int, spec: dict, start: object) -> Times:
    refuse_unsaved(table.rows, column)
    clock = _clock(table, column, one_of("dates", spec["dates"], ORDERS) if "dates" in spec else None)
    if "dates" in spec and not clock.has_dates:
        raise InputError(f"{table.label(column)} has no dates. Remove the key dates.")
    if not isinstance(start, str | None):
        raise InputError(f"The times are a clock's, so start must be one too, in quotes, such as {clock.zero!r}.")
    seconds = np.array(clock.seconds(start))
    for each in milliseconds_of(table, column):
        fractions = table.values(each) / 1e3
        seconds += fractions - (fractions[0] if start is None and clock.zero != "00:00:00" else 0.0)
    doubts, repeats = [], np.count_nonzero(np.diff(seconds) == 0)
    if repeats > max(1, len(seconds) / 3):
        doubts.append(
            f"{repeats:,} rows have the time of the row before, and are read as jumps. If the clock is coarser than "
            "the readings, save it with its seconds or their fractions."
        )
    if not clock.has_dates:
        doubts += _unread_dates(table, column) + (_other_zero(table, column, seconds) if start is None else [])
    return Times(seconds, f"from {start or clock.zero}" + f", dates as {clock.order}" * bool(clock.order), doubts)


def _unread_dates(table: Columns, clock: int) -> list[str]:
    return [
        f"The dates of {table.label(each)} cannot be read, and are left out. Write them as 2024-03-31."
        for each, header in enumerate(table.headers)
        if each != clock and header.says("date datum day tag fecha") and table.changes(each)
    ]


def _other_zero(table: Columns, clock: int, seconds: Floats) -> list[str]:
    """A warning, if a time of day may have been taken for a duration, or the reverse."""
    first, last = (str(table.rows[row][1][clock]) for row in (0, -1))
    if seconds[0] > max(60.0, 2 * np.diff(seconds).max(initial=0)):
        return [f'The first row is read as t = {seconds[0]:g} s. To count from there, add start = "{first}".']
    if seconds[0] == 0 and first.strip("0:.,") and re.match(r"(2[5-9]|[3-9]\d|\d{3,}):\d\d:", last):
        return [f'The first row, {first}, is read as t = 0. For a duration, add start = "00:00:00".']
    return []


def _number_times(table: Columns, column: int, spec: dict, start: object) -> Times:
    if "dates" in spec:
        raise InputError(f"{table.label(column)} holds numbers, and no dates. Remove the key dates.")
    if is_stamp(start):
        raise InputError(f"{table.label(column)} holds numbers, so start must be one of them, not {start!r}.")
    seconds, unit = converted(table, column, "time", "s")
    first, label, doubts = table.values(column)[0], table.label(column), []
    if table.headers[column].unit("time") is None:
        if first > 1000 * EPOCH:
            raise InputError(
                f"{label} starts at {first:.15g}, which is too late for seconds since 1970. "
                "Write its unit in the header, as in 'time [ms]'."
            )
        if table.is_headed and not table.headers[column].text and (np.diff(seconds) == 1).all():
            doubts.append(f"{label} is read in s, but may only count the rows. If it is the time, head it 'time [s]'.")
        if SERIAL_DAYS[0] < first < SERIAL_DAYS[1] and 0 < np.diff(seconds).max(initial=0) <= 1:
            doubts.append(f"{label} is read in s, but may be a spreadsheet's days. Head it 'time [s]' or 'time [d]'.")
    fractions = sum(table.values(each) / 1e3 for each in milliseconds_of(table, column))
    if start is None:
        if seconds[0] > EPOCH:
            doubts.append(f"The first row is at {seconds[0]:.4g} s. To count from there, add start = {first:.15g}.")
        return Times(seconds + fractions, f"in {unit}", doubts)
    factor = (conversion_of(unit, "time") or (1.0, 0.0))[0]
    zero = finite("start", start, "time") / (factor if isinstance(start, str) else 1.0)
    return Times((table.values(column) - zero) * factor + fractions, f"in {unit} from {zero:.15g}", doubts)
