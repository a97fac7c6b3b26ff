"""Find the table among the rows of a file: its titles, its header and its columns of numbers."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from femheat._arrays import Floats
from femheat._checks import suggestion
from femheat._units import Conversion, conversion_of
from femheat.case.cells import UNSAVED, Cell, Row, Sheet, Shown, count_numbers, is_percent, refuse_unsaved
from femheat.case.delimited import SEPARATORS, split
from femheat.case.headers import LOGGED, Header, mentioned
from femheat.errors import InputError

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|max|min|maximum|minimum|count)\b", re.IGNORECASE
)
_FAILED = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")  # what a spreadsheet shows for a formula that fails
_NAMES = "r z x y t radius diameter time"  # by which a header is told from a title


@dataclass(frozen=True, eq=False)
class Columns:
    """`numeric` are the columns that hold numbers. Without a header, every entry of `headers` is blank."""

    titles: list[str]
    headers: list[Header]
    rows: list[Row]
    numeric: list[int]
    above: list[Row]  # the row just above the numbers, if there is one
    doubts: list[str]

    @property
    def is_headed(self) -> bool:
        return any(header.text for header in self.headers)

    def listing(self) -> str:
        return ", ".join(repr(self.headers[column].text) for column in self.numeric)

    def label(self, column: int) -> str:
        return repr(self.headers[column].text) if self.headers[column].text else f"column {column + 1}"

    def cells(self, column: int) -> list[Cell]:
        return [cells[column] for _, cells in self.rows]

    def named(self, key: str, wanted: object) -> int:
        """The column that a key names: by its header, with or without the unit, or by its number from 1."""
        if isinstance(wanted, int) and not isinstance(wanted, bool) and 0 < wanted <= len(self.headers):
            return wanted - 1
        if not isinstance(wanted, str):
            raise InputError(f"{key} must be a header in quotes, or a number from 1 to {len(self.headers)}.")
        texts, names = ([getattr(each, form) for each in self.headers] for form in ("text", "name"))
        for known in (texts, names, [each.lower() for each in texts], [each.lower() for each in names]):
            found = [
                i
                for i, each in enumerate(known)
                if each in (wanted.strip(), wanted.strip().lower() * each.islower()) and each
            ]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"Columns {found[0] + 1} and {found[1] + 1} are both {wanted!r}. Give {key} as a number."
                )
        advice = suggestion(wanted, filter(None, names)) if any(names) else "None has a header: give its number."
        raise InputError(f"No column is headed {wanted!r}, as {key} says. {advice}")

    def chosen(self, choose: Callable[["Columns"], tuple[int, int]]) -> tuple[int, int]:
        """Columns of formulas without values stand for choice too, lest another be taken in their place."""
        others = (each for each in range(len(self.headers)) if each not in self.numeric)
        unsaved = [each for each in others if UNSAVED in self.cells(each)]
        with suppress(InputError):
            return choose(replace(self, numeric=sorted(self.numeric + unsaved)))
        try:
            return choose(self)
        except InputError:
            refuse_unsaved(self.above + self.rows)
            raise

    def passed_over(self, taken: int, rivals: list[int], purpose: str) -> list[str]:
        """A warning, if there are rivals."""
        warning = (
            f"{self.label(taken)} is taken for {purpose}, but {' or '.join(map(self.label, rivals))} could be meant. "
            f"Head the right column {purpose!r}, or name it with the key {'time' if purpose == 'time' else 'column'}."
        )
        return [warning] if rivals else []

    def values(self, column: int) -> Floats:
        """As they are shown: 50 for 50 %."""
        refuse_unsaved(self.above + self.rows, column)
        for line, cells in self.rows:
            cell = cells[column]
            if isinstance(cell, str):
                found = f"has {cell[:40]!r}, which is not a number," if cell else "is empty"
                raise InputError(f"Line {line} {found} in column {column + 1}. Correct it, or remove the line.")
        return np.array(self.cells(column))

    def conversion(self, column: int, kind: str, default: Conversion) -> Conversion | None:
        """That of the header, if it gives a unit. If not, nothing else may suggest another than the default."""
        conversion = self.headers[column].conversion(kind)
        hints = [(f"The line {line[:60]!r} mentions", unit) for line in self.titles for unit in mentioned(line)]
        hints += [("The cells show", unit) for unit in self._units_shown(column)]
        for place, unit in hints if conversion is None else ():
            if conversion_of(unit, kind) not in (None, default):
                raise InputError(
                    f"{place} {unit!r}, but the header of column {column + 1} has no unit. "
                    "Write the unit there, in brackets."
                )
        return conversion

    def _units_shown(self, column: int) -> list[str]:
        """By the format of the numbers, or by the same text beside each."""
        units = {cell.unit for cell in self.cells(column) if isinstance(cell, Shown) and not is_percent(cell)}
        beside = set(self.cells(column + 1)) if column + 1 < len(self.headers) else set()
        return sorted(units | {cell for cell in beside if isinstance(cell, str) and len(beside) == 1})


def only(*choices: list[int]) -> int | None:
    """The first choice that is a single column."""
    return next((each[0] for each in choices if len(each) == 1), None)


def find_columns(sheet: Sheet, numbered: bool = False) -> Columns:
    """If the columns are `numbered` by the user, they need no headers."""
    rows = sheet.rows
    filled = [index for index, (_, cells) in enumerate(rows) if count_numbers(cells) >= 2]
    if not filled:
        refuse_unsaved(rows)
        advice = "Put one number, without its unit, in each cell; units go in the header."
        raise InputError(f"The file has no row with two numbers. {advice}")
    first, last = filled[0], filled[-1]
    numeric = [column for column, cell in enumerate(rows[first][1]) if isinstance(cell, float)]
    # A row with a mistyped or missing number still belongs to the table, and is reported by `values`.
    while first and _is_data(rows[first - 1][1], numeric):
        first -= 1
    last = max([last, *(index for index in range(last, len(rows)) if _is_data(rows[index][1], numeric))])
    while last > first and _SUMMARY.match(str(next(cell for cell in rows[last][1] if cell != ""))):
        last -= 1
    titles, names = _heading([cells for _, cells in rows[:first]], numeric)
    heading = [cells for _, cells in rows[max(first - 2, 0) : first]]
    body = [row for row in rows[first : last + 1] if row[1] not in heading]  # A header may recur on each page.
    width = max(len(names), *(len(cells) for _, cells in body))
    if width * len(body) > 4 * sum(len(cells) for _, cells in body) + 1000:
        raise InputError("A few rows are far longer than the others. Give every row the same columns.")
    body = [(line, cells + [""] * (width - len(cells))) for line, cells in body]
    names += [""] * (width - len(names))
    numeric = [column for column in range(width) if any(isinstance(cells[column], float) for _, cells in body)]
    unnamed = [column for column in numeric if not names[column] and column > numeric[0]]
    if len(numeric) > 2 and not numbered and (unnamed or not any(names)):
        line = next(line for line, cells in body if isinstance(cells[unnamed[-1]], float))
        raise InputError(
            f"Line {line} has a number in column {unnamed[-1] + 1}, which has no header. Name every column, keep "
            "only two, or choose with the keys column and time. With decimal commas, part the columns by semicolons."
        )
    if len(numeric) < 2:
        raise InputError("The table needs two columns of numbers. Check that the file is the right one.")
    doubts = sheet.doubts + _left_out(rows[max(first - 1, 0) : first] + rows[last + 1 : last + 2], numeric)
    return Columns(titles, [Header(name) for name in names], body, numeric, rows[max(first - 1, 0) : first], doubts)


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
    units = lines.pop() if len(lines) > 1 and _is_units(lines[-1]) and sum(map(bool, lines[-2])) > 1 else []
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
    return set(filter(Header(header).has_unit_of, LOGGED))


def _is_units(cells: list[str]) -> bool:
    """Names such as h, t and d are units too, so one unit must be more than a letter, or all must be units."""
    given = [cell for cell in cells if cell]
    known = [cell for cell in given if Header(f"[{cell.strip('[]')}]").has_unit]
    return (
        all(cell[0] in "[(" for cell in given)
        or len(known) == len(given)
        or any((len(cell) > 1 or cell == "s") and cell.lower() != "rpm" for cell in known)
    )
