"""The rows above a table: its titles, and the header of each column, which may take several rows."""

import re
from itertools import zip_longest
from typing import NamedTuple

from femheat._units import KINDS
from femheat.case.cells import Cell, count_numbers
from femheat.case.delimited import SEPARATORS, split
from femheat.case.headers import TIME, Header
from femheat.errors import InputError

_NAMES = "r z x y t radius diameter time"  # by which a header is told from a title
# What a row of units has below a date, a clock and a counter
_FORMS = re.compile(r"[dmyhs]{1,4}(?:[-/.: ][dmyhs0]{1,4})+|ts|rn|#", re.IGNORECASE)


class Heading(NamedTuple):
    titles: list[list[str]]
    names: list[str]


def heading_of(above: list[list[Cell]], columns: list[int]) -> Heading:
    """Units may have a row of their own below the names. The table's numbers are in those `columns`."""
    above = [cells for cells in above if not all(re.fullmatch(r"[-=_ +]{3,}|", str(cell)) for cell in cells)]
    lines = [[cell if isinstance(cell, str) else f"{cell:g}" for cell in cells] for cells in above]
    lines[-2:] = [_spread(cells, columns) for cells in lines[-2:]]
    if len(lines) > 2 and _names_time(lines[-3]) and _is_units(lines[-2], lines[-3]) and _is_remarks(lines[-1]):
        lines.pop()
    units = lines.pop() if len(lines) > 1 and _is_units(lines[-1], lines[-2]) else []
    # A remark may stand between the header and the numbers.
    rows = [i for i, cells in enumerate(lines) if sum(map(bool, cells)) > 1 and not count_numbers(above[i])]
    if lines and len(columns) == 2 and [i for i, cell in enumerate(lines[-1]) if cell] == columns[1:]:
        rows = rows or [len(lines) - 1]  # The time may go without a name.
    names = lines.pop(rows[-1]) if rows else []
    return Heading(lines, [_joined(name, unit) for name, unit in zip_longest(names, units, fillvalue="")])


def _spread(cells: list[str], columns: list[int]) -> list[str]:
    """A header in a comment may have another separator than the rows."""
    for parts in (split("".join(cells), each) for each in SEPARATORS if sum(map(bool, cells)) == 1):
        if len(parts) == len(columns) and any(Header(part).says(_NAMES) for part in parts):
            return [dict(zip(columns, parts, strict=True)).get(i, "") for i in range(columns[-1] + 1)]
    return cells


def _joined(name: str, unit: str) -> str:
    if not unit:
        return name
    unit = unit[1:-1] if unit[0] == "(" else unit.strip("[]")
    own, below = ({kind for kind in KINDS if Header(each).has_unit_of(kind)} for each in (name, f"[{unit}]"))
    if own and below and not own & below and unit != "-":  # It has slipped from a broken header.
        raise InputError(
            f"The unit {unit!r} stands below {name!r}, which has another. Put it in the header of its own column."
        )
    return f"{name} [{unit}]"


def _names_time(cells: list[str]) -> bool:
    return any(Header(cell).says(f"{TIME} timestamp") for cell in cells)


def _is_remarks(cells: list[str]) -> bool:
    """Whether a row may only say how readings were formed or stored, as Avg and float do."""
    return not _names_time(cells) and not any(Header(cell).says(_NAMES) or Header(cell).bracketed for cell in cells)


def _is_units(cells: list[str], names: list[str]) -> bool:
    """Names such as h, t, Min and RPM are units too. So all must be units, or one that is no name."""
    given = [cell for cell in cells if cell]
    known = [cell for cell in given if Header(f"[{cell.strip('[]')}]").has_unit or _FORMS.fullmatch(cell)]
    if sum(map(bool, names)) < 2:
        return False
    if len(known) == len(given) or all(cell[0] in "[(" for cell in given):
        return True
    if len(given) > len(names) or any(Header(cell).has_unit for cell in given if cell not in known):
        return False
    if _names_time(given) and not _names_time(names):
        return False
    return any((len(cell) > 1 or cell == "s") and cell not in ("Min", "RPM", "rpm", "Rpm") for cell in known)
