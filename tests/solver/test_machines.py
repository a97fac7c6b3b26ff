"""Patches, changing speed, coupling, radiation, materials and sources, against independent solutions."""

from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import iv, ive, ivp, kv, kvp

import femheat as fh
from femheat.meshing.gmsh_fill import obstacle
from femheat.solver.stepping.nonlinear import find_root
from tests.support import sprays
from tests.support.bessel import talbot
from tests.support.checks import STEEL, UNIT, assert_honest, tube
from tests.support.marching import march

SIGMA = 5.670374419e-8
EXAMPLES = files("femheat.case") / "examples"
ROLL = tube(0.27, 0.3, 0.02)


def patch_series(start, end, omega, radius=0.3, count=2**22):
    """The steady surface of a steel roll under a unit flux on a patch, with h = 15000, by its asymptotic admittance."""
    n = np.arange(1, count // 2 + 1)
    spin = 1j * n * omega * 7800 * 490 / 30
    kappa = np.sqrt(spin + (n / radius) ** 2)
    flux = (np.exp(-1j * n * start) - np.exp(-1j * n * end)) / (2j * np.pi * n)
    harmonics = np.append(
        (end - start) / (2 * np.pi * 15000), flux / (15000 + 30 * (kappa - spin / kappa**2 / (2 * radius)))
    )
    return 2 * np.pi * np.arange(count) / count, np.fft.irfft(harmonics, count, norm="forward")


@pytest.mark.parametrize(
    ("rpm", "heater"),
    [
        (60, fh.HeatFlux("outer", 2e7, angle_deg=(355, 5))),
        (-60, fh.HeatFlux("outer", 2e7, angle_deg=(-5, 5))),
        (60, fh.HeatFlux("outer", "where(cos(phi) > cos(5*pi/180), 2e7, 0)")),
        (0, fh.HeatFlux("outer", 2e7, angle_deg=(-5, 5))),
    ],
)
def test_a_sharp_patch_has_its_power_its_peak_and_no_ringing(rpm, heater):
    edge = np.radians(5)
    phi, exact = patch_series(-edge, edge, rpm * np.pi / 30)
    problem = fh.Problem(tube(None, 0.3, 0.05), STEEL, [heater, fh.Convection("outer", 15000, 0)], rpm=rpm)
    solution = problem.solve()
    near = np.round(np.geomspace(1, 3e4, 40)).astype(int)
    index = np.add.outer([58254, -58254], np.concatenate([-near, near])).ravel()
    index = np.concatenate([index, np.arange(0, len(phi), 4099)])
    assert_honest(solution, (0.3, phi[index], 0.02), "steady", 2e7 * exact[index])
    summary = solution.summary()
    assert summary["peak"]["temperature"] == pytest.approx(2e7 * exact.max(), abs=solution.estimated_error)
    assert (summary["peak"]["phi_deg"] + 180) % 360 - 180 == pytest.approx(5 * np.sign(rpm), abs=0.02)
    assert summary["energy_balance"]["in"][0] == pytest.approx(2e7 * 0.3 * 2 * edge * 0.05, rel=1e-10)
    assert abs(summary["energy_balance"]["residual"][0]) < 1e-9 * summary["energy_balance"]["in"][0]


def test_a_small_patch_with_limits_all_round_has_its_power():
    pad = fh.HeatFlux("top", "r*(2 + sin(phi))", r=(0.6, 0.7), angle_deg=(359.9, 0.1))
    solution = fh.Problem(tube(length=0.2), UNIT, [pad], omega=3, initial=0).solve(0.1, 2e-2)
    assert solution.heat_flow("top") == pytest.approx(2 * np.radians(0.2) * (0.7**3 - 0.6**3) / 3, rel=1e-6)


def test_a_coupled_transient_at_a_peclet_number_of_1e5_against_small_time_steps():
    def bite(phi):
        return 4e4 * np.exp(30 * (np.cos(phi) - 1))

    def spray(phi, t):
        return 40 + 2e4 * np.exp(-6 * (1 + np.cos(phi))) * np.minimum(t, 1.0)

    def law(phi, t, surface):
        kelvin = surface + 273.15
        flux = bite(phi) * (1000 - surface) + spray(phi, t) * (30 - surface) + 0.8 * SIGMA * (293.15**4 - kelvin**4)
        return flux, bite(phi) + spray(phi, t) + 3.2 * SIGMA * kelvin**3

    t, phi, r, exact = march(0.27, 0.3, 30, 7800 * 490, 9.0, 200, law, columns=900, steps=3000)
    conditions = [fh.Convection("outer", bite, 1000), fh.Convection("outer", spray, 30), fh.Radiation("outer", 0.8, 20)]
    solution = fh.Problem(ROLL, STEEL, conditions, omega=9.0, initial=200, temperature_unit="C").solve(t, 3e-3)
    assert_honest(solution, (r[::6, None], phi[::5], 0.01), t, exact[::6, ::5])
    balance = solution.summary()["energy_balance"]
    assert abs(balance["residual"][0]) < 3e-3 * balance["in"][0]
    assert solution.heat_flow("outer") == pytest.approx(balance["stored"][0], rel=1e-9)


def sprayed_slice(t, count=2**13 * 5):
    """That case is linear and constant in the lab frame, so Talbot's rule gives it once the first turns fade."""
    degrees, n = (np.arange(count) + 0.5) * 360 / count, np.fft.fftfreq(count, 1 / count)
    zones = [(0, 360, 50, 0), (0, 9, 4e4, 975), (45, 90, 2.5e4, 5), (270, 315, 1.5e4, 5)]
    h = sum(h * ((a < degrees) & (degrees < b)) for a, b, h, _ in zones)
    load = sum(h * rise * ((a < degrees) & (degrees < b)) for a, b, h, rise in zones)
    surface = np.full(count, 25.0)
    for s, weight in list(zip(*talbot(t, 12), strict=True))[6:]:
        rate = (s + 1.5j * np.pi * n) * 7800 * 490 / 30
        kappa = np.sqrt(rate + (n / 0.35) ** 2)
        admittance = kappa - rate / kappa**2 / 0.7
        admittance[0] = kappa[0] * ive(1, 0.35 * kappa[0]) / ive(0, 0.35 * kappa[0])

        def response(flux, gains=1 / (h.mean() + 30 * admittance)):  # noqa: B008
            return np.fft.ifft(gains * np.fft.fft(flux))

        operator = LinearOperator((count, count), lambda x: x + response((h - h.mean()) * x), dtype=complex)
        surface += 2 * (weight / s * gmres(operator, response(load), rtol=1e-8, restart=60)[0]).real
    return np.radians(degrees[500::1024]), surface[500::1024]


def test_the_sprayed_roll_warms_for_an_hour_and_tends_to_its_steady_state():
    case = fh.load_case(Path(__file__).parent / "cases/sprayed-roll.toml")
    solution = case.solve(times=[600, 3600, 1e5], tolerance=1e-2)
    steady = case.solve(times="steady", tolerance=1e-2)
    for t in (600, 3600):
        phi, exact = sprayed_slice(t)
        assert_honest(solution, (0.35, phi, 0.05), t, exact)
    for name, history in solution.probes.items():
        assert (np.diff(history) > 0).all()
        assert history[-1] == pytest.approx(steady.probes[name][0], abs=solution.estimated_error)


def test_a_contrast_of_a_thousand_in_h_on_a_body_at_rest():
    """Against the dense Galerkin system in the exact admittance of a solid cylinder, k |n| / R."""
    orders = np.arange(-1500, 1501)
    gap = np.subtract.outer(orders, orders)
    film = 999 * 0.25 * np.sinc(gap / 4)  # on top of h = 1, from -45 to 45 degrees
    exact = np.linalg.solve(film + np.diag(np.abs(orders) + 1.0), film[:, 1500])
    conditions = [fh.Convection("outer", 1, 0), fh.Convection("outer", 999, 1, angle_deg=(-45, 45))]
    solution = fh.Problem(tube(None, 1, 0.2), UNIT, conditions).solve(tolerance=1e-2)
    r, phi = np.array([0, 0.5, 0.9, 0.99])[:, None], np.linspace(0, np.pi, 37)
    assert_honest(solution, (r, phi, 0.1), "steady", (exact * r ** np.abs(orders)) @ np.cos(np.outer(orders, phi)))


SPEEDS = {
    "table": (
        [[0, 400], [0.1, 0], [0.15, 0], [0.3, -300]],
        lambda t: np.interp(t, [0, 0.1, 0.15, 0.3], [400, 0, 0, -300]),
    ),
    "formula": ("300*cos(12*t)", lambda t: 300 * np.cos(12 * t)),
}


@pytest.mark.parametrize("kind", SPEEDS)
def test_a_speed_that_falls_to_rest_and_reverses(kind):
    """A very thin ring has one temperature through its wall, so each harmonic obeys one ordinary equation."""
    given, speed = SPEEDS[kind]
    ring, times, orders = tube(0.9999, 1.0001, 0.001), [0.05, 0.12, 0.22, 0.4], np.array([1, 6])
    problem = fh.Problem(ring, UNIT, [fh.HeatFlux("outer", "cos(phi) + 3*cos(6*phi)")], omega=given, initial=0)
    solution = problem.solve(times)

    def change(t, state):
        return [*(np.array([1, 3]) * 1.0001 / 2e-4 - (orders**2 + 1j * orders * speed(t)) * state[:2]), speed(t)]

    exact = solve_ivp(change, (0, 0.4), [0j, 0j, 0j], "DOP853", times, rtol=1e-10, atol=1e-9, max_step=1e-3).y
    phi = np.linspace(0, 2 * np.pi, 50)
    for t, (*amplitudes, turned) in zip(times, exact.T, strict=True):
        assert_honest(solution, (1, phi, 0), t, (amplitudes @ np.exp(1j * np.outer(orders, phi))).real)
        carried = solution.temperature(1, phi, 0, t, frame="body")
        assert carried == pytest.approx(solution.temperature(1, phi + turned.real, 0, t), abs=1e-3)


def test_a_spray_that_is_switched_on_and_off():
    ring, spray = (
        tube(0.999, 1.001, 0.01),
        fh.Convection("outer", 0.02, 0, amplitude=[[1, 0], [1, 1], [1.1, 1], [1.1, 0]]),
    )
    solution = fh.Problem(ring, UNIT, [spray], initial=1).solve([0.5, 1.05, 3])
    assert solution.mean(solution.times) == pytest.approx(np.exp(-10.01 * np.array([0, 0.05, 0.1])), abs=1e-3)
    with pytest.raises(fh.InputError, match="no steady state"):
        solution.mean("steady")


@pytest.mark.parametrize(("unit", "zero"), [("K", 0.0), ("C", 273.15)])
def test_a_radiating_tube_in_either_unit(unit, zero):
    conditions = [fh.Temperature("inner", 1500 - zero), fh.Radiation("outer", 0.7, 3 - zero)]
    solution = fh.Problem(tube(), fh.Material(5), conditions, temperature_unit=unit).solve(tolerance=1e-4)
    wall = brentq(lambda t: 5 * (1500 - t) / np.log(2) - 0.7 * SIGMA * (t**4 - 81), 3, 1500)
    r = np.linspace(0.5, 1, 20)
    assert_honest(solution, (r, 0, 0.3), "steady", wall - zero - (1500 - wall) * np.log2(r))
    assert solution.heat_flow("outer") == pytest.approx(-2 * np.pi * 0.7 * SIGMA * wall**4, rel=1e-3)


@pytest.mark.parametrize(("times", "tolerance"), [([5.0, 100, 1e4], 1e-3), ([1e4], 1e-5), ([1e5], 1e-6), ([1e6], 1e-3)])
def test_a_thin_shell_cools_by_radiation(times, tolerance):
    """In the end it radiates a thousand times less per kelvin than at the start, so early errors hardly fade."""
    shell = fh.Problem(
        tube(0.499, 0.5, 0.01),
        fh.Material(1e4, 8000, 500),
        [fh.Radiation("outer", 1, 0)],
        initial=1200,
        temperature_unit="K",
    )

    def change(t, mean):  # Across the wall the field is a parabola, whose end is q L / 3 k below its mean.
        return -SIGMA * (mean - SIGMA * mean**4 * 1e-3 / 3e4) ** 4 / (4e6 * (0.25 - 0.499**2))

    exact = solve_ivp(change, (0, times[-1]), [1200.0], "DOP853", times, rtol=1e-12).y[0]
    solution = shell.solve(times, tolerance)
    assert solution.mean(times) == pytest.approx(exact, abs=solution.estimated_error)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_a_radiating_fin_of_revolution_needs_many_shapes_along_its_face(tolerance):
    disc = fh.Body.from_generators(0.3, 0.1, (0, 0.0005))
    conditions = [fh.Temperature("inner", 700), fh.Radiation("top", 0.9, 0)]
    solution = fh.Problem(disc, fh.Material(200), conditions, temperature_unit="K").solve(tolerance=tolerance)
    fin = fh.fins.Radiating(
        inner_radius=0.1, outer_radius=0.3, thickness=0.001, conductivity=200, emissivity=0.9, base=700
    ).solve()
    x = np.linspace(0, 0.2, 30)
    assert solution.converged
    across = 0.016  # K: the base's flux over half the thickness, which the fin's equation leaves out
    assert solution.temperature(0.1 + x, 0, 0.0002) == pytest.approx(
        fin.temperature(x), abs=solution.estimated_error + across
    )


CORED = fh.Body.from_generators(1.0, z=(0, 0.2), interfaces=[0.5], regions=["core", "shell"])
TWO = {"core": fh.Material(2, 3, 1), "shell": fh.Material(0.25, 1, 1)}


def test_a_heated_core_in_a_shell():
    problem = fh.Problem(CORED, TWO, [fh.Temperature("outer", 0)], sources=[fh.Source(8, region="core")])
    solution, r = problem.solve(tolerance=1e-4), np.linspace(0, 1, 41)
    exact = -4 * np.log(np.maximum(r, 0.5)) + np.maximum(0.25 - r * r, 0)
    assert_honest(solution, (r, 0, 0.1), "steady", exact)
    assert solution.heat_flux([0.25, 0.75], 0, 0.1)[:, 0] == pytest.approx([1, 4 / 3], rel=2e-3)
    assert solution.heat_flow("outer") == pytest.approx(-8 * np.pi * 0.25 * 0.2, rel=1e-9)
    assert solution.mean() == pytest.approx(1.5 + 1 / 32, rel=1e-4)


def test_two_materials_come_to_the_temperature_that_their_heat_allows():
    source = fh.Source("4*z*(1 + cos(phi))", region="shell", amplitude=[[0, 1], [2, 0]])
    solution = fh.Problem(CORED, TWO, sources=[source], omega=5, initial="r^2").solve([1, 200], 1e-2)
    assert solution.max(200) == pytest.approx((3 / 32 + 15 / 32 + 0.4 * 0.75) / (3 * 0.25 + 0.75), abs=1e-5)
    assert solution.summary()["energy_balance"]["stored"][0] == pytest.approx(0.2 * 0.75 * np.pi * 0.2, rel=1e-7)


def test_relaxation_with_a_changing_source_in_two_materials():
    """A source in step with each heat capacity warms the body evenly, so no heat flows at any speed."""
    sources = [fh.Source(f"{c}*cos(t)", region=name) for name, c in (("core", 3), ("shell", 1))]
    solution = fh.Problem(CORED, TWO, sources=sources, initial=0, relaxation=fh.Relaxation(0.3)).solve([0.5, 1.5], 1e-2)
    for t in solution.times:
        assert_honest(solution, (np.linspace(0, 1, 9), 0, 0.1), t, np.sin(t))


@pytest.mark.filterwarnings("ignore:Wave fronts are smoothed")
def test_a_front_is_partly_reflected_between_two_materials():
    """In a thin tube far from the axis, the front's height passes on by 2 Z1 / (Z1 + Z2), with Z = √(k C / τ)."""
    wall = fh.Body.from_generators(1001.0, 1000.0, (0, 0.1), interfaces=[1000.3], regions=["a", "b"])
    materials = {"a": fh.Material(1e4, 1, 1), "b": fh.Material(4e4, 4, 1)}
    problem = fh.Problem(wall, materials, [fh.Temperature("inner", 1)], initial=0, relaxation=fh.Relaxation(1e4))
    solution = problem.solve(0.5, 1e-2)
    assert_honest(solution, (1000 + np.array([0.01, 0.2, 0.4, 0.7]), 0, 0.05), 0.5, [1, 0.4, 0.4, 0])


def test_heat_that_no_surface_can_supply_does_not_converge():
    problem = fh.Problem(
        tube(), STEEL, [fh.HeatFlux("inner", -1e4), fh.Radiation("outer", 1, 300)], temperature_unit="K"
    )
    with pytest.raises(fh.ConvergenceError, match="absolute zero"):
        problem.solve()


def test_an_iteration_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr("femheat.solver.stepping.flux.find_root", partial(find_root, most=2))
    problem = fh.Problem(tube(), STEEL, [fh.HeatFlux("inner", 1e5), fh.Radiation("outer", 1, 3)], temperature_unit="K")
    with pytest.raises(fh.ConvergenceError, match="did not converge in the steady state"):
        problem.solve()


LAG = {"relaxation": fh.Relaxation(1e-3)}


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fh.Convection("outer", -1, 20), "not be negative"),
        (lambda: fh.Convection("outer", 5, 20, amplitude=[[0, 1], [1, -1]]), "not be negative"),
        (lambda: fh.Problem(tube(), UNIT, [fh.Convection("outer", "cos(phi)", 20)]).solve(), "not be negative"),
        (lambda: fh.Radiation("outer", 1.2, 20), "from 0 to 1"),
        (lambda: fh.Problem(tube(), UNIT, [fh.Radiation("outer", 1, 20)]), "temperature_unit"),
        (
            lambda: fh.Problem(tube(), UNIT, [fh.Radiation("outer", 1, -5)], temperature_unit="K").solve(),
            "absolute zero",
        ),
        (lambda: fh.Temperature("outer", 5, angle_deg=(0, 10)), "large h"),
        (lambda: fh.Temperature("outer", 5, amplitude=[[0, 1]]), "amplitude multiplies"),
        (lambda: fh.HeatFlux("outer", 5, angle_deg=(0, 400)), "must span"),
        (lambda: fh.Problem(tube(), UNIT, rpm=[[1, 5], [0, 5]]), "back in time"),
        (lambda: fh.Problem(tube(), UNIT, [fh.Temperature("top", 0)], omega="sin(t)").solve(), "never settles"),
        (lambda: fh.Problem(CORED, {"core": UNIT}), "'shell' has no material"),
        (lambda: fh.Problem(CORED, UNIT, sources=[fh.Source(1, region="cor")]), "Did you mean 'core'"),
        (lambda: fh.Problem(tube(), UNIT, omega="t", **LAG), "speed that varies"),
        (lambda: fh.Problem(tube(), UNIT, [fh.Radiation("top", 1, 0)], temperature_unit="K", **LAG), "radiation"),
        (lambda: fh.Problem(tube(), UNIT, [fh.Convection("top", "t", 0)], **LAG), "h that varies"),
        (lambda: fh.Problem(tube(), UNIT, [fh.HeatFlux("top", 1, angle_deg=(0, 9))], **LAG), "angle_deg"),
        (lambda: fh.Problem(tube(), UNIT, [fh.Convection("top", "t", 0)]).eigenmodes(0, 1), "constant h"),
    ],
)
def test_bad_input(attempt, cause):
    with pytest.raises(fh.InputError, match=cause):
        attempt()


def test_logs_in_files_drive_a_case(tmp_path):
    (tmp_path / "power.csv").write_text("Time (ms);heat flux (kW/m2)\n0;0\n2000;0,004\n")
    (tmp_path / "speed.csv").write_text("t,rpm\n0,60\n2,0\n")
    (tmp_path / "case.toml").write_text(
        "[body]\nz = [0, 0.1]\nouter = 1\n[material]\nconductivity = 1\ndensity = 1\nspecific_heat = 1\n"
        '[initial]\ntemperature = "r*cos(phi)"\n[rotation]\nrpm = { file = "speed.csv" }\n'
        '[[boundary]]\non = "outer"\nheat_flux = { file = "power.csv" }\n'
    )
    solution = fh.load_case(tmp_path / "case.toml").solve(times=[1], tolerance=1e-2)
    assert solution.mean() == pytest.approx(2, rel=1e-6)
    assert solution.summary()["peak"]["phi_deg"] == pytest.approx(270, abs=0.5)  # three quarters of a turn


@pytest.mark.skipif(bool(obstacle()), reason="An outline needs gmsh.")
def test_the_bundled_brake_takes_the_energy_of_its_stop():
    case = fh.load_case(EXAMPLES / "brake.toml")
    solution = case.solve(times=[1, 4], tolerance=2e-2)
    assert solution.summary()["energy_balance"]["in"][0] == pytest.approx(0.75 * 70e3, rel=1e-3)
    # Between 20 and 200 °C its specific heat rises from 450 to 540 J/(kg K).
    assert 0.95 * 140e3 / 540 < 7100 * case.problem.body.volume * (solution.mean() - 20) < 140e3 / 450


def test_too_many_probes_are_refused():
    probes = [fh.Probe(str(i), 1, 0) for i in range(101)]
    with pytest.raises(fh.InputError, match="101 probes at 50,000 times"):
        fh.Problem(tube(), UNIT, initial=0).solve(np.arange(50_000.0), probes=probes)


def test_an_h_from_a_log_of_ten_thousand_rows():
    times = np.linspace(0, 10, 10_000)
    spray = fh.Convection("outer", np.column_stack([times, 4e-4 * (1 + np.sin(3 * times))]), 0)
    solution = fh.Problem(tube(0.999, 1.001, 0.01), UNIT, [spray], initial=1).solve([2, 10])
    t = np.array([2, 5.5, 10])
    lumped = np.exp(-0.2002 * (t + (1 - np.cos(3 * t)) / 3))  # It is off by about the Biot number, 8e-7.
    assert solution.mean(t) == pytest.approx(lumped, abs=solution.estimated_error + 8e-7)


def test_the_start_alone_can_be_asked_for():
    solution = fh.Problem(tube(), UNIT, [fh.Radiation("outer", 0.5, 300)], initial=400, temperature_unit="K").solve(0)
    assert solution.converged
    assert solution.heat_flow("outer") == pytest.approx(np.pi * SIGMA * (300**4 - 400**4))


@pytest.mark.parametrize(("thickness", "conductivity"), [(2e-3, 400), (1e-4, 0.5), (1e-5, 2)])
def test_a_thin_coating_of_another_material_on_a_turning_roll(thickness, conductivity):
    """Against the two-layer Bessel solution for one harmonic and one cosine along z."""
    n, wave, radii = 3, 2 * np.pi / 0.2, (0.1 - thickness, 0.1)
    core, coat = (np.sqrt(2j * n * c / k + wave**2) for k, c in ((30, 7800 * 490), (conductivity, 3e6)))
    grows = [(iv(n, coat * r), conductivity * coat * ivp(n, coat * r)) for r in radii]
    fades = [(kv(n, coat * r), conductivity * coat * kvp(n, coat * r)) for r in radii]
    admittance = 30 * core * ivp(n, core * radii[0]) / iv(n, core * radii[0])
    a, b = admittance * fades[0][0] - fades[0][1], grows[0][1] - admittance * grows[0][0]
    inner, outer = 1e5 * (a * np.array(grows)[:, 0] + b * np.array(fades)[:, 0]) / (a * grows[1][1] + b * fades[1][1])
    body = fh.Body.from_generators(0.1, z=(0, 0.2), interfaces=[radii[0]], regions=["core", "coat"])
    materials = {"core": STEEL, "coat": fh.Material(conductivity, 3e6, 1)}
    conditions = [fh.HeatFlux("outer", "1e5*cos(3*phi)*cos(2*pi*z/0.2)"), fh.Convection("outer", 1e-3, 0)]
    solution, (phi, z) = fh.Problem(body, materials, conditions, omega=2).solve(), np.mgrid[0:2:9j, 0:0.2:81j]
    for r, amplitude in zip(radii, (inner, outer), strict=True):
        assert_honest(solution, (r, phi, z), "steady", (amplitude * np.exp(1j * n * phi)).real * np.cos(wave * z))


@pytest.mark.parametrize("seed", range(6))
def test_random_sprays_right_up_to_their_edges(seed):
    problem, points, exact = sprays.random_roll(np.random.default_rng(seed))
    assert_honest(problem.solve(tolerance=(1e-2, 1e-3)[seed % 2]), points, "steady", exact)


def test_a_spray_so_strong_that_its_edges_are_nearly_jumps():
    exact = sprays.surface(0.3, 30, 7800 * 490, 1.0, [(0, 45, 1e5, 500), (0, 360, 1000, 0)])
    conditions = [fh.Convection("outer", 1e5, 500, angle_deg=(0, 45)), fh.Convection("outer", 1000, 0)]
    solution = fh.Problem(tube(None, 0.3, 0.05), STEEL, conditions, omega=1.0).solve(tolerance=1e-2)
    near = np.geomspace(2, 1e4, 50).astype(int)
    index = np.add.outer([0, sprays.COUNT // 8], np.concatenate([-near, near])).ravel()
    assert_honest(solution, (0.3, sprays.PHI[index], 0.02), "steady", exact[index])
    assert solution.max() == pytest.approx(exact.max(), abs=solution.estimated_error)
