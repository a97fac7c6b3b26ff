"""Closed forms for convecting fins with an insulated tip.

Each takes the ε of its fin. The Bessel functions are scaled by exp(∓z), since the plain ones overflow for small ε,
and the exponentials that are left have no positive argument.
"""

import numpy as np
from scipy.special import i0e, i1e, ive, k0e, k1e, kve

from femheat._arrays import Floats
from femheat.fins._scaled import Scaled

# I₁(z)/z is ½ to rounding below this z, so the apex of a cone may be evaluated here.
NEAR_APEX = 1e-20


def rectangular(eps: float) -> Scaled:
    """θ = cosh((1 − ξ)/ε) / cosh(1/ε)."""

    def theta(xi: Floats) -> Floats:
        return (np.exp(-xi / eps) + np.exp((xi - 2) / eps)) / (1 + np.exp(-2 / eps))

    return Scaled(theta, float(eps * np.tanh(1 / eps)))


def triangular(eps: float) -> Scaled:
    """θ ∝ I₀(z), with z = 2√(1 − ξ)/ε."""
    base = 2 / eps

    def theta(xi: Floats) -> Floats:
        z = base * np.sqrt(1 - xi)
        return i0e(z) / i0e(base) * np.exp(z - base)

    return Scaled(theta, float(eps * i1e(base) / i0e(base)))


def conical(eps: float, cut: float) -> Scaled:
    """θ ∝ [I₁(z) + K₁(z)·I₂(tip)/K₂(tip)]/z, with z = 2√x/ε, where x runs from `cut` at the tip to 1 at the base."""
    base, tip = 2 / eps, max(2 * np.sqrt(cut) / eps, NEAR_APEX)
    reflection = ive(2, tip) / kve(2, tip)

    def shape(z: Floats) -> Floats:
        return (i1e(z) + reflection * k1e(z) * np.exp(2 * (tip - z))) * np.exp(z - base) * base / z

    at_base = shape(np.array(base))
    slope = (ive(2, base) - reflection * kve(2, base) * np.exp(2 * (tip - base))) / (eps * at_base)

    def theta(xi: Floats) -> Floats:
        return shape(np.maximum(base * np.sqrt(1 - (1 - cut) * xi), tip)) / at_base

    return Scaled(theta, float(2 * eps**2 * slope / (1 - cut**2)))


def annular(eps: float, spread: float) -> Scaled:
    """θ ∝ I₀(z)K₁(rim) + K₀(z)I₁(rim), with z = (1/spread + ξ)/ε and spread = outer/inner radius − 1."""
    base = 1 / (eps * spread)
    rim = base + 1 / eps

    def shape(xi: Floats) -> Floats:
        z = base + xi / eps
        return i0e(z) * k1e(rim) * np.exp((xi - 2) / eps) + k0e(z) * i1e(rim) * np.exp(-xi / eps)

    at_base = shape(np.array(0.0))
    flow = k1e(base) * i1e(rim) - i1e(base) * k1e(rim) * np.exp(-2 / eps)
    return Scaled(lambda xi: shape(xi) / at_base, float(2 * eps / (spread + 2) * flow / at_base))
