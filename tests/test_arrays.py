"""The general operations on arrays."""

import numpy as np
import pytest

from femheat._arrays import chunks, farthest_points, lagrange


@pytest.mark.parametrize(
    ("count", "values_each", "lengths"), [(7, 3, [3, 3, 1]), (2, 99, [1, 1]), (4, 0, [4]), (0, 3, [])]
)
def test_chunks_cover_the_items_in_order_within_the_limit(count, values_each, lengths):
    parts = [list(range(count))[each] for each in chunks(count, values_each, 10)]
    assert [len(each) for each in parts] == lengths
    assert [item for each in parts for item in each] == list(range(count))


def test_lagrange_reproduces_a_polynomial_at_places_of_any_shape():
    nodes, places = np.array([0.0, 0.2, 0.7, 1.0]), np.linspace(-1, 2, 6).reshape(2, 3)
    assert lagrange(nodes, places) @ (nodes**3 - 2 * nodes) == pytest.approx(places**3 - 2 * places)


def test_farthest_points_halve_a_line_until_none_is_far():
    line = np.arange(9.0)[None]
    assert farthest_points(line, 0, 9, 1.0) == [0, 8, 4, 2, 6]
    assert farthest_points(line, 0, 3, 0.0) == [0, 8, 4]
    assert farthest_points(line, 0, 2, 0.0, favour=np.where(line[0] == 3, 3.0, 1.0)) == [0, 3]
