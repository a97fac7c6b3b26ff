"""The finite elements: their order, their error control, and what they refuse."""

import numpy as np
import pytest
from scipy.special import airy, erf, j0

from femheat import wkb
from femheat.errors import AccuracyWarning, ConvergenceError
from femheat.wkb._equation import End
from femheat.wkb._fem import DEGREE, LineProblem, solve_on
from femheat.wkb._functions import constant
from femheat.wkb._panels import Panels


def test_order_of_convergence():
    problem = LineProblem(
        conduction=constant(1.0),
        loss=constant(-100.0),
        interval=(0, 1),
        left=End("value", 0),
        right=End("slope", 10 * np.cos(10)),
        layer_width=1,
    )
    counts, x = [8, 16, 32], np.linspace(0, 1, 2001)
    curves = [solve_on(problem, Panels.uniform(0, 1, count), constant(0.0))[0] for count in counts]
    errors = [abs(curve(x) - np.sin(10 * x)).max() for curve in curves]
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(DEGREE + 1, abs=0.2)


def step_response(x):
    """0.01·U'' − U = −1 left of 0.3 and 0 right of it, on an endless line."""
    return np.where(x < 0.3, 1 - np.exp(-10 * abs(x - 0.3)) / 2, np.exp(-10 * abs(x - 0.3)) / 2)


@pytest.mark.parametrize(
    ("eps", "a", "b", "c", "exact"),
    [
        (0.001, 0, -1, 0, lambda x: np.exp(-(x + 1) / 0.001)),
        (0.001, lambda x: x, 0, 0, lambda x: erf(x / 0.001 / np.sqrt(2))),
        (0.01, 0, lambda x: -x, 0, lambda x: airy(x / 0.01 ** (2 / 3))[0]),
        (0.1, 0, -1, lambda x: -1 if x < 0.3 else 0, step_response),
        (100, 0, 1, 0, lambda x: np.sin(x / 100)),
    ],
    ids=["end layer", "inner layer", "turning point", "jump", "large eps"],
)
@pytest.mark.parametrize("tolerance", [1e-4, 1e-9])
def test_error_is_within_the_estimate_and_that_within_the_tolerance(eps, a, b, c, exact, tolerance):
    x = np.linspace(-1, 1.3, 20001)
    u = exact(x)
    found = wkb.solve(
        eps, a, b, c, interval=(-1, 1.3), left=("value", u[0]), right=("value", u[-1]), tolerance=tolerance
    )
    assert abs(found(x) - u).max() - 1e-13 <= found.estimated_error <= 1.001 * tolerance * abs(u).max()


def test_a_coefficient_may_be_singular_at_an_end():
    u = wkb.solve(1, lambda x: 1 / x, 1, 0, interval=(0, 2), left=("slope", 0), right=("value", j0(2)))
    x = np.linspace(0, 2, 50)
    np.testing.assert_allclose(u(x), j0(x), atol=1e-7)


def test_a_tolerance_below_rounding_is_reported_as_missed():
    with pytest.warns(AccuracyWarning, match="not the tolerance of 1e-18"):
        wkb.solve(1, 0, -1, 0, interval=(0, 1), left=("value", 0), right=("value", 1), tolerance=1e-18)


def test_a_level_that_rounding_decides_is_refused():
    # The true interior value is 1, but any constant leaves a residual below rounding.
    with pytest.raises(ConvergenceError):
        wkb.solve(0.03, lambda x: -x, 0, 0, interval=(-1, 1.1), left=("value", 1), right=("value", 2))


def test_too_many_waves_are_refused():
    with pytest.raises(ConvergenceError, match="too many waves"):
        wkb.solve(1e-6, 0, 1, 0, interval=(0, 1), left=("value", 0), right=("value", 1))
