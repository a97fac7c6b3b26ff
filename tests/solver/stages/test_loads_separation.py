"""Loads as patterns times signals, and the low-rank fit behind that."""

import numpy as np
import pytest

from femheat.errors import InputError
from femheat.model.request import STEADY
from femheat.solver.loads.low_rank import interpolation_points, low_rank
from femheat.solver.loads.separation import separated
from femheat.solver.loads.travel import moving_edges, travels_far
from tests.support.stages import request, term

WALL = np.column_stack([np.ones(201), np.linspace(0, 1, 201)])
Z, TIMES = WALL[:, 1:], np.random.default_rng(0).random(50)


def rebuilt(load):
    return load.patterns(WALL, np.zeros(1))[:, 0] @ load.timing.signal(TIMES).T


@pytest.mark.parametrize("norm", [1, 2])
def test_low_rank_keeps_the_components_that_matter(norm):
    values = np.sin(Z + TIMES) + 1e-5 * Z**4 * TIMES**5
    shapes, mixes = low_rank(values, 1e-4, 10, norm)
    assert shapes.shape[1] == 2
    assert shapes @ mixes.T == pytest.approx(values, abs=1e-5)
    assert low_rank(values, 1e-4, 1, norm)[0].shape[1] == 1


@pytest.mark.parametrize("count", [6, 10])
def test_interpolation_points_read_a_polynomial_stably(count):
    shapes = np.linalg.qr(np.vander(Z[:, 0], 6))[0]
    chosen = interpolation_points(shapes, count)
    assert len(set(chosen)) == count
    assert np.abs(shapes @ np.linalg.pinv(shapes[chosen])).sum(axis=1).max() < 3  # Even points give 3.1.


def test_a_travelling_wave_is_two_patterns():
    load = separated(term("sin(5*z - 3*t)"), WALL, request(1.0), 1.0)
    assert load.timing.signal.channels == 2
    assert rebuilt(load) == pytest.approx(np.sin(5 * Z - 3 * TIMES), abs=2e-5)


def test_a_moving_spot_is_within_the_error_that_it_reports():
    load = separated(term("exp(-((z - t)/0.2)^2)"), WALL, request(1.0), 1.0)
    assert np.abs(rebuilt(load) - np.exp(-(((Z - TIMES) / 0.2) ** 2))).max() <= load.timing.error < 1e-4


def test_a_load_that_never_settles_has_no_steady_state():
    with pytest.raises(InputError, match="never settles"):
        separated(term("z*sin(t)"), WALL, request(1.0, STEADY), 1.0)


def test_a_narrow_band_travels_and_its_edges_pass_on_time():
    band = term("where(abs(z - t) < 0.0125, 1, 0)")
    assert travels_far(band, WALL, 1.0, 1e-3)
    assert not travels_far(term("sin(5*z - 3*t)"), WALL, 1.0, 1e-3)
    load = separated(band, WALL, request(1.0), 1.0, afresh=True)
    assert moving_edges(load, WALL[[100]], np.zeros(1))[1] == pytest.approx([0.4875, 0.5125])
    assert load.means(WALL[[100]], 1).item() == pytest.approx(0.025, abs=1e-3)
