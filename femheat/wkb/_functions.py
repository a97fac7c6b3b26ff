"""Functions of one coordinate: those that users supply, and the points at which they read ours."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femheat._arrays import Floats
from femheat._checks import finite
from femheat.errors import InputError

Coefficient = float | Callable[[Any], Any]
Function = Callable[[Floats], Floats]

# A point computed as outer − inner may miss the end by rounding. This fraction of the length is forgiven.
END_SLACK = 1e-9


def constant(value: float) -> Function:
    return lambda x: np.full(np.shape(x), value)


def as_function(name: str, given: Coefficient) -> Function:
    """A number or a user's function as a function of arrays, whose values are checked to be real and finite."""
    if not callable(given):
        return constant(finite(name, given))

    def function(x: Floats) -> Floats:
        flat = np.ravel(x)
        with np.errstate(all="ignore"):
            values = _all_at_once(given, flat)
            if values is None:
                values = np.array([_at_one_point(name, given, point) for point in flat.tolist()])
        broken = ~np.isfinite(values)
        if broken.any():
            raise InputError(
                f"{name} is {values[broken][0]} at x = {flat[broken][0]:.6g}. It must be finite over the whole length."
            )
        return values.reshape(np.shape(x))

    return function


def _all_at_once(given: Callable[[Any], Any], x: Floats) -> Floats | None:
    """The values, or None if the function seems to be written for single numbers."""
    try:
        values = np.asarray(given(x.copy()))
    except Exception:  # A real fault shows again, with its place, when the points are tried one by one.
        return None
    return values.astype(float) if values.shape == x.shape and values.dtype.kind in "biuf" else None


def _at_one_point(name: str, given: Callable[[Any], Any], x: float) -> float:
    try:
        value = np.asarray(given(x))
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} failed at x = {x:.6g}: {error}. It must take one number and be defined over the whole length."
        ) from error
    if value.shape or value.dtype.kind not in "biuf":
        raise InputError(f"{name} returned {value.tolist()!r} at x = {x:.6g}. It must return one real number.")
    return float(value)


def points_within(x: ArrayLike, start: float, end: float, where: str) -> Floats:
    """`x` as an array of floats from `start` to `end`. `where` names that range in the error."""
    try:
        points = np.asarray(x).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(f"x must be a real number or an array of them, not {x!r}.") from error
    slack = END_SLACK * (end - start)
    outside = ~((points >= start - slack) & (points <= end + slack))
    if outside.any():
        raise InputError(f"x = {points[outside][0]:.10g} is outside {where}. Give x from {start:.10g} to {end:.10g}.")
    return np.clip(points, start, end)
