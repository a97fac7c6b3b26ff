"""Measure, cell by cell, whether a field converges fast or slowly.

A smooth field gains orders of magnitude from each step of refinement. Near a point at which it varies like
distance ** λ, the error only falls like (cell size / order²) ** λ, and much of it is still to come. A cell shows which
it is by how much the last step added, beside the step before. That is too noisy to give λ itself, so a slow cell is
taken to be as slow as it can be: λ is 1, as at a jump in any datum, or less if the wedge of a corner allows.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from femheat._arrays import Floats, max_abs
from femheat.meshing.triangles import Triangles
from femheat.model.curves import lengths
from femheat.solver.estimate.corners import SINGULAR
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space

# The least that is taken for the fine space's error over the difference between the two, by the steps in order between
# them. With none the mesh is quartered: the share then tends to 1/7 for quadratic cells, but to 1/3 in thin ones.
LEAST_SHARE = {0: 0.4, 1: 0.7, 2: 0.22}
LINEAR_SHARE = 1.0  # Thin linear cells converge along a wall with the first order alone.
UNBOUNDED = 1.5  # Where the slope has no bound, the error peaks between the nodes.
SLOW = 1.7  # the exponent below which a cell is slow: between a kink's 1 and a smooth field's 2


@dataclass(frozen=True, eq=False)
class Convergence:
    """By coarse cell: the largest `surplus` of the fine field over its coarse interpolant, and its flat `places`.

    `edges` (cells, 3) holds the largest on each edge. The `exponents` are λ, infinite in a fast cell.
    """

    surplus: Floats
    places: Floats
    edges: Floats
    exponents: Floats


def measured(nesting: Nesting, fields: Floats, least: Floats) -> Convergence:
    """Of the worst, in each cell, of some functions (fine unknowns, columns). `least` bounds each cell's λ."""
    surplus, ratios, at = _steps(nesting, fields)
    cells, rows, places = len(surplus), np.arange(len(surplus)), nesting.places.reshape(len(surplus), -1, 3)
    slow = (ratios > _slow_ratio(nesting.coarse.order, nesting.fine.order, nesting.is_quartered)) | (least < SINGULAR)
    exponents = np.where(slow, np.minimum(least, 1.0), np.inf)
    edges = (at[:, :, None] * (places[:, :, [2, 0, 1]] < 1e-9)).max(axis=1).reshape(cells, 3)
    return Convergence(surplus, nesting.coarse.mesh.flat(rows, places[rows, at.argmax(axis=1)]), edges, exponents)


def shares(nesting: Nesting, exponents: Floats) -> Floats:
    """The fine space's error over the difference between the two, where the field has those exponents."""
    coarse, fine = nesting.coarse.order, nesting.fine.order
    refinement = 2.0 if nesting.is_quartered else (fine / coarse) ** 2
    slow = np.where(exponents < SINGULAR, UNBOUNDED, 1.0) / (refinement**exponents - 1)
    return np.maximum(slow, least_share(coarse, fine))


def least_share(coarse: int, fine: int) -> float:
    return LINEAR_SHARE if fine == 1 else LEAST_SHARE[fine - coarse]


def _steps(nesting: Nesting, fields: Floats) -> tuple[Floats, Floats, Floats]:
    """By coarse cell: the surplus, its ratio to the step before, and its size at each fine node within."""
    coarse, interpolant = nesting.coarse, nesting.restriction @ fields
    surplus = np.abs(fields - nesting.prolongation @ interpolant)
    dofs = nesting.fine.cell_dofs.reshape(len(coarse.mesh.cells), -1)
    at = surplus.max(axis=1)[dofs]
    worst = surplus.argmax(axis=1)[dofs[np.arange(len(dofs)), at.argmax(axis=1)]]
    lower = coarse.order - max(nesting.fine.order - coarse.order, 1)
    before = max_abs(interpolant[coarse.cell_dofs, worst[:, None]] @ coarse.element.beyond(lower).T, axis=1)
    return at.max(axis=1), at.max(axis=1) / (before + 1e-300), at


@cache
def _slow_ratio(coarse: int, fine: int, quartered: bool) -> float:
    """That of distance ** SLOW, from a corner of an equilateral cell."""
    mesh = Triangles.from_cells(np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]]), np.array([[0, 1, 2]]))
    nesting = Nesting(Space(None, mesh, coarse), Space(None, mesh.quartered() if quartered else mesh, fine))  # type: ignore[arg-type]
    cells, nodes = nesting.fine.owners
    distances = lengths(nesting.fine.mesh.flat(cells, nesting.fine.element.nodes[nodes]))
    return float(_steps(nesting, distances[:, None] ** SLOW)[1][0])
