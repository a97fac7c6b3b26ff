"""The steps from assembled equations to a field: reduce them, and follow the modes in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats, evenly_chosen
from femheat._budget import check_in, foresee
from femheat.solver.basis.coarsening import Coarsening
from femheat.solver.basis.narrowing import MANY_HARMONICS, narrowed
from femheat.solver.basis.reduction import Reduced, Reducer, reloaded
from femheat.solver.basis.spectral import reduce_to_modes
from femheat.solver.basis.trials import angular_rates
from femheat.solver.coupling.exchange import Exchange
from femheat.solver.coupling.history import History, SteppedResponse
from femheat.solver.coupling.interior import Interior
from femheat.solver.coupling.modes import Modes
from femheat.solver.coupling.stepping import Stepped
from femheat.solver.field.cusps import Cusps
from femheat.solver.field.field import Field, Part
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind
from femheat.solver.response.cattaneo import cattaneo_response
from femheat.solver.response.lanczos import wave_response
from femheat.solver.response.modal import ModalResponse, fourier_response
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import Loads, Patterns, System, assemble_loads, surface_patterns
from femheat.solver.space.circle import Circle
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space

MAX_WAVE_VALUES = 80_000_000  # in all the bases of a field with fronts
QUADRATURE_SHARE = 0.3  # of the error allowed to the bases, and added to it
NARROWING_SHARE = 0.3  # of it too
COARSE_STEPS = 3.0  # The coarse field takes looser steps, so that the comparison tests those too.
FEW_ORDERS, MANY_ORDERS = 40, 40  # So few share one basis. Coupled, a band that has so many is parted again.
BAND_RATIO, CROWDED_RATIO = 60.0, 5.0  # of the rates at which the harmonics of a band turn and fade
TYPICAL_ORDER = 30
GUESS = 30.0  # times the allowed error, for a first guess at the coupling flux
MISJUDGED = 4.0  # Where the law is so much stronger or weaker than the matrices assume, they are made again.
DEAR = 5000  # points times harmonics, from which the first pass is only such a guess
OVERRUN = 1.5  # of the allowed error: cheaper to take from the mesh's share than to mend by another pass
FLUX_AIM = 0.4  # of the allowed error: the flux will change again once the basis serves it
FIT_AIM, FINE, LOOSEST = 0.15, 2e-3, 3e-2
STILLS, SAMPLES, FEW_VALUES = 20, 600, 500_000
PASSES, MOST_PASSES = 4, 10  # Beyond the first, each must halve the error.


@dataclass(frozen=True, eq=False)
class Resolution:
    """What one solve must hold, beside its space. The errors and the span are in kelvin."""

    circle: Circle
    rougher: Circle | None  # to test the circle against
    fronts: Fronts | None
    basis_error: float
    step_error: float
    span: float
    seeds: Sequence[Reduced] = ()  # earlier bases on the same space

    @property
    def quadrature_error(self) -> float:
        """Over the span."""
        return QUADRATURE_SHARE * self.basis_error / self.span


def solved(study: Study, system: System, wanted: Resolution) -> tuple[list[Reduced], Field]:
    """The field, and the reduced equations that it comes from."""
    loads = assemble_loads(study.loading, system, wanted.circle)
    solver = _with_fronts if wanted.fronts else _coupled if study.loading.is_coupled else _in_bands
    bases, field = solver(study, system, loads, wanted)
    unintegrated = wanted.span * sum(each.error for each in system.rules.values())
    return bases, _with_cusps(study, replace(field, basis_error=field.basis_error + unintegrated))


def _with_cusps(study: Study, field: Field) -> Field:
    loading, last = study.loading, int(field.orders[-1])
    return replace(
        field, cusps=[Cusps(loading, study.rotation, field.system, each, last) for each in loading.curved if last]
    )


def in_lower_order(study: Study, nesting: Nesting, bases: Sequence[Reduced], fine: Field, wanted: Resolution) -> Field:
    """The same field in the coarse space of the nesting."""
    check_in("testing the mesh")
    coarsening, looser = Coarsening(fine.system, nesting), replace(wanted, step_error=COARSE_STEPS * wanted.step_error)
    bases = [coarsening(each, study.rotation.top) for each in bases]
    exchange = fine.history.exchange if fine.history else None
    return _in_time(study, fine.system, bases, looser, exchange, fine.history, reuse=True)


def in_fewer_waves(study: Study, bases: Sequence[Reduced], fine: Field, wanted: Resolution) -> Field | None:
    """The same field on the rougher circle, if there is one."""
    if wanted.rougher is None:
        return None
    check_in("testing the harmonics")
    loads = assemble_loads(study.loading, fine.system, wanted.rougher)
    band = np.searchsorted([each.orders[0] for each in bases], loads.orders, side="right") - 1
    bases = [reloaded(fine.system, bases[each], loads.of(band == each)) for each in np.unique(band)]
    exchange = fine.history and Exchange(study.loading, fine.system, wanted.rougher, fine.history.exchange.interior)
    rough = _in_time(
        study, fine.system, bases, replace(wanted, circle=wanted.rougher), exchange or None, fine.history, replay=True
    )
    return _with_cusps(study, rough)


def solve_in_modes(study: Study, ritz: Field, fronts: Fronts | None, count: int) -> Field:
    """The same in the lowest `count` eigenfunctions of each harmonic. Their error is not known yet."""
    loads = assemble_loads(study.loading, ritz.system, ritz.circle)
    bases = [reduce_to_modes(study.dynamics, ritz.system, loads.of(ritz.orders == n), count) for n in ritz.orders]
    return _field(ritz.system, ritz.circle, bases, [_closed_form(study, fronts, each) for each in bases])


def _bands(study: Study, system: System, orders: Floats) -> list[np.ndarray]:
    """Which harmonics share a basis. Those whose skins differ much have few shapes in common."""
    speed = np.sqrt(abs(study.rotation.top) * study.dynamics.least_spin(TYPICAL_ORDER) / TYPICAL_ORDER)
    rates = np.log(np.maximum(orders, 1) * (speed + np.maximum(orders, 1) * angular_rates(study.dynamics)[0]))
    labels = 1000 * np.floor((rates - rates[0]) / np.log(BAND_RATIO)) * (len(orders) > FEW_ORDERS)
    labels[0] -= labels.any()
    for label in np.unique(labels) if study.loading.is_coupled else []:
        if (band := labels == label).sum() > MANY_ORDERS:
            labels[band] += np.floor((rates[band] - rates[band].min()) / np.log(CROWDED_RATIO))
    # On the axis harmonic 0 is free and the others vanish.
    labels[0] -= (system.free(axisymmetric=True) != system.free(axisymmetric=False)).any()
    return [labels == each for each in np.unique(labels)]


def _in_bands(study: Study, system: System, loads: Loads, wanted: Resolution) -> tuple[list[Reduced], Field]:
    bands = _bands(study, system, loads.orders)
    crowded = len(loads.orders) > MANY_HARMONICS and not study.dynamics.relaxation.time
    reducers = [Reducer(study.dynamics, system, loads.of(each), wanted.span).seed(wanted.seeds) for each in bands]
    bases = _grown(reducers, (1 - crowded * NARROWING_SHARE) * wanted.basis_error)
    if crowded:
        allowed = NARROWING_SHARE * wanted.basis_error / max(sum(band.sum() >= MANY_HARMONICS for band in bands), 1)
        bases = [part for each in bases for part in narrowed(study.dynamics, system, each, allowed)]
    del reducers  # with their factors
    return bases, _in_time(study, system, bases, wanted)


def _coupled(
    study: Study, system: System, loads: Loads, wanted: Resolution, linearised: bool = False
) -> tuple[list[Reduced], Field]:
    """The coupling flux is not known in advance. So the bases are grown until they serve the flux that they lead to."""
    bands, allowed, times = _bands(study, system, loads.orders), wanted.basis_error, study.schedule.telling
    # Pooled, an error in the highest harmonics would be taken for a lack of harmonics.
    reducers = [Reducer(study.dynamics, system, loads.of(each), wanted.span, wanted.circle.is_sharp) for each in bands]
    exchange, earlier, error = Exchange(study.loading, system, wanted.circle), None, np.inf

    def expect(flux: Complexes, slopes: Complexes | None = None) -> None:
        for reducer, band in zip(reducers, bands, strict=True):
            own = None if slopes is None else slopes[band]
            reducer.expect(_expected(system, exchange, flux[band], own, loads.orders[band]))

    if study.loading.acting(Kind.FILM):
        bases = _grown(reducers, GUESS * allowed)
        guess = _field(system, wanted.circle, bases, [_closed_form(study, None, each) for each in bases])
        linear = replace(exchange.law(times), emissivity=None, local=())
        expect(linear.flux(guess.coupled_surface(exchange, times)))
    unsure = bool(study.loading.acting(Kind.FILM)) or not study.tempo.is_transient
    interior, understatement = Interior.of(study.loading, system), 1.0
    # A first pass without the interior shows its shapes, and a second with it shows them better.
    rough = int(unsure and len(exchange.index) * len(wanted.circle) > DEAR)
    rough = 1 + (study.tempo.is_transient and allowed < FINE * wanted.span) if interior.size else rough
    for passes in range(1 - rough, MOST_PASSES):
        loose = 1.0 if passes > 0 else GUESS if passes == 0 else GUESS**1.5
        loose = min(loose, max(LOOSEST * wanted.span / wanted.step_error, 1.0)) if interior.size else loose
        bases = _grown(reducers, FLUX_AIM * allowed / understatement * loose**0.5)
        field = _in_time(study, system, bases, replace(wanted, step_error=wanted.step_error * loose), exchange, earlier)
        earlier = field.history
        check_in("testing the basis")
        if len(exchange.index):
            mean, least = exchange.slopes(field.coupled_surface(exchange, times), times)
            misjudged, understatement = _film_ratios(study, system, exchange, mean, least)
            if misjudged > MISJUDGED and not linearised and not study.loading.ballast:
                return _coupled(study, system.with_mean(exchange.index, mean), loads, wanted, True)
        if isinstance(earlier, History) and exchange.size:
            expect(earlier.fluxes(times), _carried(study, earlier, times) if exchange.interior.size else None)
        misfit = 0.0
        if interior.size:
            understatement = max(understatement, study.medium.weakness)
            accuracy = FIT_AIM * allowed / study.medium.weakness * (GUESS**0.5 if passes < 0 else 1)
            misfit, interior = _refitted(study, field, interior, wanted.span, accuracy, passes)
        before, error = error, np.inf if passes <= 0 else understatement * sum(each.error() for each in reducers)
        error += study.medium.weakness * misfit
        if error <= OVERRUN * allowed or (passes >= PASSES and error > before / 2):
            break
        if interior is not exchange.interior and interior.size:
            exchange, earlier = Exchange(study.loading, system, wanted.circle, interior), None
    return bases, replace(field, basis_error=error)


def _refitted(
    study: Study, field: Field, interior: Interior, span: float, accuracy: float, seed: int
) -> tuple[float, Interior]:
    """What the interior's points miss of the field, and one that serves it. A small steady one keeps all its points."""
    if not study.tempo.is_transient and interior.size * len(field.circle) < FEW_VALUES and not interior.is_thinned:
        return 0.0, interior
    check_in("choosing points in the volume")
    random, telling, angles = np.random.default_rng(seed + 9), study.schedule.telling, field.circle.rule[0]
    ends = field.history.steps.ends if field.history else telling
    if study.tempo.is_transient:
        ends = np.union1d(
            ends[evenly_chosen(len(ends), STILLS)], np.geomspace(study.tempo.quickest / 30, study.tempo.last, 6)
        )
    times = np.union1d(ends[ends <= study.tempo.last], telling)
    count = min(len(angles), max(SAMPLES // len(times), 4))
    chosen = [
        angles[(np.arange(count) * len(angles) // count + random.integers(len(angles))) % len(angles)] for _ in times
    ]
    stills = [
        (time, at, each.values(at))
        for time, at, each in zip(times.tolist(), chosen, field.snapshots(times), strict=True)
    ]
    return interior.refitted(stills, span, accuracy)


def _carried(study: Study, history: History, times: Floats) -> Complexes:
    """The rate at which the flux changes at a point of the body."""
    turning = 1j * np.outer(history.exchange.circle.orders, study.rotation.speed(times))
    return history.slopes(times) + turning[..., None] * history.fluxes(times)


def steady_guess(study: Study, space: Space, angles: Floats) -> Floats | None:
    """(unknowns, angles): the steady state that a rough run has found."""
    settled = study.scouted.settled if study.scouted else None
    return None if settled is None else settled(*space.flat_nodes, angles) - study.loading.reference


def _film_ratios(study: Study, system: System, exchange: Exchange, mean: Floats, least: Floats) -> tuple[float, float]:
    """How far the film in the matrices is from the law's `mean`, and by how much it may understate an error.

    It is the matrices that turn a residual into kelvin, so where the law cools less than they do, the error is greater.
    """
    cells = system.space.mesh.root[system.surface.cells[exchange.index]]
    conductivity, capacity = study.medium.conductivity[cells], study.medium.heat_capacity[cells]
    lasting = 0.0 if study.has_steady_state and not study.stops else 1 / study.tempo.last

    def ratios(film: Floats, rate: float) -> Floats:
        stored = np.minimum(np.sqrt(conductivity * capacity * rate), capacity * study.medium.thickness * rate)
        wall = (
            system.h[exchange.index]
            - exchange.mean
            + stored
            + conductivity * study.medium.thickness / study.root.size**2
        )
        return (exchange.mean + wall) / (np.maximum(film, 0) + wall)

    even, uneven = ratios(mean, lasting), ratios(least, lasting + study.rotation.least)
    return float(np.maximum(even, 1 / even).max()), float(max(1.0, even.max(), uneven.max() ** 0.5))


def _expected(system: System, exchange: Exchange, flux: Complexes, rates: Complexes | None, orders: Floats) -> Patterns:
    """The load vectors of a flux (orders, times, points) that changes at those `rates`. Its times do not add up."""
    scale = np.sqrt(flux.shape[1])
    if rates is None:
        return surface_patterns(system, flux.transpose(2, 0, 1) / scale, exchange.index)
    around = flux[..., exchange.conducted] * orders[:, None, None] ** 2
    weights = np.concatenate([flux[..., : exchange.stored.start], around, rates[..., exchange.stored]], axis=2) / scale
    blocks = [exchange.tests, exchange.angular, exchange.storing]
    if exchange.interior.is_thinned and weights.shape[2] < 2 * weights[..., 0].size:
        return Patterns(np.hstack(blocks), weights)
    shapes = np.hstack(blocks) if exchange.interior.is_thinned else sparse.hstack(blocks).tocsr()
    vectors = (shapes @ weights.reshape(-1, weights.shape[2]).T).reshape(-1, *weights.shape[:2])
    return Patterns.compressed(len(vectors), np.arange(len(vectors)), vectors)


def _grown(reducers: Sequence[Reducer], allowed: float) -> list[Reduced]:
    """The highest band first, since it is the faintest and leaves its share of the error to the others."""
    bases: list[Reduced] = []
    for left, reducer in reversed(list(enumerate(reducers, 1))):
        check_in("building the basis")
        bases.insert(0, reducer.grown(max(allowed - sum(each.error for each in bases), allowed / len(reducers)) / left))
    return bases


def _with_fronts(study: Study, system: System, loads: Loads, wanted: Resolution) -> tuple[list[Reduced], Field]:
    """Each harmonic has a basis of its own."""
    assert wanted.fronts is not None
    count, respond = len(wanted.circle), partial(_closed_form, study, wanted.fronts)
    limits = wanted.basis_error / count, wanted.span, MAX_WAVE_VALUES // (system.space.size * count)
    found = [
        wave_response(
            study.dynamics,
            system,
            loads.of(loads.orders == n),
            study.schedule.telling,
            wanted.fronts,
            respond,
            *limits,
        )
        for n in loads.orders
    ]
    bases = [basis for basis, _ in found]
    return bases, _field(system, wanted.circle, bases, [response for _, response in found])


def _in_time(
    study: Study,
    system: System,
    bases: Sequence[Reduced],
    wanted: Resolution,
    exchange: Exchange | None = None,
    earlier: Stepped | None = None,
    replay: bool = False,
    reuse: bool = False,
) -> Field:
    """The one place that chooses the response of modes: a closed form where there is one, and steps where not."""
    sizes = (len(each.orders) * each.size * (each.size + 4 * study.loading.channel_count) for each in bases)
    foresee("modes", 3 * 8 * sum(sizes))
    responses = [_closed_form(study, wanted.fronts, each) for each in bases]
    field = _field(system, wanted.circle, bases, responses)
    if not (exchange.size if exchange else study.loading.is_coupled) and not (
        study.rotation.varies and wanted.circle.orders[-1]
    ):
        return field
    exchange = exchange or Exchange(study.loading, system, wanted.circle)
    modes = [Modes.of(part.rows, part.shapes, own, exchange) for part, own in zip(field.parts, responses, strict=True)]
    settled = None if earlier else steady_guess(study, system.space, wanted.circle.rule[0])
    history = History(study.dynamics, exchange, modes, wanted.step_error, wanted.span, earlier, replay, reuse, settled)
    stepped = [SteppedResponse.of(each, history, part) for part, each in enumerate(responses)]
    return replace(_field(system, wanted.circle, bases, stepped), history=history)


def _closed_form(study: Study, fronts: Fronts | None, reduced: Reduced) -> ModalResponse:
    """At constant speed, with the mean film."""
    if study.dynamics.relaxation.time:
        return cattaneo_response(study.dynamics, reduced, study.loading.signals, fronts)
    return fourier_response(reduced, study.loading.signals, study.rotation.top, 1 / study.medium.diffusion_time)


def _field(system: System, circle: Circle, bases: Sequence[Reduced], responses: Sequence[ModalResponse]) -> Field:
    rows = [slice(*each) for each in pairwise(np.cumsum([0, *(len(each.orders) for each in bases)]).tolist())]
    parts = [Part(own, each.shapes, response) for own, each, response in zip(rows, bases, responses, strict=True)]
    return Field(system, circle, parts, sum(each.error for each in bases))
