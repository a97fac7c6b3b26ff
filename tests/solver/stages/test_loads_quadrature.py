"""The adaptive quadrature, and the integrals of shapes that are given by their power."""

import numpy as np
import pytest

import femheat as fh
from femheat.api.problem import statement_of
from femheat.meshing.generate import root_mesh
from femheat.solver.loads.layout import lay_out
from femheat.solver.loads.power import scaled
from femheat.solver.loads.quadrature import Pieces, subdivide
from tests.support.checks import UNIT, tube

SEGMENT = Pieces(np.zeros(1, dtype=int), np.array([[[0.0], [1.0]]]))
TRIANGLE = Pieces(np.zeros(1, dtype=int), np.array([[[0.0, 0], [1, 0], [0, 1]]]))


def mean_by_midpoints(function, parts):
    def summands(pieces, depth, are_parts):
        return function(*pieces.corners.mean(axis=1).T)[:, None, None] / parts ** (depth + are_parts)

    return summands


@pytest.mark.parametrize(
    ("pieces", "parts", "function", "mean"),
    [(SEGMENT, 2, np.sqrt, 2 / 3), (TRIANGLE, 4, lambda x, y: np.exp(x + y), 2.0)],
)
def test_the_integral_is_within_its_error_and_the_pieces_cover_the_whole(pieces, parts, function, mean):
    found = subdivide(pieces, mean_by_midpoints(function, parts), 1e-4)
    assert abs(found.integral[0] - mean) <= found.error * found.size <= 1e-4 * found.size
    assert sum(len(each.cells) / parts**depth for depth, each in enumerate(found.levels)) == pytest.approx(1)


def test_pieces_crowd_to_a_singularity():
    found = subdivide(SEGMENT, mean_by_midpoints(np.sqrt, 2), 1e-4)
    assert found.levels[-1].corners.min() == 0
    assert found.levels[-1].corners.max() < 0.05


def test_too_few_pieces_show_in_the_error():
    found = subdivide(SEGMENT, mean_by_midpoints(np.sqrt, 2), 1e-9, most=8)
    assert found.error * found.size > abs(found.integral[0] - 2 / 3) > 1e-9


@pytest.mark.parametrize(
    ("given", "integral"),
    [
        ({"boundaries": [fh.HeatFlux("outer", "exp(-((z - 0.4)/0.003)^2)", power=1)]}, 0.006 * np.pi**1.5),
        ({"sources": [fh.Source("exp((r - 1)/1e-3)", power=1)]}, 2 * np.pi * (1e-3 - 1e-6)),
        ({"sources": [fh.Source("where((z - 0.5)^2 + (r - 0.75)^2 < 0.01, 1, 0)", power=1)]}, 0.015 * np.pi**2),
    ],
)
def test_the_shape_of_a_power_is_divided_by_its_integral(given, integral):
    """The last is a torus, whose round edge cuts the corners off many pieces."""
    problem = statement_of(fh.Problem(tube(), UNIT, **given))
    problem = scaled(problem, lay_out(root_mesh(problem.body), problem.boundaries), 1.0, 1e-2)
    (load,) = (*problem.boundaries, *problem.sources)
    assert load.quantities["share"]() * integral == pytest.approx(1, abs=2e-4)
