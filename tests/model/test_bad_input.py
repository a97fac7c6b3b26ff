import numpy as np
import pytest
import skfem

import femheat as fh

SQUARE = [[1, 0], [2, 0], [2, 1], [1, 1]]
TUBE, STEEL = fh.Body.from_generators(2, 1, (0, 1)), fh.Material(30, 7800, 490)
COOLED = fh.Convection("outer", 10, 20)


@pytest.mark.parametrize(
    ("outer", "inner", "z", "cause"),
    [
        (1, 2, (0, 1), "cross"),
        (1, 1, (0, 1), "cross"),
        (0, None, (0, 1), "cross"),
        ("1 + z", 1.5, (0, 1), "cross"),
        ("1 + abs(z - 0.3)", 1, (0, 1), "touch at z = 0.3"),
        ("abs(z - 0.3)", None, (0, 1), "touch at z = 0.3"),
        ("1 + (z - 0.3)^2", 1, (0, 1), "touch at z = 0.(3|29)"),
        ("where(z < 0.3, 2, 4)", "where(z < 0.3, 1, 3)", (0, 1), "cross"),
        ([[2, 0], [2, 1], [4, 1], [4, 2]], [[1, 0], [1, 1], [3, 1], [3, 2]], None, "cross"),
        (-1, None, (0, 1), "negative radius"),
        (1, "z - 0.5", (0, 1), "negative radius"),
        ("sqrt(0.5 - z)", None, (0, 1), "NaN"),
        ("1/z", None, (0, 1), "infinite"),
        ("1 + r", None, (0, 1), "cannot use 'r'"),
        (1, None, None, "needs z"),
        (1, None, (1, 0), "smaller number first"),
        (1, None, 1, "two numbers"),
        ([[1, 0], [1, 1]], None, (0, 2), "Add points"),
        ([[1, 0], [2, 2], [1, 1]], None, None, "advance along z"),
        ([[1, 0], [1, 1], [3, 1], [2, 1], [2, 2]], None, None, "doubles back"),
        ([[1, 0], [1]], None, None, "each two numbers"),
        ([[1, 0], [np.nan, 1]], None, None, "not finite"),
    ],
)
def test_generators(outer, inner, z, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Body.from_generators(outer, inner, z)


@pytest.mark.parametrize(
    ("outline", "surfaces", "cause"),
    [
        ([[1, 0], [2, 1], [2, 0], [1, 1]], list("abcd"), "edge 1 .* meets edge 3"),
        ([[1, 0], [3, 0], [3, 1], [2, 0], [1, 1]], list("abcde"), "touches"),
        ([[1, 0], [2, 0], [3, 0]], list("abc"), "touches"),
        ([[1, 0], [1, 0], [1, 0]], list("abc"), "no area"),
        ([[-1, 0], [2, 0], [2, 1]], list("abc"), "negative radius"),
        (SQUARE, list("abc"), "4 edges but surfaces has 3"),
        (SQUARE, "abcd", "list of names"),
    ],
)
def test_outline(outline, surfaces, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Body.from_outline(outline, surfaces)


def triangles(points, cells):
    return skfem.MeshTri(np.array(points, dtype=float).T, np.array(cells).T)


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        (skfem.MeshQuad(), "to_meshtri"),
        ("disc.msh", "not str"),
        (skfem.MeshTri().translated((-0.5, 0)), "negative radius"),
        (triangles([[1, 0], [2, 0], [3, 0]], [[0, 1, 2]]), "no area"),
        (triangles([*SQUARE, [1, 0.1], [1.9, 1]], [[0, 1, 2], [4, 5, 3]]), "2 pieces"),
        (triangles(SQUARE, [[0, 1, 2], [0, 1, 3]]), "overlap"),
        (triangles(SQUARE, [[0, 1, 2], [0, 2, 3], [0, 2, 3]]), "overlap"),
    ],
)
def test_mesh(mesh, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Body.from_mesh(mesh)


def solved(*conditions, material=STEEL, initial=None, **options):
    return fh.Problem(TUBE, material, conditions, rpm=1, initial=initial).solve(**options)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fh.Material(-1), "conductivity must be greater than zero"),
        (lambda: fh.Material(1, 0, 1), "density must be greater than zero"),
        (lambda: fh.Material(1, 1, np.nan), "specific_heat must be a finite"),
        (lambda: fh.Convection("outer", -5, 20), "must not be negative"),
        (lambda: solved(fh.Convection("outer", "z - 0.5", 20)), "must not be negative"),
        (lambda: solved(fh.HeatFlux("outter", 1)), "Did you mean 'outer'"),
        (lambda: solved(COOLED, fh.HeatFlux("top", "sqrt(cos(phi))")), "NaN at phi"),
        (lambda: solved(COOLED, initial="log(r - 1.5)", times=1), "initial temperature.*NaN"),
        (lambda: solved(COOLED, probes=[fh.Probe("bore", 0.5, 0.5)]), "'bore'.*outside the body"),
        (lambda: solved(COOLED, probes=[fh.Probe("a", 1, 0)] * 2), "Two probes"),
        (lambda: solved(COOLED, fh.Temperature("outer", 5, z=(0, 0.1))), "h on 'outer'.*overlaps.*temperature"),
        (lambda: solved(fh.Temperature("top", 1), fh.Temperature(["top", "inner"], 2)), "overlaps"),
        (lambda: solved(COOLED, fh.HeatFlux("outer", 1, z=(2, 3))), "selects no part"),
        (lambda: solved(fh.HeatFlux("outer", 1)), "no steady state"),
        (lambda: solved(fh.Convection("outer", 0, 20)), "no steady state"),
        (lambda: solved(COOLED, times=1), "initial temperature"),
        (lambda: solved(COOLED, fh.HeatFlux("top", "cos(phi)"), material=fh.Material(1)), "density"),
        (lambda: solved(COOLED, times=[-1]), "zero or more"),
        (lambda: solved(COOLED, initial=0, times=[1e-300]), "too soon"),
        (lambda: solved(COOLED, tolerance=5), "fraction"),
        (lambda: solved(COOLED, mesh_size=1e-6), "too many unknowns"),
    ],
)
def test_problem(attempt, cause):
    with pytest.raises(fh.InputError, match=cause):
        attempt()
