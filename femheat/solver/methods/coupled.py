"""Solve a coupled problem in modes. Its flux is not known in advance, so it is solved in passes.

After each pass the bases grow until they serve the flux that it found, and the interior's points are chosen anew.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.solver.basis.reduction import Reduced, Reducer
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.methods.interface import Targets
from femheat.solver.methods.interpolation import refitted
from femheat.solver.methods.modal import Modal, grown
from femheat.solver.space.assembly import Loads, Patterns, System, surface_patterns
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import History
from femheat.solver.stepping.interior import Interior
from femheat.solver.stepping.modal import ModalHistory

GUESS = 30.0  # times the allowed error, for a pass that only shows which shapes the flux has
LONGEST_STEPS = 3e-2  # of the span: with more error in its steps, even such a pass would mislead
MISJUDGED = 4.0  # Where the law is so much stronger or weaker than the matrices assume, they are made again.
DEAR = 5000  # points times harmonics, from which a first pass under a poorly known flux is only a guess
FLUX_AIM = 0.4  # of the allowed error: the flux will change again once the basis serves it
NEARLY = 2.0  # times the allowed error of the bases, from which one more pass is likely to do
SURE_PASSES, MOST_PASSES = 4, 12  # Beyond the first, each must halve the error.


class Coupled(Modal):
    most_in_a_band = 40  # In each round every harmonic pays for the whole basis, which the high ones hardly use.
    overrun = 1.5  # of the basis's share: so much is cheaper to take from the mesh's share than to mend

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if study.medium.varying:  # They ask for many more shapes, and the basis has a large share for those already.
            self.few_harmonics, self.overrun = 16, 1.0

    def reduced(
        self, system: System, loads: Loads, wanted: Targets, seeds: Sequence[Reduced]
    ) -> tuple[list[Reduced], Field]:
        passes = _Passes(self, system, loads, wanted)
        if passes.run(may_restart=not self.study.loading.regularising_film) > MISJUDGED:
            passes = _Passes(self, system.with_mean(passes.coupling.index, passes.mean_film), loads, wanted)
            passes.run(may_restart=False)
        return passes.bases, replace(passes.field, basis_error=passes.error)


class _Passes:
    """The first leaves out the interior. `error` is that of the last `field`'s bases and points, in kelvin."""

    def __init__(self, method: Coupled, system: System, loads: Loads, wanted: Targets) -> None:
        self._method, study = method, method.study
        self._study, self._system, self._wanted, self._orders = study, system, wanted, loads.orders
        self._bands, self._times = method.bands(system, loads.orders), study.schedule.check_times
        # Pooled, an error in the highest harmonics would be taken for a lack of harmonics.
        pooled = len(wanted.circle) > len(wanted.circle.harmonics)
        self._reducers = [Reducer(study.dynamics, system, loads.of(each), wanted.span, pooled) for each in self._bands]
        self.coupling = Coupling(study.loading, system, wanted.circle)
        self._interior = Interior.of(study.loading, system)
        self.error, self._understatement = np.inf, 1.0

    def run(self, may_restart: bool) -> float:
        """Returns by what factor the film in the matrices is off, if it stops for that."""
        study, enough, earlier = self._study, self._method.overrun * self._wanted.basis_error, None
        is_guess = self._expect_first_flux() or bool(self._interior)
        # While the interior's points and the bases still change each other, long steps show as much as short ones.
        saves_steps = study.timescales.is_transient and self._long_step_error > 2 * self._wanted.step_error
        is_settling, sure = saves_steps and bool(self._interior), SURE_PASSES
        for number in range(1, MOST_PASSES + 1):
            self._solve(is_guess, is_guess or is_settling, earlier)
            if self.coupling.interior and not (study.preview or study.loading.feeds_back):
                break  # A preview only has to show which temperatures are reached.
            if (misjudged := self._judge_film()) > MISJUDGED and may_restart:
                return misjudged
            before, self.error = self.error, self._error(number - 1, is_guess)
            if is_settling:
                is_settling, sure = self.error > NEARLY * enough and number < SURE_PASSES, max(sure, number + 2)
            elif self.error <= enough or (number >= sure and self.error > before / 2):
                break
            is_guess, earlier = False, self.field.history
            if self._interior.terms != self.coupling.interior.terms:
                self.coupling = Coupling(study.loading, self._system, self._wanted.circle, self._interior)
                earlier = None
        return 1.0

    def _expect_first_flux(self) -> bool:
        """That of the linear laws, at the temperature under the mean film. Returns whether to guess once more."""
        study, coupling, times = self._study, self.coupling, self._times
        if films := [coupling.sites[each] for each in study.loading.films]:
            bases = grown(self._reducers, GUESS * self._wanted.basis_error)
            guess = self._method.field(History(coupling), bases, [self._method.closed_form(each) for each in bases])
            flux = coupling.flux(guess.at_points(coupling.trace, times), coupling.law(times, films))
            self._expect(flux, 0 * flux)
        return (bool(films) or not study.timescales.is_transient) and coupling.size * len(coupling.circle) > DEAR

    @property
    def _long_step_error(self) -> float:
        error = self._wanted.step_error
        return float(np.clip(LONGEST_STEPS * self._wanted.span, error, GUESS * error))

    def _solve(self, is_guess: bool, in_long_steps: bool, earlier: History | None) -> None:
        wanted = replace(self._wanted, step_error=self._long_step_error) if in_long_steps else self._wanted
        aim = FLUX_AIM * wanted.basis_error / self._understatement / self._study.medium.weakness
        self.bases = grown(self._reducers, aim * GUESS**0.5 if is_guess else aim)
        self.field = self._method.in_time(self.coupling, self.bases, wanted, earlier)

    def _error(self, seed: int, is_guess: bool) -> float:
        check_in("testing the basis")
        study, history, times = self._study, self.field.history, self._times
        if isinstance(history, ModalHistory) and self.coupling.size:
            fluxes, turning = history.fluxes(times), 1j * np.outer(self._orders, study.rotation.speed(times))
            self._expect(fluxes, history.fluxes(times, slope=True) + turning[..., None] * fluxes)
        misfit, self._interior = refitted(study, self.field, self._interior, self._wanted, seed)
        if is_guess:
            return np.inf
        return study.medium.weakness * (self._understatement * sum(each.error() for each in self._reducers) + misfit)

    def _judge_film(self) -> float:
        """How far the film in the matrices is from the law's mean.

        It is the matrices that turn a residual into kelvin, so where the law cools less, they understate an error.
        """
        study, system, coupling, medium = self._study, self._system, self.coupling, self._study.medium
        if not len(coupling.index):
            return 1.0
        temperatures = coupling.circle.on_rule(self.field.at_points(coupling.trace[coupling.surface], self._times))
        films = np.maximum(coupling.surface_film(temperatures, self._times).mean(axis=1) + coupling.mean, 0.0)
        self.mean_film = coupling.circle.rule[1] @ films
        cells = system.space.mesh.root[system.surface.cells[coupling.index]]
        conductivity, capacity = medium.conductivity[cells], medium.heat_capacity[cells]
        others = system.h[coupling.index] - coupling.mean + conductivity * medium.thickness / medium.size**2

        def ratios(film: Floats, rate: float) -> Floats:
            wall = others + np.minimum(np.sqrt(conductivity * capacity * rate), capacity * medium.thickness * rate)
            return (coupling.mean + wall) / (film + wall)

        rate = 0.0 if study.dynamics.ends_steady else 1 / study.timescales.last
        even, uneven = ratios(self.mean_film, rate), ratios(films.min(axis=0), rate + study.rotation.least)
        self._understatement = float(np.maximum(even, uneven**0.5).max(initial=1.0))
        return float(np.maximum(even, 1 / even).max())

    def _expect(self, flux: Complexes, rates: Complexes) -> None:
        """Have the bases serve a flux (orders, times, points) that changes at those rates at a point of the body."""
        scale = np.sqrt(flux.shape[1])  # Its times do not add up.
        for reducer, band in zip(self._reducers, self._bands, strict=True):
            reducer.expect(_load_vectors(self.coupling, flux[band] / scale, rates[band] / scale, self._orders[band]))


def _load_vectors(coupling: Coupling, flux: Complexes, rates: Complexes, orders: Floats) -> Patterns:
    if not coupling.interior:
        return surface_patterns(coupling.system, flux.transpose(2, 0, 1), coupling.index)
    around = flux[..., coupling.conducted] * orders[:, None, None] ** 2
    weights = np.concatenate([flux[..., : coupling.stored.start], around, rates[..., coupling.stored]], axis=2)
    shapes = coupling.side_by_side([coupling.tests, coupling.angular, coupling.storing])
    if coupling.interior.is_dense and weights.shape[2] < 2 * weights[..., 0].size:
        return Patterns(shapes, weights)
    vectors = (shapes @ weights.reshape(-1, weights.shape[2]).T).reshape(-1, *weights.shape[:2])
    return Patterns.compressed(len(vectors), np.arange(len(vectors)), vectors)
