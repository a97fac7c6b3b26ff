"""The rows of cells in an .xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from femheat._checks import one_of
from femheat._quiet import ignoring
from femheat.case.cells import PLAIN, UNSAVED, Cell, Row, Sheet, Shown, check_size, count_numbers, with_numbers
from femheat.case.clocks import is_stamp
from femheat.errors import InputError

MAX_UNPACKED = 200_000_000  # bytes

_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# In a number format: text that is shown as it stands, and padding and colours, which show nothing
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


def read_workbook(data: bytes, percents: bool, wanted: object = None) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"The workbook unpacks to over {MAX_UNPACKED // 10**6} MB. Save only what is needed.")
            books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
            uncalculated = any(map(_TO_BE_CALCULATED.search, books))
        with ignoring():  # They are about styles and extensions.
            sheets = _sheets(data, uncalculated, percents)
    except InputError:
        raise
    except Exception as fault:  # A damaged workbook can make openpyxl raise anything.
        raise InputError(
            f"This is not an .xlsx workbook that can be read ({fault}). Save it again, or as CSV."
        ) from None
    if wanted is not None:
        name = one_of("sheet", wanted, sheets)
        return Sheet(with_numbers(sheets[name], "\t", percents), [])
    return _the_table({name: with_numbers(rows, "\t", percents) for name, rows in sheets.items()})


def _the_table(sheets: dict[str, list[Row]]) -> Sheet:
    tables = [
        name
        for name, rows in sheets.items()
        if sum(count_numbers(cells) + any(map(is_stamp, cells)) >= 2 for _, cells in rows) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"The sheets {', '.join(map(repr, tables))} all hold tables. Name the one that is meant with the key sheet."
        )
    once_saved = [
        name
        for name, rows in sheets.items()
        if sum(count_numbers(cells) + cells.count(UNSAVED) >= 2 for _, cells in rows) > 1
    ]
    taken = max(tables or once_saved or sheets, key=lambda name: len(sheets[name]), default="")
    doubts = [
        f"The sheet {taken!r} is read, as {name!r} has formulas without saved values. Save the one that is meant alone."
        for name in once_saved
        if name != taken
    ]
    return Sheet(sheets.get(taken, []), doubts)


def _lines(data: bytes, *, saved_values: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    """Of all visible sheets. openpyxl gives either the formulas or their saved values."""
    import openpyxl

    book, total = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved_values), 0
    for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
        sheet.reset_dimensions()  # Some programs state them wrongly.
        filled = 0
        for line, cells in enumerate(sheet.iter_rows(), 1):
            total += len(cells)
            check_size(filled, total + line)
            filled += any(cell.value is not None for cell in cells)
            yield sheet.title, line, cells


def _sheets(data: bytes, uncalculated: bool, percents: bool) -> dict[str, list[Row]]:
    formulas = {
        (title, line, column)
        for title, line, cells in (_lines(data, saved_values=False) if _has_formulas(data) else ())
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    sheets: dict[str, list[Row]] = {}
    results: list[tuple[list[Cell], int]] = []
    for title, line, cells in _lines(data, saved_values=True):
        row = [_value(cell.value, cell.number_format or "", percents) for cell in cells]
        own = [column for column in range(len(cells)) if (title, line, column) in formulas]
        for column in own:
            results.append((row, column))
            if cells[column].value is None and cells[column].data_type != "str":  # The latter is a saved "".
                row[column] = UNSAVED
        if own or any(cell != "" for cell in row):
            sheets.setdefault(title, []).append((line, row))
    # XlsxWriter, and so pandas, saves 0 for every formula and asks the next program to calculate them.
    if uncalculated and all(row[column] in (0, "0%", "", UNSAVED) for row, column in results):
        for row, column in results:
            row[column] = UNSAVED
    return sheets


def _has_formulas(data: bytes) -> bool:
    """A quick look, which spares most workbooks a second reading."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(re.search(rb"[<:]f[\s/>]", archive.read(name)) for name in archive.namelist())


def _value(value: object, style: str, percents: bool) -> Cell:
    if isinstance(value, datetime) and value.year == 1900:  # Hours beyond 24 in the format h:mm:ss
        from openpyxl.utils.datetime import to_excel

        value = timedelta(days=to_excel(value))
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if not isinstance(value, int | float) or isinstance(value, bool):
        text = "" if value is None else str(value).translate(PLAIN).replace("_x000D_", "")
        return re.sub(r"[^\S\n]+", " ", text).strip()
    if style == "General":
        return float(value)
    unit = "".join(map("".join, _LITERAL.findall(style.partition(";")[0]))).strip()
    if "%" in _LITERAL.sub("", style):  # 50 % is stored as 0.5.
        value, unit = 100 * value, "%"
    if unit == "%" and not percents:
        return f"{value:g}%"
    return Shown(value, unit) if unit else float(value)
