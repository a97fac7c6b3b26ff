import numpy as np
import pytest

import femheat as fh
from femheat.solver.field.summits import summits
from femheat.solver.space.element import lattice, triangle
from tests.support.bessel import Cylinder, Wall
from tests.support.checks import UNIT, tube


@pytest.mark.parametrize("order", [2, 5, 8])
def test_the_top_of_a_hill_on_a_triangle(order):
    """Each hill is a quadratic, with its top inside the cell or beyond it."""
    element, random = triangle(order), np.random.default_rng(0)
    centres, axes = random.uniform(-0.5, 1, (300, 1, 2)), np.eye(2) + random.uniform(-0.4, 0.4, (300, 2, 2))

    def hills(weights):
        return -(((weights[:, 1:] - centres) @ axes) ** 2).sum(axis=2)

    values, sampled = hills(element.nodes), hills(lattice(200) / 200).max(axis=1)
    tops, weights = summits(element, values, steps=3)
    assert ((tops >= sampled - 1e-9) & (tops < sampled + 1e-4)).all()
    assert weights.min() > -1e-12
    assert (values * element.values(weights)).sum(axis=1) == pytest.approx(tops)


def test_extremes_at_many_times_against_the_bessel_solution():
    """A crest moves round the wall and drifts in height. The extremes of a heated body lie on that wall."""
    cylinder = Cylinder(0.5, 1, 1, 40, {"outer": Wall("flux", [(1, 1, 1.0, 0.3), (3, 0, 2.0, 1.0)])})
    solution = cylinder.problem().solve(np.linspace(0.01, 0.2, 200))
    summary, phi = solution.summary(), np.linspace(0, 2 * np.pi, 720)
    for index in (0, 40, 79, 80, 199):
        exact = [cylinder.temperature(np.ones(720), phi, np.full(720, z), solution.times[index]) for z in (0, 1)]
        assert summary["max"][index] == pytest.approx(np.max(exact), abs=solution.estimated_error)
        assert summary["min"][index] == pytest.approx(np.min(exact), abs=solution.estimated_error)


def test_a_peak_that_travels_is_found_whichever_times_are_asked_together():
    torch = fh.HeatFlux("outer", "exp(-((z - 0.2 - 6*t)/0.15)^2)*(1.5 + cos(phi - 30*t))")
    solution = fh.Problem(tube(0.8), UNIT, [torch], initial=0).solve([0.005, 0.1], 1e-2)
    times, allowed = np.linspace(0.005, 0.1, 120), 1e-2 * solution.summary()["span"]
    for extreme in (solution.max, solution.min):
        assert extreme(times)[::7] == pytest.approx([extreme(t) for t in times[::7]], abs=0.03 * allowed)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_results_are_in_proportion_to_the_load(scale):
    def summary(size):
        flux = fh.HeatFlux("outer", f"{size}*(1 + cos(phi))*z")
        return fh.Problem(tube(), UNIT, [flux], omega=50, initial=0).solve(np.linspace(0.01, 0.3, 20), 1e-2).summary()

    scaled, plain = summary(scale), summary(1)
    for key in ("min", "max"):
        assert np.divide(scaled[key], scale) == pytest.approx(plain[key], abs=plain["estimated_error"])
    assert scaled["converged"]
