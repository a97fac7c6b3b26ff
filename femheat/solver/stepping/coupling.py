"""The laws of a run, placed on one mesh: the heat that depends on the temperature, beyond what the matrices hold.

A law is applied at each Gauss point of its surface, and at each angle of the circle's rule, so it couples the
harmonics. The `Interior` adds points in the volume.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats, Indices, Mask, max_abs
from femheat.solver.laws.convection import Convection
from femheat.solver.laws.interface import Combined, Law, Points, Scaled
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.space.assembly import System, covered_points
from femheat.solver.space.circle import Circle
from femheat.solver.space.means import MeanLoad
from femheat.solver.space.space import Sparse
from femheat.solver.stepping.interior import Interior


@dataclass(frozen=True, eq=False)
class Site:
    """A law on some `points` of a coupling. `law` makes it for given times."""

    points: Points
    law: Callable[[Floats], Law]


class Coupling:
    """It acts on the points `index` of the system's surface rule, and then on those of the interior.

    The interior's end with the points that are `conducted`, and then those that are `stored`.
    """

    def __init__(self, loading: Loading, system: System, circle: Circle, interior: Interior | None = None) -> None:
        self.loading, self.system, self.circle, self.interior = loading, system, circle, interior or Interior()
        dependent = [each for each in loading.dependent if each.load in loading.on_surfaces]
        loads = [*loading.coefficients, *(each.load for each in dependent)]
        covered = {each: covered_points(loading, system, each.term) for each in loads}
        anywhere = np.any([np.full(len(system.h), loading.regularising_film > 0), *covered.values()], axis=0)
        self.index: Indices = np.flatnonzero(anywhere)
        self.weights, self.mean = system.surface.weights[self.index], system.mean[self.index]
        terms, angles = self.interior.terms, circle.rule[0] if anywhere.any() or interior else np.zeros(0)
        self.points = np.vstack([system.surface.points[self.index], *(each.points for each in terms)])
        self.trace = sparse.vstack([system.surface.trace[self.index], *(each.reading for each in terms)]).tocsr()
        ends = np.cumsum([len(self.index), *(len(each.points) for each in terms)]).tolist()
        self.size, self.surface = ends[-1], slice(0, ends[0])
        self.stored = slice(ends[len(terms) - len(self.interior.storage)], self.size)
        self.conducted = slice(ends[len(self.interior.sources)], self.stored.start)
        # Plain iteration would overshoot by as much as a property exceeds its base value.
        self.damping = min(1.0, 2 / system.medium.strength) if terms else 1.0
        self.is_linear = not (dependent or terms) and loading.films == loading.coefficients

        self.sites: dict[SampledLoad, Site] = {}  # on the surface
        self.least_film = -self.mean  # what no later time or temperature can take away, less the mean
        for each in loading.coefficients:
            self._add_coefficient(each, covered[each][self.index])
        for term in dependent:
            points = _selection(covered[term.load][self.index])
            self.sites[term.load] = Site(points, partial(term.law, self.points[points], angles))
        self.inner_sites = {
            each: Site(slice(*own), partial(each.source.law, each.points, angles))
            for each, own in zip(terms, pairwise(ends), strict=True)
        }

    def _add_coefficient(self, load: SampledLoad, covered: Mask) -> None:
        """An h or an emissivity, as (angles, channels, points) patterns times its signal."""
        term, points = load.term, _selection(covered)
        if load in self.loading.travelling:
            rows = sparse.eye_array(len(self.system.h), format="csr")[self.index[points]]
            self.sites[load] = Site(
                points, partial(_travelling, term.law, MeanLoad(self.loading, self.system, load, rows))
            )
            return
        signal, patterns = term.timing.signal, self.circle.factor(term, self.points[points], load.samples)
        patterns = np.ascontiguousarray(patterns.transpose(1, 2, 0))
        self.sites[load] = Site(points, partial(_in_time, term.law, signal, patterns))
        if load in self.loading.films and not (term.moves or term.factors[0].quantity.live):
            breaks = np.append(signal.breaks, self.loading.last_time)
            values = signal(np.union1d(breaks, (breaks[1:] + breaks[:-1]) / 2))
            means = self.circle.rule[1] @ patterns[:, 0]
            self.least_film[points] += np.minimum(values.min() * means, values.max() * means)

    def law(self, times: Floats, sites: Sequence[Site] | None = None) -> Law:
        """That of some sites or of all, less the mean film that the matrices hold."""
        sites = [*self.sites.values(), *self.inner_sites.values()] if sites is None else sites
        parts = [(each.points, each.law(times)) for each in sites]
        return Combined([(self.surface, Scaled(Convection(), -self.mean)), *parts])

    def surface_film(self, temperatures: Floats, times: Floats) -> Floats:
        """(angles, *times, points of the surface): the film of the laws, less the mean."""
        return self.law(times, list(self.sites.values())).film(temperatures[..., self.surface])

    def flux(self, temperatures: Complexes, law: Law) -> Complexes:
        """Both are (orders, *times, points)."""
        return self.circle.from_rule(law.flux(self.circle.on_rule(temperatures)))

    def storage(self, temperatures: Floats) -> Floats:
        """The flux at the `stored` points, from the temperatures at all."""
        found = (each.source.flux(temperatures[..., self.inner_sites[each].points]) for each in self.interior.storage)
        return np.concatenate([temperatures[..., :0], *found], axis=-1)

    def powers(self, temperatures: Floats, time: float) -> Iterator[tuple[SampledLoad, float]]:
        """What the law of each load brings in per radian, at `temperatures` (angles, points)."""
        weighted = [(load, site, self.weights[site.points]) for load, site in self.sites.items()]
        weighted += [
            (each.source.load, self.inner_sites[each], each.tests.sum(axis=0)) for each in self.interior.sources
        ]
        for load, site, weights in weighted:
            yield (
                load,
                float(self.circle.rule[1] @ site.law(np.array(time)).flux(temperatures[:, site.points]) @ weights),
            )

    def longest_step(self, temperatures: Floats) -> float:
        """Of Newton's method, in kelvin: enough to double the absolute temperature, and to leave absolute zero."""
        return float(max_abs(self.loading.absolute_reference + temperatures)) + 100

    @cached_property
    def tests(self) -> Sparse:
        """From the flux that is not stored to load vectors."""
        terms = *self.interior.sources, *self.interior.conduction
        return self.side_by_side([self.trace[self.surface].T * self.weights, *(each.tests for each in terms)])

    @cached_property
    def angular(self) -> Sparse:
        """From that which is conducted to those that n² multiplies."""
        return self.side_by_side([each.angular for each in self.interior.conduction])

    @cached_property
    def storing(self) -> Sparse:
        """From that which is stored to the heat by which the matrices overstate the enthalpy."""
        return self.side_by_side([each.tests for each in self.interior.storage])

    def side_by_side(self, blocks: Sequence[Sparse]) -> Sparse:
        blocks = [sparse.csr_array((self.system.space.size, 0)), *blocks]
        if self.interior.is_dense:
            return np.hstack([each.toarray() if sparse.issparse(each) else each for each in blocks])
        return sparse.hstack(blocks).tocsr()


def _selection(covered: Mask) -> Points:
    """A slice if it can be, since that copies nothing."""
    points = np.flatnonzero(covered)
    return slice(points[0], points[-1] + 1) if np.ptp(points) < len(points) else points


def _in_time(law: Law, signal: Callable[[Floats], Floats], patterns: Floats, times: Floats) -> Law:
    values = signal(times.ravel())
    if np.ptp(values, axis=0).any():
        return Scaled(law, (values @ patterns).reshape(len(patterns), *times.shape, -1))
    return Scaled(law, (values[0] @ patterns).reshape(len(patterns), *[1] * times.ndim, -1))


def _travelling(law: Law, coefficient: MeanLoad, times: Floats) -> Law:
    return Scaled(law, coefficient(times.ravel()).reshape(1, *times.shape, -1))
