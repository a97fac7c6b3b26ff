"""Displacements and stresses against closed forms, a published benchmark, and plain scikit-fem."""

import numpy as np
import pytest
import skfem
from scipy.special import jve

import femheat as fh
from femheat import forms
from femheat.verification import compare

E, NU, ALPHA = 2e11, 0.3, 1e-5
ENDS = [fh.Support(["bottom", "top"], "z")]


def cartesian(r, phi, z):
    return np.stack(np.broadcast_arrays(r * np.cos(phi), r * np.sin(phi), z), axis=-1)


def scattered(count=60):
    r, phi, z = np.random.default_rng(1).random((3, count)) * [[0.05], [2 * np.pi], [0.1]]
    return np.append(r[3:], [0, 0, 0.05]), phi, z


def test_a_field_linear_in_x_y_and_z_gives_no_stress(steel):
    """The strain is then α T in every direction, so that each distance grows by α times the mean T along it."""
    body, slope = fh.Body.from_generators("0.05 + 0.2*z", z=(0, 0.1)), np.array([500, -800, 300])
    walls = [fh.Temperature(body.surfaces, "40 + 500*x - 800*y + 300*z")]
    solution = fh.Problem(body, steel(), walls, stress=fh.Stress(20)).solve()
    r, phi, z = scattered()
    assert solution.converged
    assert np.abs(solution.stress(r, phi, z)).max() < 1e-4 * E * ALPHA * 100
    assert solution.summary()["stress"]["max_von_mises"][0] < 1e-3 * E * ALPHA * 100
    places, (u, v, w) = cartesian(r, phi, z), solution.displacement(r, phi, z).T
    moved = np.stack([u * np.cos(phi) - v * np.sin(phi), u * np.sin(phi) + v * np.cos(phi), w], axis=-1)
    chords, rises = np.diff(places, axis=0), 20 + (places[1:] + places[:-1]) / 2 @ slope
    stretch = (np.diff(moved, axis=0) * chords).sum(axis=1) / (chords**2).sum(axis=1)
    assert stretch == pytest.approx(ALPHA * rises, abs=1e-3 * ALPHA * 100)


def test_it_is_the_strain_that_must_be_linear(steel):
    body, material = fh.Body.from_generators(0.05, z=(0, 0.1)), steel(expansion="1e-7*T")

    def largest(start):
        problem = fh.Problem(body, material, initial=start, temperature_unit="C", stress=fh.Stress(0))
        return problem.solve([0]).von_mises(*scattered()).max()

    assert largest("sqrt(1e4 + 1e5*x)") < 1e-2 * largest("100 + 500*x")


@pytest.mark.parametrize("settings", [{}, {"rho": 8, "rise": -50, "poisson_ratio": 0.49}, {"rise": 0, "pressure": 0}])
def test_the_thick_tube(settings):
    stress, its_estimate, shift, this_estimate = compare("tube", **settings).rows
    assert stress.error <= its_estimate.error <= 2e-3
    assert shift.error <= this_estimate.error <= 2e-3


@pytest.mark.filterwarnings("ignore::femheat.AccuracyWarning")
@pytest.mark.parametrize("order", [2, 3])
def test_the_order_of_convergence(steel, order):
    """Lamé's tube. The displacement has one order more than the temperature, and so the stress has that rate."""
    loads = fh.Stress(0, supports=ENDS, pressures=[fh.Pressure("inner", 3e6)])
    problem = fh.Problem(fh.Body.from_generators(2, 1, (0, 1)), steel(), [fh.Temperature("outer", 0)], stress=loads)
    r, z = 1 + np.random.default_rng(0).random(3000), np.random.default_rng(1).random(3000)
    errors = []
    for size in (0.25, 0.125):
        solution = problem.solve(mesh_size=size, order=order)
        hoop = solution.stress(r, 0, z)[:, 1] - 1e6 * (1 + 4 / r**2)
        shift = solution.displacement(r, 0, z)[:, 0] - 1e6 * (1 + NU) / E * ((1 - 2 * NU) * r + 4 / r)
        errors.append([np.std(hoop), np.std(shift), solution.summary()["stress"]["discretisation"]["nodes"]])
    *rates, growth = np.log(np.divide(*errors))
    assert -2 * np.array(rates) / growth == pytest.approx([order + 1, order + 2], abs=0.6)


def test_the_skin_of_a_turning_cylinder(steel):
    """Plane strain under T = J_n(κ r) exp(i n φ): on the wall, σ_φφ = E α/(1 - ν) [2 (n + 1) J_n+1/(κ a J_n) - 1] T."""
    radius, omega, n = 0.1, 20.0, 5
    walls = [fh.Temperature("outer", f"100*cos({n}*phi)")]
    body = fh.Body.from_generators(radius, z=(0, 0.02))
    solution = fh.Problem(body, steel(), walls, omega=omega, stress=fh.Stress(0, False, ENDS)).solve()
    kappa, phi = radius * np.sqrt(-1j * n * omega * 7800 * 490 / 30), np.linspace(0, 1.3, 14)
    factor = 2 * (n + 1) * jve(n + 1, kappa) / (kappa * jve(n, kappa)) - 1
    exact = (E * ALPHA / (1 - NU) * factor * 100 * np.exp(1j * n * phi)).real
    found, figures = solution.stress(radius, phi, 0.01), solution.summary()["stress"]
    assert np.abs(found[:, 1] - exact).max() <= figures["estimated_error"] < 2.1e-3 * np.abs(exact).max()
    assert np.abs(found[:, [0, 3]]).max() <= figures["estimated_error"]


def test_a_sleeve_of_another_metal(steel):
    """In plane strain, the pressure between core and sleeve closes the gap between their free growths."""
    body = fh.Body.from_generators(0.2, z=(0, 0.05), interfaces=[0.1], regions=["core", "sleeve"])
    materials = {"core": steel(young_modulus=7e10, poisson_ratio=0.35, expansion=2.3e-5), "sleeve": steel()}
    solution = fh.Problem(body, materials, [fh.Temperature("outer", 120)], stress=fh.Stress(20, supports=ENDS)).solve()
    pressure = 100 * (1.35 * 2.3e-5 - 1.3e-5) / (1.35 * 0.3 / 7e10 + 1.3 * (0.4 + 4) / 3 / E)
    inside, outside = (solution.stress(0.1, 1, 0.02, region=name)[:2] for name in materials)
    assert [*inside, *outside] == pytest.approx(pressure * np.array([-1, -1, -1, 5 / 3]), rel=2e-3)
    assert solution.summary()["stress"]["singular"] == []


@pytest.mark.filterwarnings("ignore:The stress is unbounded")
def test_nafems_le11(steel):
    """The Standard NAFEMS Benchmarks (1990) give -105 MPa for σ_zz at the inner edge of the base."""
    outer = "sqrt(1.96 - min(z, 0.7)^2) - (sqrt(1.47) - 1)*min(max(z - 0.7, 0), 0.69)/0.69"
    body = fh.Body.from_generators(outer, "sqrt(1 - min(z, 0.7071)^2)", (0, 1.79))
    material = steel(young_modulus=2.1e11, expansion=2.3e-4)
    solution = fh.Problem(body, material, initial="r + z", stress=fh.Stress(0, supports=ENDS, tolerance=1e-2)).solve(0)
    assert solution.stress(1, 0, 0)[2] == pytest.approx(-105e6, rel=0.01)


@pytest.mark.parametrize("n", [0, 2])
def test_the_forms_give_the_same_displacement(steel, n):
    field, constants = f"1e3*r*r*z*cos({n}*phi)", {"young_modulus": E, "poisson_ratio": NU, "harmonic": n}
    loads = fh.Stress(0, n == 0, [fh.Support("bottom", "z")], [fh.Pressure("inner", "1e8*z")] * (n == 0), 1e-2)
    problem = fh.Problem(fh.Body.from_generators(1, 0.5, (0, 0.5)), steel(), omega=200, initial=field, stress=loads)
    mesh = skfem.MeshTri.init_tensor(np.linspace(0.5, 1, 13), np.linspace(0, 0.5, 13))
    mesh = mesh.with_boundaries({"inner": lambda x: x[0] == 0.5, "bottom": lambda x: x[1] == 0})
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2(), 3), intorder=6)
    (r, z), wall = basis.global_coordinates(), basis.boundary("inner")
    right = forms.thermal_load.assemble(basis, thermal_strain=ALPHA * 1e3 * r * r * z, **constants)
    fixed = basis.get_dofs("bottom").all("u^3")
    if n == 0:
        right += forms.centrifugal.assemble(basis, density=7800, omega=200)
        right += forms.pressure.assemble(wall, pressure=1e8 * wall.global_coordinates()[1])
        fixed = np.union1d(fixed, basis.split_indices()[1])
    plain = skfem.solve(*skfem.condense(forms.elasticity.assemble(basis, **constants), right, D=fixed))[
        basis.nodal_dofs
    ]
    ours = problem.solve(0).displacement(mesh.p[0], 0.3, mesh.p[1]).T
    waves = np.array([[np.cos(0.3 * n)], [np.sin(0.3 * n)], [np.cos(0.3 * n)]])
    assert np.abs(ours - waves * plain).max() < 1e-3 * np.abs(plain).max()
