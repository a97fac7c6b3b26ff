"""The errors of an attempt: of its mesh, of its shapes and their interpolation, and those that it inherits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, Mask, evenly_chosen, max_abs
from femheat.solver.outcome import Outcome
from femheat.solver.space.element import lobatto
from femheat.stress.elements import Elements, von_mises
from femheat.stress.loading import Loading
from femheat.stress.singular import SLOWEST, Points
from femheat.stress.two_orders import TwoOrders

# The higher order's error over the difference between the two. Against runs at an eighth of the tolerance, it was up
# to 0.3 where the field is smooth, and up to 1.5 times the asymptotic share at a corner.
SMOOTH_SHARE = 0.3
CORNER_FACTOR = 1.5
LAST_TERM_SHARE = 0.5  # The error of interpolating in order, over its last term: the terms fall geometrically.
LAST_TERM_CHECKS = 12  # at which that term is summed. The first checks are the most unlike each other.
NOTHING = 5e-4  # of the stress that the temperature's span would give a skin: less counts as none
SINGLE_PRECISION = 1e-7  # Stresses are compared in it, so no smaller share of the largest is known.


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

    solved: TwoOrders
    points: Points
    powers: Floats
    lower: int

    @property
    def elements(self) -> Elements:
        return self.solved.deformation.elements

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
        stress = np.maximum(max_abs(values[:, :, 3:], axis=2), von_mises(values[:, :, 3:], 2))
        return np.array([max_abs(values[:, :, :3], axis=(2, 3)), stress.max(axis=2)], dtype=float) * self.counted

    @cached_property
    def values(self) -> Floats:
        return self.solved.deformation.at_nodes(self.solved.when, self.solved.angles)

    @cached_property
    def mesh_errors(self) -> Floats:
        """(2, cells, nodes)."""
        slow = 1 / ((self.elements.space.order / self.lower) ** (2 * np.maximum(self.powers, SLOWEST)) - 1)
        shares = np.maximum(SMOOTH_SHARE * (3 - self.elements.space.order + self.lower), CORNER_FACTOR * slow)[:, None]
        return self._sizes(self.elements.at_nodes(self.solved.difference)) * [np.ones(shares.shape), shares]

    @property
    def edge_misfits(self) -> Floats:
        """(cells, 3): how far the stress along each edge is from what the lower order can hold."""
        nodes = self.elements.nodes
        terms = np.polynomial.legendre.legvander(2 * lobatto(nodes.order) - 1, nodes.order)
        highest = np.linalg.inv(terms)[min(self.lower, nodes.order) :].astype(np.float32)
        along = self.values[:, nodes.edges, 3:].reshape(len(self.values), 3, nodes.order + 1, -1)
        return np.abs(highest @ along).sum(axis=2).max(axis=2)

    def _greatest(self, when: Indices, angles: Floats, last: bool = False) -> Floats:
        return self._sizes(self.solved.deformation.at_nodes(when, angles, last)).max(axis=(1, 2))

    def errors(self, loading: Loading, times: Floats) -> Errors:
        solved, outcome, amplitudes = self.solved, loading.outcome, self.solved.deformation.amplitudes
        largest = (self._sizes(self.values) * (self.distances >= 1)).max(axis=(1, 2))
        gain, load = loading.gain, max(each.largest for each in amplitudes.bands)
        by_kelvin = np.maximum(self._greatest(np.array([len(times)]), np.zeros(1)) / outcome.span, [0, gain])
        by_pascal = by_kelvin / gain if gain else largest / (load or 1.0)
        basis = by_pascal * sum(each.missed for each in amplitudes.bands)
        if any(each.last.any() for each in amplitudes.nodes):
            some = slice(LAST_TERM_CHECKS)
            basis += LAST_TERM_SHARE * self._greatest(solved.when[some], solved.angles[some], last=True)
        mesh = self.mesh_errors.max(axis=(1, 2)) + SINGLE_PRECISION * largest
        inherited = by_kelvin * outcome.errors.total if times.any() else np.zeros(2)
        curved = np.array([0.0, gain * _correction_height(outcome, times)])
        # No error is small beside a stress of zero, as that of a free body under a linear temperature.
        least = NOTHING * gain * outcome.span + SINGLE_PRECISION * load + 1e-3
        nothing = least * np.array([1e-3 * self.elements.space.root.size / self.elements.constants[1].max(), 1])
        floor = np.where(largest <= np.maximum(nothing, mesh + inherited), nothing, 0.0)
        harmonics = curved + by_pascal * solved.missed
        return Errors(mesh, basis, inherited, harmonics, curved, largest, floor, self.elements.mechanics.tolerance)


def _correction_height(outcome: Outcome, times: Floats) -> float:
    """The most kelvin that the temperature has beyond its last harmonic."""
    heights, later = [0.0], times[times > 0]
    for correction in outcome.field.corrections:
        point, angles = correction.on_wall
        some = evenly_chosen(len(point), 40)
        places = correction.wall[point[some]]
        for time in later[evenly_chosen(len(later), 8)].tolist():
            heights.append(max_abs(correction(places, angles[some, None], time)))
    return float(max(heights))
