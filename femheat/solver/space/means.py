"""The mean of a load round each circle, at any time, whether or not it travels."""

import numpy as np

from femheat._arrays import Floats, chunks, max_abs
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.terms import LEAST_JUMP, Kind, just_before
from femheat.solver.space.assembly import (
    CLOSE_SAMPLES,
    System,
    flux_points,
    wall_shares,
)
from femheat.solver.space.element import gauss
from femheat.solver.space.space import Sparse
from femheat.solver.space.volume import integrate, weighted_points

ZERO = np.zeros(1, dtype=int)  # the orders of an axisymmetric field
GAP_SAMPLES = 1024  # in the one gap of a facet that holds an edge: the edge then moves in steps too small to show


class MeanLoad:
    """From times to (times, rows): `tests` times the load.

    That is a flux at the surface points, a source's load vector, or a prescribed temperature's share of each node.
    """

    def __init__(self, loading: Loading, system: System, load: SampledLoad, tests: Floats | Sparse) -> None:
        self._tested = (_Travelling if load.term.travels else _Separated)(loading, system, load, tests)

    def __call__(self, times: Floats) -> Floats:
        return self._tested(times)


def _points(loading: Loading, system: System, load: SampledLoad) -> tuple[Floats, Sparse]:
    """Where a load is read, and the matrix from there to what the tests take."""
    if load.term.kind is Kind.SOURCE:
        return weighted_points(system.space, system.rules[load])
    return (wall_shares if load.term.kind is Kind.WALL else flux_points)(loading, system, load)


class _Separated:
    """Its patterns are tested once."""

    def __init__(self, loading: Loading, system: System, load: SampledLoad, tests: Floats | Sparse) -> None:
        if load.term.kind is Kind.SOURCE:  # Its rule may have too many points to take at once.
            patterns = integrate(system.space, load, system.rules[load], ZERO)[:, 0].real
        else:
            points, spread = _points(loading, system, load)
            patterns = spread @ load.term.means(points, load.samples)
        self._signal, self._patterns = load.signal, tests @ patterns

    def __call__(self, times: Floats) -> Floats:
        return self._signal(times) @ self._patterns.T


class _Travelling:
    """It is read afresh at each time."""

    def __init__(self, loading: Loading, system: System, load: SampledLoad, tests: Floats | Sparse) -> None:
        self._term, self._tests, (self._points, self._spread) = load.term, tests, _points(loading, system, load)

    def __call__(self, times: Floats) -> Floats:
        parts = (self._values(times[some]) for some in chunks(max(len(times), 1), len(self._points)))
        return np.vstack([(self._tests @ (self._spread @ each)).T for each in parts])

    def _values(self, times: Floats) -> Floats:
        """(points, times). On a surface, the samples beside an edge share it out, so that it moves on smoothly."""
        term, values = self._term, self._term.at_times(self._points, times)
        if term.kind in (Kind.SOURCE, Kind.WALL):
            return values
        values, (places, weights) = values.reshape(-1, CLOSE_SAMPLES, len(times)).copy(), gauss(CLOSE_SAMPLES)
        steps, least = np.diff(values, axis=1), LEAST_JUMP * max_abs(values)
        facet, time = np.nonzero(max_abs(steps, axis=1) > np.maximum(np.ptp(values, axis=1) / 2, least))
        first, points = np.abs(steps[facet, :, time]).argmax(axis=1), self._points.reshape(-1, CLOSE_SAMPLES, 2)
        before = points[facet, first]
        after = points[facet, first + 1]
        between = (np.arange(GAP_SAMPLES) + 0.5)[:, None, None] / GAP_SAMPLES
        mean = term.axisymmetric(before + between * (after - before), just_before(times[time])).mean(axis=0)
        # The rule gives each side of the gap to the sample there.
        gap, own = places[first + 1] - places[first], np.cumsum(weights)[first] - places[first]
        ruled = own * values[facet, first, time] + (gap - own) * values[facet, first + 1, time]
        for side in (0, 1):
            values[facet, first + side, time] += (gap * mean - ruled) / weights[first + side] / 2
        return values.reshape(-1, len(times))
