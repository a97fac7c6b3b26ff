"""Small things that many tests of the solver share."""

import numpy as np

import femheat as fh

UNIT = fh.Material(conductivity=1, density=1, specific_heat=1)
STEEL = fh.Material(conductivity=30, density=7800, specific_heat=490)


def tube(inner=0.5, outer=1.0, length=1.0):
    return fh.Body.from_generators(outer, inner, (0, length))


def assert_honest(solution, points, t, exact):
    """The run met its tolerance, and the true error at the points (r, phi, z) is within the estimate."""
    assert solution.converged
    assert np.abs(solution.temperature(*points, t) - exact).max() <= solution.estimated_error
