"""The time and the memory that a run may take. Long loops check in here, and so also say how far they are."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import perf_counter


class OutOfTime(Exception):
    pass


class OutOfMemory(Exception):
    pass


@dataclass
class Budget:
    """`needs` holds the bytes that are foreseen for each purpose."""

    report: Callable[[str], None] = lambda text: None
    deadline: float = math.inf
    most_bytes: float = math.inf
    heading: str = ""
    kept: str = ""  # says how good the result is that is being kept
    needs: dict[object, float] = field(default_factory=dict)


_BUDGET: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def within(budget: Budget) -> Iterator[None]:
    token = _BUDGET.set(budget)
    try:
        yield
    finally:
        _BUDGET.reset(token)


def deadline() -> float:
    return budget.deadline if (budget := _BUDGET.get()) else math.inf


def begin(heading: str) -> None:
    """A new attempt. It frees the memory of the last, but for that of a result that is kept."""
    if budget := _BUDGET.get():
        budget.heading = heading + budget.kept
        budget.needs = {"kept": sum(budget.needs.values()) / 2 if budget.kept else 0.0}
        check_in("meshing")


def keep(remark: str) -> None:
    """There is a result now, and later headings end with that remark on it."""
    if budget := _BUDGET.get():
        budget.kept = f", {remark}"


def check_in(doing: str = "") -> None:
    if budget := _BUDGET.get():
        if perf_counter() > budget.deadline:
            raise OutOfTime
        if doing:
            budget.report(f"{budget.heading}: {doing}")


def foresee(purpose: object, size: float) -> None:
    """Call it before those bytes are taken. They replace what was foreseen for the same purpose."""
    if budget := _BUDGET.get():
        budget.needs[purpose] = size
        if sum(budget.needs.values()) > budget.most_bytes:
            raise OutOfMemory
