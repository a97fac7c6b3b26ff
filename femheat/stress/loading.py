"""What strains the body, as one vector in pascals for each function of angle and each time.

It holds the thermal stress at the sites, then the pressure at the points of the surface, and last the spin.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, evenly_chosen
from femheat._budget import check_in
from femheat._memo import Memo
from femheat.solver.field.field import Field, Snapshot
from femheat.solver.loads.layout import Layout
from femheat.solver.outcome import Outcome
from femheat.solver.space.space import Space
from femheat.stress.elements import Elements
from femheat.stress.supports import pressures

SAMPLE_SITES, SAMPLE_TIMES = 300, 6
FEWEST_HARMONICS, MOST_HARMONICS = 4, 512
VALUES_AT_ONCE = 2_000_000
LEAST_WEIGHT = 0.1


class Loading:
    """So far, the circle has `missed` so many pascals, and each region has `reached` that range of temperature."""

    def __init__(self, outcome: Outcome, elements: Elements, layout: Layout, times: Floats, allowed: float) -> None:
        self.outcome, self._elements, self._layout = outcome, elements, layout
        space, mechanics = elements.space, elements.mechanics
        cells, nodes = np.divmod(elements.sites[1], space.element.size)
        self._regions, self._roots = elements.regions[cells], space.mesh.root[cells]
        self._flat = space.mesh.flat(cells, space.element.nodes[nodes])
        self._points = space.root.bend(self._roots, self._flat)
        self._moduli = np.array([each.young_modulus / (1 - each.poisson_ratio) for each in mechanics.materials])
        self._shapes = Memo(1, self._shapes_at_sites)
        self._values = Memo(1, partial(Space.values_at, root_cells=self._roots, flat=self._flat))
        self._surface = space.surface.points.reshape(len(space.mesh.facets), -1, 2)
        self._spin = (max(mechanics.densities) or 1.0) * self._points[:, 0].max() ** 2
        self._linear = not any(each.expansion.variables for each in mechanics.materials)
        self._changes, self.missed = np.zeros(len(cells)), 0.0
        self.reached = np.tile([np.inf, -np.inf], (len(self._moduli), 1))
        self.circle, self.size = outcome.field.circle, len(cells) + len(space.surface.points) + 1
        if self._starts_uneven(times) or not (self._linear or len(self.circle) == 1):
            self._widen(times[evenly_chosen(len(times), SAMPLE_TIMES)], allowed)

    def _widen(self, times: Floats, allowed: float) -> None:
        """The start, and an expansion that depends on T, may have harmonics that the solved field has not."""
        sites, count = evenly_chosen(len(self._points), SAMPLE_SITES), max(self.circle.harmonics[-1], FEWEST_HARMONICS)
        while True:
            self.circle, self.missed = replace(self.circle, harmonics=np.arange(count + 1), density=4), 0.0
            for time, snapshot in zip(times, self.outcome.field.readings(times), strict=True):
                self._through_angles(time, snapshot, sites)
            if self.missed <= allowed or count >= MOST_HARMONICS:
                return
            count *= 2

    def covers(self, times: Floats) -> bool:
        """Whether the circle is one on which those can be sampled."""
        return not self._starts_uneven(times) or self.circle is not self.outcome.field.circle

    def _starts_uneven(self, times: Floats) -> bool:
        initial = self.outcome.study.problem.initial
        return 0 in times and initial is not None and "phi" in initial.variables

    def vectors(self, times: Floats) -> Iterator[Complexes]:
        """(rows, some of the times, size), in turn."""
        step, count = max(VALUES_AT_ONCE // (len(self.circle) * self.size), 1), len(self._points)
        snapshots, space = self.outcome.field.readings(times), self._elements.space
        for some in np.split(times, range(step, len(times), step)):
            check_in()
            found = np.zeros((len(self.circle), len(some), self.size), dtype=complex)
            for i, time in enumerate(some):
                found[:, i, :count] = self._thermal(time, next(snapshots))
            found[0, :, count:-1] = pressures(self._layout, space.mesh, self._surface, some).reshape(-1, len(some)).T
            found[0, :, -1] = (
                any(self._elements.mechanics.densities) * self._spin * self.outcome.study.rotation.speed(some) ** 2
            )
            yield found

    def parts(self, vectors: Floats) -> tuple[Floats, Floats, Floats]:
        """The thermal stresses, the pressures and the squares of the speed, from (size, columns)."""
        return vectors[: len(self._points)], vectors[len(self._points) : -1], vectors[-1] / self._spin

    def _shapes_at_sites(self, field: Field) -> list[Floats]:
        return [self._values(field.space) @ each.shapes for each in field.parts]

    def _harmonics(self, snapshot: Snapshot, sites: Indices | slice) -> Complexes:
        """(rows, sites): the temperature above the reference, on the field's circle."""
        pairs = zip(snapshot.coefficients, self._shapes(snapshot.field), strict=True)
        return np.vstack([own.real @ each[sites].T + 1j * (own.imag @ each[sites].T) for own, each in pairs])

    def _thermal(self, time: float, snapshot: Snapshot) -> Complexes:
        if self.circle is not self.outcome.field.circle:
            parts = np.array_split(
                np.arange(len(self._points)), len(self._points) * len(self.circle.rule[0]) // VALUES_AT_ONCE + 1
            )
            return np.hstack([self._through_angles(time, snapshot, each) for each in parts])
        found, sites = self._harmonics(snapshot, slice(None)) * bool(time), np.arange(len(self._points))
        mean = self._start(sites, np.zeros(1))[0] if time == 0 else found[0].real + self.outcome.study.loading.reference
        swings = np.sqrt(2 * (found[1:].real ** 2 + found[1:].imag ** 2).sum(axis=0))
        self._changes = np.maximum(self._changes, np.abs(found[0].real) + swings)
        found[0] = self._stresses(mean[None], sites)[0]
        found[1:] *= self._slopes()[self._regions] if len(found) > 1 else 0.0
        return found

    def _start(self, sites: Indices, angles: Floats) -> Floats:
        initial, (r, z) = self.outcome.study.problem.initial, self._points[sites].T
        assert initial is not None
        return np.broadcast_to(initial(r=r, phi=angles[:, None], z=z), (len(angles), len(sites)))

    def _through_angles(self, time: float, snapshot: Snapshot, sites: Indices) -> Complexes:
        angles, reference = self.circle.rule[0], self.outcome.study.loading.reference
        if time == 0:
            temperatures = self._start(sites, angles)
        else:
            waves, found = snapshot.in_angle(angles), self._harmonics(snapshot, sites)
            temperatures = reference + np.hstack([waves.real, -waves.imag]) @ np.vstack([found.real, found.imag])
            self._changes[sites] = np.maximum(self._changes[sites], np.abs(temperatures - reference).max(axis=0))
        found = self.circle.from_rule(stresses := self._stresses(temperatures, sites))
        self.missed = max(self.missed, float(np.abs(self.circle.on_rule(found) - stresses).max()))
        return found

    def _stresses(self, temperatures: Floats, sites: Indices) -> Floats:
        mechanics, found = self._elements.mechanics, np.empty(temperatures.shape)
        for region, material in enumerate(mechanics.materials):
            if (own := temperatures[:, chosen := self._regions[sites] == region]).size:
                found[:, chosen] = self._moduli[region] * material.expansion(T=own) * (own - mechanics.free_temperature)
                low, high = self.reached[region]
                self.reached[region] = min(low, own.min()), max(high, own.max())
        return found

    def _slopes(self) -> Floats:
        """For each region, the steepest rise of the thermal stress with the temperature."""
        mechanics, found = self._elements.mechanics, []
        for material, (low, high) in zip(mechanics.materials, self.reached, strict=True):
            if not material.expansion.variables or low == high:
                found.append(float(material.expansion(T=low)))
                continue
            levels = np.linspace(low, high, 65)
            strains = material.expansion(T=levels) * (levels - mechanics.free_temperature)
            found.append(max(np.diff(strains) / (levels[1] - levels[0]), key=abs))
        return self._moduli * found

    @property
    def gain(self) -> float:
        """The most pascals for each kelvin, in a skin."""
        return float(np.abs(self._slopes()).max())

    def unit_error(self) -> Floats:
        """The vector of an error of one kelvin. Where the temperature has changed less, it is less in error too."""
        weights = np.maximum(np.sqrt(self._changes / (self._changes.max() or 1.0)), LEAST_WEIGHT)
        return np.pad(self._slopes()[self._regions] * weights, (0, self.size - len(weights)))
