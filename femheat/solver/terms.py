"""The loads of a problem as terms: each a fixed pattern in space, times a signal in time."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.model.conditions import Condition, Convection, Temperature
from femheat.model.problem import Problem
from femheat.model.quantity import Quantity

CHUNK = 2_000_000  # samples taken at once


class Kind(Enum):
    FLUX = "heat flux into a surface"
    WALL = "prescribed temperature"
    INITIAL = "initial temperature"


@dataclass(frozen=True, eq=False)
class Term:
    """`pattern(r=, phi=, z=)` is built from `quantities`. Temperatures count from the run's reference."""

    kind: Kind
    condition: Condition | None
    quantities: tuple[Quantity, ...]
    pattern: Callable[..., Floats]

    @property
    def name(self) -> str:
        return self.quantities[-1].name

    @property
    def varies_with_angle(self) -> bool:
        return any("phi" in quantity.variables for quantity in self.quantities)

    @property
    def varies_on_section(self) -> bool:
        return any(quantity.variables & {"r", "z"} for quantity in self.quantities)

    def __call__(self, points: Floats, angles: Floats) -> Floats:
        """(points, angles)."""
        values = self.pattern(r=points[:, :1], phi=angles[None], z=points[:, 1:])
        return np.broadcast_to(values, (len(points), len(angles)))

    def harmonics(self, points: Floats, samples: int, orders: Indices) -> Complexes:
        """(points, orders): the coefficients of exp(i n phi), from that many equally spaced angles."""
        distinct = points if self.varies_on_section else points[:1]
        result = np.zeros((len(distinct), len(orders)), dtype=complex)
        known, step = 2 * orders < samples, max(1, CHUNK // samples)
        for first in range(0, len(distinct), step):
            spectrum = np.fft.rfft(self(distinct[first : first + step], circle(samples)), norm="forward")
            result[first : first + step, known] = spectrum[:, orders[known]]
        return np.broadcast_to(result, (len(points), len(orders)))


def circle(count: int) -> Floats:
    return 2 * np.pi * np.arange(count) / count


def load_terms(problem: Problem, reference: float, transient: bool) -> list[Term]:
    terms = [_boundary_term(condition, reference) for condition in problem.boundaries]
    initial = problem._initial
    if transient and initial is not None and initial.variables:
        terms.append(Term(Kind.INITIAL, None, (initial,), lambda **at: initial(**at) - reference))
    return terms


def _boundary_term(condition: Condition, reference: float) -> Term:
    quantities = tuple(condition._quantities.values())
    first, last = quantities[0], quantities[-1]
    if isinstance(condition, Temperature):
        return Term(Kind.WALL, condition, quantities, lambda **at: first(**at) - reference)
    if isinstance(condition, Convection):
        return Term(Kind.FLUX, condition, quantities, lambda **at: first(**at) * (last(**at) - reference))
    return Term(Kind.FLUX, condition, quantities, first)
