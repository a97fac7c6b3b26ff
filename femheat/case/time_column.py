"""Which column of a log is its time, judged by its name and by its values."""

import re

import numpy as np

from femheat._arrays import Floats
from femheat._units import conversion_of
from femheat.case.columns import Columns, only
from femheat.case.headers import TIME, Header
from femheat.case.times import EPOCH, clock_seconds, milliseconds_of
from femheat.errors import InputError

SLACK, DRIFT = 2.0, 0.02  # seconds, and a share of the span, by which two clocks of one logger may differ


def time_column(table: Columns, spec: dict, kind: str = "", value: int | None = None) -> int | None:
    """None if it is not clear. `kind` is that of the value, whose column may be known."""
    if "time" in spec:
        return table.named("time", spec["time"])
    headers, columns = table.headers, [each for each in table.numeric if each != value]
    clock = max(table.clocks, key=table.changes, default=None)
    if not table.is_headed:
        return only([] if clock is None else [clock], table.days[: len(table.numeric) == 1], columns[:1])
    if clock is None and len(table.numeric) == 2 and not headers[table.numeric[0]].text:
        return table.numeric[0]
    columns = sorted({headers[each].text or each: each for each in reversed(columns)}.values())  # one of any twins
    named = [each for each in columns if _is_named(table, each)]
    united = [each for each in columns if each not in named and _has_unit(table, each)]
    rising = [each for each in named if table.advances(each)]
    spelt_out = [each for each in rising if headers[each].words[0] != "t"]
    found = only([each for each in named if _is_plain(headers[each])], spelt_out, rising, named)
    if clock is not None:
        return _beside_clock(table, spec, clock, found if found in rising else None, united)
    if named or united:
        return found if named else only(united)
    # These may be temperatures too, and are announced as such.
    subscripted = [each for each in columns if headers[each].words[:1] == ["t"] and not headers[each].has_unit]
    capital = [each for each in columns if headers[each].name == "T" and not headers[each].has_unit]
    return only(table.days, subscripted, capital if kind != "temperature" else []) if kind else only(table.days)


def parts_of_time(table: Columns, time: int) -> list[int]:
    """The columns that tell the time, and so cannot be the value."""
    others = (each for each in table.numeric if _is_plain(table.headers[each]) and _is_named(table, each))
    return [*_twins(table, time), *milliseconds_of(table, time), *others]


def channels_beside(table: Columns, time: int | None) -> list[int]:
    """The columns of readings: all that neither tell the time nor number the rows."""
    timing = [] if time is None else parts_of_time(table, time)
    rest = [each for each in table.numeric if each not in timing]
    return [each for each in rest if not (table.is_headed and table.counts(each))] or rest


def time_beside(table: Columns, time: int, value: int) -> int:
    """Each channel may have a time of its own, to its left."""
    return max((each for each in _twins(table, time) if each < value), default=time)


def time_rivals(table: Columns, time: int, value: int | None) -> list[int]:
    """Other columns that could be the time, and would give other times."""
    others = [each for each in table.numeric if each not in (value, *_twins(table, time)) and table.advances(each)]
    clocks = {each: clock_seconds(table, each) for each in table.clocks if each != time and table.changes(each)}
    if time in table.clocks:
        own = clock_seconds(table, time) if clocks else None
        readable = [(each, seconds) for each, seconds in clocks.items() if seconds is not None]
        return [each for each, seconds in readable if own is not None and not _agree(own, seconds)]
    if not table.is_headed:  # The first column may only count the rows.
        return others if (np.diff(table.numbers(time)) == 1).all() else []
    header = table.headers[time]
    is_sure = _is_plain(header) or header.words[:1] == ["t"]
    rivals = [] if _is_plain(header) else [each for each in others if _is_named(table, each)]
    for each, seconds in clocks.items():
        if not (is_sure if seconds is None else _agree(_seconds(table, time), seconds)):
            rivals.append(each)
    return rivals


def _twins(table: Columns, column: int) -> list[int]:
    text = table.headers[column].text
    return [each for each, header in enumerate(table.headers) if each == column or (text and header.text == text)]


def _is_plain(header: Header) -> bool:
    """Whether it says "time", and nothing else but a unit."""
    return [word.lower() for word in header.words if not conversion_of(word, "time") and word != "in"] == ["time"]


def _is_named(table: Columns, column: int) -> bool:
    """Whether it is called a time, and has no other unit. A name such as timestamp needs a unit, or Unix seconds."""
    header = table.headers[column]
    if header.has_unit and not header.has_unit_of("time"):
        return False
    if header.says(TIME) or header.words == ["t"]:
        return True
    if header.words[:1] == ["t"]:
        return header.suits("time") and header.unit("time") is not None and not _is_minimum(table, header)
    is_stamp = re.search("time|zeit|unix|epoch", header.name.lower()) is not None
    return is_stamp and (header.has_unit_of("time") or bool((table.numbers(column) > EPOCH).any()))


def _has_unit(table: Columns, column: int) -> bool:
    """Whether it has a unit of time. Strokes/min is a rate."""
    header = table.headers[column]
    if not header.has_unit_of("time") or not header.suits("time"):
        return False
    is_rate = header.says("per") or re.search(r"\w\w ?/", header.name)
    return header.unit("time") in header.bracketed or not (is_rate or _is_minimum(table, header))


def _is_minimum(table: Columns, header: Header) -> bool:
    """As T_min is beside T_max."""
    name = header.name.lower()
    siblings = {name.replace("min", word) for word in ("max", "avg", "mean")} - {name}
    return any(each.name.lower() in siblings for each in table.headers)


def _beside_clock(table: Columns, spec: dict, clock: int, named: int | None, united: list[int]) -> int:
    """A time in numbers is finer than a clock, and has its own zero. But the clock must not contradict it."""
    if named is not None and isinstance(spec.get("start"), int | float):
        return named
    united = [each for each in united if table.numbers(each)[0] == 0 and table.advances(each)]
    number = (
        named if named is not None else only([each for each in united if each not in milliseconds_of(table, clock)])
    )
    if number is None or "start" in spec or "dates" in spec:
        return clock
    seconds, header = clock_seconds(table, clock), table.headers[number]
    if not table.changes(clock):
        return number
    if seconds is None:
        return clock if named is None else named
    if np.nanmin(table.numbers(number)) > EPOCH:
        return clock
    if _agree(_seconds(table, number), seconds) or (_is_plain(header) and header.has_unit_of("time")):
        return number
    if named is None:
        return clock
    keys = " or ".join(f"time = {each + 1}" for each in (clock, number))
    raise InputError(f"The times {table.label(clock)} and {table.label(number)} disagree. Choose with {keys}.")


def _seconds(table: Columns, column: int) -> Floats:
    header = table.headers[column]
    unit = header.unit("time") if header.suits("time") else None
    return table.numbers(column) * (conversion_of(unit or "s", "time") or (1.0, 0.0))[0]


def _agree(times: Floats, clock: Floats) -> bool:
    """Whether they run alike, as far as a clock of whole seconds or whole minutes can tell."""
    both = ~np.isnan(times - clock)
    if not both.any():
        return False
    span, tick = np.ptp(clock[both]), SLACK if (clock[both] % 60).any() else 60.0
    return bool(np.ptp((times - clock)[both]) <= max(SLACK, min(tick, span / 2)) + DRIFT * span)
