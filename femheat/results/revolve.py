"""The section revolved into tetrahedra, fine enough to show the skin and the hot spot.

Tetrahedra, because no order of a wedge's nodes has a positive volume in every version of VTK.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.errors import InputError
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import untangled
from femheat.results.reading import Reading
from femheat.solver.edges import distinct
from femheat.solver.sampling import Places
from femheat.solver.terms import circle

SERIES_POINTS = 750_000  # over all frames
FRAME_POINTS = (30_000, 250_000)  # the least and the most that a frame is allowed
LEAST_NODES = 500  # on the section, so that a smooth field looks smooth
LEAST_ANGLES = 96  # the polygon then lacks 0.07 % of the volume
MOST_ANGLES = 400
ANGLE_ERROR = 2e-3  # of the span, from joining angles by straight lines
TIMES_LOOKED_AT = 8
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

    @property
    def points(self) -> Floats:
        r, z = self.places.points.T[:, :, None]
        return self._per_point(np.stack(np.broadcast_arrays(r * np.cos(self.angles), r * np.sin(self.angles), z), -1))

    @property
    def cells(self) -> list[tuple[str, Indices]]:
        """As meshio takes them."""
        return [("tetra", self.tetrahedra)]

    @property
    def cell_data(self) -> dict[str, list[np.ndarray]]:
        return {"region": [self.regions.astype(np.int32)]}

    def point_data(self, time: float) -> dict[str, Floats]:
        temperature, flux = self.reading.sampler.on_grid(self.places, self.angles, time)
        across = (flux[..., 0] + 1j * flux[..., 1]) * np.exp(1j * self.angles)
        flux = np.stack([across.real, across.imag, flux[..., 2]], axis=-1).astype(np.float32)
        return {"temperature": self._per_point(temperature), "heat_flux": self._per_point(flux)}

    def _per_point(self, values: Floats) -> Floats:
        result = np.empty((self.number.max() + 1, *values.shape[2:]), dtype=values.dtype)
        result[self.number] = values
        return result


def revolve(reading: Reading, times: Sequence[float]) -> Revolved:
    angles = display_angles(reading, times)
    mesh, places = display_mesh(reading, int(np.clip(SERIES_POINTS / len(times), *FRAME_POINTS)) // len(angles))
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
    return Revolved(reading, places, angles, number, cells, reading.outcome.study.root.region[mesh.root[swept_from]])


def numbering(nodes: Floats, angles: int) -> Indices:
    """(nodes, angles): the number of each point. A node on the axis is one point."""
    off_axis = nodes[:, 0] > 0
    counts = np.where(off_axis, angles, 1)
    return ((np.cumsum(counts) - counts)[:, None] + off_axis[:, None] * np.arange(angles)).astype(np.int32)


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


def display_mesh(reading: Reading, most: int) -> tuple[Triangles, Places]:
    """Straight triangles with the solver's grading, with at most about `most` nodes if that can be done."""
    plan, root = reading.outcome.plan, reading.outcome.study.root
    mesh = plan.fine if len(plan.fine.points) <= most else plan.coarse
    while len(mesh.points) > most and len(plan.contours) > 12:
        plan = replace(plan, contours=plan.contours[::2])
        mesh = plan.coarse
    while len(mesh.points) < LEAST_NODES and 4 * len(mesh.points) <= most:
        mesh = mesh.quartered()
    mesh = untangled(root, mesh, order=1)
    owner = np.empty(len(mesh.points), dtype=int)
    owner[mesh.cells] = mesh.root[:, None]
    return mesh, reading.sampler.places(root.nodes(mesh), owner, mesh.points)


def display_angles(reading: Reading, times: Sequence[float]) -> Floats:
    """Angles that crowd where the surface temperature curves most, and include that of the hottest point."""
    field = reading.outcome.field
    if field.angle_count == 1:
        return circle(LEAST_ANGLES)
    some = np.array(times)[np.unique(np.linspace(0, len(times) - 1, TIMES_LOOKED_AT).astype(int))]
    snapshots = list(field.snapshots(some))
    grid = distinct(np.concatenate([circle(4 * LEAST_ANGLES), *(each.angles for each in snapshots)]))
    gaps = np.diff(grid, append=2 * np.pi)
    nodes = np.unique(field.space.mesh.facets.nodes)
    shapes, curvature = field.shapes[nodes[:: len(nodes) // 500 + 1]], np.zeros(len(grid))
    for snapshot in snapshots:
        values = shapes @ snapshot.amplitudes(grid)
        slopes = (np.roll(values, -1, axis=1) - values) / gaps
        bends = np.abs(slopes - np.roll(slopes, 1, axis=1)).max(axis=0) / ((gaps + np.roll(gaps, 1)) / 2)
        curvature = np.maximum(curvature, np.maximum(bends, np.roll(bends, -1)))
    even = gaps * LEAST_ANGLES / (2 * np.pi)
    extra = np.maximum(gaps * np.sqrt(curvature / (8 * ANGLE_ERROR * reading.outcome.span)) - even, 0.0)
    counts = np.concatenate([[0.0], np.cumsum(even + extra / max(1.0, extra.sum() / (MOST_ANGLES - LEAST_ANGLES)))])
    edges = np.append(grid, 2 * np.pi)
    hottest = max((high for _, high in reading.extremes(some)), key=lambda each: each.value)
    marks = np.interp(hottest.phi, edges, counts) + np.linspace(0, counts[-1], round(counts[-1]), endpoint=False)
    angles = np.interp(marks % counts[-1], counts, edges)
    for edge in reading.outcome.study.edges:  # The temperature has a cusp there.
        angles[np.abs(np.sin((angles - edge) / 2)).argmin()] = edge
    return np.unique(angles)
