"""Axisymmetric loads that travel far. They are not parted into patterns, but read afresh at each time."""

from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.solver.loads.features import closed_in, odd_steps
from femheat.solver.loads.fitting import features_in_time, fit, spread_times
from femheat.solver.loads.signal import Signal
from femheat.solver.loads.terms import Term, Timing

TRIAL_TIMES, FEW_PATTERNS = 64, 24  # A load that has more patterns at so many times travels far.
MOMENTS, SLOW_MOMENTS = 1024, 128
PLACES = 600
SIZE_ACCURACY, SIZE_PIECES = 0.03, 400  # of the signal, which only tells when the load is on
LEAST_LEAP = 1e-6  # of the load's largest value


def travels_far(term: Term, points: Floats, horizon: float, tolerance: float) -> bool:
    if not term.moves:
        return False
    values = term.at_times(points[:: len(points) // PLACES + 1], spread_times(horizon, TRIAL_TIMES))
    sizes = np.linalg.svd(values, compute_uv=False)
    return int((sizes > 1e-2 * tolerance * sizes[0]).sum()) > FEW_PATTERNS


def travelling(term: Term, points: Floats, horizon: float, settles: bool) -> Term:
    """Its signal is its greatest size anywhere."""
    quantities = [factor.quantity for factor in term.factors]
    found, slow = features_in_time(quantities, horizon), any(each.is_slow for each in quantities)
    moments = spread_times(horizon, SLOW_MOMENTS if slow else MOMENTS)
    moments = np.union1d(moments, found.places[:: len(found.places) // len(moments) + 1])
    rows = np.concatenate([[0.0, horizon], found.switches, *(each.rows for each in quantities)])
    points = points[:: len(points) // (PLACES // 4 if slow else 4 * PLACES) + 1]

    def size(times: Floats) -> Floats:
        return np.abs(term.at_times(points, times)).max(axis=0)[:, None]

    final = size(np.array([np.inf if settles else horizon]))[0]
    signal = fit(size, np.unique(rows.clip(0, horizon)), moments, final, SIZE_ACCURACY, SIZE_PIECES).signal
    signal = Signal(signal.breaks, signal.coefficients / (np.abs(signal(moments)).max() or 1.0))
    mean = np.gradient(moments)[:, None] / np.gradient(moments).sum()
    timing = Timing(moments, mean, float(np.abs(term.in_time(moments)).max()), signal, settles, travels=True)
    return replace(term, timing=timing, unresolved="" if found.complete else "switches too often")


def moving_edges(term: Term, points: Floats, apart: Floats) -> tuple[Indices, Floats]:
    """Which of the points a sharp edge passes, and when. At the times `apart` the whole load may jump."""
    moments = term.timing.moments
    values = term.at_times(points, moments)
    least = LEAST_LEAP * np.abs(values).max()
    point, step = np.nonzero((odd_steps(values, axis=1) > least) & (np.diff(np.searchsorted(apart, moments)) == 0))

    def at(times: Floats) -> Floats:
        return np.broadcast_to(term.pattern(r=points[point, 0], phi=0.0, z=points[point, 1], t=times), times.shape)

    times, real = closed_in(at, moments[step], moments[step + 1], least)
    return point[real], times[real]
