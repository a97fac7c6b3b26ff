"""Against values computed with NGSolve. In reference.json, T[i][j] is at tau[i] and points[j] = [rho, gamma]."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from femheat.dipped import Cylinder

HERE = Path(__file__).parent
CASES = {case["name"]: case for group in json.loads((HERE / "reference.json").read_text()) for case in group["cases"]}


def cylinder_of(case):
    return Cylinder(inner=case["rho1"], outer=case["rho2"], biot=case["Bi"], rate=case["rate"])


@pytest.mark.parametrize(("method", "allowed"), [("laguerre", 1e-5), ("fem", 1e-3)])
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name, method, allowed):
    case = CASES[name]
    found = cylinder_of(case).temperature(*np.transpose(case["points"]), np.array(case["tau"])[:, None], method)
    assert_allclose(found, case["T"], rtol=0, atol=allowed)


def test_a_tighter_tolerance_is_met():
    case = CASES["large_biot"]
    found = cylinder_of(case).temperature(*np.transpose(case["points"]), case["tau"][1], tolerance=3e-7)
    assert_allclose(found, case["T"][1], rtol=0, atol=3e-7)


def test_the_independent_solution_of_the_other_tests_is_right(independent):
    case = CASES["thick"]
    found = independent(cylinder_of(case), *np.transpose(case["points"]), case["tau"][1])
    assert_allclose(found, case["T"][1], rtol=0, atol=2e-6)


def test_example_in_si_units(capsys):
    example = runpy.run_path(str(HERE.parents[1] / "examples" / "dipped_cylinder.py"))
    expected = 20 + 200 * np.array(CASES["base"]["T"])[1:, 1:5]
    assert_allclose(example["mid_wall"], expected, rtol=0, atol=200 * 1e-5)
    assert_allclose(example["by_elements"], expected, rtol=0, atol=200 * 1e-3)
    assert f"{expected[1, 1]:.2f}" in capsys.readouterr().out
