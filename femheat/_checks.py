"""Checks of single values that users state."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping

from femheat._units import plain
from femheat.errors import InputError

# What other books and programs call the angle. No likeness of spelling leads from these to phi.
ANGLES = ("theta", "th", "θ", "ϑ", "φ", "ϕ", "varphi", "psi", "ψ", "angle", "azimuth")


def finite(name: str, value: object, kind: str = "") -> float:
    """Return `value` as a float, or say why it is not a finite number. Text may give it in any unit of a `kind`."""
    value = plain(name, value, kind)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}.")
    return number


def positive(name: str, value: object, kind: str = "") -> float:
    number = finite(name, value, kind)
    if number <= 0:
        raise InputError(f"{name} must be greater than zero, not {number:g}.")
    return number


def non_negative(name: str, value: object, kind: str = "") -> float:
    number = finite(name, value, kind)
    if number < 0:
        raise InputError(f"{name} must be zero or more, not {number:g}.")
    return number


def whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")
    return int(value)


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` words and lists them all."""
    words = list(known)
    folded = {each.lower(): each for each in words}
    given = str(word).lower()
    angles = [each for each in ("phi", "phi_deg", "angle_deg") if each in folded]
    is_angle = given.removesuffix("_deg") in ANGLES
    close = angles if angles and is_angle else difflib.get_close_matches(given, folded, n=1)
    guess = f"Did you mean {folded[close[0]]!r}? " if close else ""
    return f"{guess}Choose from: {', '.join(words)}."


def one_of(name: str, value: object, known: Iterable[str]) -> str:
    words = list(known)
    if not isinstance(value, str) or value not in words:
        raise InputError(f"Unknown {name} {value!r}. {suggestion(value, words)}")
    return value


def pair(name: str, value: object, kind: str = "") -> tuple[float, float]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else []
    if len(items) != 2:
        raise InputError(f"{name} must be two numbers [from, to], not {value!r}.")
    return finite(f"The start of {name}", items[0], kind), finite(f"The end of {name}", items[1], kind)


def interval(name: str, value: object, kind: str = "") -> tuple[float, float]:
    low, high = pair(name, value, kind)
    if low >= high:
        raise InputError(f"{name} = [{low:g}, {high:g}] is empty. Put the smaller number first.")
    return low, high
