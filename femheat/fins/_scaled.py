"""A fin solution without units, and the judgement of its accuracy.

Throughout this package ξ is the distance from the base over the length, and θ runs from 1 at the base temperature
to 0 at that of the surroundings.
"""

from dataclasses import dataclass

import numpy as np

from femheat.wkb._adaptive import Estimate
from femheat.wkb._functions import Function
from femheat.wkb._panels import Piecewise

# An approximation that overshoots 0 ≤ θ ≤ 1 by more than this is flagged even within the default tolerance.
OVERSHOOT = 1e-3


@dataclass(frozen=True)
class Scaled:
    """θ(ξ), the efficiency, a bound on the error of θ, and the relative error of the efficiency.

    `overshoot` is the furthest that θ leaves the physical range.
    """

    theta: Function
    efficiency: float
    error: float = 0.0
    efficiency_error: float = 0.0
    overshoot: float = 0.0


def mean(values: Piecewise, weight: Function) -> float:
    panels = values.panels
    return float(np.average(values.values, weights=panels.weights * weight(panels.points)))


def measured(theta: Piecewise, efficiency: float, yardstick: Estimate, true_efficiency: float) -> Scaled:
    """An approximation, with its errors taken against a finite-element solution."""
    return Scaled(
        theta,
        efficiency,
        error=theta.distance(yardstick.curve) + yardstick.error,
        efficiency_error=abs(efficiency / true_efficiency - 1),
        overshoot=float(max(-theta.values.min(), theta.values.max() - 1, 0)),
    )


def complaint(scaled: Scaled, method: str, span: float, tolerance: float, chosen: bool) -> str | None:
    """What is wrong with `scaled`, if anything. `span` is in kelvin; `chosen` means that the user set `tolerance`."""
    faults = []
    if scaled.error > tolerance:
        faults.append(f"has temperatures up to {scaled.error * span:.2g} K off (tolerance {tolerance * span:.2g} K)")
    if scaled.efficiency_error > tolerance:
        faults.append(f"has a heat rate {100 * scaled.efficiency_error:.2g} % off (tolerance {100 * tolerance:g} %)")
    if scaled.overshoot > (tolerance if chosen else OVERSHOOT):
        faults.append(f"leaves the physical range, between base and surroundings, by {scaled.overshoot * span:.2g} K")
    return f"The {method} solution {' and '.join(faults)}." if faults and span else None
