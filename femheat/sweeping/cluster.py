"""A Dask cluster as an executor. Nothing else in femheat knows Dask."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from time import monotonic
from typing import Any

from femheat.errors import FemheatError, InputError

CONNECT_SECONDS = 10
SILENT_SECONDS = 60  # for which a busy scheduler may leave a question unanswered
DESERTED_SECONDS = 60  # without any worker: long enough for one to start again


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as fault:
            raise InputError(
                f'A scheduler needs Dask, which cannot be loaded ({fault}). Install femheat\'s extra "dask", '
                "or run 'pip install distributed'."
            ) from None
        try:
            _knock(address)
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as fault:
            raise InputError(
                f"{address!r} cannot be used as a scheduler ({fault}). The usual form is tcp://HOST:8786."
            ) from None
        except Exception as fault:  # What a stranger answers can make Dask raise anything.
            raise FemheatError(
                f"No Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s. "
                "Check the address, and that 'dask scheduler' runs there."
            ) from fault
        self._address, self._last_worker = address, monotonic()
        self._executor = self._client.get_executor(pure=False)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # A local function is sent whole. So the scheduler needs no femheat, and a worker without it raises an
        # ImportError where it would otherwise fail to read the message.
        def femheat(name: str, *args: Any, **kwargs: Any) -> Any:
            import pkgutil

            return pkgutil.resolve_name(name)(*args, **kwargs)

        return self._executor.submit(femheat, f"{fn.__module__}:{fn.__name__}", *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """The scheduler drops the tasks of a client that leaves. The cluster runs on."""
        log = logging.getLogger("distributed.client")
        disabled, log.disabled = log.disabled, True  # Ending its search for a lost scheduler logs a traceback.
        try:
            self._client.close()
        finally:
            log.disabled = disabled

    def watch(self) -> None:
        """Raise if there is no point in waiting."""
        try:
            workers = self._client.sync(self._client.scheduler.ncores, callback_timeout=SILENT_SECONDS)
        except Exception as fault:  # What Dask raises depends on how far it has got with noticing.
            raise FemheatError(f"The scheduler at {self._address} no longer answers.") from fault
        if workers:
            self._last_worker = monotonic()
        elif monotonic() - self._last_worker > DESERTED_SECONDS:
            raise FemheatError(
                f"The scheduler has had no worker for {DESERTED_SECONDS:g} s. "
                f"Start some with 'dask worker {self._address}'."
            )


def _knock(address: str) -> None:
    """Raise unless a scheduler answers. A Client would wait for ever on a port where something else listens."""
    from distributed import Security, rpc

    async def ask() -> None:
        async with rpc(address, connection_args=Security().get_connection_args("client")) as peer:
            if (kind := (await peer.identity())["type"]) in ("Worker", "Nanny"):
                raise ValueError(f"it is that of a {kind.lower()}")

    def wait() -> None:
        try:
            answer.set_result(asyncio.run(asyncio.wait_for(ask(), CONNECT_SECONDS)))
        except Exception as fault:
            answer.set_exception(fault)

    answer: Future[None] = Future()
    threading.Thread(target=wait, daemon=True).start()  # A notebook's own thread has an event loop already.
    answer.result(timeout=2 * CONNECT_SECONDS)
