"""Ignore warnings in one thread alone.

`warnings.catch_warnings` swaps the filters of the whole process. It hides the warnings of other threads, and two
that overlap leave the filters changed for good.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Pattern(threading.local):
    """Stands for a filter's regular expression. It matches nothing, except in a thread that has set `match`."""

    match: Any = re.compile("(?!)").match


@contextmanager
def ignoring(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """`message` is a regular expression for the start of the text."""
    pattern = _Pattern()
    pattern.match = re.compile(message).match
    entry = ("ignore", pattern, category, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        del pattern.match
        current: Any = warnings.filters  # Another thread may have put a copy in its place.
        for each in (filters, current):
            with suppress(ValueError):
                each.remove(entry)
