"""The heat flux that depends on the surface's own temperature, beyond the mean film in the matrices.

An h that varies with angle or time, and radiation, couple the harmonics, but only through the surface. The law is
applied at each of its Gauss points, and at each angle of the circle's rule.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.survey import Survey
from femheat.solver.loads.terms import STEFAN_BOLTZMANN, Kind
from femheat.solver.space.assembly import System, covered_points
from femheat.solver.space.circle import Circle
from femheat.solver.space.means import MeanLoad


def _fourth(base: float, temperatures: Floats) -> Floats:
    """T⁴ less `base`⁴, at these temperatures above `base` kelvin. It is odd, to push back an iterate below zero."""
    absolute = base + temperatures
    found = np.square(np.square(absolute))
    return np.subtract(np.copysign(found, absolute, out=found), base**4, out=found)


@dataclass(frozen=True, eq=False)
class Law:
    """At some times. Its arrays are (angles, *times, points), and `film` is less the mean."""

    circle: Circle
    film: Floats
    emissivity: Floats | None
    base: float

    def losses(self, temperatures: Floats) -> Floats:
        """The flux out of the body."""
        found = self.film * temperatures
        if self.emissivity is not None:
            found += STEFAN_BOLTZMANN * self.emissivity * _fourth(self.base, temperatures)
        return found

    def slope(self, temperatures: Floats) -> Floats:
        """By how much that rises per kelvin."""
        if self.emissivity is None:
            return self.film
        return self.film + 4 * STEFAN_BOLTZMANN * self.emissivity * np.abs(self.base + temperatures) ** 3

    def mean_slope(self, temperatures: Floats) -> Floats:
        """The same, round each circle."""
        return np.tensordot(self.circle.rule[1], np.broadcast_to(self.slope(temperatures), temperatures.shape), 1)

    def flux(self, surface: Complexes) -> Complexes:
        """Into the body. Both are (orders, *times, points)."""
        return -self.circle.from_rule(self.losses(self.circle.on_rule(surface)))


class Exchange:
    """It acts on the points `index` of the system's surface rule."""

    def __init__(self, loading: Loading, system: System, circle: Circle) -> None:
        self.loading, self.circle = loading, circle
        acts = [covered_points(loading, system, each.term) for each in loading.coupling]
        self.index: Indices = np.flatnonzero(np.any([np.zeros(len(system.h), dtype=bool), *acts], axis=0))
        self.points, self.weights = system.surface.points[self.index], system.surface.weights[self.index]
        self.trace, self.mean = system.surface.trace[self.index], system.mean[self.index]
        self._acts = {each: own[self.index] for each, own in zip(loading.coupling, acts, strict=True)}
        self._patterns = {each: self._on_rule(each) for each in loading.coupling if not each.term.timing.travels}
        own = sparse.eye_array(len(system.h), format="csr")[self.index]
        self._travelling = {
            each: MeanLoad(loading, system, each, own) for each in self._acts if each not in self._patterns
        }

    def _on_rule(self, survey: Survey) -> Floats:
        """(angles, channels, points)."""
        acts, term = self._acts[survey], survey.term
        patterns = np.zeros((len(self.circle.rule[0]), term.timing.signal.channels, len(acts)))
        patterns[..., acts] = self.circle.factor(term, self.points[acts], survey.samples).transpose(1, 2, 0)
        return patterns

    def coefficient(self, survey: Survey, times: Floats) -> Floats:
        """(angles, *times, points): an h or an emissivity. Where it is constant, the axes of time have length 1."""
        timing, acts = survey.term.timing, self._acts[survey]
        if timing.travels:
            return self._travelling[survey](times.ravel()).reshape(1, *times.shape, -1)
        if timing.signal is self.loading.signals[0]:
            return self._patterns[survey].reshape(-1, *[1] * times.ndim, len(acts))
        return (timing.signal(times.ravel()) @ self._patterns[survey]).reshape(-1, *times.shape, len(acts))

    def law(self, times: Floats) -> Law:
        films, emissivities = (
            [self.coefficient(each, times) for each in self.loading.acting(kind)]
            for kind in (Kind.FILM, Kind.EMISSIVITY)
        )
        emissivity = sum(emissivities[1:], emissivities[0]) if emissivities else None
        return Law(self.circle, sum(films, -self.mean), emissivity, self.loading.absolute_reference)

    @cached_property
    def lasting(self) -> Floats:
        """The part of the law's slope that no later time or temperature can take away, less the mean."""
        found = -self.mean
        for each in self.loading.acting(Kind.FILM):
            if not each.term.moves:
                breaks = np.append(each.term.timing.signal.breaks, self.loading.last_time)
                values = each.term.timing.signal(np.union1d(breaks, (breaks[1:] + breaks[:-1]) / 2))
                means = np.tensordot(self.circle.rule[1], self._patterns[each], 1)[0]
                found = found + np.minimum(values.min() * means, values.max() * means)
        return found

    def slopes(self, surface: Complexes, times: Floats) -> tuple[Floats, Floats]:
        """For each point, the mean and the least h that the law amounts to at a temperature (orders, times, points)."""
        temperatures = self.circle.on_rule(surface)
        slopes = (self.law(times).slope(temperatures) + 0 * temperatures).mean(axis=1) + self.mean
        return self.circle.rule[1] @ slopes, slopes.min(axis=0)

    def mean_loss(self, survey: Survey, temperatures: Floats, time: float) -> Floats:
        """What one condition takes from the circle through each point, at `temperatures` (angles, points)."""
        if survey.term.kind is Kind.EMISSIVITY:
            temperatures = STEFAN_BOLTZMANN * _fourth(self.loading.absolute_reference, temperatures)
        return self.circle.rule[1] @ (self.coefficient(survey, np.array(time)) * temperatures)
