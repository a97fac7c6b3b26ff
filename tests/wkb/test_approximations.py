"""The WKB methods where the exact solution is known, and where they must refuse."""

import math

import numpy as np
import pytest
from scipy.special import airy

from femheat import wkb
from femheat.errors import AccuracyWarning, ConvergenceError, InputError

METHODS = ["wkb0", "wkb1", "hybrid", "extended", "refined"]
X = np.linspace(0, 1, 401)
RISING = {"interval": (0, 1), "left": ("value", 0), "right": ("value", 1)}


def airy_solution(eps):
    """ε²U'' = (1 + x)U with U(0) = 0 and U(1) = 1."""
    ai, _, bi, _ = airy((1 + X) / eps ** (2 / 3))
    u = bi * ai[0] - ai * bi[0]
    return u / u[-1]


@pytest.mark.parametrize(("method", "order"), [("wkb0", 1), ("wkb1", 2)])
def test_order_in_eps(method, order):
    values = [0.04, 0.02, 0.01]
    solutions = [wkb.solve(eps, 0, lambda x: -1 - x, 0, **RISING, method=method) for eps in values]
    errors = [abs(u(X) - airy_solution(eps)).max() for u, eps in zip(solutions, values, strict=True)]
    assert np.polyfit(np.log(values), np.log(errors), 1)[0] == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("eps", "a", "b", "exact"),
    [
        (0.001, 0, -1, np.exp((X - 1) / 0.001)),
        (100, 0, -1, np.sinh(X / 100) / np.sinh(0.01)),
        (0.02, 0, 1, np.sin(X / 0.02) / np.sin(50)),
        (0.001, 1, 0, -np.expm1(-X / 1e-6)),
        (1, 2, 1, X * np.exp(1 - X)),
    ],
    ids=["thin layer", "large eps", "waves", "strong drift", "g is zero"],
)
def test_constant_coefficients_are_exact(method, eps, a, b, exact):
    np.testing.assert_allclose(wkb.solve(eps, a, b, 0, **RISING, method=method)(X), exact, atol=1e-9)


@pytest.mark.parametrize("method", ["wkb0", "wkb1", "hybrid", "fem"])
def test_slopes_at_both_ends(method):
    u = wkb.solve(0.5, 0, -1, 2, interval=(0, 1), left=("slope", 1), right=("slope", 0), method=method)
    np.testing.assert_allclose(u(X), -2 - 0.5 * np.cosh(2 * (1 - X)) / np.sinh(2), atol=1e-9)


@pytest.mark.parametrize("m", [0.01, 2, 50])
def test_hybrid_is_exact_at_its_double_root(m):
    u = wkb.solve(1, lambda x: m / (1 + m * x), 0, 1, **{**RISING, "right": ("slope", 0)}, method="hybrid")
    s = 1 + m * X
    np.testing.assert_allclose(u(X), ((s**2 - 1) / 4 - (1 + m) ** 2 / 2 * np.log(s)) / m**2, atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_mirror_image(method):
    a, b, c = np.random.default_rng(METHODS.index(method)).uniform(0.1, 0.4, (3, 2))

    def solve(sign, **conditions):
        coefficients = (
            lambda x: sign * np.polyval(a, sign * x),
            lambda x: -1 - np.polyval(b, sign * x),
            lambda x: np.polyval(c, sign * x),
        )
        return wkb.solve(0.3, *coefficients, **conditions, method=method, tolerance=1)

    u = solve(1, interval=(0, 1), left=("value", 2), right=("slope", 1))
    mirrored = solve(-1, interval=(-1, 0), left=("slope", -1), right=("value", 2))
    np.testing.assert_allclose(u(X), mirrored(-X), atol=1e-9)


def test_refined_keeps_its_digits_when_the_trial_functions_coincide():
    u = wkb.solve(100, 0, -1, lambda x: x < 0.3, **RISING, method="refined")
    assert u.estimated_error < 1e-9


def test_refined_survives_a_weight_that_underflows():
    u = wkb.solve(0.01, lambda x: -1 - x, -1, math.sin, **{**RISING, "right": ("slope", 1)}, method="refined")
    assert u.estimated_error < 1e-5


def test_a_poor_approximation_says_how_poor():
    with pytest.warns(AccuracyWarning, match='wkb0 solution is up to 0.021.*method="fem"'):
        u = wkb.solve(0.5, 0, lambda x: -1 - x, 0, **RISING, method="wkb0")
    assert u.estimated_error == pytest.approx(abs(u(X) - airy_solution(0.5)).max(), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("b", "place"),
    [
        (lambda x: x - 0.3137, "0.3137"),
        (lambda x: -((x - 0.3137) ** 2), "0.3137"),
        (lambda x: abs(x - 0.71), "0.71"),
        (lambda x: -x, "0"),
        (lambda x: np.cos(2 * np.pi * x), "0.25, 0.75"),
    ],
    ids=["crossing", "touching", "kink", "at the end", "two"],
)
def test_turning_points_are_located(method, b, place):
    with pytest.raises(InputError, match=f"turning point at x = {place}:"):
        wkb.solve(0.1, 0, b, 0, **RISING, method=method)


@pytest.mark.parametrize("method", [*METHODS, "fem"])
def test_resonance_is_refused(method):
    with pytest.raises(ConvergenceError, match="resonan"):
        wkb.solve(1 / np.pi, 0, 1, 0, **RISING, method=method)


def test_a_jump_in_b_is_refused_with_its_place():
    with pytest.raises(InputError, match=r"b jumps or is singular at x = 0\.3\."):
        wkb.solve(0.1, 0, lambda x: np.where(x < 0.3, -1, -2), 0, **RISING, method="wkb1")
