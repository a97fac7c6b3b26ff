"""A tube with a closed form, and what the tests of sweeps do with it."""

import csv
import math
from concurrent.futures import Executor, Future
from pathlib import Path

import pytest

TUBE = """
[body]
z = [0, 0.5]
inner = 1
outer = 2
[material]
conductivity = 1
[[boundary]]
on = "inner"
temperature = 0
[[boundary]]
on = "outer"
heat_flux = 10
[[probe]]
name = "middle"
r = 1.5
z = 0.25
"""
SITE = Path(__file__).parents[1] / "sweeping" / "site"


def tube(r=1.5, conductivity=1, flux=10, outer=2, bore=0):
    """The steady temperature, to the default tolerance."""
    rise = flux * outer / conductivity
    return pytest.approx(bore + rise * math.log(r), abs=1e-3 * abs(rise) * math.log(outer))


def column(result, name="probes.middle"):
    return [row[name] for row in result.rows]


def table(path="tube-sweep/sweep.csv"):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class Inline(Executor):
    """Solves at once, and counts. `before` is called with the number of calls so far."""

    def __init__(self, before=lambda calls: None):
        self.calls, self._before = 0, before

    def submit(self, fn, /, *args):
        self._before(self.calls)
        self.calls += 1
        future = Future()
        future.set_result(fn(*args))
        return future
