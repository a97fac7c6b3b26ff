"""Estimate the error of a space by solving in it and in a smaller one inside it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from femheat._arrays import VALUES_IN_CACHE, Floats, Indices, Mask, chunks, greatest_by, max_abs
from femheat.solver.estimate.convergence import Convergence, measured, shares
from femheat.solver.estimate.corners import Corners
from femheat.solver.estimate.skin import Skin
from femheat.solver.field.field import Field, Snapshot
from femheat.solver.loads.study import Study
from femheat.solver.space.nesting import Nesting

SINGLE_ROUNDING = 2e-7  # Where the tolerance allows, the fields are searched in single precision, at twice the speed.
WORST_NODES = 16  # that are monitored through the run, beside the extremes and some spread evenly
WORST_INSTANTS = 64  # at which each cell's convergence is measured: enough for most cells to have their own
MONITOR_WORK = 300_000_000  # products, spent on the times between the check times: about a tenth of a second
HARMONICS_PER_STRIDE = (
    200  # For each so many, fewer nodes are looked at, since the field then varies little along a wall.
)
OWN = 0.5  # of a slow cell's surplus: what converges slowly away from corners


def largest_products(shapes: Floats, amplitudes: Floats) -> tuple[Floats, Indices]:
    """The size and the column of the largest entry in each row of shapes @ amplitudes, in the shapes' precision."""
    sizes, columns = np.empty(len(shapes)), np.empty(len(shapes), dtype=int)
    scale = max_abs(amplitudes) or 1.0
    amplitudes = (amplitudes / scale).astype(shapes.dtype)
    for rows in chunks(len(shapes), amplitudes.shape[1], VALUES_IN_CACHE):
        values = shapes[rows] @ amplitudes
        columns[rows] = np.abs(values, out=values).argmax(axis=1)
        sizes[rows] = values[np.arange(len(values)), columns[rows]]
    return scale * sizes, columns


@dataclass(frozen=True, eq=False)
class Seen:
    """The fine field at one time, with its lowest and highest temperature and the nodes that have those."""

    snapshot: Snapshot
    low: float
    high: float
    nodes: Indices


@dataclass(eq=False)
class Comparison:
    """The fields of a nesting, both on its fine space. Errors are those of the fine one, in kelvin, at `times`.

    `shared` holds the errors by coarse cell that both fields have, so that their difference does not show them.
    """

    study: Study
    corners: Corners
    nesting: Nesting
    coarse: Field
    fine: Field
    times: Floats
    skins: Sequence[Skin]
    shared: Floats
    least_span: float = 0.0  # that of a longer run, of which this is a part
    hidden: Callable[[float], Mask] | None = None  # the nodes whose error at a time is known otherwise
    # By time, so that adding times repeats nothing.
    _seen: dict[float, Seen] = field(default_factory=dict)
    _gaps_at: dict[float, tuple[Floats, Indices]] = field(default_factory=dict)

    course = np.zeros(0), np.zeros(0)  # finite times, and about the highest temperature at each

    def completed(self) -> "Comparison":
        """Monitor some nodes through the run, and add the times at which they differ most, or are most extreme."""
        fine, study = self.fine, self.study
        if not study.timescales.is_transient:
            return self
        leaders, worst = [each[0].argmax() for each in self._gaps], np.argsort(self._differences[0])[-WORST_NODES:]
        spread = fine.sample_nodes[:: len(fine.circle) // HARMONICS_PER_STRIDE + 1]
        nodes = np.unique([*spread, *worst, *np.concatenate([each.nodes for each in self.seen]), *leaders])
        nodes, sizes = nodes[self._counted[nodes]], [(each.shapes.shape[1], each.rows) for each in fine.parts]
        work = sum(size * (size + 500) * (rows.stop - rows.start) for size, rows in sizes)
        work += len(fine.sample_angles) * len(nodes) * len(fine.circle) + 1000
        times = study.schedule.monitor_times(max(40, MONITOR_WORK // work // (10 if len(fine.history.steps) else 1)))
        times = fine.check_times(times[times <= study.timescales.last])
        lower, values = (np.concatenate(list(each.values_on(nodes, times))) for each in (self.coarse, fine))
        errors, highs = (max_abs(values - lower, axis=1) * self._weights[nodes]).max(axis=1), values.max(axis=(1, 2))
        known = np.isin(times, self.times)
        resolved = study.timescales.resolves(times)
        slack = 1e-3 * self.span
        extra = []
        for series, least, count in (
            (errors, 0.02 * self.mesh_error, 3),
            (highs, slack, 1),
            (-values.min(axis=(1, 2)), slack, 1),
        ):
            beyond = np.flatnonzero(resolved & (series > series[known].max(initial=-np.inf) + least))
            extra += list(times[beyond[np.argsort(-series[beyond])[:count]]])
        found = replace(self, times=np.append(self.times, np.unique(extra))) if extra else self
        found.course = times, highs
        return found

    @cached_property
    def seen(self) -> list[Seen]:
        space, new = self.fine.space, self.times[~np.isin(self.times, list(self._seen))]
        # Extremes lie on the surface, or else are flat.
        nodes = np.union1d(space.facet_dofs(space.mesh.facets), np.arange(0, space.size, 5))
        nodes = nodes[self._counted[nodes]]
        for time, snapshot in zip(new.tolist(), self.fine.snapshots(new), strict=True):
            values = snapshot.values(snapshot.angles, nodes)
            low, high = values.argmin(), values.argmax()
            places = nodes[np.array([low, high]) // values.shape[1]]
            self._seen[time] = Seen(snapshot, values.flat[low], values.flat[high], places)
        return [self._seen[time] for time in self.times.tolist()]

    @property
    def snapshots(self) -> list[Snapshot]:
        """Of the fine field, at each time."""
        return [each.snapshot for each in self.seen]

    @cached_property
    def instants(self) -> tuple[Indices, Floats]:
        """An instant is an angle at a time. These are the number of the time of each, and its angle."""
        angles = [each.angles for each in self.snapshots]
        return np.repeat(np.arange(len(self.times)), [len(each) for each in angles]), np.concatenate(angles)

    @property
    def asked(self) -> Mask:
        """The times that are listed, or before the last that is."""
        return (self.times <= self.study.timescales.last) | np.isin(self.times, self.study.request.times)

    @cached_property
    def _counted(self) -> np.ndarray:
        """The nodes at which the tolerance must hold."""
        space = self.fine.space
        return ~self.corners.exempt(space.nodes)

    @cached_property
    def _spans(self) -> tuple[float, Floats]:
        lows, highs = np.array([(each.low, each.high) for each in self.seen]).T
        asked = [*lows[self.asked], *highs[self.asked], *self.study.initial_range]
        span = max(max(asked) - min(asked), rounding_span(self.study, max(map(abs, asked))), self.least_span)
        # After the last time the span may be wider, and the tolerance goes with it.
        return span, span / np.maximum(np.maximum(highs, max(asked)) - np.minimum(lows, min(asked)), span)

    @property
    def span(self) -> float:
        return float(self._spans[0])

    @property
    def shares(self) -> Floats:
        """For each time, the share of an error that counts against the run's span."""
        return self._spans[1]

    def _distances(self, other: Field, times: Floats) -> Iterator[tuple[Floats, Indices]]:
        """At each time: for each node its largest difference from another field, and the number of that angle."""
        fine, noise = self.fine, 0.02 * self.study.tolerance * self.span
        by_harmonic = 4 * len(fine.circle) < fine.shape_count + other.shape_count
        shapes = np.zeros((0, 0)) if by_harmonic else np.hstack([fine.shapes, -other.shapes])
        single, heights = shapes.astype(np.float32), max_abs(shapes, axis=0)
        for time, its in zip(times.tolist(), other.snapshots(times), strict=True):
            own = self._seen[time].snapshot
            if by_harmonic:
                gaps = (own.harmonics() - its.harmonics()) / self.span
                functions = self.span * own.in_angle(own.angles).T
                parts = np.concatenate([gaps.real.T, gaps.imag.T], axis=1, dtype=np.float32)
                sizes, angles = largest_products(parts, np.vstack([functions.real, -functions.imag]))
            else:
                amplitudes = np.vstack([own.amplitudes(own.angles), its.amplitudes(own.angles)])
                will_do = SINGLE_ROUNDING * heights @ max_abs(amplitudes, axis=1) < noise
                sizes, angles = largest_products(single if will_do else shapes, amplitudes)
            yield sizes * self._counted * (~self.hidden(time) if self.hidden else True), angles

    def distance_to(self, other: Field) -> float:
        return float(np.max(self.shares * [sizes.max() for sizes, _ in self._distances(other, self.times)]))

    @cached_property
    def _gaps(self) -> list[tuple[Floats, Indices]]:
        new = self.times[~np.isin(self.times, list(self._gaps_at))]
        self._gaps_at.update(zip(new.tolist(), self._distances(self.coarse, new), strict=True))
        return [self._gaps_at[time] for time in self.times.tolist()]

    @cached_property
    def _differences(self) -> tuple[Floats, Indices]:
        """For each node, the largest at any time, and the instant of that."""
        sizes, angles = (np.array(each) for each in zip(*self._gaps, strict=True))
        sizes *= self.shares[:, None]
        when, nodes = sizes.argmax(axis=0), np.arange(sizes.shape[1])
        return sizes[when, nodes], np.searchsorted(self.instants[0], when) + angles[when, nodes]

    @cached_property
    def _by_cell(self) -> tuple[Indices, Floats]:
        """For each coarse cell: the fine nodes in it, and their differences."""
        dofs = self.fine.space.cell_dofs.reshape(len(self.nesting.coarse.mesh.cells), -1)
        return dofs, self._differences[0][dofs]

    @cached_property
    def worst_instants(self) -> Indices:
        """Those at which the cells differ most."""
        (dofs, sizes), instants = self._by_cell, self._differences[1]
        worst = instants[dofs[np.arange(len(dofs)), sizes.argmax(axis=1)]][np.argsort(-sizes.max(axis=1))]
        most = min(WORST_INSTANTS, max(8, 4_000_000 // self.fine.space.size))
        return worst[np.sort(np.unique(worst, return_index=True)[1])][:most]

    @cached_property
    def convergence(self) -> Convergence:
        """Unlike the differences between the fields, a surplus does not spread."""
        dofs, (when, angles) = self._by_cell[0], (each[self.worst_instants] for each in self.instants)
        fields = np.hstack([self.shares[i] * self.seen[i].snapshot.values(angles[when == i]) for i in np.unique(when)])
        found = measured(self.nesting, fields, self.corners.least(self.nesting.coarse.mesh))
        surplus = found.surplus * self._counted[dofs].all(axis=1)
        return replace(found, surplus=np.minimum(surplus, self._by_cell[1].max(axis=1)) if self.hidden else surplus)

    @cached_property
    def cell_shares(self) -> Floats:
        """For each coarse cell, the fine field's error over the difference between the two."""
        found, differences = self.convergence, self._by_cell[1].max(axis=1)
        own, least = shares(self.nesting, found.exponents), shares(self.nesting, np.array(np.inf))
        pointed = self.corners.pointed(self.nesting.coarse.mesh, self.nesting.places, self._by_cell[1])
        local = np.maximum(pointed, np.minimum(OWN * found.surplus, differences)) / (differences + 1e-300)
        return (least + local * (own - least)) * self.corners.visible_share(
            self.nesting.coarse.mesh, self.study.root.size
        )

    @property
    def local_errors(self) -> Floats:
        """Those that each coarse cell makes itself."""
        return np.maximum(self.cell_shares * self.convergence.surplus, self.shared)

    @cached_property
    def _weights(self) -> Floats:
        return greatest_by(self._by_cell[0], self.cell_shares[:, None], self.fine.space.size)

    @cached_property
    def cell_errors(self) -> Floats:
        return np.maximum(self.cell_shares * self._by_cell[1].max(axis=1), self.shared)

    @property
    def mesh_error(self) -> float:
        return float(self.cell_errors.max())

    @property
    def worst_place(self) -> Floats:
        cell = self.cell_errors.argmax()
        return self.fine.space.nodes[self._by_cell[0][cell, self._by_cell[1][cell].argmax()]]

    def gain(self, predicted: Floats) -> float:
        """By what factor, if any, the highest harmonics that were solved exceed their `predicted` amplitudes."""
        orders = self.fine.orders
        top = np.flatnonzero(orders >= max(0.7 * orders[-1], 1))
        if not predicted[orders[top]].any():
            return 1.0
        chosen, found = top[np.argsort(-predicted[orders[top]])[:3]], 0.0
        for number, part in enumerate(self.fine.parts):
            if len(rows := chosen[(chosen >= part.rows.start) & (chosen < part.rows.stop)] - part.rows.start):
                own = np.vstack([each.coefficients[number][rows] for each in self.snapshots])
                heights = np.hypot(part.shapes @ own.real.T, part.shapes @ own.imag.T).max(axis=0)
                found += 2 * (heights.reshape(-1, len(rows)) * self.shares[:, None]).max(axis=0).sum()
        return max(1.0, float(found / predicted[orders[chosen]].sum()))


def rounding_span(study: Study, offset: float = 0.0) -> float:
    """The span below which a field counts as uniform."""
    return 1e-7 * max(abs(study.loading.reference), offset) or 1e-30
