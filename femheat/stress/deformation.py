"""The displacement and the stress on one mesh: real fields on the section, times amplitudes in angle and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, chunks
from femheat.solver.space.circle import Circle
from femheat.stress.bands import Band, Nodes
from femheat.stress.elements import COMPONENTS, ODD, Elements, summed


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """One for each band, each of its nodes and each of its shapes, in that order."""

    circle: Circle
    bands: Sequence[Band]
    nodes: Sequence[Nodes]

    @cached_property
    def orders(self) -> Floats:
        pairs = zip(self.bands, self.nodes, strict=True)
        return np.concatenate([np.repeat(nodes.orders, band.shapes.shape[1]) for band, nodes in pairs], dtype=float)

    @property
    def sources(self) -> Indices:
        """The number of each one's shape, among those of all the bands."""
        ends = pairwise(np.cumsum([0, *(each.shapes.shape[1] for each in self.bands)]))
        return np.concatenate(
            [np.tile(np.arange(*own), len(each.orders)) for own, each in zip(ends, self.nodes, strict=True)]
        )

    def __call__(self, when: Indices, angles: Floats, last: bool = False) -> Complexes:
        """(times, angles, shapes), by the times' numbers and at angles (times or 1, angles).

        With `last`, only the highest term of the interpolation.
        """
        in_angle, found = self.circle.values(angles.ravel()).reshape(*angles.shape, 1, -1), []
        for band, nodes in zip(self.bands, self.nodes, strict=True):
            weighted = in_angle[..., band.rows] * (nodes.last if last else nodes.weights)
            own = weighted.reshape(len(angles), -1, len(band.orders)) @ band.coefficients[when]
            found.append(own.reshape(len(when), angles.shape[1], len(nodes.orders) * band.shapes.shape[1]))
        return np.concatenate(found, axis=2)

    def paired(self, when: Indices, angles: Floats, last: bool = False) -> Complexes:
        """(samples, shapes): each time at its own angle."""
        values = max(*(each.coefficients[0].size for each in self.bands), 8 * len(self.circle))
        return np.vstack([self(when[some], angles[some, None], last)[:, 0] for some in chunks(len(when), values)])


@dataclass(frozen=True, eq=False)
class Deformation:
    """`fields` are (sites, 4, shapes), as `Elements` describes them."""

    elements: Elements
    fields: Floats
    amplitudes: Amplitudes

    def locate(self, root_cells: Indices, flat: Floats) -> tuple[Indices, Floats]:
        cells = self.elements.space.mesh.find(root_cells, flat)
        return cells, self.elements.space.mesh.barycentric(cells, flat)

    def chunks(self, count: int) -> Iterator[slice]:
        """Of so many points, those whose cells' fields fit in memory together."""
        return chunks(count, self.elements.space.element.size * max(self.fields[0].size, 16))

    def table(self, cells: Indices, weights: Floats, kind: type = float) -> Floats:
        """(COMPONENTS, points, shapes)."""
        found: Floats = np.empty((len(COMPONENTS), len(cells), self.fields.shape[2]), dtype=kind)
        for some in self.chunks(len(cells)):
            local = self.fields[self.elements.sites[0][cells[some]]]
            own = self.elements.read(cells[some], weights[some, None], local, self.amplitudes.orders)
            found[:, some] = own[:, 0].transpose(1, 0, 2)
        return found

    def at_nodes(self, when: Indices, angles: Floats, last: bool = False) -> Floats:
        """(cells, nodes, COMPONENTS, samples): each time at its own angle."""
        amplitudes = self.amplitudes.paired(when, angles, last).T
        return self.elements.at_nodes(summed(self.fields, self.amplitudes.orders, amplitudes))

    def at(self, cells: Indices, weights: Floats, index: Indices, angles: Floats, when: Indices) -> Floats:
        """(samples, COMPONENTS): for each i, at the point index[i], angles[i] and the time with the number when[i]."""
        found, ordered = np.empty((len(index), len(COMPONENTS))), np.argsort(index, kind="stable")
        for some in (ordered[each] for each in chunks(len(index), len(COMPONENTS) * self.fields.shape[2])):
            points, point = np.unique(index[some], return_inverse=True)
            pairs, pair = np.unique(when[some] + 1j * angles[some], return_inverse=True)
            amplitudes = self.amplitudes.paired(pairs.real.astype(int), pairs.imag)[pair]
            table = self.table(cells[points], weights[points])[:, point]
            found[some] = combined(table[:, :, None], amplitudes[:, :, None])[..., 0, 0].T
        return found


def combined(table: Floats, amplitudes: Complexes) -> Floats:
    """(components, ..., points, columns), from the last components of a table and amplitudes (..., shapes, columns)."""
    parts = [np.ascontiguousarray(each, dtype=table.dtype) for each in (amplitudes.real, amplitudes.imag)]
    return np.array([each @ parts[int(odd)] for each, odd in zip(table, ODD[-len(table) :], strict=True)])
