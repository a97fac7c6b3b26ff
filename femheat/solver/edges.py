"""Find the angles at which a formula or a function jumps."""

import numpy as np

from femheat._arrays import Floats
from femheat.solver.terms import Term, circle

ANGLES = 16384
LEAST_JUMP = 1e-6  # of the load's largest value
MOST_EDGES = 24  # More are taken for a jump whose angle changes along the section or in time.
SAME_ANGLE = 1e-8


def distinct(angles: Floats) -> Floats:
    """In increasing order, in [0, 2π), and each once."""
    angles = np.sort((np.asarray(angles, dtype=float) + SAME_ANGLE) % (2 * np.pi)) - SAME_ANGLE
    return np.maximum(angles[np.diff(angles, prepend=-1.0) > SAME_ANGLE], 0.0)


def find_edges(term: Term, points: Floats) -> Floats:
    """Those seen along the circles through `points`, with the term's own; only its own if there are too many."""
    found, step = [np.array(term.edges)], 2 * np.pi / ANGLES
    for still in term.stills(3):
        values = still(points, circle(ANGLES) + step / 2)
        steps = np.roll(values, -1, axis=1) - values
        odd = np.minimum(*(np.abs(steps - np.roll(steps, side, axis=1)) for side in (-1, 1)))
        least = LEAST_JUMP * np.abs(values).max()
        row, column = np.nonzero((odd > least) & (odd > np.abs(steps) / 2))

        def at(angles: Floats, still: Term = still, where: Floats = points[row]) -> Floats:
            values = still.in_space(r=where[:, 0], phi=angles % (2 * np.pi), z=where[:, 1], t=still.timing.moments[0])
            return np.broadcast_to(still.timing.scale * values, angles.shape)

        low = (column + 0.5) * step
        below, above, width = at(low), at(low + step), step
        while width > 1e-13:
            width /= 2
            middle = at(low + width)
            left = np.abs(middle - below) > np.abs(above - middle)
            low, below, above = (
                np.where(left, low, low + width),
                np.where(left, below, middle),
                np.where(left, middle, above),
            )
        found.append(low[np.abs(above - below) > least])
    edges = distinct(np.concatenate(found))
    return edges if len(edges) <= MOST_EDGES else np.array(term.edges)
