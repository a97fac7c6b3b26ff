"""Plain text for the terminal, which must show a user's control characters and not obey them."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

# The ASCII and Latin-1 controls, Unicode's line breaks, and the characters that reorder the text after them.
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """On one line, with each control character spelt as in Python."""
    return CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


class _PlainStream:
    """Passes on no control character but the line feed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.rich_proxied_file = stream  # Where rich draws the progress line, which must move the cursor.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # A name may not fit the terminal's code page.

    def write(self, text: str) -> int:
        self._stream.write("\n".join(map(visible, text.split("\n"))))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def plain_streams() -> Iterator[None]:
    """Covers whatever is printed meanwhile, a library's warnings too."""
    streams = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = (each and _PlainStream(each) for each in streams)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = streams


def print_title(title: str) -> None:
    print(visible(title), end="\n\n")


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are set flush left, and the others flush right."""
    rows = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(w) if i < left else cell.rjust(w) for i, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def print_warnings(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"warning: {visible(note)}", file=sys.stderr)
