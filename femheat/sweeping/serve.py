"""A process of the local pool. Calls come by standard input, and their results go by standard output."""

import os
import pickle
import signal
import threading
from queue import SimpleQueue
from typing import BinaryIO


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The pool decides what Ctrl-C means.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a library prints must not get among the results.
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(source, calls), daemon=True).start()
    while True:
        pickle.dump(pickle.loads(calls.get())(), sink)
        sink.flush()


def _listen(source: BinaryIO, calls: SimpleQueue[bytes]) -> None:
    """The input ends when the pool's process does, however it does. This one then ends too, even within a solve."""
    try:
        while True:
            calls.put(pickle.load(source))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
