"""Write a load that varies in time as a few patterns in space, each times a signal.

Factors that depend on time alone go straight into the signals. What is left, such as a torch that travels, is
sampled in space and time. Its patterns are mixtures of the load itself at a few moments, and its signals
are mixtures of the load's history at as many points (empirical interpolation).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from femheat._arrays import Floats
from femheat._budget import check_in
from femheat.errors import InputError
from femheat.model.request import STEADY, Request
from femheat.solver.loads.fitting import features_in_time, follow, spread_times
from femheat.solver.loads.signal import CONSTANT, Signal
from femheat.solver.loads.terms import FOREVER, Term, Timing
from femheat.solver.loads.travel import travelling

ACCURACY = 1e-3  # of the tolerance, for the signals
PATTERN_ACCURACY = 2e-2  # of the tolerance, for the patterns
ROUNDING, NOISIEST = 1e-15, 1e-2
MAX_PATTERNS = 160
SAMPLES = 20_000  # in space
MOMENTS, MOST_MOMENTS = 96, 1536
IDLE = 1e-6  # of the accuracy
MONITORED_POINTS = 48  # points whose whole history is watched


def separated(term: Term, points: Floats, request: Request, horizon: float, afresh: bool = False) -> Term:
    """`points` are spread over where the term acts. A formula is followed up to `horizon`.

    If it is read `afresh` at each time, a term that moves is left whole.
    """
    tolerance, moving = max(request.settings.tolerance, 1e-8), term.moves
    early = spread_times(horizon, MOMENTS) if horizon < STEADY else np.zeros(0)
    if moving and len(early):
        brief = features_in_time([factor.quantity for factor in term.spatial_factors], horizon).places
        early = np.union1d(early, brief[np.random.default_rng(0).permutation(len(brief))[:MOST_MOMENTS]])
    places = _places(term, points, early if moving and len(early) else np.array([FOREVER if moving else 0.0]))
    settles = _settles(term, places, early, tolerance)
    if STEADY in request.times and not settles:
        raise never_settles(term.name)
    if horizon == STEADY:
        return replace(
            term, timing=Timing(np.array([FOREVER]), np.eye(1), float(term.in_time(np.array(FOREVER))), CONSTANT)
        )
    if moving and afresh:
        return travelling(term, points, horizon, settles)

    moments, mix, channels, error = np.zeros(1), np.eye(1), lambda t: np.ones((len(t), 1)), 0.0
    noise = _noise(term, places, early[:: len(early) // 12 + 1])
    if moving:
        noise = np.sqrt(noise)  # A faint pattern's history magnifies it, so the two share the digits.
        times = np.concatenate([early, [FOREVER] * settles])
        moments, mix, channels, error = _skeleton(
            term, places, times, horizon, max(PATTERN_ACCURACY * tolerance, noise)
        )

    def history(times: Floats) -> Floats:
        return term.in_time(times)[:, None] * channels(times)

    final = history(np.array([FOREVER]))[0] if settles else None
    accuracy = PATTERN_ACCURACY / 2 if len(moments) > 1 else ACCURACY
    fitted = follow(
        history, [factor.quantity for factor in term.factors], horizon, final, max(accuracy * tolerance, 3 * noise)
    )
    signal = fitted.signal

    # Each channel is scaled to at most 1, and the patterns to the size that the load reaches.
    samples = np.concatenate([signal.breaks, signal.breaks[:-1] + np.diff(signal.breaks) / 2, [STEADY]])
    heights = np.abs(np.vstack([signal(samples), signal.coefficients[:, 0]])).max(axis=0)
    scale = float(
        np.abs(term.in_time(np.clip(samples * (1 + 1e-11), 1e-7 * horizon, FOREVER if settles else horizon))).max()
    )
    heights[heights == 0] = 1.0
    signal = Signal(signal.breaks, signal.coefficients / heights)
    timing = Timing(moments, mix * heights / (scale or 1.0), scale, signal, settles, error + 2 * fitted.error)
    return replace(term, timing=timing, unresolved=fitted.unresolved)


def sharing_signals(terms: Sequence[Term]) -> list[Term]:
    """Loads with one history get one signal. They then act as one load, which needs a far smaller basis."""
    known: dict[tuple[bytes, bytes], Signal] = {}

    def shared(signal: Signal) -> Signal:
        return known.setdefault((signal.breaks.tobytes(), signal.coefficients.round(13).tobytes()), signal)

    return [
        replace(term, timing=replace(term.timing, signal=shared(term.timing.signal))) if term.varies_in_time else term
        for term in terms
    ]


def never_settles(name: str) -> InputError:
    return InputError(
        f"There is no steady state, because a load never settles. {name} keeps changing with t. "
        'Ask for finite times instead of "steady".'
    )


def _places(term: Term, points: Floats, times: Floats) -> Floats:
    """Rows [r, phi, z] at which the load is sampled. They take in the angles at which it peaks."""
    points, angles = points if term.varies_on_section else points[:1], np.zeros(1)
    if term.varies_with_angle:
        angles = term.probing_angles(2048)
        if len(points) > 1:
            points = points[:: len(points) // 400 + 1]
            sizes = (np.abs(term.at_moment(t)(points[::2], angles)).max(axis=0) for t in times[:: len(times) // 12 + 1])
            peaks = np.unique([angles[each.argmax()] for each in sizes])
            beside = (peaks[:, None] + np.array([0, -0.03, -0.01, 0.01, 0.03])[: 5 if len(peaks) < 4 else 1]).ravel()
            angles = np.concatenate([beside % (2 * np.pi), term.probing_angles(SAMPLES // len(points))])
    r, z = np.repeat(points, len(angles), axis=0).T
    return np.column_stack([r, np.tile(angles, len(points)), z])


def _sample(function: Callable[..., Floats], places: Floats, times: Floats) -> Floats:
    """(places, times)."""
    values = function(r=places[:, :1], phi=places[:, 1:2], z=places[:, 2:], t=times[None])
    return np.broadcast_to(values, (len(places), len(times)))


def _noise(term: Term, places: Floats, times: Floats) -> float:
    """The relative rounding of a temperature that hardly differs from the reference."""
    sizes = [
        (abs(f.offset), np.abs(_sample(f, places, times)).max()) for f in term.factors if f.offset and f.law.is_linear
    ]
    return min(max((ROUNDING * offset / size for offset, size in sizes if size), default=0.0), NOISIEST)


def _settles(term: Term, places: Floats, early: Floats, tolerance: float) -> bool:
    late = FOREVER * np.geomspace(0.01, 1, 2048)
    try:
        coarse = _sample(term.pattern, places, np.concatenate([early[::8], late[::256]]))
        monitored = places[np.union1d(np.abs(coarse).argmax(axis=0), np.linspace(0, len(places) - 1, 16).astype(int))]
        change = max(np.ptp(_sample(term.pattern, monitored, late), axis=1).max(), np.ptp(coarse[:, -8:], axis=1).max())
    except InputError:  # It overflows on the way. A fault at an early time is raised when the load is fitted.
        return False
    return bool(change <= PATTERN_ACCURACY * tolerance * np.abs(coarse).max())


def _skeleton(
    term: Term, places: Floats, times: Floats, horizon: float, accuracy: float
) -> tuple[Floats, Floats, Callable[[Floats], Floats], float]:
    """Moments, the mix of their loads into patterns, the channels as a function of time, and the relative error."""
    count, dense = MOMENTS, spread_times(horizon, 4096)
    values = _sample(term.in_space, places, times)
    sizes = np.abs(values).max(axis=1)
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
        peak = max(np.abs(values).max(), np.abs(more).max()) or 1.0
        error = float(np.abs(more - patterns @ channels(fresh).T).max() / peak)
        elsewhere = _sample(term.in_space, places[idle], fresh[:: len(fresh) // MOMENTS + 1])
        if np.abs(elsewhere).max(initial=0) > accuracy * peak:
            values, idle = _sample(term.in_space, places, times), np.zeros(len(places), dtype=bool)
        elif error <= accuracy or count >= MOST_MOMENTS or len(moments) == MAX_PATTERNS:
            return times[moments], mix, channels, error
        else:
            times, values, count = np.concatenate([times, fresh]), np.hstack([values, more]), 2 * count


def _interpolation(values: Floats, accuracy: float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """values ≈ patterns @ (values[anchors].T @ weights).T, where patterns = values[:, moments] @ mix."""
    squares, histories = np.linalg.eigh(values.T @ values)
    histories = histories[:, ::-1][:, : min(int((squares > 1e-15 * squares[-1]).sum()), 2 * MAX_PATTERNS) or 1]
    patterns = values @ histories
    heights = np.abs(patterns).max(axis=0) * np.abs(histories).max(axis=0)
    rank = np.clip(np.count_nonzero(np.cumsum(heights[::-1]) > accuracy * np.abs(values).max() / 4), 1, MAX_PATTERNS)
    histories, patterns = histories[:, :rank], patterns[:, :rank]
    moments = qr(histories.T, pivoting=True, mode="r")[1][:rank]
    mix = np.linalg.inv(histories[moments].T)
    norms = np.linalg.norm(patterns, axis=0) + 1e-300
    anchors = qr((patterns / norms).T, pivoting=True, mode="r")[1][:rank]
    patterns = values[:, moments] @ mix
    return moments, mix, anchors, np.linalg.pinv(patterns[anchors], rcond=1e-13).T, patterns
