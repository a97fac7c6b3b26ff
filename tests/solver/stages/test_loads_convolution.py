"""The closed-form response of a mode against quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad

from femheat.solver.loads import signal as signals


@pytest.mark.parametrize("kept", [4_000_000, 12])
def test_convolution_with_a_piecewise_cubic(monkeypatch, kept):
    monkeypatch.setattr(signals, "_CHECKPOINT_VALUES", kept)
    random = np.random.default_rng(0)
    coefficients = random.normal(size=(7, 4, 2))
    coefficients[-1, 1:] = 0
    signal = signals.Signal(np.array([0, 0.1, 0.2, 0.3, 0.7, 0.71, 1.5]), coefficients)
    rates, drive = np.array([0, 1e-9, 0.9 + 2j, 40j, 300]), random.normal(size=(5, 2))
    times = np.array([2.0, 0.05, 0.705, 0.3, 1.2])
    got = signals.Convolution(signal, rates, drive)(times)
    for (i, j), value in np.ndenumerate(got):

        def integrand(s, i=i, j=j):
            return np.exp(-rates[j] * (times[i] - s)) * signal(np.array([s]))[0] @ drive[j]

        inside = signal.breaks[signal.breaks < times[i]]
        assert value == pytest.approx(
            quad(integrand, 0, times[i], points=inside, complex_func=True, limit=200)[0], abs=1e-9
        )
