"""Find the table among the rows of a file: its titles, its header and its columns of numbers and of times."""

import re
from collections import Counter

from femheat.case.cells import UNSAVED, Cell, Row, Sheet, count_numbers, refuse_unsaved
from femheat.case.clocks import is_day, is_stamp
from femheat.case.columns import Columns
from femheat.case.headers import Header
from femheat.case.heading import heading_of
from femheat.errors import InputError

LOOKED_AT = 50  # last rows with numbers, which show the columns of dates and clock times

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|max|min|maximum|minimum|count)\b", re.IGNORECASE
)
_FAILED = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")  # what a spreadsheet shows for a formula that fails


def find_columns(sheet: Sheet, numbered: bool = False, timed: bool = False) -> Columns:
    """If the columns are `numbered` by the user, they need no headers. If it is `timed`, a clock counts as a number."""
    rows = sheet.rows
    clocks, days = _stamped(rows) if timed else ([], [])
    first, last, own = _extent(rows, clocks + days)
    titles, names = heading_of([cells for _, cells in rows[:first]], own)
    heading = [cells for _, cells in rows[max(first - 2, 0) : first]]
    body = [row for row in rows[first : last + 1] if row[1] not in heading]  # A header may recur on each page.
    width = max(len(names), *(len(cells) for _, cells in body))
    if width * len(body) > 4 * sum(len(cells) for _, cells in body) + 1000:
        raise InputError("A few rows are far longer than the others. Give every row the same columns.")
    body = [(line, cells + [""] * (width - len(cells))) for line, cells in body]
    headed, names = len(names), names + [""] * (width - len(names))
    clocks, days = ([column for column in each if column < width] for each in (clocks, days))
    numeric = [column for column in range(width) if any(isinstance(cells[column], float) for _, cells in body)]
    numeric = [column for column in numeric if column not in clocks + days]
    used = sorted(numeric + (clocks or days)[:1])
    if len(used) < 2:
        raise InputError("The table needs two columns of numbers. Check that the file is the right one.")
    unnamed = [column for column in numeric if not names[column] and column > used[0]]
    above = rows[max(first - 1, 0) : first]
    doubts = sheet.doubts + _left_out(above + rows[last + 1 : last + 2], numeric)
    if len(numeric + clocks[:1]) > 2 and unnamed and (not numbered or 0 < headed <= unnamed[-1]):
        line = next(line for line, cells in body if isinstance(cells[unnamed[-1]], float))
        fault = f"Line {line} has a number in column {unnamed[-1] + 1}, which has no header."
        commas = "With decimal commas, part the columns by semicolons."
        if not numbered:
            raise InputError(
                f"{fault} Name every column, keep only two, or choose with the keys column and time. {commas}"
            )
        doubts.append(f"{fault} A number may have been split. {commas}")
    return Columns(titles, [Header(name) for name in names], body, numeric, above, doubts, clocks, days)


def _stamped(rows: list[Row]) -> tuple[list[int], list[int]]:
    """The columns of clock times, and those of bare dates."""
    last: list[list[Cell]] = []
    for _, cells in reversed(rows[-10 * LOOKED_AT :]):
        if len(last) == LOOKED_AT or (len(last) > 1 and not count_numbers(cells) and not any(map(is_stamp, cells))):
            break
        last += [cells] if count_numbers(cells) else []
    stamps = [(column, cell) for cells in last for column, cell in enumerate(cells) if is_stamp(cell)]
    counts = Counter(column for column, _ in stamps)
    columns = sorted(column for column, count in counts.items() if 2 * count > len(last))
    clocks = {column for column, cell in stamps if not is_day(cell)}
    return [each for each in columns if each in clocks], [each for each in columns if each not in clocks]


def _extent(rows: list[Row], stamped: list[int]) -> tuple[int, int, list[int]]:
    """The first and the last row of the table, and the columns that the first whole row fills."""

    def is_whole(cells: list[Cell]) -> bool:
        """Beside a clock, rows of numbers above the header are a logger's settings."""
        has_stamp = any(is_stamp(cells[each]) for each in stamped if each < len(cells))
        return count_numbers(cells) >= 2 if not stamped else has_stamp and count_numbers(cells) > 0

    first = next((index for index, (_, cells) in enumerate(rows) if is_whole(cells)), None)
    if first is None:
        refuse_unsaved(rows)
        advice = "Put one number, without its unit, in each cell; units go in the header."
        raise InputError(f"The file has no row with two numbers. {advice}")
    own = [column for column, cell in enumerate(rows[first][1]) if isinstance(cell, float) or column in stamped]
    # A row with a mistyped or missing number still belongs to the table, and is reported by `Columns.values`.
    last = next(i for i in reversed(range(len(rows))) if is_whole(rows[i][1]) or _is_data(rows[i][1], own))
    while first and _is_data(rows[first - 1][1], own):
        first -= 1
    while last > first and _SUMMARY.match(str(next(cell for cell in rows[last][1] if cell != ""))):
        last -= 1
    return first, last, own


def _left_out(neighbours: list[Row], numeric: list[int]) -> list[str]:
    """Warnings for the rows next to the table that may have been meant as part of it."""
    doubts = []
    for line, cells in neighbours:
        own = [cells[column] for column in numeric if column < len(cells)]
        label = str(next(cell for cell in cells if cell != ""))
        if len(own) > 1 and all(_FAILED.fullmatch(str(cell)) for cell in own):
            doubts.append(f"Line {line} has {own[0]!r} for numbers, and is left out. Correct it, or remove the line.")
        elif count_numbers(own) == len(numeric) and not _SUMMARY.fullmatch(label.rstrip(":.")):
            doubts.append(f"Line {line} is left out as a summary. If it is a row of the table, reword {label!r}.")
    return doubts


def _is_data(cells: list[Cell], numeric: list[int]) -> bool:
    """Whether a row at either end of the table was meant to be part of it."""
    own = [cells[column] for column in numeric if column < len(cells)]
    if own and isinstance(own[0], str) and own[0].endswith(":"):
        return False  # a label and its value, such as "Rate:, 100"
    if own.count(UNSAVED) > 1:
        return True
    if own and is_stamp(own[0]):
        return True
    text = "".join(map(str, own))
    if re.search(r"\d", text) and sum(map(str.isalpha, text)) < 2:
        return True
    return any(isinstance(cell, float) for cell in own) or (
        len(own) > 1 and all(re.match(r"[+-]?[.,]?\d", str(cell)) for cell in own)
    )
