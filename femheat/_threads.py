"""Keep BLAS to one thread while solving: on many small matrices, more threads only wait for each other.

Whole factorisations do gain from a second thread.
"""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController

_LOCK = threading.Lock()
_callers: set[object] = set()
_found: dict[Any, int] = {}  # the libraries' numbers of threads before the first of the callers came


def in_threads(task: Callable[[Any], Any], items: Sequence[Any], count: int) -> Generator[Any, None, None]:
    """The results in turn. Close it to drop the tasks that have not begun."""

    def limited(item: Any) -> Any:
        with one_blas_thread():
            return task(item)

    pool = ThreadPoolExecutor(count, "femheat")
    try:
        yield from pool.map(limited, items)
    finally:
        pool.shutdown(cancel_futures=True)


def one_blas_thread() -> AbstractContextManager[object]:
    """Calls may overlap in any order. A limit that binds the whole process is lifted by the last to leave."""
    return _limited(object())


@contextmanager
def _limited(caller: object) -> Iterator[None]:
    with ExitStack() as undo:
        undo.callback(_leave, caller)
        with _LOCK:
            _callers.add(caller)
            if len(_callers) == 1:
                _found.update(_unlimited())
                _set_for_the_process(dict.fromkeys(_found, 1))
            if own := [library.filepath for library in _unlimited()]:  # These have a limit for each thread.
                undo.enter_context(_blas().select(filepath=own).limit(limits=1))
        yield


def _leave(caller: object) -> None:
    with _LOCK:
        _callers.discard(caller)
        if not _callers:
            _set_for_the_process(dict(_found))
            _found.clear()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _unlimited() -> dict[Any, int]:
    return {library: count for library in _blas().lib_controllers if (count := library.num_threads or 1) > 1}


def _set_for_the_process(counts: dict[Any, int]) -> None:
    """From a thread that ends at once: a limit for one thread ends with it, and so does its sole right to change one.

    threadpoolctl 3.8 ignores all threads but the one that limited OpenBLAS, as long as that lives.
    """

    def set_all() -> None:
        for library, count in counts.items():
            library.set_num_threads(count)

    if counts:
        thread = threading.Thread(target=set_all)
        thread.start()
        thread.join()
