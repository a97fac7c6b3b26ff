"""Integrals of users' data over the section, which stay accurate where the data jump or peak inside a cell."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.model.curves import cross
from femheat.solver.loads.samples import SampledLoad, within_regions
from femheat.solver.loads.terms import CHUNK
from femheat.solver.space.element import triangle, triangle_rule
from femheat.solver.space.space import Space, Sparse

MOMENTS, ANGLES = 6, 6  # at which data that move are looked at
TRAVELLING_MOMENTS = 128
TINY = 0.1  # of the largest cell
DEEPEST, MOST_PIECES = 12, 20_000
POINTS_AT_ONCE = 30_000
SMALL_RULE = 4  # points each way, on pieces on which the shape functions are nearly plain
_QUARTERS = (
    np.array([[2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [0, 1, 1], [1, 0, 1]])[
        np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]])
    ]
    / 2
)


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Points in cells, with barycentric `weights`. `error` is relative to the integral of the data's size."""

    cells: Indices
    weights: Floats
    shares: Floats  # of the cell
    error: float


def _looks(load: SampledLoad, points: Floats) -> Floats:
    """(points, columns): the data at some angles and moments."""
    angles = load.angles[:: len(load.angles) // ANGLES + 1] if len(load.angles) > 4 * ANGLES else load.angles
    return load.term.looks(points, angles, MOMENTS)


def misfit(space: Space, load: SampledLoad) -> Floats:
    """For each cell, how far the data are from the polynomial that interpolates them."""
    element = triangle(max(space.order, 2))
    probes = triangle_rule(element.order + 2)[0]
    cells, worst = np.flatnonzero(within_regions(space.root, space.mesh, load.term)), np.zeros(len(space.mesh.cells))
    # A hair inside, so that data may jump from one cell to the next.
    points = space.root.within(space.mesh, np.vstack([element.nodes * (1 - 3e-7) + 1e-7, probes]), cells).reshape(-1, 2)
    for snapshot in load.term.snapshots(TRAVELLING_MOMENTS if load.term.timing.travels else 2 * MOMENTS):
        values = snapshot(points, load.angles).reshape(len(cells), element.size + len(probes), -1)
        missed = values[:, element.size :] - element.values(probes) @ values[:, : element.size]
        worst[cells] = np.maximum(worst[cells], np.abs(missed).max(axis=(1, 2)))
    return worst


def _plain_rule(space: Space, cells: Indices) -> Quadrature:
    """No rule can follow a load that travels. But each space has its own, so that comparing them tests it."""
    small = space.mesh.diameters[cells] < TINY * space.mesh.diameters[cells].max()
    groups = [(cells[small], *triangle_rule(space.order // 2 + 1)), (cells[~small], *triangle_rule(space.order + 2))]
    return Quadrature(
        np.concatenate([np.repeat(own, len(shares)) for own, _, shares in groups]),
        np.vstack([np.tile(points, (len(own), 1)) for own, points, _ in groups]),
        np.concatenate([np.tile(shares, len(own)) for own, _, shares in groups]),
        0.0,
    )


def quadrature(space: Space, load: SampledLoad, accuracy: float) -> Quadrature:
    """Quarter each piece of a cell whose integral that changes, until the changes add up to less than `accuracy`."""
    cells = np.flatnonzero(within_regions(space.root, space.mesh, load.term))
    if load.term.timing.travels:
        return _plain_rule(space, cells)
    corners, found, error, total = np.tile(np.eye(3), (len(cells), 1, 1)), [], 0.0, 0.0

    def integrals(cells: Indices, corners: Floats, count: int) -> tuple[Floats, Floats]:
        points, shares = triangle_rule(count)
        true = space.root.bend(space.mesh.root[cells, None], space.mesh.flat(cells[:, None], points @ corners))
        values = _looks(load, true.reshape(-1, 2)).reshape(len(cells), len(points), -1)
        volumes = (true[..., 0] * shares * space.mesh.areas[cells, None])[:, None]
        return (volumes @ values)[:, 0], (volumes @ np.abs(values))[:, 0]

    for depth in range(DEEPEST + 1):
        count, scale = max(space.order + 2 - 2 * max(depth - 1, 0), min(SMALL_RULE, space.order + 2)), 4.0**-depth
        changes, quarters = np.zeros(len(cells)), (_QUARTERS @ corners[:, None]).reshape(-1, 3, 3)
        if load.term.varies_on_section:
            # With fewer points, since the shape functions use up part of the rule's degree.
            fewer = max(count - space.order // 2, 3)
            whole, (parts, sizes) = (
                integrals(cells, corners, fewer)[0],
                integrals(np.repeat(cells, 4), quarters, fewer + 1),
            )
            total = total or float(sizes.sum(axis=0).max()) / 4 or 1.0
            changes = scale * np.abs(whole - parts.reshape(len(cells), 4, -1).mean(axis=1)).max(axis=1) / total
        weakest = np.argsort(changes)
        kept = np.zeros(len(cells), dtype=bool)
        kept[
            weakest[np.cumsum(changes[weakest]) <= (accuracy - error) / (1 if changes.sum() <= accuracy - error else 3)]
        ] = True
        kept |= depth == DEEPEST or 4 * (~kept).sum() > MOST_PIECES
        points, shares = triangle_rule(count)
        found.append(
            (
                np.repeat(cells[kept], len(shares)),
                (points @ corners[kept]).reshape(-1, 3),
                np.tile(scale * shares, kept.sum()),
            )
        )
        error += float(changes[kept].sum())
        if kept.all():
            break
        cells, corners = np.repeat(cells[~kept], 4), quarters[np.repeat(~kept, 4)]
    owners, weights, shares = (np.concatenate(each) for each in zip(*found, strict=True))
    return Quadrature(owners, weights, shares, error)


def integrate(
    space: Space, load: SampledLoad, rule: Quadrature, orders: Indices, factors: Floats | None = None
) -> Complexes:
    """(size, orders, channels): ∫ f v r for each test function v and harmonic f, times `factors` by root cell."""
    total = np.zeros((space.size, len(orders) * load.term.timing.signal.channels), dtype=complex)
    step = max(1, min(POINTS_AT_ONCE, CHUNK // total.shape[1]))
    for first in range(0, len(rule.cells), step):
        points, spread = weighted_points(space, rule, slice(first, first + step), factors)
        values = np.ascontiguousarray(load.term.harmonics(points, load.samples, orders)).reshape(len(points), -1)
        total += (spread @ values.view(float)).view(complex)
    return total.reshape(space.size, len(orders), -1)


def weighted_points(
    space: Space, rule: Quadrature, some: slice = slice(None), factors: Floats | None = None
) -> tuple[Floats, Sparse]:
    """The true points of a rule, and the matrix from values there to ∫ f v r for each test function v."""
    cells, weights = rule.cells[some], rule.weights[some]
    places, tangents = space.geometry(cells, weights)
    volumes = rule.shares[some] * cross(*tangents) / 2 * places[:, 0]
    volumes *= 1.0 if factors is None else factors[space.mesh.root[cells]]
    spread = space.values(cells, weights)
    spread.data *= np.repeat(volumes, space.element.size)
    return space.root.bend(space.mesh.root[cells], space.mesh.flat(cells, weights)), spread.T
