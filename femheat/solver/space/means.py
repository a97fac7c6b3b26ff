"""The mean of a load round each circle, at any time, whether or not it travels."""

import numpy as np
from scipy import sparse

from femheat._arrays import Floats
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.survey import Survey
from femheat.solver.loads.terms import CHUNK, Kind
from femheat.solver.space.assembly import System, closely_sampled, covered_points, wall_shares
from femheat.solver.space.space import Sparse
from femheat.solver.space.volume import integrate, weighted_points

ZERO = np.zeros(1, dtype=int)


class MeanLoad:
    """From times to (times, rows): `tests` times the load.

    That is a flux at the surface points, a source's load vector, or a prescribed temperature's share of each node.
    """

    def __init__(self, loading: Loading, system: System, survey: Survey, tests: Floats | Sparse) -> None:
        self._term, self._tests = survey.term, tests
        term, space = survey.term, system.space
        if term.kind is Kind.SOURCE and not term.timing.travels:
            self._patterns = tests @ integrate(space, survey, system.rules[survey], ZERO)[:, 0].real
            return
        if term.kind is Kind.SOURCE:
            self._points, self._spread = weighted_points(space, system.rules[survey])
        elif term.kind is Kind.WALL:
            self._points, self._spread = wall_shares(loading, system, survey)
        elif term.timing.travels or term.curved:
            self._points, self._spread = closely_sampled(loading, system, term)
        else:
            acts = covered_points(loading, system, term)
            self._points, self._spread = system.surface.points[acts], sparse.eye_array(len(acts), format="csr")[:, acts]
        if not term.timing.travels:
            self._patterns = tests @ (self._spread @ term.harmonics(self._points, survey.samples, ZERO)[:, 0].real)

    def __call__(self, times: Floats) -> Floats:
        if not self._term.timing.travels:
            return self._term.timing.signal(times) @ self._patterns.T
        parts = np.array_split(times, len(times) * len(self._points) // CHUNK + 1)
        return np.vstack([(self._tests @ (self._spread @ self._term.at_times(self._points, each))).T for each in parts])
