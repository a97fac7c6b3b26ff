"""Write a set of files so that a failure or an interrupt leaves the earlier set whole."""

import errno
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from femheat.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def staged(folder: Path, stale: Iterable[Path] = ()) -> Iterator[Path]:
    """Yields an empty folder. On success its files move into `folder`, and the `stale` files are removed."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    check_folder(folder)
    workshop = None
    try:
        with interrupts_held():
            folder.mkdir(parents=True, exist_ok=True)
            workshop = Path(tempfile.mkdtemp(prefix=".femheat-", dir=folder))
            (workshop / "new").mkdir()
        yield workshop / "new"
        with interrupts_held():
            _swap(workshop, folder, list(stale))
    except OSError as fault:
        if fault.errno not in NO_ROOM:
            raise
        remedy = "Earlier files are as they were. Make room, or write elsewhere."
        raise OSError(fault.errno, f"Writing into {folder} failed: {os.strerror(fault.errno)}. {remedy}") from fault
    finally:
        with interrupts_held():
            if workshop is not None:
                shutil.rmtree(workshop, ignore_errors=True)
            _remove_if_empty(missing)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Ctrl-C takes effect only at the end of the block."""
    handler, held = signal.getsignal(signal.SIGINT), []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield  # Python raises KeyboardInterrupt only in the main thread, and only from a handler of its own.
        return
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


def check_folder(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"Results cannot go into {folder}, because {nearest} is a file. Choose another place.")


def _swap(workshop: Path, folder: Path, stale: list[Path]) -> None:
    """Only renames happen here, and they are undone if one fails."""
    # Deeper files go first, so that an index never names frames that are not there yet.
    new = sorted((each for each in (workshop / "new").rglob("*") if each.is_file()), key=lambda p: -len(p.parts))
    targets = [folder / each.relative_to(workshop / "new") for each in new]
    for target in targets:
        check_folder(target.parent)
        if target.is_dir():
            raise InputError(f"{target} is a folder, so that file cannot be written. Move it, or write elsewhere.")
    old = [each for each in dict.fromkeys([*reversed(targets), *stale]) if each.is_file()]
    # Outside the workshop, which is removed whatever happens.
    attic = Path(tempfile.mkdtemp(prefix=".femheat-earlier-", dir=folder))
    fresh = {each.parent for each in targets if not each.parent.exists()}
    moves = [(each, attic / each.relative_to(folder)) for each in old]
    moves += zip(new, targets, strict=True)
    tried = []
    try:
        for source, target in moves:
            tried.append((source, target))
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
    except BaseException:
        _undo(tried, attic)
        shutil.rmtree(attic, ignore_errors=True)
        _remove_if_empty(fresh)
        raise
    shutil.rmtree(attic, ignore_errors=True)
    _remove_if_empty({each.parent for each in stale} - {folder})


def _undo(moves: list[tuple[Path, Path]], attic: Path) -> None:
    try:
        for source, target in reversed(moves):
            if not source.exists():
                target.replace(source)
    except OSError as fault:
        raise OSError(f"Writing failed and could not be undone ({fault}). The earlier files are in {attic}.") from fault


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
