"""Sampled functions with their slopes, and the combination of them that meets two end conditions."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError
from femheat.wkb._equation import End

# A determinant that cancels to this fraction of its two products has lost all but a few digits.
RESONANT = 1e-10


@dataclass(frozen=True, eq=False)
class Curve:
    """A function and its derivative at the points of some panels."""

    values: Floats
    slopes: Floats

    def __add__(self, other: "Curve") -> "Curve":
        return Curve(self.values + other.values, self.slopes + other.slopes)

    def __sub__(self, other: "Curve") -> "Curve":
        return self + other * -1

    def __mul__(self, factor: complex) -> "Curve":
        return Curve(factor * self.values, factor * self.slopes)

    def at_ends(self, left: End, right: End) -> Floats:
        """The two quantities that the end conditions prescribe."""
        first, last = (self.values if end.fixes_value else self.slopes for end in (left, right))
        return np.array([first[0, 0], last[-1, -1]])


@dataclass(frozen=True)
class GeneralSolution:
    """c₁·first + c₂·second + particular."""

    first: Curve
    second: Curve
    particular: Curve

    def samples(self) -> list[Floats]:
        return [self.first.values, self.second.values, self.particular.values]

    def fitted(self, left: End, right: End) -> Curve:
        """The real solution that meets both end conditions."""
        (p, r), (q, s) = self.first.at_ends(left, right), self.second.at_ends(left, right)
        determinant = p * s - q * r
        if abs(determinant) <= RESONANT * (abs(p * s) + abs(q * r)):
            raise ConvergenceError(
                "The end conditions do not determine this approximation: it is at a resonance, or grows beyond "
                'all bounds. Change eps, or use method="fem".'
            )
        u, v = np.array([left.amount, right.amount]) - self.particular.at_ends(left, right)
        total = self.first * ((u * s - q * v) / determinant) + self.second * ((p * v - u * r) / determinant)
        total += self.particular
        return Curve(total.values.real, total.slopes.real)
