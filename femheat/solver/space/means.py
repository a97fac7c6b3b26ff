"""The mean of a load round each circle, at any time, whether or not it travels."""

import numpy as np
from scipy import sparse

from femheat._arrays import Floats
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.terms import BEFORE, CHUNK, FOREVER, LEAST_JUMP, Kind
from femheat.solver.space.assembly import CLOSE_SAMPLES, System, closely_sampled, covered_points, wall_shares
from femheat.solver.space.element import gauss
from femheat.solver.space.space import Sparse
from femheat.solver.space.volume import integrate, weighted_points

ZERO = np.zeros(1, dtype=int)
BETWEEN_SAMPLES = 1024  # in the one gap of a facet that holds an edge


class MeanLoad:
    """From times to (times, rows): `tests` times the load.

    That is a flux at the surface points, a source's load vector, or a prescribed temperature's share of each node.
    """

    def __init__(self, loading: Loading, system: System, load: SampledLoad, tests: Floats | Sparse) -> None:
        self._term, self._tests = load.term, tests
        term, space = load.term, system.space
        if term.kind is Kind.SOURCE and not term.timing.travels:
            self._patterns = tests @ integrate(space, load, system.rules[load], ZERO)[:, 0].real
            return
        if term.kind is Kind.SOURCE:
            self._points, self._spread = weighted_points(space, system.rules[load])
        elif term.kind is Kind.WALL:
            self._points, self._spread = wall_shares(loading, system, load)
        elif term.timing.travels or term.curved:
            self._points, self._spread = closely_sampled(loading, system, term)
        else:
            acts = covered_points(loading, system, term)
            self._points, self._spread = system.surface.points[acts], sparse.eye_array(len(acts), format="csr")[:, acts]
        if not term.timing.travels:
            self._patterns = tests @ (self._spread @ term.harmonics(self._points, load.samples, ZERO)[:, 0].real)

    def __call__(self, times: Floats) -> Floats:
        if not self._term.timing.travels:
            return self._term.timing.signal(times) @ self._patterns.T
        parts = np.array_split(times, len(times) * len(self._points) // CHUNK + 1)
        return np.vstack([(self._tests @ (self._spread @ self._values(each))).T for each in parts])

    def _values(self, times: Floats) -> Floats:
        """(points, times). On a surface, the samples beside an edge share it out, so that it moves on smoothly."""
        term, values = self._term, self._term.at_times(self._points, times)
        if term.kind in (Kind.SOURCE, Kind.WALL):
            return values
        values, (places, weights) = values.reshape(-1, CLOSE_SAMPLES, len(times)).copy(), gauss(CLOSE_SAMPLES)
        steps, least = np.diff(values, axis=1), LEAST_JUMP * np.abs(values).max()
        facet, time = np.nonzero(np.abs(steps).max(axis=1) > np.maximum(np.ptp(values, axis=1) / 2, least))
        first, points = np.abs(steps[facet, :, time]).argmax(axis=1), self._points.reshape(-1, CLOSE_SAMPLES, 2)
        before, after, when = (
            points[facet, first],
            points[facet, first + 1],
            np.minimum(times[time] * (1 - BEFORE), FOREVER),
        )
        between = (np.arange(BETWEEN_SAMPLES) + 0.5)[:, None, None] / BETWEEN_SAMPLES
        r, z = np.moveaxis(before + between * (after - before), -1, 0)
        mean = np.broadcast_to(term.pattern(r=r, phi=0.0, z=z, t=when), r.shape).mean(axis=0)
        # The rule gives each side of the gap to the sample there.
        gap, own = places[first + 1] - places[first], np.cumsum(weights)[first] - places[first]
        ruled = own * values[facet, first, time] + (gap - own) * values[facet, first + 1, time]
        for side in (0, 1):
            values[facet, first + side, time] += (gap * mean - ruled) / weights[first + side] / 2
        return values.reshape(-1, len(times))
