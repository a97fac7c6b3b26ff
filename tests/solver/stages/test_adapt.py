"""The adaptive loop alone, with made-up approximations whose errors are known."""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pytest

from femheat._budget import Budget, OutOfMemory, OutOfTime, within
from femheat.solver.adapt import Attempt, Given, Limit, SelfAdapting, adapt, best_within_limits

SHARES = {"given": 0.0, "steps": 0.2, "first": 0.3, "second": 0.5}


@dataclass(frozen=True)
class Grid:
    """Its error is `size` over the square of its `count`."""

    size: float
    count: int = 1
    most: float = np.inf

    def error(self, attempt):
        return self.size / self.count**2

    def refined(self, attempt, target):
        count = min(int(np.ceil(np.sqrt(np.max(self.size / target)))), self.most)
        return replace(self, count=count) if count > self.count else None


class Made(Attempt):
    def __init__(self, resolutions, allowed=1.0):
        self.resolutions, self.allowed = resolutions, allowed


def attempts(resolutions, solve=Made, most=10):
    return list(adapt(solve, resolutions, SHARES, most))


def test_an_attempt_that_meets_the_tolerance_is_the_last_whatever_its_shares():
    assert len(attempts({"first": Grid(0.9), "second": Grid(0.05)})) == 1


def test_only_what_is_over_its_share_is_refined():
    _, last = attempts({"first": Grid(0.1), "second": Grid(400.0)})
    assert last.resolutions["first"].count == 1
    assert 0.4 < last.errors["second"] <= 0.5


@pytest.mark.parametrize("seed", range(20))
def test_parts_that_deliver_meet_the_tolerance_in_the_second_attempt(seed):
    given, first, second = np.random.default_rng(seed).uniform([0, -2, 0], [0.85, 2, 2])
    found = attempts({"given": Given(lambda _: given), "first": Grid(10**first), "second": Grid(10**second)})
    assert len(found) == 2
    assert sum(found[-1].errors.values()) <= 1


def test_the_last_part_makes_room_for_one_that_is_at_its_limit():
    last = attempts({"first": Grid(0.7, most=1), "second": Grid(0.45)})[-1]
    assert sum(last.errors.values()) <= 1


def test_an_error_that_cannot_be_mended_does_not_drive_the_others_without_end():
    found = attempts({"given": Given(lambda _: 50.0), "second": Grid(1e4)})
    assert len(found) == 2
    assert 1 < found[-1].errors["second"] < 50


def test_every_quantity_must_meet_its_own_tolerance():
    allowed = np.array([1.0, 1e-4])
    last = attempts({"second": Grid(np.array([0.1, 0.1]))}, lambda each: Made(each, allowed))[-1]
    assert (last.errors["second"] <= allowed).all()


def test_it_stops_after_the_most_attempts():
    class Useless(Grid):
        def error(self, attempt):
            return 9.0

        def refined(self, attempt, target):
            return self

    assert len(attempts({"second": Useless(0)}, most=4)) == 4


@pytest.mark.parametrize(("overrun", "count", "is_met"), [(2.5, 2, True), (30.0, 1, False)])
def test_a_part_that_adapts_itself_is_asked_for_less_unless_it_did_not_deliver(overrun, count, is_met):
    def solve(resolutions):
        (attempt := Made(resolutions)).delivered = overrun * resolutions["steps"].share
        return attempt

    found = attempts({"given": Given(lambda _: 0.6), "steps": SelfAdapting(attrgetter("delivered"), 0.2)}, solve)
    assert (len(found), sum(found[-1].errors.values()) <= 1) == (count, is_met)


class Result(NamedTuple):
    miss: float


def limited(stop, below, deadline=np.inf):
    """Each tolerance is just met, but for those `below` some value, at which it stops."""
    tried = []

    def results(tolerance):
        tried.append(tolerance)
        if tolerance < below:
            raise stop
        yield Result(tolerance / 1e-4)

    with within(Budget(deadline=deadline)):
        return *best_within_limits(results, 1e-4, 5e-2), tried


def test_without_limits_only_the_wanted_tolerance_is_tried():
    assert limited(None, 0) == (Result(1.0), None, [1e-4])


def test_under_a_time_limit_a_loose_result_comes_first_and_is_kept():
    assert limited(OutOfTime, 1e-3, deadline=1e300) == (Result(500.0), Limit.TIME, [5e-2, 1e-4])
    assert limited(OutOfTime, 1, deadline=1e300)[:2] == (None, Limit.TIME)


def test_without_the_memory_the_tightest_tolerance_that_fits_is_taken():
    best, limit, tried = limited(OutOfMemory, 1e-3)
    assert (best.miss, limit, tried) == (pytest.approx(25), Limit.MEMORY, pytest.approx([1e-4, 5e-4, 25e-4]))
