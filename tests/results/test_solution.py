import math

import numpy as np
import pytest
import skfem
from scipy.special import iv, j1, jnp_zeros

import femheat as fh

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")

ROOT = jnp_zeros(1, 1)[0]
ROD = fh.Body.from_generators(1, z=(0, 0.5))
ALLOWED = 1e-4 * (10 + math.sqrt(14))  # in the ball


@pytest.fixture(scope="module")
def fading():
    """One mode of an insulated rod, which turns with the rod as it decays."""
    problem = fh.Problem(ROD, fh.Material(1, 1, 1), omega=7, initial=lambda r, phi: 5 + j1(ROOT * r) * np.cos(phi))
    return problem.solve([0, 0.1, 0.3], probes=[fh.Probe("fixed", 1, 0, 90), fh.Probe("turning", 1, 0, 30, "body")])


def test_points_inside_on_the_curved_surface_and_on_the_axis(ball):
    rng = np.random.default_rng(0)
    polar = np.concatenate([rng.uniform(0, np.pi, 900), [0, np.pi, 1e-6] * 100])
    distance, phi = np.minimum(rng.uniform(0, 2, 1200), 1), rng.uniform(-9, 9, 1200)
    r, z = distance * np.sin(polar), distance * np.cos(polar)
    exact = 10 + r * np.cos(phi) + 2 * r * np.sin(phi) + 3 * z
    np.testing.assert_allclose(ball.temperature(r, phi, z), exact, atol=ALLOWED, rtol=0)
    gradient = np.column_stack([np.cos(phi) + 2 * np.sin(phi), 2 * np.cos(phi) - np.sin(phi), np.full(1200, 3)])
    np.testing.assert_allclose(ball.heat_flux(r, phi, z), -2 * gradient, atol=0.03)


def test_only_points_near_the_surface_are_snapped_to_it(ball):
    assert ball.temperature(0.6 * 1.0001, 0, 0.8 * 1.0001) == pytest.approx(13, abs=ALLOWED)
    with pytest.raises(fh.InputError, match="outside the body"):
        ball.temperature([0.5, 0.6 * 1.001], 0, 0.8 * 1.001)


def test_extremes_between_nodes_and_angles(ball):
    assert (ball.min(), ball.max()) == pytest.approx((10 - math.sqrt(14), 10 + math.sqrt(14)), abs=ALLOWED)
    assert ball.summary()["peak"]["phi_deg"] == pytest.approx(math.degrees(math.atan(2)), abs=0.5)


def test_mean_and_heat_flow_against_the_series_for_a_sphere(ball):
    n = np.arange(1, 30) * np.pi
    assert ball.mean([0, 0.1, "steady"]) == pytest.approx(
        [0, 10 - 60 * sum(np.exp(-0.1 * n**2) / n**2), 10], abs=ALLOWED
    )
    assert ball.heat_flow("outer", 0.1) == pytest.approx(160 * np.pi * sum(np.exp(-0.1 * n**2)), rel=1e-3)


def test_shapes(ball):
    assert isinstance(ball.temperature(0, 0, 0), float)
    assert ball.temperature(np.zeros((4, 1, 1)), np.zeros((3, 1)), 0, [0.1, "steady"]).shape == (4, 3, 2)
    assert ball.heat_flux([0, 0.5], 0, 0).shape == (2, 3)
    assert ball.temperature([], [], []).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.nan, 0, 0), "finite"),
        ((-0.5, 0, 0), "outside"),
        (([0, 0], [0, 0, 0], 0), "broadcast"),
        ((0, 0, 0, -1), "zero or more"),
        ((0, 0, 0, "final"), "steady"),
    ],
)
def test_bad_points(ball, arguments, cause):
    with pytest.raises(fh.InputError, match=cause):
        ball.temperature(*arguments)


def test_an_unresolved_time_warns(ball):
    with pytest.warns(fh.AccuracyWarning, match="earlier"):
        ball.temperature(0, 0, 0, 1e-4)


def test_lab_and_body_frames(fading):
    t = np.array([0, 0.1, 0.3])
    amplitude = j1(ROOT) * np.exp(-(ROOT**2) * t)
    assert fading.probes["fixed"] == pytest.approx(5 + amplitude * np.sin(7 * t), abs=1e-3)
    assert fading.probes["turning"] == pytest.approx(5 + amplitude * math.sqrt(3) / 2, abs=1e-3)
    assert fading.temperature(1, 0, 0.2, t, frame="body") == pytest.approx(5 + amplitude, abs=1e-3)
    assert fading.max(t) == pytest.approx(5 + amplitude, abs=1e-3)
    assert fading.mean(t) == pytest.approx(5)


def test_the_start_is_the_initial_state(ball, fading):
    assert (ball.temperature(1, 0, 0, 0), ball.min(0), ball.max(0)) == (0, 0, 0)
    assert fading.temperature(0.4, 1, 0.1, 0) == pytest.approx(5 + j1(0.4 * ROOT) * math.cos(1), rel=1e-14)
    assert fading.heat_flux(0, 0, 0.1, 0) == pytest.approx([-ROOT / 2, 0, 0], abs=0.02)


def test_initial_extremes_between_samples():
    problem = fh.Problem(ROD, fh.Material(1, 1, 1), initial="r^2*cos(12*(phi - 0.01))")
    solution = problem.solve([0, 0.01])
    assert (solution.min(0), solution.max(0)) == pytest.approx((-1, 1), abs=2e-3)
    narrow = fh.Problem(ROD, fh.Material(1, 1, 1), initial="r^2*exp(400*(cos(phi - 0.012) - 1))").solve([0, 0.01])
    assert narrow.max(0) == pytest.approx(1, abs=1e-3)


def test_an_insulated_body_has_no_steady_state_to_read(fading):
    with pytest.raises(fh.InputError, match="no steady state"):
        fading.mean("steady")


def test_harmonics_and_heat_flux_in_a_skin():
    wall = fh.Temperature("outer", lambda phi: 3 + math.cos(2 * phi))
    solution = fh.Problem(ROD, fh.Material(2, 2, 1), [wall], omega=50).solve(tolerance=1e-4)
    q, r = np.sqrt(100j), solution.basis.doflocs[0]
    np.testing.assert_allclose(solution.harmonic(2), iv(2, q * r) / iv(2, q) / 2, atol=1e-4)
    np.testing.assert_allclose(solution.harmonic(-2), solution.harmonic(2).conj())
    np.testing.assert_allclose(solution.harmonic(0), 3, atol=1e-4)
    assert not solution.harmonic(5).any()
    assert r[solution.basis.get_dofs("outer").all()] == pytest.approx(1)
    slope = q * (iv(1, q) + iv(3, q)) / 2 / iv(2, q)
    expected = [-2 * (slope * np.exp(0.6j)).real, 4 * math.sin(0.6), 0]
    assert solution.heat_flux(1, 0.3, 0.25) == pytest.approx(expected, abs=0.1)


def test_forms_solve_a_harmonic_in_plain_scikit_fem():
    mesh = skfem.MeshTri.init_tensor(np.linspace(1, 2, 17), [0, 0.1]).with_defaults()
    basis = skfem.Basis(mesh, skfem.ElementTriP2(), intorder=6)
    rim, one = basis.boundary("right", intorder=6), np.ones(basis.N)
    assert one @ fh.forms.capacity.assemble(basis, heat_capacity=4.0) @ one == pytest.approx(0.6)
    matrix = sum(form.assemble(basis, conductivity=2.0) for form in (fh.forms.conduction, fh.forms.angular))
    values = skfem.solve(
        matrix + fh.forms.convection.assemble(rim, h=3.0), fh.forms.heat_flux.assemble(rim, heat_flux=9.0)
    )
    r = basis.doflocs[0]  # r + 1/r has no slope at the bore; at the rim k T' + h T = 1.5 + 7.5.
    np.testing.assert_allclose(values, r + 1 / r, atol=1e-4)


def test_the_history_draws_no_line_across_times_that_were_not_resolved(fading):
    panel = next(axes for axes in fading.plot().axes if axes.get_title() == "Probes")
    t, values = panel.lines[0].get_data()
    assert t[:3] == pytest.approx([0, np.nan, 0.1], nan_ok=True)
    assert values[2:] == pytest.approx(5 + j1(ROOT) * np.exp(-(ROOT**2) * t[2:]) * np.sin(7 * t[2:]), abs=1e-3)
