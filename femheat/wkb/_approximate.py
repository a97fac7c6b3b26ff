"""Evaluation of the five approximations, on panels fine enough that only the method's own error is left."""

from dataclasses import replace

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError, InputError
from femheat.wkb._curves import Curve, GeneralSolution
from femheat.wkb._equation import Equation
from femheat.wkb._galerkin import LargeEpsSeries, galerkin, large_eps_series
from femheat.wkb._panels import Panels, Piecewise, resolve
from femheat.wkb._phase import Phase, phase_of
from femheat.wkb._waves import general_solution

APPROXIMATIONS = ("wkb0", "wkb1", "hybrid", "extended", "refined")
# The WKB solution on which each extended hybrid builds.
BUILT_ON = {"extended": "wkb0", "refined": "wkb1"}
# c/b counts as constant when it varies by no more than the rounding of two ordinary formulas.
CONSTANT_RATIO = 1e-12


def approximate(equation: Equation, method: str, reaction_only: bool = False) -> Piecewise:
    """U by one of the APPROXIMATIONS. With `reaction_only` the WKB solution takes −b for g."""
    if method in BUILT_ON and not (equation.left.fixes_value or equation.right.fixes_value):
        raise InputError(
            f'method="{method}" needs the value of U at one end at least. '
            'With two slopes use "wkb0", "wkb1", "hybrid" or "fem".'
        )
    phase = phase_of(equation, reaction_only)

    def samples(panels: Panels) -> list[Floats]:
        waves, series = _ingredients(equation, phase, panels, method)
        return [_finite(each, method) for each in waves.samples() + (series.samples() if series else [])]

    complaint = f'The {method} solution varies too quickly to be evaluated. Use a larger eps, or method="fem".'
    # Overflow is reported by _finite, with a remedy.
    with np.errstate(all="ignore"):
        panels = resolve(phase.g.panels.graded(equation.layer_width()), samples, complaint)
        waves, series = _ingredients(equation, phase, panels, method)
        wave = waves.fitted(equation.left, equation.right)
        values = galerkin(equation, panels, wave, series) if series else wave.values
    return Piecewise(panels, _finite(values, method))


def _ingredients(
    equation: Equation, phase: Phase, panels: Panels, method: str
) -> tuple[GeneralSolution, LargeEpsSeries | None]:
    waves = general_solution(equation, phase, panels, BUILT_ON.get(method, method))
    if method == "refined" and (level := _constant_solution(equation, panels.points)):
        waves = replace(waves, particular=level)
    return waves, large_eps_series(equation, panels, method == "refined") if method in BUILT_ON else None


def _constant_solution(equation: Equation, x: Floats) -> Curve | None:
    """c/b if that is constant, for it is then an exact particular solution."""
    b, c = equation.b(x), equation.c(x)
    if not b.any():
        return None
    peak = abs(b).argmax()
    ratio = c.flat[peak] / b.flat[peak]
    if (abs(c - ratio * b) > CONSTANT_RATIO * abs(c)).any():
        return None
    return Curve(np.full_like(x, ratio), np.zeros_like(x))


def _finite(values: Floats, method: str) -> Floats:
    if not np.isfinite(values).all():
        raise ConvergenceError(f'The {method} formulas overflow on this problem. Use a larger eps, or method="fem".')
    return values
