"""Read a field at any points, angles and times."""

from collections.abc import Iterator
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
        regions = np.full(len(points), -1) if regions is None else regions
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
        result, is_small = np.empty((len(index), 1)), len(places.cells) * self.field.shape_count < 2 * VALUES_IN_CACHE
        in_full = lru_cache(1)(partial(self._shapes, places))  # Most fields have the same shapes at all times.
        for some, time, snapshot in self._chunks(times):
            own = index[some]
            shapes = in_full(snapshot.field)[own] if is_small else self._shapes(places[own], snapshot.field)
            result[some] = self._temperatures(places.points[own], shapes, angles[some, None], time, snapshot)
        return result[:, 0]

    def heat_fluxes(self, places: Places, index: Indices, angles: Floats, times: Floats) -> Floats:
        """(points, 3): the components along r, phi and z."""
        result = np.empty((len(index), 1, 3))
        for some, time, snapshot in self._chunks(times, self.relaxed):
            result[some] = self._gradients(places[index[some]], angles[some, None], time, snapshot)
        varying = self.field.system.medium.varying
        temperatures = self.temperatures(places, index, angles, times) if varying else np.zeros(len(index))
        return self._conducted(places[index], temperatures, result[:, 0])

    def temperatures_on_grid(self, places: Places, angles: Floats, time: float) -> Floats:
        """(places, angles)."""
        snapshot = next(self.field.readings([time]))
        return self._temperatures(places.points, self._shapes(places, snapshot.field), angles[None], time, snapshot)

    def on_grid(self, places: Places, angles: Floats, time: float) -> tuple[Floats, Floats]:
        """The temperature (places, angles) and the heat flux (places, angles, 3)."""
        temperatures = self.temperatures_on_grid(places, angles, time)
        gradients = self._gradients(places, angles[None], time, next(self.field.readings([time], self.relaxed)))
        return temperatures, self._conducted(places, temperatures, gradients)

    def initial(self, points: Floats, angles: Floats) -> Floats:
        """`points` (..., 2) and `angles` broadcast."""
        assert self.start is not None
        values = self.start(r=points[..., 0], phi=angles % (2 * np.pi), z=points[..., 1])
        return np.broadcast_to(values, np.broadcast_shapes(points.shape[:-1], angles.shape))

    def _conducted(self, places: Places, temperatures: Floats, gradients: Floats) -> Floats:
        cells = self.field.space.mesh.root[places.cells]
        return -self.field.system.medium.conductivities_at(cells, temperatures - self.reference) * gradients

    def _within(self, places: Places, field: Field) -> tuple[Indices, Floats]:
        """Their cells and weights in the field of a snapshot, which may have a finer mesh."""
        own, mesh = self.field.space.mesh, field.space.mesh
        if mesh is own:
            return places.cells, places.weights
        flat = own.flat(places.cells, places.weights)
        cells = mesh.find(own.root[places.cells], flat)
        return cells, mesh.barycentric(cells, flat)

    def _shapes(self, places: Places, field: Field) -> Floats:
        return field.space.values(*self._within(places, field)) @ field.shapes

    def _temperatures(self, points: Floats, shapes: Floats, angles: Floats, time: float, snapshot: Snapshot) -> Floats:
        """(points, angles). The `angles` are a row for all the points, or a column with one for each."""
        if time == 0:
            return self.initial(points[:, None], angles)
        corrections = sum(each(points, angles, time)[0] for each in self.field.corrections)
        return self.reference + corrections + _product(shapes, snapshot, angles)

    def _gradients(self, places: Places, angles: Floats, time: float, snapshot: Snapshot) -> Floats:
        """(places, angles, 3), at such angles."""
        axis = places.points[:, :1] < NEAR_AXIS * self.field.space.root.size
        radii = np.where(axis, np.inf, places.points[:, :1])
        if time == 0:
            found = np.moveaxis(self._initial_gradients(places, angles, axis, radii), 0, -1)
            return np.zeros_like(found) if self.relaxed else found
        space, within = snapshot.field.space, self._within(places, snapshot.field)
        values, along_r, along_z = (
            each @ snapshot.field.shapes for each in (space.values(*within), *space.gradients(*within))
        )
        radial = _product(along_r * ~axis, snapshot, angles)
        around = _product(values / radii, snapshot, angles, slope=True)
        if axis.any():  # Only harmonic 1 has a slope across the axis.
            radial += _product(along_r * axis, first := snapshot.only(1), angles)
            around += _product(along_r * axis, first, angles, slope=True)
        corrections = sum(each(places.points, angles, time, slopes=True) for each in self.field.corrections)
        return np.moveaxis(np.array([radial, around, _product(along_z, snapshot, angles)]) + corrections, 0, -1)

    def _initial_gradients(self, places: Places, angles: Floats, axis: Mask, radii: Floats) -> Floats:
        """(3, places, angles), by its interpolant. On the axis, the slope along phi is along r a quarter turn on."""
        space = self.field.space
        found = np.zeros((3, len(radii), angles.shape[1]))
        nodes = space.nodes[space.cell_dofs[places.cells]][:, None]
        slopes = np.array(
            [each.data.reshape(len(nodes), -1, 1) for each in space.gradients(places.cells, places.weights)]
        )
        for some in chunks(angles.shape[1], nodes.size):
            here, square = (self.initial(nodes, angles[:, some, None] + turn) for turn in (0.0, np.pi / 2))
            found[::2, :, some] = ((here - here[..., :1]) @ slopes)[..., 0]
            found[1, :, some] = axis * ((square - square[..., :1]) @ slopes[0])[..., 0]
        ahead, behind = (self.initial(places.points[:, None], angles + turn) for turn in (ANGLE_STEP, -ANGLE_STEP))
        found[1] += (ahead - behind) / (2 * ANGLE_STEP * radii)
        return found

    def _chunks(self, times: Floats, potential: bool = False) -> Iterator[tuple[Indices, float, Snapshot]]:
        """The points in batches that share a time and fit in memory."""
        distinct, counts = np.unique(times, return_counts=True)
        groups = np.split(np.argsort(times, kind="stable"), np.cumsum(counts)[:-1])
        for group, time, snapshot in zip(groups, distinct, self.field.readings(distinct, potential), strict=False):
            for some in chunks(len(group), 4 * (2 * len(self.field.circle) + snapshot.field.shape_count)):
                yield group[some], time, snapshot


def _product(shapes: Floats, snapshot: Snapshot, angles: Floats, slope: bool = False) -> Floats:
    """(places, angles), from the `shapes` (places, shapes) there, at a row or a column of angles."""
    amplitudes = snapshot.amplitudes(angles.ravel(), slope)
    return shapes @ amplitudes if len(angles) == 1 else np.einsum("ps,sp->p", shapes, amplitudes)[:, None]
