"""The boundary value problem ε²U'' + aU' + bU = c, as the user states it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat._checks import finite, one_of
from femheat.errors import InputError
from femheat.wkb._functions import Coefficient, Function, as_function
from femheat.wkb._panels import Panels

# Within these limits ε⁴ and its inverse, which the formulas form, stay far from overflow.
SMALLEST_EPS, LARGEST_EPS = 1e-30, 1e30
# The coefficients are looked at on this many panels for their rough size.
SURVEY_PANELS = 16


@dataclass(frozen=True)
class End:
    """U (`kind` "value") or U' (`kind` "slope") equals `amount` at one end."""

    kind: str
    amount: float

    @property
    def fixes_value(self) -> bool:
        return self.kind == "value"


@dataclass(frozen=True)
class Equation:
    eps: float
    a: Function
    b: Function
    c: Function
    interval: tuple[float, float]
    left: End
    right: End

    def layer_width(self) -> float:
        """The shortest length over which a solution can change by a factor e."""
        x = Panels.uniform(*self.interval, SURVEY_PANELS).points[:, 1:-1]
        rate = abs(self.a(x)) / self.eps**2 + np.sqrt(abs(self.b(x))) / self.eps
        return 1 / max(float(rate.max()), 1 / (self.interval[1] - self.interval[0]))


def stated_equation(
    eps: float, a: Coefficient, b: Coefficient, c: Coefficient, interval: Any, left: Any, right: Any
) -> Equation:
    """Check the arguments of `wkb.solve`."""
    eps = finite("eps", eps)
    if not SMALLEST_EPS <= eps <= LARGEST_EPS:
        raise InputError(f"eps must be greater than zero, from {SMALLEST_EPS:g} to {LARGEST_EPS:g}, not {eps:g}.")
    start, end = (finite("Each end of interval", each) for each in _pair("interval", interval, "(0, 1)"))
    if start >= end:
        raise InputError(f"interval must run from a smaller x to a larger one, not from {start:g} to {end:g}.")
    functions = as_function("a", a), as_function("b", b), as_function("c", c)
    equation = Equation(eps, *functions, (start, end), _end("left", left), _end("right", right))
    _require_unique_level(equation)
    return equation


def _pair(name: str, given: Any, example: str) -> tuple[Any, Any]:
    try:
        first, second = given
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a pair such as {example}, not {given!r}.") from error
    return first, second


def _end(name: str, given: Any) -> End:
    kind, amount = _pair(name, given, '("value", 1) or ("slope", 0)')
    kind = one_of(f"{name} condition", kind, ("value", "slope"))
    return End(kind, finite(f"The {name} {kind}", amount))


def _require_unique_level(equation: Equation) -> None:
    if equation.left.fixes_value or equation.right.fixes_value:
        return
    if not equation.b(Panels.uniform(*equation.interval, SURVEY_PANELS).points).any():
        raise InputError(
            "With b = 0 and a slope at both ends, any constant can be added to U. Prescribe the value at one end."
        )
