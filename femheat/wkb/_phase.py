"""The function g = a²/(4ε²) + a'/2 − b, whose root is the WKB wavenumber, and its zeros, the turning points."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.wkb._equation import Equation
from femheat.wkb._functions import Function
from femheat.wkb._panels import Panels, Piecewise, resolve, unresolved

# Few and wide, since differentiating on a narrow panel magnifies rounding.
FIRST_PANELS = 4
# g is zero throughout if it is this small beside its own terms: a' is not known better.
CANCELLED = 1e-9
# A minimum of |g| this small beside |g| within NEARBY of the interval's length touches zero.
TOUCHING = 1e-7
NEARBY = 0.05
# Samples of g on each panel in the search for zeros: several between any two zeros that a panel can hold.
SEARCH_POINTS = 64
# A sample that a neighbour exceeds by this factor may sit beside a zero that does not change sign.
DIP = 1.5
MOST_LISTED = 5


class TurningPointError(InputError):
    """g vanishes within the interval."""


@dataclass(frozen=True)
class Phase:
    """`g`, and `rest` = g − a²/(4ε²), which a strong drift would drown in g. `flat` means g ≡ 0."""

    g: Piecewise
    rest: Piecewise
    flat: bool


def smooth_fit(name: str, function: Function, interval: tuple[float, float]) -> Piecewise:
    """`function` as a piecewise polynomial that can be differentiated."""
    remedy = 'The WKB methods need smooth coefficients: use method="fem".'
    panels = resolve(
        Panels.uniform(*interval, FIRST_PANELS),
        lambda panels: [function(panels.points)],
        f"{name} varies too quickly to be resolved. {remedy}",
    )
    values = function(panels.points)
    if (rough := unresolved([values])).any():
        place = _rounded(float(panels.points[rough][0].mean()), interval)
        raise InputError(f"{name} jumps or is singular at x = {place}. {remedy}")
    return Piecewise(panels, values)


def phase_of(equation: Equation, reaction_only: bool) -> Phase:
    """g for `equation`, or with `reaction_only` its limit −b for small a. Refuses turning points."""
    a = smooth_fit("a", equation.a, equation.interval)
    b = smooth_fit("b", equation.b, equation.interval)
    panels = Panels(np.union1d(a.panels.edges, b.panels.edges))
    x = panels.points
    drift, bend, reaction = (equation.a(x) / (2 * equation.eps)) ** 2, a.derivative()(x) / 2, -equation.b(x)
    g, rest = (reaction, reaction - drift) if reaction_only else (drift + bend + reaction, bend + reaction)
    terms = abs(reaction) if reaction_only else drift + abs(bend) + abs(reaction)
    flat = bool((abs(g).max(axis=1) <= CANCELLED * terms.max(axis=1)).all())
    phase = Phase(Piecewise(panels, g), Piecewise(panels, rest), flat)
    if not flat and (zeros := _zeros(phase.g)):
        places = list(dict.fromkeys(_rounded(zero, equation.interval) for zero in zeros))
        listed = ", ".join(places[:MOST_LISTED]) + (", ..." if len(places) > MOST_LISTED else "")
        raise TurningPointError(
            f"There is a turning point at x = {listed}: g = a²/(4ε²) + a'/2 − b vanishes there, and the WKB "
            'formulas do not hold. Use method="fem".'
        )
    return phase


def _rounded(x: float, interval: tuple[float, float]) -> str:
    """x to a millionth of the interval, so that a zero at the origin does not read 3e-17."""
    decimals = 6 - int(np.floor(np.log10(interval[1] - interval[0])))
    return f"{round(x, decimals) + 0.0:.12g}"


def _zeros(g: Piecewise) -> list[float]:
    edges = g.panels.edges
    x = np.append(np.linspace(edges[:-1], edges[1:], SEARCH_POINTS, endpoint=False, axis=1), edges[-1])
    values = g(x)
    signs = np.sign(values)
    precision = 1e-12 * np.ptp(edges)
    crossings = [brentq(g, x[i], x[i + 1], xtol=precision) for i in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
    return sorted(crossings + _touches(g, x, values))


def _touches(g: Piecewise, x: Floats, values: Floats) -> list[float]:
    """Zeros with no change of sign between the samples `values` = g(x)."""
    size = abs(values)
    before, after = np.append(size[1], size[:-1]), np.append(size[1:], size[-2])
    # Around a kink the samples crowd so closely that the dip looks flat, but one of them is then nearly zero.
    suspect = (DIP * size <= np.maximum(before, after)) | (size <= TOUCHING * size.max())
    dips = (size <= np.minimum(before, after)) & suspect
    touches = []
    for i in np.flatnonzero(dips).tolist():
        low, high = max(i - 1, 0), min(i + 1, len(x) - 1)
        if values[low] * values[high] < 0 and values[i]:
            continue
        lowest = minimize_scalar(
            lambda offset, i=i: np.sign(values[i]) * g(x[i] + offset),
            bounds=(x[low] - x[i], x[high] - x[i]),
            options={"xatol": 1e-9 * (x[high] - x[low])},
        )
        depth, place = min((size[i], x[i]), (lowest.fun, x[i] + lowest.x))
        if depth <= TOUCHING * size[abs(x - x[i]) <= NEARBY * np.ptp(x)].max():
            touches.append(float(place))
    return touches
