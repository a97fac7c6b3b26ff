"""Cases with published or independently computed answers. Each answer file names its method."""

import json
from pathlib import Path

import numpy as np
import pytest

import femheat as fh

CASES = sorted((Path(__file__).parent / "cases").glob("*.toml"))
# The other whole machines and real materials are too slow for a test. `make bench` holds them to their answers.
CASES += [CASES[0].parent / f"whole/{name}.toml" for name in ("girth-weld", "kiln", "laser-on-a-rod")]
QUICK = "aster-tpla07 aster-ttnl302 boiling-quench brake-stop orthotropic-roll self-heating sleeved-roll sprayed-roll"
CASES += [CASES[0].parent / f"materials/{name}.toml" for name in QUICK.split()]


@pytest.mark.parametrize("path", CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_case_holds_with_an_honest_estimate(path):
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    summary = fh.load_case(path).solve().summary()
    pairs = [(summary["probes"][name], values) for name, values in expected["probes"].items()]
    pairs += [(summary[key], expected[key]) for key in ("mean", "max") if key in expected]
    error = max(np.abs(np.subtract(got, wanted)).max() for got, wanted in pairs)
    assert summary["converged"]
    assert error <= expected["allowed_error"]
    assert error <= summary["estimated_error"] + expected.get("reference_error", 1e-6)
