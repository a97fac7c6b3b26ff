"""The radiating annular fin."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from femheat import fins
from femheat.errors import AccuracyWarning, InputError

REFERENCE = json.loads((Path(__file__).parent / "reference.json").read_text())
SIGMA = 5.670374419e-8
DISC = fins.Radiating(inner_radius=0.05, outer_radius=0.15, thickness=0.002, conductivity=200, emissivity=0.9, base=600)


def ring(rho, beta):
    """A fin of unit length and base temperature. A very large bore stands in for ρ = 1."""
    inner = 1 / (rho - 1) if rho > 1 else 2.0**40
    return fins.Radiating(
        inner_radius=inner, outer_radius=inner + 1, thickness=2, conductivity=SIGMA / beta, emissivity=1, base=1
    )


def base_slope(fin, result):
    return -result.base_heat_flux / fin.conductivity


@pytest.mark.parametrize("case", REFERENCE["radiating_annular"]["cases"], ids=lambda c: f"{c['rho']}-{c['beta']}")
def test_reference_values(case):
    fin = ring(case["rho"], case["beta"])
    result = fin.solve("fem")
    np.testing.assert_allclose(result.temperature(case["r"]), case["U"], rtol=0, atol=1e-8)
    assert base_slope(fin, result) == pytest.approx(case["slope_base"], rel=1e-9)
    assert result.efficiency == pytest.approx(case["efficiency"], rel=1e-9)
    for expected in case["double_hybrid"]:
        hybrid = fin.solve("hybrid", terms=expected["n"], tolerance=1)
        np.testing.assert_allclose(hybrid.temperature(case["r"]), expected["U"], rtol=0, atol=1e-7)
        assert base_slope(fin, hybrid) == pytest.approx(expected["slope_from_balance"], abs=1e-7)
        assert hybrid.estimated_error == pytest.approx(expected["max_error"], rel=0.02, abs=1e-7)


@pytest.mark.parametrize("method", ["fem", "hybrid"])
def test_reference_values_in_si(method):
    case = next(each for each in REFERENCE["dimensional"]["cases"] if each["shape"] == "radiating")
    result = DISC.solve(method)
    assert DISC.beta == pytest.approx(case["beta"])
    assert result.heat_rate == pytest.approx(case["heat_rate_W"], rel=1e-8)
    assert result.base_heat_flux == pytest.approx(case["base_flux_W_m2"], rel=1e-8)
    assert result.temperature(0.1) == pytest.approx(case["T_tip"], abs=1e-3)


@pytest.mark.parametrize("beta", [1e-3, 1e4, 1e9])
def test_a_straight_fin_keeps_its_first_integral(beta):
    # U'' = βU⁴ integrates to U'(0)² = (2β/5)(1 − U(1)⁵).
    fin = ring(1, beta)
    result = fin.solve()
    assert base_slope(fin, result) ** 2 == pytest.approx(0.4 * beta * (1 - result.temperature(1) ** 5), rel=1e-8)


def test_the_papers_two_term_series():
    fin, s = ring(3, 0.01), np.linspace(1, 3, 9)
    result = fin.solve("poincare", terms=1, tolerance=0.1)
    np.testing.assert_allclose(result.temperature((s - 1) / 2), 1 + 0.01 * ((s**2 - 1) / 4 - 4.5 * np.log(s)) / 4)
    assert base_slope(fin, result) == pytest.approx(-0.02)


@pytest.mark.parametrize("terms", [1, 2, 3, 4])
def test_order_of_the_series_in_beta(terms):
    coarse, fine = (
        ring(1.5, beta).solve("poincare", terms=terms, tolerance=1).estimated_error for beta in (0.01, 0.005)
    )
    assert math.log2(coarse / fine) == pytest.approx(terms + 1, abs=0.1)


def test_a_diverging_series_is_flagged():
    with pytest.warns(AccuracyWarning, match="converges only for beta below"):
        DISC.solve("poincare")


def test_a_hybrid_below_zero_kelvin_is_flagged():
    with pytest.warns(AccuracyWarning, match="leaves the physical range.*more terms"):
        ring(3, 100).solve("hybrid", terms=1)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: replace(DISC, emissivity=1.1), "at most 1"),
        (lambda: replace(DISC, emissivity=0), "greater than zero"),
        (lambda: replace(DISC, base=-20), "in kelvin"),
        (lambda: replace(DISC, base=1e9), "beta = "),
        (lambda: replace(DISC, outer_radius=0.05), "greater than inner_radius"),
        (lambda: DISC.solve("exact"), "Unknown method"),
        (lambda: DISC.solve("hybrid", terms=0), "from 1 to 12"),
        (lambda: DISC.solve("fem", terms=4), "terms is only for"),
        (lambda: DISC.solve().temperature(0.15), "distance from the base"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(InputError, match=message):
        action()
