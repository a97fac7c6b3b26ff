"""Solve a coupled problem. Its flux is not known in advance, so the bases grow until they serve what they lead to."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.solver.basis.reduction import Reduced, Reducer
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind
from femheat.solver.methods.interpolation import refitted
from femheat.solver.methods.responses import Resolution, bands_of, closed_form, field_of, grown, in_time
from femheat.solver.space.assembly import Loads, Patterns, System, surface_patterns
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.interior import Interior
from femheat.solver.stepping.modal import History

GUESS = 30.0  # times the allowed error, for a first guess at the coupling flux
MISJUDGED = 4.0  # Where the law is so much stronger or weaker than the matrices assume, they are made again.
DEAR = 5000  # points times harmonics, from which the first pass is only such a guess
OVERRUN = 1.5  # of the allowed error: cheaper to take from the mesh's share than to mend by another pass
FLUX_AIM = 0.4  # of the allowed error: the flux will change again once the basis serves it
PASSES, MOST_PASSES = 4, 12  # Beyond the first, each must halve the error.
FIT_AIM, FRONT_AIM = 0.15, 0.6  # of the allowed error, for the points of the interior
LOOSEST = 3e-2  # of the span: the most error that long steps are allowed
NEARLY = 2.0  # times the allowed error, from which the steps are taken in earnest
FEW_VALUES, FRONT_VALUES = 500_000, 5_000_000  # points times harmonics, up to which a steady state keeps all its points
ROUGH = 10.0  # times the allowed error


def coupled(
    study: Study, system: System, loads: Loads, wanted: Resolution, linearised: bool = False
) -> tuple[list[Reduced], Field]:
    """A first pass may only be `guessing`: it leaves out the interior, and shows which shapes that will have.

    While those shapes and the bases still change each other, passes are `hasty`, and take long steps.
    """
    bands, allowed, times = bands_of(study, system, loads.orders), wanted.basis_error, study.schedule.check_times
    # Pooled, an error in the highest harmonics would be taken for a lack of harmonics.
    reducers = [Reducer(study.dynamics, system, loads.of(each), wanted.span, wanted.circle.is_sharp) for each in bands]
    coupling, interior = Coupling(study.loading, system, wanted.circle), Interior.of(study.loading, system)
    earlier, error, understatement, weakness = None, np.inf, 1.0, study.medium.weakness

    def expect(flux: Complexes, rates: Complexes | None = None) -> None:
        for reducer, band in zip(reducers, bands, strict=True):
            own = None if rates is None else rates[band]
            reducer.expect(_expected(system, coupling, flux[band], own, loads.orders[band]))

    if study.loading.acting(Kind.FILM):
        bases = grown(reducers, GUESS * allowed)
        guess = field_of(system, wanted.circle, bases, [closed_form(study, None, each) for each in bases])
        expect(replace(coupling.law(times), emissivity=None, local=()).flux(guess.coupled_surface(coupling, times)))
    unsure = bool(study.loading.acting(Kind.FILM)) or not study.timescales.is_transient
    guessing = bool(interior.size) or (unsure and coupling.size * len(wanted.circle) > DEAR)
    long_steps = min(GUESS * wanted.step_error, max(LOOSEST * wanted.span, wanted.step_error))
    hasty, left = bool(interior.size) and study.timescales.is_transient and long_steps > 2 * wanted.step_error, PASSES
    keeps_all = not study.timescales.is_transient and interior.size * len(wanted.circle) < (
        FRONT_VALUES if _has_fronts(study, wanted) else FEW_VALUES
    )
    fit_aim = FRONT_AIM if _has_fronts(study, wanted) else FIT_AIM
    overrun = 1.0 if study.medium.varying else OVERRUN  # It has a larger share as it is.
    for number in range(MOST_PASSES):
        bases = grown(reducers, FLUX_AIM * allowed / understatement / weakness * (GUESS**0.5 if guessing else 1))
        steps = replace(wanted, step_error=long_steps) if guessing or hasty else wanted
        field = in_time(study, system, bases, steps, coupling, earlier)
        earlier = field.history
        if coupling.interior.size and not study.preview and not study.loading.feeds_back:
            break  # A scout only has to show which temperatures are reached.
        check_in("testing the basis")
        if len(coupling.index):
            mean, least = coupling.slopes(field.coupled_surface(coupling, times), times)
            misjudged, understatement = _film_ratios(study, system, coupling, mean, least)
            if misjudged > MISJUDGED and not linearised and not study.loading.regularising_film:
                return coupled(study, system.with_mean(coupling.index, mean), loads, wanted, True)
        if isinstance(earlier, History) and coupling.size:
            expect(earlier.fluxes(times), _carried(study, earlier, times) if coupling.interior.size else None)
        misfit = 0.0
        if interior.size and not keeps_all:
            misfit, interior = refitted(study, field, interior, wanted.span, fit_aim * allowed / weakness, number)
        missed = np.inf if guessing else understatement * sum(each.error() for each in reducers) + misfit
        before, error, left = error, weakness * missed, left - 1
        if not hasty and (error <= overrun * allowed or (left <= 0 and error > before / 2)):
            break
        if hasty and (error <= NEARLY * allowed or left < 0 or (left < 2 and error > before / 1.5)):
            # If the passes have stalled, finer bases and steps would be dear and no use.
            allowed = max(allowed, error / NEARLY)
            wanted = replace(wanted, step_error=wanted.step_error * allowed / wanted.basis_error)
            hasty, left, error = (False, 0, 0.0) if allowed > wanted.basis_error else (False, PASSES // 2, np.inf)
        guessing = False
        if interior.size and interior is not coupling.interior:
            coupling, earlier = Coupling(study.loading, system, wanted.circle, interior), None
    return bases, replace(field, basis_error=error)


def _has_fronts(study: Study, wanted: Resolution) -> bool:
    """Where a property has a peak or a kink, the interior has no few shapes."""
    return study.medium.kink_size > ROUGH * wanted.basis_error


def _carried(study: Study, history: History, times: Floats) -> Complexes:
    """The rate at which the flux changes at a point of the body."""
    turning = 1j * np.outer(history.coupling.circle.orders, study.rotation.speed(times))
    return history.slopes(times) + turning[..., None] * history.fluxes(times)


def _film_ratios(study: Study, system: System, coupling: Coupling, mean: Floats, least: Floats) -> tuple[float, float]:
    """How far the film in the matrices is from the law's `mean`, and by how much it may understate an error.

    It is the matrices that turn a residual into kelvin, so where the law cools less than they do, the error is greater.
    """
    cells = system.space.mesh.root[system.surface.cells[coupling.index]]
    conductivity, capacity = study.medium.conductivity[cells], study.medium.heat_capacity[cells]
    lasting = 0.0 if study.has_steady_state and not study.stops else 1 / study.timescales.last

    def ratios(film: Floats, rate: float) -> Floats:
        stored = np.minimum(np.sqrt(conductivity * capacity * rate), capacity * study.medium.thickness * rate)
        wall = (
            system.h[coupling.index]
            - coupling.mean
            + stored
            + conductivity * study.medium.thickness / study.root.size**2
        )
        return (coupling.mean + wall) / (np.maximum(film, 0) + wall)

    even, uneven = ratios(mean, lasting), ratios(least, lasting + study.rotation.least)
    return float(np.maximum(even, 1 / even).max()), float(max(1.0, even.max(), uneven.max() ** 0.5))


def _expected(system: System, coupling: Coupling, flux: Complexes, rates: Complexes | None, orders: Floats) -> Patterns:
    """The load vectors of a flux (orders, times, points) that changes at those `rates`. Its times do not add up."""
    scale = np.sqrt(flux.shape[1])
    if rates is None:
        return surface_patterns(system, flux.transpose(2, 0, 1) / scale, coupling.index)
    around = flux[..., coupling.conducted] * orders[:, None, None] ** 2
    weights = np.concatenate([flux[..., : coupling.stored.start], around, rates[..., coupling.stored]], axis=2) / scale
    blocks = [coupling.tests, coupling.angular, coupling.storing]
    if coupling.interior.is_interpolated and weights.shape[2] < 2 * weights[..., 0].size:
        return Patterns(np.hstack(blocks), weights)
    shapes = np.hstack(blocks) if coupling.interior.is_interpolated else sparse.hstack(blocks).tocsr()
    vectors = (shapes @ weights.reshape(-1, weights.shape[2]).T).reshape(-1, *weights.shape[:2])
    return Patterns.compressed(len(vectors), np.arange(len(vectors)), vectors)
