"""Any convecting fin without units, ε²(Aθ')' = Pθ with θ(0) = 1 and an insulated tip, and its numerical solutions."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError, InputError
from femheat.fins._scaled import Scaled, mean, measured
from femheat.wkb._adaptive import Estimate, solve_adaptively
from femheat.wkb._approximate import approximate
from femheat.wkb._equation import End, Equation
from femheat.wkb._fem import LineProblem
from femheat.wkb._functions import Function
from femheat.wkb._panels import POINTS, Panels, Piecewise
from femheat.wkb._phase import TurningPointError, smooth_fit
from femheat.wkb._tolerance import yardstick_tolerance

INSULATED = End("slope", 0.0)
# A tip with less than this fraction of the base's section is a point.
POINTED = 1e-12


@dataclass(frozen=True)
class Model:
    """The section A(ξ), which is 1 at the base, and the perimeter P(ξ). `taper` is A'/A where a formula is known."""

    eps: float
    area: Function
    perimeter: Function
    taper: Function | None = None

    def efficiency(self, theta: Piecewise) -> float:
        """∫Pθ / ∫P. This heat balance is far more accurate than the slope at the base."""
        return mean(theta, self.perimeter)

    @property
    def pointed(self) -> bool:
        at_base, at_tip = self.area(np.array([0.0, 1.0]))
        return bool(at_tip < POINTED * at_base)


def by_elements(model: Model, tolerance: float) -> Scaled:
    found = _elements(model, tolerance)
    return Scaled(found.curve, model.efficiency(found.curve), found.error)


def by_formula(model: Model, method: str, tolerance: float, cut: float, length: float) -> Scaled:
    """One of the WKB approximations, for U = 1 − θ as in the paper, measured against finite elements.

    They are singular at a point, so a pointed fin is insulated `cut` short of it and θ is constant from there on.
    """
    end = 1 - cut if model.pointed else 1.0
    drop = _drop(_equation(model, end, length), method)
    edges, values = drop.panels.edges / length, 1 - drop.values
    if model.pointed:
        edges, values = np.append(edges, 1.0), np.vstack([values, np.full(POINTS, values[-1, -1])])
    theta = Piecewise(Panels(edges), values)
    yardstick = _elements(model, yardstick_tolerance(tolerance))
    return measured(theta, model.efficiency(theta), yardstick, model.efficiency(yardstick.curve))


def _elements(model: Model, tolerance: float) -> Estimate:
    problem = LineProblem(
        conduction=lambda xi: model.eps**2 * model.area(xi),
        loss=model.perimeter,
        interval=(0.0, 1.0),
        left=End("value", 1.0),
        right=INSULATED,
        layer_width=model.eps,
    )
    return solve_adaptively(problem, tolerance)


def _equation(model: Model, end: float, length: float) -> Equation:
    """The equation of U with x in metres, so that a refusal names its place in the user's terms."""
    interval, eps = (0.0, end * length), model.eps * length
    taper = model.taper or _fitted_taper(model, interval, length)

    def reaction(x: Floats) -> Floats:
        return -model.perimeter(x / length) / model.area(x / length)

    def drift(x: Floats) -> Floats:
        return eps**2 * taper(x / length) / length

    return Equation(eps, drift, reaction, reaction, interval, End("value", 0.0), INSULATED)


def _fitted_taper(model: Model, interval: tuple[float, float], length: float) -> Function:
    slope = smooth_fit("area", lambda x: model.area(x / length), interval).derivative()
    return lambda xi: length * slope(xi * length) / model.area(xi)


def _drop(equation: Equation, method: str) -> Piecewise:
    # The refined method needs W only as a trial function. Built on −b it has no turning point in any fin.
    try:
        return approximate(equation, method, reaction_only=method == "refined")
    except TurningPointError as error:
        advice = "" if method == "refined" else ' method="refined" works here too.'
        raise InputError(f"{error}{advice} x is the distance from the base in metres.") from error
    except (InputError, ConvergenceError) as error:
        raise type(error)(f"{error} In a fin, a and b stand for the taper and for perimeter over area.") from error
