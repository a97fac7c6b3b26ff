"""Properties and loads that depend on the temperature, against closed forms."""

import math
import pickle

import numpy as np
import pytest
from scipy.interpolate import interp1d
from scipy.optimize import brentq
from scipy.special import erf, erfc

import femheat as fh
from tests.support.checks import STEEL, assert_honest, tube
from tests.support.manufactured import random_ring, worst_error

BOILING = {"over": "T", "table": [[20, 900], [100, 2500], [250, 13000], [450, 3000], [600, 900], [900, 700]]}


def problem(*arguments, **keywords):
    return fh.Problem(*arguments, temperature_unit="C", **keywords)


@pytest.mark.parametrize(("seed", "steady"), [(0, True), (1, True), (2, True), (3, True), (5, False)])
def test_random_manufactured_rings(seed, steady):
    random = np.random.default_rng(seed)
    ring, times, exact = random_ring(random, steady)
    solution = ring.solve(times, (1e-3, 1e-2)[seed % 2])
    assert solution.converged
    assert worst_error(solution, exact, random) <= solution.estimated_error


@pytest.mark.parametrize("flux", ["4e5*exp(2*cos(phi))", 4e5])
def test_a_flat_table_agrees_with_the_constant(flux):
    flat = fh.Material([[0, 30], [2000, 30]], [[0, 7800], [2000, 7800]], "490 + 0*T")
    loads = [fh.HeatFlux("outer", flux), fh.Convection("inner", 2000, 20)]
    constant, tabled = (
        problem(tube(0.08, 0.1, 0.02), each, loads, rpm=5, initial=20).solve([20, "steady"]) for each in (STEEL, flat)
    )
    points = np.linspace(0.08, 0.1, 9)[:, None], np.linspace(0, 6, 11), 0.01
    for t in constant.times:
        gap = np.abs(tabled.temperature(*points, t) - constant.temperature(*points, t)).max()
        assert gap <= tabled.estimated_error + constant.estimated_error


def test_a_steady_wall_follows_kirchhoffs_potential_with_its_flux_and_its_flows():
    walls = [fh.Temperature("inner", 300), fh.Temperature("outer", 0)]
    solution, r = problem(tube(), fh.Material("exp(T/100)"), walls).solve(), np.linspace(0.5, 1, 200)
    assert_honest(solution, (r, 0, 0.5), "steady", 100 * np.log(1 - np.expm1(3) * np.log2(r)))
    per_radian = 100 * np.expm1(3) / np.log(2)
    assert solution.heat_flux(r, 0, 0.5)[:, 0] == pytest.approx(
        per_radian / r, abs=solution.summary()["heat_flux_error"]
    )
    assert [solution.heat_flow(each) for each in ("inner", "outer")] == pytest.approx(
        [2 * np.pi * per_radian, -2 * np.pi * per_radian], rel=1e-5
    )


def test_the_error_falls_with_the_order_of_the_elements():
    walls, r = [fh.Temperature("inner", 100), fh.Temperature("outer", 0)], np.linspace(0.5, 1, 300)
    wall = problem(tube(length=0.5), fh.Material("1 + T/100"), walls)
    exact = 100 * (np.sqrt(1 - 3 * np.log2(r)) - 1)
    errors = [
        np.abs(wall.solve(tolerance=0.1, order=2, mesh_size=h).temperature(r, 0, 0.21) - exact).max()
        for h in (0.06, 0.015)
    ]
    assert errors[1] < errors[0] / 4**2.3


@pytest.mark.parametrize(
    "specific_heat",
    [
        "600 + where(abs(T - 700) < 0.5, 250000, 0)",
        [[0, 600], [699.99, 600], [700, 25000600], [700.01, 600], [2000, 600]],
    ],
)
def test_heat_is_conserved_through_a_narrow_peak(specific_heat):
    lump = problem(
        tube(None, 0.01, 0.01), fh.Material(1e4, 7850, specific_heat), sources=[fh.Source(7.85e6)], initial=20
    )
    solution = lump.solve([300, 500, 1000])
    assert solution.mean(solution.times) == pytest.approx([520, 700, 1270], abs=0.3)
    assert solution.summary()["energy_balance"]["stored"] == pytest.approx([7.85 * np.pi] * 3, rel=1e-3)


def test_a_front_of_latent_heat_against_the_similarity_solution():
    """Neumann's, for three zones of constant diffusivity."""
    a = 30 / 7850 / np.array([600, 3600, 600])

    def slopes(fronts):
        """The gradients on both sides of each front, at x = front √t."""
        x = np.array([[fronts[0], fronts[0]], fronts, [fronts[1], fronts[1]]]) / (2 * np.sqrt(a)[:, None])
        sizes = np.array([180 / erf(x[0, 0]), 40 / (erfc(x[1, 0]) - erfc(x[1, 1])), 80 / erfc(x[2, 1])])
        return sizes[:, None] * np.exp(-x * x) / np.sqrt(a)[:, None]

    def second(first):
        return brentq(lambda each: np.diff(slopes([first, each])[1:, 1])[0], first * (1 + 1e-6), first + 8e-3)

    first = brentq(lambda each: np.diff(slopes([each, second(each)])[:2, 0])[0], 5e-4, 4e-3)
    material = fh.Material(30, 7850, "where(abs(T - 700) < 20, 3600, 600)")
    solution = problem(tube(None, 0.004, 0.05), material, [fh.Temperature("bottom", 900)], initial=600).solve(9, 1e-2)
    z = np.linspace(0, 3 * first, 30)
    exact = 900 - 180 * erf(z / (6 * np.sqrt(a[0]))) / erf(first / (2 * np.sqrt(a[0])))
    assert_honest(solution, (0.002, 0, np.append(z, 3 * second(first))), 9, np.append(exact, 680))


def test_a_start_that_varies_keeps_its_enthalpy_while_the_body_turns():
    material = fh.Material(50, 1000, "1000 + 10*T")
    solution = problem(tube(0.09, 0.1, 0.01), material, omega=0.01, initial="50 + 50*cos(phi)").solve([100, 1e4], 3e-3)
    # The mean of T + T²/200 is 68.75.
    assert_honest(solution, (0.1, np.arange(6), 0), 1e4, 100 * (np.sqrt(1 + 68.75 / 50) - 1))


def cylinder(power, **keywords):
    material = fh.Material(0.25, 1200, 1500) if keywords else fh.Material(0.25)
    sources = [fh.Source(f"{power}*exp((T - 120)/15)")]
    return problem(tube(None, 0.05, 0.05), material, [fh.Temperature("outer", 120)], sources=sources, **keywords)


def test_self_heating_with_no_start_gives_the_one_stable_state():
    """Frank-Kamenetskii's number is 1.5, so that 8 B / (1 + B)² = 1.5 has the root 1/3."""
    solution = cylinder(2250).solve()
    r = np.linspace(0, 0.05, 20)
    assert_honest(solution, (r, 0, 0), "steady", 120 + 30 * np.log((4 / 3) / (1 + (r / 0.05) ** 2 / 3)))
    assert (
        abs(solution.summary()["energy_balance"]["residual"][0]) < 1e-5 * solution.summary()["energy_balance"]["in"][0]
    )


def test_a_body_that_runs_away_says_when():
    with pytest.raises(fh.ConvergenceError, match="runs away at about t = "):
        cylinder(3300, initial=120).solve()
    insulated = problem(tube(), fh.Material(1, 1200, 1500), sources=[fh.Source("3000*exp(T/15)")], initial=0)
    with pytest.raises(fh.ConvergenceError, match=r"runs away at about t = 9e\+03 s"):
        insulated.solve(1e4)
    assert_honest(insulated.solve(8000), (0.7, 0, 0.5), 8000, 15 * np.log(9))


def boiler(initial=None, flux=6.6e5):
    loads = [fh.HeatFlux("inner", flux), fh.Convection("outer", BOILING, 30)]
    return problem(tube(0.01, 0.012, 0.01), fh.Material(400, 8900, 385), loads, initial=initial)


@pytest.mark.parametrize(("initial", "branch"), [(580, (100, 250)), (620, (600, 900))])
@pytest.mark.parametrize("flux", [6.6e5, "6.6e5 + 1e-3*cos(phi)"])
def test_the_history_chooses_among_the_steady_states_of_a_boiling_curve(initial, branch, flux):
    wall = brentq(lambda T: np.interp(T, *np.transpose(BOILING["table"])) * (T - 30) - 5.5e5, *branch)
    solution = boiler(initial, flux).solve()
    assert solution.temperature(0.012, 0, 0) == pytest.approx(wall, abs=solution.estimated_error + 1e-5)


def test_without_a_history_it_asks_for_one():
    with pytest.raises(fh.InputError, match=r"several steady states.*initial temperature"):
        boiler().solve()


@pytest.mark.parametrize("h", ["3*(T - 20)^0.25", lambda T: 3 * math.sqrt(math.sqrt(T - 20))])
def test_free_convection_has_no_value_below_the_ambient_and_starts_there(h):
    rod = problem(tube(None, 0.02, 0.05), STEEL, [fh.Convection("outer", h, 20)], sources=[fh.Source(1e5)], initial=20)
    assert_honest(rod.solve([100, "steady"]), (0.02, 0, 0), "steady", 20 + (1000 / 3) ** 0.8)


def test_a_flux_in_T_may_be_all_that_sheds_heat():
    loads = [fh.HeatFlux("outer", "1000*(1 + cos(phi)) - 10*T")]
    solution = problem(tube(None, 1, 0.3), fh.Material(5), loads).solve()
    assert_honest(solution, (1, np.arange(7), 0), "steady", 100 + 1000 / 15 * np.cos(np.arange(7)))


def test_a_function_need_not_hold_far_from_the_temperatures_reached():
    material = fh.Material(interp1d([0, 500], [50, 25]))
    solution = problem(tube(), material, [fh.Temperature("inner", 500), fh.Temperature("outer", 0)]).solve()
    assert solution.heat_flow("inner") == pytest.approx(2 * np.pi * 37.5 * 500 / np.log(2), rel=1e-5)


def test_a_function_keeps_its_default_for_T():
    solution = fh.Problem(tube(), STEEL, [fh.HeatFlux("inner", lambda z, T=7.0: T), fh.Temperature("outer", 0)]).solve()
    assert solution.heat_flow("inner") == pytest.approx(7 * np.pi)


def test_leaving_a_table_is_said_with_the_temperature_reached():
    walls = [fh.Temperature("inner", 640), fh.Temperature("outer", 100)]
    with pytest.warns(fh.FemheatWarning, match="conductivity is a table from T = 20 to 500, but the body reaches 640"):
        solution = problem(tube(), fh.Material([[20, 50], [500, 30]]), walls).solve()
    assert pickle.loads(pickle.dumps(solution)).max() == pytest.approx(640)


HOT = fh.Material("54 - 0.0333*T", 7850, 500)
WALLS = [fh.Temperature("inner", 100), fh.Temperature("outer", 20)]


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fh.Material([[100, 5], [100, 6]]), "does not rise in T"),
        (lambda: fh.Convection("outer", {"over": "T", "table": [[9, 1], [3, 1]]}, 0), "does not rise in T"),
        (lambda: fh.Convection("outer", {"over": "T", "table": [[0, 1], [3, -1]]}, 0), "not be negative"),
        (lambda: fh.Convection("outer", {"over": "T", "file": "h.csv"}, 0), "Only a case file"),
        (lambda: fh.Convection("outer", 5, "T + 1"), "cannot use 'T'"),
        (lambda: fh.Temperature("outer", BOILING), "cannot depend on T"),
        (lambda: fh.Material("30 + r"), "cannot use 'r'"),
        (lambda: fh.Problem(tube(), HOT), "temperature_unit"),
        (lambda: fh.Problem(tube(), STEEL, sources=[fh.Source("T")]), "temperature_unit"),
        (lambda: problem(tube(), HOT, relaxation=fh.Relaxation(1)), "Relaxation cannot be combined with a dependence"),
        (lambda: problem(tube(), HOT, WALLS).solve(basis="eigen"), 'basis = "eigen" cannot be combined with a dep'),
        (lambda: problem(tube(), HOT, WALLS).eigenmodes(0, 1), "Eigenmodes cannot be combined with a dependence"),
        (
            lambda: problem(tube(), HOT, [fh.HeatFlux("inner", 3e5), WALLS[1]]).solve(),
            "not a positive number at T = 162",
        ),
        (lambda: problem(tube(), fh.Material("-1 - T^2"), WALLS).solve(), "not a positive number"),
        (lambda: problem(tube(), STEEL, [WALLS[0], fh.Convection("outer", "50 - T", 20)]).solve(), "not be negative"),
    ],
)
def test_bad_input(attempt, cause):
    with pytest.raises(fh.InputError, match=cause):
        attempt()


def test_an_iteration_that_fails_says_so(monkeypatch):
    monkeypatch.setattr("femheat.solver.stepping.radau.JACOBIAN_ROUNDS", 1)
    monkeypatch.setattr("femheat.solver.stepping.radau.ITERATION_SHARE", -1.0)
    monkeypatch.setattr("femheat.solver.stepping.nonlinear.ROUNDING", -1.0)
    with pytest.raises(fh.ConvergenceError, match="did not converge at t = "):
        problem(tube(), HOT, WALLS, initial=20).solve(100)
