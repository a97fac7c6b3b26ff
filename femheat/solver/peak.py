"""The hottest instant of a run, between the listed times too."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Indices, evenly_chosen, strided
from femheat.solver.estimate.comparison import HARMONICS_PER_STRIDE
from femheat.solver.field.extremes import Extreme, extremes
from femheat.solver.field.in_time import search_in_time
from femheat.solver.loads.dynamics import fading_time
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.study import Study
from femheat.solver.loads.support import sample_points
from femheat.solver.loads.terms import Kind, circle
from femheat.solver.outcome import Outcome

CONTENDERS = 40  # times at which the whole body is searched first; fewer if there are many harmonics
PHASES = 16  # of a turn, so that one is near the crest of any of the first harmonics
WORTH_SEEKING = 0.05  # of the allowed error: a gap between two times that cannot hide more is left alone
YOUNGEST = 1e-4  # of the shortest age that is resolved: the field says nothing at all of younger ones
UNSURE = 0.05  # of the span: how far off the field may be at ages that it does not resolve


@dataclass(frozen=True)
class Peak:
    time: float
    extreme: Extreme


def resolved_peak(outcome: Outcome, known: float) -> Peak | None:
    """The hottest of the finite times that are resolved, unless that is clearly below a `known` temperature."""
    study, timescales, (times, heights) = outcome.study, outcome.study.timescales, outcome.course
    found: dict[float, Extreme] = {}

    def read(wanted: Floats) -> dict[float, float]:
        wanted = np.setdiff1d(wanted[timescales.resolves(wanted) & (wanted <= timescales.last)], list(found))
        highs = extremes(outcome.field, wanted, outcome.corners.exempt, study.loading.reference, outcome.allowed, (1,))
        found.update(zip(wanted.tolist(), (high for (high,) in highs), strict=True))
        return {time: found[time].value for time in wanted.tolist()}

    if outcome.field.is_dear_to_read:  # Its course holds the whole body after every step, and one reading will do.
        read(_summit(outcome))
    else:
        most = max(CONTENDERS * HARMONICS_PER_STRIDE // max(len(outcome.field.circle), HARMONICS_PER_STRIDE), 6)
        course = times, heights + study.loading.reference
        search_in_time(
            read, course, most, partial(_around, outcome), known, outcome.span, WORTH_SEEKING * outcome.allowed
        )
    return max((Peak(*each) for each in found.items()), key=lambda each: each.extreme.value, default=None)


def _summit(outcome: Outcome) -> Floats:
    """The time at which a course that is sampled closely is highest, or a listed one that is nearly as hot."""
    times, heights = (each[outcome.study.timescales.resolves(outcome.course[0])] for each in outcome.course)
    top, listed = int(heights.argmax()), np.array(outcome.study.request.transient_times)
    time, height = times[top], heights[top]
    if (
        0 < top < len(times) - 1
        and np.ptp(outcome.study.timescales.ages(times[[top, top + 1]]) - times[[top, top + 1]]) < 1e-9 * time
    ):
        fit = np.polynomial.Polynomial.fit(times[top - 1 : top + 2], heights[top - 1 : top + 2], 2)
        time, height = max(zip(*fit.linspace(41), strict=True), key=lambda each: each[1])
    at_listed = np.interp(listed, times, heights)
    return (
        listed[[at_listed.argmax()]]
        if at_listed.max() > height - 4 * WORTH_SEEKING * outcome.allowed
        else np.array([time])
    )


def _speed(outcome: Outcome, time: float) -> float:
    """Of the rotation, as far as the field shows it."""
    return abs(float(outcome.study.rotation.speed(np.array(time)))) if outcome.field.angle_count > 1 else 0.0


def _around(outcome: Outcome, time: float) -> Floats:
    """The nearest breaks of the loads, and the phases of a turn on either side: what the start left may still turn."""
    study = outcome.study
    breaks = np.concatenate([each.breaks for each in (*study.loading.signals, study.rotation.signal)])
    speed = _speed(outcome, time)
    turns = time + np.linspace(-1, 1, 2 * PHASES + 1) * 2 * np.pi / speed if speed else np.zeros(0)
    return np.append(breaks[np.argsort(np.abs(breaks - time))[:PHASES]], turns)


def wall_peaks(outcome: Outcome) -> Iterator[Peak]:
    """Of each prescribed temperature that changes. It is known at any time, however soon after a jump."""
    study, timescales = outcome.study, outcome.study.timescales
    for each in study.loading.acting(Kind.WALL):
        if each.term.varies_in_time:
            signal, points = each.signal, sample_points(study.layout, each.term)
            times = signal.breaks + np.diff(signal.breaks, append=timescales.last) * np.linspace(1e-9, 1, 9)[:, None]
            times = times.ravel()
            times = times[(times <= timescales.last) & ~timescales.resolves(times)]
            if len(times):
                times = times[
                    np.argsort(-(signal(times) * each.sizes).sum(axis=1))[evenly_chosen(len(times), CONTENDERS)]
                ]
            for time in times.tolist():
                values = each.term.pattern(r=points[:, :1], phi=each.angles, z=points[:, 1:], t=time)
                values = np.broadcast_to(values, (len(points), len(each.angles)))
                i, j = np.unravel_index(values.argmax(), values.shape)
                yield Peak(
                    time, Extreme(study.loading.reference + values[i, j], points[i, 0], each.angles[j], points[i, 1])
                )


def unresolved_peak(outcome: Outcome, best: float) -> tuple[float, float] | None:
    """Times between which the body may be hotter than `best`, so soon after a jump that the field only hints at it."""
    study, timescales, (times, heights) = outcome.study, outcome.study.timescales, outcome.course
    reference, margin = study.loading.reference, outcome.allowed / 4
    if outcome.fronts is not None:
        return None
    nodes, imposed = _heated(outcome, best)
    hottest = np.argsort(-np.interp(timescales.jumps + timescales.quickest, times, heights))[:3]
    for jump in np.union1d(timescales.jumps[hottest], [0.0]).tolist() if len(nodes) else []:
        window = timescales.quickest if jump else timescales.earliest
        if len(ages := _young_ages(outcome, jump, window)) < 2:
            continue
        before = reference + (float(np.interp(jump, times, heights)) if jump else study.initial_range[1])
        # Beyond what the maximum principle allows, the field only oscillates.
        possible = max(before, imposed) + _greatest_rise(study, jump, ages) > best + margin
        if not possible.any():
            continue
        highs = (each.max(axis=(1, 2)) for each in outcome.field.values_on(nodes, jump + np.append(0.0, ages)))
        start, *values = reference + np.concatenate(list(highs))
        hump = int(np.where(possible, values, -np.inf).argmax())
        rises = (
            values[hump] > max(start if jump else before, values[-1]) + margin
            and values[hump] >= values[max(hump - 1, 0)]
        )
        if rises and values[hump] > best + (-UNSURE * outcome.span if ages[hump] < window / 4 else margin):
            return jump + ages[hump] / 3, jump + ages[-1]
    return None


def _young_ages(outcome: Outcome, jump: float, window: float) -> Floats:
    """Times since a jump, up to the first that is resolved, at which a short run could show the field."""
    study, ages = outcome.study, window * np.geomspace(YOUNGEST, 1, 13)
    if speed := _speed(outcome, jump + ages[0]):
        ages = np.union1d(ages, np.minimum(np.arange(1, 9) / speed, window))
    soonest = max(fading_time(study.relaxation, study.dynamics.tolerance), 3 * study.medium.soonest)
    return ages[(ages >= soonest) & (jump + ages <= study.timescales.last)]


def hottest_times(outcome: Outcome, peak: Peak) -> tuple[float, float]:
    """Times between which the true peak lies, by a loose run that has that `peak`."""
    times, heights = outcome.course
    near = times[heights >= heights.max() - 2 * outcome.errors.total]
    first, last = np.searchsorted(times, [min(near.min(), peak.time), max(near.max(), peak.time)])
    return float(times[max(first - 1, 0)]), float(times[min(last + 1, len(times) - 1)])


def _greatest_rise(study: Study, jump: float, ages: Floats) -> Floats:
    """Generously, what the heat that is put in can do in those times after a jump."""

    def size(load: SampledLoad) -> float:
        return load.peak if load.signal(jump + ages).any() else 0.0

    flux = sum(size(each) for each in study.loading.acting(Kind.FLUX) if each.term.is_given_flux)
    power, medium = sum(size(each) for each in study.loading.acting(Kind.SOURCE)), study.medium
    skin = np.sqrt(ages / (medium.conductivity * medium.heat_capacity).min())
    return 4 * flux * skin + (4 * flux / study.medium.thickness + power) * ages / medium.heat_capacity.min()


def _heated(outcome: Outcome, temperature: float) -> tuple[Indices, float]:
    """Some of the nodes at which heat can enter at that temperature, and the highest ambient or wall temperature."""
    study, space, imposed = outcome.study, outcome.field.space, -np.inf
    nodes = [np.arange(space.size if study.loading.acting(Kind.SOURCE) else 0)]
    times = np.append(study.timescales.jumps[:CONTENDERS], study.timescales.last) + YOUNGEST * study.timescales.quickest
    for condition in study.problem.boundaries:
        own = np.unique(space.facet_dofs(study.layout.facets(condition, space.mesh)))
        r, z = space.nodes[strided(own, 100)].T[:, :, None, None]
        data = condition.quantities[condition.keys[-1]].unchecked(r=r, phi=circle(64)[:, None], z=z, t=times)
        highest = -np.inf if condition.kind == "heat_flux" else float(np.nan_to_num(data, nan=-np.inf).max())
        imposed = max(imposed, highest)
        if condition.kind == "heat_flux" or highest > temperature:
            nodes.append(own)
    chosen, held = np.unique(np.concatenate(nodes)), space.nodes[outcome.field.system.held]
    if len(held):  # Beside a wall that has jumped, the field oscillates at ages that it does not resolve.
        clearance = min(
            2 * np.sqrt(study.medium.greatest_diffusivity * study.timescales.quickest), study.medium.thickness
        )
        chosen = chosen[KDTree(held).query(space.nodes[chosen])[0] > clearance]
    return strided(chosen, 300), imposed
