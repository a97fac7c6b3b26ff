"""The temperature on one mesh, as a function of node, angle and time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import fft, sparse

from femheat._arrays import Complexes, Floats, Indices, evenly_chosen
from femheat._budget import check_in
from femheat._memo import Memo
from femheat.solver.field.curved_edges import CurvedEdgeCorrection
from femheat.solver.loads.terms import circle
from femheat.solver.response.interface import Response
from femheat.solver.space.assembly import System
from femheat.solver.space.circle import Circle
from femheat.solver.space.space import Space, Sparse
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import History

ANGLES_PER_WAVE = 4  # of the highest harmonic
LEAST_WAVES, MOST_ANGLES = 8, 256  # Beyond the second, angles are chosen where the field curves.
NEAR_EDGES = 14  # angles on each side of one
SAMPLE_NODES, SAMPLE_VALUES = 48, 60_000  # surface nodes that show where the field curves; and those times angles
MOST_ENDS = 300
FEW_TIMES, TIMES_AT_ONCE, VALUES_AT_ONCE = 6, 80, 250_000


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
    history: History | None = None
    corrections: Sequence[
        CurvedEdgeCorrection
    ] = ()  # They add to the temperature that is read, but are no part of any snapshot.
    # If it is not reduced: from a time to a snapshot that is good beside travelling edges too, on a space of its own.
    sharpened: Callable[[float], "Snapshot"] | None = None

    @property
    def space(self) -> Space:
        return self.system.space

    @property
    def coupling(self) -> Coupling | None:
        return self.history.coupling if self.history and self.history.coupling.size else None

    @property
    def is_reduced(self) -> bool:
        """If not, it is axisymmetric, each snapshot is its own shape, and only the ends of its steps are cheap."""
        return not sparse.issparse(self.parts[0].shapes)

    def cheap_times(self, wanted: Floats) -> Floats:
        """Those, if the field is reduced. If not, the ends of its steps stand for the finite ones."""
        if self.is_reduced or self.history is None:
            return wanted
        ends = self.history.steps.ends
        return np.append(ends[evenly_chosen(len(ends), MOST_ENDS)], wanted[np.isinf(wanted)])

    @property
    def shape_count(self) -> int:
        return sum(part.shapes.shape[1] for part in self.parts)

    @cached_property
    def shapes(self) -> Floats:
        """Of a reduced field, or that of a snapshot."""
        return self.parts[0].shapes if len(self.parts) == 1 else np.hstack([part.shapes for part in self.parts])

    @cached_property
    def single_shapes(self) -> Floats:
        return self.shapes.astype(np.float32)

    @property
    def orders(self) -> Indices:
        return self.circle.harmonics

    @cached_property
    def angle_count(self) -> int:
        """Of equally spaced angles that show everything in the harmonics."""
        highest = int(self.orders[-1])
        return ANGLES_PER_WAVE * fft.next_fast_len(max(highest, LEAST_WAVES), real=True) if highest else 1

    @cached_property
    def sample_nodes(self) -> Indices:
        """Nodes spread over the surface, and some inside."""
        groups = np.unique(self.space.facet_dofs(self.space.mesh.facets)), np.arange(self.space.size)
        return np.concatenate([each[:: len(each) // SAMPLE_NODES + 1] for each in groups])

    def batches(self, times: Sequence[float] | Floats) -> list[Floats]:
        """The times that are evaluated together. A batch costs nothing more if it is read twice in a row."""
        values = sum(max((part.rows.stop - part.rows.start) * part.shapes.shape[1], 1) for part in self.parts)
        step = int(np.clip(VALUES_AT_ONCE // values, FEW_TIMES if self.is_reduced else 1, TIMES_AT_ONCE))
        return np.split(np.asarray(times, dtype=float), range(step, len(times), step))

    def snapshots(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator["Snapshot"]:
        """Of the temperature, or of the `potential` of the heat flux."""
        for some in self.batches(times) if len(times) else []:
            check_in()
            potential = potential and self.history is None  # Steps are for Fourier's law, under which they are alike.
            for coefficients in zip(*self._coefficients(some.tobytes(), potential), strict=True):
                if self.is_reduced:
                    yield Snapshot(self, coefficients)
                else:
                    own = replace(self.parts[0], shapes=self.parts[0].shapes @ coefficients[0].real.T)
                    yield Snapshot(replace(self, parts=[own]), [np.ones((1, 1), dtype=complex)])

    def readings(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator["Snapshot"]:
        """The snapshots that meet the tolerance everywhere."""
        return self.snapshots(times, potential) if self.sharpened is None else map(self.sharpened, map(float, times))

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
        waves = self.circle.values(self.sample_angles if angles is None else angles)
        waves = np.hstack([waves.real, -waves.imag])
        step = max(1, 4 * VALUES_AT_ONCE // max(max(waves.shape) * len(nodes), len(self.circle) * self.shape_count, 1))
        for first in range(0, len(times), step):
            check_in()
            found = self.harmonics(nodes, times[first : first + step]).transpose(1, 0, 2)
            yield waves @ np.concatenate([found.real, found.imag], axis=1)

    @cached_property
    def sample_angles(self) -> Floats:
        return np.union1d(circle(min(self.angle_count, 2 * MOST_ANGLES)), self.circle.near_edges(NEAR_EDGES))

    @cached_property
    def _coefficients(self) -> Memo:
        return Memo(1, partial(_coefficients, self.parts))

    @cached_property
    def waves(self) -> Memo:
        """The circle's values at the angles with those bytes. Snapshots mostly ask for the same."""
        return Memo(2, partial(_waves, self.circle))


def _coefficients(parts: Sequence[Part], times: bytes, potential: bool) -> list[Complexes]:
    return [each.coefficients(np.frombuffer(times), potential) for each in parts]


def _waves(functions: Circle, angles: bytes, slope: bool) -> Complexes:
    return functions.values(np.frombuffer(angles), slope)


def _mixed(coefficients: Complexes, shapes: Floats) -> Complexes:
    """(..., nodes), from (..., shapes) and real (nodes, shapes)."""
    rows = coefficients.reshape(int(np.prod(coefficients.shape[:-1])), shapes.shape[1])
    found = (shapes @ np.ascontiguousarray(rows.T, dtype=complex).view(float)).view(complex)
    return found.T.reshape(*coefficients.shape[:-1], shapes.shape[0])


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The field at one time: `coefficients` holds (rows, shapes) for each of its parts."""

    field: Field
    coefficients: Sequence[Complexes]

    def waves(self, angles: Floats, slope: bool = False) -> Complexes:
        return self.field.waves(np.asarray(angles, dtype=float).tobytes(), slope)

    def amplitudes(self, angles: Floats, slope: bool = False) -> Floats:
        """(shapes of all parts, angles). With `slope`, their derivative in angle."""
        waves, pairs = self.waves(angles, slope), zip(self.field.parts, self.coefficients, strict=True)
        return np.vstack([(waves[:, part.rows] @ each).real.T for part, each in pairs])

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
        if min(self.field.shape_count, 2 * len(angles)) <= 2 * len(self.field.circle):
            return self.field.shapes[nodes] @ self.amplitudes(angles, slope)
        found, waves = self.harmonics(nodes), self.waves(angles, slope)
        return np.vstack([found.real, found.imag]).T @ np.hstack([waves.real, -waves.imag]).T

    @cached_property
    def angles(self) -> Floats:
        """Increasing angles from 0 that are enough to show this field."""
        field = self.field
        angles = circle(field.angle_count)
        if len(angles) > MOST_ANGLES:
            harmonics = self.harmonics(field.sample_nodes)[: len(field.orders)]
            # Scouts whose harmonics are all faint have nothing to show.
            heights = np.abs(harmonics) * field.orders[:, None]
            harmonics = harmonics[:, np.argsort(-heights.sum(axis=0))[: max(8, SAMPLE_VALUES // len(angles))]]
            spectrum = np.zeros((harmonics.shape[1], field.orders[-1] + 1), dtype=complex)
            spectrum[:, field.orders] = harmonics.T
            values = fft.irfft(spectrum, len(angles), norm="forward")
            bends = np.sqrt(np.abs(np.diff(values, 2, prepend=values[:, -1:], append=values[:, :1])).max(axis=0))
            counts = np.cumsum(bends / (bends.sum() or 1.0) + 0.5 / len(angles))
            chosen = np.searchsorted(counts, np.linspace(0, counts[-1], MOST_ANGLES - 64, endpoint=False))
            angles = angles[np.unique(np.concatenate([chosen, values.argmax(axis=1), values.argmin(axis=1)]))]
        return np.union1d(angles, field.circle.near_edges(NEAR_EDGES))
