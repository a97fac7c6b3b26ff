"""Project the equations of some harmonics onto one shared Ritz basis."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.assembly import Loads, Patterns, System
from femheat.solver.ritz import Pole, Subspace, enrich
from femheat.solver.space import Sparse
from femheat.solver.study import Study
from femheat.solver.trials import Trial, by_pole, least_rate, trials

KRYLOV_STEPS = 12  # added at once where a body that outruns its heat has waves for a steady state
SHARPEST = 100.0  # resonance that the estimate of an error allows for


@dataclass(frozen=True, eq=False)
class Reduced:
    """The columns of `shapes` are the basis, `size` of them, and then the shapes of the prescribed temperatures.

    Each matrix has a row per basis vector and a column per shape. `error` is what the basis may add, in kelvin.
    """

    orders: Indices
    shapes: Floats
    conduction: Floats
    angular: Floats
    film: Floats
    capacity: Floats
    forces: Complexes  # (orders, channels, size)
    walls: Complexes  # (orders, channels, wall shapes)
    initial: Complexes  # (orders, size)
    error: float

    @property
    def size(self) -> int:
        return len(self.capacity)


def reduce(
    study: Study,
    system: System,
    loads: Loads,
    allowed: float,
    span: float,
    also: Patterns | None = None,
    settled: bool = False,
) -> Reduced:
    """`allowed` and `span` are in kelvin. The basis serves the forces `also` too, and if `settled` no transient."""
    served = loads if also is None else loads.with_forces(also)
    lowest = int(loads.orders[0])
    free = np.flatnonzero(system.free(axisymmetric=lowest == 0))
    whole = [system.conduction + system.film, system.angular, system.capacity]
    if study.feels_relaxation and system.h.any():
        whole.append(system.film)
    matrices = [matrix[free][:, free] for matrix in whole]
    pushes = [matrix @ loads.walls.shapes for matrix in whole]
    shapes = np.hstack([served.forces.shapes, loads.initial.shapes, *pushes])[free]
    space = Subspace(
        matrices, matrices[0] + float(lowest) ** 2 * matrices[1] + matrices[2] / study.diffusion_time, shapes
    )
    if lowest == 0 and len(free):
        space.add(np.ones((len(free), 1)))  # With this test function the energy balance closes exactly.
    found = trials(study, served, settled) if len(free) else []
    error = 0.0
    if found:
        groups = by_pole(study, found)
        poles = [_pole(study, matrices, [found[i] for i in group]) for group in groups]
        bands = np.unique([trial.band for trial in found], return_inverse=True)[1]
        errors = enrich(space, poles, allowed / (bands.max() + 1), span)
        worst = np.zeros(bands.max() + 1)
        np.maximum.at(worst, bands[np.concatenate(groups)], np.concatenate(errors))
        error = float(worst.sum())
    basis = np.zeros((system.space.size, space.size))
    basis[free] = space.vectors.T
    return project(system, loads, basis, error)


def project(system: System, loads: Loads, basis: Floats, error: float) -> Reduced:
    shapes = np.hstack([basis, loads.walls.shapes])
    conduction, capacity = (basis.T @ (matrix @ shapes) for matrix in (system.conduction, system.capacity))
    angular = basis.T @ (system.angular @ shapes) if loads.orders.any() else np.zeros_like(capacity)
    cooled = np.flatnonzero(system.film.diagonal())
    film = basis[cooled].T @ (system.film[cooled] @ shapes)
    forces, initial = (each.weights @ (each.shapes.T @ basis) for each in (loads.forces, loads.initial))
    walls = loads.walls.weights
    return Reduced(loads.orders, shapes, conduction, angular, film, capacity, forces, walls, initial[:, 0], error)


def _pole(study: Study, matrices: list[Sparse], group: list[Trial]) -> Pole:
    factors = np.array([[1, trial.order**2, trial.rate, trial.lag - 1] for trial in group])[:, : len(matrices)]
    sides = [
        np.vstack([trial.lag * trial.forces, trial.lag * trial.initial, *(-factor * trial.walls for factor in own)])
        for trial, own in zip(group, factors, strict=True)
    ]
    weights = np.zeros((len(group), len(sides[0]), max(each.shape[1] for each in sides)), dtype=complex)
    for padded, each in zip(weights, sides, strict=True):
        padded[:, : each.shape[1]] = each
    floors = np.array([least_rate(study, trial.order) for trial in group])
    squares, rates = factors[:, 1].real, np.abs(factors[:, 2])
    square = np.sqrt(max(squares.min(), 1) * squares.max())
    rate = np.sqrt((rates + floors).min() * (rates + floors).max()) if rates.any() else 0.0
    if study.problem.body.bounds[0][0] ** 2 * rate > study.medium.diffusivity.max() * squares.max():
        square = squares.min()  # The angular term is too weak to matter.
    late, depth = np.array([trial.late for trial in group]), 0
    if group[0].is_wave:
        # No definite matrix is near a resonance. One near the top of the band turns the search into Lanczos's method.
        sharpness = np.array([min(abs(trial.rate) / abs(trial.rate.imag), SHARPEST) for trial in group])
        weights *= np.sqrt(sharpness)[:, None, None]
        rate, depth = rates.max() / 4, KRYLOV_STEPS
    film = np.sqrt(np.abs([trial.lag for trial in group]).max()) - 1
    return Pole(matrices, np.array([1, square, rate, film][: len(matrices)]), factors, weights, late, depth)
