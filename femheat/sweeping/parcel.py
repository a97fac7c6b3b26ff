"""The files that a case names. Their contents travel with it, so that a worker needs no shared file system."""

import hashlib
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femheat._files import read_bytes
from femheat.case.files import file_path
from femheat.case.reader import Case, build_case
from femheat.case.table import located
from femheat.errors import InputError
from femheat.meshing.abaqus.includes import flattened
from femheat.meshing.files import MAX_BYTES, read_shape


@dataclass(frozen=True)
class Contents:
    data: bytes
    digest: str


class Packer:
    """Reads each file once, so that all cases see the same contents even if it is changed meanwhile."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[str, Contents] = {}

    def files_of(self, document: dict[str, Any]) -> dict[str, Contents]:
        """By the names that the case gives them."""
        names = list(_file_names(document))
        for name in names:
            if name not in self._read:
                data = _self_contained(file_path(name, self._folder))
                self._read[name] = Contents(data, hashlib.sha256(data).hexdigest())
        return {name: self._read[name] for name in names}


def unpack(document: dict[str, Any], files: Mapping[str, bytes]) -> Case:
    """The case, built from copies of its files. Messages name the originals."""
    if not files:
        return build_case(document, Path("case"))
    with tempfile.TemporaryDirectory(prefix="femheat-", ignore_cleanup_errors=True) as folder:
        # Of a name only the suffix is kept, so that none can lead out of the folder.
        copies = {name: Path(folder, f"{n}-copy{file_path(name, Path()).suffix}") for n, name in enumerate(files)}
        for name, copy in copies.items():
            copy.write_bytes(files[name])
        try:
            return build_case(document, Path("case"), copies)
        except InputError as fault:
            message = str(fault)
            for name, copy in copies.items():
                message = message.replace(str(copy), name)
            raise type(fault)(message) from None


def _file_names(node: Any) -> Iterator[str]:
    for key, each in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        if key in ("file", "mesh", "drawing") and isinstance(each, str):
            yield each
        else:
            yield from _file_names(each)


def _self_contained(path: Path) -> bytes:
    with located(str(path)):
        data = read_bytes(path, MAX_BYTES)
        if path.suffix.lower() == ".inp":
            return flattened(data, path.parent).encode()
    return _inlined_xdmf(path) if path.suffix.lower() == ".xdmf" else data


def _inlined_xdmf(path: Path) -> bytes:
    """An XDMF file usually keeps its numbers in other files. This one has them within it."""
    import meshio

    with tempfile.TemporaryDirectory(prefix="femheat-") as folder:
        copy = Path(folder, "inlined.xdmf")
        try:
            meshio.xdmf.write(copy, meshio.xdmf.read(str(path)), data_format="XML")
        except Exception:
            read_shape(path)  # It says what is wrong with the file.
            raise
        return copy.read_bytes()
