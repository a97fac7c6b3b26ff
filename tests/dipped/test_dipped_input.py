"""Prescribed values, shapes and bad input."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from femheat.dipped import Cylinder, Tube
from femheat.errors import ConvergenceError, InputError

CYLINDER = Cylinder(inner=0.5, outer=1, biot=1, rate=5)
TUBE = Tube(
    inner_radius=0.01,
    outer_radius=0.03,
    depth=0.3,
    conductivity=50,
    density=7800,
    specific_heat=460,
    h=10,
    bath=5,
    ambient=600,
)


def test_the_wet_surface_has_the_bath_temperature():
    found = CYLINDER.temperature([0.5, 1, 0.7], [1, 0.3, 0], [[0.1], [2]])
    assert_allclose(found, [[1 - np.exp(-0.5)] * 3, [1 - np.exp(-10)] * 3], rtol=1e-15)


def test_a_waterline_that_is_off_by_rounding_is_wet():
    assert TUBE.temperature(0.03, 0.1 + 0.2, 1) == 5


def test_everything_starts_cold_and_stays_so_far_above():
    assert TUBE.temperature([0.01, 0.02], 0.1, 0).tolist() == [600, 600]
    far_above = CYLINDER.temperature(0.7, 1e6, 1)
    assert isinstance(far_above, float)
    assert far_above == 0
    assert CYLINDER.temperature([], [], 1).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Cylinder(0, 1, 1), "hollow cylinder, not a rod"),
        (lambda: Cylinder(1, 0.5, 1), "outer must be greater than inner"),
        (lambda: Cylinder(0.5, 1, -1), "biot must be zero or more"),
        (lambda: Cylinder(0.5, 1, 1, 0), "rate must be greater than zero"),
        (lambda: CYLINDER.temperature(0.4, 1, 1), "rho must lie between 0.5 and 1"),
        (lambda: CYLINDER.temperature(0.7, -0.1, 1), "gamma must be 0 or more"),
        (lambda: CYLINDER.temperature(0.7, 1, -1), "tau must be 0 or more"),
        (lambda: CYLINDER.temperature([0.6, 0.7], [1, 2, 3], 1), "do not broadcast"),
        (lambda: CYLINDER.temperature(0.7, 1, 1, "lagerre"), "Did you mean 'laguerre'"),
        (lambda: replace(TUBE, outer_radius=0.01), "outer_radius must be greater than inner_radius"),
        (lambda: replace(TUBE, depth=0), "depth must be greater than zero"),
        (lambda: TUBE.temperature(0.04, 0.1, 1), "r must lie between 0.01 and 0.03"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("method", ["laguerre", "fem"])
@pytest.mark.parametrize("tau", [1e-300, 1e300])
def test_times_beyond_double_precision_are_refused(tau, method):
    with pytest.raises(ConvergenceError, match="Check the units"):
        replace(CYLINDER, biot=0, rate=None).temperature(0.7, 0.5, tau, method)
