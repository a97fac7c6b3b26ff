"""Sharp edges that travel, curve or come to rest, against the Green's function of a half-space."""

import numpy as np
import pytest
from scipy.special import erf, ndtr

import femheat as fh
from tests.support.checks import UNIT, assert_honest, tube

IRON, DIFFUSIVITY = fh.Material(30, 8000, 500), 30 / 4e6


def rise(flux, t, covered):
    """Of the surface. `covered(age, spread)` is the share of a Gaussian that lay under the flux so long ago."""
    cuts = np.sqrt(t) * np.union1d(np.linspace(0, 1, 3000), np.geomspace(1e-7, 1, 1200))
    roots = (cuts[1:] + cuts[:-1]) / 2
    return covered(roots**2, np.sqrt(2 * DIFFUSIVITY) * roots) @ np.diff(cuts) * 2 * flux / np.sqrt(np.pi * 30 * 4e6)


def test_a_band_that_travels_along_a_tube_is_right_at_its_edges_at_any_time():
    band = fh.HeatFlux("outer", "where(abs(z - 0.02 - 0.005*t) < 0.004, 3e6, 0)")
    solution = fh.Problem(tube(99.98, 100, 0.05), IRON, [band], initial=0).solve([1, 2])
    for t in (1, 1.37, 2):
        z = 0.02 + 0.005 * t + np.add.outer([-0.004, 0.004], np.linspace(-1.5e-3, 1.5e-3, 101)).ravel()

        def covered(age, spread, z=z, t=t):
            offset = z[:, None] - 0.02 - 0.005 * (t - age)
            return ndtr((offset + 0.004) / spread) - ndtr((offset - 0.004) / spread)

        assert_honest(solution, (100, 0, z), t, rise(3e6, t, covered))
    assert solution.summary()["energy_balance"]["in"] == pytest.approx([3e6 * 0.008 * 200 * np.pi] * 2, rel=1e-5)


def test_a_sharp_spot_that_travels_in_angle_too_is_reported(monkeypatch):
    monkeypatch.setattr("femheat.solver.loads.separation.MAX_PATTERNS", 8)  # No number would do, and few are quick.
    spot = fh.HeatFlux("outer", "where(abs(z - 0.3 - 8*t) < 0.05, 1 + cos(phi), 0)")
    with pytest.warns(fh.AccuracyWarning, match="travels too far"):
        fh.Problem(tube(0.95), UNIT, [spot], initial=0).solve(0.05, 1e-2)


def test_what_a_pad_leaves_at_a_reversal_is_carried_off():
    def turned(t):
        return 30 * t - 150 * np.clip(t - 0.4, 0, 0.2) ** 2 - 60 * np.maximum(t - 0.6, 0)

    pad, speed = fh.HeatFlux("top", 3e6, angle_deg=(0, 60)), [[0, 30], [0.4, 30], [0.6, -30]]
    ring = fh.Body.from_generators(0.15001, 0.14999, (-0.02, 0))
    solution = fh.Problem(ring, IRON, [pad], omega=speed, initial=0).solve([0.3, 0.8], 1e-2)
    near = np.geomspace(1e-4, 1, 30)
    phi = np.add.outer([0, np.pi / 3], np.concatenate([-near, near])).ravel()
    for t in (0.5, 0.504, 0.516, 0.564, 0.8):

        def covered(age, spread, t=t):
            offset = (phi[:, None] - turned(t) + turned(t - age) - np.pi / 6 + np.pi) % (2 * np.pi) - np.pi
            sides = [0.15 * np.sin(np.clip(np.pi / 6 + sign * offset, -1.5, 1.5)) for sign in (1, -1)]
            return sum(erf(each / np.sqrt(2) / spread) for each in sides) / 2

        assert_honest(solution, (0.15, phi, 0), t, rise(3e6, t, covered))


def test_a_round_pad_is_right_up_to_its_rim():
    pad = fh.HeatFlux("top", "where(hypot(r*cos(phi) - 0.115, r*sin(phi)) < 0.025, 3e6, 0)")
    disc = fh.Body.from_generators(0.15, 0.08, (-0.007, 0))
    solution, t = fh.Problem(disc, IRON, [pad], omega=40, initial=0).solve(0.08, 2e-2), 0.08
    near = np.geomspace(1e-5, 0.1, 10)
    for r in (0.09003, 0.091, 0.115, 0.139):
        edge = np.arccos((r * r + 0.115**2 - 0.025**2) / (2 * r * 0.115))
        phi = np.add.outer([-edge, edge], np.concatenate([-near, [0], near])).ravel()

        def covered(age, spread, r=r, phi=phi):
            before = phi[:, None] - 40 * age
            return ndtr((0.025 - np.hypot(r * np.cos(before) - 0.115, r * np.sin(before))) / spread - spread / 0.05)

        assert_honest(solution, (r, phi, 0), t, rise(3e6, t, covered))


def test_a_source_and_a_film_that_travel_along_a_good_conductor_act_as_on_a_lump():
    """Each has the width 0.02 √π, so C V dT/dt = Q V width - h A width T, from the mean of the initial temperature."""
    band, width = "exp(-((z - 0.1 - 8e-5*t)/0.02)^2)", 0.02 * np.sqrt(np.pi)
    problem = fh.Problem(
        tube(inner=0.98),
        fh.Material(1e4, 100, 10),
        [fh.Convection("outer", f"0.1*{band}", 0)],
        sources=[fh.Source(f"1e3*{band}")],
        initial="200*z",
    )
    solution, cooling = problem.solve([3e3, 1e4], 1e-2), 0.1 * 2 / (1 - 0.98**2)
    rate, level = cooling * width / 1000, 1e3 / cooling
    assert solution.converged
    for t in solution.times:
        exact = level + (100 - level) * np.exp(-rate * t)
        assert solution.temperature(0.99, 0, 0.5, t) == pytest.approx(exact, abs=solution.estimated_error)
