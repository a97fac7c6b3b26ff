"""Write a load that varies in time as a few patterns in space, each times a signal.

Factors that depend on time alone go straight into the signals. What is left, such as a torch that travels, is
sampled in space and time. Its patterns are mixtures of the load itself at a few moments, and its signals
are mixtures of the load's history at as many points (empirical interpolation).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, max_abs, strided
from femheat._budget import check_in
from femheat.errors import InputError
from femheat.model.request import STEADY, Request
from femheat.solver.loads.features import FLOAT_ROUNDING
from femheat.solver.loads.fitting import History, features_in_time, follow, spread_times
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.low_rank import interpolation_points, low_rank
from femheat.solver.loads.signal import CONSTANT, Signal
from femheat.solver.loads.support import sample_points
from femheat.solver.loads.terms import FOREVER, SURFACE_ANGLES, Term, Timing
from femheat.solver.loads.travel import travelling, travels_far

SIGNAL_ACCURACY = 1e-3  # of the tolerance, for the signal of a fixed pattern: more pieces cost little
PATTERN_ACCURACY = 2e-2  # of the tolerance, for patterns: each further one needs more vectors in every basis
NOISIEST = 1e-2  # of a load: no more than this is put down to the rounding of its difference from the reference
MAX_PATTERNS = 160  # It bounds the cost of the bases. What they leave out is part of the estimate.
PLACES_IN_SPACE = 20_000  # at which a load that moves is sampled: with the times below, as many as memory allows
FIRST_MOMENTS = 96  # at which it is sampled. They are doubled until the fit holds between them,
MOST_MOMENTS = 1536  # up to some ten for each pattern.
IDLE = 1e-6  # of the accuracy: a place at which the load stays below this has not been reached by it
MONITORED_POINTS = 48  # whose whole history is tested, which shows what happens between the moments


class _Patterns(NamedTuple):
    """Each is a `mix` of the load at some `moments`, and goes with one of the `channels`. `error` is relative."""

    moments: Floats
    mix: Floats
    channels: History
    error: float


def separate(terms: Sequence[Term], layout: Layout, request: Request, horizon: float, may_travel: bool) -> list[Term]:
    """Give a `Timing` to the terms that vary in time. If they `may_travel` and one does, all that move stay whole.

    Loads with one history get one signal. They then act as one load, which needs a far smaller basis.
    """
    points = {term: sample_points(layout, term) for term in terms if term.varies_in_time}
    moving = (each for each in points if each.moves)
    afresh = may_travel and any(travels_far(each, points[each], horizon, request.settings.tolerance) for each in moving)
    found, signals = {}, dict[tuple[bytes, bytes], Signal]()
    for term, own in points.items():
        timed = separated(term, own, request, horizon, afresh)
        signal = timed.timing.signal
        signal = signals.setdefault((signal.breaks.tobytes(), signal.coefficients.round(13).tobytes()), signal)
        found[term] = replace(timed, timing=replace(timed.timing, signal=signal))
    return [found.get(term, term) for term in terms]


def separated(term: Term, points: Floats, request: Request, horizon: float, afresh: bool = False) -> Term:
    """`points` are spread over where the term acts. A formula is followed up to `horizon`.

    If it is read `afresh` at each time, a term that moves is left whole.
    """
    tolerance, moving = max(request.settings.tolerance, 1e-8), term.moves
    early, places = _samples(term, points, horizon, moving)
    settles = _settles(term, places, early, tolerance)
    if STEADY in request.times and not settles:
        raise never_settles(term.name)
    if horizon == STEADY:
        scale = float(term.in_time(np.array(FOREVER)))
        return replace(term, timing=Timing(np.array([FOREVER]), np.eye(1), scale, CONSTANT))
    if moving and afresh:
        return travelling(term, points, horizon, settles)
    noise = _noise(term, places, strided(early, 12))
    patterns = _Patterns(np.zeros(1), np.eye(1), lambda times: np.ones((len(times), 1)), 0.0)
    if moving:
        noise = np.sqrt(noise)  # A faint pattern's history magnifies it, so the two share the digits.
        times = np.append(early, FOREVER) if settles else early
        patterns = _patterns(term, places, times, horizon, max(PATTERN_ACCURACY * tolerance, noise))
    accuracy = PATTERN_ACCURACY / 2 if len(patterns.moments) > 1 else SIGNAL_ACCURACY
    return _with_signals(term, patterns, horizon, settles, max(accuracy * tolerance, 3 * noise))


def _samples(term: Term, points: Floats, horizon: float, moving: bool) -> tuple[Floats, Floats]:
    """The times within the run, and the places, at which the load is sampled."""
    if horizon == STEADY:
        return np.zeros(0), _places(term, points, np.array([FOREVER if moving else 0.0]))
    times = spread_times(horizon, FIRST_MOMENTS)
    if not moving:
        return times, _places(term, points, np.zeros(1))
    brief = features_in_time([factor.quantity for factor in term.spatial_factors], horizon).places
    times = np.union1d(times, np.random.default_rng(0).permutation(brief)[:MOST_MOMENTS])
    return times, _places(term, points, times)


def _with_signals(term: Term, patterns: _Patterns, horizon: float, settles: bool, accuracy: float) -> Term:
    def history(times: Floats) -> Floats:
        return term.in_time(times)[:, None] * patterns.channels(times)

    fitted = follow(history, term.quantities, horizon, history(np.array([FOREVER]))[0] if settles else None, accuracy)
    # Each channel is scaled to at most 1, and the patterns to the size that the load reaches.
    breaks, coefficients = fitted.signal.breaks, fitted.signal.coefficients
    times = np.concatenate([breaks, breaks[:-1] + np.diff(breaks) / 2, [STEADY]])
    heights = max_abs(np.vstack([fitted.signal(times), coefficients[:, 0]]), axis=0)
    heights[heights == 0] = 1.0
    after = np.clip(times * (1 + 1e-11), 1e-7 * horizon, FOREVER if settles else horizon)
    scale, signal = float(max_abs(term.in_time(after))), Signal(breaks, coefficients / heights)
    mix, error = patterns.mix * heights / (scale or 1.0), patterns.error + 2 * fitted.error
    timing = Timing(patterns.moments, mix, scale, signal, settles, error)
    return replace(term, timing=timing, unresolved=fitted.unresolved)


def never_settles(name: str) -> InputError:
    return InputError(
        f"There is no steady state, because a load never settles. {name} keeps changing with t. "
        'Ask for finite times instead of "steady".'
    )


def _places(term: Term, points: Floats, times: Floats) -> Floats:
    """Rows [r, phi, z] at which the load is sampled. They take in the angles at which it peaks."""
    points, angles = term.distinct(points), np.zeros(1)
    if term.varies_with_angle:
        angles = term.probing_angles(SURFACE_ANGLES)
        if len(points) > 1:
            points = strided(points, 400)
            sizes = (max_abs(term.at_moment(t)(points[::2], angles), axis=0) for t in strided(times, 12))
            peaks = np.unique([angles[each.argmax()] for each in sizes])
            beside = (peaks[:, None] + np.array([0, -0.03, -0.01, 0.01, 0.03])[: 5 if len(peaks) < 4 else 1]).ravel()
            angles = np.concatenate([beside % (2 * np.pi), term.probing_angles(PLACES_IN_SPACE // len(points))])
    r, z = np.repeat(points, len(angles), axis=0).T
    return np.column_stack([r, np.tile(angles, len(points)), z])


def _sample(function: Callable[..., Floats], places: Floats, times: Floats) -> Floats:
    """(places, times)."""
    values = function(r=places[:, :1], phi=places[:, 1:2], z=places[:, 2:], t=times[None])
    return np.broadcast_to(values, (len(places), len(times)))


def _noise(term: Term, places: Floats, times: Floats) -> float:
    """The relative rounding of a temperature that hardly differs from the reference."""
    sizes = [(abs(f.offset), max_abs(_sample(f, places, times))) for f in term.factors if f.offset and f.law.is_linear]
    return min(max((FLOAT_ROUNDING * offset / size for offset, size in sizes if size), default=0.0), NOISIEST)


def _settles(term: Term, places: Floats, early: Floats, tolerance: float) -> bool:
    late = FOREVER * np.geomspace(0.01, 1, 2048)
    try:
        coarse = _sample(term.pattern, places, np.concatenate([early[::8], late[::256]]))
        monitored = places[np.union1d(np.abs(coarse).argmax(axis=0), np.linspace(0, len(places) - 1, 16).astype(int))]
        change = max(np.ptp(_sample(term.pattern, monitored, late), axis=1).max(), np.ptp(coarse[:, -8:], axis=1).max())
    except InputError:  # It overflows on the way. A fault at an early time is raised when the load is fitted.
        return False
    return bool(change <= PATTERN_ACCURACY * tolerance * max_abs(coarse))


def _patterns(term: Term, places: Floats, times: Floats, horizon: float, accuracy: float) -> _Patterns:
    """Fit the load at those times, and add others until the fit holds at times that it has not seen."""
    count, dense = FIRST_MOMENTS, spread_times(horizon, 4096)
    values = _sample(term.in_space, places, times)
    sizes = max_abs(values, axis=1)
    # Where the load has not shown itself yet, it is looked for at fewer times.
    idle = (sizes < IDLE * accuracy * sizes.max()) & (np.arange(len(places)) % 16 > 0)
    values = values[~idle]
    while True:
        check_in("following the loads")
        busy = places[~idle]
        moments, mix, anchors, weights, patterns = _interpolation(values, accuracy)

        def channels(t: Floats, anchors: Floats = busy[anchors], weights: Floats = weights) -> Floats:
            return _sample(term.in_space, anchors, t).T @ weights

        # Test between the times used so far, and wherever the history of a few points is missed most.
        monitored = np.linspace(0, len(busy) - 1, MONITORED_POINTS).astype(int)
        missed = np.abs(_sample(term.in_space, busy[monitored], dense) - patterns[monitored] @ channels(dense).T)
        fresh = np.union1d(spread_times(horizon, count) * (1 - 0.37 / count), dense[missed.argmax(axis=1)])
        more = _sample(term.in_space, busy, fresh)
        peak = max(max_abs(values), max_abs(more)) or 1.0
        error = float(max_abs(more - patterns @ channels(fresh).T) / peak)
        elsewhere = _sample(term.in_space, places[idle], strided(fresh, FIRST_MOMENTS))
        if max_abs(elsewhere) > accuracy * peak:
            values, idle = _sample(term.in_space, places, times), np.zeros(len(places), dtype=bool)
        elif error <= accuracy or count >= MOST_MOMENTS or len(moments) == MAX_PATTERNS:
            return _Patterns(times[moments], mix, channels, error)
        else:
            times, values, count = np.concatenate([times, fresh]), np.hstack([values, more]), 2 * count


def _interpolation(values: Floats, accuracy: float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """values ≈ patterns @ (values[anchors].T @ weights).T, where patterns = values[:, moments] @ mix."""
    shapes, histories = low_rank(values, accuracy * max_abs(values) / 4, MAX_PATTERNS)
    moments = interpolation_points(histories, histories.shape[1])
    anchors = interpolation_points(shapes / (np.linalg.norm(shapes, axis=0) + 1e-300), len(moments))
    mix = np.linalg.inv(histories[moments].T)
    patterns = values[:, moments] @ mix
    return moments, mix, anchors, np.linalg.pinv(patterns[anchors], rcond=1e-13).T, patterns
