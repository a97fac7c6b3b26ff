"""The loads of a problem as terms: each a few fixed patterns in space, times signals in time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, reduce

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.model.conditions import Condition, Temperature
from femheat.model.problem import Problem
from femheat.model.quantity import Quantity
from femheat.solver.signal import CONSTANT, Signal

CHUNK = 2_000_000  # samples taken at once


class Kind(Enum):
    FLUX = "heat flux into a surface"
    WALL = "prescribed temperature"
    INITIAL = "initial temperature"


@dataclass(frozen=True, eq=False)
class Factor:
    """A user's quantity less an offset, by which temperatures count from the run's reference."""

    quantity: Quantity
    offset: float = 0.0

    @property
    def variables(self) -> frozenset[str]:
        return self.quantity.variables

    def __call__(self, **at: Floats | float) -> Floats:
        return self.quantity(**at) - self.offset if self.offset else self.quantity(**at)


@dataclass(frozen=True, eq=False)
class Timing:
    """Pattern k is `scale` times Σ_j mix[j, k] (the spatial factors at moments[j]), and goes with channel k.

    The signal holds up to the run's last time, and in the steady state if the load `settles`. `error` is relative.
    """

    moments: Floats
    mix: Floats
    scale: float
    signal: Signal
    settles: bool = True
    error: float = 0.0


UNCHANGING = Timing(np.zeros(1), np.eye(1), 1.0, CONSTANT)


@dataclass(frozen=True, eq=False)
class Term:
    """The product of `factors`. One that varies in time gets its `timing` from `separation.separated`."""

    kind: Kind
    condition: Condition | None
    factors: tuple[Factor, ...]
    timing: Timing = UNCHANGING

    @property
    def name(self) -> str:
        """That of its most telling factor."""
        return max(self.factors, key=lambda factor: ("t" in factor.variables, len(factor.variables))).quantity.name

    @cached_property
    def _variables(self) -> frozenset[str]:
        return frozenset().union(*(factor.variables for factor in self.factors))

    @property
    def varies_with_angle(self) -> bool:
        return "phi" in self._variables

    @property
    def varies_on_section(self) -> bool:
        return bool(self._variables & {"r", "z"})

    @property
    def varies_in_time(self) -> bool:
        return "t" in self._variables

    @property
    def spatial_factors(self) -> list[Factor]:
        return [factor for factor in self.factors if factor.variables != {"t"}]

    def pattern(self, **at: Floats | float) -> Floats:
        """The load itself, at r, phi, z and t."""
        return _product(self.factors, at)

    def in_space(self, **at: Floats | float) -> Floats:
        return _product(self.spatial_factors, at)

    def in_time(self, times: Floats) -> Floats:
        return np.broadcast_to(_product([f for f in self.factors if f.variables == {"t"}], {"t": times}), times.shape)

    def still(self, moment: float) -> "Term":
        return replace(self, timing=Timing(np.array([moment]), np.eye(1), self.timing.scale, CONSTANT))

    def stills(self, most: int | None = None) -> list["Term"]:
        """The load frozen at each of its moments, or at some of them."""
        moments = np.sort(self.timing.moments)
        return [self.still(each) for each in moments[:: math.ceil(len(moments) / (most or len(moments)))]]

    def __call__(self, points: Floats, angles: Floats) -> Floats:
        """(points, angles), at the first moment."""
        values = self.in_space(r=points[:, :1], phi=angles[None], z=points[:, 1:], t=self.timing.moments[0])
        return np.broadcast_to(
            values if self.timing.scale == 1 else self.timing.scale * values, (len(points), len(angles))
        )

    def harmonics(self, points: Floats, samples: int, orders: Indices) -> Complexes:
        """(points, orders, channels): the coefficients of exp(i n phi), from that many equally spaced angles."""
        distinct = points if self.varies_on_section else points[:1]
        result = np.zeros((len(distinct), len(orders), len(self.timing.moments)), dtype=complex)
        known, step = 2 * orders < samples, max(1, CHUNK // samples)
        for index, moment in enumerate(self.timing.moments):
            for first in range(0, len(distinct), step):
                values = self.still(moment)(distinct[first : first + step], circle(samples))
                result[first : first + step, known, index] = np.fft.rfft(values, norm="forward")[:, orders[known]]
        return np.broadcast_to(result @ self.timing.mix, (len(points), *result.shape[1:]))


def _product(factors: Sequence[Factor], at: Mapping[str, Floats | float]) -> Floats:
    values = sorted((factor(**at) for factor in factors), key=np.size)
    return reduce(np.multiply, values) if values else np.array(1.0)


def circle(count: int) -> Floats:
    return 2 * np.pi * np.arange(count) / count


def load_terms(problem: Problem, reference: float, transient: bool) -> list[Term]:
    terms = [_boundary_term(condition, reference) for condition in problem.boundaries]
    initial = problem._initial
    if transient and initial is not None and initial.variables:
        terms.append(Term(Kind.INITIAL, None, (Factor(initial, reference),)))
    return terms


def _boundary_term(condition: Condition, reference: float) -> Term:
    factors = (
        Factor(quantity, reference if key in ("temperature", "ambient") else 0.0)
        for key, quantity in condition._quantities.items()
    )
    return Term(Kind.WALL if isinstance(condition, Temperature) else Kind.FLUX, condition, tuple(factors))
