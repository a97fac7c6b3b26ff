"""Scaled Bessel functions that stay accurate at any large argument; SciPy's give NaN beyond about 1e9."""

import math

import numpy as np
from scipy import special

from femheat._arrays import Complexes

# From this argument on, 12 terms of Hankel's expansion are exact to rounding, and faster than SciPy.
_LARGE = 40.0
_TERMS = 12


def scaled_i(order: int, z: Complexes) -> Complexes:
    """I_order(z) exp(−z), for Re z > 0."""
    result = np.empty_like(z)
    large = z.real > _LARGE
    result[large] = _expansion(order, -z[large]) / np.sqrt(2 * np.pi * z[large])
    result[~large] = special.ive(order, z[~large]) * np.exp(-1j * z[~large].imag)
    return result


def scaled_k(order: int, z: Complexes) -> Complexes:
    """K_order(z) exp(z), for Re z > 0."""
    result = np.empty_like(z)
    large = z.real > _LARGE
    result[large] = _expansion(order, z[large]) * np.sqrt(np.pi / (2 * z[large]))
    result[~large] = special.kve(order, z[~large])
    return result


def odd_hankels(sign: int, count: int, z: Complexes) -> Complexes:
    """The amplitudes h of orders 1, 3, …, 2 count − 1 in J(z) = Σ h exp(sign iz) over sign = ±1; shape (count, z).

    Needs |z| ≥ 40 and |z| ≥ 4 count, where the upward recurrence is stable. SciPy's hankel1e and hankel2e
    can return zero for high orders off the real axis.
    """
    orders = [
        _expansion(order, -sign * 1j * z) * np.exp(-sign * 1j * np.pi * (2 * order + 1) / 4) / np.sqrt(2 * np.pi * z)
        for order in (0, 1)
    ]
    for order in range(1, 2 * count - 1):
        orders.append(2 * order / z * orders[-1] - orders[-2])
    return np.array(orders[1::2])


def _expansion(order: int, z: Complexes) -> Complexes:
    """Hankel's series for K_order(z) exp(z) √(2z/π)."""
    ratios = [(4 * order**2 - (2 * k - 1) ** 2) / (8 * k) for k in range(1, _TERMS)]
    return np.polyval([math.prod(ratios[:k]) for k in reversed(range(_TERMS))], 1 / z)
