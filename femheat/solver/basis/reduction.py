"""Project the equations of some harmonics onto one shared Ritz basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, max_abs, scattered
from femheat._budget import check_in
from femheat.solver.basis.ritz import Measured, Pole, Subspace, enrich, measure, ritz_pairs
from femheat.solver.basis.trials import Trial, angular_rates, by_pole, stiffnesses, trials
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.space.assembly import Loads, Patterns, System
from femheat.solver.space.matrices import CellMatrix

KRYLOV_STEPS = 12  # added at once where a body outruns its heat: one vector a round would never hold such waves
SHARPEST = 100.0  # The error of a trial is weighted by the root of its resonance, which has no bound without this.


@dataclass(frozen=True, eq=False)
class Reduced:
    """The columns of `shapes` are the basis, `size` of them, and then the shapes of the prescribed temperatures.

    Each matrix has a row per basis vector and a column per shape. `error` is what the basis may add, in kelvin.
    """

    loads: Loads
    shapes: Floats
    conduction: Floats
    angular: Floats
    film: Floats
    capacity: Floats
    forces: Complexes  # (orders, channels, size)
    walls: Complexes  # (orders, channels, wall shapes)
    initial: Complexes  # (orders, size)
    error: float
    pairs: dict[float, tuple[Floats, Floats]] = field(default_factory=dict)  # Ritz pairs by order, once they are known

    @property
    def orders(self) -> Floats:
        return self.loads.orders

    @property
    def size(self) -> int:
        return len(self.capacity)

    @property
    def matrices(self) -> list[Floats]:
        """The stiffness, the angular term and the capacity."""
        return [self.conduction + self.film, self.angular, self.capacity]

    def ritz_pairs(self, order: float, shift: float) -> tuple[Floats, Floats]:
        """The decay rates of a harmonic, and its vectors."""
        if order not in self.pairs:
            check_in()
            stiffness = self.conduction + self.film + order * order * self.angular
            self.pairs[order] = ritz_pairs(stiffness[:, : self.size], self.capacity[:, : self.size], shift)
        return self.pairs[order]


class Reducer:
    """Grows a basis for some loads. `span` is in kelvin. If `pooled`, the harmonics share their allowed error."""

    def __init__(self, dynamics: Dynamics, system: System, loads: Loads, span: float, pooled: bool = True) -> None:
        self._dynamics, self._system, self._loads, self._span, self._pooled = dynamics, system, loads, span, pooled
        lowest = float(loads.orders[0])
        kept = system.free(axisymmetric=lowest == 0)
        self._free, pattern = kept, system.space.pattern.of(kept)
        whole = [system.stiffness, system.angular, system.capacity]
        if dynamics.effective_lag and system.h.any():
            whole.append(system.film)
        self._pushes = [matrix @ loads.walls.shapes for matrix in whole]
        metric = system.energy(lowest, dynamics.speed * (lowest > 1)).on(pattern)
        self._space = Subspace([matrix.on(pattern) for matrix in whole], metric)
        self.expect(None)
        if lowest == 0 and kept.any():
            self._space.add(np.ones((kept.sum(), 1)))  # With this test function the energy balance closes exactly.

    def expect(self, forces: Patterns | None) -> None:
        """From now on serve those forces too, and no earlier ones."""
        served, space = self._loads if forces is None else self._loads.with_forces(forces), self._space
        space.load(np.hstack([served.forces.shapes, served.initial.shapes, *self._pushes])[self._free])
        self._poles: list[Pole] = []
        self._known: Measured = {}
        if self._free.any() and (found := trials(self._dynamics, served)):
            cooling = (space.matrices[0] @ np.ones(self._free.sum())).sum() / self._system.capacity.blocks.sum()
            for group in by_pole(self._dynamics, found, cooling):
                own = [found[i] for i in group]
                self._poles.append(_pole(self._dynamics, space.matrices, own, served.forces.shapes.shape[1]))

    def seed(self, earlier: Sequence[Reduced]) -> "Reducer":
        """Start from the basis on the same system that served the middle of these harmonics."""
        lowest, middle = self._loads.orders[[0, len(self._loads.orders) // 2]]
        for each in earlier:
            if each.orders[0] <= middle <= each.orders[-1] and (each.orders[0] == 0) == (lowest == 0):
                self._space.add(each.shapes[self._free, : each.size])
        return self

    def error(self) -> float:
        """That of the basis as it is, in kelvin."""
        error, self._known = measure(self._space, self._poles, self._span)
        return error

    def grown(self, allowed: float) -> Reduced:
        space, error = self._space, enrich(self._space, self._poles, self._known, allowed, self._span, self._pooled)
        basis = scattered(self._free, space.vectors.T)
        pairs = zip(space.projections[:3], self._pushes, strict=False)
        return project(
            self._system, self._loads, basis, error, [np.hstack([own, basis.T @ push]) for own, push in pairs]
        )


def reloaded(system: System, reduced: Reduced, loads: Loads) -> Reduced:
    """The same basis under other loads."""
    walls = loads.walls.shapes.any() or reduced.loads.walls.shapes.any()
    basis, known = reduced.shapes[:, : reduced.size], None if walls else reduced.matrices
    return replace(project(system, loads, basis, reduced.error, known), pairs=reduced.pairs)


def project(system: System, loads: Loads, basis: Floats, error: float, known: list[Floats] | None = None) -> Reduced:
    """`known` holds the reduced stiffness, angular term and capacity, if they are at hand."""
    shapes, rule = np.hstack([basis, loads.walls.shapes]), system.surface
    on_surface = rule.trace @ shapes
    film = on_surface[:, : basis.shape[1]].T @ ((system.h * rule.weights)[:, None] * on_surface)
    stiffness, angular, capacity = known or (
        basis.T @ (each @ shapes) for each in (system.stiffness, system.angular, system.capacity)
    )
    forces, initial = (each.weights @ (each.shapes.T @ basis) for each in (loads.forces, loads.initial))
    walls = loads.walls.weights
    return Reduced(loads, shapes, stiffness - film, angular, film, capacity, forces, walls, initial[:, 0], error)


def _right_sides(group: list[Trial], factors: Complexes, forces: int) -> Callable[[Indices], Complexes]:
    """From some of the trials to their weights. `forces` is the number of the forces' shapes.

    Random mixtures are drawn anew each time, or the basis would learn those alone and seem to have no error.
    """
    random = np.random.default_rng(0)

    def drawn(chosen: Indices) -> Complexes:
        sides = []
        for trial, own in ((group[i], factors[i]) for i in chosen.tolist()):
            driven, initial = trial.sides(random)
            sharpness = min(abs(trial.rate) / abs(trial.rate.imag), SHARPEST) if trial.is_wave else 1.0
            rows = [trial.lag * driven[:forces], trial.lag * initial, *np.multiply.outer(-own, driven[forces:])]
            sides.append(sharpness**0.5 * np.concatenate(rows))
        weights = np.zeros((len(sides), len(sides[0]), max(each.shape[1] for each in sides)), dtype=complex)
        for padded, each in zip(weights, sides, strict=True):
            padded[:, : each.shape[1]] = each
        return weights

    return drawn if any(trial.is_sketched for trial in group) else drawn(np.arange(len(group))).__getitem__


def _pole(dynamics: Dynamics, matrices: Sequence[CellMatrix], group: list[Trial], forces: int) -> Pole:
    """Those trials, with the matrix that preconditions them all."""
    factors = np.array([[1, trial.order**2, trial.rate, trial.lag - 1] for trial in group])[:, : len(matrices)]
    weights = _right_sides(group, factors, forces)
    squares, rates = factors[:, 1].real, np.abs(factors[:, 2])
    square, rate = 0.0, 0.0
    if not any(trial.is_steady_mean for trial in group):
        # The pole lies in the middle of the group, both at the rim and towards the axis.
        levels = stiffnesses(dynamics, group)
        outer, inner = np.sqrt(levels.min(axis=0) * levels.max(axis=0))
        a, b = angular_rates(dynamics)
        square = float(np.clip((inner - outer) / (b - a), squares.min(), squares.max())) if b > a else squares.min()
        rate = max(outer - a * square, 1 / dynamics.medium.diffusion_time)
    bands, late, depth = np.array([trial.band for trial in group]), np.array([trial.late for trial in group]), 0
    if group[0].is_wave:
        # No definite matrix is near a resonance. One near the top of the band turns the search into Lanczos's method.
        rate, depth = rates.max() / 4, KRYLOV_STEPS
    film = np.sqrt(max_abs([trial.lag for trial in group])) - 1
    return Pole((1.0, square, rate, film)[: len(matrices)], factors, weights, bands, late, depth)
