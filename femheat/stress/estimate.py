"""The errors of an attempt: of its mesh, of its shapes and their interpolation, and those that it inherits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Mask, evenly_chosen
from femheat.solver.outcome import Outcome
from femheat.solver.space.element import lobatto
from femheat.stress.attempt import Attempt
from femheat.stress.elements import Elements, von_mises
from femheat.stress.loading import Loading
from femheat.stress.singular import SLOWEST, Points

# The higher order's error over the difference between the two. Against runs at an eighth of the tolerance, it was up
# to 0.3 where the field is smooth, and up to 1.5 times the asymptotic share at a corner.
SMOOTH_SHARE, CORNER_FACTOR = 0.3, 1.5
LAST_TERM_SHARE, LAST_TERM_COLUMNS = 0.5, 12
NOTHING = 5e-4  # of the stress that the temperature's span would give a skin: less counts as none
ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Errors:
    """Each is a pair: for the displacement in metres, and for the stress in pascals."""

    mesh: Floats
    basis: Floats
    temperature: Floats
    harmonics: Floats  # beyond the last: of the start, of an expansion that depends on T, and of curved edges
    curved_edges: Floats  # the last of those three alone
    largest: Floats
    floor: Floats  # what is allowed at any tolerance
    tolerance: float

    @property
    def allowed(self) -> Floats:
        return np.maximum(self.floor, self.tolerance * self.largest)

    @property
    def total(self) -> Floats:
        return self.mesh + self.basis + self.temperature + self.harmonics

    @property
    def miss(self) -> float:
        return float((self.total / self.allowed).max())


@dataclass(frozen=True, eq=False)
class Estimate:
    """An attempt at the nodes of its cells. `powers` is the least power of the distance that each cell can hold."""

    attempt: Attempt
    points: Points
    powers: Floats
    lower: int

    @property
    def elements(self) -> Elements:
        return self.attempt.deformation.elements

    @cached_property
    def places(self) -> Floats:
        return self.elements.space.root.within(self.elements.space.mesh, self.elements.nodes.nodes)

    @cached_property
    def distances(self) -> Floats:
        return self.points.distance(self.places)

    @cached_property
    def counted(self) -> Mask:
        """(cells, nodes). A cell that reaches out of an exempt zone is judged a little way into it too."""
        return (self.distances.max(axis=1, keepdims=True) > 1) & (self.distances > 0.8)

    def _sizes(self, values: Floats) -> Floats:
        """(2, cells, nodes): the largest displacement and the largest stress, by component or by von Mises."""
        stress = np.maximum(np.abs(values[:, :, 3:]).max(axis=2), von_mises(values[:, :, 3:], 2))
        return np.array([np.abs(values[:, :, :3]).max(axis=(2, 3)), stress.max(axis=2)], dtype=float) * self.counted

    @cached_property
    def values(self) -> Floats:
        return self.attempt.deformation.at_nodes(self.attempt.when, self.attempt.angles)

    @cached_property
    def mesh_errors(self) -> Floats:
        """(2, cells, nodes)."""
        slow = 1 / ((self.elements.space.order / self.lower) ** (2 * np.maximum(self.powers, SLOWEST)) - 1)
        shares = np.maximum(SMOOTH_SHARE * (3 - self.elements.space.order + self.lower), CORNER_FACTOR * slow)[:, None]
        return self._sizes(self.elements.at_nodes(self.attempt.difference)) * [np.ones(shares.shape), shares]

    @property
    def edge_misfits(self) -> Floats:
        """(cells, 3): how far the stress along each edge is from what the lower order can hold."""
        nodes = self.elements.nodes
        terms = np.polynomial.legendre.legvander(2 * lobatto(nodes.order) - 1, nodes.order)
        highest = np.linalg.inv(terms)[min(self.lower, nodes.order) :].astype(np.float32)
        along = self.values[:, nodes.edges, 3:].reshape(len(self.values), 3, nodes.order + 1, -1)
        return np.abs(highest @ along).sum(axis=2).max(axis=2)

    def errors(self, outcome: Outcome, loading: Loading, times: Floats) -> Errors:
        attempt, bands = self.attempt, self.attempt.deformation.amplitudes.bands
        largest = (self._sizes(self.values) * (self.distances >= 1)).max(axis=(1, 2))
        by_kelvin = (
            self._sizes(self.attempt.deformation.at_nodes(np.array([len(times)]), np.zeros(1))).max(axis=(1, 2))
            / attempt.kelvins
        )
        by_kelvin[1] = max(by_kelvin[1], loading.gain)
        by_pascal = by_kelvin / loading.gain if loading.gain else largest / (max(each.size for each in bands) or 1.0)
        basis = by_pascal * sum(each.missed for each in bands)
        if any(each.last.any() for each in attempt.deformation.amplitudes.nodes):
            last = self.attempt.deformation.at_nodes(
                attempt.when[:LAST_TERM_COLUMNS], attempt.angles[:LAST_TERM_COLUMNS], last=True
            )
            basis = basis + LAST_TERM_SHARE * self._sizes(last).max(axis=(1, 2))
        mesh, inherited = self.mesh_errors.max(axis=(1, 2)), by_kelvin * outcome.errors.total * bool(times.any())
        mesh += ROUNDING * largest
        curved = np.array([0.0, loading.gain * _correction_height(outcome, times)])
        # No error is small beside a stress of zero, as that of a free body under a linear temperature.
        skin, size = loading.gain * outcome.span, self.elements.space.root.size
        least = NOTHING * skin + 1e-7 * max(each.size for each in bands) + 1e-3
        nothing = np.array([1e-3 * least * size / self.elements.constants[1].max(), least])
        negligible = largest <= np.maximum(nothing, mesh + inherited)
        return Errors(
            mesh,
            basis,
            inherited,
            curved + by_pascal * loading.missed,
            curved,
            largest,
            nothing * negligible,
            self.elements.mechanics.tolerance,
        )


def _correction_height(outcome: Outcome, times: Floats) -> float:
    """The most kelvin that the temperature has beyond its last harmonic."""
    heights, later = [0.0], times[times > 0]
    for correction in outcome.field.corrections:
        point, angles = correction.on_wall
        some = evenly_chosen(len(point), 40)
        for time in later[evenly_chosen(len(later), 8)].tolist():
            heights.append(
                np.abs(correction(correction.wall.reshape(-1, 2)[point[some]], angles[some, None], time)).max(initial=0)
            )
    return float(max(heights))
