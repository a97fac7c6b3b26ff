"""The estimated error against the true one, where that is known."""

import numpy as np
import pytest
from scipy.special import erf, jv

import femheat as fh
from femheat.solver.methods.interface import Method
from tests.support.bessel import Cylinder, Wall, random_cylinder, scattered
from tests.support.checks import UNIT, assert_honest, tube


@pytest.mark.parametrize("seed", [*range(3, 11), *range(12, 28), 30, 31, 33, 34, 35, 38, 41, 42])
def test_random_cylinders(seed):
    random = np.random.default_rng(seed)
    cylinder, times = random_cylinder(random)
    tolerance = (1e-2, 1e-3, 1e-4)[seed % 3]
    solution = cylinder.problem().solve(times, tolerance, order={0: 1, 4: 2, 6: 3, 7: 8, 10: 4}.get(seed % 21))
    points = scattered(cylinder, random)
    for t in times:
        assert_honest(solution, points, t, cylinder.temperature(*points, t))


def test_times_between_and_after_those_asked_for_are_resolved_too():
    cylinder = Cylinder(0.3, 1, 1, 300, {"outer": Wall("temperature", [(0, 1, 1, 0), (2, 0, 1, 0)])})
    solution, points = cylinder.problem().solve([1e-4, 1e-2]), scattered(cylinder, np.random.default_rng(0))
    for t in (3e-4, 2.2e-3, 0.07, 30, "steady"):
        assert_honest(solution, points, t, cylinder.temperature(*points, t))
    with pytest.warns(fh.AccuracyWarning, match="earlier"):
        solution.temperature(1, 0, 0.5, 1e-6)


@pytest.mark.parametrize(
    ("setting", "culprit"),
    [({"mesh_size": 0.25, "order": 2, "tolerance": 1e-5}, "mesh_size"), ({"harmonics": 2}, "harmonics")],
)
def test_a_fixed_setting_that_is_too_coarse_is_named(setting, culprit):
    cylinder = Cylinder(0.3, 1, 1, 50, {"outer": Wall("flux", [(1, 2, 9, 0), (5, 0, 3, 1)])})
    with pytest.warns(fh.AccuracyWarning, match=culprit):
        solution = cylinder.problem().solve([0.05], **setting)
    points = scattered(cylinder, np.random.default_rng(0))
    error = np.abs(solution.temperature(*points) - cylinder.temperature(*points, 0.05)).max()
    assert not solution.converged
    assert solution.estimated_error / 30 < error < solution.estimated_error


def test_the_limit_on_size_ends_in_a_warning(monkeypatch):
    monkeypatch.setattr(Method, "most_unknowns", 6000)
    cylinder = Cylinder(0.3, 1, 1, 50, {"outer": Wall("temperature", [(1, 1, 1, 0)])})
    with pytest.warns(fh.AccuracyWarning, match="limit"):
        solution = cylinder.problem().solve("steady", 1e-8, order=3)
    points = scattered(cylinder, np.random.default_rng(0))
    assert solution.basis.N <= 7000
    assert (
        np.abs(solution.temperature(*points) - cylinder.temperature(*points, "steady")).max() < solution.estimated_error
    )


def test_a_temperature_that_jumps_with_angle_is_reported():
    problem = fh.Problem(tube(), UNIT, [fh.Temperature("outer", "where(cos(phi) > 0, 1, 0)")])
    with pytest.warns(fh.AccuracyWarning, match="angle"):
        assert problem.solve().estimated_error > 0.25


def test_a_lone_high_harmonic_is_found():
    cylinder = Cylinder(0.5, 1, 0.2, 0, {"outer": Wall("temperature", [(0, 0, 1, 0), (512, 0, 1, 0.3)])})
    points = scattered(cylinder, np.random.default_rng(0))
    assert_honest(cylinder.problem().solve(), points, "steady", cylinder.temperature(*points, "steady"))


# Far from the axis a section is plane, which gives closed forms at singular points.
FAR = 1e4


def test_the_square_root_where_a_prescribed_temperature_ends():
    def exact(r, z):
        return np.sqrt((z - 0.4) + 1j * (r - FAR)).real

    held = [fh.Temperature(["outer", "top", "bottom"], exact), fh.Temperature("inner", 0.0, z=(0, 0.4))]
    solution = fh.Problem(tube(FAR, FAR + 1), UNIT, held).solve()
    reach, angle = np.meshgrid(np.geomspace(1e-7, 0.39, 60), np.linspace(0, np.pi, 13))
    r, z = FAR + reach * np.sin(angle), 0.4 + reach * np.cos(angle)
    assert_honest(solution, (r, 0, z), "steady", exact(r, z))


def test_a_re_entrant_corner():
    def exact(r, z):
        x = r - 1e4
        return np.hypot(x, z) ** (2 / 3) * np.cos(2 / 3 * ((np.arctan2(z, x) + 0.5) % (2 * np.pi) - 0.5))

    corners = np.array([[0, 0], [1, 0], [1, 1], [-1, 1], [-1, -1], [0, -1]]) + np.array([1e4, 0])
    body = fh.Body.from_outline(corners, ["notch", "rest", "rest", "rest", "rest", "notch"])
    solution = fh.Problem(body, UNIT, [fh.Temperature("rest", exact)]).solve()
    reach, angle = np.meshgrid(np.geomspace(1e-7, 1, 60), np.linspace(0, 1.5 * np.pi, 19))
    r, z = 1e4 + reach * np.cos(angle), reach * np.sin(angle)
    assert_honest(solution, (r, 0, z), "steady", exact(r, z))


def test_temperatures_that_disagree_are_exempt_only_within_the_stated_width():
    def exact(r, z):
        return np.arctan2(z, r - FAR) * 2 / np.pi

    held = [fh.Temperature("bottom", 0.0), fh.Temperature("inner", 1.0), fh.Temperature(["outer", "top"], exact)]
    with pytest.warns(fh.FemheatWarning, match="jumps at"):
        solution = fh.Problem(tube(FAR, FAR + 1), UNIT, held).solve()
    (jump,) = solution.summary()["jumps"]
    reach, angle = np.meshgrid(np.geomspace(1.01 * jump["width"], 1, 60), np.linspace(0, np.pi / 2, 13))
    r, z = FAR + reach * np.cos(angle), reach * np.sin(angle)
    assert (jump["r"], jump["z"]) == (FAR, 0)
    assert_honest(solution, (r, 0, z), "steady", exact(r, z))
    assert solution.max() == pytest.approx(1, abs=1e-3)


def test_a_kink_in_a_prescribed_temperature():
    def exact(r, z):
        w = (z - 0.37) + 1j * (r - FAR + 1e-12)
        return (w * np.log(w)).imag

    solution = fh.Problem(
        tube(FAR, FAR + 1), UNIT, [fh.Temperature(["inner", "outer", "top", "bottom"], exact)]
    ).solve()
    r, z = np.meshgrid(FAR + np.append(0, np.geomspace(1e-5, 1, 20)), 0.37 + np.linspace(-1, 1, 201) ** 3 / 3)
    assert_honest(solution, (r, 0, z), "steady", exact(r, z))


@pytest.mark.parametrize(
    ("flux", "power"),
    [
        (fh.HeatFlux("outer", 1.0, z=(0.3137, 0.3142)), 5e-4),
        (fh.HeatFlux("outer", "where(abs(z - 0.4321) < 0.002, 1, 0)"), 4e-3),
        (fh.HeatFlux("outer", "1e-3 + exp(-((z - 0.4321)/5e-4)^2)"), 1e-3 + 5e-4 * np.sqrt(np.pi)),
    ],
)
def test_a_narrow_band_of_heat_is_not_missed(flux, power):
    solution = fh.Problem(tube(), UNIT, [flux, fh.Temperature("inner", 0.0)]).solve()
    assert solution.heat_flow("outer") == pytest.approx(2 * np.pi * power, rel=1e-5)
    assert solution.heat_flow("inner") == pytest.approx(-2 * np.pi * power, rel=1e-5)


def test_a_varying_initial_temperature_turns_with_the_body_and_decays():
    root = 5.135622301840683  # the first zero of J2
    initial = lambda r, phi, z: jv(2, root * r) * np.cos(2 * phi) * np.cos(np.pi * z)  # noqa: E731
    problem = fh.Problem(tube(None), UNIT, [fh.Temperature("outer", 0.0)], omega=1e4, initial=initial)
    solution = problem.solve([0, 1e-3, 0.02])
    r, phi, z = np.random.default_rng(0).random((3, 500)) * [[1], [7], [1]]
    for t in solution.times:
        assert_honest(solution, (r, phi, z), t, initial(r, phi - 1e4 * t, z) * np.exp(-(root**2 + np.pi**2) * t))


def test_a_jump_in_the_initial_temperature():
    solution = fh.Problem(tube(), UNIT, initial="where(z < 0.437, 1, 0)").solve([2e-3, 100])
    z = np.linspace(0, 1, 301)
    assert_honest(solution, (0.8, 0, z), 2e-3, (1 - erf((z - 0.437) / (2 * np.sqrt(2e-3)))) / 2)
    assert_honest(solution, (0.8, 0, z), 100, 0.437)


def test_a_body_at_rest_with_its_surroundings_stays_there():
    problem = fh.Problem(tube(), UNIT, [fh.Convection("outer", 5, 293.15)], omega=3, initial=293.15)
    solution = problem.solve([1, "steady"])
    assert solution.converged
    assert solution.max([1, "steady"]) == pytest.approx([293.15] * 2, abs=1e-12)


@pytest.mark.parametrize("seed", [1, 5, 16, 22])
def test_heat_fluxes_are_within_their_own_estimate(seed):
    """In the third, a harmonic that is too faint to be resolved carries half of the heat flux."""
    random = np.random.default_rng(seed)
    cylinder, times = random_cylinder(random)
    solution, (r, phi, z) = cylinder.problem().solve(times), scattered(cylinder, random)
    summary, place = solution.summary(), np.array([r.clip(1e-3 * cylinder.outer), phi, z])
    steps = np.diag([1e-8 * cylinder.outer, 1e-4, 1e-4 * cylinder.length])[..., None]
    exact = np.array(
        [
            [cylinder.temperature(*place - each, t) - cylinder.temperature(*place + each, t) for each in steps]
            for t in times
        ]
    )
    exact *= cylinder.conductivity / (2 * steps.sum(axis=1) * place[0] ** np.array([[0], [1], [0]]))
    found = np.array([solution.heat_flux(*place, t).T for t in times])
    error = np.linalg.norm(found - exact, axis=1).max()
    assert summary["heat_flux_error"] / 30 < error < summary["heat_flux_error"]
    assert summary["largest_heat_flux"] == pytest.approx(np.linalg.norm(exact, axis=1).max(), rel=0.25)
    assert not summary["heat_flux_exempt"]


def test_the_heat_flux_is_exempt_at_an_inner_corner_and_at_the_edges_of_a_patch():
    body = fh.Body.from_generators([[2, 0], [2, 1], [1.5, 1], [1.5, 2]], 1)
    loads = [fh.Temperature("top", 0), fh.HeatFlux("bottom", 1, angle_deg=(0, 90))]
    exempt = fh.Problem(body, UNIT, loads).solve(tolerance=1e-2).summary()["heat_flux_exempt"]
    assert {"r": 1.5, "z": 1, "width": 0.02} in exempt
    assert [each["phi_deg"] for each in exempt if "phi_deg" in each] == pytest.approx([0, 90])


def test_a_sharp_corner_between_two_fluxes_on_a_fast_body():
    """Two skins meet there. No closed form is known, so the loose run is held against a far tighter one."""
    body = fh.Body.from_generators([[0.1, 0], [0.03, 0.035]], 0.02)
    loads = [fh.Temperature("inner", 0), fh.HeatFlux("outer", "3e4*cos(phi)"), fh.HeatFlux("bottom", 5e4)]
    loose, tight = (
        fh.Problem(body, fh.Material(12, 4700, 400), loads, rpm=150).solve("steady", each) for each in (3e-3, 1e-5)
    )
    points = 0.1 - np.append(0, np.geomspace(1e-6, 1e-2, 20))[:, None], np.linspace(0, 6, 13), 0
    assert_honest(loose, points, "steady", tight.temperature(*points))


def test_a_faint_skin_that_is_far_thinner_than_the_others():
    """Two orders that both miss it agree with each other."""
    walls = {"outer": Wall("convection", [(0, 0, 6.6, 2.7), (12, 0, 47, 0)], 40), "inner": Wall("convection", [], 11)}
    cylinder = Cylinder(0.4, 0.86, 1.8, 130, walls, 55, 4.1e5)
    points = np.full(200, 0.86), np.linspace(0, 0.6, 200), np.linspace(0, 1.8, 200)
    assert_honest(cylinder.problem().solve([34, "steady"], 1e-2), points, 34, cylinder.temperature(*points, 34))
