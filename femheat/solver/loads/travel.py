"""Axisymmetric loads that travel far. They are not parted into patterns, but read afresh at each time."""

from functools import partial

import numpy as np

from femheat._arrays import Floats, Indices, max_abs, strided
from femheat.solver.loads.features import closed_in, odd_steps
from femheat.solver.loads.fitting import features_in_time, fit, spread_times
from femheat.solver.loads.signal import Signal
from femheat.solver.loads.terms import LEAST_JUMP, Term, Timing

FEW_PATTERNS = 24  # A load that has more travels far: a basis for them costs more than stepping at the nodes.
TRIAL_TIMES = 64  # at which they are counted: well over that number
TRAVEL_MOMENTS = 1024  # at which such a load is sampled, so that it moves a thousandth of its way between two
FEW_MOMENTS = 128  # where each costs far more: for a function that takes one point at a time, or in every cell
TRIAL_PLACES = 600  # at which the patterns are counted: many more than the times, so that those set the rank
SIZE_ACCURACY = 0.03  # of the signal, which only tells when the load is on
SIZE_PIECES = 400  # The greatest of some samples flickers as the load passes them, and more pieces would only fit that.


def travels_far(term: Term, points: Floats, horizon: float, tolerance: float) -> bool:
    values = term.at_times(strided(points, TRIAL_PLACES), spread_times(horizon, TRIAL_TIMES))
    sizes = np.linalg.svd(values, compute_uv=False)
    return int((sizes > 1e-2 * tolerance * sizes[0]).sum()) > FEW_PATTERNS


def travelling(term: Term, points: Floats, horizon: float, settles: bool) -> Term:
    """Its signal is its greatest size anywhere."""
    found, slow = features_in_time(term.quantities, horizon), term.is_slow
    moments = spread_times(horizon, FEW_MOMENTS if slow else TRAVEL_MOMENTS)
    moments = np.union1d(moments, strided(found.places, len(moments)))
    rows = np.concatenate([[0.0, horizon], found.switches, *(each.rows for each in term.quantities)])
    points = strided(points, TRIAL_PLACES // 4 if slow else 4 * TRIAL_PLACES)

    def size(times: Floats) -> Floats:
        return max_abs(term.at_times(points, times), axis=0)[:, None]

    final = size(np.array([np.inf if settles else horizon]))[0]
    signal = fit(size, np.unique(rows.clip(0, horizon)), moments, final, SIZE_ACCURACY, SIZE_PIECES).signal
    signal = Signal(signal.breaks, signal.coefficients / (max_abs(signal(moments)) or 1.0))
    mean = np.gradient(moments)[:, None] / np.gradient(moments).sum()
    timing = Timing(moments, mean, float(max_abs(term.in_time(moments))), signal, settles)
    return term.travelling(timing, found.unresolved)


def moving_edges(term: Term, points: Floats, apart: Floats) -> tuple[Indices, Floats]:
    """Which of the points a sharp edge passes, and when. At the times `apart` the whole load may jump."""
    moments = term.timing.moments
    values = term.at_times(points, moments)
    least = LEAST_JUMP * max_abs(values)
    point, step = np.nonzero((odd_steps(values, axis=1) > least) & (np.diff(np.searchsorted(apart, moments)) == 0))

    times, real = closed_in(partial(term.axisymmetric, points[point]), moments[step], moments[step + 1], least)
    return point[real], times[real]
