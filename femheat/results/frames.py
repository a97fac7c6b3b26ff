"""The .vtu frames of a series. They share their cells, which meshio would compress anew for each."""

import base64
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from femheat._arrays import Floats, Indices

VTK_TETRA = 10
BLOCK = 2**20  # bytes that are compressed at once
QUICKEST = 1  # zlib's level: higher ones gain little on floating-point numbers
_TYPES = {"f8": "Float64", "f4": "Float32", "i4": "Int32", "u1": "UInt8"}


class FrameWriter:
    def __init__(self, points: Floats, tetrahedra: Indices, regions: Indices) -> None:
        count = len(tetrahedra)
        self._mesh = b"".join(
            [
                b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" '
                b'compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n',
                f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n<Points>\n'.encode(),
                _array("Points", points),
                b"</Points>\n<Cells>\n",
                _array("connectivity", tetrahedra.astype(np.int32).ravel()),
                _array("offsets", np.arange(4, 4 * count + 1, 4, dtype=np.int32)),
                _array("types", np.full(count, VTK_TETRA, dtype=np.uint8)),
                b"</Cells>\n<CellData>\n",
                _array("region", regions.astype(np.int32)),
                b"</CellData>\n",
            ]
        )

    def write(self, path: Path, point_data: Mapping[str, Floats]) -> None:
        with path.open("wb") as file:
            file.writelines([self._mesh, b'<PointData Scalars="temperature">\n'])
            file.writelines(_array(name, values) for name, values in point_data.items())
            file.write(b"</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _array(name: str, values: np.ndarray) -> bytes:
    """VTK wants the count of blocks, their full size, that of the last, and each packed size."""
    data = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
    blocks = [zlib.compress(data[first : first + BLOCK], QUICKEST) for first in range(0, len(data), BLOCK)]
    sizes = np.array([len(blocks), BLOCK, len(data) - BLOCK * (len(blocks) - 1), *map(len, blocks)], dtype="<u4")
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    start = f'<DataArray type="{_TYPES[values.dtype.str[1:]]}" Name="{name}"{components} format="binary">'
    return start.encode() + base64.b64encode(sizes.tobytes()) + base64.b64encode(b"".join(blocks)) + b"</DataArray>\n"
