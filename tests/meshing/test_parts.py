"""Fillets, parts that touch, and numbered surfaces, against Pappus's rule and one-dimensional conduction."""

from math import log, pi

import numpy as np
import pytest

import femheat as fh

pytestmark = pytest.mark.usefixtures("gmsh")
SPANDREL, OFFSET = 1 - pi / 4, (10 - 3 * pi) / (12 - 3 * pi)  # a fillet's area, and its centroid from the corner


def box(r0, r1, z0, z1):
    return [[r0, z0], [r1, z0], [r1, z1], [r0, z1]]


def test_a_fillet_takes_from_an_outer_corner_and_adds_to_an_inner_one():
    body = fh.Body.from_outline([[1, 0], [4, 0], [4, 1, 0.5], [2, 1, "200 mm"], [2, 3], [1, 3]])
    rounding = SPANDREL * (0.2**2 * (2 + 0.2 * OFFSET) - 0.5**2 * (4 - 0.5 * OFFSET))
    assert body.volume == pytest.approx(21 * pi + 2 * pi * rounding, rel=1e-7)


def test_fillets_that_take_up_a_generator_make_a_sphere():
    body = fh.Body.from_generators([[0, -1], [1, -1, 1], [1, 1, 1], [0, 1]])
    solution = fh.Problem(body, fh.Material(1), [fh.Convection("all", 1, 0)], sources=[fh.Source(6)]).solve()
    assert body.surfaces == ("outer",)
    assert solution.temperature([0, 0.6], 0, [0, 0.8]) == pytest.approx([3, 2], abs=1e-3)


def test_surfaces_are_numbered_anticlockwise_from_the_lowest_point():
    body = fh.Body.from_outline([[2, 1], [2, 0], [1, 0], [1, 1]])
    solution = fh.Problem(body, fh.Material(1), [fh.Temperature("e4", 1), fh.Temperature("e2", 0)]).solve()
    assert body.surfaces == ("e1", "e2", "e3", "e4")
    assert solution.heat_flow("e4") == pytest.approx(2 * pi / log(2), rel=1e-3)


@pytest.mark.parametrize("conductance", [None, 4.0])
def test_parts_whose_corners_do_not_match_conduct_in_series(conductance):
    parts = [
        fh.Part("base", box(0, 2, 0, 1), ["cold", "side", "", ""]),
        fh.Part("film", box(0, 0.7, 1, 1.1), ["", "", "hot", ""]),
        fh.Part("film", box(0.7, 2, 1, 1.1)[::-1], ["hot", "side", "", ""]),
    ]
    materials = {"base": fh.Material(2), "film": fh.Material(0.1)}
    contacts = [fh.Contact(["base", "film"], conductance)] if conductance else []
    walls = [fh.Temperature("cold", 0), fh.HeatFlux("hot", 1)]
    solution = fh.Problem(fh.Body.from_parts(parts), materials, walls, contacts=contacts).solve()
    assert solution.temperature([0.3, 1.5], 0, 1.1) == pytest.approx([1.5 + 1 / (conductance or np.inf)] * 2)


def test_an_insert_may_be_enclosed():
    shell = [[1, 0], [4, 0], [4, 1], [3, 1], [3, 0.5], [2, 0.5], [2, 1], [1, 1]]
    parts = [fh.Part("steel", shell), fh.Part("steel", box(1, 4, 1, 2)), fh.Part("heater", box(2, 3, 0.5, 1))]
    body = fh.Body.from_parts(parts)
    problem = fh.Problem(body, fh.Material(1), [fh.Convection("all", 1, 0)], sources=[fh.Source(2, region="heater")])
    assert body.surfaces == ("e1", "e2", "e3", "e4")
    assert problem.solve().summary()["energy_balance"]["out"] == pytest.approx([5 * pi])


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (box(1.5, 3, 0, 1), "'a' and 'b' overlap near r = "),
        (box(1.2, 1.4, 0.2, 0.4), "overlap near r = 1.3"),
        (box(1, 2, 0, 1), "overlap"),
        (box(1.999, 3, 0.2, 0.7), "'a' and 'b' overlap evenly by 0.001 m .* press fit"),
        (box(2.01, 3, 0, 1), "0.01 m apart at r = 2"),
        (box(2, 3, 1, 2), "only at a point, at r = 2, z = 1"),
        ([[2, 0], [3, 0, 0.6], [3, 1, 0.6], [2, 1]], "Part 'b': The fillets at point 2 and 3"),
        ([[2, 0], [3, 0, -1], [3, 1]], "fillet at point 2"),
    ],
)
def test_refusals(other, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Body.from_parts([fh.Part("a", box(1, 2, 0, 1)), fh.Part("b", other)])
