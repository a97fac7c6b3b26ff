"""The elements, their matrices, and the scikit-fem basis that users get."""

import pickle

import numpy as np
import pytest
import skfem
from scipy.special import ive, lpmv

import femheat as fh
from femheat.api.body import shape_of
from femheat.api.in_skfem import skfem_basis
from femheat.meshing.generate import root_mesh
from femheat.solver.estimate.wedges import least_exponent
from femheat.solver.loads.layout import lay_out
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.space.integrals import over_section
from femheat.solver.space.matrices import Inverse
from femheat.solver.space.space import Space
from tests.support.bessel import Cylinder, Wall
from tests.support.checks import UNIT, assert_honest, tube

FORMS = fh.forms.conduction, fh.forms.angular, fh.forms.capacity


def unit_matrices(body, order, forms):
    root = root_mesh(shape_of(body))
    layout = lay_out(root, [])
    space = Space(root, Plan(layout, Orders.of(order), layout.mesh, [], np.zeros(0)).mesh, order)
    ones = np.ones(len(root.triangles.cells))
    return space, over_section(space, {"conductivity": ones, "heat_capacity": ones}, forms)[0]


@pytest.mark.parametrize(("order", "outer"), [(1, 1), (2, 1), (3, 1), (8, 1), (5, "1 + 0.2*sin(3*z)")])
def test_matrices_are_those_that_scikit_fem_assembles(order, outer):
    """A curved basis has the geometry of its own order, and the solver the true one."""
    lopsided = skfem.BilinearForm(lambda u, v, w: w.conductivity * (u.grad[0] + 2 * u) * v.grad[1] * w.x[1])
    space, matrices = unit_matrices(tube(outer=outer), order, [*FORMS, lopsided])
    basis = skfem_basis(space)
    for form, matrix in zip([*FORMS, lopsided], matrices, strict=True):
        expected = form.assemble(basis, conductivity=1.0, heat_capacity=1.0)
        assert abs(matrix.assembled() - expected).max() < (1e-11 if outer == 1 else 1e-5) * abs(expected).max()


@pytest.mark.parametrize("order", [1, 2, 3, 7])
def test_the_condensed_inverse_is_an_inverse(order):
    space, (conduction, capacity) = unit_matrices(tube(), order, FORMS[::2])
    kept = space.nodes[:, 1] > 0
    matrix = (conduction + capacity).on(space.pattern.of(kept))
    right = np.random.default_rng(0).normal(size=(kept.sum(), 3))
    whole = (conduction + capacity).assembled().toarray()[np.ix_(kept, kept)]
    assert Inverse(matrix) @ right == pytest.approx(np.linalg.solve(whole, right), rel=1e-7)


@pytest.mark.parametrize("order", [None, 2, 3])
def test_the_basis_of_a_solution_holds_the_harmonics(order):
    cylinder = Cylinder(0.4, 1, 1, 300, {"outer": Wall("temperature", [(2, 1, 1.0, 0.0)])})
    solution = cylinder.problem().solve("steady", order=order)
    basis, values = pickle.loads(pickle.dumps(solution.basis)), solution.harmonic(2)
    points = np.array([1 - np.geomspace(1e-4, 0.59, 50), np.linspace(0.01, 0.99, 50)])
    for (r, z), found in [(basis.doflocs, values), (points, basis.probes(points) @ values)]:
        assert 2 * found.real == pytest.approx(
            cylinder.temperature(r, 0 * r, z, "steady"), abs=solution.estimated_error
        )
    assert basis.doflocs[0, basis.get_dofs("outer").all()] == pytest.approx(1)


def test_a_curved_basis_integrates_over_a_ball_and_its_surface():
    ball = fh.Body.from_generators("sqrt(1 - z^2)", z=(-1, 1))
    solution = fh.Problem(ball, UNIT, [fh.Temperature("outer", "z^2")]).solve()
    basis, mean = solution.basis, solution.harmonic(0).real
    total = skfem.Functional(lambda w: 2 * np.pi * w.x[0] * w.field)
    assert total.assemble(basis, field=basis.interpolate(mean)) == pytest.approx(4 * np.pi / 9, rel=1e-5)
    surface = basis.boundary("outer")
    assert total.assemble(surface, field=surface.interpolate(mean)) == pytest.approx(4 * np.pi / 3, rel=1e-5)


def test_a_source_in_a_layered_body_has_its_whole_power():
    flux, source = fh.HeatFlux("outer", "1e3*cos(phi)"), fh.Source("6*z^2*r")
    solution = fh.Problem(tube(), UNIT, [flux], sources=[source], omega=1e5, initial=0).solve(0.1)
    assert solution.mean() == pytest.approx(0.1 * 2 * (7 / 24) / (3 / 8), rel=1e-7)


@pytest.mark.parametrize(
    ("wedges", "held", "exponent"),
    [
        ([(1.5 * np.pi, 1)], (True, False), 1 / 3),
        ([(1.5 * np.pi, 1)], (False, False), 2 / 3),
        # A chequerboard: tan(λπ/4) = 1 / √contrast (Kellogg, Applicable Analysis 4, 1974).
        ([(np.pi / 2, 1), (np.pi / 2, 25)] * 2, None, 4 / np.pi * np.arctan(0.2)),
    ],
)
def test_the_exponent_of_a_wedge(wedges, held, exponent):
    assert least_exponent(tuple(wedges), held, False) == pytest.approx(exponent, rel=0.02)


@pytest.mark.parametrize(("omega", "tolerance"), [(3e3, 1e-3), (9e5, 3e-4)])
def test_a_skin_on_a_sphere(omega, tolerance):
    """A spherical harmonic on the surface fades inwards like a spherical Bessel function of √(i n ω) ρ."""
    n, degree, kappa = 2, 4, np.sqrt(2j * omega)
    wall = fh.Temperature("outer", lambda z, phi: lpmv(n, degree, np.clip(z, -1, 1)) * np.cos(n * phi))
    ball = fh.Body.from_generators("sqrt(1 - z^2)", z=(-1, 1))
    solution = fh.Problem(ball, UNIT, [wall], omega=omega).solve("steady", tolerance)
    depth, polar, phi = np.random.default_rng(0).uniform((-5, 0, 0), (-0.1, np.pi, 7), (5000, 3)).T
    rho = 1 - 10**depth
    profile = ive(degree + 0.5, kappa * rho) / ive(degree + 0.5, kappa) * np.exp(kappa.real * (rho - 1)) / np.sqrt(rho)
    exact = (profile * np.exp(1j * n * phi)).real * lpmv(n, degree, np.cos(polar))
    assert_honest(solution, (rho * np.sin(polar), phi, rho * np.cos(polar)), "steady", exact)
