"""The one nonlinear solver. It is handed a residual, an approximate inverse of the Jacobian, and a norm.

Each inverse serves for as long as its corrections shrink, with Anderson's acceleration (J. ACM 12, 1965). It is then
made afresh, and its first correction is damped by a line search. The error is the last correction times the rate of
convergence, as in SUNDIALS.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from femheat._arrays import Floats, max_abs
from femheat._budget import check_in, foresee
from femheat.errors import ConvergenceError
from femheat.solver.laws.interface import Operator, moment

MOST_INVERSES = 40  # Newton's method from a cold start on T⁴ gains only a quarter with each.
SETBACK = 1.5  # of the least correction so far: acceleration is not monotone, but a greater one shows a poor inverse
SLOWEST_RATE = 9.0  # what is still to come, over a correction, if each is 0.9 of the last
RATE_MARGIN = 3.0  # on a ratio of corrections, since the error turns towards what contracts least
SEARCHES = 8  # along one correction: enough to shorten it ten thousand times
ROUNDING = 1e-11  # of the unknowns: a smaller correction is noise


@dataclass(frozen=True, eq=False)
class Preconditioner:
    """`apply` turns a residual into a correction. It is worth keeping for so many `rounds`.

    Until those show otherwise, `rate` times a correction is taken to be still to come after it. No more than the share
    `damping` of a correction is applied, and no unknown changes by more than `longest` at once.
    """

    apply: Operator
    rounds: int
    rate: float = SLOWEST_RATE
    damping: float = 1.0
    longest: float = np.inf


class Equations(Protocol):
    def residual(self, values: Floats) -> Floats:
        """It has the shape of the values, and points the way that they should change."""

    def linearised(self, values: Floats, residual: Floats) -> Preconditioner: ...

    def norm(self, values: Floats, change: Floats) -> float: ...


class Root(NamedTuple):
    """The last residual was that of `values`. With their `change`, they are off by about `error`.

    The `inverse` gave that in so many `rounds`, and converged at that `rate`.
    """

    values: Floats
    change: Floats
    error: float
    inverse: Preconditioner
    rounds: int
    rate: float


def find_root(
    equations: Equations,
    guess: Floats,
    allowed: float,
    time: float,
    inverse: Preconditioner | None = None,
    most: int = MOST_INVERSES,
) -> Root:
    """It starts with the given `inverse`, and makes at `most` so many more. The `time` is for the message."""
    values, residual = guess, equations.residual(guess)
    for _ in range(most):
        is_fresh, inverse = inverse is None, inverse or equations.linearised(values, residual)
        mixed, best, least, rate, seen = Anderson(values.size, inverse.rounds), values, np.inf, inverse.rate, 0.0
        for count in range(inverse.rounds):
            check_in()
            change = inverse.apply(residual)
            size, height = equations.norm(values, change), max_abs(change)
            if count:
                seen = max(seen, min(RATE_MARGIN * size / least, 1.0))
                rate = max(seen, size / max(least - size, size / SLOWEST_RATE, 1e-300))
            if count > 1 and not (size < SETBACK * least or size * rate <= allowed):
                values, residual = best, equations.residual(best)
                break
            if (size * rate <= allowed and not count) or height <= ROUNDING * max_abs(values):
                return Root(values, change, min(size * rate, allowed), inverse, count + 1, rate)
            step = min(inverse.damping, inverse.longest / height) * change
            accelerated = mixed(values + step, change)
            # Acceleration knows of what the inverse corrects too little.
            if size * rate <= allowed and (further := equations.norm(values, accelerated - values - change)) <= allowed:
                return Root(values, change, max(size * rate, further), inverse, count + 1, rate)
            if size < least or count == is_fresh:  # The point that the line search has found is kept in any case.
                best, least = values, min(size, least)
            if is_fresh and not count:
                values, residual = _line_search(equations, values, step, residual)
            else:
                values, residual = accelerated, equations.residual(accelerated)
        inverse = None
    raise not_converged(time)


def not_converged(time: float) -> ConvergenceError:
    return ConvergenceError(
        f"The iteration for the radiation, the varying h or what depends on T did not converge {moment(time)}. Lower "
        "the largest h, smooth any jump in T, or check that the surfaces can carry the heat that comes or goes."
    )


def _line_search(equations: Equations, values: Floats, step: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """The residual is nearly the slope of an energy. This stops where its slope along the step has halved."""
    first, share, short, far = np.vdot(step, residual), 1.0, 0.0, 1.0
    for _ in range(SEARCHES):
        slope = np.vdot(step, residual := equations.residual(tried := values + share * step))
        if first <= 0 or abs(slope) <= first / 2 or (slope > 0 and share == 1):
            break
        short, far = (share, far) if slope > 0 else (short, share)
        share = (short + far) / 2 if short else far / 4
    return tried, residual


class Anderson:
    """The mixture of a map's images whose residuals have the least sum, for up to `depth` rounds on so many values."""

    def __init__(self, values: int, depth: int) -> None:
        foresee("iteration", 8 * (2 * depth + 12) * values)
        self._residuals, self._images = np.empty((2, depth, values))
        self._gram, self._count = np.zeros((depth, depth)), 0

    def __call__(self, image: Floats, residual: Floats) -> Floats:
        last, count = self._count, self._count + 1
        self._images[last], self._count = image.ravel(), count
        np.clip(residual.ravel(), -1e100, 1e100, out=self._residuals[last])  # That of a runaway must have a square.
        self._gram[last, :count] = self._gram[:count, last] = self._residuals[:count] @ self._residuals[last]
        scales = np.sqrt(np.diag(self._gram)[:count]) + 1e-150
        scaled = self._gram[:count, :count] / np.outer(scales, scales) + 1e-13 * np.eye(count)
        shares = scales.min() / scales
        weights = np.linalg.solve(scaled, shares) * shares
        return (weights / weights.sum() @ self._images[:count]).reshape(image.shape)
