import math
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.sweeps import table


def test_a_script_needs_no_main_guard():
    """The resistances are in series: ln(outer/inner)/k through the sleeve, and 1/(h outer) to the air."""
    subprocess.run([sys.executable, Path(__file__).parents[2] / "examples/critical_radius.py"], check=True)
    rows = table("wire-sweep/sweep.csv")
    assert len(rows) == 10
    for row in rows:
        outer, h = float(row["body.outer"]), float(row["boundary.2.h"])
        loss = 2 * math.pi * 0.01 * 60 / (math.log(outer / 0.002) / 0.1 + 1 / (h * outer))
        assert float(row["heat_flow.inner"]) == pytest.approx(loss, rel=2e-3)
