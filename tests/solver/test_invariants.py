"""Orders of convergence, the energy balance and symmetries."""

import numpy as np
import pytest
from scipy.special import lpmv

import femheat as fh
from tests.support.checks import STEEL, UNIT, tube

BARREL = fh.Body.from_generators("0.1 + 0.02*sin(pi*z/0.12)", "0.03 + 0.1*z", (0, 0.12))


@pytest.mark.filterwarnings("ignore::femheat.errors.AccuracyWarning")
@pytest.mark.parametrize(
    ("order", "degree", "coarsest"), [(1, 3, 0.1), (2, 4, 0.12), (3, 6, 0.15), (4, 10, 0.2), (6, 28, 0.2)]
)
def test_order_of_convergence_on_a_hollow_sphere(order, degree, coarsest):
    """A solid harmonic, of a degree that keeps the error above rounding."""

    def exact(r, phi, z):
        return np.hypot(r, z) ** degree * lpmv(1, degree, z / np.hypot(r, z)) * np.cos(phi)

    body = fh.Body.from_generators("sqrt(1 - z^2)", "sqrt(max(0.25 - z^2, 0))", (-1, 1))
    problem = fh.Problem(body, UNIT, [fh.Temperature(["inner", "outer"], exact)])
    distance, polar, phi = np.random.default_rng(0).uniform((0.5, 0, 0), (1, np.pi, 2 * np.pi), (4000, 3)).T
    points = distance * np.sin(polar), phi, distance * np.cos(polar)
    sizes, errors = [], []
    for mesh_size in coarsest / np.array([2, 4]):
        solution = problem.solve(order=order, mesh_size=mesh_size, tolerance=1e-8)
        sizes.append(solution.basis.mesh.nelements**-0.5)
        errors.append(np.sqrt(np.mean((solution.temperature(*points) - exact(*points)) ** 2)))
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(order + 1, rel=0.2)


def mixed(omega):
    conditions = [
        fh.Temperature("outer", "220 + 1000*z*cos(phi)", z=(0.03, 0.09)),
        fh.Convection("inner", "500 + 1e4*z", "60 + 40*cos(2*phi)"),
        fh.HeatFlux("bottom", "2e6*r*(1 + cos(phi))"),
    ]
    return fh.Problem(BARREL, STEEL, conditions, omega=omega, initial="20 + 100*z")


def test_heat_flows_add_up_to_the_heat_stored():
    solution = mixed(1.0).solve([2, 30, "steady"], 1e-2)
    for t in (3, 30):
        flows = [solution.heat_flow(name, t) for name in BARREL.surfaces]
        stored = 7800 * 490 * BARREL.volume * (solution.mean(t + 1e-3) - solution.mean(t - 1e-3)) / 2e-3
        assert sum(flows) == pytest.approx(stored, rel=1e-5)
    flows = [solution.heat_flow(name, "steady") for name in BARREL.surfaces]
    assert abs(sum(flows)) < 1e-9 * max(flows)
    assert solution.heat_flow("bottom") == pytest.approx(2e6 * 2 * np.pi * (0.1**3 - 0.03**3) / 3, rel=1e-9)
    assert solution.heat_flow("top") == 0


def test_an_insulated_body_keeps_all_it_is_given():
    problem = fh.Problem(tube(None), UNIT, [fh.HeatFlux("outer", "3 + 5*sin(phi)")], omega=40, initial=7)
    times = np.array([1e-3, 1, 1e6])
    assert problem.solve(times).mean(times) == pytest.approx(7 + 6 * times, rel=1e-7)


def test_flows_through_surfaces_of_prescribed_temperature_that_meet():
    names = ["inner", "outer", "bottom", "top"]
    solution = fh.Problem(tube(), UNIT, [fh.Temperature(names, "log(r) + 2*z")]).solve()
    flows = [solution.heat_flow(name) for name in names]
    assert flows == pytest.approx(np.pi * np.array([-2, 2, -1.5, 1.5]), rel=1e-3)


def test_reversed_rotation_gives_the_mirror_image():
    forwards, backwards = (mixed(omega).solve([2, "steady"], 1e-2) for omega in (1.0, -1.0))
    r, phi, z = np.random.default_rng(0).uniform((0.045, 0, 0), (0.1, 7, 0.12), (300, 3)).T
    for t in (2, "steady"):
        assert forwards.temperature(r, phi, z, t) == pytest.approx(backwards.temperature(r, -phi, z, t), abs=1e-6)
    assert np.abs(forwards.temperature(r, phi, z) - forwards.temperature(r, -phi, z)).max() > 10


def test_the_hot_spot_lies_downstream_of_the_load():
    conditions = [fh.HeatFlux("outer", "cos(phi)"), fh.Temperature("inner", 0.0)]
    peak = fh.Problem(tube(), UNIT, conditions, omega=1e5).solve().summary()["peak"]
    assert peak["phi_deg"] == pytest.approx(45, abs=0.2)  # the phase lag of a half-space
    assert peak["temperature"] == pytest.approx(1e5**-0.5, rel=3e-3)
