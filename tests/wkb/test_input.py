"""What `wkb.solve` and its solution accept."""

import math

import numpy as np
import pytest

from femheat import wkb
from femheat.errors import InputError

GOOD = {"eps": 1, "a": 0, "b": 0, "c": 0, "interval": (0, 1), "left": ("value", 0), "right": ("value", 1)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eps": 0}, "eps must be greater than zero"),
        ({"eps": math.nan}, "eps must be a finite"),
        ({"a": "x"}, "a must be a number"),
        ({"b": lambda x: np.log(x - 0.5)}, "b is nan at x ="),
        ({"c": lambda x: math.sqrt(x - 0.5)}, "c failed at x ="),
        ({"c": lambda x: 1j * x}, "one real number"),
        ({"interval": (1, 0)}, "from a smaller x"),
        ({"interval": 1}, "must be a pair"),
        ({"left": ("vlaue", 0)}, "Did you mean 'value'"),
        ({"right": 0}, "must be a pair"),
        ({"left": ("slope", 0), "right": ("slope", 0)}, "any constant can be added"),
        ({"b": -1, "left": ("slope", 0), "right": ("slope", 1), "method": "refined"}, "value of U at one end"),
        ({"method": "wkb"}, "Unknown method"),
        ({"tolerance": 0}, "tolerance must be greater"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        wkb.solve(**{**GOOD, **change})


@pytest.mark.parametrize("c", [math.cos, lambda x: math.cos(x) if x >= 0 else 0, np.cos])
def test_functions_of_numbers_and_of_arrays(c):
    u = wkb.solve(**{**GOOD, "c": c, "left": ("value", -1), "right": ("slope", math.sin(1))})
    assert u(0.4) == pytest.approx(-math.cos(0.4), abs=1e-9)


def test_the_result_has_the_shape_of_x():
    u = wkb.solve(**GOOD)
    x = np.linspace(0, 1, 6).reshape(2, 3)
    np.testing.assert_allclose(u(x), x, atol=1e-12)
    assert isinstance(u(1), float)
    assert u([]).shape == (0,)


@pytest.mark.parametrize("x", [1.001, [0.5, -0.1], math.nan, "0.5", 1j])
def test_points_that_are_not_in_the_interval(x):
    with pytest.raises(InputError, match=r"outside the interval|must be a real number"):
        wkb.solve(**GOOD)(x)
