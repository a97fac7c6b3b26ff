"""The one-term, two-term and hybrid WKB solutions.

With q = √g and H = ∫q, the homogeneous solutions are M·exp(δH − ∫a/(2ε²)) for δ = G ± √(ε⁻² + G²):

    wkb0     M = 1          G = 0
    wkb1     M = |g|^(−¼)   G = 0
    hybrid   M = 1          G = (g(start) − g(end)) / (4∫q³)

Variation of parameters gives the particular solution. Where g < 0 the arithmetic is complex.
"""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.wkb._curves import Curve, GeneralSolution
from femheat.wkb._equation import Equation
from femheat.wkb._panels import Panels
from femheat.wkb._phase import Phase

# Below this |δ₁ − δ₂|·|H| the roots count as one. That errs by its square; keeping two loses its inverse in digits.
DOUBLE_ROOT = 1e-5
# A rate this much smaller than its partner is a difference of large numbers, and is taken from their product.
DROWNED = 0.01


@dataclass(frozen=True)
class _Envelope:
    """The amplitude M and M'/M on `panels`."""

    panels: Panels
    amplitude: Floats
    growth: Floats

    def times(self, values: Complexes, slopes: Complexes) -> Curve:
        return Curve(self.amplitude * values, self.amplitude * (slopes + self.growth * values))

    def wave(self, rate: Complexes) -> Curve:
        values = exponential(self.panels, rate)
        return self.times(values, rate * values)


def general_solution(equation: Equation, phase: Phase, panels: Panels, method: str) -> GeneralSolution:
    x, eps = panels.points, equation.eps
    g = np.ones_like(x) if phase.flat else phase.g(x)
    q = np.emath.sqrt(g)
    envelope = _Envelope(panels, np.ones_like(x), np.zeros_like(x))
    if method == "wkb1" and not phase.flat:
        envelope = _Envelope(panels, abs(g) ** -0.25, -phase.g.derivative()(x) / (4 * g))
    load = equation.c(x) / (eps**2 * q * envelope.amplitude)
    drift = equation.a(x) / (2 * eps**2)
    if phase.flat:
        return _one_root(envelope, -drift, q, load)

    shift = (g[0, 0] - g[-1, -1]) / (4 * np.sum(panels.weights * q**3)) if method == "hybrid" else 0.0
    half_gap = np.emath.sqrt(eps**-2 + (shift**2).real)
    if abs(2 * half_gap * np.sum(panels.weights * q)) < DOUBLE_ROOT:
        return _one_root(envelope, shift * q - drift, q, load)
    upper, lower = _plain_rates(q / eps, drift, -phase.rest(x) / eps**2)
    widening = shift**2 / (half_gap + 1 / eps)  # half_gap − 1/ε, without the subtraction
    return _two_roots(envelope, upper + (shift + widening) * q, lower + (shift - widening) * q, load / (2 * half_gap))


def rises(panels: Panels, rate: Complexes) -> bool:
    """Whether exp(∫rate) is larger at the end than at the start. Integrating from the larger end cannot overflow."""
    return bool(np.sum(panels.weights * rate).real > 0)


def exponential(panels: Panels, rate: Complexes) -> Complexes:
    """exp(∫rate), scaled to a largest magnitude of one."""
    exponent = panels.integral(rate, from_end=rises(panels, rate))
    return np.exp(exponent - exponent.real.max())


def response(panels: Panels, rate: Complexes, load: Complexes) -> Complexes:
    """A solution of z' = rate·z + load, integrated in the direction in which it does not grow."""
    return panels.march(rate, load, from_end=rises(panels, rate))


def _plain_rates(wavenumber: Complexes, drift: Floats, product: Floats) -> tuple[Complexes, Complexes]:
    """±wavenumber − drift, whose `product` is known."""
    upper, lower = wavenumber - drift, -wavenumber - drift
    return (
        np.divide(product, lower, out=upper.copy(), where=abs(upper) < DROWNED * abs(lower)),
        np.divide(product, upper, out=lower.copy(), where=abs(lower) < DROWNED * abs(upper)),
    )


def _two_roots(envelope: _Envelope, upper: Complexes, lower: Complexes, load: Complexes) -> GeneralSolution:
    first, second = (response(envelope.panels, rate, load) for rate in (upper, lower))
    particular = envelope.times(first - second, upper * first - lower * second)
    return GeneralSolution(envelope.wave(upper), envelope.wave(lower), particular)


def _one_root(envelope: _Envelope, rate: Complexes, q: Complexes, load: Complexes) -> GeneralSolution:
    """The limit δ₁ = δ₂, in which the second solution is H times the first."""
    panels = envelope.panels
    first = envelope.wave(rate)
    path = panels.integral(q, from_end=rises(panels, rate))
    second = Curve(path * first.values, path * first.slopes + q * first.values)
    inner = q * response(panels, rate, load)
    outer = response(panels, rate, inner)
    return GeneralSolution(first, second, envelope.times(outer, rate * outer + inner))
