"""The fit of histories by cubics in pieces."""

import numpy as np
import pytest

from femheat.solver.loads.fitting import fit, follow
from tests.support.stages import quantity

TIMES = np.random.default_rng(0).random(2000)


def followed(formula, accuracy=1e-6):
    own = quantity(formula)
    return follow(lambda t: own(t=t)[:, None], [own], 1.0, None, accuracy)


def test_a_cubic_takes_one_piece():
    found = fit(lambda t: np.column_stack([t**3 - t, 1 + 0 * t]), np.array([0.0, 1]), TIMES, np.array([0.0, 1]), 1e-9)
    assert found.signal.breaks.tolist() == [0, 1]
    assert found.signal(TIMES)[:, 0] == pytest.approx(TIMES**3 - TIMES, abs=1e-10)
    assert found.signal.slope(TIMES)[:, 0] == pytest.approx(3 * TIMES**2 - 1, abs=1e-9)


@pytest.mark.parametrize("accuracy", [1e-3, 1e-8])
def test_a_smooth_history_is_fitted_to_its_accuracy(accuracy):
    found = followed("sin(40*t)", accuracy)
    assert np.abs(found.signal(TIMES)[:, 0] - np.sin(40 * TIMES)).max() <= 1.1 * found.error <= 1.1 * accuracy


def test_a_pulse_between_all_samples_is_found_and_has_the_value_before_each_jump():
    signal = followed("where(abs(t - 0.3) < 1e-8, 5, 1)").signal
    assert signal.breaks[1:3] == pytest.approx([0.3 - 1e-8, 0.3 + 1e-8], abs=1e-14)
    assert signal(signal.breaks[1:])[:, 0] == pytest.approx([1, 5, 1])


def test_a_history_that_needs_more_pieces_than_allowed_says_so():
    found = fit(lambda t: np.sin(1e4 * t)[:, None], np.array([0.0, 1]), np.zeros(0), np.zeros(1), 1e-3, spare=20)
    assert (found.error, found.unresolved) == (1.0, "changes too often")
