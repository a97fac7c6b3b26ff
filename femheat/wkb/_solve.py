"""The entry point: solve by one method, measure its error, and say so if that is too large."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from femheat._checks import one_of
from femheat.errors import AccuracyWarning, ConvergenceError
from femheat.wkb._adaptive import Estimate, solve_adaptively
from femheat.wkb._approximate import APPROXIMATIONS, approximate
from femheat.wkb._equation import Equation, stated_equation
from femheat.wkb._fem import LineProblem
from femheat.wkb._functions import Coefficient, constant, points_within
from femheat.wkb._panels import Piecewise
from femheat.wkb._tolerance import tolerance_for, yardstick_tolerance


@dataclass(frozen=True, eq=False)
class Solution:
    """U as a function: call it with a number or an array of x.

    `estimated_error` bounds the largest error of U, in the unit of U. It is infinite if it could not be measured.
    """

    method: str
    interval: tuple[float, float]
    estimated_error: float
    _curve: Piecewise = field(repr=False)

    def __call__(self, x: ArrayLike) -> Any:
        return self._curve(points_within(x, *self.interval, "the interval"))


def solve(
    eps: float,
    a: Coefficient,
    b: Coefficient,
    c: Coefficient,
    *,
    interval: tuple[float, float],
    left: tuple[str, float],
    right: tuple[str, float],
    method: str = "fem",
    tolerance: float | None = None,
) -> Solution:
    """Solve ε²U'' + a(x)U' + b(x)U = c(x) on `interval`.

    a, b and c are numbers or functions of x. `left` and `right` are ("value", U) or ("slope", dU/dx).

    `method` is "fem" (adaptive finite elements), "wkb0" or "wkb1" (one or two WKB terms, with errors of order ε
    and ε² when a is of order ε²), "hybrid" (WKB–Galerkin), "extended" (Pogrebitskaya's extended hybrid) or
    "refined" (that with three terms for large ε). All but "fem" refuse a turning point with an InputError.

    `tolerance` is a fraction of the largest |U|: by default 1e-7 for "fem", which refines to meet it, and 1e-2 for
    the approximations, which are measured against finite elements. Missing it gives an AccuracyWarning.
    """
    equation = stated_equation(eps, a, b, c, interval, left, right)
    method = one_of("method", method, ("fem", *APPROXIMATIONS))
    tolerance = tolerance_for(method, tolerance)
    if method == "fem":
        curve, error, complaint = _by_elements(equation, tolerance)
    else:
        curve, error, complaint = _by_formula(equation, method, tolerance)
    if complaint:
        warnings.warn(complaint, AccuracyWarning, stacklevel=2)
    return Solution(method, equation.interval, error, curve)


def finite_elements(equation: Equation, tolerance: float) -> Estimate:
    problem = LineProblem(
        conduction=constant(equation.eps**2),
        drift=lambda x: -equation.a(x),
        loss=lambda x: -equation.b(x),
        source=lambda x: -equation.c(x),
        interval=equation.interval,
        left=equation.left,
        right=equation.right,
        layer_width=equation.layer_width(),
    )
    return solve_adaptively(problem, tolerance)


def _by_elements(equation: Equation, tolerance: float) -> tuple[Piecewise, float, str | None]:
    found = finite_elements(equation, tolerance)
    if found.error <= tolerance * found.size:
        return found.curve, found.error, None
    complaint = (
        f"Finite elements reached an error of about {found.error / found.size:.2g} of the largest |U|, not the "
        f"tolerance of {tolerance:g}; it is worst near x = {found.worst_at:.6g}. Look for a singularity or a "
        "resonance, or ask for less."
    )
    return found.curve, found.error, complaint


def _by_formula(equation: Equation, method: str, tolerance: float) -> tuple[Piecewise, float, str | None]:
    curve = approximate(equation, method)
    try:
        yardstick = finite_elements(equation, yardstick_tolerance(tolerance))
    except ConvergenceError as failure:
        return curve, math.inf, f"The error of the {method} solution could not be measured. {failure}"
    error = curve.distance(yardstick.curve) + yardstick.error
    if error <= tolerance * yardstick.size:
        return curve, error, None
    complaint = (
        f"The {method} solution is up to {error:.2g} from the finite-element one, whose largest |U| is "
        f'{yardstick.size:.3g}. That misses the tolerance of {tolerance:g}. Use method="fem", or a larger tolerance.'
    )
    return curve, error, complaint
