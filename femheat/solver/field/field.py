"""The temperature on one mesh, as a function of node, angle and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np
from scipy import fft

from femheat._arrays import Complexes, Floats, Indices
from femheat._memo import Memo
from femheat.solver.coupling.exchange import Coupling
from femheat.solver.coupling.stepping import History
from femheat.solver.coupling.tail import Tail
from femheat.solver.loads.terms import circle
from femheat.solver.response.interface import Response
from femheat.solver.space.assembly import System
from femheat.solver.space.space import Space

ANGLES_PER_WAVE = 4  # of the highest harmonic
LEAST_ANGLES, MOST_ANGLES = 32, 256  # Beyond the second, angles are chosen where the field curves.
SCOUTS = 48  # surface nodes that show where that is
TIMES_AT_ONCE, VALUES_AT_ONCE = 80, 250_000


class Piece(Protocol):
    """A share of a field: Re Σ waves(angle)[row] coefficients(time)[row, s] shapes[node, s]."""

    @property
    def shapes(self) -> Floats: ...

    def waves(self, angles: Floats, slope: bool = False) -> Complexes: ...

    def share(self, order: int) -> Complexes: ...

    def coefficients(self, times: Floats, potential: bool = False) -> Complexes: ...


@dataclass(frozen=True, eq=False)
class Part:
    """The harmonics `orders`, which share the real `shapes` (nodes, shapes)."""

    orders: Indices
    shapes: Floats
    response: Response

    def waves(self, angles: Floats, slope: bool = False) -> Complexes:
        """(angles, orders), or their derivative. A harmonic above 0 stands for its conjugate too."""
        return (2j * self.orders if slope else self._counts) * np.exp(1j * angles[:, None] * self.orders)

    @cached_property
    def _counts(self) -> Floats:
        return np.where(self.orders > 0, 2.0, 1.0)

    def share(self, order: int) -> Floats:
        """How much each row of coefficients adds to that harmonic."""
        return 1.0 * (self.orders == order)

    def coefficients(self, times: Floats, potential: bool = False) -> Complexes:
        return self.response.potential(times) if potential else self.response.temperature(times)


@dataclass(frozen=True, eq=False)
class Field:
    """Temperatures above the study's reference. The first part starts with harmonic 0."""

    system: System
    parts: Sequence[Part]
    basis_error: float
    history: History | None = None
    tail: Tail | None = None

    @property
    def space(self) -> Space:
        return self.system.space

    @property
    def coupling(self) -> Coupling | None:
        return None if self.history is None else self.history.coupling

    @property
    def edge_count(self) -> int:
        return len(self.tail.edges) if self.tail else 0

    @cached_property
    def pieces(self) -> list[Piece]:
        return [*self.parts, *([self.tail] if self.tail else [])]

    @cached_property
    def shapes(self) -> Floats:
        return np.hstack([piece.shapes for piece in self.pieces])

    @cached_property
    def rough_shapes(self) -> Floats:
        return self.shapes.astype(np.float32)

    @cached_property
    def orders(self) -> Indices:
        return np.concatenate([part.orders for part in self.parts])

    @cached_property
    def angle_count(self) -> int:
        """Of equally spaced angles that show everything in the solved harmonics."""
        highest = int(self.orders[-1])
        return 4 * int(np.ceil(max(ANGLES_PER_WAVE * highest, LEAST_ANGLES) / 4)) if highest or self.tail else 1

    @cached_property
    def even_angles(self) -> Floats:
        return circle(self.angle_count)

    @cached_property
    def scouts(self) -> Indices:
        """Nodes spread over the surface, and some inside."""
        groups = np.unique(self.space.facet_dofs(self.space.mesh.facets)), np.arange(self.space.size)
        return np.concatenate([each[:: len(each) // SCOUTS + 1] for each in groups])

    def batches(self, times: Sequence[float] | Floats) -> list[Floats]:
        """The times that are evaluated together. A batch costs nothing more if it is read twice in a row."""
        values = sum(max(len(part.orders) * part.shapes.shape[1], 1) for part in self.parts)
        step = int(np.clip(VALUES_AT_ONCE // values, 1, TIMES_AT_ONCE))
        return np.split(np.asarray(times, dtype=float), range(step, len(times), step))

    def snapshots(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator["Snapshot"]:
        """Of the temperature, or of the `potential` of the heat flux."""
        for some in self.batches(times) if len(times) else []:
            for coefficients in zip(*self._coefficients(some.tobytes(), potential), strict=True):
                yield Snapshot(self, coefficients)

    def values_on(self, shapes: Floats, times: Floats, angles: Floats) -> Iterator[Floats]:
        """(some of the times, angles, rows) in turn, for rows of `shapes` that stand for those of some points."""
        waves = [piece.waves(angles) for piece in self.pieces]
        own = np.split(shapes.T, np.cumsum([piece.shapes.shape[1] for piece in self.pieces])[:-1])
        step = max(1, 4 * VALUES_AT_ONCE // max(len(angles) * len(shapes), len(self.orders) * shapes.shape[1], 1))
        for first in range(0, len(times), step):
            total = 0.0
            for piece, wave, rows in zip(self.pieces, waves, own, strict=True):
                each = piece.coefficients(times[first : first + step])
                total = total + np.hstack([wave.real, -wave.imag]) @ (np.hstack([each.real, each.imag]) @ rows)
            yield np.asarray(total)

    def extremes_on(self, shapes: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest of those values at each time, on the `rough_angles`."""
        found = [
            (each.min(axis=(1, 2)), each.max(axis=(1, 2))) for each in self.values_on(shapes, times, self.rough_angles)
        ]
        lows, highs = np.hstack(found)
        return lows, highs

    @cached_property
    def rough_angles(self) -> Floats:
        even = circle(min(self.angle_count, 2 * MOST_ANGLES))
        return even if self.tail is None else np.union1d(even, self.tail.angles())

    @cached_property
    def _coefficients(self) -> Memo:
        return Memo(1, partial(_coefficients, self.pieces))


def _coefficients(pieces: Sequence[Piece], times: bytes, potential: bool) -> list[Complexes]:
    return [each.coefficients(np.frombuffer(times), potential) for each in pieces]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The field at one time: `coefficients` holds (rows, shapes) for each of its pieces."""

    field: Field
    coefficients: Sequence[Complexes]

    def amplitudes(self, angles: Floats, slope: bool = False) -> Floats:
        """(shapes of all pieces, angles). With `slope`, their derivative in angle."""
        pairs = zip(self.field.pieces, self.coefficients, strict=True)
        return np.vstack([(piece.waves(angles, slope) @ each).real.T for piece, each in pairs])

    def only(self, order: int) -> "Snapshot":
        """One of the solved harmonics alone."""
        pairs = zip(self.field.pieces, self.coefficients, strict=True)
        return Snapshot(self.field, [each * piece.share(order)[:, None] for piece, each in pairs])

    def harmonics(self, nodes: Indices) -> Complexes:
        """(the field's orders, nodes)."""
        pairs = zip(self.field.parts, self.coefficients, strict=False)
        return np.vstack([each @ part.shapes[nodes].T for part, each in pairs])

    @cached_property
    def angles(self) -> Floats:
        """Increasing angles from 0 that are enough to show this field."""
        field = self.field
        angles = field.even_angles
        if len(angles) > MOST_ANGLES:
            spectrum = np.zeros((field.orders[-1] + 1, len(field.scouts)), dtype=complex)
            spectrum[field.orders] = self.harmonics(field.scouts)
            values = fft.irfft(spectrum, len(angles), axis=0, norm="forward")
            bends = np.sqrt(np.abs(np.roll(values, 1, axis=0) - 2 * values + np.roll(values, -1, axis=0)).max(axis=1))
            counts = np.cumsum(bends / (bends.sum() or 1.0) + 0.5 / len(angles))
            chosen = np.searchsorted(counts, np.linspace(0, counts[-1], MOST_ANGLES - 64, endpoint=False))
            angles = angles[np.unique(np.concatenate([chosen, values.argmax(axis=0), values.argmin(axis=0)]))]
        return angles if field.tail is None else np.union1d(angles, field.tail.angles())
