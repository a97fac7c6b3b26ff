"""Improve a plan where the comparison of its two meshes found too much error."""

from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.meshing.refine import to_sizes
from femheat.solver.control.estimate import Indicators
from femheat.solver.control.plan import Plan
from femheat.solver.control.singular import STRONG, SingularPoints

THIN = 0.3  # a cell's extent in depth over the size of the base cell, below which it is part of a layer
TIP = 0.3  # the same for its length
BOLDEST = 4.0  # the most by which a cell away from singular points shrinks at once
BOLDEST_AT_POINT = 1e4
SPARE_AT_POINT = 2.0  # Another halving there costs a few cells, and another attempt costs all of them.
MOST_CONTOURS = 600


def improved(plan: Plan, singular: SingularPoints, errors: Indicators, everywhere: bool, most: int) -> Plan:
    """`errors` are over what they should be. With `everywhere`, a layer cell is refined both ways."""
    mesh, base, depths, excess = plan.coarse, plan.base, plan.depths, errors.cells
    root = 1 / (plan.order + 1)
    exponents = np.full(len(mesh.points), np.inf)
    exponents[singular.nodes] = singular.exponents

    extent = np.ptp(depths, axis=1)
    in_layer: Mask = (extent < THIN * base.diameters[mesh.origin]) & (extent > 0)
    in_layer &= exponents[base.cells[mesh.origin]].min(axis=1) >= STRONG
    in_layer &= depths.min(axis=1) < plan.contours.max(initial=0.0)
    # To the power `root`, a layer cell's error is about the sum of a part from its thickness and a part from
    # its length. The first shows on its shortest edge. Cutting the greater part is cheapest.
    total = np.maximum(excess**root, 1.0)
    across = np.minimum(errors.edges[np.arange(len(excess)), mesh.edge_lengths.argmin(axis=1)] ** root, total)
    along = total - across
    thinner = np.where(in_layer, np.clip(across / np.maximum(1 - along, 0.5), 1, BOLDEST), 1.0)
    shorter = np.clip(np.where(in_layer, along / np.maximum(1 - across, 0.5), total), 1, BOLDEST)
    if everywhere:
        thinner, shorter = np.where(in_layer, np.minimum(total, BOLDEST), 1.0), np.minimum(total, BOLDEST)
    locking = np.where(plan.locked, errors.locking, 0.0).max(axis=1)
    shorter = np.maximum(np.where(excess > 1, shorter, 1.0), np.minimum(locking ** (1 / plan.order), BOLDEST))
    lengthwise, crosswise = shorter > 1 + 1e-9, (excess > 1) & (thinner > 1 + 1e-9)

    sizes = np.full(len(base.cells), np.inf)
    # Halving a base cell's longest edge may miss the wall, so a layer cell's own length is the measure.
    # But not that of a slice from the tip of a base cell, which halving the base cell would never shorten.
    whole = base.diameters[mesh.origin]
    reach = np.where((in_layer & ~plan.lying.any(axis=1)) | (mesh.diameters < TIP * whole), whole, mesh.diameters)
    np.minimum.at(sizes, mesh.origin[lengthwise], (reach / np.maximum(shorter, 1.1))[lengthwise])
    # At a singular point the error falls only like size ** exponent, so it takes many halvings.
    node_sizes = np.full(len(mesh.points), np.inf)
    cell, corner = np.nonzero(lengthwise[:, None] & np.isfinite(exponents[mesh.cells]))
    nodes = mesh.cells[cell, corner]
    factors = np.minimum(SPARE_AT_POINT * np.maximum(excess[cell], 1) ** (1 / exponents[nodes]), BOLDEST_AT_POINT)
    np.minimum.at(node_sizes, nodes, mesh.diameters[cell] / factors)
    # What a jump does beyond its exempt width is mended by cells at the jump itself.
    cell, corner = np.nonzero(np.isin(base.cells, singular.jumps))
    np.minimum.at(node_sizes, base.cells[cell, corner], base.diameters[cell] / 2)

    base = to_sizes(base, sizes, node_sizes[: len(base.points)], most)
    return replace(plan, base=base, contours=_denser(plan.contours, depths, thinner, crosswise))


def _denser(contours: Floats, depths: Floats, shrink: Floats, chosen: Mask) -> Floats:
    """Respace the contours so that the layers of the chosen cells get thinner by their `shrink`."""
    if not chosen.any():
        return contours
    edges = np.concatenate([[0.0], contours])
    low, high = depths[chosen].min(axis=1), depths[chosen].max(axis=1)
    overlap = np.minimum(high[:, None], edges[1:]) - np.maximum(low[:, None], edges[:-1])
    factors = np.where(overlap > 0.1 * np.diff(edges), shrink[chosen, None], 1.0).max(axis=0)
    # Respacing moves every contour, and a layer must not slide into a place that needs a thinner one.
    factors = np.maximum(factors, np.sqrt(np.maximum(np.roll(factors, 1), np.roll(factors, -1)))) * 1.05
    counts = np.concatenate([[0.0], np.cumsum(factors)])
    return np.interp(np.linspace(0, counts[-1], min(int(np.ceil(counts[-1])), MOST_CONTOURS) + 1)[1:], counts, edges)
