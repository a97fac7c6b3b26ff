"""The lowest and highest temperature, between the nodes and the sampled angles too.

Times are searched in blocks. A bound that holds for a whole block leaves only a few cells to look into.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from itertools import groupby

import numpy as np

from femheat._arrays import VALUES_AT_ONCE, VALUES_IN_CACHE, Complexes, Floats, Indices, Mask, chunks, max_abs, strided
from femheat.solver.field.climbing import angle_reach, climb
from femheat.solver.field.field import TIMES_AT_ONCE, Field, Snapshot
from femheat.solver.field.summits import lattice_tops, summits

BULGE = 1.5  # how far a cell may rise above its nodes, over how far it does on a lattice
TIE = 0.01  # of the allowed error: a smaller rest is only noise, as in the parts that no heat has reached
FEW_TIMES = 8  # The bounds only repay their cost for more times than these.
CELLS = 6  # in which crests are sought at each time: about as many as meet at a node
CRESTS = 2  # of each cell, since two may swap rank between the sampled angles; and cells for each, for the same reason
BESIDE_EDGE = 12  # angles on each side of a curved edge, whose distances from it are about twice each other


@dataclass(frozen=True)
class Extreme:
    value: float
    r: float
    phi: float
    z: float


def extremes(
    field: Field,
    times: Floats,
    exempt: Callable[[Floats], Mask],
    reference: float,
    allowed: float,
    signs: Sequence[int] = (-1, 1),
) -> Iterator[tuple[Extreme, ...]]:
    """At each time, the highest of the temperature times each sign.

    Cells with a node at an `exempt` point are left out: a jump makes them overshoot.
    """
    values = max(field.angle_count * field.shape_count, field.space.size)
    most, moments = np.clip(VALUES_AT_ONCE // values, 1, TIMES_AT_ONCE), iter(times.tolist())
    for _, run in groupby(enumerate(field.readings(times)), lambda each: (each[0] // most, each[1].field)):
        some = [snapshot for _, snapshot in run]
        block, space = _Block(some[0].field, some, allowed), some[0].field.space
        cells = np.flatnonzero(~exempt(space.nodes)[space.cell_dofs].any(axis=1))
        found = (
            block.highest(sign, own, reference) for sign, own in zip(signs, block.contenders(cells, signs), strict=True)
        )
        for own, time in zip(zip(*found, strict=True), moments, strict=False):
            yield _with_corrections(field, time, own, signs, reference) if field.corrections else own


def _with_corrections(
    field: Field, time: float, smooth: Sequence[Extreme], signs: Sequence[int], reference: float
) -> tuple[Extreme, ...]:
    """The extremes may lie where those of the harmonics alone do, or else right beside a curved edge."""
    # Each holds points (points, 2), angles (points, angles), and the values of the harmonics there.
    known = np.array([astuple(each) for each in smooth])
    found = [(known[:, 1::2], known[:, 2:3], known[:, :1])]
    for each in field.corrections:
        (point, edges), near = each.on_wall, np.geomspace(1e-4, 1, BESIDE_EDGE) * 4 / each.last
        harmonics = field.at_points(each.trace[point], np.array([time]))[:, 0].T
        angles = edges[:, None] + np.concatenate([-near, [0], near])
        values = np.column_stack([(field.circle.values(own) * harmonics).real.sum(axis=1) for own in angles.T])
        found.append((each.wall[point], angles, reference + values))
    rows = []
    for points, angles, values in found:
        corrected = values + sum(each(points, angles, time)[0] for each in field.corrections)
        rows.append(np.column_stack([corrected.ravel(), np.repeat(points, angles.shape[1], axis=0), angles.ravel()]))
    table = np.vstack(rows)
    best = (table[(sign * table[:, 0]).argmax()].tolist() for sign in signs)
    return tuple(Extreme(value, r, phi % (2 * np.pi), z) for value, r, z, phi in best)


class _Block:
    """It counts in units of the allowed error, which keeps any field within the range of single precision."""

    def __init__(self, field: Field, snapshots: Sequence[Snapshot], unit: float) -> None:
        self._unit, self._element = unit, field.space.element
        self._field, self._angles = field, np.unique(np.concatenate([each.angles for each in snapshots]))
        self._coefficients = [
            np.array(own) / unit for own in zip(*(each.coefficients for each in snapshots), strict=True)
        ]
        in_angle = snapshots[0].in_angle(self._angles)
        pairs = [(in_angle[:, part.rows], own) for part, own in zip(field.parts, self._coefficients, strict=True)]
        self._means = np.hstack([(each.mean(axis=0) @ own).real for each, own in pairs]) @ field.shapes.T
        # What varies with angle only serves to choose where to look, and single precision is enough for that.
        single = [_side_by_side((each - each.mean(axis=0)).conj()) @ _side_by_side(own) for each, own in pairs]
        self._varying = np.concatenate(single, axis=2)
        self._shapes = field.shapes.astype(np.float32)  # (times, angles, shapes)

    def contenders(self, cells: Indices, signs: Sequence[int]) -> Iterator[Indices]:
        """For each sign, those of the cells in which sign * temperature may be highest at some time.

        The field is taken as a mean round each circle, a pattern that is the same at all times, and a bounded rest.
        """
        shapes, dofs, means = self._shapes, self._field.space.cell_dofs[cells], self._means
        if len(means) <= FEW_TIMES:
            yield from [cells] * len(signs)
            return
        pattern = self._varying.mean(axis=0)
        rest = (self._varying - pattern).reshape(len(means) * len(pattern), shapes.shape[1])
        some = strided(rest, 1000).astype(float)
        axes = np.linalg.eigh(some.T @ some)[1].astype(np.float32)
        margin = np.maximum(np.abs(shapes @ axes) @ max_abs(rest @ axes, axis=0) - TIE, 0.0)
        used = np.bincount(dofs.ravel(), minlength=len(shapes)) > 0
        swings = shapes @ pattern.T
        for sign in signs:
            heights = sign * means + (sign * swings).max(axis=1)
            heights -= (heights - np.where(used, margin, np.inf)).max(axis=1, keepdims=True)
            leads = (heights.max(axis=0) + margin)[dofs]
            bulges = np.maximum(lattice_tops(self._element, leads) - leads.max(axis=1), 0.0)
            yield cells[leads.max(axis=1) + BULGE * bulges >= -TIE / 100]

    def highest(self, sign: int, cells: Indices, reference: float) -> list[Extreme]:
        """The maximum of sign * temperature at each time."""
        space, angles, when = self._field.space, self._angles, np.arange(len(self._means))[:, None]
        varying, means = sign * self._varying, sign * self._means
        cells = self._candidates(varying, means, cells)
        dofs = space.cell_dofs[cells]  # (times, cells, nodes)
        on_grid = (self._shapes[dofs.reshape(len(when), -1)] @ varying.transpose(0, 2, 1)).reshape(*dofs.shape, -1)
        at_nodes = means[when[:, None], dofs]
        on_grid += (at_nodes - at_nodes.max(axis=(1, 2), keepdims=True))[..., None].astype(np.float32)
        tops = on_grid.max(axis=2)
        crests = np.where((tops >= np.roll(tops, 1, axis=2)) & (tops >= np.roll(tops, -1, axis=2)), tops, -np.inf)
        crests = _best(crests, min(CRESTS, np.isfinite(crests).sum(axis=2).max()), axis=2)
        at_crests = np.take_along_axis(on_grid, crests[:, :, None], axis=3).transpose(0, 1, 3, 2)
        heights = lattice_tops(self._element, at_crests)
        chosen = _best(heights, CRESTS, axis=1)
        index = np.take_along_axis(crests, chosen, axis=1).reshape(len(when), -1)
        chosen = chosen.reshape(len(when), -1)
        shapes = sign * self._field.shapes[dofs[when, chosen]]
        values, weights, found = self._zoom(shapes, angles[index], angle_reach(angles)[index])
        winner = when[:, 0], values.argmax(axis=1)
        r, z = space.root.within(space.mesh, weights[winner][:, None], cells[when, chosen][winner])[:, 0].T
        rows = np.column_stack([reference + sign * self._unit * values[winner], r, found[winner], z])
        return [Extreme(*row) for row in rows.tolist()]

    def _candidates(self, varying: Floats, means: Floats, cells: Indices) -> Indices:
        """(times, CELLS or fewer): the cells whose nodes, each at its best angle, promise most."""
        nodes, local = np.unique(self._field.space.cell_dofs[cells], return_inverse=True)
        shapes, (times, angles, _) = self._shapes[nodes], varying.shape
        best = np.vstack(
            [(varying[some] @ shapes.T).max(axis=1) for some in chunks(times, angles * len(nodes), VALUES_IN_CACHE)]
        )
        best += (means[:, nodes] - means[:, nodes].max(axis=1, keepdims=True)).astype(np.float32)
        return cells[_best(lattice_tops(self._element, best[:, local.reshape(len(cells), -1)]), CELLS, axis=1)]

    def _zoom(self, shapes: Floats, angles: Floats, reach: Floats) -> tuple[Floats, Floats, Floats]:
        """The top of each crest (times, crests), its barycentric weights and its angle."""
        circle, element = self._field.circle, self._element
        parts = np.split(shapes, np.cumsum([part.shapes.shape[1] for part in self._field.parts])[:-1], axis=3)
        both = list(zip(self._field.parts, self._coefficients, parts, strict=True))

        def in_angle(at: Floats) -> Complexes:
            distinct, inverse = np.unique(at, return_inverse=True)
            return circle.values(distinct)[inverse.reshape(at.shape)]

        def best_places(at: Floats) -> tuple[Floats, Floats]:
            found = in_angle(at)
            values = sum(nodal @ (found[..., part.rows] @ own).real[..., None] for part, own, nodal in both)
            return summits(element, np.asarray(values)[..., 0], steps=3)

        def round_circles(weights: Floats) -> Callable[[Floats], Floats]:
            point = element.values(weights)[..., None, :]
            rows = np.concatenate([(point @ nodal)[:, :, 0] @ own.transpose(0, 2, 1) for _, own, nodal in both], axis=2)
            return lambda at: (in_angle(at) @ rows[..., None])[..., 0].real

        # Beside an edge the crest is pointed, and no parabola finds it.
        rounds = [8, 3] if len(circle) > len(circle.harmonics) else [3, 2]
        return climb(best_places, round_circles, angles, reach, rounds if len(self._angles) > 1 else [])


def _side_by_side(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag], axis=1, dtype=np.float32)


def _best(values: Floats, count: int, axis: int) -> Indices:
    """The places of the `count` greatest along an axis, the greatest first."""
    count = min(count, values.shape[axis])
    return np.argpartition(-values, (0, count - 1), axis=axis).take(range(count), axis=axis)
