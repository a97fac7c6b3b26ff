"""A cache of a method's latest results that does not keep its object from being pickled."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any


class Memo:
    def __init__(self, size: int, function: Callable[..., Any]) -> None:
        self._arguments, self._cached = (size, function), lru_cache(max(size, 1))(function)

    def __call__(self, *arguments: Any) -> Any:
        return self._cached(*arguments)

    def clear(self) -> None:
        self._cached.cache_clear()

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, self._arguments
