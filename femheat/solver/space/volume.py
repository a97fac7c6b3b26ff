"""Integrals of users' data over the section, which stay accurate where the data jump inside a cell."""

import numpy as np
from skfem.quadrature import get_quadrature_tri

from femheat._arrays import Complexes, Floats, Indices
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import QUADRATIC_NODES
from femheat.solver.loads.survey import Survey, within_regions
from femheat.solver.loads.terms import CHUNK
from femheat.solver.space.space import Space, shape_values

ROUGH = 3e-3  # of the data's range: a cell in which a quadratic misses them by more is integrated in pieces
QUARTERINGS = 4  # of a rough cell
MOMENTS = 12  # at which data that move are looked at
POINTS_AT_ONCE = 50_000


def _rule(order: int, quarterings: int) -> tuple[Floats, Floats]:
    """Barycentric points, and weights that sum to 1."""
    pieces = Triangles.from_cells(np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([[0, 1, 2]]))
    for _ in range(quarterings):
        pieces = pieces.quartered()
    (x, y), weights = get_quadrature_tri(order)
    x, y = (np.column_stack([1 - x - y, x, y]) @ pieces.points[pieces.cells]).reshape(-1, 2).T
    return np.column_stack([1 - x - y, x, y]), np.tile(weights, len(pieces.cells)) * 2 / len(pieces.cells)


def misfit(space: Space, survey: Survey) -> Floats:
    """For each cell, how far the data are from the quadratic through six of their values."""
    probes = _rule(6, 0)[0]
    cells, worst = np.flatnonzero(within_regions(space.root, space.mesh, survey.term)), np.zeros(len(space.mesh.cells))
    points = space.root.within(space.mesh, np.vstack([QUADRATIC_NODES, probes]), cells).reshape(-1, 2)
    for still in survey.term.stills(MOMENTS) if survey.term.varies_on_section else []:
        for angle in survey.angles:
            values = still(points, np.array([angle])).reshape(len(cells), -1)
            missed = np.abs(values[:, 6:] - values[:, :6] @ shape_values(2, probes).T).max(axis=1)
            worst[cells] = np.maximum(worst[cells], missed)
    return worst


def integrate_over_section(space: Space, survey: Survey, orders: Indices, factors: Floats | None = None) -> Complexes:
    """(size, orders, channels): ∫ f v r for each test function v and harmonic f, times `factors` by root cell."""
    rough = misfit(space, survey) > ROUGH * (survey.high - survey.low) + 1e-12 * survey.peak
    total = np.zeros((space.size, len(orders) * survey.term.timing.signal.channels), dtype=complex)
    for chosen, rule in (
        (~rough & within_regions(space.root, space.mesh, survey.term), (6, 0)),
        (rough, (2, QUARTERINGS)),
    ):
        if not chosen.any():
            continue
        barycentric, weights = _rule(*rule)
        cells, at_once = np.flatnonzero(chosen), min(POINTS_AT_ONCE, CHUNK // total.shape[1])
        for chunk in np.array_split(cells, min(-(-len(cells) * len(weights) // at_once), len(cells))):
            for owners, points, volumes, tests in space.quadrature(chunk, barycentric):
                volumes *= np.resize(weights, len(volumes))
                volumes *= 1.0 if factors is None else factors[space.mesh.root[owners]]
                values = survey.term.harmonics(points, survey.samples, orders).reshape(len(points), -1)
                total += tests.T @ (volumes[:, None] * values)
    return total.reshape(space.size, len(orders), -1)
