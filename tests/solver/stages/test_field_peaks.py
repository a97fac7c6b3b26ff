"""The searches for a peak in space and in time, on functions whose peaks are known."""

import numpy as np
import pytest

from femheat.solver.field.climbing import climb
from femheat.solver.field.in_time import search_in_time


def test_climbing_finds_the_angle_and_the_place_of_each_crest():
    crests = np.array([0.3, 2.0, 6.2])

    def height(place, angles):
        return np.cos(3 * (angles.T - crests)).T - (place - 0.4 - np.sin(angles) / 100) ** 2

    def best_places(angles):
        return height(places := 0.4 + np.sin(angles) / 100, angles), places

    def round_circles(places):
        return lambda angles: height(places[:, None], angles)

    heights, _, angles = climb(
        best_places, round_circles, crests + np.array([0.2, -0.1, 0.15]), np.full(3, 0.3), [3, 2]
    )
    assert heights == pytest.approx(1, abs=1e-7)
    assert angles == pytest.approx(crests, abs=1e-4)


def searched(function, times, known=-np.inf, around=lambda time: np.zeros(0)):
    found = {}

    def read(wanted):
        new = {time: function(time) for time in set(wanted.tolist()) - set(found)}
        found.update(new)
        return new

    search_in_time(read, (times, function(times)), 4, around, known, 1.0, 1e-5)
    return found


@pytest.mark.parametrize("top", [0.123, 0.5, 0.871])
@pytest.mark.parametrize("power", [1, 2])
def test_a_smooth_peak_or_a_kink_between_the_samples_is_found(top, power):
    found = searched(lambda t: 1 - np.abs(t - top) ** power, np.linspace(0, 1, 12))
    assert max(found.values()) == pytest.approx(1, abs=1e-5)
    assert len(found) < 150


def test_the_higher_of_two_peaks_wins_though_its_samples_are_lower():
    def function(t):
        return np.maximum(1 - 30 * (t - 0.2) ** 2, 1.01 - 30 * (t - 0.75) ** 2)

    found = searched(function, np.linspace(0, 1, 11))
    assert max(found, key=found.get) == pytest.approx(0.75, abs=1e-3)


def test_nothing_is_read_of_a_course_that_stays_far_below_what_is_known():
    assert not searched(np.sin, np.linspace(0, 3, 9), known=2.0)
