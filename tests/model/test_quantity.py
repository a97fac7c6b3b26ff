import functools
import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from femheat import InputError
from femheat.model.quantity import Quantity

SPACE = ("r", "phi", "z")
R, Z = np.linspace(1, 2, 4)[:, None], np.linspace(0, 1, 7)


def in_place(z):
    z *= 2
    return z


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.float32(2), 2),
        (lambda: 3, 3),
        (lambda z: 3, 3),
        (lambda z, r: z - r, Z - R),
        (lambda z, /, *, r: z - r, Z - R),
        (lambda z: math.sin(z), np.sin(Z)),
        (lambda z: 1 if z > 0.4 else 0.5, np.where(Z > 0.4, 1, 0.5)),
        (lambda z: z > 0.4, 1.0 * (Z > 0.4)),
        (lambda r, z: np.linalg.norm([r, z]), np.hypot(R, Z)),
        (lambda z: np.max([z, 0 * z + 0.5]), np.maximum(Z, 0.5)),
        (lambda z: np.min([z, 1 - z]), np.minimum(Z, 1 - Z)),
        (lambda z: 7 * np.all([z > 0.1, z < 0.2]), [0, 7, 0, 0, 0, 0, 0]),
        (lambda z: np.ones(len(z)), 1),
        (lambda z, gain=4: gain * z, 4 * Z),
        (functools.partial(lambda gain, z: gain * z, 5), 5 * Z),
        (functools.partial(lambda r, z: r * z, r=5), 5 * Z),
        (in_place, 2 * Z),
    ],
)
def test_forms_of_function(value, expected):
    heights = Z.copy()
    values = Quantity("q", value, SPACE)(r=R, phi=0.0, z=heights)
    np.testing.assert_allclose(np.broadcast_to(values, (4, 7)), np.broadcast_to(expected, (4, 7)))
    np.testing.assert_array_equal(heights, Z)


@pytest.mark.parametrize("function", [np.square, CubicSpline(Z, Z**2), np.poly1d([1, 0, 0]), lambda height: height**2])
def test_a_function_of_one_coordinate_needs_no_name(function):
    np.testing.assert_allclose(Quantity("outer", function, ["z"])(z=Z), Z**2, atol=1e-12)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("sqrt(0.9 - z)", "NaN at z = 1"),
        (lambda z: np.sqrt(0.9 - z), "NaN at z = 1"),
        (lambda z: math.sqrt(0.9 - z), "NaN at z = 1"),
        (lambda z: (0.9 - z) ** 0.5, "NaN at z = 1"),
        (lambda z: np.ma.sqrt(0.9 - z), "NaN at z = 1"),
        ("1/z", "infinite at z = 0"),
        ("9^9^9", "infinite"),
        (math.nan, "finite"),
        (True, "must be a number"),
        ([1, 2], "must be a number"),
        (lambda z: None, "must give a number"),
        (lambda z: "5", "must give a number"),
        (lambda z: [z, z], "must give a number"),
        (lambda z: {}[z], "KeyError"),
        (lambda theta: theta, "'theta'"),
        (lambda r, z=0.3: r * z, "rename the constant"),
        (lambda *x: 1, "which coordinates"),
    ],
)
def test_refusal(value, cause):
    with pytest.raises(InputError, match=cause):
        Quantity("q", value, SPACE)(r=R, phi=0.0, z=Z)
