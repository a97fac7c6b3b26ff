"""The values of a sweep: as plain data that a case file could hold, and as text."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from femheat.errors import InputError

MAX_CASES = 10_000  # hours of work at a few seconds each; more is usually a slip


def plain_values(values: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not isinstance(values, Mapping) or not values or not all(isinstance(key, str) for key in values):
        raise InputError(f'Give each key with its values, as in {{"rotation.rpm": [30, 60]}}, not {values!r}.')
    lists = {}
    for key, given in values.items():
        many = isinstance(given, Iterable) and not isinstance(given, str | Mapping) and getattr(given, "ndim", 1) > 0
        lists[key] = [_plain(key, each) for each in (islice(given, MAX_CASES + 1) if many else [given])]
        if not lists[key]:
            raise InputError(f"{key} has no values. Give at least one.")
    if math.prod(map(len, lists.values())) > MAX_CASES:
        counts = " × ".join(f"{len(each):,}" + " or more" * (len(each) > MAX_CASES) for each in lists.values())
        raise InputError(
            f"A sweep can have {MAX_CASES:,} combinations, not {counts}. Give fewer values, or split the sweep."
        )
    return lists


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if value is None:
        return None
    for kind in (bool, int, float, str):
        if isinstance(value, kind):
            return kind(value)
    if isinstance(value, Mapping):
        return {str(name): _plain(key, each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(key, each) for each in value]
    raise InputError(
        f"{key} cannot be {value!r}. A sweep takes what a case file can hold: numbers, text, lists and dicts. "
        "Write a function as a formula."
    )


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_text(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.12g}"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode(errors="backslashreplace").decode()  # A command line may hold bytes that are no text.
