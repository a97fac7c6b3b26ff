"""Find and open the files that a case names with { file = ... }."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from femheat._files import decoded, read_bytes
from femheat.case.cells import Sheet
from femheat.case.delimited import read_delimited
from femheat.case.labview import as_one_table
from femheat.case.loggers import without_preamble
from femheat.case.table import checked, located
from femheat.case.text import MAX_BYTES
from femheat.case.workbook import read_workbook
from femheat.errors import InputError

Folder = Path | Mapping[str, Path]  # that of the case file, or a copy for each name


def file_path(name: object, folder: Folder) -> Path:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'A file is named by text in quotes, such as "profile.csv", not by {name!r}.')
    if isinstance(folder, Mapping):
        return folder[name]
    return folder / name.replace("\\", "/")  # A case that was written on Windows must open anywhere.


def named_path(spec: dict, folder: Folder, key: str, options: Sequence[str] = ("sheet",)) -> Path:
    with located(key):
        return file_path(checked(spec, ["file", *options], required=["file"])["file"], folder)


def read_sheet(path: Path, name: object, *, percents: bool = False) -> Sheet:
    """`percents` is whether a cell such as 50% counts as a number."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file. Save it as .xlsx without a password, or as CSV.")
    if not data.startswith(b"PK\x03\x04"):
        if name is not None:
            raise InputError("This is not a workbook, and has no sheets. Remove the key sheet.")
        sheet = read_delimited(decoded(data)[0], percents)
    else:
        sheet = read_workbook(data, percents, name)
    sheet = as_one_table(sheet)
    return sheet._replace(rows=without_preamble(sheet.rows))
