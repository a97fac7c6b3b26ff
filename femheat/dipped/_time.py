"""The Laguerre series in time, T = Σ W_n c_n L_n(λτ), written as weights on values of the Laplace transform.

The generating function Σ c_n zⁿ is s times the transform at s = λ/(1 − z). Its Taylor coefficients come from
an FFT around a circle, because the paper's recurrence for them loses all its digits by n = 40 or so.
"""

import numpy as np
from scipy.special import erfc, eval_laguerre

from femheat._arrays import Complexes

# λτ. Smaller values need more terms; with larger ones the Laguerre polynomials amplify errors by exp(λτ/2).
_ARGUMENT = 20.0
# How much of coefficient n + 2N leaks into coefficient n. Rounding grows by one over its square root.
_ALIASING = 1e-12
# The window W_n falls from 1 to 0 around √(n/N) = 0.6, ending below 1e-9. T is not analytic at τ = 0,
# so the paper's plain sum, W_n = 1, converges only algebraically.
_WINDOW_CENTRE = 0.6
_WINDOW_STEEPNESS = 11.0


def laplace_nodes(terms: int, tau: float) -> Complexes:
    """The values of s on the upper half of the circle, shape (terms + 1,); the rest are their conjugates."""
    return _ARGUMENT / tau / (1 - _radius(terms) * np.exp(1j * np.pi * np.arange(terms + 1) / terms))


def laguerre_weights(terms: int, summed: int) -> Complexes:
    """w such that Re Σ w_p s_p (transform at s_p) is the windowed sum of the first `summed` of `terms` terms."""
    n = np.arange(summed)
    window = erfc(_WINDOW_STEEPNESS * (np.sqrt(n / summed) - _WINDOW_CENTRE)) / 2
    weights = np.fft.rfft(window * eval_laguerre(n, _ARGUMENT) / _radius(terms) ** n, 2 * terms) / terms
    weights[[0, -1]] /= 2
    return weights


def _radius(terms: int) -> float:
    return _ALIASING ** (1 / (2 * terms))
