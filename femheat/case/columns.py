"""The columns of a table, with their headers and numbers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, product

import numpy as np

from femheat._arrays import Floats, Mask
from femheat._checks import suggestion
from femheat._units import conversion_of
from femheat.case.cells import UNSAVED, Cell, Row, Shown, refuse_unsaved
from femheat.case.headers import Header, mentioned
from femheat.errors import InputError

_COUNTERS = "no nr n num number index idx id record sample scan sweep row line count point pt"


@dataclass(frozen=True, eq=False)
class Columns:
    """`numeric` are the columns that hold numbers. Without a header, every entry of `headers` is blank."""

    titles: list[list[str]]  # the other rows above the table
    headers: list[Header]
    rows: list[Row]
    numeric: list[int]
    above: list[Row]  # the row just above the numbers, if there is one
    doubts: list[str]
    clocks: list[int]  # the columns of clock times, with or without dates
    days: list[int]  # those of bare dates

    @property
    def is_headed(self) -> bool:
        return any(header.text for header in self.headers)

    def listing(self) -> str:
        return ", ".join(map(self.label, self.numeric))

    def label(self, column: int) -> str:
        return repr(self.headers[column].text) if self.headers[column].text else f"column {column + 1}"

    def cells(self, column: int) -> list[Cell]:
        return [cells[column] for _, cells in self.rows]

    def only_rows(self, kept: Mask) -> "Columns":
        return replace(self, rows=list(compress(self.rows, kept)))

    def numbers(self, column: int) -> Floats:
        """With NaN for every other cell."""
        return np.array([cell if isinstance(cell, float) else np.nan for cell in self.cells(column)])

    def changes(self, column: int) -> bool:
        return len(set(self.cells(column))) > 1

    def advances(self, column: int) -> bool:
        """Whether its numbers rise and never fall, as times do."""
        numbers = self.numbers(column)
        steps = np.diff(numbers[~np.isnan(numbers)])
        return bool((steps >= 0).all() and (steps.any() or not steps.size))

    def counts(self, column: int) -> bool:
        """Whether it only numbers the rows."""
        header = self.headers[column]
        is_named = all(word.lower() in _COUNTERS.split() for word in header.words) and not header.has_unit
        return is_named and self.advances(column) and not (self.numbers(column) % 1 > 0).any()

    def named(self, key: str, wanted: object) -> int:
        """The column that a key names: by its header, with or without the unit, or by its number from 1."""
        if isinstance(wanted, int) and not isinstance(wanted, bool) and 0 < wanted <= len(self.headers):
            return wanted - 1
        if not isinstance(wanted, str):
            raise InputError(f"{key} must be a header in quotes, or a number from 1 to {len(self.headers)}.")
        forms = [[getattr(each, form) for each in self.headers] for form in ("text", "name", "stem")]
        for fold, known in product((str, str.lower), forms):
            found = [i for i, each in enumerate(known) if each and fold(each) == fold(wanted.strip())]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"Columns {found[0] + 1} and {found[1] + 1} are both {wanted!r}. Give {key} as a number."
                )
        names = [each for each in forms[1] if each]
        advice = suggestion(wanted, names) if names else "None has a header: give its number."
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

    def unit(self, column: int, kind: str, default: str) -> str | None:
        """That of the header, if it gives one. Nothing else may then suggest another than the `default`."""
        header, usual = self.headers[column], conversion_of(default, kind)
        remedy = "Write the unit in the header, in brackets" + ', or give it as in unit = "{}"' * (kind != "time")
        if (unit := header.unit(kind)) is not None:
            if conversion_of(unit, kind) != usual and header.may_be_label(unit, kind, self.headers):
                raise InputError(
                    f"The {unit} of the header {header.text!r} may be a unit, or name the sensor. "
                    f"{remedy.format(unit)}."
                )
            return unit
        hints = [("The header is", header.text)] if header.text in ("F", "K") else []
        for cells in self.titles:
            line, above = " ".join(cells).strip(), cells[column : column + 1] * (len(cells) == len(self.headers))
            hints += [(f"The line {line[:60]!r} mentions", each) for each in (*mentioned(line), *above)]
        for place, hint in hints + [("The cells show", each) for each in self._units_shown(column)]:
            if conversion_of(hint, kind) not in (None, usual):
                raise InputError(f"{place} {hint!r}, but column {column + 1} has no clear unit. {remedy.format(hint)}.")
        return None

    def _units_shown(self, column: int) -> list[str]:
        """By the format of the numbers, by the same text after each, or in a column of units."""
        units: set[Cell] = {cell.unit for cell in self.cells(column) if isinstance(cell, Shown) and cell.unit != "%"}
        for other in {column - 1, column + 1} & set(range(len(self.headers))):
            texts = set(self.cells(other))
            if self.headers[other].name.lower() in ("unit", "units", "einheit") or (other > column and len(texts) == 1):
                units |= texts
        return sorted(each for each in units if isinstance(each, str))


def only(*choices: list[int]) -> int | None:
    """The first choice that is a single column."""
    return next((each[0] for each in choices if len(each) == 1), None)
