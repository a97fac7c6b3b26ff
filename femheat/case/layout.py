"""Find the table among the rows of a file: its titles, its header and its columns of numbers and of times."""

import re
from collections import Counter
from itertools import zip_longest

from femheat._units import KINDS
from femheat.case.cells import UNSAVED, Cell, Row, Sheet, count_numbers, refuse_unsaved
from femheat.case.clocks import is_day, is_stamp
from femheat.case.columns import Columns
from femheat.case.delimited import SEPARATORS, split
from femheat.case.headers import TIME, Header
from femheat.errors import InputError

LOOKED_AT = 50  # last rows with numbers, which show the columns of dates and clock times

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|max|min|maximum|minimum|count)\b", re.IGNORECASE
)
_FAILED = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")  # what a spreadsheet shows for a formula that fails
_NAMES = "r z x y t radius diameter time"  # by which a header is told from a title


def find_columns(sheet: Sheet, numbered: bool = False, timed: bool = False) -> Columns:
    """If the columns are `numbered` by the user, they need no headers. If it is `timed`, a clock counts as a number."""
    rows = sheet.rows
    clocks, days = _stamped(rows) if timed else ([], [])
    first, last, own = _extent(rows, clocks + days)
    titles, names = _heading([cells for _, cells in rows[:first]], own)
    heading = [cells for _, cells in rows[max(first - 2, 0) : first]]
    body = [row for row in rows[first : last + 1] if row[1] not in heading]  # A header may recur on each page.
    width = max(len(names), *(len(cells) for _, cells in body))
    if width * len(body) > 4 * sum(len(cells) for _, cells in body) + 1000:
        raise InputError("A few rows are far longer than the others. Give every row the same columns.")
    body = [(line, cells + [""] * (width - len(cells))) for line, cells in body]
    names += [""] * (width - len(names))
    clocks, days = ([column for column in each if column < width] for each in (clocks, days))
    numeric = [column for column in range(width) if any(isinstance(cells[column], float) for _, cells in body)]
    numeric = [column for column in numeric if column not in clocks + days]
    used = sorted(numeric + (clocks or days)[:1])
    if len(used) < 2:
        raise InputError("The table needs two columns of numbers. Check that the file is the right one.")
    unnamed = [column for column in numeric if not names[column] and column > used[0]]
    if len(numeric + clocks[:1]) > 2 and unnamed and not numbered:
        line = next(line for line, cells in body if isinstance(cells[unnamed[-1]], float))
        raise InputError(
            f"Line {line} has a number in column {unnamed[-1] + 1}, which has no header. Name every column, keep "
            "only two, or choose with the keys column and time. With decimal commas, part the columns by semicolons."
        )
    above = rows[max(first - 1, 0) : first]
    doubts = sheet.doubts + _left_out(above + rows[last + 1 : last + 2], numeric)
    return Columns(titles, [Header(name) for name in names], body, numeric, above, doubts, clocks, days)


def _stamped(rows: list[Row]) -> tuple[list[int], list[int]]:
    """The columns of clock times, and those of bare dates."""
    last = [cells for _, cells in rows[-10 * LOOKED_AT :] if count_numbers(cells)][-LOOKED_AT:]
    stamps = [(column, cell) for cells in last for column, cell in enumerate(cells) if is_stamp(cell)]
    counts = Counter(column for column, _ in stamps)
    columns = sorted(column for column, count in counts.items() if 2 * count > len(last))
    clocks = {column for column, cell in stamps if not is_day(cell)}
    return [each for each in columns if each in clocks], [each for each in columns if each not in clocks]


def _extent(rows: list[Row], stamped: list[int]) -> tuple[int, int, list[int]]:
    """The first and the last row of the table, and the columns that the first whole row fills."""

    def is_whole(cells: list[Cell]) -> bool:
        count = count_numbers(cells)
        return count > 1 or (count == 1 and any(is_stamp(cells[each]) for each in stamped if each < len(cells)))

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


def _heading(above: list[list[Cell]], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The titles, and the header of each column. Units may have a row of their own below the names."""
    lines = [[cell if isinstance(cell, str) else f"{cell:g}" for cell in cells] for cells in above]
    lines = [cells for cells in lines if not all(re.fullmatch(r"[-=_ +]{3,}|", cell) for cell in cells)]
    for cells in lines[-2:]:
        if sum(map(bool, cells)) == 1:  # A header in a comment may have another separator than the rows.
            for parts in (split("".join(cells), separator) for separator in SEPARATORS):
                if len(parts) == len(numeric) and any(Header(part).says(_NAMES) for part in parts):
                    cells[:] = [dict(zip(numeric, parts, strict=True)).get(i, "") for i in range(numeric[-1] + 1)]
                    break
    units = lines.pop() if len(lines) > 1 and _is_units(lines[-1], lines[-2]) else []
    # A remark may stand between the header and the numbers.
    place = next(
        (i for i in reversed(range(len(lines))) if sum(map(bool, lines[i])) > 1 and not count_numbers(above[i])), None
    )
    names = [] if place is None else lines.pop(place)
    for name, unit in zip(names, units, strict=False):
        own, below = _kinds(name), _kinds(f"[{unit.strip('[]')}]")
        if own and below and not own & below and unit.strip("[]()") != "-":  # It has slipped from a broken header.
            raise InputError(
                f"The unit {unit!r} stands below {name!r}, which has another. Put it in the header of its own column."
            )
    names = [
        f"{name} [{unit.strip('[]') if unit[0] != '(' else unit[1:-1]}]" if unit else name
        for name, unit in zip_longest(names, units, fillvalue="")
    ]
    return [" ".join(cells).strip() for cells in lines], names


def _kinds(header: str) -> set[str]:
    return set(filter(Header(header).has_unit_of, KINDS))


def _is_units(cells: list[str], names: list[str]) -> bool:
    """Names such as h, t, Min and RPM are units too. So all must be units, or one that is no name."""
    given = [cell for cell in cells if cell]
    known = [cell for cell in given if Header(f"[{cell.strip('[]')}]").has_unit]
    if sum(map(bool, names)) < 2:
        return False
    if len(known) == len(given) or all(cell[0] in "[(" for cell in given):
        return True
    if len(given) > len(names) or any(Header(cell).has_unit for cell in given if cell not in known):
        return False
    if any(Header(cell).says(TIME) for cell in given) and not any(Header(name).says(TIME) for name in names):
        return False
    return any((len(cell) > 1 or cell == "s") and cell not in ("Min", "RPM", "rpm", "Rpm") for cell in known)
