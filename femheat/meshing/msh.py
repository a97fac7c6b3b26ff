"""Read gmsh's .msh files.

meshio reads the nodes and elements. The physical groups are read here, because it keeps only one of an entity's
numbered groups, merges a curve and a surface of one name, and fails on files saved with all elements.
"""

import io
import re
import struct
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from femheat._files import decoded
from femheat.errors import InputError
from femheat.meshing import gmsh_apart
from femheat.meshing.elements import Elements, count_patches, tagged
from femheat.model.mesh_groups import EMPTY

MAX_NODE_NUMBER = 20_000_000  # meshio makes an array as long as the greatest

Key = tuple[int, int]  # a dimension and a tag


def read(data: bytes) -> Elements:
    import meshio

    if b"$MeshFormat" not in data and (text := decoded(data)[0]).lstrip().startswith("$"):
        data = text.encode()
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s+([48])", data)
    if header is None and not re.match(rb"\s*\$NO[DE]\s", data):
        raise InputError("This is not a gmsh mesh: it does not start with $MeshFormat. Save it again.")
    if header is None or (header[1] != b"4.1" and not header[1].startswith(b"2")):
        return read(gmsh_apart.run("mesh", data[header.start() :] if header else data.lstrip(), ".msh"))
    version, binary = header[1].decode("latin-1"), header[2] == b"1"
    if b"$PartitionedEntities" in data:
        raise InputError("The mesh is partitioned. Save it again in one part.")
    if b"$EndElements" not in data:
        raise InputError("The file ends before its elements do. Save or copy it again.")
    data = data if binary else data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    size = "Q" if header[3] == b"8" else "I"
    _check_nodes(_block(data, "Nodes"), version, binary, size)
    listed = re.findall(r'^\s*(\d)\s+(\d+)\s+"(.*)"', decoded(_block(data, "PhysicalNames"))[0], re.MULTILINE)
    names = {(int(dimension), int(tag)): name.strip() for dimension, tag, name in listed}
    entities = _entities(_Numbers(_block(data, "Entities"), binary, size)) if b"$Entities" in data else {}
    with tempfile.TemporaryDirectory() as folder:  # meshio needs a real file
        bare = Path(folder, "bare.msh")
        with bare.open("wb") as file:
            for name in ("MeshFormat", "Nodes", "Elements"):
                file.writelines([f"${name}\n".encode(), _block(data, name), f"$End{name}\n".encode()])
        mesh = meshio.gmsh.read(bare)
    elements = Elements(mesh.points, patches=count_patches(mesh))
    tags = mesh.cell_data.get("gmsh:geometrical" if version == "4.1" else "gmsh:physical")
    for number, block in enumerate(mesh.cells):
        numbers = tags[number] if tags else np.zeros(0, dtype=int)
        physical = {
            tag: entities.get((block.dim, tag), []) if version == "4.1" else [tag] for tag in set(numbers.tolist())
        }
        meaning = {
            tag: [names.get((block.dim, abs(each))) or str(abs(each)) for each in own if each]
            for tag, own in physical.items()
        }
        elements.add(block.type, block.data, tagged(numbers, meaning))
    if names and version != "4.1" and not any(each.any() for each in tags or []):
        raise InputError(
            "The file names physical groups, but no element is in one: format 2.2 loses them when it is saved with "
            "Mesh.SaveAll (-save_all). Save it again with Mesh.SaveAll = 0, or in format 4.1."
        )
    filled = {1: elements.edges, 2: elements.regions}
    elements.left_out += [
        (name, EMPTY) for (dimension, _), name in names.items() if name and name not in filled.get(dimension, [name])
    ]
    return elements


def _block(data: bytes, name: str) -> bytes:
    start = data.find(f"${name}".encode())
    return data[data.find(b"\n", start) + 1 : data.find(f"$End{name}".encode(), start)] if start >= 0 else b""


class _Numbers:
    """The numbers of a block, one after another. A code is that of `struct`, or "n" for gmsh's size_t."""

    def __init__(self, block: bytes, binary: bool, size: str) -> None:
        self._bytes, self._size = io.BytesIO(block), size
        self._words = None if binary else re.finditer(rb"\S+", block)

    def take(self, code: str, count: int = 1) -> list[Any]:
        if self._words is not None:
            return [(float if code == "d" else int)(next(self._words)[0]) for _ in range(count)]
        layout = f"={count}{code.replace('n', self._size)}"
        return list(struct.unpack(layout, self._bytes.read(struct.calcsize(layout))))


def _entities(numbers: _Numbers) -> dict[Key, list[int]]:
    """The physical tags of each geometrical entity."""
    tags = {}
    for dimension, count in enumerate(numbers.take("n", 4)):
        for _ in range(count):
            (tag,) = numbers.take("i")
            numbers.take("d", 6 if dimension else 3)
            tags[dimension, tag] = numbers.take("i", *numbers.take("n"))
            if dimension:
                numbers.take("i", *numbers.take("n"))
    return tags


def _check_nodes(block: bytes, version: str, binary: bool, size: str) -> None:
    if version == "4.1":
        greatest = max(_Numbers(block, binary, size).take("n", 4))
    else:
        greatest = max(
            int(each[1]) for each in re.finditer(rb"(?m)^\s*(\d+)", block[: block.find(b"\n")] if binary else block)
        )
    if greatest > MAX_NODE_NUMBER:
        raise InputError(f"The mesh has node numbers above {MAX_NODE_NUMBER:,}. Renumber it, or save a coarser one.")
