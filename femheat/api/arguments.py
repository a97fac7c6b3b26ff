"""Arrays of coordinates and times as users give them, and results in the same shapes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model.request import as_time


def finite_array(name: str, value: ArrayLike) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{name} must be a finite number or an array of them.")
    return array.astype(float)


def as_seconds(t: ArrayLike) -> Floats:
    if np.asarray(t).dtype.kind in "iuf" and np.size(t):
        times = finite_array("t", t)
        as_time(float(times.min()))
        return times
    mixed = np.asarray(t, dtype=object)
    return np.array([as_time(item) for item in mixed.ravel()]).reshape(mixed.shape)


def shaped(values: ArrayLike, shape: tuple[int, ...]) -> Any:
    array = np.reshape(values, shape)
    return array if shape else float(array)
