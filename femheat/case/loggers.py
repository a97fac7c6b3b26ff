"""Bring the rows that data loggers write into the shape of a plain table."""

from collections import Counter

from femheat.case.cells import Cell, Row, count_numbers
from femheat.case.clocks import is_clock, is_day, seconds_of
from femheat.errors import InputError

PREAMBLE = 200  # rows at most
LOOKED_AT = 50  # last rows, which show the columns of clock times


def _is_data(cells: list[Cell]) -> bool:
    """Whether it starts with a number or a time, and not with a label."""
    return isinstance(cells[0], float) or is_clock(cells[0]) or is_day(cells[0])


def _is_names(cells: list[Cell]) -> bool:
    return not count_numbers(cells) and sum(map(bool, cells)) > 1 and not any(map(is_clock, cells))


def _counts_channels(cells: list[Cell]) -> bool:
    numbers = [each for each in cells if each != ""]
    return cells[0] == "" and len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1))


def without_preamble(rows: list[Row]) -> list[Row]:
    """Labelled rows above the header are no part of the table, whatever numbers they hold."""
    rows = _labview(rows)
    start = next(
        (i for i, (_, cells) in enumerate(rows[:PREAMBLE]) if _is_data(cells) and sum(c != "" for c in cells) > 1), 0
    )
    header = next((i for i in reversed(range(start)) if _is_names(rows[i][1])), 0)
    above = [row for row in rows[:header] if count_numbers(row[1]) + sum(map(is_clock, row[1])) < 2]
    return above + [row for row in rows[header:start] if not _counts_channels(row[1])] + rows[start:]


def _labview(rows: list[Row]) -> list[Row]:
    """The units have a row of their own in the preamble, and the time may be given only by its step."""
    labels = {str(cells[0]): index for index, (_, cells) in reversed(list(enumerate(rows[:PREAMBLE])))}
    if "X_Value" not in labels or "***End_of_Header***" not in labels:
        return rows

    def setting(label: str) -> list[Cell]:
        return rows[labels[label]][1] if label in labels else []

    (line, names), units, body = (
        rows[labels["X_Value"]],
        dict(enumerate(setting("Y_Unit_Label"))),
        rows[labels["X_Value"] + 1 :],
    )
    header: list[Cell] = [
        "time [s]" if name == "X_Value" else f"{name} [{units[i]}]" if i and units.get(i) else name
        for i, name in enumerate(names)
    ]
    if body and body[0][1][0] == "":
        steps = {each for each in setting("Delta_X") if isinstance(each, float)}
        if len(steps) != 1:
            raise InputError("The file has no times, and its channels have no one Delta_X. Save it with an X column.")
        (step,) = steps
        body = [(at, [step * i, *cells[1:]]) for i, (at, cells) in enumerate(body)]
    return [(line, header), *body]


def clock_column(rows: list[Row]) -> int | None:
    """The first that holds clock times."""
    last = [cells for _, cells in rows[-LOOKED_AT:]]
    counts = Counter(
        column for cells in last for column, cell in enumerate(cells) if is_clock(cell) and not is_day(cell)
    )
    most = max(counts.values(), default=0)
    return min((column for column, count in counts.items() if 2 * count > most), default=None)


def with_seconds(rows: list[Row], column: int) -> list[Row]:
    """Its clock times as numbers. A date may stand in the column before."""
    timed = [
        i
        for i, (_, cells) in enumerate(rows)
        if len(cells) > column and is_clock(cells[column]) and count_numbers(cells)
    ]
    if not timed:
        return rows
    header = " ".join(str(cells[column]) for _, cells in rows[max(timed[0] - 2, 0) : timed[0]] if len(cells) > column)

    def stamp(cells: list[Cell]) -> str:
        day = str(cells[column - 1]).removesuffix(" 00:00:00") if column and is_day(cells[column - 1]) else ""
        return f"{day} {cells[column]}".strip()

    seconds, rows = seconds_of([(rows[i][0], stamp(rows[i][1])) for i in timed], header), list(rows)
    for index, value in zip(timed, seconds, strict=True):
        line, cells = rows[index]
        rows[index] = line, [*cells[:column], value, *cells[column + 1 :]]
    return rows
