"""The section revolved into tetrahedra, fine enough to show the skin and the hot spot.

Tetrahedra, because no order of a wedge's nodes has a positive volume in every version of VTK.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.errors import InputError
from femheat.results.reading.display import display_angles, display_mesh
from femheat.results.reading.reading import Reading
from femheat.solver.field.sampling import Places

LEAST_NODES = 500  # on the section, so that a smooth field looks smooth
SERIES_POINTS = 750_000  # over all frames
FRAME_POINTS = (30_000, 250_000)  # the least and the most that a frame is allowed
MAX_FRAME_POINTS = 3_000_000  # A point brings six tetrahedra, and they are all in memory at once.
MAX_SERIES_POINTS = 100_000_000


class TooLarge(InputError):
    """The export would pass a limit."""


@dataclass(frozen=True, eq=False)
class Revolved:
    """`number` (section nodes, angles) gives each point's index; a node on the axis is one point."""

    reading: Reading
    places: Places
    angles: Floats
    number: Indices
    tetrahedra: Indices
    regions: Indices
    stresses: Callable[[float], Floats] | None

    @property
    def points(self) -> Floats:
        return cartesian(self.places.points, self.angles, self.number)

    def point_data(self, time: float) -> dict[str, Floats]:
        temperature, flux = self.reading.sampler.on_grid(self.places, self.angles, time)
        turns, arrays = np.exp(1j * self.angles), {"temperature": temperature}
        if self.stresses is not None:
            values = self.stresses(time)
            arrays["displacement"], arrays["stress"] = (
                _vectors(values[..., :3], turns),
                _tensors(values[..., 3:9], turns),
            )
            arrays["von_mises"] = values[..., 9]
        arrays["heat_flux"] = _vectors(flux, turns)  # last, as ParaView warps by the first vector
        return {name: per_point(self.number, each) for name, each in arrays.items()}


def _vectors(values: Floats, turns: Complexes) -> Floats:
    """From r, phi and z to x, y and z."""
    across = (values[..., 0] + 1j * values[..., 1]) * turns
    return np.stack([across.real, across.imag, values[..., 2]], axis=-1, dtype=np.float32)


def _tensors(values: Floats, turns: Complexes) -> Floats:
    """From rr, phiphi, zz, rphi, phiz and rz to ParaView's order: xx, yy, zz, xy, yz and xz."""
    rr, hoop, zz, rphi, phiz, rz = np.moveaxis(values, -1, 0)
    mean, plane, upward = (rr + hoop) / 2, ((rr - hoop) / 2 + 1j * rphi) * turns**2, (rz + 1j * phiz) * turns
    parts = [mean + plane.real, mean - plane.real, zz, plane.imag, upward.imag, upward.real]
    return np.stack(parts, axis=-1, dtype=np.float32)


def revolve(reading: Reading, times: Sequence[float]) -> Revolved:
    angles = display_angles(reading, times)
    most = int(np.clip(SERIES_POINTS / len(times), *FRAME_POINTS)) // len(angles)
    mesh, places = display_mesh(reading, times, angles, min(LEAST_NODES, most), most, reading.stresses)
    count = len(places.points) * len(angles)
    if count > MAX_FRAME_POINTS:
        raise TooLarge(
            f"The revolved body would have {count:,} points, and an export may have {MAX_FRAME_POINTS:,} at one time. "
            "Solve with a coarser mesh or a larger tolerance, or read values with probes or Solution.temperature."
        )
    if count * len(times) > MAX_SERIES_POINTS:
        raise TooLarge(
            f"{len(times)} times of {count:,} points pass the limit of {MAX_SERIES_POINTS:,} points in a series. "
            f"Choose at most {MAX_SERIES_POINTS // count} times with t=[...]."
        )
    number = numbering(places.points, len(angles))
    cells, swept_from = tetrahedra(mesh.cells, number)
    regions = reading.outcome.study.root.region[mesh.root].astype(np.int32)
    stresses = reading.stresses.on_grid(places, angles, np.array(times)) if reading.stresses else None
    return Revolved(reading, places, angles, number, cells, regions[swept_from], stresses)


def numbering(nodes: Floats, angles: int) -> Indices:
    """(nodes, angles): the number of each point. A node on the axis is one point."""
    off_axis = nodes[:, 0] > 0
    counts = np.where(off_axis, angles, 1)
    return ((np.cumsum(counts) - counts)[:, None] + off_axis[:, None] * np.arange(angles)).astype(np.int32)


def per_point(number: Indices, values: np.ndarray) -> np.ndarray:
    """From (nodes, angles, ...) to (points, ...)."""
    first = np.diff(number.ravel(), prepend=-1) > 0
    return values.reshape(-1, *values.shape[2:]).compress(first, axis=0)


def cartesian(nodes: Floats, angles: Floats, number: Indices) -> Floats:
    """(points, 3): x, y and z."""
    r, z = nodes.T[:, :, None]
    return per_point(number, np.stack(np.broadcast_arrays(r * np.cos(angles), r * np.sin(angles), z), axis=-1))


def tetrahedra(triangles: Indices, number: Indices) -> tuple[Indices, Indices]:
    """Sweep each triangle to the next angle one corner at a time, which makes a tetrahedron per corner.

    Corners go in the order of their numbers, so neighbours split the face between them alike.
    A corner on the axis does not move, and makes none. Also returns the triangle of each tetrahedron.
    """
    order, off_axis = np.argsort(triangles, axis=1), number[:, 0] != number[:, 1]
    corners = np.take_along_axis(triangles, order, axis=1)
    anticlockwise = (order[:, 1] - order[:, 0]) % 3 == 1
    here, there, blocks = number, np.roll(number, -1, axis=1), []
    for moving in range(3):
        swept = off_axis[corners[:, moving]]
        face = [(there if i < moving else here)[corners[swept, i]] for i in range(3)]
        block = np.stack([*face, there[corners[swept, moving]]], axis=-1)
        # Seen from the next angle an anticlockwise triangle in (r, z) is clockwise, which VTK calls negative.
        block[anticlockwise[swept]] = block[anticlockwise[swept]][..., [1, 0, 2, 3]]
        blocks.append(block.reshape(-1, 4))
    return np.vstack(blocks), np.repeat(np.nonzero(off_axis[corners].T)[1], number.shape[1])
