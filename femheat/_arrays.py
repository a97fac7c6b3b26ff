"""Names for the kinds of array that are passed around, and a choice of indices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The element type is for the reader: NumPy's stubs lose it in most arithmetic.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Indices = NDArray[Any]
Mask = Any  # of booleans; the stubs cannot tell `any(axis=...)` from a scalar


def evenly_chosen(count: int, most: int) -> Indices:
    """At most `most` of the indices below `count`, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(most, count)).round().astype(int))
