"""The extended hybrids: Galerkin's method on a WKB solution together with terms of the series for large ε.

U = P₀ + γ₀(W − P₀) + Σ γₖPₖ, where P₀ carries the end conditions, 𝓛₀P₀ = 0, and 𝓛₀Pₖ = −(𝓛 − ε²𝓛₀)Pₖ₋₁, plus c
for k = 1. 𝓛 is the whole operator.

    extended   W = wkb0   P₁         𝓛₀ = d²/dx²                 weight 1
    refined    W = wkb1   P₁ to P₃   𝓛₀ = d²/dx² + (a/ε²) d/dx   weight exp(∫a/ε²), which makes 𝓛 self-adjoint
"""

from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats
from femheat.wkb._curves import Curve, GeneralSolution
from femheat.wkb._equation import Equation
from femheat.wkb._panels import Panels
from femheat.wkb._waves import exponential, response

REFINED_TERMS = 3
# A trial function that adds less than this fraction of itself to the others is mostly rounding, and is dropped.
DEPENDENT = 1e-11
# Under a strong drift the weight vanishes outside one boundary layer. A combination of trial functions to which the
# Galerkin equations are this much less sensitive than to others is not determined by them, and stays as in W.
UNSEEN = 1e-10


@dataclass(frozen=True)
class LargeEpsSeries:
    """P₀, the later `terms`, the Galerkin `weight`, and the part of a that 𝓛₀ leaves out."""

    leading: Curve
    terms: tuple[Curve, ...]
    weight: Floats
    other_drift: Floats

    def samples(self) -> list[Floats]:
        return [self.weight, self.leading.values, *(term.values for term in self.terms)]


def large_eps_series(equation: Equation, panels: Panels, refined: bool) -> LargeEpsSeries:
    x = panels.points
    a, b, c = equation.a(x), equation.b(x), equation.c(x)
    zero = np.zeros_like(x)
    rate, other_drift = (-a / equation.eps**2, zero) if refined else (zero, a)
    # Integrating from an end with a prescribed value keeps a term accurate where it is small.
    from_end = not equation.left.fixes_value

    def integrated(slopes: Floats) -> Curve:
        return Curve(panels.integral(slopes, from_end), slopes)

    free = GeneralSolution(Curve(zero + 1, zero), integrated(exponential(panels, rate)), Curve(zero, zero))
    leading = free.fitted(equation.left, equation.right)
    zero_ends = replace(equation.left, amount=0.0), replace(equation.right, amount=0.0)
    load = c - other_drift * leading.slopes - b * leading.values
    terms = []
    for _ in range(REFINED_TERMS if refined else 1):
        terms.append(replace(free, particular=integrated(response(panels, rate, load))).fitted(*zero_ends))
        load = -b * terms[-1].values
    return LargeEpsSeries(leading, tuple(terms), exponential(panels, -rate), other_drift)


def galerkin(equation: Equation, panels: Panels, wave: Curve, series: LargeEpsSeries) -> Floats:
    """U at the points of `panels`, from the WKB solution `wave` and `series`."""
    weights, leading = panels.weights * series.weight, series.leading
    departure = wave - leading
    trials = _orthonormal(equation, panels, [departure, *series.terms])
    if not trials:
        return leading.values
    b, c = equation.b(panels.points), equation.c(panels.points)

    def lower_order(curve: Curve) -> Floats:
        return series.other_drift * curve.slopes + b * curve.values

    def form(test: Curve, trial: Curve) -> float:
        # Integrated by parts. No boundary term is left: at each end the test's value or the trial's slope is zero.
        return np.sum(weights * (test.values * lower_order(trial) - equation.eps**2 * test.slopes * trial.slopes))

    matrix = np.array([[form(test, trial) for trial in trials] for test in trials])
    load = np.array([np.sum(weights * test.values * (c - lower_order(leading))) for test in trials])
    amplitudes = np.array([_overlap(panels, trial, departure) for trial in trials])
    amplitudes += np.linalg.lstsq(matrix, load - matrix @ amplitudes, rcond=UNSEEN)[0]
    return leading.values + np.tensordot(amplitudes, [trial.values for trial in trials], axes=1)


def _overlap(panels: Panels, first: Curve, second: Curve) -> float:
    return float(np.sum(panels.weights * first.slopes * second.slopes))


def _orthonormal(equation: Equation, panels: Panels, curves: list[Curve]) -> list[Curve]:
    """Gram–Schmidt in ∫u'v', run twice over each curve because they are nearly parallel."""
    kept: list[Curve] = []
    for curve in curves:
        whole = np.sqrt(_overlap(panels, curve, curve))
        for other in 2 * kept:
            curve -= other * _overlap(panels, other, curve)
        curve = _admissible(equation, panels, curve.slopes)
        left = np.sqrt(_overlap(panels, curve, curve))
        if left > DEPENDENT * whole:
            kept.append(curve * (1 / left))
    return kept


def _admissible(equation: Equation, panels: Panels, slopes: Floats) -> Curve:
    """The curve with these slopes that is zero where U is prescribed.

    Rebuilt in this way, even a curve that cancellation has filled with rounding is a valid trial function.
    """
    if equation.left.fixes_value and equation.right.fixes_value:
        slopes = slopes - np.average(slopes, weights=panels.weights)
    return Curve(panels.integral(slopes, from_end=not equation.left.fixes_value), slopes)
