"""Find and open the files that a case names with { file = ... }."""

from collections.abc import Mapping
from pathlib import Path

from femheat._files import decoded, read_bytes
from femheat.case.columns import Columns, find_columns
from femheat.case.delimited import read_delimited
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


def named_path(spec: dict, folder: Folder, key: str) -> Path:
    with located(key):
        return file_path(checked(spec, ["file"], required=["file"])["file"], folder)


def read_columns(path: Path, *, percents: bool = False) -> Columns:
    """`percents` is whether a cell such as 50% counts as a number."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file. Save it as .xlsx without a password, or as CSV.")
    is_workbook = data.startswith(b"PK\x03\x04")
    return find_columns(read_workbook(data, percents) if is_workbook else read_delimited(decoded(data)[0], percents))
