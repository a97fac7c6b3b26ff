"""The processes that draw the report of `femheat run`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import femheat as fh

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has helpers")

# In a process of its own, since a test runner may have threads.
SCRIPT = """
import os, sys, psutil, femheat as fh
from femheat.results.report import helpers

os.sched_getaffinity = lambda _: {0, 1}
body, wall = fh.Body.from_generators(2, 1, (0, 1)), fh.Temperature("outer", 1)
solution = fh.Problem(body, fh.Material(1), [wall]).solve(tolerance=0.05)
run = solution._reading, solution.summary(), "tube"

with helpers.report_drawer() as drawer:
    helped = drawer(*run)()
assert "matplotlib" not in sys.modules

with helpers.report_drawer() as drawer:
    (helper,) = psutil.Process().children()
    helper.kill()
    assert drawer(*run)() == helped

try:
    with helpers.report_drawer() as drawer:
        (helper,) = psutil.Process().children()
        drawer(*run)
        while not (copies := helper.children()) and helper.status() != psutil.STATUS_ZOMBIE:
            pass
        raise KeyboardInterrupt
except KeyboardInterrupt:
    assert not any(each.is_running() for each in [helper, *copies])
"""


def test_helpers_draw_the_same_page_can_be_done_without_and_end_on_an_interrupt():
    environment = {**os.environ, "PYTHONPATH": str(Path(fh.__file__).parents[1])}
    run = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", SCRIPT], capture_output=True, text=True, env=environment
    )
    assert (run.returncode, run.stderr) == (0, "")
