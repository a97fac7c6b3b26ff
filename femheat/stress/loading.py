"""What strains the body, as one vector in pascals for each function of angle and each time.

It holds the thermal stress at the sites, then the pressure at the points of the surface, and last the spin.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, chunks, evenly_chosen, max_abs, real_times
from femheat._budget import check_in
from femheat._memo import Memo
from femheat.solver.field.field import Field, Snapshot
from femheat.solver.loads.layout import Layout
from femheat.solver.outcome import Outcome
from femheat.solver.space.space import Space
from femheat.stress.elements import Elements
from femheat.stress.supports import pressures

SAMPLE_SITES = 300  # at which the harmonics are counted. The error is then measured at all sites,
SAMPLE_TIMES = 6  # and at all times. The mesh too is settled on so few.
LOADING_HARMONICS = (4, 512)  # the first count that is tried, and the last: each further one costs a solve or a shape
LEAST_WEIGHT = 0.1  # of the temperature's error, where the temperature has hardly changed


class Loading:
    """At some samples its `circle` has `missed` so many pascals. Each region has `reached` a range of temperature."""

    def __init__(self, outcome: Outcome, elements: Elements, layout: Layout, times: Floats, allowed: float) -> None:
        self.outcome, self._elements, self.layout = outcome, elements, layout
        space, mechanics = elements.space, elements.mechanics
        cells, nodes = np.divmod(elements.sites[1], space.element.size)
        self._regions, roots = elements.regions[cells], space.mesh.root[cells]
        flat = space.mesh.flat(cells, space.element.nodes[nodes])
        self._points = space.root.bend(roots, flat)
        self._moduli = np.array([each.young_modulus / (1 - each.poisson_ratio) for each in mechanics.materials])
        self._at_sites = Memo(1, partial(Space.values_at, root_cells=roots, flat=flat))
        self._shapes = Memo(1, self._shapes_at_sites)
        self._surface = space.surface.points.reshape(len(space.mesh.facets), -1, 2)
        self._spin = (max(mechanics.densities) or 1.0) * self._points[:, 0].max() ** 2
        is_linear = not any(each.expansion.variables for each in mechanics.materials)
        self._changes, self.missed = np.zeros(len(cells)), 0.0
        self.reached = np.tile([np.inf, -np.inf], (len(self._moduli), 1))
        self.circle, self.size = outcome.field.circle, len(cells) + len(space.surface.points) + 1
        if self._starts_uneven(times) or not (is_linear or len(self.circle) == 1):
            self._widen(times[evenly_chosen(len(times), SAMPLE_TIMES)], allowed)

    def _widen(self, times: Floats, allowed: float) -> None:
        """The start, and an expansion that depends on T, may have harmonics that the solved field has not."""
        sites = evenly_chosen(len(self._points), SAMPLE_SITES)
        count = max(self.circle.harmonics[-1], LOADING_HARMONICS[0])
        while True:
            self.circle = replace(self.circle, harmonics=np.arange(count + 1), density=4)
            pairs = zip(times, self.outcome.field.readings(times), strict=True)
            self.missed = max(self._through_angles(*each, sites)[1] for each in pairs)
            if self.missed <= allowed or count >= LOADING_HARMONICS[1]:
                return
            count *= 2

    def covers(self, times: Floats) -> bool:
        """Whether the circle is one on which those can be sampled."""
        return not self._starts_uneven(times) or self.circle is not self.outcome.field.circle

    def _starts_uneven(self, times: Floats) -> bool:
        initial = self.outcome.study.problem.initial
        return 0 in times and initial is not None and "phi" in initial.variables

    def vectors(self, times: Floats) -> Iterator[tuple[Complexes, float]]:
        """(rows, some of the times, size) in turn, each with the most pascals that lie beyond its last harmonic."""
        snapshots, sites = self.outcome.field.readings(times), np.arange(count := len(self._points))
        thermal = self._by_harmonic if self.circle is self.outcome.field.circle else self._through_angles
        for some in (times[each] for each in chunks(len(times), len(self.circle) * self.size)):
            check_in()
            found, missed = np.zeros((len(self.circle), len(some), self.size), dtype=complex), np.zeros(len(some))
            for i, time in enumerate(some):
                found[:, i, :count], missed[i] = thermal(time, next(snapshots), sites)
            found[0, :, count:-1] = (
                pressures(self.layout, self._elements.space.mesh, self._surface, some).reshape(-1, len(some)).T
            )
            if any(self._elements.mechanics.densities):
                found[0, :, -1] = self._spin * self.outcome.study.rotation.speed(some) ** 2
            yield found, missed.max()

    def parts(self, vectors: Floats) -> tuple[Floats, Floats, Floats]:
        """The thermal stresses, the pressures and the squares of the speed, from (size, columns)."""
        return vectors[: len(self._points)], vectors[len(self._points) : -1], vectors[-1] / self._spin

    def _shapes_at_sites(self, field: Field) -> list[Floats]:
        return [self._at_sites(field.space) @ each.shapes for each in field.parts]

    def _harmonics(self, snapshot: Snapshot) -> Complexes:
        """(rows, sites): the temperature above the reference, on the field's circle."""
        pairs = zip(self._shapes(snapshot.field), snapshot.coefficients, strict=True)
        return np.vstack([real_times(shapes, own.T).T for shapes, own in pairs])

    def _by_harmonic(self, time: float, snapshot: Snapshot, sites: Indices) -> tuple[Complexes, float]:
        """(rows, all the sites): the thermal stress, if each harmonic is a multiple of the temperature's."""
        if time == 0:
            found, mean = np.zeros((len(self.circle), len(sites)), dtype=complex), self._start(sites, np.zeros(1))
        else:
            found = self._harmonics(snapshot)
            mean = found[:1].real + self.outcome.study.loading.reference
        swings = np.sqrt(2) * np.linalg.norm(found[1:], axis=0)
        self._changes = np.maximum(self._changes, np.abs(found[0].real) + swings)
        found[:1] = self._stresses(mean, sites)
        found[1:] *= self._slopes()[self._regions]
        return found, 0.0

    def _start(self, sites: Indices, angles: Floats) -> Floats:
        initial, (r, z) = self.outcome.study.problem.initial, self._points[sites].T
        assert initial is not None
        return np.broadcast_to(initial(r=r, phi=angles[:, None], z=z), (len(angles), len(sites)))

    def _through_angles(self, time: float, snapshot: Snapshot, sites: Indices) -> tuple[Complexes, float]:
        """The same from its values round each circle, and the most that it misses of those."""
        angles, reference = self.circle.rule[0], self.outcome.study.loading.reference
        in_angle, harmonics, parts, missed = snapshot.in_angle(angles), self._harmonics(snapshot), [], 0.0
        for own in (sites[some] for some in chunks(len(sites), len(angles))):
            if time == 0:
                temperatures = self._start(own, angles)
            else:
                temperatures = reference + (in_angle @ harmonics[:, own]).real
                self._changes[own] = np.maximum(self._changes[own], max_abs(temperatures - reference, axis=0))
            parts.append(self.circle.from_rule(stresses := self._stresses(temperatures, own)))
            missed = max(missed, max_abs(self.circle.on_rule(parts[-1]) - stresses))
        return np.hstack(parts), missed

    def _stresses(self, temperatures: Floats, sites: Indices) -> Floats:
        mechanics, regions, found = self._elements.mechanics, self._regions[sites], np.empty(temperatures.shape)
        for region in np.flatnonzero(np.bincount(regions)):
            own, expansion = temperatures[:, chosen := regions == region], mechanics.materials[region].expansion
            found[:, chosen] = self._moduli[region] * expansion(T=own) * (own - mechanics.free_temperature)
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
        return float(max_abs(self._slopes()))

    def unit_error(self) -> Floats:
        """The vector of an error of one kelvin. Where the temperature has changed less, it is less in error too."""
        weights = np.maximum(np.sqrt(self._changes / (self._changes.max() or 1.0)), LEAST_WEIGHT)
        return np.pad(self._slopes()[self._regions] * weights, (0, self.size - len(weights)))
