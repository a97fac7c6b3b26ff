"""Write a set of files so that a failure or an interrupt leaves the earlier set whole."""

import errno
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from femheat.errors import InputError
from femheat.results.files.locking import locked

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
DENIED = (errno.EACCES, errno.EPERM, errno.EROFS)
TRIES = 5  # at making a folder whose parent another run may be removing


@contextmanager
def staged(folder: Path, stale: Iterable[Path] = ()) -> Iterator[Path]:
    """Yields an empty folder. On success its files move into `folder`, and the `stale` files are removed.

    Writers into one folder take turns at that. `stale` is read only in this one's turn, so a generator sees the
    files that are about to be replaced, and may refuse by raising.
    """
    check_folder(folder)
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    workshop = None
    try:
        with _explained(folder):
            with interrupts_held():
                workshop = _new_folder(folder)
                (workshop / "new").mkdir()
            yield workshop / "new"
            with locked(folder), interrupts_held():
                _swap(workshop, folder, list(stale))
    finally:
        with interrupts_held():
            if workshop is not None:
                shutil.rmtree(workshop, ignore_errors=True)
            _remove_if_empty(missing)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        if fault.errno is None or fault.errno not in NO_ROOM + DENIED:
            raise
        cure = "Make room" if fault.errno in NO_ROOM else "Close them in other programs and check their permissions"
        remedy = f"Earlier files are as they were. {cure}, or write elsewhere."
        raise OSError(fault.errno, f"Writing into {folder} failed: {os.strerror(fault.errno)}. {remedy}") from fault


def _new_folder(parent: Path, prefix: str = ".femheat-") -> Path:
    """Not mkdtemp: on Windows that makes files which only their owner can read, and spins where it is denied."""
    folder = parent / f"{prefix}{secrets.token_hex(8)}"
    for _ in range(TRIES - 1):
        with suppress(FileNotFoundError, FileExistsError):
            folder.mkdir(parents=True)
            return folder
    folder.mkdir(parents=True)
    return folder


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Ctrl-C takes effect only at the end of the block."""
    handler, held = signal.getsignal(signal.SIGINT), []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield  # Python raises KeyboardInterrupt only in the main thread, and only from a handler of its own.
        return
    # The frame is dropped: it could keep objects of HDF5 alive until the exit, which would then crash.
    signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(held[0], None)


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made or written into. Only trying tells: permissions are not the whole story."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    refusal, elsewhere = f"Results cannot go into {folder}, because", "choose another place (in a command, with --out)"
    with _explained(folder):
        try:
            if nearest.is_symlink() and not nearest.exists():
                raise InputError(f"{refusal} {nearest} is a link to nothing. Mend it, or {elsewhere}.")
            if nearest.exists() and not nearest.is_dir():
                raise InputError(f"{refusal} {nearest} is a file. Move it, or {elsewhere}.")
            _try_making(nearest, set(folder.relative_to(nearest).parts) - {".."})
        except OSError as fault:
            if fault.errno in NO_ROOM:
                raise
            cure = "Get permission to write there" if fault.errno in DENIED else "Check the path"
            cause = f"no such folder can be made in {nearest.absolute()} ({fault.strerror})"
            if nearest == folder:
                cause = f"{nearest.absolute()} cannot be written to ({fault.strerror})"
            raise InputError(f"{refusal} {cause}. {cure}, or {elsewhere}.") from None


def _try_making(parent: Path, names: Iterable[str]) -> None:
    with interrupts_held():
        trial = _new_folder(parent)
        try:
            for name in names:
                (trial / name).mkdir(exist_ok=True)
        finally:
            shutil.rmtree(trial, ignore_errors=True)


def _swap(workshop: Path, folder: Path, stale: list[Path]) -> None:
    """Only renames happen here, and they are undone if one fails."""
    # Deeper files go first, so that an index never names frames that are not there yet.
    new = sorted((each for each in (workshop / "new").rglob("*") if each.is_file()), key=lambda p: -len(p.parts))
    targets = [folder / each.relative_to(workshop / "new") for each in new]
    for parent in {each.parent for each in targets} - {folder}:
        check_folder(parent)
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder, so that file cannot be written. Move it, or write elsewhere.")
    old = [each for each in dict.fromkeys([*reversed(targets), *stale]) if each.is_file()]
    # Outside the workshop, which is removed whatever happens.
    attic = _new_folder(folder, ".femheat-earlier-")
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
