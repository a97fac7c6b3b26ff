"""Fins of any shape, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import iv

from femheat import fins
from femheat.errors import AccuracyWarning, InputError

UNIT = {"length": 1, "h": 1, "base": 1, "ambient": 0}


@pytest.mark.parametrize("method", ["fem", "wkb1", "hybrid", "refined"])
def test_a_profile_shaped_like_a_ring_is_one(method):
    air = {"conductivity": 20, "h": 500, "base": 90, "ambient": 20}
    ring = fins.Annular(inner_radius=0.02, outer_radius=0.05, thickness=0.001, **air).solve(method)
    profile = fins.Profile(
        area=lambda x: 2 * math.pi * (0.02 + x) * 0.001,
        perimeter=lambda x: 4 * math.pi * (0.02 + x),
        length=0.03,
        **air,
    ).solve(method)
    x = np.linspace(0, 0.03, 20)
    np.testing.assert_allclose(profile.temperature(x), ring.temperature(x), atol=1e-6)
    assert profile.heat_rate == pytest.approx(ring.heat_rate, rel=1e-8)


def test_stepped_fin():
    # The thin outer part, with m = 2, draws heat from the inner part, with m = 1, as a convecting tip would.
    result = fins.Profile(area=lambda x: 1 if x < 0.3 else 0.25, perimeter=1, conductivity=1, **UNIT).solve()
    drawn = 0.5 * math.tanh(2 * 0.7)
    assert result.heat_rate == pytest.approx((math.tanh(0.3) + drawn) / (1 + drawn * math.tanh(0.3)), rel=1e-9)
    assert result.temperature(0.3) == pytest.approx(1 / (math.cosh(0.3) + drawn * math.sinh(0.3)), abs=1e-8)


def test_convex_parabolic_fin():
    result = fins.Profile(area=lambda x: math.sqrt(1 - x), perimeter=1, conductivity=1, **UNIT).solve()
    assert result.efficiency == pytest.approx(iv(2 / 3, 4 / 3) / iv(-1 / 3, 4 / 3), rel=1e-9)


@pytest.mark.parametrize("eps", [2, 100])
def test_a_cusp_owns_up_to_its_tip_and_keeps_its_heat_rate(eps):
    # θ = (1 − x)^p with a small p falls to zero only at the very tip.
    with pytest.warns(AccuracyWarning, match="cusp"):
        result = fins.Profile(area=lambda x: (1 - x) ** 2, perimeter=1, conductivity=eps**2, **UNIT).solve()
    power = math.sqrt(0.25 + eps**-2) - 0.5
    assert result.efficiency == pytest.approx(1 / (1 + power), rel=1e-9)
    assert result.temperature(0.99) == pytest.approx(0.01**power, abs=1e-7)
    assert result.temperature(1) <= result.estimated_error


@pytest.mark.parametrize(
    ("area", "perimeter", "method", "message"),
    [
        (lambda x: 0.5 - x, 1, "fem", "must not be negative"),
        (lambda x: x, 1, "fem", "area is zero at x = 0"),
        (lambda x: max(0.5 - x, 0), 1, "fem", r"area is zero at x = 0\.5"),
        (1, 0, "fem", "perimeter is zero"),
        (1, 1, "exact", "no closed form"),
        (lambda x: np.where(x < 0.3, 1, 0.5), 1, "wkb1", r"area jumps or is singular at x = 0\.3"),
    ],
)
def test_bad_input(area, perimeter, method, message):
    with pytest.raises(InputError, match=message):
        fins.Profile(area=area, perimeter=perimeter, conductivity=1, **UNIT).solve(method)
