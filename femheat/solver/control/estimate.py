"""Estimate the error of a mesh by solving on it and on the mesh with every cell quartered."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.solver.control.plan import LOCKING
from femheat.solver.control.singular import SingularPoints
from femheat.solver.field.field import Field, Snapshot, largest_products
from femheat.solver.loads.study import Study
from femheat.solver.loads.survey import interpolation_errors
from femheat.solver.loads.terms import Kind
from femheat.solver.space.nesting import Nesting

# Per order, the finer mesh's error over the difference between the two. On well-shaped cells it tends
# to 1/3 and 1/7. In thin triangles, where an order is lost along the wall, it tends to 1 and 1/3.
FINE_SHARE = {1: 1.0, 2: 0.4}
# Where the tolerance allows, differences are found in single precision, and only the largest again in double.
SINGLE_ROUNDING, EXACT_NODES = 2e-7, 64
WORST_NODES = 16
WATCH_WORK, LEAST_WATCHED = 300_000_000, 40  # in products; and times that are watched whatever that costs


@dataclass(frozen=True, eq=False)
class Indicators:
    """Errors in each coarse cell and (cells, 3) along its edges, and the `locking` error that each edge may cause."""

    cells: Floats
    edges: Floats
    locking: Floats

    def scaled(self, factor: float) -> "Indicators":
        return Indicators(self.cells * factor, self.edges * factor, self.locking * factor)


def _magnitudes(shapes: Floats, amplitudes: Floats) -> Floats:
    low, high = largest_products(shapes, amplitudes)
    return np.maximum(-low, high)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The fields of a plan's two meshes. Errors are those of the finer, in kelvin, at `times`."""

    study: Study
    singular: SingularPoints
    coarse: Field
    fine: Field
    times: Floats

    @cached_property
    def _nesting(self) -> Nesting:
        return Nesting(self.coarse.space, self.fine.space)

    @cached_property
    def _weights(self) -> Floats:
        """Per fine node. Beside a singular point, halving the cells only divides the error by 2 ** exponent."""
        space, coarse = self.fine.space, self.coarse.space.mesh
        at_corner = np.full(len(coarse.points), FINE_SHARE[space.order])
        at_corner[self.singular.nodes] = np.maximum(1 / (2**self.singular.exponents - 1), FINE_SHARE[space.order])
        weights = np.zeros(space.size)
        np.maximum.at(weights, space.cell_dofs, at_corner[coarse.cells].max(axis=1)[space.mesh.origin, None])
        weights[self._wall_kinks] = 1.0
        return np.where(self.singular.exempt(space.nodes), 0.0, weights)

    @property
    def _wall_kinks(self) -> Indices:
        """The fine nodes beside which a prescribed temperature converges slowly, as it does at a kink."""
        space, layout, nodes = self.fine.space, self.study.layout, [np.zeros(0, dtype=int)]
        for survey in self.study.loading.surveys:
            term = survey.term
            if term.kind is Kind.WALL and term.varies_on_section and term.condition is not None:
                coarse, fine = (
                    interpolation_errors(layout.root, mesh, layout.facets(term.condition, mesh), survey, space.order)
                    for mesh in (self.coarse.space.mesh, space.mesh)
                )
                on_parent = np.zeros(len(self.coarse.space.mesh.cells))
                np.maximum.at(on_parent, layout.facets(term.condition, self.coarse.space.mesh).cell, coarse)
                cells = layout.facets(term.condition, space.mesh).cell
                parents = space.mesh.origin[cells]
                slow = parents[fine > 1.6 * 0.5 ** (space.order + 1) * on_parent[parents] + 1e-9 * survey.peak]
                nodes.append(space.cell_dofs[np.isin(space.mesh.origin, slow)].ravel())
        return np.concatenate(nodes)

    def completed(self) -> tuple["Comparison", tuple[Floats, Floats]]:
        """Watch some nodes through the whole run, and add the times at which they differ most, or are most extreme.

        Also returns the finite times that were watched, and about the highest temperature at each.
        """
        fine, study, nodes = self.fine, self.study, self._watched_nodes
        work = sum(part.shapes.shape[1] * (part.shapes.shape[1] + 500) * len(part.orders) for part in fine.parts)
        work += len(fine.rough_angles) * len(nodes) * (len(fine.orders) + 20 * len(study.loading.edges)) + 1000
        times = study.schedule.watched(max(LEAST_WATCHED, WATCH_WORK // work // (10 if fine.history else 1)))
        times = times[(times <= study.tempo.last) & np.isfinite(times)]
        if not len(times):
            return self, (times, times)
        coarse = self._nesting.prolongation[nodes] @ self.coarse.shapes
        rough = np.concatenate(list(self.coarse.values_on(coarse, times, fine.rough_angles)))
        values = np.concatenate(list(fine.values_on(fine.shapes[nodes], times, fine.rough_angles)))
        errors = (np.abs(values - rough).max(axis=1) * self._weights[nodes]).max(axis=1)
        highs, lows, known = values.max(axis=(1, 2)), values.min(axis=(1, 2)), np.isin(times, self.times)
        extra = []
        for series, slack, count in (
            (errors, 0.02 * self.mesh_error, 3),
            (highs, 1e-3 * self.span, 1),
            (-lows, 1e-3 * self.span, 1),
        ):
            worst = np.argsort(-series)[:count]
            extra += list(times[worst[series[worst] > series[known].max(initial=-np.inf) + slack]])
        return replace(self, times=np.union1d(self.times, extra)) if extra else self, (times, highs)

    @property
    def _watched_nodes(self) -> Indices:
        """Some all over, and those that are worst, hottest and coldest at one of the times."""
        scouts = self.fine.scouts[self._weights[self.fine.scouts] > 0]
        return np.unique(
            [
                *scouts,
                *np.argsort(self._differences)[-WORST_NODES:],
                *self._ranges[2],
                *self._differences_by_time.argmax(axis=1),
            ]
        )

    @cached_property
    def _amplitudes(self) -> list[tuple[Floats, Floats]]:
        """Of the fine and the coarse field, at each time."""
        both = zip(self.snapshots, self.coarse.snapshots(self.times), strict=True)
        return [(fine.amplitudes(fine.angles), coarse.amplitudes(fine.angles)) for fine, coarse in both]

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """Of the fine field, at each time."""
        return list(self.fine.snapshots(self.times))

    @property
    def shares(self) -> Floats:
        """For each time, the share of an error that counts against the run's span."""
        return self._spans[1]

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats, Indices]:
        """The lowest and the highest temperature at each time, and the nodes that have them."""
        nodes = self._nesting.shared[self._weights[self._nesting.shared] > 0]
        lows, highs = np.stack(
            [largest_products(self.fine.shapes[nodes], fine) for fine, _ in self._amplitudes], axis=1
        )
        return lows.min(axis=1), highs.max(axis=1), nodes[np.append(lows.argmin(axis=1), highs.argmax(axis=1))]

    @cached_property
    def _spans(self) -> tuple[float, Floats]:
        """The run's span, and for each time the share of an error that counts against it."""
        lows, highs, _ = self._ranges
        within = (self.times <= self.study.tempo.last) | np.isin(self.times, self.study.request.times)
        asked = [*lows[within], *highs[within], *self.study.initial_range]
        span = max(max(asked) - min(asked), rounding_span(self.study, max(map(abs, asked))))
        # After the last time the span may be wider, and the tolerance goes with it.
        return span, span / np.maximum(np.maximum(highs, max(asked)) - np.minimum(lows, min(asked)), span)

    @property
    def span(self) -> float:
        return float(self._spans[0])

    @cached_property
    def _differences(self) -> Floats:
        return self._differences_by_time.max(axis=0)

    @cached_property
    def _differences_by_time(self) -> Floats:
        shapes = np.hstack([self.fine.shapes, -(self._nesting.prolongation @ self.coarse.shapes)])
        amplitudes = [np.vstack(pair) for pair in self._amplitudes]
        size = np.abs(self.fine.shapes).max(axis=0) @ np.max(
            [np.abs(fine).max(axis=1) for fine, _ in self._amplitudes], 0
        )
        if SINGLE_ROUNDING * size > 0.01 * self.study.request.settings.tolerance * self.span:
            return self._weights * self._each_time(shapes, amplitudes)
        scaled = [(each / self.span).astype(np.float32) for each in amplitudes]
        rough = self._weights * self.span * self._each_time(shapes.astype(np.float32), scaled)
        largest = np.argsort(rough.max(axis=0))[-EXACT_NODES:]
        rough[:, largest] = self._weights[largest] * self._each_time(shapes[largest], amplitudes)
        return rough

    def _worst(self, shapes: Floats, amplitudes: list[Floats]) -> Floats:
        return self._each_time(shapes, amplitudes).max(axis=0)

    def _each_time(self, shapes: Floats, amplitudes: list[Floats]) -> Floats:
        return np.array(
            [share * _magnitudes(shapes, each) for share, each in zip(self._spans[1], amplitudes, strict=True)]
        )

    @property
    def mesh_error(self) -> float:
        return float(self._differences.max())

    @cached_property
    def indicators(self) -> Indicators:
        """The errors of interpolating the fine field on the coarse mesh.

        Unlike the difference of the fields, they do not spread from where they are made.
        """
        errors = self._worst(self._nesting.surplus(self.fine.shapes), [fine for fine, _ in self._amplitudes])
        cells, edges = self._nesting.largest(self._weights * errors)
        return Indicators(cells, edges, self._locking())

    def _locking(self) -> Floats:
        coarse, weights = self.coarse.space, FINE_SHARE[self.fine.space.order]
        nodes = self._nesting.shared[coarse.cell_dofs]
        first = np.unique(coarse.mesh.edges, return_index=True)[1]
        start, end = (self.fine.shapes[each.ravel()[first]] for each in (nodes[:, :3], nodes[:, [1, 2, 0]]))
        top = end - start if coarse.order == 1 else self.fine.shapes[nodes[:, 3:].ravel()[first]] - (start + end) / 2
        possible = weights * LOCKING[coarse.order] * self._worst(top, [fine for fine, _ in self._amplitudes])
        return np.minimum(possible[coarse.mesh.edges], self._differences[nodes].max(axis=1, keepdims=True))

    def distance_to(self, other: Field) -> float:
        """The largest difference between the fine field and another on the same mesh."""
        pairs = zip(self.snapshots, other.snapshots(self.times), strict=True)
        amplitudes = [np.vstack([own.amplitudes(own.angles), -its.amplitudes(own.angles)]) for own, its in pairs]
        return float(self._worst(np.hstack([self.fine.shapes, other.shapes]), amplitudes)[self._weights > 0].max())

    def gain(self, foretold: Floats) -> float:
        """By what factor, if any, the highest harmonics that were solved exceed their `foretold` amplitudes."""
        part = self.fine.parts[-1]
        top = part.orders >= max(0.7 * part.orders[-1], 1)
        if not foretold[part.orders[top]].any():
            return 1.0
        chosen = np.flatnonzero(top)[np.argsort(-foretold[part.orders[top]])[:3]]
        coefficients = part.response.temperature(self.times)[:, chosen].reshape(-1, part.shapes.shape[1])
        shapes = part.shapes[self._nesting.shared]
        heights = np.hypot(shapes @ coefficients.real.T, shapes @ coefficients.imag.T).max(axis=0)
        found = 2 * (heights.reshape(-1, len(chosen)) * self._spans[1][:, None]).max(axis=0)
        return max(1.0, float(found.sum() / foretold[part.orders[chosen]].sum()))


def rounding_span(study: Study, offset: float = 0.0) -> float:
    """The span below which a field counts as uniform."""
    return 1e-7 * max(abs(study.loading.reference), offset) or 1e-30
