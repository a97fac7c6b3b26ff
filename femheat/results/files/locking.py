"""Let one thread or process at a time change a folder. The system frees the lock of one that is killed."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOCK = ".femheat-lock"  # It is there only while it is held.

if sys.platform == "win32":
    import time

    PAUSE, TRIES = 0.02, 3000  # seconds, and a minute's worth of them

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        for left in reversed(range(TRIES)):
            try:
                file = os.open(folder / LOCK, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
                break
            except (FileExistsError, PermissionError) as fault:  # The second is for a file that is being deleted.
                if not left:
                    raise OSError(f"{folder / LOCK} stays locked. If no other run is writing, delete it.") from fault
                time.sleep(PAUSE)
        try:
            yield
        finally:
            os.close(file)

else:
    import fcntl

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        path = folder / LOCK
        while True:
            with path.open("ab") as file:
                with suppress(OSError):  # Some network file systems have no locks, and must still take results.
                    fcntl.flock(file, fcntl.LOCK_EX)
                if not _is_at(path, file.fileno()):
                    continue  # Its last holder has removed it.
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                    with suppress(OSError):  # Closing is not enough if a child was forked meanwhile.
                        fcntl.flock(file, fcntl.LOCK_UN)
                return

    def _is_at(path: Path, descriptor: int) -> bool:
        try:
            return os.path.samestat(path.stat(), os.fstat(descriptor))
        except FileNotFoundError:
            return False
