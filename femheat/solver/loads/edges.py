"""Find the angles at which a formula or a function jumps."""

from functools import partial

import numpy as np

from femheat._arrays import Floats, Indices, arcs, chunks, max_abs
from femheat.solver.loads.features import Features, closed_in, features
from femheat.solver.loads.terms import LEAST_JUMP, OFF_GRID, SIDE_OFFSET, SURFACE_ANGLES, Term, circle

SEARCHED_ANGLES = 16384  # at which a circle is searched for jumps: two that are 0.05 degrees apart still show
MOST_EDGES = 24  # More are taken for a jump whose angle changes along the section or in time.
SAME_ANGLE = 1e-8  # radians: closer edges are one, since the sides of each are read further away than that
ACROSS_SPOT = 40  # samples across a spot with curved edges, so that only the very tips of it fall between two
SLANT_STEP = 1e-8  # of the radius, along the wall: about the root of rounding, as suits a difference quotient
STEEPEST = 1e4  # an edge's way round the body over its way along the wall. At a tangent that has no bound.


def distinct(angles: Floats) -> Floats:
    """In increasing order, in [0, 2π), and each once."""
    angles = np.sort((np.asarray(angles, dtype=float) + SAME_ANGLE) % (2 * np.pi)) - SAME_ANGLE
    return np.maximum(angles[np.diff(angles, prepend=-1.0) > SAME_ANGLE], 0.0)


def features_in_angle(term: Term, count: int) -> Features:
    angles = np.linspace(0, 2 * np.pi, count + 1)
    return features([each.quantity for each in term.own_factors], lambda phi: {"phi": phi}, angles)


def tested_edges(term: Term, points: Floats) -> Floats:
    """The angles at which a test in a formula makes the term jump, with its own; only those if there are too many."""
    switches = features_in_angle(term, 64).switches
    if not 0 < len(switches) <= 4 * MOST_EDGES:
        return np.array(term.edges)
    switches = np.append(switches, 0.0)  # where phi starts again
    near, far = (
        max_abs(np.diff([snapshot.beside(points, switches, away) for snapshot in term.snapshots(3)]), axis=(0, 1, 3))
        for away in (SIDE_OFFSET, 4 * SIDE_OFFSET)
    )
    size = max(max_abs(snapshot(points, np.append(circle(64), switches))) for snapshot in term.snapshots(3))
    # The sides of a kink differ too, but by less, the closer they are.
    return _with_own(term, switches[(near > far / 2) & (near > LEAST_JUMP * size)])


def sampled_edges(term: Term, points: Floats) -> Floats:
    """Likewise, those seen in samples along the circles through `points`."""
    found = [_crossings(snapshot, points, SEARCHED_ANGLES, 0.5)[1] for snapshot in term.snapshots(3)]
    return _with_own(term, np.concatenate(found))


def samples_for_curves(term: Term, points: Floats) -> int:
    """How many angles show the edges that cross those circles; none if there are no such edges, or too many.

    Only a given flux that stays in place can have its curved edges followed.
    """
    if not (term.is_given_flux and term.varies_on_section) or term.moves:
        return 0
    row, found, _ = _crossings(term, points, SEARCHED_ANGLES, 0.5)
    if not 0 < np.bincount(row, minlength=1).max() <= MOST_EDGES:
        return 0
    own = [np.sort(found[row == each]) for each in np.unique(row)]
    widest = max(arcs(each).min() for each in own)
    count = 2 ** int(np.ceil(np.log2(max(ACROSS_SPOT * 2 * np.pi / widest, SURFACE_ANGLES))))
    return count if count <= 4 * SEARCHED_ANGLES else 0


def slants(term: Term, points: Floats, tangents: Floats, samples: int) -> tuple[Indices, Floats, Floats, Floats]:
    """The term's `crossings`, and for each how its angle changes along the tangent, in radians per metre."""
    found = []
    for some in chunks(max(len(points), 1), samples):  # No points give empty results.
        row, places, jumps = _crossings(term, points[some], samples, OFF_GRID)
        found.append((some.start + row, places, jumps))
    row, places, jumps = (np.concatenate(each) for each in zip(*found, strict=True))
    # The edge is sought a short step along the wall, on the side on which it goes on.
    step, rates, reach = SLANT_STEP * points[row, :1], np.full(len(row), STEEPEST), STEEPEST * SLANT_STEP
    for way in (1, -1):
        lost = np.flatnonzero(rates == STEEPEST)
        at = partial(term.paired, (points[row] + way * step * tangents[row])[lost])
        moved, real = closed_in(at, places[lost] - reach, places[lost] + reach, LEAST_JUMP * max_abs(jumps), 24)
        rates[lost[real]] = way * (moved - places[lost])[real] / SLANT_STEP
    return row, places, jumps, rates / points[row, 0]


def _crossings(term: Term, points: Floats, count: int, offset: float) -> tuple[Indices, Floats, Floats]:
    """Those that so many angles show, which start at that `offset` of their step."""
    angles = circle(count) + offset * 2 * np.pi / count
    return term.crossings(points, angles, term(points, angles))


def _with_own(term: Term, angles: Floats) -> Floats:
    edges = distinct(np.append(term.edges, angles))
    return edges if len(edges) <= MOST_EDGES else np.array(term.edges)
