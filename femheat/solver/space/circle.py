"""The functions of angle: harmonics, and beyond the last of them edge functions, for loads with sharp edges.

At an edge the temperature has a cusp, to which millions of harmonics contribute. A few dozen rational functions of
exp(i phi) hold them all, if their poles approach the edge geometrically (Gopal and Trefethen, PNAS 116, 2019). In their
span, the eigenfunctions of d/dphi are orthogonal to each other and to the harmonics. So they obey the equations of a
harmonic whose order is no whole number, and nothing else in the solver needs to tell the two apart.
"""

from dataclasses import dataclass, field
from functools import cached_property
from math import isqrt
from operator import methodcaller

import numpy as np
from scipy import fft

from femheat._arrays import Complexes, Floats, Indices, arcs, max_abs
from femheat._memo import Memo
from femheat.solver.loads.terms import Term, circle, teeth

DENSITY = 3.0  # angles of the rule for each edge function: fewer would alias products. Integrals take twice as many.
NEWTON_STEPS = 3  # that place those angles. They converge quadratically, from an interpolated guess.


@dataclass(frozen=True, eq=False)
class Circle:
    """The functions exp(i n phi) for the `harmonics` n, which start at 0 and increase."""

    harmonics: Indices
    density: int = field(default=4, kw_only=True)  # angles of the `rule` for each harmonic; 4 make any product exact

    edges = widths = np.zeros(0)  # It has no edge functions.

    def __len__(self) -> int:
        return len(self.harmonics) + len(self.edges) * len(self.widths)

    @cached_property
    def orders(self) -> Floats:
        """The derivative of each function is i times its order times the function."""
        return self.harmonics

    def values(self, angles: Floats, slope: bool = False) -> Complexes:
        """(angles, orders), or their derivative. All but harmonic 0 stand for their conjugates too."""
        found = self._exponentials(angles)
        found *= 2j * self.harmonics if slope else np.where(self.harmonics > 0, 2.0, 1.0)
        return found

    def edge_functions(self, angles: Floats, slope: bool = False) -> Complexes:
        """Those of the values that are no harmonics."""
        return np.zeros((len(angles), 0))

    def _exponentials(self, angles: Floats) -> Complexes:
        block = isqrt(self.harmonics[-1]) + 1  # A product costs far less than an exponential.
        low, high = (np.exp(1j * np.outer(angles, step * np.arange(block))) for step in (1, block))
        return high.take(self.harmonics // block, axis=1) * low.take(self.harmonics % block, axis=1)

    def share(self, order: int) -> Complexes:
        """How much of that harmonic each function holds."""
        return (self.orders == order) + 0j

    def of(self, term: Term, points: Floats, samples: int) -> Complexes:
        """(points, orders, channels): the coefficients of a load."""
        return term.harmonics(points, samples, self.harmonics)

    def factor(self, term: Term, points: Floats, samples: int) -> Floats:
        """(points, angles, channels): a coefficient on the `rule`, so that its products are Galerkin projections."""
        kept = term.harmonics(points, samples, np.arange((self.density - 2) * self.harmonics[-1] + 1))
        return fft.irfft(kept, len(self.rule[0]), axis=1, norm="forward")

    def near_edges(self, count: int) -> Floats:
        """The edges, and so many angles on each side that crowd towards them."""
        return self.edges

    @cached_property
    def rule(self) -> tuple[Floats, Floats]:
        """Angles, and weights that sum to 1, on which products are formed."""
        count = fft.next_fast_len(self.density * int(self.harmonics[-1]) + 1, real=True)
        return circle(count), np.full(count, 1 / count)

    def on_rule(self, coefficients: Complexes) -> Floats:
        """(angles, ...), from (orders, ...). No harmonic below the last may be left out."""
        return fft.irfft(coefficients, len(self.rule[0]), axis=0, norm="forward")

    def from_rule(self, values: Floats) -> Complexes:
        """(orders, ...), from (angles, ...)."""
        return fft.rfft(values, axis=0, norm="forward")[: len(self)]

    def taken(self, other: "Circle", coefficients: Complexes) -> Complexes:
        """(orders, ...), from the coefficients of another circle."""
        return coefficients if other is self else self.from_rule(np.tensordot(self._seen(other), coefficients, 1).real)

    @cached_property
    def _seen(self) -> Memo:
        return Memo(1, methodcaller("values", self.rule[0]))


@dataclass(frozen=True, eq=False)
class EdgeCircle(Circle):
    """The `harmonics`, and an edge function for each of the `edges` and `widths`: its poles' distances, in radians.

    Each edge function's greatest size is about 1, so that its coefficient is a temperature.
    """

    edges: Floats = field()
    widths: Floats = field()

    @cached_property
    def orders(self) -> Floats:
        return np.append(self.harmonics, self._eigenfunctions[0])

    def values(self, angles: Floats, slope: bool = False) -> Complexes:
        return np.hstack([super().values(angles, slope), self.edge_functions(angles, slope)])

    def edge_functions(self, angles: Floats, slope: bool = False) -> Complexes:
        return self._rational(angles, slope) @ (2 * self._eigenfunctions[1])

    def share(self, order: int) -> Complexes:
        if (beyond := order - self.harmonics[-1] - 1) < 0:
            return super().share(order)
        # Each harmonic's part in the span of the edge functions is that of the one before times exp(i phi).
        angles, tests = self._fine
        shift = tests.T @ (np.exp(1j * angles)[:, None] * self._rational(angles))
        first = tests.T @ np.exp(1j * (self.harmonics[-1] + 1) * angles)
        own = (np.linalg.matrix_power(shift, beyond) @ first).conj() @ self._eigenfunctions[1]
        return np.append(np.zeros(len(self.harmonics)), own)

    def of(self, term: Term, points: Floats, samples: int) -> Complexes:
        angles, tests = self._fine
        of_teeth = teeth(angles, term.edges) @ tests @ self._eigenfunctions[2]
        return term.harmonics(points, samples, self.harmonics, of_teeth)

    def factor(self, term: Term, points: Floats, samples: int) -> Floats:
        return term.patterns(points, self.rule[0])

    def near_edges(self, count: int) -> Floats:
        near = np.geomspace(self.widths.min(), max(4 / (self.harmonics[-1] + 1), self.widths.min()), count)
        return np.add.outer(self.edges, np.concatenate([-near, [0], near])).ravel() % (2 * np.pi)

    @cached_property
    def rule(self) -> tuple[Floats, Floats]:
        return self._rule(DENSITY)

    def on_rule(self, coefficients: Complexes) -> Floats:
        return np.tensordot(self._transforms[0], np.concatenate([coefficients.real, coefficients.imag]), 1)

    def from_rule(self, values: Floats) -> Complexes:
        real, imaginary = np.split(np.tensordot(self._transforms[1], values, 1), 2)
        return real + 1j * imaginary

    @cached_property
    def _transforms(self) -> tuple[Floats, Floats]:
        """The matrices of `on_rule` and `from_rule`, for real and imaginary parts apart."""
        angles, weights = self.rule
        values = self.values(angles)
        tests = np.hstack([self._exponentials(-angles), self._rational(angles).conj() @ self._eigenfunctions[2]])
        tests *= weights[:, None]
        return np.hstack([values.real, -values.imag]), np.vstack([tests.real.T, tests.imag.T])

    def _factors(self, angles: Floats) -> tuple[Complexes, Floats]:
        """(angles, poles): 1 - exp(i (phi - edge) - width), without cancellation; and phi - edge."""
        offsets, radii = (angles[:, None] - self.edges)[:, None], np.exp(-self.widths)[:, None]
        factors = radii * (2 * np.sin(offsets / 2) ** 2 - 1j * np.sin(offsets)) - np.expm1(-self.widths)[:, None]
        return factors.reshape(len(angles), -1), np.broadcast_to(offsets, factors.shape).reshape(len(angles), -1)

    @property
    def _masses(self) -> Floats:
        return np.repeat(-np.expm1(-2 * self.widths), len(self.edges))

    def _rational(self, angles: Floats, slope: bool = False) -> Complexes:
        """(angles, poles): Takenaka and Malmquist's orthonormal functions, times the first harmonic not solved."""
        factors, first = self._factors(angles)[0], self.harmonics[-1] + 1
        turns = np.tile(np.exp(1j * (angles[:, None] - self.edges)), len(self.widths)) * factors.conj() / factors
        found = np.cumprod(np.column_stack([np.exp(1j * first * angles), turns[:, :-1]]), axis=1)
        found *= np.sqrt(self._masses) / factors
        if slope:
            rates = self._masses / np.abs(factors) ** 2
            found *= 1j * (first + np.cumsum(rates, axis=1) - rates + 1 / factors - 1)
        return found

    def _phase(self, angles: Floats) -> tuple[Floats, Floats]:
        """It grows by a turn for each function, fastest where they crowd. Also its slope."""
        (factors, offsets), first = self._factors(angles), self.harmonics[-1] + 1
        phase = first * angles + (offsets - 2 * np.angle(factors)).sum(axis=1)
        return phase, first + (self._masses / np.abs(factors) ** 2).sum(axis=1)

    def _rule(self, density: float) -> tuple[Floats, Floats]:
        """The midpoint rule in the phase, from each edge to the next."""
        angles, weights = [], []
        for start, arc in zip(self.edges, arcs(self.edges), strict=True):
            near = np.geomspace(min(self.widths.min(), arc) / 30, arc / 2, 3 * len(self.widths) + 12)
            known = start + np.concatenate([[0], near, arc - near[-2::-1], [arc]])
            phases = self._phase(known)[0]
            count = int(np.ceil(density * np.ptp(phases) / (2 * np.pi))) + 1
            wanted = phases[0] + np.ptp(phases) * (np.arange(count) + 0.5) / count
            found = np.interp(wanted, phases, known)
            for _ in range(NEWTON_STEPS):
                phase, slope = self._phase(found)
                found -= (phase - wanted) / slope
            angles.append(found)
            weights.append(arc / (2 * np.pi) / slope / (1 / slope).sum())
        return np.concatenate(angles) % (2 * np.pi), np.concatenate(weights)

    @cached_property
    def _fine(self) -> tuple[Floats, Complexes]:
        """Angles, and (angles, poles): from values there to coefficients of the rational functions."""
        angles, weights = self._rule(2 * DENSITY)
        return angles, weights[:, None] * self._rational(angles).conj()

    @cached_property
    def _eigenfunctions(self) -> tuple[Floats, Complexes, Complexes]:
        """Their orders, and two matrices (poles, edge functions): to their values, and to their coefficients."""
        angles, tests = self._fine
        derivative = -1j * tests.T @ self._rational(angles, slope=True)
        orders, vectors = np.linalg.eigh((derivative + derivative.conj().T) / 2)
        heights = max_abs(self._rational(angles) @ vectors, axis=0)
        return orders, vectors / heights, vectors.conj() * heights
