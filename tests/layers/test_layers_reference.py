"""Against values computed in mpmath. In reference.json, w is minus the velocity and T[i][j] is at t[i], x[j]."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from femheat.errors import AccuracyWarning, ConvergenceError
from femheat.layers import Layer, Stack

HERE = Path(__file__).parent
CASES = {case["name"]: case for group in json.loads((HERE / "reference.json").read_text()) for case in group["cases"]}
REFUSALS = [
    ("small_time", 1e-8, "more than 2000 terms"),
    ("small_time", 1e-6, "more than 2000 terms"),
    *[("peclet_200", t, "cancel") for t in (0.002, 0.01, 0.02, 0.03)],
    *[("diverging_flow", t, "trapped heat|cancel") for t in (0.005, 0.1, 1e14)],
    *[("close_pairs", t, "almost coincide|cancel") for t in (0.01, 0.1, 0.5)],
]
SUMMABLE = [(name, t) for name, case in CASES.items() for t in case["t"] if (name, t) not in [r[:2] for r in REFUSALS]]


def stack_of(name):
    case = CASES[name]
    columns = case["thickness"], case["diffusivity"], case["conductivity"], -np.array(case["w"]), case["T_initial"]
    return Stack([Layer(*row) for row in zip(*columns, strict=True)], case["T_left"], case["T_right"], case["x_left"])


@pytest.mark.parametrize("name", CASES)
def test_eigenvalues_and_steady_state(name):
    assert_allclose(stack_of(name).eigenvalues(12), CASES[name]["eigenvalues"], rtol=1e-14)
    assert_allclose(stack_of(name).steady(CASES[name]["x"]), CASES[name]["steady"], rtol=0, atol=1e-12)


@pytest.mark.parametrize(("method", "allowed"), [("laplace", 1e-12), ("fem", 1e-5)])
@pytest.mark.parametrize("name", CASES)
def test_temperatures(name, method, allowed):
    case = CASES[name]
    found = stack_of(name).temperature(case["x"], np.array(case["t"])[:, None], method)
    assert_allclose(found, case["T"], rtol=0, atol=allowed)


@pytest.mark.parametrize(("name", "t"), SUMMABLE)
def test_series(name, t):
    case = CASES[name]
    found = stack_of(name).temperature(case["x"], t, "series")
    assert_allclose(found, case["T"][case["t"].index(t)], rtol=0, atol=1e-9)


@pytest.mark.parametrize(("name", "t", "cause"), REFUSALS)
def test_series_refuses_with_cause_and_remedy(name, t, cause):
    with pytest.raises(ConvergenceError, match=f"({cause}).*method='laplace'"):
        stack_of(name).temperature(CASES[name]["x"], t, "series")


def test_a_looser_tolerance_admits_the_series():
    case = CASES["close_pairs"]
    found = stack_of("close_pairs").temperature(case["x"], 0.5, "series", tolerance=1e-3)
    assert_allclose(found, case["T"][2], rtol=0, atol=1e-3)


def test_eigenfunctions_of_close_pairs_come_with_a_warning():
    with pytest.warns(AccuracyWarning, match="mixes the two shapes"):
        stack_of("close_pairs").eigenfunctions([0.5, 2.5], 2)


def test_example(capsys):
    runpy.run_path(str(HERE.parents[1] / "examples" / "moving_layers.py"))
    printed = capsys.readouterr().out
    assert f"t = 0.01 s: the interface is at {CASES['peclet_200']['T'][1][3]:.6f}" in printed
    assert printed.count("cannot be summed") == 2
