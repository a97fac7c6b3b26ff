"""The harmonics of loads that jump in angle, against their Fourier integrals."""

import numpy as np
import pytest

from femheat.solver.loads.edges import slants
from tests.support.stages import term

ORDERS = np.array([1, 2, 7, 5000])
POINTS = np.array([[1.0, 0.2], [1.0, 0.7]])


def of_sector(start, end):
    return (np.exp(-1j * ORDERS * start) - np.exp(-1j * ORDERS * end)) / (2j * np.pi * ORDERS)


def test_a_few_samples_give_every_harmonic_of_a_sector():
    load = term("where(abs(phi - 1.5) < 0.5, z, 0)", edges=(1.0, 2.0))
    assert load.harmonics(POINTS, 8, ORDERS)[..., 0] == pytest.approx(POINTS[:, 1:] * of_sector(1, 2), abs=1e-12)
    assert load.means(POINTS, 8) == pytest.approx(POINTS[:, 1:] / (2 * np.pi))


def test_a_curved_edge_is_found_on_each_circle():
    found = term("where(abs(phi - 1.5) < z, 1, 0)", curved=True).harmonics(POINTS, 256, ORDERS)[..., 0]
    assert found == pytest.approx(np.array([of_sector(1.5 - z, 1.5 + z) for z in POINTS[:, 1]]), abs=1e-10)


@pytest.mark.parametrize("count", [0, 2])
def test_the_slant_of_a_curved_edge_is_its_derivative_along_the_wall(count):
    """There are no circles when only points far below the wall are read."""
    load = term("where(abs(phi - 1.5) < z, 1, 0)", curved=True)
    _, places, jumps, rates = slants(load, POINTS[:count], np.tile([0.0, 1], (count, 1)), 256)
    assert places == pytest.approx([1.3, 1.7, 0.8, 2.2][: 2 * count])
    assert rates == pytest.approx(-jumps, abs=2e-4 / 2**24 / 1e-8)  # the last bisection, over the step
    assert jumps.tolist() == [1, -1] * count
