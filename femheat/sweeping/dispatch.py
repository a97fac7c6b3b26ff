"""Hand cases to an executor, and pass on each outcome as it comes."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from femheat.errors import FemheatError
from femheat.sweeping.build import build
from femheat.sweeping.outcome import Outcome
from femheat.sweeping.plan import Task
from femheat.sweeping.worker import solve_task

# Of what is handed over and not yet back. Each case carries its own copy of the files.
MOST_TASKS, MOST_BYTES = 1000, 500_000_000
WATCH_SECONDS = 1.0

Finish = Callable[[Task, Outcome], None]


def dispatch(
    tasks: Iterable[Task], executor: Executor, finish: Finish, watch: Callable[[], None] = lambda: None
) -> None:
    """`watch` is called while nothing happens, and may raise.

    A case that is lost with its worker may only have been near the one at fault. So it is tried again when
    nothing else runs, and fails only if it is lost then too.
    """
    for task, _ in _Round(executor, finish, watch).run(tasks):
        for _, fault in _Round(executor, finish, watch).run([task]):
            message = (
                f"Its worker was lost, and again when the case ran alone ({type(fault).__name__}: {fault}). "
                "If memory ran out, raise the tolerance, or mesh_size if that is set."
            )
            finish(task, Outcome(message=message, blame="machine"))


class _Round:
    def __init__(self, executor: Executor, finish: Finish, watch: Callable[[], None]) -> None:
        self._executor, self._finish, self._watch = executor, finish, watch
        self._away: dict[Future[Any], tuple[Task, int]] = {}  # with the size of each
        self._back: SimpleQueue[Future[Any]] = SimpleQueue()
        self._lost: list[tuple[Task, BaseException]] = []

    def run(self, tasks: Iterable[Task]) -> list[tuple[Task, BaseException]]:
        """Returns the tasks that were lost."""
        waiting = deque(tasks)
        try:
            while waiting or self._away:
                if waiting and self._back.empty() and self._has_room():
                    self._submit(waiting.popleft())
                    continue
                try:
                    future = self._back.get(timeout=WATCH_SECONDS)
                except Empty:
                    self._watch()
                else:
                    self._receive(future)
        finally:
            self._salvage()
        return self._lost

    def _has_room(self) -> bool:
        return len(self._away) < MOST_TASKS and sum(size for _, size in self._away.values()) < MOST_BYTES

    def _submit(self, task: Task) -> None:
        packed = task.packed()
        try:
            future = self._executor.submit(solve_task, build(), packed, uuid4().hex)
        except BrokenProcessPool:
            raise
        except Exception as fault:
            raise FemheatError(f"The executor takes no more cases ({fault}).") from fault
        self._away[future] = task, len(packed)
        future.add_done_callback(self._back.put)

    def _receive(self, future: Future[Any]) -> None:
        task, _ = self._away[future]
        if future.cancelled():
            raise FemheatError("A case was cancelled: the executor was shut down, or its scheduler was lost.")
        fault = future.exception()
        if isinstance(fault, BrokenProcessPool):
            raise fault
        if isinstance(fault, BrokenExecutor):
            raise FemheatError(f"The executor is broken ({fault}).") from fault
        if isinstance(fault, ImportError):
            raise FemheatError(f"A worker cannot load femheat ({fault}). Install femheat {build()} on each.") from fault
        if fault is not None:
            self._lost.append((task, fault))
        elif isinstance(answer := future.result(), Outcome):
            self._finish(task, answer)
        else:
            raise FemheatError(
                f"A worker has femheat {answer}, but this is {build()}. Install the same on every machine, "
                "and restart whatever was running before that."
            )
        del self._away[future]

    def _salvage(self) -> None:
        """After an interrupt or an error: start nothing more, and keep what has been solved."""
        for future in [each for each in self._away if not each.cancel() and each.done()]:
            with suppress(FemheatError, BrokenExecutor, OSError):  # The first error is on its way.
                self._receive(future)
