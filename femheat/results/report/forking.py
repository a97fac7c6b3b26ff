"""Run a task in a copy of this process."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from femheat.results.files.atomic import interrupts_held

if TYPE_CHECKING:
    from multiprocessing.connection import Connection


def worth_forking() -> bool:
    """It takes a second core, and is safe only on Linux and without other threads. A pool's worker may not fork."""
    import multiprocessing

    is_free = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and is_free


@contextmanager
def forked(task: Callable[["Connection"], None]) -> Iterator["Connection"]:
    """The task and the block get the two ends of a pipe. The copy is ended with the block.

    If it fails or cannot start, the pipe raises EOFError or OSError, and the block should do the work itself.
    """
    import multiprocessing

    ours, theirs = multiprocessing.Pipe()
    copy = multiprocessing.get_context("fork").Process(target=_run, args=(task, theirs, ours))
    try:
        with interrupts_held(), _not_ended(), theirs, suppress(OSError):
            copy.start()
        yield ours
    finally:
        with interrupts_held():
            ours.close()
            if copy.pid is not None:
                copy.terminate()
                copy.join()


@contextmanager
def _not_ended() -> Iterator[None]:
    """An exit from within the hooks of a fork would be printed and then ignored."""
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _run(task: Callable[["Connection"], None], own_end: "Connection", other_end: "Connection") -> None:
    with suppress(BaseException):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # It may have a copy of its own to end.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        other_end.close()
        task(own_end)
