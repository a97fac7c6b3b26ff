"""Draw the report in other processes: one loads matplotlib during the solve, and shares the pictures with a copy.

Threads would gain nothing, since matplotlib holds the interpreter's lock. The helpers write no file.
"""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from femheat._threads import one_blas_thread
from femheat.results.reading.reading import Reading
from femheat.results.report.forking import forked, worth_forking

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

MOST_BYTES = 30_000_000  # of a field's shapes: a copy of a larger run would cost much memory, and save a small share

# Takes a run, its summary and a title. Returns a function that gives the page, and may have to wait for it.
Drawer = Callable[[Reading, dict[str, Any], str], Callable[[], str]]


@contextmanager
def report_drawer() -> Iterator[Drawer]:
    """For one report. Enter it before solving. Where there can be no helpers, this process draws."""
    if worth_forking():
        with forked(_serve) as helper:
            yield partial(_hand_over, helper)
    else:
        yield lambda *run: partial(_page, *run)


def _page(reading: Reading, summary: dict[str, Any], title: str) -> str:
    from femheat.results.report.report import page

    return page(reading, summary, title)


def _hand_over(helper: "Connection", reading: Reading, summary: dict[str, Any], title: str) -> Callable[[], str]:
    def page() -> str:
        with suppress(EOFError, OSError):
            return str(helper.recv())
        return _page(reading, summary, title)  # Whatever fault ended the helper is then raised here.

    deformed = reading.stresses.solved.deformation.fields.nbytes if reading.stresses else 0
    if sum(part.shapes.size for part in reading.outcome.field.parts) * 8 + deformed > MOST_BYTES:
        return partial(_page, reading, summary, title)
    with suppress(OSError):
        helper.send((reading, summary, title))
    return page


def _serve(solver: "Connection") -> None:
    gc.disable()  # It frees next to nothing in so short a life, and takes a fifth of the time.
    from femheat.results.report.report import page

    reading, summary, title = solver.recv()
    with one_blas_thread():
        solver.send(page(reading, summary, title, _shared))


def _shared(pictures: Sequence[Callable[[], str]]) -> list[str]:
    """The first works out much that the others use. A copy of this process then draws every second one."""
    drawn = [pictures[0]()] * len(pictures)
    with forked(lambda pipe: pipe.send([draw() for draw in pictures[2::2]])) as copy:
        drawn[1::2] = [draw() for draw in pictures[1::2]]
        drawn[2::2] = copy.recv()
    return drawn
