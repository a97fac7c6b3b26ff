import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ive

import femheat as fh

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")

ROOT = Path(__file__).parents[1]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / name))


def test_rotating_roll(run):
    """The load's harmonics are 2e7 ive(n, 100). The skin is far thinner than the wall, so the bore plays no part."""
    n, phi = np.arange(1, 80), np.linspace(0, 0.2, 2001)[:, None]
    for rpm, solution in run("examples/rotating_roll.py")["solutions"].items():
        q = np.sqrt(1j * n * rpm * np.pi / 30 * 7800 * 490 / 30)
        admittance = 15000 + 30 * (q * ive(n - 1, 0.3 * q) / ive(n, 0.3 * q) - n / 0.3)
        mean = 20 + 2e7 * ive(0, 100) / 15000
        peak = mean + (4e7 * ive(n, 100) / admittance * np.exp(1j * n * phi)).real.sum(axis=1).max()
        assert (solution.mean(), solution.max()) == pytest.approx((mean, peak), abs=1e-3 * (peak - 20))


def test_quenched_ball(run):
    """At Biot number 1 the roots of the series for a sphere are odd multiples of pi/2."""
    roots, fourier = (np.arange(9) + 0.5) * np.pi, 30 / (7800 * 490) * 300 / 0.05**2
    exact = 50 + 800 * (2 * np.sin(roots) / roots * np.exp(-(roots**2) * fourier)).sum()
    assert run("examples/quenched_ball.py")["centre"] == pytest.approx(exact, abs=0.8)


def test_own_mesh(run):
    """All that leaves by the bore has entered by the rim."""
    assert run("examples/own_mesh.py")["rim_mean"] == pytest.approx(600 - 5e4 * 50 * 80 / (800 * 250 * 30))


def test_the_crown_of_the_bundled_roll():
    """Far from its ends, a solid cylinder's radius grows by α times the mean temperature of its cross-section."""
    problem = fh.load_case(ROOT / "femheat/case/examples/sprayed-roll.toml").problem
    roll = replace(problem, stress=replace(problem.stress, tolerance=0.15)).solve("steady", 3e-2)
    middle, end = roll.displacement(0.35, np.pi, [0, 0.9])[:, 0]
    assert middle == pytest.approx(1.2e-5 * 0.35 * (roll.temperature(0.25, np.pi, 0) - 25), rel=0.1)
    assert 0 < end < middle / 4


def test_the_bundled_satellite_cools_in_the_eclipse():
    before, after = (
        fh.load_case(ROOT / "femheat/case/examples/satellite.toml").solve(times=[3600, 5700]).mean([3600, 5700])
    )
    assert after < before - 10
