"""The modes of the harmonics that share a basis, as the coupled surface and the steps in time see them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.solver.response.modal import ModalResponse
from femheat.solver.stepping.coupling import Coupling

FEW_POINTS = 24  # With so few, a step costs mostly the interpreter's time, and one product is quicker than two.


@dataclass(frozen=True, eq=False)
class Modes:
    """Those of some `rows` of the circle. All arrays have the orders first, and the modes or the points last.

    The surface temperature is `trace` `vectors` w + `feed` signals. A flux drives w through the
    `tests`. The modes carry the whole enthalpy, so the part of the flux that is stored adds to w at once.
    """

    rows: slice
    orders: Floats
    decay: Floats
    start: Complexes
    drive: Complexes  # (orders, channels, modes)
    vectors: Floats  # (orders, shapes, modes)
    feed: Complexes | None  # (orders, channels, points)
    trace: Floats  # (points, shapes)
    areas: Floats  # of the first points, which are on the surface
    tests: Floats  # (points, shapes), like the next two
    angular: Floats
    storing: Floats

    @classmethod
    def of(cls, rows: slice, shapes: Floats, response: ModalResponse, coupling: Coupling) -> "Modes":
        trace, output = coupling.trace @ shapes, response.output
        feed = np.ascontiguousarray((trace @ output.feed).transpose(0, 2, 1)) if output.feed.any() else None
        drive, orders = np.ascontiguousarray(response.drive.transpose(0, 2, 1)), coupling.circle.orders[rows]
        loads = [np.ascontiguousarray(each.T @ shapes) for each in (coupling.tests, coupling.angular, coupling.storing)]
        own = response.rates.real, response.start, drive, output.vectors, feed
        return cls(rows, orders, *own, trace, coupling.weights, *loads)

    def first(self, count: int) -> "Modes":
        """Of so many of the harmonics."""
        if count == len(self.orders):
            return self
        names = "orders", "decay", "start", "drive", "vectors", "feed"
        fewer = {name: values[:count] for name in names if (values := getattr(self, name)) is not None}
        return replace(self, rows=slice(self.rows.start, self.rows.start + count), **fewer)

    def slowed(self, film: Floats) -> Floats:
        """(..., modes): how harmonic 0 decays, where the law cools by `film` (..., points) more than the mean."""
        return np.clip(self.decay[0] + (film * self.areas) @ self._even**2, 0.0, self.decay[0])

    def impedance(self, duration: float, decay: Floats) -> float:
        """About the rise of the surface under an even flux for that long, but for a factor. It is of harmonic 0."""
        return float((self.areas @ self._even) ** 2 @ (1 / (decay + 1 / duration + 1e-100))) + 1e-300

    @cached_property
    def _even(self) -> Floats:
        return self.trace[: len(self.areas)] @ self.vectors[0]

    def driven(self, signals: Floats) -> Complexes:
        """(orders, ..., modes): the forcing by the loads, from signals (..., channels)."""
        return _by_channel(signals, self.drive)

    def pushed(self, flux: Complexes) -> Complexes:
        """The forcing by a flux (all orders, ..., points)."""
        return self.pushed_and_stored(flux)[0]

    def pushed_and_stored(self, flux: Complexes) -> tuple[Complexes, Complexes | float]:
        flux, shape = flux[self.rows], flux.shape[1:-1]
        if self._narrow is not None:
            return (_rows(flux * self.areas) @ self._narrow).reshape(*flux.shape[:-1], self.decay.shape[1]), 0.0
        rows, driving = _parted(flux), len(self.tests)
        loads = _mixed(rows[..., :driving], self.tests)
        if len(self.angular):
            loads += (
                _mixed(rows[..., driving - len(self.angular) : driving], self.angular) * self.orders[:, None, None] ** 2
            )
        if not len(self.storing):
            return _joined(loads @ self.vectors, shape), 0.0
        both = np.concatenate([loads, _mixed(rows[..., driving:], self.storing)], axis=1) @ self.vectors
        forcing, stored = np.split(both, 2, axis=1)
        return _joined(forcing - self.decay[:, None] * stored, shape), _joined(stored, shape)

    def stored(self, flux: Complexes) -> Complexes | float:
        """What it adds to w."""
        if not len(self.storing):
            return 0.0
        rows = _parted(flux[self.rows, ..., len(self.tests) :])
        return _joined(_mixed(rows, self.storing) @ self.vectors, flux.shape[1:-1])

    def surface(self, states: Complexes, signals: Floats | None = None) -> Complexes:
        """(orders, ..., points). Without the `signals`, less what prescribed temperatures add at once."""
        if self._narrow is not None:
            found = (_rows(states) @ self._narrow.transpose(0, 2, 1)).reshape(*states.shape[:-1], len(self.trace))
        else:
            found = _joined(_mixed(_parted(states) @ self.vectors.transpose(0, 2, 1), self.trace.T), states.shape[1:-1])
        return found if signals is None or self.feed is None else found + _by_channel(signals, self.feed)

    @cached_property
    def _narrow(self) -> Complexes | None:
        """(orders, points, modes), if there are so few points that one complex product is quickest."""
        few = len(self.trace) == len(self.areas) <= FEW_POINTS
        return (self.trace @ self.vectors).astype(complex) if few else None


def _rows(values: Complexes) -> Complexes:
    return values.reshape(len(values), math.prod(values.shape[1:-1]), values.shape[-1])


def _by_channel(signals: Floats, weights: Complexes) -> Complexes:
    found = (signals.reshape(-1, signals.shape[-1]) @ weights.view(float)).view(complex)
    return found.reshape(len(weights), *signals.shape[:-1], weights.shape[-1])


def _parted(values: Complexes) -> Floats:
    """(orders, rows, last axis): real parts and then imaginary ones, for products with real matrices."""
    return np.concatenate([_rows(values).real, _rows(values).imag], axis=1)


def _mixed(rows: Floats, matrix: Floats) -> Floats:
    return (rows.reshape(math.prod(rows.shape[:2]), len(matrix)) @ matrix).reshape(*rows.shape[:2], matrix.shape[1])


def _joined(rows: Floats, shape: tuple[int, ...]) -> Complexes:
    found = np.empty((len(rows), half := rows.shape[1] // 2, rows.shape[2]), dtype=complex)
    found.real, found.imag = rows[:, :half], rows[:, half:]
    return found.reshape(len(rows), *shape, rows.shape[2])
