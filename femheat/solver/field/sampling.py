"""Read a field at any points, angles and times."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from femheat._arrays import VALUES_IN_CACHE, Floats, Indices, Mask, chunks
from femheat.meshing.locate import Locator
from femheat.model.quantity import Quantity
from femheat.solver.field.field import Field, Snapshot

ANGLE_STEP = 1e-5  # radians, for the slope of the initial temperature: about the cube root of rounding
NEAR_AXIS = 1e-7  # of the section's size: closer in, (1/r) ∂T/∂φ is taken by its limit


@dataclass(frozen=True, eq=False)
class Places:
    """True points [r, z] of the section, with their cells in a field's mesh and their barycentric weights."""

    points: Floats
    cells: Indices
    weights: Floats

    def __getitem__(self, index: Indices) -> "Places":
        return Places(self.points[index], self.cells[index], self.weights[index])


@dataclass(frozen=True, eq=False)
class Sampler:
    """At t = 0 it gives the initial temperature itself, which no mesh need resolve."""

    field: Field
    locator: Locator
    reference: float
    start: Quantity | None
    relaxed: bool  # so that the heat flux starts from zero, and has a potential of its own

    def locate(self, points: Floats, regions: Indices | None = None) -> Places:
        """Each in its one of the `regions`, unless that is -1."""
        if regions is None or (regions < 0).all():
            return self.places(points, *self.locator(points))
        cells, flat = np.zeros(len(points), dtype=int), points.copy()
        for region in np.unique(regions).tolist():
            locator, own = self.locator if region < 0 else Locator(self.field.space.root, region), regions == region
            cells[own], flat[own] = locator(points[own])
        return self.places(points, cells, flat)

    def places(self, points: Floats, root_cells: Indices, flat: Floats) -> Places:
        cells = self.field.space.mesh.find(root_cells, flat)
        return Places(points, cells, self.field.space.mesh.barycentric(cells, flat))

    def temperatures(self, places: Places, index: Indices, angles: Floats, times: Floats) -> Floats:
        """For each i, at places[index[i]], angles[i] and times[i]."""
        result = np.empty(len(index))
        in_full = lru_cache(1)(partial(self._values, places))  # Most fields have the same shapes at all times.
        for chunk, snapshot in self._chunks(times):
            if times[chunk[0]] == 0:
                result[chunk] = self.initial(places.points[index[chunk]], angles[chunk])
            else:
                is_small = len(places.cells) * self.field.shape_count < VALUES_IN_CACHE * 2
                own = snapshot.field
                shapes = in_full(own)[index[chunk]] if is_small else self._values(places[index[chunk]], own)
                result[chunk] = self.reference + _paired(shapes, snapshot.amplitudes(angles[chunk]))
                for corrections in self.field.corrections:
                    result[chunk] += corrections(places.points[index[chunk]], angles[chunk, None], times[chunk[0]])[
                        0, :, 0
                    ]
        return result

    def heat_fluxes(self, places: Places, index: Indices, angles: Floats, times: Floats) -> Floats:
        """(points, 3): the components along r, phi and z."""
        result = np.empty((len(index), 3))
        for chunk, snapshot in self._chunks(times, self.relaxed):
            here = places[index[chunk]]
            if times[chunk[0]] == 0:
                result[chunk] = 0.0 if self.relaxed else self._initial_gradients(here, angles[chunk])
            else:
                result[chunk] = self._gradients(here, snapshot, angles[chunk], _paired)
                for corrections in self.field.corrections:
                    result[chunk] += corrections(here.points, angles[chunk, None], times[chunk[0]], slopes=True)[
                        ..., 0
                    ].T
        varies = self.field.system.medium.varying
        temperatures = self.temperatures(places, index, angles, times) if varies else np.zeros(len(index))
        return -self._conductivities(places.cells[index], temperatures) * result

    def temperatures_on_grid(self, places: Places, angles: Floats, time: float) -> Floats:
        """(places, angles)."""
        if time == 0:
            return self.initial(places.points[:, None], angles)
        snapshot = next(self.field.readings([time]))
        corrections = sum(each(places.points, angles[None], time)[0] for each in self.field.corrections)
        return self.reference + corrections + self._values(places, snapshot.field) @ snapshot.amplitudes(angles)

    def on_grid(self, places: Places, angles: Floats, time: float) -> tuple[Floats, Floats]:
        """The temperature (places, angles) and the heat flux (places, angles, 3)."""
        temperatures = self.temperatures_on_grid(places, angles, time)
        if time == 0:
            index, turn = np.indices(temperatures.shape).reshape(2, -1)
            fluxes = self.heat_fluxes(places, index, angles[turn], np.zeros(len(index)))
            return temperatures, fluxes.reshape(*temperatures.shape, 3)
        gradients = self._gradients(places, next(self.field.readings([time], self.relaxed)), angles, np.matmul)
        for corrections in self.field.corrections:
            gradients += np.moveaxis(corrections(places.points, angles[None], time, slopes=True), 0, -1)
        return temperatures, -self._conductivities(places.cells, temperatures) * gradients

    def initial(self, points: Floats, angles: Floats) -> Floats:
        """`points` (..., 2) and `angles` broadcast."""
        assert self.start is not None
        values = self.start(r=points[..., 0], phi=angles % (2 * np.pi), z=points[..., 1])
        return np.broadcast_to(values, np.broadcast_shapes(points.shape[:-1], angles.shape))

    def _conductivities(self, cells: Indices, temperatures: Floats) -> Floats:
        return self.field.system.medium.conductivities_at(
            self.field.space.mesh.root[cells], temperatures - self.reference
        )

    def _values(self, places: Places, field: Field) -> Floats:
        return field.space.values(*self._within(places, field)) @ field.shapes

    def _within(self, places: Places, field: Field) -> tuple[Indices, Floats]:
        """Their cells and weights in the field of a snapshot, which may have a finer mesh."""
        own, mesh = self.field.space.mesh, field.space.mesh
        if mesh is own:
            return places.cells, places.weights
        flat = own.flat(places.cells, places.weights)
        cells = mesh.find(own.root[places.cells], flat)
        return cells, mesh.barycentric(cells, flat)

    def _on_axis(self, places: Places) -> Mask:
        return places.points[:, 0] < NEAR_AXIS * self.field.space.root.size

    def _gradients(
        self, places: Places, snapshot: Snapshot, angles: Floats, product: Callable[[Floats, Floats], Floats]
    ) -> Floats:
        along_r, along_z = (
            each @ snapshot.field.shapes
            for each in snapshot.field.space.gradients(*self._within(places, snapshot.field))
        )
        axis, amplitudes = self._on_axis(places)[:, None], snapshot.amplitudes(angles)
        around = self._values(places, snapshot.field) / np.where(axis, np.inf, places.points[:, :1])
        radial, turning = product(along_r * ~axis, amplitudes), product(around, snapshot.amplitudes(angles, slope=True))
        if axis.any():  # Only harmonic 1 has a slope across the axis.
            first = snapshot.only(1)
            radial += product(along_r * axis, first.amplitudes(angles))
            turning += product(along_r * axis, first.amplitudes(angles, slope=True))
        return np.stack([radial, turning, product(along_z, amplitudes)], axis=-1)

    def _initial_gradients(self, places: Places, angles: Floats) -> Floats:
        space, axis = self.field.space, self._on_axis(places)
        nodes = space.nodes[space.cell_dofs[places.cells]]
        along_r, along_z = (
            each.data.reshape(nodes.shape[:2]) for each in space.gradients(places.cells, places.weights)
        )
        here, square = (self.initial(nodes, angles[:, None] + turn) for turn in (0.0, np.pi / 2))
        here, square = here - here[:, :1], square - square[:, :1]
        ahead, behind = (self.initial(places.points, angles + turn) for turn in (ANGLE_STEP, -ANGLE_STEP))
        around = (ahead - behind) / (2 * ANGLE_STEP * np.where(axis, np.inf, places.points[:, 0]))
        around += axis * (along_r * square).sum(axis=1)
        return np.column_stack([(along_r * here).sum(axis=1), around, (along_z * here).sum(axis=1)])

    def _chunks(self, times: Floats, potential: bool = False) -> Iterator[tuple[Indices, Snapshot]]:
        """The points in batches that share a time and fit in memory."""
        distinct, counts = np.unique(times, return_counts=True)
        groups = np.split(np.argsort(times, kind="stable"), np.cumsum(counts)[:-1])
        for group, snapshot in zip(groups, self.field.readings(distinct, potential), strict=False):
            for some in chunks(len(group), 4 * (2 * len(self.field.circle) + snapshot.field.shape_count)):
                yield group[some], snapshot


def _paired(shapes: Floats, amplitudes: Floats) -> Floats:
    """The diagonal of shapes @ amplitudes."""
    return np.einsum("ps,sp->p", shapes, amplitudes)
