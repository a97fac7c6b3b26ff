"""The loading in few shapes for each band of harmonics, and the few orders at which each band is solved.

The response to a shape is a smooth function of the logarithm of the order, and is interpolated in that.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from femheat._arrays import Complexes, Floats

# The last harmonic that is a band of its own, and the ratio of a band's last order to its first. The lowest harmonics
# lie too far apart in the logarithm to be interpolated. Loose bands only serve to show where the mesh is wanting.
BANDS = (6, 4.0)
LOOSE_BANDS = (1, 30.0)
FEWEST_ROWS = 3  # of a band: fewer would save no solve, since both its ends are solved
MIXTURES = 48  # random ones of the columns that are still missed, from which new shapes are drawn at a bounded cost
DEGREE_GAIN = 4.0  # by which each degree is taken to lower the error of interpolation; its last term checks that


@dataclass(frozen=True, eq=False)
class Band:
    """Some `rows` of the circle, with their `orders`. The next band starts at the order `end`.

    `shapes` are orthonormal columns, and `coefficients` (times, rows, shapes). `largest` is the most that the band adds
    to any entry of the vector, and `missed` the most that its shapes leave out.
    """

    rows: slice
    orders: Floats
    end: float
    shapes: Floats
    coefficients: Complexes
    largest: float = 0.0
    missed: float = 0.0

    def _height(self, columns: Floats) -> float:
        """Of parts (1 or 2, rows, times, size), whatever their phases. Complex rows count for their conjugates too."""
        return float(np.sqrt(np.einsum("prts,prts->rts", columns, columns)).sum(axis=0).max() * len(columns))

    def taking(self, vectors: Complexes, allowed: float) -> "Band":
        """With the times of those vectors (all rows, times, size) added, and shapes that miss at most `allowed`."""
        whole = np.stack([vectors[self.rows].real, vectors[self.rows].imag][: 2 if self.orders[0] else 1])
        columns, shapes, rng = whole.reshape(-1, whole.shape[3]), self.shapes, np.random.default_rng(0)
        rest = columns - (found := columns @ shapes) @ shapes.T
        largest = self._height(whole)
        while (missed := self._height(rest.reshape(whole.shape))) > max(allowed, 1e-10 * largest):
            mixed = rest if len(rest) <= MIXTURES else rng.normal(size=(MIXTURES, len(rest))) @ rest
            squares, mix = np.linalg.eigh(mixed @ mixed.T)
            new = mix[:, squares > squares[-1] * max(allowed / missed / 2, 1e-5) ** 2].T @ mixed
            new = np.linalg.qr((new - new @ shapes @ shapes.T).T)[0]
            shapes, found = np.hstack([shapes, new]), np.hstack([found, more := rest @ new])
            rest -= more @ new.T
        parts = found.reshape(*whole.shape[:3], shapes.shape[1]).transpose(0, 2, 1, 3)
        earlier = np.pad(self.coefficients, ((0, 0), (0, 0), (0, shapes.shape[1] - self.shapes.shape[1])))
        coefficients = np.concatenate([earlier, parts[0] + 1j * parts[1:].sum(axis=0)])
        return replace(
            self,
            shapes=shapes,
            coefficients=coefficients,
            largest=max(self.largest, largest),
            missed=max(self.missed, missed),
        )

    def nodes(self, allowed: float) -> "Nodes":
        """Chebyshev points in the logarithm of the order, or all the orders if those are no more."""
        degree = math.ceil(math.log(max(self.largest / allowed, DEGREE_GAIN), DEGREE_GAIN))
        if degree + 1 >= len(self.orders):
            return Nodes(self.orders, np.eye(len(self.orders)), np.zeros((len(self.orders),) * 2))
        low, ratio, places = self.orders[0], self.end / self.orders[0], -np.cos(np.pi * np.arange(degree + 1) / degree)
        terms = chebvander(2 * np.log(self.orders / low) / np.log(ratio) - 1, degree)
        fit = np.linalg.inv(chebvander(places, degree))
        orders = np.concatenate([[low], low * ratio ** ((places[1:-1] + 1) / 2), [self.end]])
        return Nodes(orders, (terms @ fit).T, np.outer(fit[-1], terms[:, -1]))


@dataclass(frozen=True, eq=False)
class Nodes:
    """The `orders` that are solved. `weights` (orders, rows) interpolate, and `last` is the highest term of that."""

    orders: Floats
    weights: Floats
    last: Floats


def empty_bands(orders: Floats, size: int, is_loose: bool) -> list[Band]:
    """For vectors of that `size`, with no shapes and no times yet."""
    starts, (alone, width) = [0], LOOSE_BANDS if is_loose else BANDS
    while (first := starts[-1]) < len(orders):
        stop = int(np.searchsorted(orders, width * orders[first], side="right")) - 1
        stop = len(orders) if orders[-1] < width**1.3 * orders[first] else stop
        starts.append(stop if orders[first] > alone and stop - first >= FEWEST_ROWS else first + 1)
    return [
        Band(
            slice(a, b),
            orders[a:b],
            orders[min(b, len(orders) - 1)],
            np.zeros((size, 0)),
            np.zeros((0, b - a, 0), complex),
        )
        for a, b in pairwise(starts)
    ]
