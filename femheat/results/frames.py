"""The .vtu frames of a series."""

from pathlib import Path

import meshio
import numpy as np

from femheat.results.revolve import Revolved

OPEN, CLOSE = b"<PointData>", b"</PointData>"


class FrameWriter:
    """Compressing the cells is most of meshio's work on a frame, so later frames take them from the first."""

    def __init__(self, body: Revolved) -> None:
        self._body = body
        self._around: tuple[bytes, bytes] | None = None

    def write(self, path: Path, time: float) -> None:
        body, point_data = self._body, self._body.point_data(time)
        if self._around is None:
            meshio.vtu.write(path, meshio.Mesh(body.points, body.cells, point_data, body.cell_data))
            before, _, after = _parts(path)
            self._around = before, after
        else:
            meshio.vtu.write(path, meshio.Mesh(np.zeros((len(point_data["temperature"]), 3)), [], point_data))
            path.write_bytes(b"".join([self._around[0], OPEN, _parts(path)[1], CLOSE, self._around[1]]))


def _parts(path: Path) -> tuple[bytes, bytes, bytes]:
    """What comes before, in and after the point data."""
    before, rest = path.read_bytes().split(OPEN)
    inside, after = rest.split(CLOSE)
    return before, inside, after
