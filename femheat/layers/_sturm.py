"""Decay rates by bisection on Sturm's count of zeros, which can neither skip a root nor invent one."""

import numpy as np

from femheat._arrays import Floats
from femheat.layers._medium import Medium
from femheat.layers._transfer import transfer

# 1/s. Leaves room above the smallest double for products with the layers' properties.
SLOWEST_RATE = 1e-250


def count_below(medium: Medium, rates: Floats) -> Floats:
    """How many decay rates are at most each of `rates`: the zeros of the solution that starts from φ = 0."""
    layers = transfer(medium, rates)
    zeros = layers.half_waves.sum(axis=0)
    state = np.array([np.zeros_like(rates), np.ones_like(rates)])
    for layer in range(medium.thickness.size):
        before = np.sign(state[0])
        state, _ = layers.across(layer, state)
        zeros += (before != 0) & (np.sign(state[0]) != before)
    return zeros


def clamped_rates(medium: Medium, orders: Floats) -> Floats:
    """Upper bounds for the rates of these orders: holding both edges of a layer at zero only speeds up decay."""
    squared = medium.drift[:, None] ** 2 + (np.pi * orders / medium.thickness[:, None]) ** 2
    return (medium.diffusivity[:, None] * squared).min(axis=0)


def decay_rates(medium: Medium, count: int) -> Floats:
    """The `count` lowest rates in 1/s, increasing. A rate below SLOWEST_RATE comes back as zero."""
    orders = np.arange(1, count + 1)
    # Positive doubles sort like their bit patterns, so halving those reaches neighbouring doubles in 63 steps.
    low = np.full(count, SLOWEST_RATE).view(np.int64)
    high = (2 * clamped_rates(medium, orders)).view(np.int64)
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        reached = count_below(medium, middle.view(float)) >= orders
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(orders > count_below(medium, np.array([SLOWEST_RATE])), high.view(float), 0.0)
