"""What happens between the listed times and between the samples of a load, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import dawsn, erfc, erfcx

import femheat as fh
from tests.support.bessel import Cylinder, Wall
from tests.support.checks import UNIT, assert_honest, tube

ROD = tube(None, 0.05)
Z = np.concatenate([[0], np.geomspace(1e-5, 1, 60)])
WAVES = np.pi * np.arange(1, 4000)


def slab(z, t, starts, width):
    """An insulated unit slab after pulses of unit flux at z = 0."""
    on, off = (np.maximum(t - starts - each, 0)[:, None] for each in (0, width))
    modes = (np.exp(-(WAVES**2) * off) - np.exp(-(WAVES**2) * on)).sum(axis=0) / WAVES**2
    return (on - off).sum() + 2 * np.cos(np.outer(z, WAVES)) @ modes


def heated(flux, **rest):
    return fh.Problem(ROD, UNIT, [fh.HeatFlux("bottom", flux)], initial=0, **rest)


def assert_peak(solution, temperature, time=None):
    peak = solution.overall_peak()
    assert solution.converged
    assert peak["temperature"] == pytest.approx(temperature, abs=1e-3 * solution.summary()["span"])
    assert time is None or peak["time"] == pytest.approx(time, rel=0.1)


@pytest.mark.parametrize(
    "speed", ["3 - 40*t", "3 - 40*t + 900*t^2", "3 + 4000*t^3", "3 + 1e5*t^5", lambda t: 3 - 40 * t]
)
def test_a_polynomial_speed_turns_a_pattern_by_its_integral(speed):
    problem = fh.Problem(tube(), fh.Material(1e-9, 1, 1), omega=speed, initial="r*cos(phi)")
    t = np.linspace(0, 0.2, 20001)
    angle = np.trapezoid(speed(t) if callable(speed) else eval(speed.replace("^", "**")), t)
    assert problem.solve(0.2).temperature(0.75, [0, 1], 0.5) == pytest.approx(
        0.75 * np.cos([angle, 1 - angle]), abs=2e-3
    )


@pytest.mark.parametrize(
    "flux",
    [
        "where(mod(t, 0.01) < 1e-7, 1, 0)",
        "(t - 0.01*floor(t/0.01) < 1e-7)*(1 + 0*r)",
        "where(t % 0.01 < 1e-7 and r < 1, 1, 0)",
        "max(0, sign(1e-7 - t % 0.01))",
    ],
)
def test_pulses_far_shorter_than_any_sampling_are_found(flux):
    solution, starts = heated(flux).solve([0.505, 0.995]), 0.01 * np.arange(100)
    assert_honest(solution, (0, 0, Z), 0.995, slab(Z, 0.995, starts, 1e-7))
    assert solution.mean() == pytest.approx(1e-5, rel=1e-6)
    assert_peak(solution, slab([0], 0.99 + 1e-7, starts[:-1], 1e-7)[0] + 2 * np.sqrt(1e-7 / np.pi))


def test_a_smooth_pulse_between_the_samples_is_found():
    assert heated("exp(-((t - 3.21)/1e-6)^2)").solve(10).mean() == pytest.approx(1e-6 * np.sqrt(np.pi), rel=1e-5)


def test_pulses_in_a_function_are_found_by_sampling_again():
    solution = heated(lambda t: 1.0 * (t % 0.01 < 1e-5)).solve(0.995)
    assert solution.mean() == pytest.approx(1e-3, rel=1e-6)


@pytest.mark.parametrize(
    ("flux", "message"),
    [
        (lambda t: 1.0 * ((t + 3e-4) % 1e-3 < 1e-8), "something new"),
        ("where(mod(t, 1e-7) < 1e-8, 1, 0)", "too often"),
        ("1 + 1e6*(hypot(r - 0.0312345, phi - 1.23456) < 1e-6)", "spot too small"),
    ],
)
def test_what_cannot_be_followed_is_reported(flux, message):
    with pytest.warns(fh.AccuracyWarning, match=message):
        assert not heated(flux).solve(1).converged


@pytest.mark.parametrize(
    ("flux", "power"),
    [
        ("where(abs(z - 0.4321) < 1e-5, 1, 0) + 1e-5*z", 2e-5 + 0.5e-5),
        ("exp(-((z - 0.4321)/1e-5)^2)", 1e-5 * np.sqrt(np.pi)),
        ("where(abs(phi - 1.2345) < 1e-4, 1, 0)*(1 + z)", 3e-4 / (2 * np.pi)),
    ],
)
def test_tests_in_space_are_found_however_narrow(flux, power):
    problem = fh.Problem(tube(), UNIT, [fh.HeatFlux("outer", flux), fh.Temperature("inner", 0.0)])
    assert problem.solve(tolerance=1e-2).heat_flow("inner") == pytest.approx(-2 * np.pi * power, rel=1e-3)


def test_the_end_of_a_pulse_between_the_listed_times_is_covered():
    solution = heated([[0, 0], [0.3, 0], [0.3, 1], [0.301, 1], [0.301, 0]]).solve([0.1, 5])
    peak = 2 * np.sqrt(1e-3 / np.pi)
    assert_honest(solution, (0, 0, Z), 0.301, peak * np.exp(-(Z**2) / 4e-3) - Z * erfc(Z / np.sqrt(4e-3)))
    assert_peak(solution, peak, 0.301)
    assert solution.summary()["span"] == pytest.approx(peak, rel=2e-3)
    assert solution.summary()["peak"]["temperature"] == pytest.approx(1e-3, abs=solution.estimated_error)


def test_a_stop_peaks_half_way():
    """Under a flux that falls evenly to zero, a half-space is hottest after half the time."""
    assert_peak(heated([[0, 1], [0.01, 0]]).solve(1), 4 / 3 * np.sqrt(0.005 / np.pi), 0.005)


def test_a_flash_long_before_the_first_time():
    best = minimize_scalar(lambda x: -dawsn(x), bounds=(0, 2))
    assert_peak(heated("exp(-t/1e-5)").solve(10), -2 * np.sqrt(1e-5 / np.pi) * best.fun, 1e-5 * best.x**2)


def test_a_wall_that_starts_hot():
    problem = fh.Problem(ROD, UNIT, [fh.Temperature("bottom", "7*exp(-t)")], initial=0)
    assert_peak(problem.solve(3), 7)


def test_constant_loads_that_overshoot_before_the_first_time():
    """A hot rod is heated at one end, until the cold of the other arrives."""
    waves = np.pi * (np.arange(2000) + 0.5)

    def end(t):
        return 0.5 + np.exp(-(waves**2) * t) @ (2 * np.sin(waves) / waves - 1 / waves**2)

    problem = fh.Problem(ROD, UNIT, [fh.HeatFlux("bottom", 0.5), fh.Temperature("top", 0)], initial=1)
    best = minimize_scalar(lambda t: -end(t), bounds=(0.01, 1))
    assert_peak(problem.solve(50), -best.fun, best.x)


def test_a_turning_pattern_overshoots_in_its_first_turn():
    cylinder = Cylinder(0.5, 1, 0.2, 300, {"outer": Wall("flux", [(1, 0, 1.0, 0.0)])})
    phi = np.linspace(0, 2 * np.pi, 360)
    best = minimize_scalar(lambda t: -cylinder.temperature(1 + 0 * phi, phi, 0 * phi, t).max(), bounds=(0.003, 0.012))
    assert_peak(cylinder.problem().solve(2.0), -best.fun, best.x)


def test_a_quench_is_hottest_at_the_start_and_a_steady_run_when_steady():
    problem = fh.Problem(ROD, UNIT, [fh.Convection("bottom", 30, 1)], initial=2)
    solution = problem.solve(0.01)
    assert_honest(solution, (0, 0, Z), 0.01, 2 - erfc(5 * Z) + np.exp(-25 * Z**2) * erfcx(5 * Z + 3))
    assert_peak(solution, 2, 0)
    assert problem.solve().overall_peak()["time"] == "steady"


def test_a_history_that_starts_after_the_run_is_pointed_out():
    with pytest.warns(fh.FemheatWarning, match="after the run ends"):
        heated([[25, 1], [100, 2]]).solve(10)


@pytest.mark.parametrize("h", [2.0, "2 + cos(phi)*(t < 0.05)"])
def test_problems_and_solutions_pickle(h):
    conditions = [fh.HeatFlux("outer", [[0, 0], [1, 9]], angle_deg=(0, 90)), fh.Convection("inner", h, "z^2")]
    problem = fh.Problem(tube(outer="1 + z/9"), UNIT, conditions, rpm=9 if h == 2 else "9 - t", initial=0)
    solution = pickle.loads(pickle.dumps(problem)).solve([0.1], 3e-2)
    summary, basis = solution.summary(), solution.basis
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.summary() == summary
    assert copy.basis.N == basis.N
    assert copy.temperature(0.9, 1, 0.5, 0.1) == solution.temperature(0.9, 1, 0.5, 0.1)
