"""Checks of the settings that several comparisons take."""

from collections.abc import Sequence

import numpy as np

from femheat._checks import finite
from femheat.errors import InputError


def listed(name: str, values: Sequence[float]) -> list[float]:
    """One value or several, as a list."""
    items = np.ravel(np.array(values, dtype=object)).tolist()
    if not items:
        raise InputError(f"{name} is empty. Give at least one value.")
    return items


def radius_ratio(rho: float) -> float:
    if finite("rho", rho) <= 1:
        raise InputError(f"rho is the outer radius over the inner one and must be greater than 1, not {rho:g}.")
    return float(rho)
