"""The heat that depends on the body's own temperature, beyond what the matrices hold.

An h that varies with angle, time or temperature, and radiation, couple the harmonics through the surface. The law is
applied at each of its Gauss points, and at each angle of the circle's rule. The `Interior` adds points of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.laws.properties import Varying
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.local import LocalLaw, coordinates
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.terms import STEFAN_BOLTZMANN, Kind
from femheat.solver.space.assembly import System, covered_points
from femheat.solver.space.circle import Circle
from femheat.solver.space.means import MeanLoad
from femheat.solver.space.space import Sparse
from femheat.solver.stepping.interior import Interior

NUDGE = 1e-4  # kelvin, and of the temperature, for the slope of a law

Loss = Callable[[Floats], Floats]


def _fourth(base: float, temperatures: Floats) -> Floats:
    """T⁴ less `base`⁴, at these temperatures above `base` kelvin. It is odd, to push back an iterate below zero."""
    absolute = base + temperatures
    found = np.square(np.square(absolute))
    return np.subtract(np.copysign(found, absolute, out=found), base**4, out=found)


@dataclass(frozen=True, eq=False)
class Law:
    """At some times. Its arrays are (angles, *times, points of the surface), and `film` is less the mean.

    The `local` laws add to that at some of those points. The `inner` ones each have the next points to themselves.
    """

    circle: Circle
    film: Floats
    emissivity: Floats | None
    base: float
    local: Sequence[tuple[Indices, Loss]] = ()
    inner: Sequence[tuple[slice, Loss]] = ()
    damping: float = 1.0  # Plain iteration would overshoot by as much as a property exceeds its base value.

    @property
    def is_linear(self) -> bool:
        return self.emissivity is None and not self.local and not self.inner

    def losses(self, temperatures: Floats) -> Floats:
        """The flux out of the body."""
        surface = temperatures[..., : self.film.shape[-1]]
        found = self.film * surface
        if self.emissivity is not None:
            found += STEFAN_BOLTZMANN * self.emissivity * _fourth(self.base, surface)
        for points, gain in self.local:
            found[..., points] -= gain(surface[..., points])
        if not self.inner:
            return found
        return np.concatenate([found, *(loss(temperatures[..., points]) for points, loss in self.inner)], axis=-1)

    def slope(self, temperatures: Floats) -> Floats:
        """By how much that rises per kelvin."""
        if self.local or self.inner:
            step = NUDGE * (1 + 1e-3 * np.abs(temperatures))
            return (self.losses(temperatures + step) - self.losses(temperatures - step)) / (2 * step)
        if self.emissivity is None:
            return self.film
        return self.film + 4 * STEFAN_BOLTZMANN * self.emissivity * np.abs(self.base + temperatures) ** 3

    def surface_slope(self, temperatures: Floats) -> Floats:
        """The same on the surface alone, for each temperature."""
        surface = temperatures[..., : self.film.shape[-1]]
        return np.broadcast_to(replace(self, inner=()).slope(surface), surface.shape)

    def mean_slope(self, temperatures: Floats) -> Floats:
        """That round each circle."""
        return np.tensordot(self.circle.rule[1], self.surface_slope(temperatures), 1)

    def flux(self, surface: Complexes) -> Complexes:
        """Into the body. Both are (orders, *times, points)."""
        return -self.circle.from_rule(self.losses(self.circle.on_rule(surface)))


class Coupling:
    """It acts on the points `index` of the system's surface rule, and then on those of the interior.

    Of all those, each share of the interior has its `places`. The last are `stored`, and those before `conducted`.
    """

    def __init__(self, loading: Loading, system: System, circle: Circle, interior: Interior | None = None) -> None:
        self.loading, self.circle, self.interior, self.space = loading, circle, interior or Interior(), system.space
        acts = [covered_points(loading, system, each.term) for each in loading.coefficients]
        local = {each: covered_points(loading, system, each.load.term) for each in loading.local if each.condition}
        anywhere = np.any([np.full(len(system.h), bool(loading.regularising_film)), *acts, *local.values()], axis=0)
        self.index: Indices = np.flatnonzero(anywhere)
        self.weights, self.mean, shares = (
            system.surface.weights[self.index],
            system.mean[self.index],
            self.interior.shares,
        )
        self.points = np.vstack([system.surface.points[self.index], *(each.points for each in shares)])
        self.trace = sparse.vstack([system.surface.trace[self.index], *(each.reading for each in shares)]).tocsr()
        ends = np.cumsum([len(self.index), *(len(each.points) for each in shares)]).tolist()
        self.places, self.size = [slice(*each) for each in pairwise(ends)], ends[-1]
        self.stored = slice(ends[sum(not each.stores for each in shares)], self.size)
        self.conducted = slice(ends[sum(each.is_source for each in shares)], self.stored.start)
        self._damping = min(1.0, 2 / system.medium.strength) if shares else 1.0
        self._local = {each: np.flatnonzero(own[self.index]) for each, own in local.items()}
        self._acts = {each: own[self.index] for each, own in zip(loading.coefficients, acts, strict=True)}
        self._patterns = {each: self._on_rule(each) for each in loading.coefficients if not each.term.timing.travels}
        own = sparse.eye_array(len(system.h), format="csr")[self.index]
        self._travelling = {
            each: MeanLoad(loading, system, each, own) for each in self._acts if each not in self._patterns
        }

    def _columns(self, first: Sparse, blocks: Sequence[Sparse]) -> Sparse:
        if self.interior.is_interpolated:
            return np.hstack([each.toarray() if sparse.issparse(each) else each for each in (first, *blocks)])
        return sparse.hstack([first, *blocks]).tocsr()

    @cached_property
    def tests(self) -> Sparse:
        """From the flux that is not stored to load vectors."""
        surface = self.trace[: len(self.index)].T * self.weights
        return self._columns(surface, [each.tests for each in self.interior.shares if not each.stores])

    @cached_property
    def angular(self) -> Sparse:
        """From that which is conducted to those that n² multiplies."""
        blocks = [each.angular for each in self.interior.shares if each.angular is not None]
        return self._columns(sparse.csr_array((self.space.size, 0)), blocks)

    @cached_property
    def storing(self) -> Sparse:
        """From that which is stored to the heat by which the matrices overstate the enthalpy."""
        blocks = [each.tests for each in self.interior.shares if each.stores]
        return self._columns(sparse.csr_array((self.space.size, 0)), blocks)

    def storage(self, temperatures: Floats) -> Floats:
        """That flux, from the temperatures at all points."""
        pairs = zip(self.interior.shares, self.places, strict=True)
        own = [
            each.law.excess(temperatures[..., at])
            for each, at in pairs
            if each.stores and isinstance(each.law, Varying)
        ]
        return -np.concatenate([temperatures[..., :0], *own], axis=-1)

    def _on_rule(self, load: SampledLoad) -> Floats:
        """(angles, channels, points)."""
        acts, term = self._acts[load], load.term
        patterns = np.zeros((len(self.circle.rule[0]), term.timing.signal.channels, len(acts)))
        patterns[..., acts] = self.circle.factor(term, self.points[: len(acts)][acts], load.samples).transpose(1, 2, 0)
        return patterns

    def coefficient(self, load: SampledLoad, times: Floats) -> Floats:
        """(angles, *times, points): an h or an emissivity. Where it is constant, the axes of time have length 1."""
        timing, acts = load.term.timing, self._acts[load]
        if timing.travels:
            return self._travelling[load](times.ravel()).reshape(1, *times.shape, -1)
        if timing.signal is self.loading.signals[0]:
            return self._patterns[load].reshape(-1, *[1] * times.ndim, len(acts))
        return (timing.signal(times.ravel()) @ self._patterns[load]).reshape(-1, *times.shape, len(acts))

    def law(self, times: Floats) -> Law:
        films, emissivities = (
            [self.coefficient(each, times) for each in self.loading.acting(kind)]
            for kind in (Kind.FILM, Kind.EMISSIVITY)
        )
        emissivity = sum(emissivities[1:], emissivities[0]) if emissivities else None
        local = [(own, self._gain(each, times)) for each, own in self._local.items()]
        pairs = zip(self.places, self.interior.shares, strict=True)
        inner = [(own, each.losses(self.circle.rule[0], times)) for own, each in pairs]
        return Law(
            self.circle,
            sum(films, -self.mean),
            emissivity,
            self.loading.absolute_reference,
            local,
            inner,
            self._damping,
        )

    def _gain(self, law: LocalLaw, times: Floats) -> Loss:
        return law.gain(coordinates(self.points[self._local[law]], self.circle.rule[0], times))

    def local_power(self, law: LocalLaw, temperatures: Floats, time: float) -> float:
        """Per radian, beyond that of the frozen load, at `temperatures` (angles, points)."""
        if law.condition is not None:
            own = self._local[law]
            return float(
                self.circle.rule[1] @ self._gain(law, np.array(time))(temperatures[:, own]) @ self.weights[own]
            )
        share, at = next(each for each in zip(self.interior.shares, self.places, strict=True) if each[0].law is law)
        lost = share.losses(self.circle.rule[0], np.array(time))(temperatures[:, at])
        return -float(self.circle.rule[1] @ lost @ share.tests.sum(axis=0))

    @cached_property
    def least_film(self) -> Floats:
        """The part of the law's slope that no later time or temperature can take away, less the mean."""
        found = -self.mean
        for each in self.loading.acting(Kind.FILM):
            if not each.term.moves and not each.term.factors[0].quantity.live:
                breaks = np.append(each.term.timing.signal.breaks, self.loading.last_time)
                values = each.term.timing.signal(np.union1d(breaks, (breaks[1:] + breaks[:-1]) / 2))
                means = np.tensordot(self.circle.rule[1], self._patterns[each], 1)[0]
                found = found + np.minimum(values.min() * means, values.max() * means)
        return found

    def slopes(self, surface: Complexes, times: Floats) -> tuple[Floats, Floats]:
        """For each point, the mean and the least h that the law amounts to at a temperature (orders, times, points)."""
        temperatures = self.circle.on_rule(surface)
        slopes = np.maximum(self.law(times).surface_slope(temperatures).mean(axis=1) + self.mean, 0.0)
        return self.circle.rule[1] @ slopes, slopes.min(axis=0)

    def mean_loss(self, load: SampledLoad, temperatures: Floats, time: float) -> Floats:
        """What one condition takes from the circle through each point, at `temperatures` (angles, points)."""
        temperatures = temperatures[:, : len(self.index)]
        if load.term.kind is Kind.EMISSIVITY:
            temperatures = STEFAN_BOLTZMANN * _fourth(self.loading.absolute_reference, temperatures)
        return self.circle.rule[1] @ (self.coefficient(load, np.array(time)) * temperatures)
