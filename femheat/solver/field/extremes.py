"""The lowest and highest temperature, between the nodes and the sampled angles too.

Times are searched in blocks. A bound that holds for a whole block leaves only a few cells to look into.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, Mask
from femheat.solver.field.field import TIMES_AT_ONCE, Field, Snapshot, largest_products

VALUES_AT_ONCE = 2_000_000
BULGE = 3.0  # how far a quadratic triangle may rise above its nodes, over how far its edges do
TIE = 0.01  # of the allowed error: a smaller rest is only noise, as in the parts that no heat has reached
FEW_TIMES, FEW_CELLS = 8, 600  # Bounds only repay their cost for more times, and those on angles for fewer cells.
CELLS = 8  # in which crests are sought, at each time
CRESTS, FOLLOWED = 2, 2  # of each cell, since two may swap rank between the sampled angles; and cells for each
HALVINGS, SHARP_HALVINGS = 3, 8  # of the step in angle, before a parabola ends the search


@dataclass(frozen=True)
class Extreme:
    value: float
    r: float
    phi: float
    z: float


def extremes(
    field: Field, times: Floats, exempt: Mask, reference: float, allowed: float, signs: Sequence[int] = (-1, 1)
) -> Iterator[tuple[Extreme, ...]]:
    """At each time, the highest of the temperature times each sign.

    Cells with an `exempt` node are left out: a jump makes them overshoot.
    """
    cells = np.flatnonzero(~exempt[field.space.cell_dofs].any(axis=1))
    size = max(field.angle_count * field.shapes.shape[1], field.space.size, 1)
    snapshots = field.snapshots(times)
    while some := list(islice(snapshots, np.clip(VALUES_AT_ONCE // size, 1, TIMES_AT_ONCE))):
        block = _Block(field, some, allowed)
        found = (block.highest(*each, reference) for each in block.contenders(cells) if each[0] in signs)
        yield from zip(*found, strict=True)


class _Block:
    """It counts in units of the allowed error, which keeps any field within the range of single precision."""

    def __init__(self, field: Field, snapshots: Sequence[Snapshot], unit: float) -> None:
        self._unit = unit
        self._field, self._angles = field, np.unique(np.concatenate([each.angles for each in snapshots]))
        self._coefficients = [
            np.array(own) / unit for own in zip(*(each.coefficients for each in snapshots), strict=True)
        ]
        waves = [piece.waves(self._angles) for piece in field.pieces]
        pairs = list(zip(waves, self._coefficients, strict=True))
        self._means = np.hstack([(each.mean(axis=0) @ own).real for each, own in pairs]) @ field.shapes.T
        # What varies with angle only serves to choose where to look, and single precision is enough for that.
        rough = [_side_by_side((each - each.mean(axis=0)).conj()) @ _side_by_side(own) for each, own in pairs]
        self._waves, self._shapes = np.concatenate(rough, axis=2), field.rough_shapes  # (times, angles, shapes)

    def contenders(self, cells: Indices) -> Iterator[tuple[int, Indices, Indices]]:
        """For each sign, those of the cells and of the angles at which sign * temperature may be highest at some time.

        The field is taken as a mean round each circle, a pattern that is the same at all times, and a bounded rest.
        """
        shapes, dofs, means = self._shapes, self._field.space.cell_dofs[cells], self._means
        everywhere = np.arange(len(self._angles))
        if len(means) <= FEW_TIMES:
            yield from ((sign, cells, everywhere) for sign in (-1, 1))
            return
        pattern = self._waves.mean(axis=0)
        rest = (self._waves - pattern).reshape(len(means) * len(pattern), shapes.shape[1])
        some = rest[:: len(rest) // 1000 + 1].astype(float)
        axes = np.linalg.eigh(some.T @ some)[1].astype(np.float32)
        doubt = np.maximum(np.abs(shapes @ axes) @ np.abs(rest @ axes).max(axis=0) - TIE, 0.0)
        used = np.bincount(dofs.ravel(), minlength=len(shapes)) > 0
        for sign, own in zip((-1, 1), largest_products(shapes, pattern.T), strict=True):
            heights = sign * (means + own)
            heights -= (heights - np.where(used, doubt, np.inf)).max(axis=1, keepdims=True)
            leads = heights.max(axis=0) + doubt
            at_nodes = leads[dofs.T]
            tops = at_nodes.max(axis=0)
            margins = BULGE * np.maximum(_top_of_edges(at_nodes) - tops, 0.0)
            chosen = tops + margins >= -TIE / 100
            if chosen.sum() > FEW_CELLS:
                yield sign, cells[chosen], everywhere
                continue
            nodes, local = np.unique(dofs[chosen], return_inverse=True)
            local, lags = local.reshape(-1, dofs.shape[1]), sign * (own[nodes, None] - shapes[nodes] @ pattern.T)
            gaps = (lags - leads[nodes, None])[local].min(axis=1) - margins[chosen, None]
            near = gaps.min(axis=0) <= max(gaps.min(), 0) + TIE
            yield sign, cells[chosen], np.flatnonzero(near | np.roll(near, 1) | np.roll(near, -1))

    def highest(self, sign: int, cells: Indices, turns: Indices, reference: float) -> list[Extreme]:
        """The maximum of sign * temperature at each time, sought near some of the angles."""
        space, angles, when = self._field.space, self._angles, np.arange(len(self._means))[:, None]
        waves, means = sign * self._waves[:, turns], sign * self._means
        cells = self._hopeful(waves, means, cells)
        dofs = space.cell_dofs[cells]  # (times, cells, nodes)
        on_grid = (self._shapes[dofs.reshape(len(when), -1)] @ waves.transpose(0, 2, 1)).reshape(*dofs.shape, -1)
        at_nodes = means[when[:, None], dofs]
        on_grid += (at_nodes - at_nodes.max(axis=(1, 2), keepdims=True))[..., None].astype(np.float32)
        tops = on_grid.max(axis=2)
        crests = np.where((tops >= np.roll(tops, 1, axis=2)) & (tops >= np.roll(tops, -1, axis=2)), tops, -np.inf)
        crests = _best(crests, min(CRESTS, np.isfinite(crests).sum(axis=2).max()), axis=2)
        at_crests = np.take_along_axis(on_grid, crests[:, :, None], axis=3).transpose(0, 1, 3, 2)
        heights = _summit(at_crests.astype(float))[0]
        chosen = _best(heights, FOLLOWED, axis=1)
        index = turns[np.take_along_axis(crests, chosen, axis=1).reshape(len(when), -1)]
        chosen = chosen.reshape(len(when), -1)
        gaps = np.diff(angles, append=2 * np.pi)
        shapes = sign * self._field.shapes[dofs[when, chosen]]
        values, weights, found = self._zoom(shapes, angles[index], np.maximum(gaps, np.roll(gaps, 1))[index])
        winner = when[:, 0], values.argmax(axis=1)
        r, z = space.root.within(space.mesh, weights[winner][:, None], cells[when, chosen][winner])[:, 0].T
        rows = np.column_stack([reference + sign * self._unit * values[winner], r, found[winner] % (2 * np.pi), z])
        return [Extreme(*row) for row in rows.tolist()]

    def _hopeful(self, waves: Floats, means: Floats, cells: Indices) -> Indices:
        """(times, CELLS or fewer): the cells whose nodes, each at its best angle, promise most."""
        nodes, local = np.unique(self._field.space.cell_dofs[cells], return_inverse=True)
        shapes, (times, angles, _) = self._shapes[nodes], waves.shape
        step = max(1, VALUES_AT_ONCE // (8 * angles * len(nodes)))
        best = np.vstack([(waves[i : i + step] @ shapes.T).max(axis=1) for i in range(0, times, step)])
        best += (means[:, nodes] - means[:, nodes].max(axis=1, keepdims=True)).astype(np.float32)
        hopes = _top_of_edges(best.T[local.reshape(len(cells), -1).T])
        return cells[_best(hopes.T, CELLS, axis=1)]

    def _zoom(self, shapes: Floats, centre: Floats, reach: Floats) -> tuple[Floats, Floats, Floats]:
        """The top of each crest (times, crests), its barycentric weights and its angle."""
        pieces = self._field.pieces
        parts = np.split(shapes, np.cumsum([piece.shapes.shape[1] for piece in pieces])[:-1], axis=3)
        rows = []  # of each piece: (times, crests, rows, nodes)
        for own, part in zip(self._coefficients, parts, strict=True):
            across = part.reshape(len(part), part.shape[1] * part.shape[2], part.shape[3]).astype(complex)
            rows.append((across @ own.transpose(0, 2, 1)).reshape(*part.shape[:3], -1).transpose(0, 1, 3, 2))

        def at(angles: Floats) -> Floats:
            distinct, inverse = np.unique(angles, return_inverse=True)
            waves = (piece.waves(distinct)[inverse.reshape(angles.shape)] for piece in pieces)
            return np.sum([(each @ own).real for each, own in zip(waves, rows, strict=True)], axis=0)

        sides, tried = np.array([0.0, -1, 1]), centre[..., None]
        for _ in range(0 if len(self._angles) == 1 else HALVINGS if self._field.tail is None else SHARP_HALVINGS):
            reach = reach / 2
            tried = centre[..., None] + reach[..., None] * sides
            heights = _summit(at(tried))[0]
            centre = centre + reach * sides[heights.argmax(axis=2)]
        if len(self._angles) > 1:
            middle, before, after = np.moveaxis(heights, 2, 0)
            bend = np.maximum(2 * middle - before - after, np.abs(after - before) / 4 + 1e-300)
            tried = np.stack([centre, tried[..., 0] + reach * (after - before) / (2 * bend)], axis=2)
        heights, weights = _summit(at(tried))
        best = (*np.indices(centre.shape), heights.argmax(axis=2))
        return heights[best], weights[best], tried[best]


def _side_by_side(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag], axis=1, dtype=np.float32)


def _best(values: Floats, count: int, axis: int) -> Indices:
    """The places of the `count` greatest along an axis, the greatest first."""
    count = min(count, values.shape[axis])
    return np.argpartition(-values, (0, count - 1), axis=axis).take(range(count), axis=axis)


def _on_edges(v: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each edge is v + u rise + u (1 - u) bulge. From `v` (6, ...): its maximum, the u of that, rise and bulge."""
    rise = v[[1, 2, 0]] - v[:3]
    bulge = 4 * (v[3:] - v[:3]) - 2 * rise
    curved = np.maximum(bulge, np.finfo(v.dtype).tiny)
    u = 0.5 + np.clip(rise, -curved, curved) / (2 * curved)
    return v[:3] + u * (rise + (1 - u) * bulge), u, rise, bulge


def _top_of_edges(v: Floats) -> Floats:
    """The maximum along the edges of a triangle with the values `v` (3 or 6, ...) at its nodes."""
    return (v if len(v) == 3 else _on_edges(v)[0]).max(axis=0)


def _summit(values: Floats) -> tuple[Floats, Floats]:
    """The maximum over a triangle with these values (..., 3 or 6) at its nodes, and its barycentric weights."""
    if values.shape[-1] == 3:
        return values.max(axis=-1), np.eye(3)[values.argmax(axis=-1)]
    v = np.moveaxis(values, -1, 0)
    on_edges, u, rise, bulge = _on_edges(v)
    # Where the gradient vanishes, if that is a peak inside the triangle.
    twist, slope_x, slope_y = bulge[1] - bulge[0] - bulge[2], rise[0] + bulge[0], bulge[2] - rise[2]
    determinant = 4 * bulge[0] * bulge[2] - twist**2
    x, y = 2 * bulge[2] * slope_x + twist * slope_y, 2 * bulge[0] * slope_y + twist * slope_x
    inside = (x > 0) & (y > 0) & (x + y < determinant)
    x, y = (np.divide(each, determinant, out=np.zeros_like(each), where=inside) for each in (x, y))
    heights = np.concatenate([on_edges, [v[0] + (x * slope_x + y * slope_y) / 2]])
    which = heights.argmax(axis=0)
    x, y = np.choose(which, [u[0], 1 - u[1], 0.0, x]), np.choose(which, [0.0, u[1], 1 - u[2], y])
    return heights.max(axis=0), np.stack([1 - x - y, x, y], axis=-1)
