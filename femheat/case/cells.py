"""The rows of cells in a CSV file or a workbook, with the numbers among them recognised."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from femheat._files import decoded, read_bytes
from femheat.case.text import MAX_BYTES
from femheat.errors import InputError
from femheat.model.table import MAX_ROWS

MAX_CELLS = 5_000_000
MAX_UNPACKED = 200_000_000  # bytes of a workbook
SNIFFED = 500  # lines from which the separator is chosen
SEPARATORS = "\t;|, "  # the first wins a tie

Cell = float | str
Row = tuple[int, list[Cell]]  # with its line number

_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A|NV\b|#*[,;\t])|//|%)")  # but not an error such as #DIV/0!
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
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": ""})


def read_rows(path: Path) -> list[Row]:
    """The rows that are not empty. Cells in the same place of their rows are in the same column."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file. Save it as .xlsx without a password, or as CSV.")
    return _workbook_rows(data) if data.startswith(b"PK\x03\x04") else _text_rows(decoded(data)[0])


def count_numbers(cells: Iterable[Cell]) -> int:
    return sum(isinstance(cell, float) for cell in cells)


def split(line: str, separator: str) -> list[str]:
    if separator != " ":
        cells = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )
        return [cell.strip() for cell in cells]
    words = line.split()
    if not any(map(str.isalpha, line)) or any(map(_marks, words)):
        return words
    if re.search(r"\S {2,}\S", line):
        return re.split(r" {2,}", line.strip())
    return [
        each.strip('"') for each in re.findall(r'"[^"]*"|[\[(][^\])]*[\])]+|[^\s\[(]+(?: ?[\[(][^\])]*[\])]+)?', line)
    ]


def _too_many(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"The table has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Save only what is needed.")


def _text_rows(text: str) -> list[Row]:
    _too_many(text.count("\n"), max(map(text.count, SEPARATORS[:-1])))
    _too_many(0, sum(1 for _ in islice(re.finditer(r" +", text), MAX_CELLS + 1)))
    lines = [(number, line) for number, line in enumerate(text.translate(_PLAIN).split("\n"), 1) if line.strip()]
    try:
        sample = [line for _, line in lines[:SNIFFED]]
        separator = max(SEPARATORS, key=lambda each: _fitness(sample, each))
        rows = [(number, _cells(line, separator)) for number, line in lines]
    except csv.Error as fault:
        raise InputError(f"The file is not a table ({fault}). Save it as CSV or .xlsx.") from None
    return _with_numbers(rows, separator)


def _cells(line: str, separator: str) -> list[str]:
    """A comment may be the header. One that holds numbers is a row that was taken out."""
    if not _COMMENT.match(line):
        return split(line, separator)
    cells = split(line.lstrip("#/% \t"), separator)
    return [] if any(map(_marks, cells)) else cells


def _fitness(lines: list[str], separator: str) -> tuple[int, int]:
    """The right separator makes the most rows of numbers, and leaves the least else in them."""
    rows = [[bool(_marks(cell)) for cell in _cells(line, separator) if cell] for line in lines]
    return sum(sum(row) >= 2 for row in rows), -sum(row.count(False) for row in rows if sum(row) >= 2)


def _digits(cell: str) -> str:
    return re.sub("[ '’]", "", cell) if _SPACED.fullmatch(cell) else cell


def _marks(cell: str) -> str:
    """The decimal marks with which the cell is a number."""
    if cell.isascii() and cell.isdigit():
        return ".,"
    digits = _digits(cell)
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits) and digits[-1] != ",")


def _with_numbers(rows: list[tuple[int, list]], separator: str) -> list[Row]:
    """Turn text into numbers, with the one decimal mark that suits the whole table."""
    proof: dict[str, tuple[int, str]] = {}
    marked = [[_marks(cell) if isinstance(cell, str) else "" for cell in cells] for _, cells in rows]
    for (line, cells), marks in zip(rows, marked, strict=True):
        if sum(map(bool, marks)) + count_numbers(cells) >= 2:
            for cell, each in zip(cells, marks, strict=True):
                if len(each) == 1 or (each and ("." in cell or "," in cell)):
                    proof.setdefault(each if len(each) == 1 else "?" + ".,"["," in cell], (line, cell))
    if "." in proof and "," in proof:
        raise InputError(
            "Line {} has {!r} with a decimal point, but line {} has {!r} with a decimal comma. "
            "Use one of them throughout.".format(*proof["."], *proof[","])
        )
    mark = next((each for each in ".," if each in proof), None)
    if mark is None:
        # 1.500 and 1,500 can each be read two ways. Only the separator may tell.
        mark = "," if separator == ";" else "."
        doubts = [key for key in proof if separator not in ",; " or key != "?" + mark]
        if doubts:
            raise InputError(
                "Line {} has {!r}, whose mark may set off decimals or thousands. Remove the thousands "
                "separators, or write one number with more decimals.".format(*proof[doubts[0]])
            )
    other = ".,".replace(mark, "")
    for (_, cells), marks in zip(rows, marked, strict=True):
        for column, each in enumerate(marks):
            if mark in each and math.isfinite(
                number := float(_digits(cells[column]).replace(other, "").replace(",", "."))
            ):
                cells[column] = number
    return [row for row in rows if any(cell != "" for cell in row[1])]


def _workbook_rows(data: bytes) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"The workbook unpacks to over {MAX_UNPACKED // 10**6} MB. Save only what is needed.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            sheets = dict(_sheets(data))
    except InputError:
        raise
    except Exception as fault:  # A damaged workbook can make openpyxl raise anything.
        raise InputError(
            f"This is not an .xlsx workbook that can be read ({fault}). Save it again, or as CSV."
        ) from None
    tables = {name: rows for name, rows in sheets.items() if sum(count_numbers(cells) >= 2 for _, cells in rows) > 1}
    if len(tables) > 1:
        raise InputError(
            f"The sheets {', '.join(map(repr, tables))} all hold tables. Save the one that is meant alone."
        )
    return max((tables or sheets).values(), key=len, default=[])


def _sheets(data: bytes) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl

    book, total = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), 0
    for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
        sheet.reset_dimensions()  # Some programs state them wrongly.
        rows: list[Row] = []
        for number, cells in enumerate(sheet.iter_rows(), 1):
            total += len(cells)
            _too_many(len(rows), total + number)
            if any(cell.value is not None for cell in cells):
                rows.append((number, [_value(cell.value, cell.number_format or "") for cell in cells]))
        yield sheet.title, _with_numbers(rows, "\t")


def _value(value: object, style: str) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        # 50 % is stored as 0.5, and a header that says % would divide it again.
        return f"{100 * value:g}%" if "%" in style else float(value)
    return "" if value is None else " ".join(str(value).translate(_PLAIN).split())
