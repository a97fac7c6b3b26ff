"""The modes of all harmonics in common arrays, for solvers in which the harmonics act on each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.response.modal import ModalResponse


@dataclass(frozen=True, eq=False)
class StackedModes:
    """All harmonics side by side, padded to the same number of modes.

    The surface temperature, in the coupling's shapes, is `trace` w + `feed` signals. A flux in those shapes
    drives the modes by the transpose of `trace`.
    """

    orders: Indices
    decay: Floats  # (orders, modes)
    drive: Complexes  # (orders, modes, channels)
    start: Complexes
    trace: Floats  # (orders, shapes, modes)
    feed: Complexes  # (orders, shapes, channels)

    @classmethod
    def of(cls, orders: Indices, responses: Sequence[ModalResponse], traces: Sequence[Floats]) -> "StackedModes":
        """`traces` take each response's shapes to those of the coupling."""
        most = max(each.rates.shape[1] for each in responses)

        def stacked(arrays: list[Complexes], axis: int, fill: float = 0.0) -> Complexes:
            pads = ([(0, most - each.shape[i] if i == axis else 0) for i in range(each.ndim)] for each in arrays)
            return np.concatenate([np.pad(a, pad, constant_values=fill) for a, pad in zip(arrays, pads, strict=True)])

        pairs = list(zip(responses, traces, strict=True))
        return cls(
            orders,
            stacked([each.rates.real for each in responses], 1, 1.0),
            stacked([each.drive for each in responses], 1),
            stacked([each.start for each in responses], 1),
            stacked([trace @ each.output.vectors for each, trace in pairs], 2),
            np.concatenate([trace @ each.output.feed for each, trace in pairs]),
        )

    def forcing(self, signals: Floats, flux: Complexes) -> Complexes:
        """(k, orders, modes), from signals (k, channels) and a coupling flux (k, orders, shapes)."""
        return np.einsum("nmc,kc->knm", self.drive, signals) + np.einsum("npm,knp->knm", self.trace, flux)

    def surface(self, states: Complexes, signals: Floats) -> Complexes:
        return np.einsum("npm,knm->knp", self.trace, states) + np.einsum("npc,kc->knp", self.feed, signals)
