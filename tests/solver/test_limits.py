"""Limits on time and memory, what a run says while it works, and why it says that it missed."""

import itertools
import math

import numpy as np
import pytest

import femheat as fh
from femheat.api.problem import statement_of
from femheat.model.request import Request, Settings
from femheat.solver.heat import Heat
from femheat.solver.solve import run
from tests.support.bessel import Cylinder, Wall, scattered
from tests.support.checks import UNIT, tube

CYLINDER = Cylinder(0.3, 1, 1, 300, {"outer": Wall("temperature", [(0, 1, 1, 0), (2, 0, 1, 0)])})


def assert_rough_but_honest(solution):
    points = scattered(CYLINDER, np.random.default_rng(0))
    assert not solution.converged
    error = np.abs(solution.temperature(*points, 1e-3) - CYLINDER.temperature(*points, 1e-3)).max()
    assert error <= solution.estimated_error


@pytest.fixture
def clock(monkeypatch):
    """It stands still, but goes on by an hour for each attempt that is judged."""
    hours, solve, now = itertools.count(1), Heat.solve, [0.0]

    def slowly(*arguments):
        attempt = solve(*arguments)
        assert attempt.errors  # They take time too.
        now[0] = 3600.0 * next(hours)
        return attempt

    monkeypatch.setattr(Heat, "solve", slowly)
    for module in ("_budget", "solver.solve"):
        monkeypatch.setattr(f"femheat.{module}.perf_counter", lambda: now[0])


def test_a_time_limit_gives_the_best_result_so_far(clock):
    with pytest.warns(fh.AccuracyWarning, match="time_limit = 60 s ran out"):
        solution = CYLINDER.problem().solve(1e-3, 1e-6, time_limit=60)
    assert_rough_but_honest(solution)
    assert solution.summary()["converged"] is False


def test_a_time_limit_that_is_not_reached_changes_nothing():
    limited, free = (CYLINDER.problem().solve(1e-3, time_limit=each) for each in (1e6, None))
    assert limited.converged
    assert limited.max() == pytest.approx(free.max(), abs=free.estimated_error)


def test_a_time_limit_before_any_result_is_an_error():
    with pytest.raises(fh.ConvergenceError, match="ran out before there was any result"):
        CYLINDER.problem().solve(1e-3, time_limit=1e-9)


@pytest.mark.parametrize("limit", [0, -1, math.nan, "soon", True])
def test_a_bad_time_limit(limit):
    with pytest.raises(fh.InputError, match="time_limit"):
        CYLINDER.problem().solve(1e-3, time_limit=limit)


def test_a_run_stops_before_it_needs_too_much_memory_unless_the_mesh_is_fixed(monkeypatch):
    monkeypatch.setattr("femheat.solver.solve.MOST_BYTES", 2e7)
    with pytest.warns(fh.AccuracyWarning, match="GB of memory"):
        assert_rough_but_honest(CYLINDER.problem().solve(1e-3, 1e-7))
    monkeypatch.setattr("femheat.solver.solve.MOST_BYTES", 1e3)
    with pytest.raises(fh.ConvergenceError, match="Even a rough result"):
        CYLINDER.problem().solve(1e-3)
    assert CYLINDER.problem().solve(1e-1, 1e-1, mesh_size=0.2).converged


def test_progress_tells_the_attempt_the_estimate_and_the_time_reached():
    problem, lines = fh.Problem(tube(), UNIT, [fh.Convection("outer", "5 + 4*sin(9*t)", 1)], initial=0), []
    run(statement_of(problem), Request((1.0,), (), Settings(1e-5, time_limit=1e6)), 1e6, lines.append)
    assert all(line.startswith("Attempt ") for line in lines)
    assert any("error so far" in line for line in lines)
    reached = [float(line.split("t = ")[1].split()[0]) for line in lines if "stepping" in line]
    assert reached[0] == 0
    assert 0.5 < max(reached) < 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"harmonics": 1}, "harmonics = 1 is too few"), ({"mesh_size": 0.5, "order": 1}, "mesh_size = 0.5 is too coarse")],
)
def test_a_miss_names_its_cause(settings, cause):
    with pytest.warns(fh.AccuracyWarning, match=cause):
        CYLINDER.problem().solve(1e-3, **settings)
