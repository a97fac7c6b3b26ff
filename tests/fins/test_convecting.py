"""The convecting fins that have a closed form."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from femheat import fins
from femheat.errors import AccuracyWarning, InputError

REFERENCE = json.loads((Path(__file__).parent / "reference.json").read_text())
APPROXIMATED = json.loads((Path(__file__).parents[1] / "wkb" / "reference.json").read_text())["cone_approximations"]
AIR = {"conductivity": 200, "h": 50, "base": 373.15, "ambient": 293.15}
UNIT = {"h": 1, "base": 1, "ambient": 0}
PIN = fins.Conical(radius=0.005, length=0.05, **AIR)


# Fins with θ for their temperature, and with ε as defined for the reference values.
def cone(eps, d=0):
    return fins.Conical(radius=0.75, tip_radius=0.75 * d, length=1 - d, conductivity=eps**2 * 2 * 1.25 / 0.75, **UNIT)


def wedge(eps):
    return fins.Triangular(thickness=1.5, length=1, width=2, conductivity=eps**2 * 2 * 1.25 / 1.5, **UNIT)


def plate(eps):
    return fins.Rectangular(thickness=2, length=1, width=3, conductivity=eps**2, **UNIT)


def ring(eps, rho):
    inner = 1 / (rho - 1)
    return fins.Annular(inner_radius=inner, outer_radius=inner + 1, thickness=2, conductivity=eps**2, **UNIT)


@pytest.mark.parametrize("method", ["exact", "fem"])
@pytest.mark.parametrize(
    ("group", "build", "from_apex"),
    [
        ("cone_exact", cone, True),
        ("cone_truncated_exact", cone, True),
        ("triangular_exact", wedge, True),
        ("rectangular_exact", plate, False),
        ("annular_exact", ring, False),
    ],
)
def test_reference_values(group, build, from_apex, method):
    for case in REFERENCE[group]["cases"]:
        fin = build(**{key: case[key] for key in ("eps", "d", "rho") if key in case})
        result, x = fin.solve(method), np.array(case["x"])
        assert fin.eps == pytest.approx(case["eps"])
        assert result.efficiency == pytest.approx(case["efficiency"], rel=1e-9)
        np.testing.assert_allclose(result.temperature(1 - x if from_apex else x), case["theta"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("method", ["exact", "fem"])
@pytest.mark.parametrize(
    ("shape", "fin"),
    [
        ("cone", PIN),
        ("rectangular", fins.Rectangular(thickness=0.002, length=0.05, width=1, **AIR)),
        ("triangular", fins.Triangular(thickness=0.004, length=0.05, width=1, **AIR)),
        ("annular", fins.Annular(inner_radius=0.025, outer_radius=0.06, thickness=0.002, **AIR)),
    ],
)
def test_reference_values_in_si(shape, fin, method):
    case = next(each for each in REFERENCE["dimensional"]["cases"] if each["shape"] == shape)
    result = fin.solve(method)
    assert result.heat_rate == pytest.approx(case["heat_rate_W"], rel=1e-9)
    assert result.temperature(result.length) == pytest.approx(case["T_tip"], abs=1e-6)
    # The flux at the base is also Fourier's law there.
    step = 1e-8
    conducted = fin.conductivity * (fin.base - result.temperature(step)) / step
    assert result.base_heat_flux == pytest.approx(conducted, rel=1e-5)


@pytest.mark.filterwarnings("ignore::femheat.errors.AccuracyWarning")
@pytest.mark.parametrize("method", ["wkb0", "wkb1", "hybrid", "extended", "refined"])
def test_approximations_are_those_of_the_paper(method):
    for case in APPROXIMATED["cases"][::3]:
        distance, expected = 1 - np.array(case["x"]), 1 - np.array(case["U"][method])
        blunt, pointed = cone(case["eps"], case["d"]).solve(method), cone(case["eps"]).solve(method, cut=case["d"])
        np.testing.assert_allclose(blunt.temperature(distance), expected, rtol=0, atol=1e-7)
        np.testing.assert_allclose(pointed.temperature([*distance, 1]), [*expected, expected[0]], rtol=0, atol=1e-7)


@pytest.mark.parametrize("eps", [0.001, 0.7, 100])
@pytest.mark.parametrize(
    "build",
    [cone, wedge, plate, *(lambda eps, d=d: cone(eps, d) for d in (1e-6, 0.99))]
    + [lambda eps, rho=rho: ring(eps, rho) for rho in (1 + 1e-9, 1e4)],
)
def test_elements_agree_with_the_closed_form_far_from_the_reference(build, eps):
    exact, found = build(eps).solve("exact"), build(eps).solve("fem")
    near = np.geomspace(1e-9, 1, 500)
    x = exact.length * np.concatenate([near, 1 - near])
    assert abs(found.temperature(x) - exact.temperature(x)).max() - 1e-12 <= found.estimated_error <= 1e-7
    assert found.heat_rate == pytest.approx(exact.heat_rate, rel=1e-9)


def test_refined_alone_passes_the_turning_point_of_a_ring():
    # g = 1 − (εp/2)² with p = 2/(1 + 2x) vanishes at x = 0.5 for ε = 2.
    fin = ring(2, 3)
    with pytest.raises(InputError, match=r'turning point at x = 0\.5:.*"refined"'):
        fin.solve("hybrid")
    assert fin.solve("refined").heat_rate == pytest.approx(fin.solve("exact").heat_rate, rel=1e-8)


def test_a_temperature_below_ambient_is_flagged_even_within_the_tolerance():
    with pytest.warns(AccuracyWarning, match="wkb1 solution leaves the physical range"):
        result = cone(0.04, 0.1).solve("wkb1")
    assert result.temperature(0.9) < 0


def test_the_error_of_an_approximation_is_stated_in_kelvin():
    with pytest.warns(AccuracyWarning, match=r"K off.*cut=0\.1"):
        result = PIN.solve("wkb0")
    x = np.linspace(0, 0.05, 1001)
    error = abs(result.temperature(x) - PIN.solve("exact").temperature(x)).max()
    assert result.estimated_error == pytest.approx(error, rel=0.01)


def test_a_cold_fin_mirrors_a_hot_one():
    hot, cold = PIN.solve(), replace(PIN, base=PIN.ambient, ambient=PIN.base).solve()
    assert cold.heat_rate == pytest.approx(-hot.heat_rate)
    assert cold.temperature(0.02) + hot.temperature(0.02) == pytest.approx(PIN.base + PIN.ambient)


def test_a_fin_at_ambient_keeps_its_efficiency():
    result = replace(PIN, base=PIN.ambient).solve()
    assert result.heat_rate == 0
    assert result.efficiency == pytest.approx(PIN.solve("exact").efficiency)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: replace(PIN, radius=-1), "radius must be greater than zero"),
        (lambda: replace(PIN, h=0), "h must be greater than zero"),
        (lambda: replace(PIN, base=math.inf), "base must be a finite"),
        (lambda: replace(PIN, tip_radius=0.005), "tip_radius must be less than radius"),
        (lambda: replace(PIN, length=1e9), "lengths are in metres"),
        (lambda: replace(ring(1, 2), outer_radius=0.5), "greater than inner_radius"),
        (lambda: PIN.solve("exakt"), "Did you mean 'exact'"),
        (lambda: PIN.solve("fem", cut=0.1), "cut is only for"),
        (lambda: PIN.solve("hybrid", cut=0), "cut is a fraction"),
        (lambda: PIN.solve().temperature([0.01, 0.051]), "0.051 is outside the fin"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(InputError, match=message):
        action()
