"""Evaluate the laws of the interior at a few points only (empirical interpolation; Barrault et al., 2004).

A field of few shapes gives a flux of few shapes. Those are found from samples of the last pass, and fitted to the
flux at some well-chosen points. Only `coupled` uses this.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen, max_abs
from femheat._budget import check_in, foresee
from femheat.solver.field.field import Field
from femheat.solver.loads.low_rank import interpolation_points, low_rank
from femheat.solver.loads.study import Study
from femheat.solver.methods.interface import Targets
from femheat.solver.space.matrices import Inverse
from femheat.solver.stepping.driver import surviving_shares
from femheat.solver.stepping.interior import Interior, VolumeTerm

SAMPLED_STEPS, SAMPLED_INSTANTS = 20, 600  # ends of steps, and those times angles: several for each shape that is found
SPARE_POINTS = 1.7  # for each shape. With one alone, the fit would magnify what the shapes leave out.
GOOD_ENOUGH = 2.5  # times the aim: points that do so well stay, since new ones would ask the bases for new shapes


class Regime(NamedTuple):
    """The share of the basis's error that the fit aims at; and points times harmonics, up to which none are left out
    in a steady state.
    """

    aim: float
    few_values: int


SMOOTH_LAWS = Regime(0.15, 500_000)
KINKED_LAWS = Regime(0.6, 5_000_000)  # Where a property has a peak or a kink, the flux has no few shapes.


class Sample(NamedTuple):
    """The field (unknowns, angles) at one time. An error there counts with that `weight`."""

    time: float
    weight: float
    angles: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Interpolated(VolumeTerm):
    """From the flux at the `chosen` points of a `whole` term, `weights` give the amounts of `shapes` on all of them."""

    whole: VolumeTerm
    chosen: Indices
    weights: Floats
    shapes: Floats

    def missed(self, values: Floats) -> Floats:
        return values - self.shapes @ (self.weights @ values[self.chosen])


def refitted(study: Study, field: Field, interior: Interior, wanted: Targets, seed: int) -> tuple[float, Interior]:
    """The error of the interior's points in kelvin, and points that serve the field.

    Each `seed` looks at other angles, so that points are never tested on what they were fitted to.
    """
    regime = KINKED_LAWS if study.medium.kink_size > 10 * wanted.basis_error else SMOOTH_LAWS
    if len(interior) * len(field.circle) < (1 if study.timescales.is_transient else regime.few_values):
        return 0.0, interior
    check_in("choosing points in the volume")
    samples, errors = _samples(study, field, seed), []
    aim, count = regime.aim * wanted.basis_error / study.medium.weakness, len(interior.terms)
    columns = np.repeat(np.arange(len(samples)), [len(each.angles) for each in samples])

    def refit(term: VolumeTerm) -> VolumeTerm:
        whole = term.whole if isinstance(term, Interpolated) else term
        foresee("samples", 4 * 8 * len(columns) * len(whole.points))
        values, kelvin, softening = _fluxes(whole, samples), 1.0, 1.0
        if term in interior.sources:  # A property's flux is in kelvin as it is.
            kelvin = wanted.span / max(max_abs(values), term.source.load.peak, 1e-300)
        if isinstance(term, Interpolated):
            misfits = kelvin * max_abs(term.missed(values), axis=0)
            if misfits.max() > GOOD_ENOUGH * aim and term not in interior.sources:
                worst = list(dict.fromkeys(columns[np.argsort(-misfits)].tolist()))[:3]
                effect = max(_effect(study, field, term, samples[each], term in interior.storage) for each in worst)
                softening = min(1.0, 1.5 * effect / misfits.max())  # with a margin for the other times
            errors.append(softening * misfits.max())
            if errors[-1] < GOOD_ENOUGH * aim / count:
                return term
        return interpolated(whole, values, aim / count / kelvin / (softening or 1.0))

    places = interior.sources, interior.conduction, interior.storage
    refit_interior = Interior(*([refit(each) for each in terms] for terms in places))
    return float(sum(errors)), refit_interior


def interpolated(term: VolumeTerm, values: Floats, accuracy: float) -> VolumeTerm:
    """On as few points as fit those samples (points, columns) of its flux; on all if that would save nothing."""
    # More shapes than 0.6 of the samples would not hold at other times and angles.
    shapes = low_rank(values, accuracy / 2, max(int(0.6 * values.shape[1]), 1), norm=2)[0]
    if 2 * SPARE_POINTS * shapes.shape[1] > len(values):
        return term
    shapes = np.linalg.qr(shapes)[0]
    chosen = interpolation_points(shapes, int(SPARE_POINTS * shapes.shape[1]))
    weights = np.linalg.pinv(shapes[chosen])
    tests, angular = (each @ shapes @ weights for each in (term.tests, term.angular))
    own = term.points[chosen], term.reading[chosen], tests, angular, term.blocks
    return Interpolated(term.source, term.cells, *own, term, chosen, weights, shapes)


def _fluxes(term: VolumeTerm, samples: list[Sample]) -> Floats:
    """(points, all the angles of the samples)."""
    laws = ((each, term.source.law(term.points, each.angles, np.array(each.time))) for each in samples)
    return np.vstack([each.weight * law.flux((term.reading @ each.values).T) for each, law in laws]).T


def _samples(study: Study, field: Field, seed: int) -> list[Sample]:
    timescales, times, angles, weights = study.timescales, study.schedule.check_times, field.circle.rule[0], np.ones(1)
    if timescales.is_transient:
        ends = field.history.steps.ends
        early = np.geomspace(timescales.quickest / 30, timescales.last, 6)
        times = np.union1d(
            np.append(ends[evenly_chosen(len(ends), SAMPLED_STEPS)], early).clip(0, timescales.last), times
        )
        weights = surviving_shares(timescales, np.minimum(times, timescales.last))
    count, random = min(len(angles), max(SAMPLED_INSTANTS // len(times), 4)), np.random.default_rng(seed)
    samples, spread = [], np.arange(count) * len(angles) // count
    for time, weight, snapshot in zip(times.tolist(), weights.tolist(), field.snapshots(times), strict=True):
        chosen = angles[(spread + random.integers(len(angles))) % len(angles)]
        samples.append(Sample(time, weight, chosen, snapshot.values(chosen)))
    return samples


def _effect(study: Study, field: Field, term: Interpolated, sample: Sample, is_stored: bool) -> float:
    """What a property's misfit at that time does to the temperature. Conduction evens out much of an uneven one."""
    circle, system, whole, time = field.circle, field.system, term.whole, np.array(sample.time)
    everywhere = sample._replace(
        angles=circle.rule[0], values=next(field.snapshots([sample.time])).values(circle.rule[0])
    )
    missed = circle.from_rule(term.missed(_fluxes(whole, [everywhere])).T).T
    rates: Floats = 1 / study.timescales.ages(time) + np.abs(circle.orders * study.rotation.speed(time))
    loads = whole.tests @ missed * (rates if is_stored else 1.0) + whole.angular @ missed * circle.orders**2
    octaves, found = np.ceil(np.log2(circle.orders + 0.5)), np.zeros(loads.shape, dtype=complex)
    for own in (np.flatnonzero(octaves == each) for each in np.unique(octaves)):
        check_in()
        middle, free = own[len(own) // 2], system.free(axisymmetric=own[0] == 0)
        matrix = system.energy(float(circle.orders[middle])) + float(rates[middle]) * system.capacity
        right = np.ascontiguousarray(loads[np.ix_(free, own)]).view(float)
        found[np.ix_(free, own)] = (Inverse(matrix.on(system.space.pattern.of(free))) @ right).view(complex)
    return float(max_abs(circle.on_rule(found.T)))
