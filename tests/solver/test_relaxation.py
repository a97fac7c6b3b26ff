"""A finite speed of heat, against a matrix exponential, closed forms and Fourier's law."""

from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import i0e, i1e

import femheat as fh
from femheat.api.problem import statement_of
from femheat.model.request import Request, Settings
from femheat.solver.basis.reduction import Reduced
from femheat.solver.loads.preparation import prepare
from femheat.solver.loads.signal import CONSTANT
from femheat.solver.response.cattaneo import cattaneo_response
from tests.support.bessel import Cylinder, Wall, scattered
from tests.support.checks import UNIT, assert_honest, tube


def small_system(film):
    """Three unknowns and one prescribed temperature, for harmonic 2."""
    random = np.random.default_rng(1)
    conduction, angular, capacity, surface = (a @ a.T + np.eye(4) for a in random.normal(size=(4, 4, 4)))
    loads = [random.normal(size=shape) + 1j * random.normal(size=shape) for shape in ((1, 1, 3), (1, 1, 1), (1, 3))]
    return Reduced(
        SimpleNamespace(orders=np.array([2])),
        np.eye(4),
        3 * conduction[:3],
        angular[:3],
        film * surface[:3],
        capacity[:3],
        *loads,
        0,
    )


def exponential(system, tau, omega, in_body, t):
    """The first-order system in stored heat and Θ, advanced in 60 digits. Returns T and Θ."""
    with mpmath.workdps(60):
        n, wall = int(system.orders[0]), complex(system.walls[0, 0, 0])
        capacity, film = mpmath.matrix(system.capacity), mpmath.matrix(system.film)
        stiffness = mpmath.matrix(system.conduction + n * n * system.angular)
        to_temperature = mpmath.zeros(4, 8)  # from the state: stored heat (3), Θ (4), and 1
        to_temperature[:3, :3] = capacity[:, :3] ** -1
        to_temperature[:3, 7] = -(capacity[:, :3] ** -1) * capacity[:, 3] * wall
        to_temperature[3, 7] = wall
        potential, change = mpmath.eye(8)[3:7, :], mpmath.zeros(8, 8)
        change[:3, :] = -1j * n * omega * mpmath.eye(8)[:3, :] - stiffness * potential - film * to_temperature
        change[:3, 7] += mpmath.matrix(system.forces[0, 0].tolist())
        change[3:7, :] = (to_temperature - potential) / tau - 1j * n * omega * in_body * potential
        state = mpmath.expm(change * t) * mpmath.matrix([*system.initial[0].tolist(), 0, 0, 0, 0, 1])
        return [np.array([complex(x) for x in each * state]) for each in (to_temperature, potential)]


def closed_form(system, tau, omega, frame, times):
    problem = fh.Problem(tube(), UNIT, omega=omega, initial=0, relaxation=fh.Relaxation(tau, frame))
    response = cattaneo_response(
        prepare(statement_of(problem), Request(times, (), Settings())).dynamics, system, [CONSTANT], None
    )
    return response.temperature(np.array(times))[:, 0], response.potential(np.array(times))[:, 0]


@pytest.mark.parametrize("frame", ["lab", "body"])
@pytest.mark.parametrize("film", [0, 0.7])
@pytest.mark.parametrize("tau", [1e-12, 1e-10, 1e-8, 1e-6, 1e-3, 0.03, 1, 10])
def test_poles_and_residues_against_a_matrix_exponential(tau, film, frame):
    system, times = small_system(film), (2 * tau, 0.3)
    temperatures, potentials = closed_form(system, tau, 1.5, frame, times)
    for t, temperature, potential in zip(times, temperatures, potentials, strict=True):
        exact = exponential(system, tau, 1.5, frame == "body", t)
        assert temperature == pytest.approx(exact[0], abs=1e-8)
        assert potential == pytest.approx(exact[1], abs=1e-7)


@pytest.mark.parametrize("film", [0, 0.5])
def test_critical_damping(film):
    """With unit matrices and τ = 1/4, the poles of a mode of rate (1 - film / 4)² meet."""
    unit, base = np.eye(4)[:3], small_system(0)
    conduction = unit * np.array([(1 - film / 4) ** 2, (1 - film / 4) ** 2 * (1 + 1e-9), 5, 0])
    system = Reduced(
        base.loads, base.shapes, conduction, 0 * unit, film * unit, unit, base.forces, base.walls, base.initial, 0
    )
    assert closed_form(system, 0.25, 0, "lab", (0.8,))[0][0] == pytest.approx(
        exponential(system, 0.25, 0, False, 0.8)[0], abs=1e-7
    )


def test_a_real_relaxation_time_changes_nothing():
    walls = {
        "outer": Wall("convection", [(3, 1, 100, 0), (0, 0, 50, 0)], 20),
        "inner": Wall("temperature", [(1, 0, 9, 1)]),
    }
    cylinder = Cylinder(0.3, 1, 1, 0.02, walls, capacity=1e4)
    fourier, cattaneo = (
        cylinder.problem(relaxation=each).solve([50, "steady"], 1e-2) for each in (None, fh.Relaxation(1e-11))
    )
    points = scattered(cylinder, np.random.default_rng(0))
    for t in fourier.times:
        assert cattaneo.temperature(*points, t) == pytest.approx(fourier.temperature(*points, t), abs=1e-9)
        assert cattaneo.heat_flux(*points, t) == pytest.approx(fourier.heat_flux(*points, t), abs=1e-6)
        assert cattaneo.heat_flow("inner", t) == pytest.approx(fourier.heat_flow("inner", t), rel=1e-8)
    assert cattaneo.summary()["front_width"] == 0


@pytest.mark.parametrize(("tau", "tolerance"), [(0.25, 3e-3), (9, 1e-2)])
def test_a_front_travels_along_a_rod_with_nothing_ahead_and_no_ringing(tau, tolerance):
    """The telegraph equation's step response in a half-space (Carslaw and Jaeger, Operational Methods)."""
    speed = tau**-0.5
    t = 0.6 / speed
    problem = fh.Problem(
        tube(None, 0.1), UNIT, [fh.Temperature("bottom", 1.0)], initial=0, relaxation=fh.Relaxation(tau)
    )
    solution = problem.solve(t, tolerance)
    summary = solution.summary()

    def exact(z):
        def wake(s):
            x = np.sqrt(s * s - (z / speed) ** 2) / (2 * tau)
            return np.exp(x - s / (2 * tau)) * i1e(x) / x

        return (
            np.exp(-z / (2 * tau * speed)) + z / (4 * tau**2 * speed) * quad(wake, z / speed, t)[0] if z < 0.6 else 0.0
        )

    z = np.linspace(0, 1, 201)
    z = z[np.abs(z - 0.6) > summary["front_width"]]
    assert summary["heat_speed"] == pytest.approx(speed)
    assert 0 < summary["front_width"] <= 0.07 + 1e-9
    assert_honest(solution, (0.05, 0, z), t, [exact(each) for each in z])
    assert solution.temperature(0, 0, 0.6) == pytest.approx(exact(0.6 - 1e-9) / 2, abs=0.02)


def test_a_flux_acts_on_the_heat_flux_itself():
    """The surface of a half-space then jumps at once, by q √(τ / k C), and the body gains exactly what is put in."""
    problem = fh.Problem(tube(None, 0.1), UNIT, [fh.HeatFlux("bottom", 1.0)], initial=0, relaxation=fh.Relaxation(0.25))
    solution = problem.solve([0.1, 0.4], 3e-3)
    for t in solution.times:
        x = t / 0.5
        assert_honest(solution, (0, 0, 0), t, 0.5 * ((1 + 2 * x) * i0e(x) + 2 * x * i1e(x)))
        assert solution.mean(t) == pytest.approx(t, rel=1e-6)
        assert solution.heat_flux(0.05, 0, [0, 0.99], t)[:, 2] == pytest.approx([1, 0], abs=5e-3)
    assert not solution.heat_flux(0.05, 0, 0.5, 0).any()


def test_a_smooth_initial_state_rings_like_a_string():
    problem = fh.Problem(tube(0.9), UNIT, initial="cos(2*pi*z)", relaxation=fh.Relaxation(1.0))
    solution, z, frequency = problem.solve([0.4, 2.0], 3e-3), np.linspace(0, 1, 41), np.sqrt(4 * np.pi**2 - 0.25)
    for t in solution.times:
        swing = np.exp(-t / 2) * (np.cos(frequency * t) + np.sin(frequency * t) / (2 * frequency))
        assert_honest(solution, (0.95, 0, z), t, swing * np.cos(2 * np.pi * z))


@pytest.mark.parametrize("frame", ["lab", "body"])
def test_the_steady_state_feels_relaxation_only_under_the_body_frame_law(frame):
    walls = {"outer": Wall("flux", [(3, 1, 5, 0)]), "inner": Wall("convection", [(3, 0, 1, 1)], 4)}
    cylinder = Cylinder(0.4, 1, 0.5, -20, walls)
    r, phi, z = points = scattered(cylinder, np.random.default_rng(0))
    lag = 1 - 60j * 0.05 if frame == "body" else 1
    exact = 5 * (cylinder.transfer("outer", 3, 1, r, -60j, lag) * np.exp(3j * phi)).real * np.cos(2 * np.pi * z)
    exact += (cylinder.transfer("inner", 3, 0, r, -60j, lag) * np.exp(3j * phi - 1j)).real
    assert_honest(cylinder.problem(relaxation=fh.Relaxation(0.05, frame)).solve(), points, "steady", exact)


def test_heat_flows_add_up_to_the_heat_stored_while_waves_run():
    conditions = [fh.Temperature("outer", 1.0), fh.Convection("inner", 3, 0.5)]
    problem = fh.Problem(tube(length=0.1), UNIT, conditions, initial=0, relaxation=fh.Relaxation(0.1))
    solution = problem.solve([0.1, 0.3], 1e-2)
    stored = problem.body.volume * (solution.mean(0.2 + 1e-6) - solution.mean(0.2 - 1e-6)) / 2e-6
    assert solution.heat_flow("outer", 0.2) + solution.heat_flow("inner", 0.2) == pytest.approx(stored, rel=1e-5)


@pytest.mark.parametrize(("arguments", "message"), [((-1e-3,), "zero or more"), ((1, "Body"), "Did you mean 'body'")])
def test_bad_relaxation(arguments, message):
    with pytest.raises(fh.InputError, match=message):
        fh.Relaxation(*arguments)
