"""Compress and write in a second thread, while the first goes on computing or drawing."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from femheat.results.files.atomic import interrupts_held

MOST_WAITING = 32  # tasks, each of which holds its data in memory

Result = TypeVar("Result")


class Background:
    """Runs tasks in the order given. Leaving the block waits for them, and raises the fault of the first that failed.

    After a fault or an interrupt the waiting tasks are dropped and the running one is let finish, so nothing is
    written once the block is left. That wait is why a task should be short.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "femheat")
        self._waiting: deque[Future[Any]] = deque()

    def submit(self, task: Callable[..., Result], *arguments: Any) -> Future[Result]:
        self._wait_until(MOST_WAITING - 1)
        with interrupts_held():  # The pool would lose track of a thread that it is just starting.
            self._waiting.append(future := self._thread.submit(task, *arguments))
        return future

    def _wait_until(self, left: int) -> None:
        while self._waiting and (len(self._waiting) > left or self._waiting[0].done()):
            self._waiting.popleft().result()

    def __enter__(self) -> "Background":
        return self

    def __exit__(self, fault: type[BaseException] | None, *_: Any) -> None:
        try:
            if fault is None:
                self._wait_until(0)
        finally:
            with interrupts_held():
                self._thread.shutdown(cancel_futures=True)
