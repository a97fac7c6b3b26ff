"""The modes of the harmonics that share a basis, as the coupled surface and the steps in time see them."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.solver.coupling.exchange import Exchange
from femheat.solver.response.modal import ModalResponse
from femheat.solver.response.propagator import STAGES


@dataclass(frozen=True, eq=False)
class Modes:
    """Those of some `rows` of the circle. All arrays have the orders first, and the modes or the points last.

    The surface temperature is `trace` w + `feed` signals. A flux times the `areas` drives w by the same `trace`.
    """

    rows: slice
    orders: Floats
    decay: Floats
    start: Complexes
    drive: Complexes  # (orders, channels, modes)
    trace: Floats  # (orders, points, modes)
    feed: Complexes  # (orders, channels, points)
    areas: Floats

    @classmethod
    def of(cls, rows: slice, shapes: Floats, response: ModalResponse, exchange: Exchange) -> "Modes":
        surface = exchange.trace @ shapes
        return cls(
            rows,
            exchange.circle.orders[rows],
            response.rates.real,
            response.start,
            np.ascontiguousarray(response.drive.transpose(0, 2, 1)),
            surface @ response.output.vectors,
            (surface @ response.output.feed).transpose(0, 2, 1),
            exchange.weights,
        )

    def first(self, count: int) -> "Modes":
        """Of so many of the harmonics."""
        arrays = (each[:count] for each in (self.orders, self.decay, self.start, self.drive, self.trace, self.feed))
        return Modes(slice(self.rows.start, self.rows.start + count), *arrays, self.areas)  # type: ignore[call-arg]

    def driven(self, signals: Floats) -> Complexes:
        """(orders, ..., modes): the forcing by the loads, from signals (..., channels)."""
        return _by_channel(signals, self.drive)

    def pushed(self, flux: Complexes) -> Complexes:
        """The forcing by a flux (all orders, ..., points)."""
        return _by_order(flux[self.rows] * self.areas, self.trace)

    def surface(self, states: Complexes, signals: Floats | None = None) -> Complexes:
        """(orders, ..., points). Without the `signals`, less what prescribed temperatures add at once."""
        found = _by_order(states, self.trace.transpose(0, 2, 1))
        return found if signals is None or not self.feed.any() else found + _by_channel(signals, self.feed)


def _by_channel(signals: Floats, weights: Complexes) -> Complexes:
    found = (signals.reshape(-1, signals.shape[-1]) @ np.ascontiguousarray(weights).view(float)).view(complex)
    return found.reshape(len(weights), *signals.shape[:-1], weights.shape[-1])


def _by_order(values: Complexes, matrices: Floats) -> Complexes:
    """Each order's values times its own real matrix."""
    rows = values.reshape(len(values), int(np.prod(values.shape[1:-1])), values.shape[-1])
    both = np.concatenate([rows.real, rows.imag], axis=1) @ matrices
    found = np.empty((*rows.shape[:2], matrices.shape[2]), dtype=complex)
    found.real, found.imag = both[:, : rows.shape[1]], both[:, rows.shape[1] :]
    return found.reshape(*values.shape[:-1], matrices.shape[2])


def advanced(weights: Complexes, forcing: Complexes, state: Complexes) -> Complexes:
    """(orders, steps + 1, modes): the state, and that after each step in turn. `weights` are a propagator."""
    states = np.empty((forcing.shape[1] + 1, *state.shape), dtype=complex)
    states[0], states[1:] = state, np.einsum("jtis,jtis->tjs", weights[:, :, -1, :STAGES], forcing)
    for before, after, free in zip(states, states[1:], weights[:, :, -1, -1].transpose(1, 0, 2), strict=False):
        after += free * before
    return states.transpose(1, 0, 2)


def stages(weights: Complexes, forcing: Complexes, state: Complexes) -> Complexes:
    """(orders, steps, stages, modes)."""
    starts = state[:, None] if forcing.shape[1] == 1 else advanced(weights[:, :-1], forcing[:, :-1], state)
    return np.einsum("jtois,jtis->jtos", weights[:, :, :STAGES], np.concatenate([forcing, starts[:, :, None]], axis=2))
