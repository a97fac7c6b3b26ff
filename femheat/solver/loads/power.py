"""Loads that are given by their power in watts. Their flux or power density is only a shape, and is scaled here."""

from dataclasses import replace
from typing import Any

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.errors import InputError
from femheat.meshing.refine import to_sizes
from femheat.model.curves import cross, lengths
from femheat.model.quantity import Quantity
from femheat.model.statement import Statement
from femheat.solver.loads.layout import Layout, with_features
from femheat.solver.loads.samples import SampledLoad, sample_load, within_regions
from femheat.solver.loads.terms import FOREVER, Factor, Term, term_of, with_each_load

MOMENTS = np.array([0.013, 0.11, 0.27, 0.41, 0.58, 0.73, 0.89, 0.997])  # of the run
PIECES, ACROSS = 200, 16  # to start with: along the surfaces, and each way on the section
ROUNDS, MOST_PIECES = 24, 6000
ACCURACY = 0.02  # of the tolerance
# The pieces are segments or triangles. For each: its parts' corners, and the points and weights of a rule.
_GAUSS = (1 + np.array([-1, 0, 1]) * np.sqrt(0.6)) / 2
_MIDDLES = np.vstack([np.eye(3), (np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2])
_SCHEMES = {
    2: (
        np.array([[[2, 0], [1, 1]], [[1, 1], [0, 2]]]) / 2,
        np.column_stack([1 - _GAUSS, _GAUSS]),
        np.array([5, 8, 5]) / 18,
    ),
    3: (_MIDDLES[[[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]], (1 + 3 * np.eye(3)) / 6, np.full(3, 1 / 3)),
}


def scaled(problem: Statement, layout: Layout, horizon: float, tolerance: float) -> Statement:
    """Each such load gains the factor `share`: one over the integral of its shape."""

    def each_of(holder: Any) -> Any:
        if "power" not in holder.quantities or "share" in holder.quantities:
            return holder
        shape, *_ = factors = [each for key, each in holder.quantities.items() if key not in ("power", "amplitude")]
        term = term_of(problem, holder, map(Factor, factors))
        moments = MOMENTS * horizon if term.varies_in_time and horizon < FOREVER else np.array([FOREVER])
        found = np.array([_integral(layout, term.at_moment(each), ACCURACY * tolerance) for each in moments])
        found[:, 0] *= term.in_time(moments)
        found[:, 1] *= np.abs(term.in_time(moments))
        if not (found[:, 0] > 1e-3 * found[:, 1]).all():
            raise InputError(f"{shape.name} is the shape of a power, but adds up to nothing or less. Make it positive.")
        if (change := np.ptp(found[:, 0]) / found[:, 0].max()) > tolerance / 2:
            raise InputError(
                f"{shape.name} is the shape of a power, but its sum changes by {100 * change:.2g} % in time. Keep the "
                "shape on the body and give the history as the power's; or leave power out."
            )
        return replace(holder, quantities={**holder.quantities, "share": Quantity("share", 1 / found[:, 0].mean(), ())})

    return with_each_load(problem, each_of)


def _integral(layout: Layout, term: Term, accuracy: float) -> tuple[float, float]:
    """Of the shape, and of its size. The pieces that change most when they are parted are parted further."""
    layout = with_features(layout, [term])
    seen, mesh = sample_load(layout, term, accuracy, term.condition is not None, True), layout.mesh
    if term.condition is None:
        mesh = to_sizes(
            mesh, np.full(len(mesh.cells), np.sqrt(mesh.areas.sum()) * 2 / ACROSS), np.zeros(0), MOST_PIECES
        )
        own = within_regions(layout.root, mesh, term)
        roots, corners = mesh.root[own], mesh.points[mesh.cells[own]]
    else:
        facets = layout.facets(term.condition, mesh)
        count = -(-PIECES // len(facets))
        ends = (np.arange(count)[:, None] + [0, 1]) / count
        roots = np.repeat(mesh.root[facets.cell], count)
        corners = (np.stack([1 - ends, ends], axis=-1) @ mesh.points[facets.nodes][:, None]).reshape(-1, 2, 2)
    parts, total, size = _SCHEMES[corners.shape[1]][0], 0.0, 0.0
    whole = _sums(layout, seen, roots, corners)
    for left in reversed(range(ROUNDS)):
        roots, corners = np.repeat(roots, len(parts)), (parts @ corners[:, None]).reshape(-1, *corners.shape[1:])
        sums = _sums(layout, seen, roots, corners).reshape(-1, len(parts))
        changes, size = np.abs(sums.sum(axis=1) - whole), max(size, float(np.abs(sums).sum()))
        mildest, done = np.argsort(changes), np.ones(len(changes), dtype=bool)
        if left and len(corners) < len(parts) * MOST_PIECES:
            done[mildest[np.cumsum(changes[mildest]) > accuracy * size / 4]] = False
        total, further = total + float(sums[done].sum()), np.repeat(~done, len(parts))
        roots, corners, whole = roots[further], corners[further], sums.ravel()[further]
        if not len(whole):
            break
    return total, size


def _sums(layout: Layout, seen: SampledLoad, roots: Indices, corners: Floats) -> Floats:
    _, rule, weights = _SCHEMES[corners.shape[1]]
    flat, steps = rule @ corners, np.moveaxis(corners[:, [1, -1]] - corners[:, :1], 1, 0)[:, :, None]
    places, slopes = layout.root.smoothly_bent(roots[:, None], flat, steps)
    sizes = lengths(slopes[0]) if corners.shape[1] == 2 else np.abs(cross(*slopes)) / 2
    points = layout.root.bend(roots[:, None], flat).reshape(-1, 2)
    means = seen.term.harmonics(points, seen.samples, np.zeros(1, dtype=int)).real.reshape(flat.shape[:2])
    return 2 * np.pi * (means * sizes * places[..., 0]) @ weights
