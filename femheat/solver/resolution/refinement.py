"""Improve a plan where the comparison of its two spaces found too much error."""

from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, Indices, Mask, greatest_by, least_by
from femheat.meshing.refine import to_sizes
from femheat.model.curves import lengths
from femheat.solver.estimate.convergence import Convergence
from femheat.solver.estimate.corners import NEAR
from femheat.solver.resolution.plan import Plan
from femheat.solver.resolution.rings import towards_nodes

THIN = 0.7  # a cell's extent in depth over the size of the base cell, below which it is part of a layer
TIP = 0.3  # the same for its length
LYING = 0.25  # an edge's rise in depth over that of its cell, below which it lies along the wall
SHOWN = 0.4  # of the error one way: less than this the other way is left alone
BOLDEST = 4.0  # the most by which a cell shrinks at once: an error that is far off is a poor guide to its rate
BOLDEST_AT_CORNER = 1e3  # the same where the rate is known, and rings are cheap
SPARE_AT_CORNER = 2.0  # Another ring costs a few cells, and another attempt costs all of them.
MOST_CONTOURS = 600  # More layers would pass the limit on unknowns on any wall.


def improved(
    plan: Plan, corners: Indices, jumps: Indices, found: Convergence, excess: Floats, everywhere: bool, most: int
) -> Plan:
    """`excess` is each cell's error over what it should be. With `everywhere`, a layer cell is refined both ways."""
    mesh, base, depths = plan.mesh, plan.base, plan.depths
    node_sizes, blamed = _at_corners(plan, corners, found, excess)
    root = np.where(np.isfinite(found.exponents) & (depths.min(axis=1) == 0), 1.6, 1.1) / (plan.orders.coarse + 1)
    total = np.where(blamed, 1.0, np.clip(excess**root, 1, BOLDEST))

    extent, whole = np.ptp(depths, axis=1), base.diameters[mesh.origin]
    in_layer: Mask = (extent < THIN * whole) & (extent > 0) & (depths.min(axis=1) < plan.contours.max(initial=0.0))
    # The error from a layer's thickness shows on the edge that crosses it most directly, and that from a cell's
    # length on an edge that lies along the wall.
    rises, rows = np.abs(depths - np.roll(depths, -1, axis=1)), np.arange(len(excess))
    across = found.edges[rows, (rises / mesh.edge_lengths).argmax(axis=1)]
    along = (found.edges * (rises < LYING * extent[:, None])).max(axis=1)
    tip = mesh.diameters < TIP * whole  # Halving the base cell would never shorten such a slice.
    thinner = np.where(in_layer & (everywhere | tip | (across > SHOWN * along)), total, 1.0)
    count = len(base.cells)
    spread = greatest_by(mesh.origin, depths.max(axis=1), count) - least_by(mesh.origin, depths.min(axis=1), count)
    in_layer &= extent < THIN * spread[mesh.origin]  # Contours that pass a cell by would not mend it.
    shorter = np.where(everywhere | ~in_layer | (~tip & (along > SHOWN * across)), total, 1.0)

    # Halving a base cell's longest edge may miss the wall, so a layer cell's own length is the measure.
    reach = np.where(tip, whole, mesh.diameters)
    sizes = least_by(mesh.origin, np.where(shorter > 1 + 1e-9, reach / np.maximum(shorter, 1.1), np.inf), count)
    # What a jump does beyond its exempt width is mended by cells at the jump itself.
    cell, corner = np.nonzero(np.isin(base.cells, jumps))
    np.minimum.at(node_sizes, base.cells[cell, corner], base.diameters[cell] / 2)

    base = towards_nodes(to_sizes(base, sizes, most), node_sizes, plan.orders.coarse, most)
    return replace(plan, base=base, contours=_denser(plan.contours, depths, thinner))


def _at_corners(plan: Plan, corners: Indices, found: Convergence, excess: Floats) -> tuple[Floats, Mask]:
    """The size of cell that each node of the base needs, and the cells whose error that will mend."""
    mesh, base = plan.mesh, plan.base
    around = base.cells[mesh.origin]
    distances = np.where(np.isin(around, corners), lengths(base.points[around] - found.places[:, None]), np.inf)
    nodes = around[np.arange(len(around)), distances.argmin(axis=1)]
    blamed = (excess > 1) & np.isfinite(found.exponents) & (distances.min(axis=1) < NEAR * mesh.diameters)
    factors = np.minimum(
        SPARE_AT_CORNER * np.maximum(excess, 1) ** (1 / np.clip(found.exponents, 0.2, 1)), BOLDEST_AT_CORNER
    )
    # A thin cell beside the corner only has to become as short as it is far from there.
    clearance = lengths(mesh.points[mesh.cells] - base.points[nodes, None]).min(axis=1)
    wanted = np.maximum(mesh.diameters / factors, np.minimum(clearance, mesh.diameters / SPARE_AT_CORNER))
    return least_by(nodes[blamed], wanted[blamed], len(base.points)), blamed


def _denser(contours: Floats, depths: Floats, shrink: Floats) -> Floats:
    """Respace the contours so that the layer of each cell gets thinner by its `shrink`."""
    if not (chosen := shrink > 1 + 1e-9).any():
        return contours
    edges = np.concatenate([[0.0], contours])
    low, high = depths[chosen].min(axis=1), depths[chosen].max(axis=1)
    overlap = np.minimum(high[:, None], edges[1:]) - np.maximum(low[:, None], edges[:-1])
    factors = np.where(overlap > 0.1 * np.diff(edges), shrink[chosen, None], 1.0).max(axis=0)
    # Respacing moves every contour, and a layer must not slide into a place that needs a thinner one.
    padded = np.pad(factors, 1, mode="edge")
    factors = np.maximum(factors, np.maximum(padded[:-2], padded[2:]) ** 0.25) * 1.05
    # Layers grow geometrically, so they are spaced by the logarithm of the depth.
    offset, counts = contours[0] / 2, np.concatenate([[0.0], np.cumsum(factors)])
    marks = np.linspace(0, counts[-1], min(int(np.ceil(counts[-1])), MOST_CONTOURS) + 1)[1:]
    return np.exp(np.interp(marks, counts, np.log(edges + offset))) - offset
