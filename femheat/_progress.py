"""A status line for long work. It appears only on a terminal, and only once the work has taken a while."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = 0.7  # seconds
_LINE = threading.Lock()  # Two displays would fight for the line.


@contextmanager
def progress(text: str) -> Iterator[Callable[[str], None]]:
    """Yields a function that changes the text. Of calls that overlap, the first has the line."""
    if sys.stderr is None or not sys.stderr.isatty() or not _LINE.acquire(blocking=False):
        yield lambda text: None
        return
    try:
        with _status_line(text) as change:
            yield change
    finally:
        _LINE.release()


@contextmanager
def _status_line(text: str) -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    display = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = display.add_task(text)
    timer = threading.Timer(PATIENCE, display.start)
    timer.start()
    try:
        yield lambda text: display.update(task, description=text)
    finally:
        timer.cancel()
        timer.join()
        if display.live.is_started:
            display.stop()
