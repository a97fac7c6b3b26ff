"""Each body is meshed, and must then carry a field that is known in closed form."""

import math
from math import pi

import numpy as np
import pytest
import skfem

import femheat as fh
from femheat.meshing.generate import root_mesh
from femheat.meshing.locate import Locator

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")

ARC = np.linspace(0, pi, 181)
# outer, inner, z, volume, surfaces by their first letters
GENERATORS = {
    "tube": (2, 1, (0, 1), 3 * pi, "boti"),
    "rod": (1, None, (0, 3), 3 * pi, "bot"),
    "cone": ("1 - z", None, (0, 1), pi / 3, "bo"),
    "double cone": ("1 - abs(z)", 0, (-1, 1), 2 * pi / 3, "o"),
    "sphere": (lambda z: math.sqrt(0.01 - z**2), None, (-0.1, 0.1), 4e-3 * pi / 3, "o"),
    "hollow sphere": ("sqrt(4 - z^2)", "sqrt(max(1 - z^2, 0))", (-2, 2), 28 * pi / 3, "oi"),
    "torus": ("2 + sqrt(1 - z^2)", "2 - sqrt(1 - z^2)", (-1, 1), 4 * pi**2, "oi"),
    "paraboloid": (np.sqrt, None, (0, 1), pi / 2, "ot"),
    "horn": ("z^2", None, (0, 1), pi / 5, "ot"),
    "kink": ("1 + abs(z - 0.3)", None, (0, 1), pi * (1.3**3 + 1.7**3 - 2) / 3, "bot"),
    "step": (lambda z: 1 if z < 0.3 else 2, None, (0, 1), 3.1 * pi, "bot"),
    "step at the end": ("where(z > 0, 1, 2)", None, (0, 1), pi, "bot"),
    "step down at the end": ("where(z < 1, 2, 1)", None, (0, 1), 4 * pi, "bot"),
    "blind hole": (2, "where(z > 0.6, 1, 0)", (0, 1), 3.6 * pi, "boti"),
    "listed step": ([[2, 2], [2, 1], [1, 1], [1, 0]], 0.5, None, 4.5 * pi, "boti"),
    "clipped list": (np.array([[0, 0], [3, 3]]), None, (1, 2), 7 * pi / 3, "bot"),
    "listed sphere": (
        np.column_stack([np.sin(ARC), -np.cos(ARC)]),
        None,
        None,
        4 * pi / 3 * math.cos(pi / 360) ** 2,
        "o",
    ),
    "waves": ("1 + 0.1*sin(6*pi*z)", 0.5, (0, 1), 0.755 * pi, "boti"),
    "thin shell": ("1.01 + 0.2*sin(pi*z)", "1 + 0.2*sin(pi*z)", (0, 1), 0.0201 * pi + 0.008, "boti"),
    "foil": (1, None, (0, 0.002), 0.002 * pi, "bot"),
    "tiny": ("1e-6 - z", None, (0, 1e-6), 1e-18 * pi / 3, "bo"),
    "far along the axis": ("1001 - z", None, (1000, 1001), pi / 3, "bo"),
}


def check_harmonic_field(body):
    """x + z² - r²/2 solves Laplace's equation, so the surface values must bring it about inside."""
    (_, radius), (low, high) = body.bounds
    size = max(radius, high - low)

    def exact(r, phi, z):
        return r / size * np.cos(phi) + ((z - low) ** 2 - r**2 / 2) / size**2

    solution = fh.Problem(body, fh.Material(1), [fh.Temperature(body.surfaces, exact)]).solve()
    allowed = 1e-3 * (solution.max() - solution.min())
    r, z = np.asarray(solution.basis.global_coordinates())[:, :, 0]
    np.testing.assert_allclose(solution.temperature(r, 1.0, z), exact(r, 1.0, z), atol=allowed, rtol=0)
    volume = skfem.Functional(lambda w: 2 * pi * w.x[0]).assemble(solution.basis)
    assert volume == pytest.approx(body.volume, rel=1e-4, abs=0)
    return solution, exact, allowed


@pytest.mark.parametrize("name", GENERATORS)
def test_generators(name, route):
    *arguments, volume, surfaces = GENERATORS[name]
    body = fh.Body.from_generators(*arguments)
    assert body.volume == pytest.approx(volume, rel=1e-6, abs=0)
    assert "".join(each[0] for each in body.surfaces) == surfaces
    solution, exact, allowed = check_harmonic_field(body)
    r, z = np.vstack([curve.points[:: len(curve.points) // 50 + 1] for curve in body._shape.section]).T
    np.testing.assert_allclose(solution.temperature(r, 2.0, z), exact(r, 2.0, z), atol=allowed, rtol=0)


@pytest.mark.parametrize(
    ("outline", "names", "volume", "surfaces"),
    [
        ([[1, 0], [3, 0], [3, 1], [2, 1], [2, 2], [1, 2]], "abcbde", 11 * pi, "abcde"),
        ([[0, 0], [0, 1], [1, 0], [0, 0]], "xcb", pi / 3, "bc"),
        ([[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]], "aaaaaaaa", 15 * pi, "a"),
    ],
    ids=["flange", "clockwise and closed", "undercut"],
)
def test_outlines(outline, names, volume, surfaces, gmsh):
    body = fh.Body.from_outline(outline, list(names))
    assert body.volume == pytest.approx(volume)
    assert sorted(body.surfaces) == list(surfaces)
    check_harmonic_field(body)


def test_names_follow_the_edges_of_a_clockwise_outline(gmsh):
    body = fh.Body.from_outline([[1, 0], [1, 1], [2, 1], [2, 0]], ["bore", "end", "rim", "end"])
    solution = fh.Problem(body, fh.Material(1), [fh.Temperature("bore", 0), fh.Temperature("rim", 1)]).solve()
    assert solution.temperature(1.2, 0, 0.5) == pytest.approx(math.log2(1.2), abs=1e-3)


@pytest.mark.parametrize(
    ("mesh", "volume"),
    [
        (skfem.MeshTri(), pi),
        (skfem.MeshTri.init_lshaped().translated((2, 0)), 11 * pi),
        (skfem.MeshTri2.from_mesh(skfem.MeshTri().refined(1)), pi),
        (skfem.MeshTri2.init_circle(2).translated((2, 0)), 4 * pi**2),
    ],
    ids=["two triangles", "L", "straight quadratic", "curved torus"],
)
def test_scikit_fem_meshes(mesh, volume):
    body = fh.Body.from_mesh(mesh.with_boundaries({"all": mesh.boundary_facets()}))
    assert body.volume == pytest.approx(volume, rel=1e-4)
    check_harmonic_field(body)


def test_names_of_a_scikit_fem_mesh_stay_on_their_edges():
    mesh = skfem.MeshTri.init_tensor(np.linspace(1, 2, 4), np.linspace(0, 1, 3)).with_defaults()
    conditions = [fh.Temperature("left", 0), fh.HeatFlux("right", 3)]
    solution = fh.Problem(fh.Body.from_mesh(mesh), fh.Material(2), conditions).solve()
    assert solution.temperature(2, 0, 0.3) == pytest.approx(3 * math.log(2), abs=2e-3)
    assert solution.heat_flow("left") == pytest.approx(-12 * pi)


def test_a_step_at_the_very_end_belongs_to_the_end_face():
    body = fh.Body.from_generators("where(z < 1, 2, 1)", z=(0, 1))
    solution = fh.Problem(body, fh.Material(1), [fh.HeatFlux("top", 1), fh.Temperature("bottom", 0)]).solve()
    assert solution.heat_flow("top") == pytest.approx(4 * pi)


def test_a_needle_is_refused_with_its_place(route):
    body = fh.Body.from_generators([[2, 0], [1, 1e-7], [1, 1]])
    with pytest.raises(fh.InputError, match="near r = 2, z = 0"):
        fh.Problem(body, fh.Material(1), [fh.Temperature("top", 0)]).solve()


def test_every_point_of_a_regular_mesh_is_found(route):
    """Many of these points are equally far from the centres of two cells."""
    root = root_mesh(fh.Body.from_generators(0.1, z=(0, 1))._shape)
    points = np.stack(np.meshgrid(np.linspace(0, 0.1, 21), np.linspace(0, 1, 401)), axis=-1).reshape(-1, 2)
    assert root.triangles.barycentric(*Locator(root)(points)).min() > -1e-9
