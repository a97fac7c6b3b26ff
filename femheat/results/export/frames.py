"""The .vtu frames of a series."""

from functools import cached_property
from pathlib import Path

import meshio
import numpy as np

from femheat.results.export.revolve import Revolved

OPEN, CLOSE = b"<PointData>", b"</PointData>"


class FrameWriter:
    """Compressing the cells is most of meshio's work on a frame, so later frames take them from the first."""

    def __init__(self, body: Revolved) -> None:
        self._body = body
        self._first: Path | None = None

    def write(self, path: Path, time: float) -> None:
        body, point_data = self._body, self._body.point_data(time)
        if self._first is None:
            meshio.vtu.write(path, meshio.Mesh(body.points, body.cells, point_data, body.cell_data))
            self._first = path
        else:
            meshio.vtu.write(path, meshio.Mesh(np.zeros((len(point_data["temperature"]), 3)), [], point_data))
            before, _, after = self._first_parts
            path.write_bytes(b"".join([before, OPEN, _parts(path)[1], CLOSE, after]))

    @cached_property
    def _first_parts(self) -> tuple[bytes, bytes, bytes]:
        assert self._first is not None
        return _parts(self._first)


def _parts(path: Path) -> tuple[bytes, bytes, bytes]:
    """What comes before, in and after the point data."""
    before, rest = path.read_bytes().split(OPEN)
    inside, after = rest.split(CLOSE)
    return before, inside, after
