"""Loads that are given by their power in watts. Their flux or power density is only a shape, and is scaled here."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing.root import RootMesh
from femheat.model.curves import cross, lengths
from femheat.model.quantity import Quantity
from femheat.model.statement import Statement
from femheat.solver.loads.layout import Layout, with_features
from femheat.solver.loads.quadrature import MOST_PIECES, Pieces, subdivide
from femheat.solver.loads.samples import SampledLoad, sample_load
from femheat.solver.loads.separation import PATTERN_ACCURACY
from femheat.solver.loads.support import support
from femheat.solver.loads.terms import FOREVER, Factor, Kind, Term, term_of, with_each_load

RUN_FRACTIONS = np.array([0.013, 0.11, 0.27, 0.41, 0.58, 0.73, 0.89, 0.997])  # uneven, so as to miss no periodic shape
FIRST_PIECES = 256  # so many that a shape which the samples saw lies on some points of the first rule
# Barycentric points and weights, in proportion, by the number of corners. The parts of a piece give its integral.
_OPEN_RULES = {
    2: (1 + np.outer([-1, 0, 1], [-1, 1]) * np.sqrt(0.6), [5, 8, 5]),
    3: (1 + 3 * np.eye(3), [1, 1, 1]),
}
# The whole only tests that, with points just inside its sides. An edge that cuts a corner off passes between others.
_CLOSED_RULES = {
    2: (np.vstack([np.eye(2), [1, 1]]) + 1e-7, [1, 1, 4]),
    3: (np.vstack([np.eye(3), 1 - np.eye(3), [1, 1, 1]]) + 1e-7, [3, 3, 3, 8, 8, 8, 27]),
}


def scaled(problem: Statement, layout: Layout, horizon: float, tolerance: float) -> Statement:
    """Each such load gains the factor `share`: one over the integral of its shape."""

    def each_of(holder: Any) -> Any:
        if "power" not in holder.quantities or "share" in holder.quantities:
            return holder
        shape, *_ = factors = [each for key, each in holder.quantities.items() if key not in ("power", "amplitude")]
        term = term_of(problem, holder, map(Factor, factors))
        moments = RUN_FRACTIONS * horizon if term.varies_in_time and horizon < FOREVER else np.array([FOREVER])
        found = np.array([_integral(layout, term.at_moment(each), PATTERN_ACCURACY * tolerance) for each in moments])
        totals, sizes = found.T * term.in_time(moments)
        if not (totals > 1e-3 * np.abs(sizes)).all():
            raise InputError(f"{shape.name} is the shape of a power, but adds up to nothing or less. Make it positive.")
        if (change := np.ptp(totals) / totals.max()) > tolerance / 2:
            raise InputError(
                f"{shape.name} is the shape of a power, but its sum changes by {100 * change:.2g} % in time. Keep the "
                "shape on the body and give the history as the power's; or leave power out."
            )
        return replace(holder, quantities={**holder.quantities, "share": Quantity("share", 1 / totals.mean(), ())})

    return with_each_load(problem, each_of)


def _integral(layout: Layout, term: Term, accuracy: float) -> tuple[float, float]:
    """Of the shape, and of its size."""
    layout = with_features(layout, [term])
    load = sample_load(layout, term, accuracy, seek_edges=term.kind is Kind.FLUX, curves=True)
    pieces, most = support(layout, term).small_pieces(FIRST_PIECES), 2 * MOST_PIECES  # These rules have few points.
    found = subdivide(pieces, partial(_summands, layout.root, load), accuracy, most)
    return found.integral[0], found.size


def _summands(root: RootMesh, load: SampledLoad, pieces: Pieces, _depth: int, are_parts: bool) -> Floats:
    corners, cells = pieces.corners, pieces.cells[:, None]
    rule, weights = (_OPEN_RULES if are_parts else _CLOSED_RULES)[corners.shape[1]]
    rule = rule / rule.sum(axis=1, keepdims=True)
    flat, steps = rule @ corners, np.moveaxis(corners[:, [1, -1]] - corners[:, :1], 1, 0)[:, :, None]
    places, slopes = root.smoothly_bent(cells, flat, steps)
    sizes = lengths(slopes[0]) if corners.shape[1] == 2 else np.abs(cross(*slopes)) / 2
    means = load.term.means(root.bend(cells, flat).reshape(-1, 2), load.samples).reshape(flat.shape[:2])
    return (2 * np.pi * means * sizes * places[..., 0] * weights / sum(weights))[..., None]
