"""LabVIEW's measurement files: segments of rows, each under labelled settings, as one plain table."""

import re
from typing import NamedTuple

from femheat.case.cells import Cell, Row, Sheet
from femheat.case.clocks import Clock, is_clock, is_day
from femheat.errors import InputError

_END, _X = "***End_of_Header***", "X_Value"
HEAD = 5000  # characters, within which the file's own settings lie


class _Segment(NamedTuple):
    line: int  # of its names
    names: list[Cell]
    settings: dict[str, list[Cell]]  # whole rows by their labels, so that a channel has its own column
    rows: list[Row]

    def setting(self, label: str, column: int) -> Cell:
        cells = self.settings.get(label, [])
        return cells[column] if column < len(cells) else ""

    @property
    def channels(self) -> list[int]:
        """Those that have samples."""
        filled = {i for _, cells in self.rows for i, cell in enumerate(cells) if isinstance(cell, float)}
        return [i for i, name in enumerate(self.names) if name != _X and i in filled]


def declared_marks(text: str) -> tuple[str | None, str | None]:
    """The separator and the decimal mark, if the file is LabVIEW's and no other program has saved it since."""
    head = text[:HEAD]
    found = re.search(r"^Separator(?:(\t)Tab|(,)Comma)", head, re.MULTILINE)
    if found is None or _END not in head:
        return None, None
    mark = re.search(r"^(?:Decimal_Separator[\t,]|X0[\t,]-?\d)([.,])", head, re.MULTILINE)
    return found[1] or found[2], mark[1] if mark else None


def as_one_table(sheet: Sheet) -> Sheet:
    """With the units in the header, and a time in each row. Any other file is returned as it is."""
    labels = {cells[0] for _, cells in sheet.rows}
    segments = [each for each in _segments(sheet.rows) if each.channels] if {_X, _END} <= labels else []
    if not segments:
        return sheet
    first, doubts = segments[0], list(sheet.doubts)
    header, rows = _header(first), list[Row]()
    for segment in segments:
        if any(_header(segment)[i : i + 1] != header[i : i + 1] for i in segment.channels):
            raise InputError(f"From line {segment.line} on, the channels or their units change. Keep one part.")
        own = _timed(segment, first, doubts)
        rows += _continued(own, segment, first) if rows and _restarts(rows[-1][1][0], own[0][1][0]) else own
    return Sheet([(first.line, header), *rows], list(dict.fromkeys(doubts)))


def _segments(rows: list[Row]) -> list[_Segment]:
    segments, waiting = [], list[Row]()
    for line, cells in rows:
        if cells[0] == _X:
            segments.append(_Segment(line, cells, {str(own[0]): own for _, own in waiting}, []))
            waiting = []
        elif segments and not (isinstance(cells[0], str) and re.match("[A-Za-z*]", cells[0])):
            segments[-1].rows.extend([*waiting, (line, cells)])  # Text among the samples is a fault, to be reported.
            waiting = []
        else:
            waiting.append((line, cells))
    return segments


def _header(segment: _Segment) -> list[Cell]:
    def label(column: int, name: Cell) -> Cell:
        if name == _X:
            along = str(segment.setting("X_Dimension", column + 1) or "Time")
            return "time [s]" if along.lower().startswith("time") else along
        return f"{name} [{unit}]" if (unit := segment.setting("Y_Unit_Label", column)) else name

    return [label(column, name) for column, name in enumerate(segment.names)]


def _timed(segment: _Segment, first: _Segment, doubts: list[str]) -> list[Row]:
    """Without a column of times, the settings give the start and the step."""
    if any(cells[0] != "" for _, cells in segment.rows):
        return segment.rows
    step, *others = {segment.setting("Delta_X", each) for each in segment.channels}
    if others or not isinstance(step, float):
        raise InputError("The file has no times, and its channels have no one Delta_X. Save it with an X column.")
    if step == segment.setting("Samples", segment.channels[0]) == 1 < len(segment.rows):
        doubts.append(
            "The rows have no times, and are taken to be 1 s apart. LabVIEW writes that Delta_X for single samples "
            "whatever their rate: correct it if it is wrong."
        )
    now, then = (each.setting("X0", each.channels[0]) for each in (segment, first))
    start = now - then if isinstance(now, float) and isinstance(then, float) else 0.0
    return [(line, [start + step * i, *cells[1:]]) for i, (line, cells) in enumerate(segment.rows)]


def _restarts(before: Cell, after: Cell) -> bool:
    return isinstance(before, float) and isinstance(after, float) and after <= before


def _continued(rows: list[Row], segment: _Segment, first: _Segment) -> list[Row]:
    """A segment whose times start anew is placed by its own date and time."""
    stamps = [[each.setting(label, each.channels[0]) for label in ("Date", "Time")] for each in (first, segment)]
    if not all(is_day(day) and is_clock(time) for day, time in stamps):
        return rows
    shift = Clock([(segment.line, f"{day} {time}") for day, time in stamps]).seconds()[1]
    times = [i for i, name in enumerate(segment.names) if name == _X]
    return [
        (line, [cell + shift if i in times and isinstance(cell, float) else cell for i, cell in enumerate(cells)])
        for line, cells in rows
    ]
