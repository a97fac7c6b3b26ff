"""The matrices, and the quadrilaterals that stand for thin pairs of triangles in them."""

import numpy as np
import pytest
import skfem
from scipy.special import ive, lpmv

import femheat as fh
from femheat.meshing.generate import root_mesh
from femheat.meshing.refine import to_sizes
from femheat.solver.control.plan import Plan
from femheat.solver.loads.layout import lay_out
from femheat.solver.loads.medium import Medium
from femheat.solver.space.integrals import over_section
from femheat.solver.space.space import Space
from tests.support.checks import UNIT, assert_honest, tube

FORMS = fh.forms.conduction, fh.forms.angular, fh.forms.capacity


def layered(body, contours, size=1.0):
    wall, root = fh.HeatFlux("outer", 1), root_mesh(body._shape)
    base = to_sizes(root.triangles, np.full(len(root.triangles.cells), size), np.zeros(0), 10**6)
    return Plan(lay_out(root, [wall]), 2, base, [wall], np.array(contours)), Medium.of(fh.Problem(body, UNIT), root)


@pytest.mark.parametrize("order", [1, 2])
def test_matrices_are_those_that_scikit_fem_assembles(order):
    plan, medium = layered(tube(outer="1 + 0.2*sin(3*z)"), [0.01])
    space = Space(plan.layout.root, plan.coarse, order)
    lopsided = skfem.BilinearForm(lambda u, v, w: w.conductivity * (u.grad[0] + 2 * u) * v.grad[1] * w.x[1])
    matrices, _ = over_section(space, medium, [*FORMS, lopsided])
    for form, matrix in zip([*FORMS, lopsided], matrices, strict=True):
        expected = form.assemble(space.skfem_basis(), conductivity=1.0, heat_capacity=1.0)
        assert abs(matrix - expected).max() < 1e-12 * abs(expected).max()


def test_quadrilaterals_integrate_linear_functions_exactly():
    plan, medium = layered(tube(), [0.001, 0.003, 0.008])
    coarse, fine = plan.spaces()
    assert len(fine.quads) == 4 * len(coarse.quads) > 0
    for space in (coarse, fine):
        (conduction, _, capacity), volumes = over_section(space, medium, FORMS)
        r, z = space.nodes.T
        assert volumes.sum() == pytest.approx(3 / 8, rel=1e-12)
        assert r @ capacity @ z == pytest.approx(7 / 48, rel=1e-10)
        assert (r + 2 * z) @ conduction @ (r + 2 * z) == pytest.approx(15 / 8, rel=1e-10)


def test_a_source_in_a_layered_body_has_its_whole_power():
    """The source is integrated on the halves of the quadrilaterals, and the heat is stored in whole ones."""
    flux, source = fh.HeatFlux("outer", "1e3*cos(phi)"), fh.Source("6*z^2*r")
    solution = fh.Problem(tube(), UNIT, [flux], sources=[source], omega=1e5, initial=0).solve(0.1)
    assert len(solution._outcome.field.space.quads)
    assert solution.mean() == pytest.approx(0.1 * 2 * (7 / 24) / (3 / 8), rel=1e-7)


def test_a_skin_keeps_the_third_order_along_its_wall():
    """With layers far finer than the skin needs, only the error along the wall is left."""
    depth, sizes, errors = 1e-3, [], []
    for size in (0.3, 0.15, 0.075):
        plan, medium = layered(tube(), depth * np.cumsum(0.05 * 1.12 ** np.arange(32)), size)
        space = plan.spaces()[0]
        (conduction, _, capacity), _ = over_section(space, medium, FORMS)
        rule = space.surface_rule(space.mesh.facets[plan.layout.covered(plan.walls[0], space.mesh)])
        load = rule.trace.T @ (rule.weights * np.cos(2 * np.pi * rule.points[:, 1]))
        found = skfem.solve((conduction + capacity / depth**2).tocsc(), load)
        # The surface of a cylinder, I0(κ) / (κ I1(κ)), for large κ.
        kappa = np.hypot(1 / depth, 2 * np.pi)
        exact = (1 + 1 / (2 * kappa) + 3 / (8 * kappa**2)) / kappa * np.cos(2 * np.pi * rule.points[:, 1])
        sizes.append(1 / len(rule.facets))
        errors.append(np.abs(rule.trace @ found - exact).max())
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] > 2.7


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
