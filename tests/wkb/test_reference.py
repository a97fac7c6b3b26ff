"""Every method against values computed independently from its formulas."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from femheat import wkb

REFERENCE = json.loads((Path(__file__).parent / "reference.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::femheat.errors.AccuracyWarning")


def assert_matches(case, *coefficients, **conditions):
    for name, expected in case["U"].items():
        u = wkb.solve(case["eps"], *coefficients, **conditions, method="fem" if name == "exact" else name)
        np.testing.assert_allclose(u(case["x"]), expected, rtol=0, atol=1e-7, err_msg=name)
        assert abs(u(case["x"]) - case["U"]["exact"]).max() <= u.estimated_error + 1e-9


@pytest.mark.parametrize("case", REFERENCE["cone_approximations"]["cases"], ids=lambda c: f"{c['eps']}-{c['d']}")
def test_cone(case):
    coefficients = (lambda x: 2 * case["eps"] ** 2 / x, lambda x: -1 / x, lambda x: -1 / x)
    assert_matches(case, *coefficients, interval=(case["d"], 1), left=("slope", 0), right=("value", 0))


@pytest.mark.parametrize("case", REFERENCE["general_approximations"]["cases"])
def test_polynomial_coefficients(case):
    coefficients = (Polynomial(case[name]) for name in "abc")
    assert_matches(case, *coefficients, interval=(case["d"], case["f"]), left=case["left"], right=case["right"])
