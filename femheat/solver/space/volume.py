"""Integrals of users' data over the section, which stay accurate where the data jump or peak inside a cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, chunks, max_abs, real_times, strided
from femheat.model.curves import cross
from femheat.solver.loads.quadrature import Pieces, subdivide
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.support import within_regions
from femheat.solver.loads.travel import FEW_MOMENTS
from femheat.solver.space.element import triangle, triangle_rule
from femheat.solver.space.space import Space, Sparse

FITTED_AT = 6  # angles, and as many moments, at which a rule is fitted to data. Each multiplies the cost.
TINY_CELL = 0.1  # of the largest: in a smaller cell a travelling load is nearly plain, and takes a smaller rule
SMALL_RULE = 4  # points each way, on pieces so small that the shape functions are nearly plain


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Points in cells, with barycentric `weights`. `error` is relative to the integral of the data's size."""

    cells: Indices
    weights: Floats
    shares: Floats  # of the cell
    error: float


def misfit(space: Space, load: SampledLoad) -> Floats:
    """For each cell, how far the data are from the polynomial that interpolates them."""
    element = triangle(max(space.order, 2))
    probes = triangle_rule(element.order + 2)[0]
    cells, worst = np.flatnonzero(within_regions(space.root, space.mesh, load.term)), np.zeros(len(space.mesh.cells))
    # Just inside, so that data may jump from one cell to the next.
    points = space.root.within(space.mesh, np.vstack([element.nodes * (1 - 3e-7) + 1e-7, probes]), cells).reshape(-1, 2)
    for snapshot in load.term.snapshots(FEW_MOMENTS if load.term.travels else 2 * FITTED_AT):
        values = snapshot(points, load.angles).reshape(len(cells), element.size + len(probes), -1)
        missed = values[:, element.size :] - element.values(probes) @ values[:, : element.size]
        worst[cells] = np.maximum(worst[cells], max_abs(missed, axis=(1, 2)))
    return worst


def quadrature(space: Space, load: SampledLoad, accuracy: float) -> Quadrature:
    """A rule that integrates the load against the shape functions, to that relative `accuracy`."""
    mesh, term, order = space.mesh, load.term, space.order
    cells = np.flatnonzero(within_regions(space.root, mesh, term))
    whole = Pieces(cells, np.tile(np.eye(3), (len(cells), 1, 1)))
    if term.travels:  # No rule can follow it. But each space has its own, so that comparing them tests it.
        small = mesh.diameters[cells] < TINY_CELL * mesh.diameters[cells].max()
        return _joined([(whole[small], order // 2 + 1), (whole[~small], order + 2)], 0.0)
    if not term.varies_on_section:
        return _joined([(whole, order + 2)], 0.0)
    angles = strided(load.angles, FITTED_AT) if len(load.angles) > 4 * FITTED_AT else load.angles

    def count(depth: int) -> int:
        return max(order + 2 - 2 * max(depth - 1, 0), min(SMALL_RULE, order + 2))

    def summands(pieces: Pieces, depth: int, are_parts: bool) -> Floats:
        # With fewer points, since the shape functions use up part of the rule's degree.
        (points, shares), own = triangle_rule(max(count(depth) - order // 2, 3) + are_parts), pieces.cells[:, None]
        true = space.root.bend(mesh.root[own], mesh.flat(own, points @ pieces.corners))
        volumes = true[..., 0] * shares * mesh.areas[own] / 4 ** (depth + are_parts)
        return volumes[..., None] * term.at_moments(true.reshape(-1, 2), angles, FITTED_AT).reshape(*volumes.shape, -1)

    found = subdivide(whole, summands, accuracy)
    return _joined([(each, count(depth)) for depth, each in enumerate(found.levels)], found.error)


def _joined(groups: Sequence[tuple[Pieces, int]], error: float) -> Quadrature:
    """From groups of pieces with barycentric corners, each with the points that its rule has each way."""
    cells, weights, shares = [], [], []
    for pieces, count in groups:
        points, own = triangle_rule(count)
        cells.append(np.repeat(pieces.cells, len(own)))
        weights.append((points @ pieces.corners).reshape(-1, 3))
        shares.append(np.outer(np.abs(np.linalg.det(pieces.corners)), own).ravel())
    return Quadrature(np.concatenate(cells), np.vstack(weights), np.concatenate(shares), error)


def integrate(
    space: Space, load: SampledLoad, rule: Quadrature, orders: Indices, factors: Floats | None = None
) -> Complexes:
    """(size, orders, channels): ∫ f v r for each test function v and harmonic f, times `factors` by root cell."""
    total = np.zeros((space.size, len(orders) * load.signal.channels), dtype=complex)
    for some in chunks(len(rule.cells), total.shape[1] + 2 * space.element.size):
        points, spread = weighted_points(space, rule, some, factors)
        total += real_times(spread, load.term.harmonics(points, load.samples, orders).reshape(len(points), -1))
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
