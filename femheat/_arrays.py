"""Names for the kinds of array that are passed around."""

from typing import Any

from numpy.typing import NDArray

# The element type is for the reader: NumPy's stubs lose it in most arithmetic.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Indices = NDArray[Any]
Mask = Any  # of booleans; the stubs cannot tell `any(axis=...)` from a scalar
