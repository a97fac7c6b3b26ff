"""What the solver asks of a law, and the ways in which laws combine.

Temperatures count from the run's reference. They come as arrays (angles, *times, points), and a flux has their shape.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Indices

DIFFERENCE_STEP = 1e-4  # kelvin: far below the width of any real feature of a law, and far above rounding

Operator = Callable[[Floats], Floats]  # a linear one
Points = slice | Indices


class Law(ABC):
    """A law needs only `flux`. One that couples its points, as an enclosure does, gives `film` and `tangent` too."""

    @abstractmethod
    def flux(self, temperatures: Floats) -> Floats:
        """The heat that enters the body at each point, in a new array."""

    def film(self, temperatures: Floats) -> Floats:
        """By how much the flux at each point falls per kelvin of that point. Matrices hold this part."""
        step = DIFFERENCE_STEP * (1 + 1e-3 * np.abs(temperatures))
        return (self.flux(temperatures - step) - self.flux(temperatures + step)) / (2 * step)

    def tangent(self, temperatures: Floats) -> Operator:
        """From a small change of all the temperatures to that of the flux."""
        film = self.film(temperatures)
        return lambda change: -film * change

    def check(self, temperatures: Floats, time: float) -> None:
        """Raises a ConvergenceError if a solution with those temperatures is physically impossible."""
        return


class Transfer(Law):
    """A surface law of the form coefficient × (potential(ambient) - potential(T)), for a unit coefficient.

    The ambient's part is a load like any other. The `flux` is the rest.
    """

    is_linear = True
    coldest = -np.inf  # the least ambient that has a meaning
    typical_film = 1.0  # stands for the film before anything is solved
    linear_range = np.inf  # kelvin, within which the typical film is roughly right

    @abstractmethod
    def potential(self, temperatures: Floats) -> Floats:
        """It is zero at the reference."""

    def typical_potential(self, span: float) -> float:
        """For forecasts, if the other loads would raise the temperature by that span."""
        return span

    def flux(self, temperatures: Floats) -> Floats:
        return -self.potential(temperatures)


class NoTransfer(Transfer):
    """That of a load which is given outright."""

    def potential(self, temperatures: Floats) -> Floats:
        return np.zeros(())


@dataclass(frozen=True, eq=False)
class Scaled(Law):
    """A law times a `coefficient` that broadcasts with the temperatures."""

    law: Law
    coefficient: Floats

    def flux(self, temperatures: Floats) -> Floats:
        found = self.law.flux(temperatures)
        found *= self.coefficient
        return found

    def film(self, temperatures: Floats) -> Floats:
        return self.coefficient * self.law.film(temperatures)

    def tangent(self, temperatures: Floats) -> Operator:
        unscaled = self.law.tangent(temperatures)
        return lambda change: self.coefficient * unscaled(change)

    def check(self, temperatures: Floats, time: float) -> None:
        self.law.check(temperatures, time)


@dataclass(frozen=True, eq=False)
class Combined(Law):
    """The sum of some laws, each on its own points."""

    parts: Sequence[tuple[Points, Law]]

    def flux(self, temperatures: Floats) -> Floats:
        return _summed([(points, law.flux) for points, law in self.parts], temperatures)

    def film(self, temperatures: Floats) -> Floats:
        return _summed([(points, law.film) for points, law in self.parts], temperatures)

    def tangent(self, temperatures: Floats) -> Operator:
        tangents = [(points, law.tangent(temperatures[..., points])) for points, law in self.parts]
        return lambda change: _summed(tangents, change)

    def check(self, temperatures: Floats, time: float) -> None:
        for points, law in self.parts:
            law.check(temperatures[..., points], time)


def moment(time: float) -> str:
    """For messages."""
    return "in the steady state" if np.isinf(time) else f"at t = {time:.6g} s"


def _summed(parts: Sequence[tuple[Points, Callable[[Floats], Floats]]], values: Floats) -> Floats:
    total = np.zeros(values.shape)
    for points, function in parts:
        total[..., points] += function(values[..., points])
    return total
