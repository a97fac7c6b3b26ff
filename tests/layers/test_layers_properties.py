"""Closed forms, conservation, symmetry and agreement between the methods on seeded random stacks."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc, erfcx

from femheat.errors import AccuracyWarning, ConvergenceError
from femheat.layers import Layer, Stack, _fem

METHODS = ["laplace", "series", "fem"]


def random_stack(seed, largest_peclet):
    """Temperatures span 0 to 1. Returns the stack, points in every layer, and the time heat takes to cross it."""
    random = np.random.default_rng(seed)
    count = random.integers(1, 8)
    thickness, diffusivity, conductivity = 10 ** random.uniform([[-1.5], [-1], [-2]], [[0], [1], [2]], (3, count))
    peclet = largest_peclet ** random.uniform(0, 1, count) * random.choice([-1, -1, 0, 1, 1], count)
    columns = thickness, diffusivity, conductivity, peclet * diffusivity / thickness, random.random(count)
    stack = Stack([Layer(*row) for row in zip(*columns, strict=True)], 0, 1, random.uniform(-1, 1))
    x = (stack.edges[:-1, None] + thickness[:, None] * [0, 0.004, 0.2, 0.5, 0.9, 0.999]).ravel()
    return stack, x, (thickness / np.sqrt(diffusivity)).sum() ** 2


def quadrature(stack, count=80):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    halves = np.diff(stack.edges)[:, None] / 2
    return (stack.edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


@pytest.mark.parametrize("seed", range(40))
def test_finite_elements_and_inversion_agree_from_the_first_instant_to_the_steady_state(seed):
    stack, x, crossing = random_stack(seed, 2000)
    t = crossing * 10 ** np.linspace(-8, 12, 41)[[seed % 17, 17 + seed % 24], None]
    exact = stack.temperature(x, t)
    assert_allclose(stack.temperature(x, t, "fem"), exact, rtol=0, atol=1e-5)
    assert -1e-12 < exact.min() <= exact.max() < 1 + 1e-12


def test_series_meets_its_tolerance_or_refuses():
    errors = []
    for seed in range(60):
        stack, x, crossing = random_stack(seed, 100)
        t = crossing * 10.0 ** -(1 + seed % 4)
        try:
            errors.append(np.abs(stack.temperature(x, t, "series") - stack.temperature(x, t)).max())
        except ConvergenceError:
            continue
    assert 30 < len(errors) < 60
    assert max(errors) < 1e-9


@pytest.mark.parametrize("seed", range(15))
def test_modes_are_orthonormal_and_each_has_one_more_zero(seed):
    stack, _, _ = random_stack(seed, 30)
    x, weights = quadrature(stack)
    modes = stack.eigenfunctions(x, 10)
    assert_allclose((modes * stack.weight(x) * weights) @ modes.T, np.eye(10), atol=1e-10)
    assert (modes[:, 0] > 0).all()
    assert list((np.diff(np.sign(modes)) != 0).sum(axis=1)) == list(range(10))


def test_modes_of_a_uniform_medium_cut_into_many_layers():
    stack = Stack([Layer(0.05, 0.5, 2.0, velocity=3.0)] * 40)
    x, wavenumbers = np.linspace(0, 2, 77), np.pi / 2 * np.arange(1, 101)
    assert_allclose(stack.eigenvalues(100), 0.5 * (9 + wavenumbers**2), rtol=1e-13)
    assert_allclose(stack.eigenfunctions(x, 100) * np.exp(-3 * x), np.sin(wavenumbers[:, None] * x) / 2, atol=1e-11)


@pytest.mark.parametrize("method", METHODS)
def test_mirror_symmetry(method):
    stack, x, crossing = random_stack(7, 5)
    layers = [replace(layer, velocity=-layer.velocity) for layer in reversed(stack.layers)]
    mirror = Stack(layers, stack.right, stack.left, -stack.edges[-1])
    t = crossing / 50
    assert_allclose(mirror.temperature(-x, t, method), stack.temperature(x, t, method), rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_heat_is_conserved_until_it_reaches_the_ends(method):
    # The flow of heat capacity, uλ/a, is 2 in every layer, so the interfaces neither make nor take heat.
    stack = Stack([Layer(3, 1, 2, 1, 0), Layer(0.5, 0.25, 1, 0.5, 1), Layer(4, 2, 1, 4, 0)])
    x, weights = quadrature(stack)
    capacity = np.repeat([2, 4, 0.5], 80)
    assert (capacity * weights) @ stack.temperature(x, 0.04, method) == pytest.approx(2.0, abs=1e-7)


@pytest.mark.parametrize(("method", "allowed"), [("laplace", 1e-11), ("fem", 1e-5)])
@pytest.mark.parametrize("peclet", [1e3, 2e4])
def test_a_sharp_front_follows_ogata_and_banks_without_wiggles(peclet, method, allowed):
    stack = Stack([Layer(0.5, 1 / peclet, 1, velocity=1)] * 2, left=1)
    x, t = np.linspace(0, 0.9, 181), 0.6
    width = 2 * np.sqrt(t / peclet)
    exact = (erfc((x - t) / width) + np.exp(-(((x - t) / width) ** 2)) * erfcx((x + t) / width)) / 2
    found = stack.temperature(x, t, method)
    assert_allclose(found, exact, rtol=0, atol=allowed)
    assert np.diff(found).max() < 1e-7


@pytest.mark.parametrize(("method", "allowed"), [("laplace", 1e-12), ("fem", 1e-5)])
@pytest.mark.parametrize("speed", [40, 150])
def test_trapped_heat_leaks_at_the_right_rate(speed, method, allowed):
    stack = Stack([Layer(1, 1, 1, -speed, 1), Layer(0.3, 1, 1, 0, 1), Layer(1, 1, 1, speed, 1)])
    # Each half holds 0.15 + 1/u and leaks through the conductance u exp(−u); the next order is u exp(−u) smaller.
    rate = speed * np.exp(-speed) / (0.15 + 1 / speed)
    assert stack.eigenvalues(1)[0] == pytest.approx(rate, rel=1e-12, abs=0)
    assert_allclose(stack.temperature(1.1, [1e10, 1 / rate], method), np.exp([-1e10 * rate, -1]), rtol=0, atol=allowed)


def test_finite_elements_converge_with_order_five():
    stack = Stack([Layer(1, 1, 1, initial=1)])
    x, odd = np.linspace(0, 1, 201), np.pi * np.arange(1, 40, 2)[:, None]
    exact = (4 / odd * np.sin(odd * x) * np.exp(-(odd**2) * 0.02)).sum(axis=0)
    cells = np.array([8, 16, 32])
    runs = [_fem._run(stack._medium(), np.linspace(0, 1, n + 1), np.zeros(n, int), 0.02, n) for n in cells]
    order = -np.polyfit(np.log(cells), np.log([np.abs(run.at(x) - exact).max() for run in runs]), 1)[0]
    assert order == pytest.approx(5, abs=0.3)


def test_finite_elements_meet_a_tight_tolerance_and_warn_of_an_impossible_one():
    stack, x, crossing = random_stack(3, 20)
    exact = stack.temperature(x, crossing / 100)
    assert_allclose(stack.temperature(x, crossing / 100, "fem", tolerance=1e-10), exact, rtol=0, atol=1e-10)
    with pytest.warns(AccuracyWarning, match="Raise tolerance"):
        Stack([Layer(1, 1, 1, initial=1)]).temperature(0.5, 0.1, "fem", tolerance=1e-16)
