"""Find the angles at which a formula or a function jumps."""

import numpy as np

from femheat._arrays import Floats
from femheat.solver.loads.features import Features, closed_in, features, odd_steps
from femheat.solver.loads.terms import BESIDE, Term, circle

ANGLES = 16384
LEAST_JUMP = 1e-6  # of the load's largest value
MOST_EDGES = 24  # More are taken for a jump whose angle changes along the section or in time.
SAME_ANGLE = 1e-8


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
        np.abs(np.diff([still.beside(points, switches, away) for still in term.stills(3)])).max(axis=(0, 1, 3))
        for away in (BESIDE, 4 * BESIDE)
    )
    size = max(np.abs(still(points, np.append(circle(64), switches))).max() for still in term.stills(3))
    # The sides of a kink differ too, but by less, the closer they are.
    return _with_own(term, switches[(near > far / 2) & (near > LEAST_JUMP * size)])


def sampled_edges(term: Term, points: Floats) -> Floats:
    """Likewise, those seen in samples along the circles through `points`."""
    found, step = [], 2 * np.pi / ANGLES
    for still in term.stills(3):
        values = still(points, circle(ANGLES) + step / 2)
        least = LEAST_JUMP * np.abs(values).max()
        row, column = np.nonzero(odd_steps(values, axis=1, periodic=True) > least)

        def at(angles: Floats, still: Term = still, where: Floats = points[row]) -> Floats:
            values = still.in_space(r=where[:, 0], phi=angles % (2 * np.pi), z=where[:, 1], t=still.timing.moments[0])
            return np.broadcast_to(still.timing.scale * values, angles.shape)

        places, real = closed_in(at, (column + 0.5) * step, (column + 1.5) * step, least)
        found.append(places[real])
    return _with_own(term, np.concatenate(found))


def _with_own(term: Term, angles: Floats) -> Floats:
    edges = distinct(np.append(term.edges, angles))
    return edges if len(edges) <= MOST_EDGES else np.array(term.edges)
