"""Choose the points of the interior from a field, and say what those of the last pass have missed of it."""

import numpy as np

from femheat._arrays import Floats, evenly_chosen
from femheat._budget import check_in, foresee
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.space.matrices import Inverse
from femheat.solver.stepping.driver import surviving_shares
from femheat.solver.stepping.interior import FieldSample, Interior, Share

SAMPLED_STEPS, SAMPLES = 20, 600  # ends of steps, and those times angles, to which the points are fitted
WORST = 3  # times at which a misfit is turned into a temperature
KEPT = 2.5  # times the accuracy: points that do so well stay, since new ones would ask the bases for new shapes
SPARE = 1.5  # on that, for the other times


def refitted(
    study: Study, field: Field, interior: Interior, span: float, accuracy: float, seed: int
) -> tuple[float, Interior]:
    """The error of the interior's points in kelvin, and points that serve the field to that accuracy.

    Each `seed` looks at other angles, so that points are never tested on what they were fitted to.
    """
    check_in("choosing points in the volume")
    samples, error, shares = _samples(study, field, seed), 0.0, []
    columns = np.repeat(np.arange(len(samples)), [len(each.angles) for each in samples])
    for share in interior.shares:
        foresee("samples", 4 * 8 * len(columns) * len((share.fit.whole if share.fit else share).points))
        values, kelvin = share.sampled(samples, span)
        misfits = kelvin * np.abs(share.missed(values)).max(axis=0)
        effect = worst = float(misfits.max())
        if worst > KEPT * accuracy and not share.is_source:
            chosen = list(dict.fromkeys(columns[np.argsort(-misfits)].tolist()))[:WORST]
            effect = min(worst, SPARE * max(_temperature_error(study, field, share, samples[each]) for each in chosen))
        error += effect
        serves = share.fit is not None and effect < KEPT * accuracy / len(interior.shares)
        shares.append(
            share
            if serves
            else share.interpolated(
                values, accuracy / kelvin / len(interior.shares) * (worst / effect if effect else 1.0)
            )
        )
    return error, interior if shares == list(interior.shares) else Interior(shares)


def _samples(study: Study, field: Field, seed: int) -> list[FieldSample]:
    timescales, times, angles, weights = study.timescales, study.schedule.check_times, field.circle.rule[0], np.ones(1)
    if timescales.is_transient:
        ends = field.history.steps.ends if field.history else times
        more = np.append(
            ends[evenly_chosen(len(ends), SAMPLED_STEPS)], np.geomspace(timescales.quickest / 30, timescales.last, 6)
        )
        times = np.union1d(more.clip(0, timescales.last), times)
        weights = surviving_shares(timescales, np.minimum(times, timescales.last))
    count, random = min(len(angles), max(SAMPLES // len(times), 4)), np.random.default_rng(seed)
    samples, spread = [], np.arange(count) * len(angles) // count
    for time, weight, snapshot in zip(times.tolist(), weights.tolist(), field.snapshots(times), strict=True):
        chosen = angles[(spread + random.integers(len(angles))) % len(angles)]
        samples.append(FieldSample(time, weight, chosen, snapshot.values(chosen)))
    return samples


def _temperature_error(study: Study, field: Field, share: Share, sample: FieldSample) -> float:
    """What a property's misfit at that time does to the temperature. Conduction evens out much of a rough one."""
    assert share.fit is not None
    circle, system, whole, time = field.circle, field.system, share.fit.whole, np.array(sample.time)
    everywhere = sample._replace(
        angles=circle.rule[0], values=next(field.snapshots([sample.time])).values(circle.rule[0])
    )
    missed = circle.from_rule(share.missed(share.sampled([everywhere], 1.0)[0]).T).T
    pace = 1 / float(study.timescales.ages(time)) if np.isfinite(time) else 0.0
    rates: Floats = pace + np.abs(circle.orders * study.rotation.speed(time))
    loads = whole.tests @ missed
    loads = loads * rates if whole.angular is None else loads + whole.angular @ missed * circle.orders**2
    octaves, found = np.ceil(np.log2(circle.orders + 0.5)), np.zeros(loads.shape, dtype=complex)
    for own in (np.flatnonzero(octaves == each) for each in np.unique(octaves)):
        check_in()
        order, free = float(circle.orders[own[len(own) // 2]]), system.free(axisymmetric=own[0] == 0)
        matrix = system.energy(order) + float(rates[own[len(own) // 2]]) * system.capacity
        right = np.ascontiguousarray(loads[np.ix_(free, own)]).view(float)
        found[np.ix_(free, own)] = (Inverse(matrix.on(system.space.pattern.of(free))) @ right).view(complex)
    return float(np.abs(circle.on_rule(found.T)).max())
