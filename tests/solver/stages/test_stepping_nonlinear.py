"""The nonlinear solver alone, on small equations whose roots are known."""

import numpy as np
import pytest

import femheat as fh
from femheat.solver.stepping.nonlinear import Anderson, Preconditioner, find_root


class Equations:
    """`function(x) = 0`, where the function falls as x rises."""

    def __init__(self, function, jacobian):
        self.function, self.jacobian, self.residuals, self.inverses = function, jacobian, [], 0

    def residual(self, values):
        self.residuals.append(values)
        return self.function(values)

    def linearised(self, values, residual):
        self.inverses += 1
        inverse = np.linalg.inv(-self.jacobian(values))
        return Preconditioner(lambda residual: inverse @ residual, rounds=9)

    def norm(self, values, change):
        return np.abs(change).max()


def radiating(root):
    """A row of points that conduct to their neighbours and radiate, with loads that make that the solution."""
    matrix = 3 * np.eye(len(root)) - np.eye(len(root), k=1) - np.eye(len(root), k=-1)
    loads = matrix @ root + root**4
    return Equations(lambda x: loads - matrix @ x - x * np.abs(x) ** 3, lambda x: -matrix - np.diag(4 * np.abs(x) ** 3))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("allowed", [1e-3, 1e-9])
def test_the_root_is_within_about_the_allowed_error(seed, allowed):
    exact = np.random.default_rng(seed).uniform(0, 6, 12)
    root = find_root(equations := radiating(exact), np.zeros(12), allowed, np.inf)
    assert np.abs(root.values + root.change - exact).max() <= 2 * allowed
    assert equations.residuals[-1] is root.values


def test_an_exact_inverse_ends_it_at_once():
    equations = Equations(lambda x: 6 - 2 * x, None)
    root = find_root(equations, np.zeros(1), 1e-12, 1.0, Preconditioner(lambda residual: residual / 2, 1, rate=0.0))
    assert (root.values + root.change, len(equations.residuals)) == (3, 1)


def test_a_good_inverse_is_kept_and_a_poor_one_is_made_afresh():
    exact = np.linspace(1, 2, 12)
    good = radiating(exact).linearised(1.02 * exact, None)
    for inverse, made in ((good, 0), (Preconditioner(lambda residual: residual, 3), 1)):
        root = find_root(equations := radiating(exact), 1.1 * exact, 1e-6, 1.0, inverse)
        assert root.values + root.change == pytest.approx(exact, abs=1e-6)
        assert min(equations.inverses, 1) == made


def test_the_line_search_saves_a_start_from_which_newtons_method_diverges():
    equations = Equations(lambda x: -np.arctan(x), lambda x: np.diag(-1 / (1 + x**2)))
    root = find_root(equations, np.array([30.0]), 1e-10, 1.0)
    assert abs(root.values + root.change) <= 1e-10


def test_slow_convergence_is_not_taken_for_the_root():
    """Each plain correction is a twentieth of the error."""
    equations, inverse = Equations(lambda x: (1 - x) / 20, None), Preconditioner(lambda residual: residual, 9)
    root = find_root(equations, np.zeros(1), 0.1, 1.0, inverse)
    assert abs(root.values + root.change - 1) <= 0.1


def test_equations_without_a_root_say_when():
    equations = Equations(lambda x: 2 + np.sin(x), lambda x: -np.eye(1))
    with pytest.raises(fh.ConvergenceError, match=r"did not converge at t = 0\.25 s"):
        find_root(equations, np.zeros(1), 1e-6, 0.25, most=3)


def test_acceleration_solves_a_linear_map_in_as_many_rounds_as_it_has_unknowns():
    random = np.random.default_rng(0)
    matrix, shift, values, mixed = random.normal(size=(3, 3)), random.normal(size=3), np.zeros(3), Anderson(3, 4)
    for _ in range(4):
        values = mixed(image := matrix @ values + shift, image - values)
    assert values == pytest.approx(np.linalg.solve(np.eye(3) - matrix, shift), abs=1e-6)


@pytest.mark.parametrize(("residual", "expected"), [(1e200, 1.0), (0.0, 5.0)])
def test_acceleration_takes_a_residual_of_any_size(residual, expected):
    mixed = Anderson(2, 2)
    mixed(np.ones(2), np.array([0.0, 1.0]))
    assert mixed(np.full(2, 5.0), np.array([residual, 0.0])) == pytest.approx(expected)
