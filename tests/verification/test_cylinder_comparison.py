"""The package's Bessel solution against that of the tests, and the solver against it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from femheat import ConvergenceError
from femheat.verification import _cylinder, compare
from femheat.verification._bessel import radial_profile
from tests.support.bessel import Cylinder, Wall


@pytest.fixture(autouse=True)
def short_sweep(monkeypatch):
    monkeypatch.setattr(_cylinder, "SWEEP", np.array([100.0]))


@pytest.mark.parametrize("inner", [0, 0.8])
@pytest.mark.parametrize(("peclet", "n", "m"), [(0, 2, 0), (0, 1, 1), (-30, 3, 2), (1e6, 40, 0)])
def test_the_bessel_solution(inner, peclet, n, m):
    r = 1 - (1 - inner) * np.array([0, 1e-4, 0.1, 1])
    other = Cylinder(inner, 1, 2, peclet, {"outer": Wall("convection", h=4)})
    expected = other.transfer("outer", n, m, r, 1j * n * peclet) / 4
    assert_allclose(radial_profile(r, inner, 4, peclet, n, m * np.pi / 2), expected, rtol=1e-10, atol=1e-18)


def test_an_order_beyond_double_precision_is_refused():
    with pytest.raises(ConvergenceError, match="Lower harmonic"):
        compare("cylinder", harmonic=2000, peclet=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"peclet": -400, "harmonic": 5, "inner": 0, "outer": 0.2, "length": 0.1, "tolerance": 1e-4},
        {"peclet": 0, "inner": 0.9, "biot": 20, "half_waves": 0},
    ],
)
def test_a_users_own_cylinder(settings):
    comparison = compare("cylinder", **settings)
    error, estimate = (row.error for row in comparison.rows[:2])
    assert 0 < error <= estimate <= settings.get("tolerance", 1e-3)
    assert comparison.passed


def test_turning_the_wrong_way_fails(monkeypatch):
    monkeypatch.setattr(_cylinder, "radial_profile", lambda *problem: radial_profile(*problem).conj())
    assert [row.method for row in compare("cylinder").rows if not row.passed] == ["fem", "fem"]
