"""Clock times and dates in the cells of a log, as seconds."""

import re
from datetime import date
from typing import NamedTuple

from femheat.errors import InputError

WALL_CLOCK = 3600.0  # seconds: a log whose first time is later than this shows the time of day
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = r"(?P<a>\d{1,4})(?P<mark>[-/. ])(?P<b>\d\d?|[A-Za-z]{3})(?P=mark)(?P<c>\d{4}|\d\d?)"
_TIME = (
    r"(?P<first>\d{1,4}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d|60))?(?P<fraction>[.,]\d+)? ?(?P<half>[AaPp][Mm])?"
    r" ?(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?"
)
_CLOCK = re.compile(rf"(?:{_DATE}[T ,]+)?{_TIME}", re.ASCII)
_DAY = re.compile(_DATE, re.ASCII)


class _Stamp(NamedTuple):
    line: int
    text: str
    day: tuple[str, ...] | None
    seconds: float


def is_clock(cell: object) -> bool:
    return isinstance(cell, str) and ":" in cell and _CLOCK.fullmatch(cell) is not None


def is_day(cell: object) -> bool:
    return isinstance(cell, str) and _DAY.fullmatch(cell.removesuffix(" 00:00:00")) is not None


def seconds_of(cells: list[tuple[int, str]], header: str) -> list[float]:
    """From each line and its clock time. Dates and times of day count from the first."""
    stamps = [_stamp(line, text, header.lower()) for line, text in cells]
    if undated := [each for each in stamps if bool(each.day) != bool(stamps[0].day)]:
        raise InputError(f"Line {undated[0].line} has {undated[0].text!r}. Give every row a date, or none.")
    if not stamps[0].day:
        start = stamps[0].seconds if stamps[0].seconds >= WALL_CLOCK else 0.0
        return [round(each.seconds - start, 9) for each in stamps]
    readings = [found for order in ("ymd", "dmy", "mdy") if (found := _elapsed(stamps, order)) is not None]
    if not readings:
        raise InputError(f"The dates from {stamps[0].text!r} on cannot be read. Write them as 2024-03-31.")
    rising = [each for each in readings if each == sorted(each)] or readings[:1]
    if rising[0] != rising[-1]:
        row = next(i for i, pair in enumerate(zip(rising[0], rising[-1], strict=True)) if pair[0] != pair[1])
        raise InputError(
            f"In {stamps[row].text!r} at line {stamps[row].line}, the day and the month could be swapped, and no row "
            "settles it. Write the dates as 2024-03-31."
        )
    return rising[0]


def _stamp(line: int, text: str, header: str) -> _Stamp:
    if (found := _CLOCK.fullmatch(text)) is None:
        raise InputError(f"Line {line} has {text[:40]!r}, which is not a clock time. Correct it, or remove the line.")
    first, second, fraction = int(found["first"]), int(found["second"]), (found["fraction"] or "0").replace(",", ".")
    if found["third"] is None and (found["fraction"] or "mm:ss" in header) and not found["a"]:
        return _Stamp(line, text, None, 60 * first + second + float(fraction))
    if found["third"] is None and not (found["a"] or found["half"] or "hh:mm" in header):
        raise InputError(f"Line {line} has {text!r}, which may be hh:mm or mm:ss. Write which in the column's header.")
    hours = first % 12 + 12 * (found["half"].lower() == "pm") if found["half"] else first
    zone = (found["zone"] or "").replace(":", "")
    ahead = int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:])) if zone[1:].isdigit() else 0
    seconds = 3600 * hours + 60 * (second - ahead) + int(found["third"] or 0) + float(fraction)
    return _Stamp(line, text, found.group("a", "b", "c") if found["a"] else None, seconds)


def _elapsed(stamps: list[_Stamp], order: str) -> list[float] | None:
    """None if some date makes no sense in that order."""
    numbers = {}
    for day in {each.day or () for each in stamps}:
        parts = dict(zip(order, day, strict=True))
        if (len(day[0]) == 4) != (order == "ymd"):
            return None
        try:
            month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"].lower()) + 1
            numbers[day] = date(int(parts["y"]) + 2000 * (len(parts["y"]) < 3), month, int(parts["d"])).toordinal()
        except ValueError:
            return None
    days, start = [numbers[each.day or ()] for each in stamps], stamps[0].seconds
    return [round(86400 * (day - days[0]) + each.seconds - start, 9) for day, each in zip(days, stamps, strict=True)]
