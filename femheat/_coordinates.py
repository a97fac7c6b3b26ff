"""Checks of the positions and times at which users ask for a temperature."""

import math

import numpy as np
from numpy.typing import ArrayLike

from femheat._arrays import Floats
from femheat.errors import InputError

# A bound that was summed or scaled differs from the user's own figure for it by a few roundings.
_ROUNDING = 16 * np.finfo(float).eps


def within(name: str, values: ArrayLike, low: float, high: float = math.inf) -> Floats:
    """Return `values` as floats from `low` to `high`. One that is outside by rounding alone moves to the bound."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a number or an array of numbers with rows of equal length.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a real number or an array of real numbers, not {values!r}.")
    array = array.astype(float)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {array[~np.isfinite(array)][0]}.")
    slack = _ROUNDING * max(abs(low), abs(high)) if math.isfinite(high) else 0.0
    outside = (array < low - slack) | (array > high + slack)
    if outside.any():
        allowed = f"lie between {low:.15g} and {high:.15g}" if math.isfinite(high) else f"be {low:.15g} or more"
        raise InputError(f"{name} must {allowed}, not {array[outside][0]:.15g}.")
    return np.asarray(np.clip(array, low, high))


def broadcast(**arrays: Floats) -> tuple[Floats, ...]:
    """Give the arrays one shape, or say which shapes do not fit."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"These shapes do not broadcast together: {shapes}. For a grid, give each array an axis of its own."
        ) from None
