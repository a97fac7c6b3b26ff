"""Clock times and dates in the cells of a log, as seconds."""

import re
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from femheat.errors import InputError

DAY = 86400.0  # seconds
WALL_CLOCK = 3600.0  # seconds: a log whose first time is this late shows the time of day
ORDERS = ("ymd", "dmy", "mdy")
IN_STEP = 3.0  # times the longest step within a day: a midnight that takes longer is a gap in the log
YEAR = 360 * DAY  # No log has such a step.

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/. ])(?P<b>\d\d?|{_MONTH}),?(?P=mark)(?P<c>\d{{4}}|\d\d?)\.?"
)
_TIME = (
    r"(?P<first>\d{1,5})(?::|h(?=\d\dm))(?P<second>[0-5]\d)(?:(?::|min|m)(?P<third>[0-5]\d|60))?"
    r"(?P<fraction>[.,]\d+|:\d{3})?s? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>(?P<name>Z|UTC|GMT|(?-i:[A-Z]{2,3}T))? ?(?:(?P<hours>[+-]\d\d?):?(?P<minutes>\d\d)?)?)"
)
_CLOCK = re.compile(rf"(?:{_DATE}[-T_ ,]+)?{_TIME}", re.ASCII | re.IGNORECASE)
_DAY = re.compile(rf"{_DATE}(?: 00:00:00)?", re.ASCII | re.IGNORECASE)


class _Stamp(NamedTuple):
    line: int
    text: str
    day: tuple[str, ...]  # its three parts as they are written, or none
    seconds: float  # since midnight
    ahead: float | None  # of UTC, in seconds
    zone: str  # a name that gives no offset
    is_time_of_day: bool


def is_clock(cell: object) -> bool:
    """A time, with or without a date."""
    return isinstance(cell, str) and (":" in cell or "h" in cell) and _CLOCK.fullmatch(cell) is not None


def is_day(cell: object) -> bool:
    """A workbook gives a date with the time 00:00:00."""
    return isinstance(cell, str) and _DAY.fullmatch(cell) is not None


def is_stamp(cell: object) -> bool:
    return is_clock(cell) or is_day(cell)


def is_dated(cell: object) -> bool:
    return isinstance(cell, str) and _DAY.match(cell) is not None


class Clock:
    """Lines with their clock times. The `header` may say how they are written, and `order` is one of ORDERS."""

    def __init__(self, cells: Sequence[tuple[int, str]], header: str = "", order: str | None = None) -> None:
        self._header = header.lower()
        self._stamps = [_stamp(line, text, self._header) for line, text in cells]
        self._first, self._given = self._stamps[0], order
        for each in self._stamps:
            if bool(each.day) != bool(self._first.day):
                raise InputError(f"Line {each.line} has {each.text!r}. Give every row a date, or none.")
            if each.zone != self._first.zone or (each.ahead is None) != (self._first.ahead is None):
                raise InputError(f"Line {each.line} has {each.text!r}, in another zone. Write each as in +01:00.")

    @property
    def has_dates(self) -> bool:
        return bool(self._first.day)

    @property
    def zero(self) -> str:
        """The time from which it counts, unless it is given a start."""
        first = self._first
        is_time_of_day = first.is_time_of_day or first.seconds >= WALL_CLOCK or re.search("utc|gmt", self._header)
        return first.text if is_time_of_day else "00:00:00"

    @property
    def order(self) -> str | None:
        """That in which the dates are read, if only one suits them."""
        return self._orders[0] if len(self._orders) == 1 and self.has_dates else None

    def seconds(self, start: str | None = None) -> list[float]:
        times = self._in(self._orders[0], self._stamps)
        zero = self._start(start, times) if start else times[0] if self.zero == self._first.text else 0.0
        return [round(each - zero, 9) for each in times]

    @cached_property
    def _orders(self) -> list[str]:
        """Those that suit the rows best. They must all give the same times."""
        if not self.has_dates or re.fullmatch(r"\d{4}", self._first.day[0]):
            given = "ymd"
        else:
            stated = re.search(r"\b([dmy])\1*[-/.](?!\1)([dmy])\2*[-/.](?!\1|\2)([dmy])", self._header)
            given = self._given or ("".join(stated.groups()) if stated else "")
        found = {each: times for each in ([given] if given else ORDERS) if (times := self._in(each, self._stamps))}
        if not found:
            remedy = f" as dates = {given!r}. Correct that" if given == self._given else ". Write them as 2024-03-31"
            raise InputError(f"The dates from {self._first.text!r} on cannot be read{remedy}.")
        merits = {each: self._merit(times) for each, times in found.items()}
        best = [each for each in found if merits[each] == max(merits.values())]
        if merits[best[0]][0]:  # Else the time goes back in every order, and that is the fault to report.
            for stamp, *times in zip(self._stamps, *(found[each] for each in best), strict=True):
                if len(set(times)) > 1:
                    raise self._unsettled(stamp, best)
        return best

    def _merit(self, times: list[float]) -> tuple[bool, bool, bool]:
        """Whether the time runs on, takes no step of a year, and passes some midnight in step."""
        steps: dict[bool, list[float]] = {True: [], False: []}
        for (a, b), (before, after) in zip(pairwise(times), pairwise(self._stamps), strict=True):
            steps[before.day == after.day].append(b - a)
        midnights, longest = steps[False], max(steps[True], default=0.0)
        in_step = any(0 <= each <= IN_STEP * longest for each in midnights)
        return min(midnights, default=0) >= 0, max(midnights, default=0) < YEAR, in_step

    def _unsettled(self, stamp: _Stamp, orders: list[str]) -> InputError:
        parts = "the day and the month" if "ymd" not in orders else "the day, the month and the year"
        keys = " or ".join(f'dates = "{each}"' for each in orders)
        place = f" at line {stamp.line}" * bool(stamp.line)
        return InputError(f"In {stamp.text!r}{place}, {parts} could be swapped, and no row settles it. Add {keys}.")

    def _start(self, text: str, times: list[float]) -> float:
        if not is_stamp(text):
            raise InputError(f"start = {text!r} is no clock time. Write it as in {self._first.text!r}.")
        if re.fullmatch(r"\d\d?:\d\d", text) and "mm:ss" not in self._header.replace("h:mm:ss", ""):
            text += ":00"
        stamp = _stamp(0, text, self._header)
        stamp = stamp if stamp.ahead is not None else stamp._replace(ahead=self._first.ahead)
        if (stamp.day and not self.has_dates) or (stamp.ahead is not None and self._first.ahead is None):
            raise InputError(f"start = {text!r} says more than the file's times. Write it as in {self._first.text!r}.")
        if not stamp.day:  # It is the one such time that the log passes, or else that of the first day.
            first = stamp.seconds - (stamp.ahead or 0.0)
            later = first + DAY * (self.has_dates and first < times[0])
            if self.has_dates and later + DAY <= times[-1]:
                raise InputError(f"The log passes start = {text!r} on several days. Add the date.")
            return later if later <= times[-1] else first
        found = {self._in(each, [stamp])[0] for each in self._orders if self._in(each, [stamp])}
        nearby = [each for each in found if times[0] - DAY <= each <= times[-1]] or list(found)
        if len(nearby) > 1:
            raise self._unsettled(stamp, self._orders)
        if not nearby:
            raise InputError(f"The date of start = {text!r} cannot be read. Write it as in {self._first.text!r}.")
        return nearby[0]

    def _in(self, order: str, stamps: list[_Stamp]) -> list[float]:
        """Since the first row's midnight, in UTC. Empty if some date makes no sense in that order."""
        days = {day: _day_number(day, order) for day in {each.day for each in (self._first, *stamps)} if day}
        if 0 in days.values():
            return []
        first = days.get(self._first.day, 0)
        return [DAY * (days.get(each.day, 0) - first) + each.seconds - (each.ahead or 0.0) for each in stamps]


def _day_number(day: tuple[str, ...], order: str) -> int:
    """Zero if there is no such date. A year of four digits at the front leaves one order only."""
    parts = dict(zip("ymd" if re.fullmatch(r"\d{4}", day[0]) else order, day, strict=True))
    try:
        month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3].lower()) + 1
        year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
        return date(year, month, int(parts["d"])).toordinal() if year > 1000 else 0
    except ValueError:
        return 0


def _stamp(line: int, text: str, header: str) -> _Stamp:
    if (found := _CLOCK.fullmatch(text if is_clock(text) else f"{text} 00:00:00")) is None:
        raise InputError(f"Line {line} has {text[:40]!r}, which is not a clock time. Correct it, or remove the line.")
    first, second, fraction = int(found["first"]), int(found["second"]), float(f"0.{(found['fraction'] or '.')[1:]}")
    is_time_of_day = bool(found["a"] or found["half"] or found["zone"])
    if found["third"] is None and not is_time_of_day and "h:mm" not in header:
        if not found["fraction"] and "mm:ss" not in header:
            raise InputError(
                f"Line {line} has {text!r}, which may be hh:mm or mm:ss. Write which in the column's header, "
                "or name another column with the key time."
            )
        return _Stamp(line, text, (), 60 * first + second + fraction, None, "", False)
    hours = first % 12 + 12 * (found["half"].lower() == "p") if found["half"] else first
    name, ahead = (found["name"] or "").upper(), None
    if found["hours"] or name in ("Z", "UTC", "GMT"):
        sign, offset = found["hours"] or "+0", 60 * int(found["minutes"] or 0)
        name, ahead = "", 3600.0 * int(sign) + (offset if sign[0] == "+" else -offset)
    seconds = 3600 * hours + 60 * second + int(found["third"] or 0) + fraction
    return _Stamp(line, text, found.group("a", "b", "c") if found["a"] else (), seconds, ahead, name, is_time_of_day)
