"""Loads that vary in time, against series solutions."""

import numpy as np
import pytest
from scipy.special import erfc

import femheat as fh
from tests.support.bessel import Cylinder, Wall, scattered
from tests.support.checks import UNIT, assert_honest, tube

ROD = tube(None, 0.05)
Z = np.concatenate([[0], np.geomspace(1e-4, 1, 60)])


def step(z, t):
    """A half-space under a unit flux from t = 0."""
    t = np.maximum(t, 1e-100)
    return 2 * np.sqrt(t / np.pi) * np.exp(-z * z / (4 * t)) - z * erfc(z / (2 * np.sqrt(t)))


def ramp(z, t):
    """The same under the flux t."""
    t = np.maximum(t, 1e-100)
    x = z / (2 * np.sqrt(t))
    return (4 * t) ** 1.5 * ((1 + x * x) * np.exp(-x * x) / (6 * np.sqrt(np.pi)) - x * (3 + 2 * x * x) * erfc(x) / 12)


@pytest.mark.parametrize(
    "flux", [[[0, 1], [0.01, 1], [0.01, -2]], "where(t < 0.01, 1, -2)", lambda t: 1 if t <= 0.01 else -2]
)
def test_a_jump(flux):
    solution = fh.Problem(ROD, UNIT, [fh.HeatFlux("bottom", flux)], initial=0).solve([0.005, 0.01, 0.01001, 0.02])
    for t in solution.times:
        assert_honest(solution, (0, 0, Z), t, step(Z, t) - 3 * step(Z, t - 0.01))
    with pytest.warns(fh.AccuracyWarning, match="after a jump"):
        solution.temperature(0, 0, 0, 0.0100001)


def test_a_noisy_log_of_ten_thousand_rows():
    times = np.linspace(0, 0.02, 10_000)
    flux = np.sin(400 * times) + 0.3 * np.random.default_rng(0).normal(size=len(times))
    solution = fh.Problem(ROD, UNIT, [fh.HeatFlux("bottom", np.column_stack([times, flux]))], initial=0).solve(
        [0.003, 0.02]
    )
    bends = np.diff(np.diff(flux) / np.diff(times), prepend=0)
    for t in (0.003, 0.0123456, 0.02):
        assert_honest(solution, (0, 0, Z), t, flux[0] * step(Z, t) + ramp(Z[:, None], t - times[:-1]) @ bends)


def test_a_short_pulse_in_a_formula_keeps_its_energy():
    flux = fh.HeatFlux("bottom", "exp(-((t - 3.21)/0.002)^2)")
    assert fh.Problem(ROD, UNIT, [flux], initial=0).solve(10).mean() == pytest.approx(0.002 * np.sqrt(np.pi), rel=1e-5)


def test_a_load_that_turns_with_the_body_is_one_at_rest():
    resting = Cylinder(0.4, 1, 0.5, 0, {"outer": Wall("temperature", [(2, 1, 1, 0)])})
    wall = fh.Temperature("outer", "cos(2*(phi - 90*t))*cos(2*pi*z)")
    solution = fh.Problem(tube(0.4, 1, 0.5), UNIT, [wall], omega=90, initial=0).solve([0.01, 0.3])
    r, phi, z = scattered(resting, np.random.default_rng(0))
    for t in solution.times:
        assert_honest(solution, (r, phi + 90 * t, z), t, resting.temperature(r, phi, z, t))


def test_a_torch_that_travels_along_a_thin_tube():
    """Each cosine along z obeys its own equation through the wall, which the Bessel solution gives per frequency."""
    width, cylinder = 0.06, Cylinder(0.95, 1, 1, 0, {"outer": Wall("flux")})
    torch = fh.HeatFlux("outer", f"exp(-((z - 0.3 - 8*t)/{width})^2)")
    solution = fh.Problem(tube(0.95), UNIT, [torch], initial=0).solve([0.02, 0.05], 3e-3)
    r, z = (each.ravel() for each in np.meshgrid([0.95, 0.98, 1.0], np.linspace(0, 1, 101)))
    for t in solution.times:
        exact = np.zeros(len(r))
        for m in range(50):
            # The torch's m-th cosine coefficient swings at the frequency 8 m pi.
            size = (2 if m else 1) * width * np.sqrt(np.pi) * np.exp(-((m * np.pi * width / 2) ** 2))
            swing = cylinder.response("outer", 0, m, r, t, 8j * m * np.pi) * np.exp(1j * m * np.pi * (0.3 + 8 * t))
            exact += size * swing.real * np.cos(m * np.pi * z)
        assert_honest(solution, (r, 0, z), t, exact)


def test_a_load_that_settles_has_a_steady_state_and_can_be_read_later():
    problem = fh.Problem(ROD, UNIT, [fh.Convection("bottom", 1e3, "5 - 5*exp(-t/50)")], initial=0)
    solution = problem.solve([1, "steady"])
    assert solution.max("steady") == pytest.approx(5, abs=1e-6)
    assert problem.solve().min() == pytest.approx(5, abs=1e-6)
    # Long after the start the far end lags by the slab's time constant, 1/2 + 1/1000.
    assert solution.temperature(0, 0, 1, 60) == pytest.approx(5 - 5 * np.exp(-(60 - 0.501) / 50), abs=5e-3)


@pytest.mark.parametrize("load", ["sin(t)", "t", "exp(t)", "where(mod(t, 100) < 1, 1, 0)*z"])
def test_a_load_that_never_settles_has_none(load):
    problem = fh.Problem(ROD, UNIT, [fh.Temperature("top", load)], initial=0)
    with pytest.raises(fh.InputError, match="never settles"):
        problem.solve([1, "steady"])


def test_heat_flows_add_up_while_a_wall_temperature_changes():
    conditions = [fh.Temperature("outer", "sin(9*t)*(1 + z)"), fh.HeatFlux("inner", [[0, 0], [1, 4]])]
    problem = fh.Problem(tube(), UNIT, conditions, initial=0)
    solution = problem.solve([0.1, 0.5], 1e-2)
    stored = problem.body.volume * (solution.mean(0.3 + 1e-6) - solution.mean(0.3 - 1e-6)) / 2e-6
    assert solution.heat_flow("inner", 0.3) == pytest.approx(1.2 * np.pi)
    assert solution.heat_flow("outer", 0.3) + 1.2 * np.pi == pytest.approx(stored, rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "message"), [([[0, 1], [2, 1], [1, 0]], "back in time"), ([1, 2], "two numbers"), ([[0, np.nan]], "row 1")]
)
def test_bad_tables(rows, message):
    with pytest.raises(fh.InputError, match=message):
        fh.HeatFlux("outer", rows)


def test_a_wall_that_hardly_stirs_is_not_followed_into_its_rounding():
    """A front that fades along a rod. At the far end it is a few thousand units of the last place."""

    def exact(z, t):
        return 20 + 100 * (1 + 400 * t) ** -0.5 * np.exp(-z * z / (4 * (t + 0.0025)))

    walls = [fh.Temperature(name, exact) for name in ("bottom", "top")]
    problem = fh.Problem(tube(), UNIT, walls, initial=lambda z: exact(z, 0))
    z = np.linspace(0, 1, 200)
    assert_honest(problem.solve(0.008), (0.7, 0, z), 0.008, exact(z, 0.008))
