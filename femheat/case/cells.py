"""The cells of a data file, and which of them are numbers."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from femheat.case.clocks import is_stamp
from femheat.errors import InputError
from femheat.model.table import MAX_ROWS

MAX_CELLS = 5_000_000
UNSAVED = "=?"  # stands for a formula whose value the workbook lacks

Cell = float | str
Row = tuple[int, list[Cell]]  # with the line on which it starts

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d+)?")
# For each decimal mark, the numbers that can be written with it
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d+)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": ""})


class Sheet(NamedTuple):
    """The rows that are not empty, and warnings. Cells in the same place of their rows are in the same column."""

    rows: list[Row]
    doubts: list[str]


class Shown(float):
    """A number as it is shown with a unit in its own cell: 50 for 50 %."""

    unit: str

    def __new__(cls, number: float, unit: str) -> "Shown":
        shown = super().__new__(cls, number)
        shown.unit = unit
        return shown


def is_percent(cell: Cell) -> bool:
    return isinstance(cell, Shown) and cell.unit == "%"


def count_numbers(cells: Iterable[Cell]) -> int:
    return sum(isinstance(cell, float) for cell in cells)


def check_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"The table has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Save only what is needed.")


def refuse_unsaved(rows: Iterable[Row], column: int | None = None) -> None:
    """Raise for the first formula without a value, in one column or in any."""
    for line, cells in rows:
        for place, cell in enumerate(cells):
            if cell == UNSAVED and column in (None, place):
                raise InputError(
                    f"Line {line} has a formula without a saved value in column {place + 1}. Open the workbook in a "
                    "spreadsheet program, recalculate and save it; or write numbers in place of the formulas."
                )


def _digits(cell: str) -> str:
    cell = cell.removesuffix("%").rstrip(" ")
    if cell[:2] in ("+ ", "- "):  # Loggers pad between the sign and the digits.
        cell = cell[0] + cell[1:].lstrip(" ")
    return re.sub("[ '’]", "", cell) if _SPACED.fullmatch(cell) else cell


def decimal_marks(cell: str) -> str:
    """Those with which the cell is a number or a percentage."""
    if cell.isascii() and cell.isdigit():
        return ".,"
    digits = _digits(cell)
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits) and digits[-1] != ",")


def _decimal_mark(rows: list[tuple[int, list]], marked: list[list[str]], separator: str) -> str:
    """The one that suits the whole table. `marked` holds those that suit each cell."""
    proof: dict[str, tuple[int, str]] = {}
    for (line, cells), marks in zip(rows, marked, strict=True):
        if (found := sum(map(bool, marks)) + count_numbers(cells)) >= 2 or (found and any(map(is_stamp, cells))):
            for cell, each in zip(cells, marks, strict=True):
                if len(each) == 1 or (each and ("." in cell or "," in cell)):
                    proof.setdefault(each if len(each) == 1 else "?" + ".,"["," in cell], (line, cell))
    if "." in proof and "," in proof:
        raise InputError(
            "Line {} has {!r} with a decimal point, but line {} has {!r} with a decimal comma. "
            "Use one of them throughout.".format(*proof["."], *proof[","])
        )
    if mark := next((each for each in ".," if each in proof), None):
        return mark
    # 1.500 and 1,500 can each be read two ways. Only the separator may tell.
    mark = "," if separator == ";" else "."
    if doubts := [key for key in proof if separator not in ",; " or key != "?" + mark]:
        raise InputError(
            "Line {} has {!r}, whose mark may set off decimals or thousands. Remove the thousands "
            "separators, or write one number with more decimals.".format(*proof[doubts[0]])
        )
    return mark


def with_numbers(rows: list[tuple[int, list]], separator: str, percents: bool, mark: str | None = None) -> list[Row]:
    """Turn text into numbers. The decimal `mark` is found, unless the file declares it.

    Without `percents`, 50% stays text, so that such a column is no rival to the one that is sought.
    """

    def may_be_number(cell: Cell) -> bool:
        return isinstance(cell, str) and (percents or not cell.endswith("%"))

    marked = [[decimal_marks(cell) if may_be_number(cell) else "" for cell in cells] for _, cells in rows]
    mark = mark or _decimal_mark(rows, marked, separator)
    other = ".,".replace(mark, "")
    for (_, cells), marks in zip(rows, marked, strict=True):
        for column, each in enumerate(marks):
            cell = cells[column]
            if mark in each and math.isfinite(number := float(_digits(cell).replace(other, "").replace(",", "."))):
                cells[column] = Shown(number, "%") if cell.endswith("%") else number
            elif isinstance(cell, str) and "\n" in cell:  # Only now, or 20 above 300 would have become 20 300.
                cells[column] = " ".join(cell.split())
    return [row for row in rows if any(cell != "" for cell in row[1])]
