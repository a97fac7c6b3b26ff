"""The mean of a load round each circle, at any time, whether or not it travels."""

import numpy as np
from scipy import sparse

from femheat._arrays import Floats
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.survey import Survey
from femheat.solver.loads.terms import CHUNK, Kind, Term
from femheat.solver.space.assembly import System, covered_points, wall_shares
from femheat.solver.space.element import gauss
from femheat.solver.space.space import Sparse
from femheat.solver.space.volume import integrate, weighted_points

ZERO = np.zeros(1, dtype=int)
CLOSE_SAMPLES = 40  # on each facet


def closely_sampled(loading: Loading, system: System, term: Term) -> tuple[Floats, Sparse]:
    """Many points where a term acts, and the matrix to its best fit at those of the surface rule.

    Gauss's points alone would misplace an edge by more than the elements do.
    """
    assert term.condition is not None
    space, covered = system.space, loading.layout.covered(term.condition, system.space.mesh)
    (few, weights), (many, shares) = gauss(len(system.surface.fractions)), gauss(CLOSE_SAMPLES)
    interpolation = np.vander(many, len(few)) @ np.linalg.inv(np.vander(few))
    spread = sparse.kron(sparse.eye_array(len(covered), format="csr")[:, covered], interpolation.T * shares / weights[:, None])
    return space.root.along(space.mesh, space.mesh.facets[covered], many).reshape(-1, 2), sparse.csr_array(spread)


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
        elif term.timing.travels:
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
