"""Write tetrahedra as .vtu files.

meshio would compress the cells anew for each frame, and at a level that takes ten times as long as solving.
"""

import base64
import zlib
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.results.files.background import Background

TETRAHEDRON = 10  # VTK's number for the kind of cell
BLOCK = 1 << 22  # bytes that are compressed as one task
QUICK, STORED = 1, 0  # zlib's levels: higher ones gain little on a mesh, and none gains much on a field
START = (
    '<?xml version="1.0"?>\n'
    '<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" compressor="vtkZLibDataCompressor">\n'
    '<UnstructuredGrid>\n<Piece NumberOfPoints="{}" NumberOfCells="{}">\n'
)
END = "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


class VtuWriter:
    """Any number of files on one mesh, which is compressed once. They are whole when `background` ends."""

    def __init__(
        self, background: Background, points: Floats, tetrahedra: Indices, cell_data: Mapping[str, np.ndarray]
    ) -> None:
        self._background, count = background, len(tetrahedra)
        self._start = START.format(len(points), count)
        cells = {
            "connectivity": tetrahedra.ravel(),
            "offsets": np.arange(4, 4 * count + 1, 4, dtype=tetrahedra.dtype),
            "types": np.full(count, TETRAHEDRON, dtype=np.uint8),
        }
        parts = {"Points": {"Points": points}, "Cells": cells, "CellData": cell_data}
        self._mesh = {tag: self._packed(arrays, QUICK) for tag, arrays in parts.items()}

    def write(self, path: Path, point_data: Mapping[str, np.ndarray]) -> None:
        self._background.submit(self._write, path, {**self._mesh, "PointData": self._packed(point_data, STORED)})

    def _packed(self, arrays: Mapping[str, np.ndarray], level: int) -> list["_Array"]:
        packed = []
        for name, values in arrays.items():
            kind = values.dtype.name.capitalize().replace("Ui", "UI")
            components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
            data = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data.cast("B")
            blocks = [
                self._background.submit(zlib.compress, data[start : start + BLOCK], level)
                for start in range(0, len(data), BLOCK)
            ]
            packed.append(_Array(f'type="{kind}" Name="{name}"{components}', len(data), blocks))
        return packed

    def _write(self, path: Path, parts: Mapping[str, list["_Array"]]) -> None:
        with path.open("wb") as file:
            file.write(self._start.encode())
            for tag, arrays in parts.items():
                active = ' Vectors="displacement"' * any('"displacement"' in each.attributes for each in arrays)
                file.writelines(
                    [f"<{tag}{active}>\n".encode(), *(each.element for each in arrays), f"</{tag}>\n".encode()]
                )
            file.write(END.encode())


@dataclass(frozen=True, eq=False)
class _Array:
    attributes: str
    size: int  # in bytes, before compression
    blocks: list[Future[bytes]]

    @cached_property
    def element(self) -> bytes:
        """The header gives the number of blocks, the sizes of a full and of the last one, and each compressed size."""
        blocks = [each.result() for each in self.blocks]
        header = np.array([len(blocks), BLOCK, (self.size - 1) % BLOCK + 1, *map(len, blocks)], dtype="<u4")
        start = f'<DataArray {self.attributes} format="binary">'.encode()
        return b"".join([start, *map(base64.b64encode, (header.tobytes(), b"".join(blocks))), b"</DataArray>\n"])
