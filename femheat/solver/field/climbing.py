"""The one search for a peak in space, for temperatures and for stresses: from many starts at once, each in its cell.

The place on the section and the angle are sought in turn, since they hardly bear on each other.
"""

from collections.abc import Callable, Sequence

import numpy as np

from femheat._arrays import Floats, arcs

BestPlaces = Callable[[Floats], tuple[Floats, Floats]]  # from angles to the greatest heights there, and their weights
RoundCircles = Callable[[Floats], Callable[[Floats], Floats]]  # from such weights to the heights at angles (..., some)

# Barycentric steps to a grid of 5 by 5 points, which reaches a third of a cell each way.
PATTERN = 0.15 * np.array([(-i - j, i, j) for i in range(-2, 3) for j in range(-2, 3)])


def climb(
    best_places: BestPlaces, round_circles: RoundCircles, angles: Floats, reach: Floats, rounds: Sequence[int]
) -> tuple[Floats, Floats, Floats]:
    """The height of each peak, its barycentric weights and its angle. That is within `reach` of where it starts.

    In each of the `rounds` the step in angle is halved so many times, and then a parabola ends it.
    """
    sides = np.array([0.0, -1, 1])
    for halvings in rounds:
        heights = round_circles(best_places(angles)[1])
        for _ in range(halvings):
            reach = reach / 2
            middle, found = angles, heights(angles[..., None] + reach[..., None] * sides)
            angles = middle + reach * sides[found.argmax(axis=-1)]
        level, before, after = np.moveaxis(found, -1, 0).astype(float)
        bend = np.maximum(2 * level - before - after, np.abs(after - before) / 4 + 1e-300)
        vertex = middle + reach * (after - before) / (2 * bend)
        angles, reach = np.where(heights(vertex[..., None])[..., 0] > found.max(axis=-1), vertex, angles), 4 * reach
    return (*best_places(angles), angles % (2 * np.pi))


def angle_reach(angles: Floats) -> Floats:
    """For each of some increasing angles, the wider of the gaps to its two neighbours round the circle."""
    gaps = arcs(angles)
    return np.maximum(gaps, np.roll(gaps, 1))


def pattern_search(heights: Callable[[Floats], Floats], weights: Floats) -> tuple[Floats, Floats]:
    """The greatest of the `heights` near each of the barycentric `weights` (starts, 3), and the weights of that.

    It tries ever finer grids (starts, points, 3) round the best point, so the heights may have kinks and jumps.
    """
    for level in range(8):
        tried = np.maximum(weights[:, None] + PATTERN / 2.5**level, 0.0)
        tried /= tried.sum(axis=2, keepdims=True)
        found = heights(tried)
        weights = tried[np.arange(len(tried)), found.argmax(axis=1)]
    return found.max(axis=1), weights
