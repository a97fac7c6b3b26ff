"""Write a set of files so that a failure or an interrupt leaves the earlier set whole."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from femheat.errors import InputError


@contextmanager
def staged(folder: Path, stale: Iterable[Path] = ()) -> Iterator[Path]:
    """Yields an empty folder. On success its files move into `folder`, and the `stale` files are removed."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    check_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    workshop = Path(tempfile.mkdtemp(prefix=".femheat-", dir=folder))
    try:
        (workshop / "new").mkdir()
        yield workshop / "new"
        _swap(workshop, folder, list(stale))
    finally:
        shutil.rmtree(workshop, ignore_errors=True)
        _remove_if_empty(missing)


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
    moves = [(each, workshop / f"old-{index}") for index, each in enumerate(old)]
    moves += zip(new, targets, strict=True)
    tried = []
    try:
        for source, target in moves:
            tried.append((source, target))
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
    except BaseException:
        for source, target in reversed(tried):
            if not source.exists():
                target.replace(source)
        raise
    _remove_if_empty({each.parent for each in stale} - {folder})


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
