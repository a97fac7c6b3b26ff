"""The local process pool.

It differs from ProcessPoolExecutor where a sweep needs it to. Its workers neither fork nor import the user's
script, which therefore needs no `__main__` guard. A worker's death fails one call, and the pool goes on. And no
worker outlives the pool.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
LAST_WORDS = 300  # bytes of a dead worker's output that go into the message


class WorkerDied(Exception):
    pass


class LocalPool(Executor):
    """Each of its threads waits on one process. Shutting it down abandons the calls that are under way."""

    def __init__(self, workers: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._threads = ThreadPoolExecutor(workers or cores or 1)
        self._workers: dict[int, _Worker] = {}
        self._lock, self._closed = threading.Lock(), False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.close()

    def _call(self, call: Callable[[], Any]) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise WorkerDied("the pool was shut down")
            if thread in self._workers and self._workers[thread].process.poll() is not None:
                self._workers.pop(thread).close()
            if thread not in self._workers:
                self._workers[thread] = _Worker()
        return self._workers[thread].ask(call)


class _Worker:
    def __init__(self) -> None:
        search_path = os.pathsep.join(str(Path(each).absolute()) for each in sys.path)
        self._output = tempfile.TemporaryFile()  # noqa: SIM115  (It lives as long as the process.)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "femheat.sweeping.serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | dict.fromkeys(THREAD_COUNTS, "1") | {"PYTHONPATH": search_path},
        )

    def ask(self, call: Callable[[], Any]) -> Any:
        assert self.process.stdin and self.process.stdout
        earlier = self._output.tell()
        try:
            # Pickled twice, so that the worker's listening thread imports nothing.
            pickle.dump(pickle.dumps(call), self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(timeout=2)  # for its own exit status
            self.process.kill()
            status = self.process.wait()
        self._output.seek(max(earlier, self._output.tell() - LAST_WORDS))
        words = self._output.read().decode(errors="replace").strip().splitlines()[-1:]
        raise WorkerDied(", ".join([f"signal {-status}" if status < 0 else f"exit status {status}", *words]))

    def close(self) -> None:
        with suppress(OSError), self._output, self.process:  # Leaving them closes the pipes and reaps the process.
            self.process.kill()
