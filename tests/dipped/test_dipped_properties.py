"""Limits with closed forms, conservation, symmetry, and seeded random tubes against finite elements."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erf, erfc

from femheat.dipped import Cylinder, _laguerre
from femheat.dipped._radial import Wall
from femheat.errors import AccuracyWarning


@pytest.mark.parametrize("seed", range(6))
def test_random_tubes_near_walls_corners_and_waterline(seed, independent):
    random = np.random.default_rng(seed)
    inner, width, biot, tau = 10 ** random.uniform([-1.5, -1.3, -2, -3], [1, 0.5, 1, 2])
    tube = Cylinder(inner, inner + width, biot, None if seed % 2 else 3 / tau)
    near = min(np.sqrt(tau), width / 2, 0.5) / 10
    rho = np.array([inner + width / 2] * 3 + [inner + near / 10] * 3 + [tube.outer] * 2)
    gamma = np.array([0.5, 1, 3 + np.sqrt(tau), near / 10, 0.5, 1 - near, 1 + near, 2.9])
    assert_allclose(tube.temperature(rho, gamma, tau), independent(tube, rho, gamma, tau), rtol=0, atol=1e-5)


def test_at_first_the_corner_of_a_wide_tube_is_a_quarter_space():
    depth, gamma, tau = 0.01, np.array([1e-4, 0.01, 0.04, 0.5]), 2e-4
    exact = 1 - erf(depth / (2 * np.sqrt(tau))) * erf(gamma / (2 * np.sqrt(tau)))
    assert_allclose(Cylinder(1e5, 1e5 + 1, 3).temperature(1e5 + depth, gamma, tau), exact, rtol=0, atol=1e-5)


def test_late_and_far_up_an_insulated_thin_tube_is_a_rod():
    # By conformal mapping, the entrance adds the resistance of a length (wall thickness) ln 2/π.
    gamma, tau = np.array([2, 3, 3.001, 1e3, 2e4, 1e9]), 1e8
    exact = erfc((gamma - 1 + 0.5 * np.log(2) / np.pi) / (2 * np.sqrt(tau)))
    assert_allclose(Cylinder(100, 100.5, 0).temperature(100.2, gamma, tau, tolerance=1e-6), exact, rtol=0, atol=1e-6)


def test_the_walls_of_a_wide_tube_mirror_each_other():
    found = Cylinder(1e6, 1e6 + 0.5, 2, 5).temperature(1e6 + np.array([[0], [0.125], [0.375], [0.5]]), [0.9, 1.1], 0.2)
    assert_allclose(found, found[::-1], rtol=0, atol=1e-6)


def test_in_the_steady_state_the_dry_walls_shed_what_is_conducted_up():
    tube, base, step = Cylinder(0.5, 1, 4), 1.3, 0.005
    nodes, weights = np.polynomial.legendre.leggauss(10)
    radii, rings = 0.75 + nodes / 4, (0.75 + nodes / 4) * weights / 4
    heights, strips = np.polynomial.laguerre.laggauss(16)
    heights, strips = base + heights / 8, strips * np.exp(heights) / 8
    rho = np.r_[radii, radii, np.repeat([0.5, 1], heights.size)]
    gamma = np.r_[np.repeat([base - step, base + step], radii.size), heights, heights]
    below, above, inside, outside = np.split(tube.temperature(rho, gamma, 1e3), [10, 20, 36])
    assert rings @ (below - above) / (2 * step) == pytest.approx(4 * strips @ (0.5 * inside + outside), rel=3e-4)


def test_the_temperature_leaves_the_waterline_like_a_square_root():
    distances = np.array([1e-6, 1e-9, 1e-12])
    drop = 1 - Cylinder(0.5, 1, 1).temperature(1, 1 + distances, 0.1)
    assert np.log(drop[0] / drop[1]) / np.log(1e3) == pytest.approx(0.5, abs=0.02)
    assert abs(drop[2]) < 1e-5


def test_the_walls_converge_at_high_order(independent):
    tube, rho, gamma = Cylinder(0.9, 1, 100), np.array([0.91, 0.95, 0.9]), np.array([1, 1, 1.02])
    exact, terms = independent(tube, rho, gamma, 0.05), np.array([12, 24])
    errors = [
        np.abs(_laguerre._sums(Wall(0.9, 1, 100), None, rho, gamma, 0.05, n, 128)[0] - exact).max() for n in terms
    ]
    assert np.log2(errors[0] / errors[1]) > 3


def test_running_out_of_terms_gives_a_warning_that_says_where(monkeypatch):
    monkeypatch.setattr(_laguerre, "_NEUMANN_TERMS", (32,))
    with pytest.warns(AccuracyWarning, match=r"1 of 2 points.*rho = 1, gamma = 1\.0001,"):
        Cylinder(0.5, 1, 100).temperature([0.75, 1], [2, 1.0001], 0.1)
