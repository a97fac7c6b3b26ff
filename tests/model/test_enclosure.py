"""An enclosure holds every value that the formula takes, and notices every jump."""

import numpy as np
import pytest

from femheat.model.enclosure import enclose
from femheat.model.formula import _FUNCTIONS, Formula

CALLS = [f"{name}({', '.join(['2*t - 1', 'z + t', 'z'][: count or 3])})" for name, (_, count) in _FUNCTIONS.items()]
OTHERS = "t*z t/z t^2 t^3 t^-2 t^z 2^t t%z t//z -t t<z t<=z t>z t>=z t==z t!=z -1<t<z"


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("text", [*CALLS, *OTHERS.split(), "not t < 0", "t < 0 and z < 0", "t < 0 or z < 0"])
def test_values_lie_within_and_jumps_are_noticed(text):
    formula, random = Formula(text, ("t", "z")), np.random.default_rng(0)
    low, width = random.uniform(-3, 3, (2, 2000, 1)), 10 ** random.uniform(-3, 0.5, (2, 2000, 1))
    values = formula(**dict(zip("tz", low + width * np.linspace(0, 1, 101), strict=True)))
    found = enclose(formula.tree, dict(zip("tz", zip(low, low + width, strict=True), strict=True)))
    slack = 1e-12 * (1 + np.abs(values))
    assert not ((values < found.low - slack) | (values > found.high + slack)).any()
    steps = np.sort(np.abs(np.diff(values)), axis=1)
    jumps = (steps[:, -1] > 0.5) & (steps[:, -2] < 1e-3) & np.isfinite(found.high - found.low)[:, 0]
    assert np.broadcast_to(found.switches, low.shape[1:])[jumps].all()
    narrow = (width < 1e-2).all(axis=0)[:, 0] & np.isfinite(values).all(axis=1)
    assert np.median((found.high - found.low)[narrow]) < 0.5
