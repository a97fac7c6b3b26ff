"""Estimate the error of a space by solving in it and in a smaller one inside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.solver.control.convergence import Convergence, measured, shares
from femheat.solver.control.corners import Corners
from femheat.solver.control.skin import Skin
from femheat.solver.control.walls import unresolved_skins, wall_misfits
from femheat.solver.field.field import VALUES_AT_ONCE, Field, Snapshot
from femheat.solver.loads.study import Study
from femheat.solver.space.nesting import Nesting

SINGLE_ROUNDING = 2e-7  # Where the tolerance allows, the fields are searched in single precision.
WORST_NODES, WORST_INSTANTS = 16, 64
WATCH_WORK, LEAST_WATCHED = 300_000_000, 40  # in products; and times that are watched whatever that costs
OWN = 0.5  # of a slow cell's surplus: what converges slowly away from corners


def largest_products(shapes: Floats, amplitudes: Floats, rough: bool) -> tuple[Floats, Indices]:
    """The size and the column of the largest entry in each row of shapes @ amplitudes."""
    sizes, columns = np.empty(len(shapes)), np.empty(len(shapes), dtype=int)
    scale, step = np.abs(amplitudes).max(initial=0) or 1.0, max(1, VALUES_AT_ONCE // amplitudes.shape[1])
    shapes, amplitudes = (each.astype(np.float32 if rough else float) for each in (shapes, amplitudes / scale))
    for rows in (slice(first, first + step) for first in range(0, len(shapes), step)):
        values = shapes[rows] @ amplitudes
        columns[rows] = np.abs(values, out=values).argmax(axis=1)
        sizes[rows] = values[np.arange(len(values)), columns[rows]]
    return scale * sizes, columns


@dataclass(frozen=True, eq=False)
class Comparison:
    """The fields of a nesting, both on its fine space. Errors are those of the fine one, in kelvin, at `times`."""

    study: Study
    corners: Corners
    nesting: Nesting
    coarse: Field
    fine: Field
    times: Floats
    skins: Sequence[Skin]
    least_span: float = 0.0  # that of a longer run, of which this is a part
    earlier: "Comparison | None" = None  # at the first of the times, so that those need not be compared again

    def completed(self) -> tuple["Comparison", tuple[Floats, Floats]]:
        """Watch some nodes through the whole run, and add the times at which they differ most, or are most extreme.

        Also returns the finite times that were watched, and about the highest temperature at each.
        """
        fine, study = self.fine, self.study
        if not study.tempo.is_transient:
            return self, (np.zeros(0), np.zeros(0))
        differences, instants = self._differences
        leaders = [
            np.flatnonzero(own)[differences[own].argmax()]
            for own in self._instant_times[instants] == np.unique(self._instant_times[instants])[:, None]
        ]
        nodes = np.unique([*fine.scouts, *np.argsort(differences)[-WORST_NODES:], *self._ranges[2].flat, *leaders])
        nodes = nodes[self._counted[nodes]]
        work = sum(part.shapes.shape[1] * (part.shapes.shape[1] + 500) * len(part.orders) for part in fine.parts)
        work += len(fine.rough_angles) * len(nodes) * (len(fine.orders) + 20 * fine.edge_count) + 1000
        times = study.schedule.watched(max(LEAST_WATCHED, WATCH_WORK // work // (10 if fine.history else 1)))
        times = times[times <= study.tempo.last]
        rough, values = (
            np.concatenate(list(each.values_on(each.shapes[nodes], times, fine.rough_angles)))
            for each in (self.coarse, fine)
        )
        errors = (np.abs(values - rough).max(axis=1) * self._weights[nodes]).max(axis=1)
        highs, lows, known, extra = values.max(axis=(1, 2)), values.min(axis=(1, 2)), np.isin(times, self.times), []
        slack = 1e-3 * self.span
        for series, least, count in ((errors, 0.02 * self.mesh_error, 3), (highs, slack, 1), (-lows, slack, 1)):
            worst = np.argsort(-series)[:count]
            extra += list(times[worst[series[worst] > series[known].max(initial=-np.inf) + least]])
        return replace(self, times=np.append(self.times, np.unique(extra)), earlier=self) if extra else self, (
            times,
            highs,
        )

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """Of the fine field, at each time."""
        known = self.earlier.snapshots if self.earlier else []
        return [*known, *self.fine.snapshots(self.times[len(known) :])]

    @cached_property
    def _instant_times(self) -> Indices:
        """An instant is an angle at a time. This is the number of the time of each."""
        return np.repeat(np.arange(len(self.times)), [len(each.angles) for each in self.snapshots])

    @property
    def instants(self) -> tuple[Indices, Floats]:
        """The number of the time of each, and its angle."""
        return self._instant_times, np.concatenate([each.angles for each in self.snapshots])

    @property
    def asked(self) -> Mask:
        """The times that are listed, or before the last that is."""
        return (self.times <= self.study.tempo.last) | np.isin(self.times, self.study.request.times)

    def _amplitudes(self, field: Field, first: int = 0) -> Floats:
        """(shapes, instants), from the time numbered `first` on."""
        snapshots = self.snapshots[first:] if field is self.fine else field.snapshots(self.times[first:])
        return np.hstack(
            [its.amplitudes(own.angles) for own, its in zip(self.snapshots[first:], snapshots, strict=True)]
        )

    @cached_property
    def _fine_amplitudes(self) -> Floats:
        if self.earlier is None:
            return self._amplitudes(self.fine)
        return np.hstack([self.earlier._fine_amplitudes, self._amplitudes(self.fine, len(self.earlier.times))])

    @cached_property
    def _counted(self) -> np.ndarray:
        """The nodes at which the tolerance must hold."""
        space = self.fine.space
        return ~self.corners.exempt(space.nodes) if len(self.corners.jumps) else np.ones(space.size, dtype=bool)

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats, Indices]:
        """The lowest and the highest temperature at each time, and the nodes that have them."""
        # Extremes lie on the surface, or else are flat.
        nodes = np.union1d(
            self.fine.space.facet_dofs(self.fine.space.mesh.facets), np.arange(0, self.fine.space.size, 5)
        )
        nodes = nodes[self._counted[nodes]]
        shapes, found = self.fine.shapes[nodes], [*zip(*self.earlier._ranges, strict=True)] if self.earlier else []
        for own in np.split(self._fine_amplitudes, np.flatnonzero(np.diff(self._instant_times)) + 1, axis=1)[
            len(found) :
        ]:
            values = shapes @ own
            low, high = values.argmin(), values.argmax()
            found.append((values.flat[low], values.flat[high], nodes[np.array([low, high]) // own.shape[1]]))
        lows, highs, places = map(np.array, zip(*found, strict=True))
        return lows, highs, places

    @cached_property
    def _spans(self) -> tuple[float, Floats]:
        lows, highs, _ = self._ranges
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

    def _distances(self, other: Field, first: int = 0) -> tuple[Floats, Indices]:
        """For each node, its largest difference from another field from time `first` on, and the instant of that."""
        shapes, start = np.hstack([self.fine.shapes, -other.shapes]), int(np.searchsorted(self._instant_times, first))
        amplitudes = np.vstack([self._fine_amplitudes[:, start:], self._amplitudes(other, first)])
        amplitudes *= self.shares[self._instant_times[start:]]
        size = np.abs(shapes).max(axis=0, initial=0) @ np.abs(amplitudes).max(axis=1)
        rough = SINGLE_ROUNDING * size < 0.02 * self.study.request.settings.tolerance * self.span
        sizes, instants = largest_products(shapes, amplitudes, rough)
        if rough:  # The largest again, in double precision.
            worst = np.argsort(sizes * self._counted)[-4 * WORST_NODES :]
            sizes = np.minimum(sizes, largest_products(shapes[worst], amplitudes, False)[0].max())
        return sizes * self._counted, start + instants

    def distance_to(self, other: Field) -> float:
        return float(self._distances(other)[0].max())

    @cached_property
    def _differences(self) -> tuple[Floats, Indices]:
        if self.earlier is None:
            return self._distances(self.coarse)
        (old, then), (new, now) = self.earlier._differences, self._distances(self.coarse, len(self.earlier.times))
        old = old * (self.shares[: len(self.earlier.times)] / self.earlier.shares)[self._instant_times[then]]
        return np.maximum(old, new), np.where(old > new, then, now)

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
        dofs, worst = self._by_cell[0], self.worst_instants
        fields = self.fine.shapes @ (self._fine_amplitudes[:, worst] * self.shares[self._instant_times[worst]])
        found = measured(self.nesting, fields, self.corners.least(self.nesting.coarse.mesh))
        return replace(found, surplus=found.surplus * self._counted[dofs].all(axis=1))

    @cached_property
    def cell_shares(self) -> Floats:
        """For each coarse cell, the fine field's error over the difference between the two."""
        found, differences = self.convergence, self._by_cell[1].max(axis=1)
        own, least = shares(self.nesting, found.exponents), shares(self.nesting, np.array(np.inf))
        pointed = self.corners.pointed(self.nesting.coarse.mesh, self.nesting.places, self._by_cell[1])
        local = np.maximum(pointed, np.minimum(OWN * found.surplus, differences)) / (differences + 1e-300)
        return (least + local * (own - least)) * self.corners.felt(self.nesting.coarse.mesh, self.study.root.size)

    @property
    def local_errors(self) -> Floats:
        """Those that each coarse cell makes itself."""
        return np.maximum(self.cell_shares * self.convergence.surplus, self._wall_errors)

    @cached_property
    def _wall_errors(self) -> Floats:
        """By coarse cell."""
        loading, space = self.study.loading, self.fine.space
        shared = wall_misfits(loading, space, self.corners) + unresolved_skins(loading, space, self.skins)
        errors = np.zeros(len(self.nesting.coarse.mesh.cells))
        np.maximum.at(errors, self.nesting.parents, shared)
        return errors

    @cached_property
    def _weights(self) -> Floats:
        weights = np.zeros(self.fine.space.size)
        np.maximum.at(weights, self._by_cell[0], self.cell_shares[:, None])
        return weights

    @cached_property
    def cell_errors(self) -> Floats:
        return np.maximum(self.cell_shares * self._by_cell[1].max(axis=1), self._wall_errors)

    @property
    def mesh_error(self) -> float:
        return float(self.cell_errors.max())

    def gain(self, foretold: Floats) -> float:
        """By what factor, if any, the highest harmonics that were solved exceed their `foretold` amplitudes."""
        part = self.fine.parts[-1]
        top = part.orders >= max(0.7 * part.orders[-1], 1)
        if not foretold[part.orders[top]].any():
            return 1.0
        chosen = np.flatnonzero(top)[np.argsort(-foretold[part.orders[top]])[:3]]
        coefficients = np.vstack([each.coefficients[len(self.fine.parts) - 1][chosen] for each in self.snapshots])
        heights = np.hypot(part.shapes @ coefficients.real.T, part.shapes @ coefficients.imag.T).max(axis=0)
        found = 2 * (heights.reshape(-1, len(chosen)) * self.shares[:, None]).max(axis=0)
        return max(1.0, float(found.sum() / foretold[part.orders[chosen]].sum()))


def rounding_span(study: Study, offset: float = 0.0) -> float:
    """The span below which a field counts as uniform."""
    return 1e-7 * max(abs(study.loading.reference), offset) or 1e-30
