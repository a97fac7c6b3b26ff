"""The temperature on one mesh, as a function of node, angle and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import fft

from femheat._arrays import VALUES_IN_CACHE, Complexes, Floats, Indices, chunks, max_abs, real_times, strided
from femheat._budget import check_in
from femheat._memo import Memo
from femheat.solver.field.curved_edges import CurvedEdgeCorrection
from femheat.solver.loads.terms import circle
from femheat.solver.response.interface import Response
from femheat.solver.space.assembly import System
from femheat.solver.space.circle import Circle
from femheat.solver.space.space import Space, Sparse
from femheat.solver.stepping.driver import History

ANGLES_PER_PERIOD = 4  # of the highest harmonic, so that a crest lies within an eighth of its period of one
MOST_ANGLES = 256  # Beyond so many, angles are chosen where the field curves.
NEAR_EDGES = 14  # angles on each side of one, so that neighbours are a few times apart in their distance from it
SAMPLE_NODES = 48  # on the surface and as many inside, which show where in angle the field curves
TIMES_AT_ONCE = 80  # More would not hide more of the interpreter's cost.


@dataclass(frozen=True, eq=False)
class Part:
    """Some `rows` of the circle, which share the real `shapes` (nodes, shapes). Without a basis those are sparse."""

    rows: slice
    shapes: Floats
    response: Response

    def coefficients(self, times: Floats, potential: bool = False) -> Complexes:
        """(times, rows, shapes)."""
        return self.response.potential(times) if potential else self.response.temperature(times)


@dataclass(frozen=True, eq=False)
class Field:
    """Re Σ circle(angle)[row] coefficients(time)[row, s] shapes[node, s], above the study's reference.

    The first part starts with harmonic 0.
    """

    system: System
    circle: Circle
    parts: Sequence[Part]
    basis_error: float
    history: History
    corrections: Sequence[CurvedEdgeCorrection] = ()  # They add to what is read, but are no part of any snapshot.
    is_dear_to_read = False

    @property
    def space(self) -> Space:
        return self.system.space

    @property
    def sketch(self) -> "Field":
        """One that is good enough to draw a line from, and cheap to read at its `check_times`."""
        return self

    def check_times(self, wanted: Floats) -> Floats:
        """Times at which it is cheap to evaluate, and which show as much of it as those wanted."""
        return wanted

    @property
    def shape_count(self) -> int:
        return sum(part.shapes.shape[1] for part in self.parts)

    @cached_property
    def shapes(self) -> Floats:
        """Those of all the parts, side by side."""
        return self.parts[0].shapes if len(self.parts) == 1 else np.hstack([part.shapes for part in self.parts])

    @property
    def orders(self) -> Indices:
        return self.circle.harmonics

    @cached_property
    def angle_count(self) -> int:
        """Of equally spaced angles that show everything in the harmonics."""
        highest = int(self.orders[-1])
        return ANGLES_PER_PERIOD * fft.next_fast_len(max(highest, 8), real=True) if highest else 1

    @cached_property
    def sample_nodes(self) -> Indices:
        """Nodes spread over the surface, and some inside."""
        groups = np.unique(self.space.facet_dofs(self.space.mesh.facets)), np.arange(self.space.size)
        return np.concatenate([strided(each, SAMPLE_NODES) for each in groups])

    def batches(self, times: Sequence[float] | Floats) -> list[Floats]:
        """The times that are evaluated together. A batch costs nothing more if it is read twice in a row."""
        values = sum(max((part.rows.stop - part.rows.start) * part.shapes.shape[1], 1) for part in self.parts)
        size = int(np.clip(VALUES_IN_CACHE // values, 6, TIMES_AT_ONCE))
        return [np.asarray(times[some], dtype=float) for some in chunks(len(times), 1, size)]

    def snapshots(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator["Snapshot"]:
        """Of the temperature, or of the `potential` of the heat flux."""
        for some in self.batches(times):
            check_in()
            yield from (
                Snapshot(self, each) for each in zip(*self._coefficients(some.tobytes(), potential), strict=True)
            )

    def at(self, time: float) -> "Snapshot":
        return next(self.snapshots([time]))

    def readings(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator["Snapshot"]:
        """The snapshots that meet the tolerance everywhere."""
        return self.snapshots(times, potential)

    def harmonics(self, nodes: Indices, times: Floats) -> Complexes:
        """(orders, times, nodes): the coefficients of the circle's functions."""
        return self._through([part.shapes[nodes] for part in self.parts], times)

    def at_points(self, trace: Sparse, times: Floats) -> Complexes:
        """The same at the points that a matrix reads from the nodes."""
        return self._through([trace @ part.shapes for part in self.parts], times)

    def _through(self, shapes: Sequence[Floats], times: Floats) -> Complexes:
        found = [_mixed(part.coefficients(times), own) for part, own in zip(self.parts, shapes, strict=True)]
        return np.concatenate(found, axis=1).transpose(1, 0, 2)

    def values_on(self, nodes: Indices, times: Floats, angles: Floats | None = None) -> Iterator[Floats]:
        """(some of the times, angles, nodes) in turn. By default on the `sample_angles`."""
        in_angle = self.circle.values(self.sample_angles if angles is None else angles)
        in_angle = np.hstack([in_angle.real, -in_angle.imag])
        for some in chunks(len(times), 2 * max(max(in_angle.shape) * len(nodes), len(self.circle) * self.shape_count)):
            check_in()
            found = self.harmonics(nodes, times[some]).transpose(1, 0, 2)
            yield in_angle @ np.concatenate([found.real, found.imag], axis=1)

    @cached_property
    def sample_angles(self) -> Floats:
        return np.union1d(circle(min(self.angle_count, 2 * MOST_ANGLES)), self.circle.near_edges(NEAR_EDGES))

    @cached_property
    def _coefficients(self) -> Memo:
        return Memo(1, partial(_coefficients, self.parts))

    @cached_property
    def in_angle(self) -> Memo:
        """The circle's values at the angles with those bytes. Snapshots mostly ask for the same."""
        return Memo(2, partial(_in_angle, self.circle))


def _coefficients(parts: Sequence[Part], times: bytes, potential: bool) -> list[Complexes]:
    return [each.coefficients(np.frombuffer(times), potential) for each in parts]


def _in_angle(functions: Circle, angles: bytes, slope: bool) -> Complexes:
    return functions.values(np.frombuffer(angles), slope)


def _mixed(coefficients: Complexes, shapes: Floats) -> Complexes:
    """(..., nodes), from (..., shapes) and real (nodes, shapes)."""
    rows = coefficients.reshape(int(np.prod(coefficients.shape[:-1])), shapes.shape[1])
    return real_times(shapes, rows.T).T.reshape(*coefficients.shape[:-1], shapes.shape[0])


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The field at one time: `coefficients` holds (rows, shapes) for each of its parts."""

    field: Field
    coefficients: Sequence[Complexes]

    @classmethod
    def of(cls, field: Field, values: Floats) -> "Snapshot":
        """That of an axisymmetric field which has those values at the nodes."""
        own = Field(field.system, field.circle, [replace(field.parts[0], shapes=values[:, None])], 0.0, field.history)
        return cls(own, [np.ones((1, 1), dtype=complex)])

    def in_angle(self, angles: Floats, slope: bool = False) -> Complexes:
        return self.field.in_angle(np.asarray(angles, dtype=float).tobytes(), slope)

    def amplitudes(self, angles: Floats, slope: bool = False) -> Floats:
        """(shapes of all parts, angles). With `slope`, their derivative in angle."""
        in_angle, pairs = self.in_angle(angles, slope), zip(self.field.parts, self.coefficients, strict=True)
        return np.vstack([(in_angle[:, part.rows] @ each).real.T for part, each in pairs])

    def only(self, order: int) -> "Snapshot":
        """One of the solved harmonics alone."""
        shares, pairs = self.field.circle.share(order), zip(self.field.parts, self.coefficients, strict=True)
        return Snapshot(self.field, [each * shares[part.rows, None] for part, each in pairs])

    def harmonics(self, nodes: Indices | slice = slice(None)) -> Complexes:
        """(orders, nodes): the coefficients of the circle's functions."""
        pairs = zip(self.field.parts, self.coefficients, strict=True)
        return np.vstack([_mixed(each, part.shapes[nodes]) for part, each in pairs])

    def values(self, angles: Floats, nodes: Indices | slice = slice(None), slope: bool = False) -> Floats:
        """(nodes, angles)."""
        return self.field.shapes[nodes] @ self.amplitudes(angles, slope)

    @cached_property
    def angles(self) -> Floats:
        """Increasing angles from 0 that are enough to show this field."""
        field = self.field
        angles = circle(field.angle_count)
        if len(angles) > MOST_ANGLES:
            harmonics = self.harmonics(field.sample_nodes)[: len(field.orders)]
            # Nodes whose harmonics are all faint have nothing to show.
            heights = np.abs(harmonics) * field.orders[:, None]
            harmonics = harmonics[:, np.argsort(-heights.sum(axis=0))[: max(8, 60_000 // len(angles))]]
            spectrum = np.zeros((harmonics.shape[1], field.orders[-1] + 1), dtype=complex)
            spectrum[:, field.orders] = harmonics.T
            values = fft.irfft(spectrum, len(angles), norm="forward")
            bends = np.sqrt(max_abs(np.diff(values, 2, prepend=values[:, -1:], append=values[:, :1]), axis=0))
            counts = np.cumsum(bends / (bends.sum() or 1.0) + 0.5 / len(angles))
            chosen = np.searchsorted(counts, np.linspace(0, counts[-1], MOST_ANGLES - 64, endpoint=False))
            angles = angles[np.unique(np.concatenate([chosen, values.argmax(axis=1), values.argmin(axis=1)]))]
        return np.union1d(angles, field.circle.near_edges(NEAR_EDGES))
