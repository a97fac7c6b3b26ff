"""The one adaptive loop, for heat, stresses and eigenmodes: solve, sum the errors, and refine what is over its share.

It knows no kind of load. Each approximation is a `Resolution`, which reports its error and can refine itself.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from femheat._budget import OutOfMemory, OutOfTime, deadline, keep

SLACK = 1.2  # A part within so many times its target is left alone, since a change costs a whole attempt.
LEAST_ROOM = 1 / 8  # of the allowed error: if parts that cannot improve leave less, the tolerance is out of reach

Amount = Any  # an error: one number, or an array of them for several quantities


class Resolution(Protocol):
    """One approximation, such as the mesh or the harmonics. It is immutable."""

    def error(self, attempt: Any) -> Amount: ...

    def refined(self, attempt: Any, target: Amount) -> "Resolution | None":
        """One whose error should be about the `target`; None if there is no better one."""


Resolutions = Mapping[str, Resolution]


class Attempt:
    """One solve with some `resolutions`. It was made for an allowed error of `overestimate` times the true one."""

    resolutions: Resolutions
    allowed: Amount
    overestimate = 1.0

    @cached_property
    def errors(self) -> dict[str, Amount]:
        return {name: each.error(self) for name, each in self.resolutions.items()}


_Attempt = TypeVar("_Attempt", bound=Attempt)


def adapt(
    solve: Callable[[Resolutions], _Attempt], resolutions: Resolutions, shares: Mapping[str, float], most: int
) -> Iterator[_Attempt]:
    """Ever finer attempts, until one meets the tolerance, nothing can be refined, or there have been `most`."""
    for _ in range(most):
        yield (attempt := solve(resolutions))
        if np.all(sum(attempt.errors.values()) <= attempt.allowed) or not (finer := _refined(attempt, shares)):
            return
        resolutions = {**attempt.resolutions, **finer}
        del attempt


def _refined(attempt: Attempt, shares: Mapping[str, float]) -> dict[str, Resolution]:
    """The parts take their turns in order, and each shares what is left of the allowed error with those to come."""
    allowed, errors, finer, spent = attempt.allowed, attempt.errors, {}, 0 * attempt.allowed
    stuck = spent
    to_come = {name: np.minimum(shares[name], errors[name] / allowed) for name in attempt.resolutions}
    for name, resolution in attempt.resolutions.items():
        del to_come[name]
        scale = np.minimum(
            allowed,
            np.maximum(allowed - spent, allowed / 100) / (SLACK * (shares[name] + sum(to_come.values())) + 1e-9),
        )
        # What cannot be mended is no reason to refine the rest without end.
        target = shares[name] * np.where(stuck < (1 - LEAST_ROOM) * allowed, scale, np.maximum(stuck, allowed) / 2)
        is_over = np.any(errors[name] > SLACK * target)
        if is_over and (better := resolution.refined(attempt, target)):
            finer[name], spent = better, spent + np.minimum(target, errors[name])
        else:
            spent, stuck = spent + errors[name], stuck + (errors[name] if is_over else 0.0)
    return finer


@dataclass(frozen=True)
class Given:
    """An error that nothing in the loop can lower."""

    measure: Callable[[Any], Amount]

    def error(self, attempt: Attempt) -> Amount:
        return self.measure(attempt)

    def refined(self, attempt: Attempt, target: Amount) -> "Given | None":
        return None


@dataclass(frozen=True)
class SelfAdapting(Given):
    """A part that adapts itself within each attempt, such as the basis. It gets a `share` of the allowed error."""

    share: float
    most_excess: float = 3.0  # With an error of so many times what was asked, asking for less will not help.

    def refined(self, attempt: Attempt, target: Amount) -> "SelfAdapting | None":
        asked, error = self.share * attempt.overestimate, np.max(self.error(attempt) / attempt.allowed)
        if error > self.most_excess * asked:
            return None
        aim = np.min(target / attempt.allowed) * min(1.0, asked / error)
        return replace(self, share=float(np.clip(aim, self.share / 4, self.share)))


class Limit(Enum):
    """What kept a run from going on."""

    TIME, MEMORY, UNKNOWNS = range(3)


class Result(Protocol):
    @property
    def miss(self) -> float:
        """Its error over that which the user allows."""


_Result = TypeVar("_Result", bound=Result)


def best_within_limits(
    results: Callable[[float], Iterator[_Result]], tolerance: float, loose: float
) -> tuple[_Result | None, Limit | None]:
    """The best of the `results` at that tolerance, and the limit on time or memory if one has stopped them.

    Under a time limit those at the `loose` tolerance come first, so that there is one to give. If there is no memory
    for any, looser ones are tried.
    """
    looser = [each for each in (5 * tolerance, 25 * tolerance) if each < loose] + ([loose] if loose > tolerance else [])
    best, limit = None, None
    for each in [*(looser[-1:] if deadline() < math.inf else []), tolerance, *looser]:
        try:
            for result in results(each):
                if best is None or result.miss <= max(best.miss, 1):
                    best = result
                    keep(f"error so far {best.miss:.2g} times what is allowed")
                del result
        except OutOfTime:
            return best, Limit.TIME
        except OutOfMemory:
            limit = Limit.MEMORY
        if best is not None and (each == tolerance or limit or best.miss <= 1):
            break
    return best, limit
