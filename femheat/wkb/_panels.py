"""Piecewise polynomials, held as values at the Gauss–Lobatto points of each panel of an interval.

An array of values has the shape (panels, POINTS). Neighbours each keep their own copy of the edge they share.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from femheat._arrays import Floats, Mask
from femheat.errors import ConvergenceError

# One panel of this many points holds an exponential over a few e-folds, or half a wave, to rounding.
POINTS = 17
# A function counts as resolved when its last Legendre coefficients are this small beside its values ...
RESOLVED = 1e-13
# ... or when they are this small and have stopped falling, which is what the function's own rounding looks like.
NOISE = 1e-9
STALLED = 0.03
# Where a function is below this fraction of its peak, it is resolved against that level and not its own size.
NEGLIGIBLE = 1e-3
# Bisection stops at this fraction of the interval: a jump is then located better than any tolerance needs.
NARROWEST = 1e-11
# Keeps a hopeless problem to a few seconds and a few hundred megabytes.
MOST_PANELS = 20_000

_LAST = legendre.Legendre.basis(POINTS - 1)
NODES = np.concatenate([[-1.0], np.sort(_LAST.deriv().roots().real), [1.0]])
_WEIGHTS = 2 / (POINTS * (POINTS - 1) * _LAST(NODES) ** 2)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, POINTS - 1))
_DERIVATIVE = legendre.legval(NODES, legendre.legder(_TO_LEGENDRE)).T
_INTEGRAL = legendre.legval(NODES, legendre.legint(_TO_LEGENDRE, lbnd=-1)).T


@dataclass(frozen=True, eq=False)
class Panels:
    """An interval divided at increasing `edges`."""

    edges: Floats

    @classmethod
    def uniform(cls, start: float, end: float, count: int) -> "Panels":
        return cls(np.linspace(start, end, count + 1))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def points(self) -> Floats:
        """Where to sample. The outer two lie just inside the panel, so a jump on an edge is read from its own side."""
        left, right = self.edges[:-1, None], self.edges[1:, None]
        inset = 2 * np.spacing(np.maximum(abs(left), abs(right)))
        return np.clip(left + (right - left) * (NODES + 1) / 2, left + inset, right - inset)

    @cached_property
    def weights(self) -> Floats:
        return self.widths[:, None] * _WEIGHTS / 2

    @cached_property
    def divisible(self) -> Mask:
        # Far from the origin the spacing of floats sets the limit: a panel must keep its points apart.
        floor = max(NARROWEST * np.ptp(self.edges), 1e3 * np.spacing(abs(self.edges).max()))
        return self.widths > floor

    def bisected(self, marked: Mask | None = None) -> "Panels":
        middles = self.edges[:-1] + self.widths / 2
        return Panels(np.union1d(self.edges, middles if marked is None else middles[marked]))

    def graded(self, width: float) -> "Panels":
        """These panels, halved towards both ends until the outermost are no wider than `width`."""
        panels = self
        while True:
            marked = (panels.widths > width) & panels.divisible
            marked[1:-1] = False
            if not marked.any():
                return panels
            panels = panels.bisected(marked)

    def derivative(self, values: Floats) -> Floats:
        # Without its offset a constant has a derivative of exactly zero.
        return (values - values[:, :1]) @ _DERIVATIVE.T * (2 / self.widths[:, None])

    def integral(self, values: Floats, from_end: bool = False) -> Floats:
        """The antiderivative that is zero at the start of the interval, or at its end."""
        if from_end:
            return -self._mirrored().integral(np.flip(values))[::-1, ::-1]
        within = values @ _INTEGRAL.T * (self.widths[:, None] / 2)
        within[:, 0] = 0
        return within + np.concatenate([[0], np.cumsum(within[:-1, -1])])[:, None]

    def march(self, rate: Floats, source: Floats, from_end: bool = False) -> Floats:
        """The solution of z' = rate·z + source that is zero at the start of the interval, or at its end.

        Collocation damps what it cannot resolve, so a panel may span any number of decay lengths.
        """
        if from_end:
            return np.flip(self._mirrored().march(-np.flip(rate), -np.flip(source)))
        half = self.widths[:, None] / 2
        matrices = _DERIVATIVE[1:, 1:] - (half * rate[:, 1:])[:, :, None] * np.eye(POINTS - 1)
        loads = np.stack(np.broadcast_arrays(-_DERIVATIVE[1:, 0], half * source[:, 1:]), axis=-1)
        carried, driven = np.moveaxis(np.linalg.solve(matrices, loads), -1, 0)
        starts = np.zeros((len(self), 1), dtype=driven.dtype)
        for i in range(1, len(self)):
            starts[i] = starts[i - 1] * carried[i - 1, -1] + driven[i - 1, -1]
        return np.hstack([starts, starts * carried + driven])

    def _mirrored(self) -> "Panels":
        return Panels(-self.edges[::-1])


@dataclass(frozen=True, eq=False)
class Piecewise:
    """The function that has `values` at the points of `panels`."""

    panels: Panels
    values: Floats

    @cached_property
    def _series(self) -> Floats:
        return _TO_LEGENDRE @ self.values.T

    def __call__(self, x: Floats) -> Floats:
        edges = self.panels.edges
        index = np.searchsorted(edges[1:-1], x, side="right")
        local = 2 * (x - edges[index]) / self.panels.widths[index] - 1
        return legendre.legval(local, self._series[:, index], tensor=False)

    def derivative(self) -> "Piecewise":
        return Piecewise(self.panels, self.panels.derivative(self.values))

    def distance(self, other: "Piecewise") -> float:
        """The largest difference of two functions, at the points of both."""
        here = abs(self.values - other(self.panels.points)).max()
        there = abs(other.values - self(other.panels.points)).max()
        return float(max(here, there))


def unresolved(functions: Iterable[Floats]) -> Mask:
    """Which panels are too wide for any of the sampled `functions`."""
    masks = []
    for values in functions:
        series = abs(values @ _TO_LEGENDRE.T)
        tail, middle = series[:, -3:].max(axis=1), series[:, -8:-5].max(axis=1)
        size = abs(values).max(axis=1) + NEGLIGIBLE * abs(values[:, 1:-1]).max()
        noisy = (tail <= NOISE * size) & (tail >= STALLED * middle)
        masks.append((tail > RESOLVED * size) & ~noisy)
    return np.any(masks, axis=0)


def resolve(panels: Panels, sample: Callable[[Panels], Sequence[Floats]], complaint: str) -> Panels:
    """Bisect `panels` until they hold every function that `sample` returns, or hem in its jumps."""
    while (marked := unresolved(sample(panels)) & panels.divisible).any():
        panels = panels.bisected(marked)
        if len(panels) > MOST_PANELS:
            raise ConvergenceError(complaint)
    return panels
