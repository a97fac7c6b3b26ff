"""Quartic finite elements for (λ/a)(T_t + u T_x) = (λ T_x)_x, refined in space and time until two runs agree."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from skfem import Basis, BilinearForm, ElementDG, ElementLinePp, MeshLine

from femheat._arrays import Floats, Indices
from femheat.errors import ConvergenceError
from femheat.layers._grading import FINEST, cell_density, step_count
from femheat.layers._medium import Medium, Points
from femheat.layers._stepping import advance

# Even, so that the conductance between two vertices is positive at any cell Péclet number.
_DEGREE = 4
# Elements times steps in one run: about ten seconds.
_MOST_WORK = 2e7
# Each halving gains a factor 2^5, so after this many the error is rounding.
_MOST_HALVINGS = 6
# Where in each cell two runs are compared. The error of a quartic vanishes near some of these, never near all.
_CHECKPOINTS = np.array([0.0, 0.15, 0.35, 0.6, 0.9])


@BilinearForm
def _storage(temperature: Any, test: Any, w: Any) -> Any:
    return w.capacity * temperature * test


@BilinearForm
def _transport(temperature: Any, test: Any, w: Any) -> Any:
    slope = temperature.grad[0]
    return w.conductivity * slope * test.grad[0] + w.capacity * w.velocity * slope * test


@dataclass(frozen=True)
class _Run:
    """`nodes` are distances from the left end; `coefficients` has shape (elements, shapes)."""

    nodes: Floats
    coefficients: Floats

    def at(self, distances: Floats) -> Floats:
        cells = np.clip(np.searchsorted(self.nodes, distances, side="right") - 1, 0, self.nodes.size - 2)
        local = (distances - self.nodes[cells]) / np.diff(self.nodes)[cells]
        # A new element each time: it caches its values by the number of points alone.
        element = ElementLinePp(_DEGREE)
        shapes = np.array([element.lbasis(local[None], shape)[0] for shape in range(_DEGREE + 1)])
        return np.einsum("sp,ps->p", shapes, self.coefficients[cells])

    def distance_from(self, other: "_Run") -> float:
        checkpoints = (self.nodes[:-1, None] + np.diff(self.nodes)[:, None] * _CHECKPOINTS).ravel()
        return float(np.abs(self.at(checkpoints) - other.at(checkpoints)).max())


def solve(medium: Medium, points: Points, time: float, tolerance: float) -> tuple[Floats, float]:
    """The scaled temperatures, and as their error the largest change anywhere that the last refinement made."""
    densities = [cell_density(medium, layer, time) for layer in range(medium.thickness.size)]
    steps = step_count(medium, time)
    work = steps * sum(math.ceil(cells[-1]) for _, cells in densities)
    refinements = [2**halvings for halvings in range(_MOST_HALVINGS + 1) if work * 4**halvings <= _MOST_WORK]
    if len(refinements) < 2:
        raise ConvergenceError(
            f"At t = {time:g} the fronts are too sharp for finite elements (Péclet number {medium.peclet.sum():.3g}). "
            "Use method='laplace'."
        )
    if medium.thickness.min() < FINEST * medium.thickness.sum():
        raise ConvergenceError(f"A layer thinner than {FINEST:g} of the stack cannot be meshed. Use method='laplace'.")

    run = _run(medium, *_mesh(medium, densities, 1), time, steps)
    for refinement in refinements[1:]:
        coarse, run = run, _run(medium, *_mesh(medium, densities, refinement), time, steps * refinement)
        error = run.distance_from(coarse)
        if error <= tolerance:
            break
    return run.at(_edges(medium)[points.layer] + points.depth), error


def _edges(medium: Medium) -> Floats:
    return np.concatenate([[0.0], np.cumsum(medium.thickness)])


def _mesh(medium: Medium, densities: list[tuple[Floats, Floats]], refinement: int) -> tuple[Floats, Indices]:
    """The nodes, and the layer of each element."""
    edges = _edges(medium)
    counts = [refinement * math.ceil(cells[-1]) for _, cells in densities]
    nodes = [
        edge + np.interp(np.linspace(0, cells[-1], count, endpoint=False), cells, depths)
        for edge, count, (depths, cells) in zip(edges[:-1], counts, densities, strict=True)
    ]
    return np.concatenate([*nodes, edges[-1:]]), np.repeat(np.arange(len(counts)), counts)


def _run(medium: Medium, nodes: Floats, layers: Indices, time: float, steps: int) -> _Run:
    # Unconnected elements give the element matrices; the time steps join them at the vertices.
    basis = Basis(MeshLine(nodes), ElementDG(ElementLinePp(_DEGREE)))
    rows, columns = np.broadcast_arrays(basis.element_dofs.T[:, :, None], basis.element_dofs.T[:, None, :])
    properties = {name: getattr(medium, name)[layers, None] for name in ("capacity", "conductivity", "velocity")}
    mass, stiffness = (
        np.asarray(form.assemble(basis, **properties)[rows.ravel(), columns.ravel()]).reshape(rows.shape)
        for form in (_storage, _transport)
    )
    start = np.zeros((layers.size, _DEGREE + 1))
    start[:, :2] = medium.levels[1 + layers, None]
    return _Run(nodes, advance(mass, stiffness, start, medium.levels[[0, -1]], time, steps))
