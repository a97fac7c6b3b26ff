"""Plain text for the terminal."""

import sys
from collections.abc import Iterable, Sequence


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are set flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(w) if i < left else cell.rjust(w) for i, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def print_warnings(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
