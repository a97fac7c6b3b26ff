"""A value that is given at some times, or at some temperatures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError

MAX_ROWS = 1_000_000


class Log(np.ndarray):
    """Rows [t, value] from a file, which hand their `origin` and `notes` on to a Table.

    What is computed from them is no longer what the file says, and has neither.
    """

    origin: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, rows: Floats, origin: str, notes: tuple[str, ...]) -> "Log":
        log = rows.view(cls)
        log.origin, log.notes = origin, notes
        return log

    def __reduce__(self) -> tuple[Any, ...]:
        return Log.of, (np.asarray(self), self.origin, self.notes)

    def __deepcopy__(self, memo: object) -> "Log":
        return Log.of(np.array(self), self.origin, self.notes)

    def __array_wrap__(self, array: Any, context: object = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)


@dataclass(frozen=True, eq=False)
class Table:
    """Linear between its rows and constant beyond them. A repeated time is a jump, and has the earlier value.

    One that was read from a file has the columns and units that were used as its `origin`, and any doubts as `notes`.
    """

    times: Floats
    values: Floats
    origin: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def from_rows(cls, name: str, rows: object, over: str = "t") -> "Table":
        """If it is `over` T, its `times` are temperatures."""
        try:
            array = np.array(rows)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "iuf" or array.ndim != 2 or array.shape[1] != 2 or not 0 < len(array) <= MAX_ROWS:
            kind = "[time, value]" if over == "t" else "[T, value]"
            raise InputError(f"{name} as a table must be from 1 to {MAX_ROWS:,} rows, each two numbers {kind}.")
        if not np.isfinite(array).all():
            raise InputError(f"{name}: row {np.argmin(np.isfinite(array).all(axis=1)) + 1} is not finite. Correct it.")
        times, values = array.astype(float).T
        if over == "T" and (level := np.diff(times) <= 0).any():
            at = int(np.argmax(level)) + 1
            raise InputError(
                f"{name}: the table does not rise in T, but goes from {times[at - 1]:g} to {times[at]:g} in row "
                f"{at + 1}. Sort the rows by temperature; for a jump, give two that are a little apart."
            )
        if (back := np.diff(times) < 0).any():
            row = int(np.argmax(back)) + 1
            raise InputError(
                f"{name}: the table goes back in time, from {times[row - 1]:g} s to {times[row]:g} s in row {row + 1}. "
                "Sort the rows by time; repeat a time for a jump."
            )
        origin, notes = (rows.origin, rows.notes) if isinstance(rows, Log) else ("", ())
        return cls(np.ascontiguousarray(times), np.ascontiguousarray(values), origin, notes)

    def __call__(self, t: Floats) -> Floats:
        after = np.searchsorted(self.times, t)
        a, b = np.maximum(after - 1, 0), np.minimum(after, len(self.times) - 1)
        width = self.times[b] - self.times[a]
        share = np.clip((t - self.times[a]) / np.where(width > 0, width, 1.0), 0, 1)
        return np.asarray(self.values[a] + share * (self.values[b] - self.values[a]))
