"""The cut through the tube and the honesty of method="fem"."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc

from femheat.dipped import Cylinder, _fem
from femheat.dipped._radial import Wall
from femheat.errors import AccuracyWarning
from femheat.solver.methods.interface import Method


def test_an_insulated_tube_is_followed_to_the_cut_and_beyond():
    # Far up, a thin tube is a rod whose entrance adds a length (wall thickness) ln 2/π.
    gamma, tau = np.r_[np.linspace(2, 100, 99), 1e9], 100.0
    exact = erfc((gamma - 1 + 0.5 * np.log(2) / np.pi) / (2 * np.sqrt(tau)))
    values, errors = _fem.solve(Wall(100, 100.5, 0), None, np.full(100, 100.2), gamma, tau, 1e-3)
    assert values[-1] == 0 < errors[-1]
    assert (np.abs(values - exact) <= errors).all()
    assert errors.max() <= 1e-3


@pytest.mark.parametrize("wall", [Wall(0.05, 1, 50), Wall(2, 2.2, 0.05)])
def test_a_cooled_tube_is_cut_where_its_steady_state_has_faded(wall, independent):
    length = _fem.dry_length(wall, 1e12, 0.01)
    rho = np.linspace(wall.inner, wall.outer, 9)
    assert length < 20
    assert independent(Cylinder(*wall), rho, np.full(9, 1 + length), 1e3).max() < 0.01


def test_a_very_late_time_is_the_steady_state(independent):
    tube, rho, gamma = Cylinder(0.5, 1, 2, 5), np.array([0.5, 0.75, 1]), np.array([1.1, 1, 3])
    assert_allclose(tube.temperature(rho, gamma, 1e9, "fem"), independent(tube, rho, gamma, 1e3), rtol=0, atol=1e-3)


def test_a_missed_tolerance_gives_one_warning(monkeypatch):
    monkeypatch.setattr(Method, "most_unknowns", 1500)
    with pytest.warns(AccuracyWarning, match="method='fem' missed the tolerance") as caught:
        Cylinder(0.5, 1, 1).temperature(0.75, 1, 0.1, "fem", tolerance=1e-5)
    assert len(caught) == 1
