"""Power in watts, numbers with units, and x, y and the speed in formulas."""

from math import pi

import pytest

import femheat as fh

DISC = fh.Body.from_generators("100 mm", z=(0, "2 cm"))
COOLED = fh.Convection("bottom", 500, 0)


@pytest.mark.parametrize(
    "load",
    [
        fh.HeatFlux("top", power="2 kW"),
        fh.HeatFlux("top", power=2000, r=("5 cm", "4 in"), angle_deg=(350, 20)),
        fh.HeatFlux(["top", "outer"], "r*(2 + cos(phi))", power=1000, amplitude=2),
        fh.HeatFlux("top", "exp(-((x - 0.05)^2 + y^2)/0.01^2)", power=[[0, 0], [1, 2000]]),
        fh.Source(power="2e-3 MW"),
        fh.Source("exp(-z/0.002)", power=2000),
    ],
)
def test_the_watts_that_are_given_come_out(load):
    walls, sources = ([], [load]) if isinstance(load, fh.Source) else ([load], [])
    solution = fh.Problem(DISC, fh.Material(50), [COOLED, *walls], sources=sources).solve(tolerance=1e-2)
    assert solution.heat_flow("bottom") == pytest.approx(-2000, rel=5e-4)


@pytest.mark.parametrize(("unit", "zero"), [("C", 0), ("K", 273.15)])
def test_temperatures_are_converted_to_the_unit_of_the_case(unit, zero):
    walls = [fh.Temperature("bottom", "212 °F"), fh.Convection("top", "2.5 kW/(m2 K)", "293.15 K")]
    material = fh.Material("0.5 W/(cm K)", "8 g/cm3", "0.5 kJ/(kg K)")
    problem = fh.Problem(DISC, material, walls, initial="30 °C", temperature_unit=unit)
    solution = problem.solve([0, "steady"])
    assert [solution.temperature(0, 0, 0.02, t) - zero for t in (0, "steady")] == pytest.approx([30, 60])


@pytest.mark.parametrize("h", ["100*omega", "10*pi/3*rpm", lambda omega: 100 * omega, lambda z, omega=5: 100 * omega])
def test_h_follows_the_speed(h):
    problem = fh.Problem(DISC, fh.Material(1), [fh.Convection("top", h, 0), fh.HeatFlux("bottom", 1000)], omega=5)
    assert problem.solve().temperature(0, 0, 0.02) == pytest.approx(2)


def test_x_and_y_are_cartesian():
    solution = fh.Problem(DISC, fh.Material(1), [fh.Temperature("all", "x + 2*y")]).solve()
    assert solution.temperature(0.05, [0, pi / 2], 0.01) == pytest.approx([0.05, 0.1], abs=1e-4)


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        ({"power": "2 kg"}, "not a unit of power"),
        ({"heat_flux": "cos(phi)", "power": 1}, "adds up to nothing"),
        ({"heat_flux": "1 + t", "power": 1}, "changes by"),
        ({"power": "1 + r"}, "cannot use 'r'"),
        ({}, "heat_flux"),
    ],
)
def test_refusals(load, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Problem(DISC, fh.Material(1, 1, 1), [COOLED, fh.HeatFlux("top", **load)], initial=0).solve(1.0)
