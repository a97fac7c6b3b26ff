"""Solve in the modes of small bases: in closed form where there is one, and in steps if the speed varies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats, Mask
from femheat._budget import check_in, foresee
from femheat.solver.basis.coarsening import Coarsening
from femheat.solver.basis.local_bases import MANY_HARMONICS, local_bases
from femheat.solver.basis.reduction import Reduced, Reducer, reloaded
from femheat.solver.basis.trials import angular_rates
from femheat.solver.field.curved_edges import CurvedEdgeCorrection
from femheat.solver.field.field import Field, Part
from femheat.solver.loads.study import Study
from femheat.solver.methods.interface import Aims, Method, Solutions, Targets, steady_guess
from femheat.solver.response.modal import ModalResponse, fourier_response
from femheat.solver.space.assembly import Loads, System, assemble_loads
from femheat.solver.space.circle import Circle
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import History
from femheat.solver.stepping.modal import ModalHistory, SteppedResponse
from femheat.solver.stepping.modes import Modes

RATES_IN_A_BAND = 60.0  # the greatest ratio of the rates at which harmonics turn and fade, whose skins share shapes
RATES_IN_A_PART = 5.0  # the same in each part of a band that has too many harmonics


class Modal(Method):
    few_harmonics = 40  # So few share one basis, whatever their rates.
    most_in_a_band = np.inf
    local_share = 0.3  # of the error allowed to the bases, for cutting local ones from them

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if study.loading.moves:  # The forecast takes such a load to be everywhere at once.
            self.aims = Aims(3 * self.aims.plain, 3 * self.aims.uncertain)

    def preview(self, space: Space, wanted: Targets) -> Field:
        return self._solved(space, wanted, ())[1]

    def solve(self, nesting: Nesting, wanted: Targets, earlier: Solutions | None) -> Solutions:
        seeds = earlier.bases if isinstance(earlier, _Solutions) and earlier.nesting is nesting else ()
        return _Solutions(self, nesting, wanted, *self._solved(nesting.fine, wanted, seeds))

    def _solved(self, space: Space, wanted: Targets, seeds: Sequence[Reduced]) -> tuple[list[Reduced], Field]:
        system, unintegrated = self.assembled(space, wanted)
        bases, field = self.reduced(system, assemble_loads(self.study.loading, system, wanted.circle), wanted, seeds)
        return bases, replace(field, basis_error=field.basis_error + unintegrated)

    def reduced(
        self, system: System, loads: Loads, wanted: Targets, seeds: Sequence[Reduced]
    ) -> tuple[list[Reduced], Field]:
        """The reduced equations, and their field. They may start from `seeds`: earlier bases on the same space."""
        dynamics, bands = self.study.dynamics, self.bands(system, loads.orders)
        share = self.local_share if len(loads.orders) > MANY_HARMONICS else 0.0
        reducers = [Reducer(dynamics, system, loads.of(each), wanted.span).seed(seeds) for each in bands]
        bases = grown(reducers, (1 - share) * wanted.basis_error)
        del reducers  # with their factors
        if share:
            allowed = share * wanted.basis_error / max(sum(band.sum() >= MANY_HARMONICS for band in bands), 1)
            bases = [part for each in bases for part in local_bases(dynamics, system, each, allowed)]
        return bases, self.in_time(Coupling(self.study.loading, system, wanted.circle), bases, wanted)

    def bands(self, system: System, orders: Floats) -> list[Mask]:
        """Which harmonics share a basis. Those whose skins differ much have few shapes in common."""
        dynamics, typical = self.study.dynamics, 30
        speed = np.sqrt(abs(dynamics.speed) * dynamics.least_spin(typical) / typical)
        rates = np.log(np.maximum(orders, 1) * (speed + np.maximum(orders, 1) * angular_rates(dynamics)[0]))
        labels = np.floor((rates - rates[0]) / np.log(RATES_IN_A_BAND)) * (len(orders) > self.few_harmonics)
        # Harmonic 0 has no skin, and on the axis it is free where the others vanish.
        labels[0] -= labels.any() or (system.free(axisymmetric=True) != system.free(axisymmetric=False)).any()
        for band in [labels == each for each in np.unique(labels)]:
            if band.sum() > self.most_in_a_band:
                labels[band] += np.floor((rates[band] - rates[band].min()) / np.log(RATES_IN_A_PART)) / len(orders)
        return [labels == each for each in np.unique(labels)]

    def closed_form(self, reduced: Reduced) -> ModalResponse:
        """At constant speed, with the mean film."""
        study = self.study
        return fourier_response(reduced, study.loading.signals, study.rotation.top, 1 / study.medium.diffusion_time)

    def in_time(
        self,
        coupling: Coupling,
        bases: Sequence[Reduced],
        wanted: Targets,
        earlier: History | None = None,
        replay: bool = False,
    ) -> Field:
        """The flux of an `earlier` history is the first guess. With `replay` its steps are taken too."""
        study, sizes = self.study, (len(each.orders) * each.size for each in bases)
        foresee(
            "modes",
            24
            * sum(own * (each.size + 4 * study.loading.channel_count) for own, each in zip(sizes, bases, strict=True)),
        )
        responses = [self.closed_form(each) for each in bases]
        field = self.field(History(coupling), bases, responses)
        if not (coupling.size or (study.rotation.varies and coupling.circle.orders[-1])):
            return field
        modes = [
            Modes.of(part.rows, part.shapes, own, coupling) for part, own in zip(field.parts, responses, strict=True)
        ]
        history = ModalHistory(study.dynamics, coupling, modes, wanted.step_error, earlier)
        if replay and earlier:
            history.replayed(earlier.steps)
        else:
            history.marched(wanted.span, None if earlier else steady_guess(study, field.space, coupling.circle.rule[0]))
        return self.field(
            history, bases, [SteppedResponse.of(each, history, part) for part, each in enumerate(responses)]
        )

    def field(self, history: History, bases: Sequence[Reduced], responses: Sequence[ModalResponse]) -> Field:
        loading, system, last = self.study.loading, history.coupling.system, int(history.coupling.circle.harmonics[-1])
        ends = pairwise(np.cumsum([0, *(len(each.orders) for each in bases)]).tolist())
        parts = [Part(slice(*rows), each.shapes, own) for rows, each, own in zip(ends, bases, responses, strict=True)]
        corrections = [
            CurvedEdgeCorrection(loading, self.study.rotation, system, each, last) for each in loading.curved if last
        ]
        return Field(system, history.coupling.circle, parts, sum(each.error for each in bases), history, corrections)


def grown(reducers: Sequence[Reducer], allowed: float) -> list[Reduced]:
    """The highest band first, since it is the faintest and leaves its share of the error to the others."""
    bases: list[Reduced] = []
    for left, reducer in reversed(list(enumerate(reducers, 1))):
        check_in("building the basis")
        bases.insert(0, reducer.grown(max(allowed - sum(each.error for each in bases), allowed / len(reducers)) / left))
    return bases


@dataclass(eq=False)
class _Solutions(Solutions):
    method: Modal
    nesting: Nesting
    wanted: Targets
    bases: Sequence[Reduced]
    fine: Field

    def coarse(self) -> Field:
        """Feedback magnifies the errors of steps, so the two fields then take their own, which tests those."""
        check_in("testing the mesh")
        study, history, coarsening = self.method.study, self.fine.history, Coarsening(self.fine.system, self.nesting)
        bases = [coarsening(each, study.rotation.top) for each in self.bases]
        return self.method.in_time(history.coupling, bases, self.wanted, history, replay=not study.loading.feeds_back)

    def on_circle(self, circle: Circle) -> Field:
        check_in("testing the harmonics")
        loading, system, history = self.method.study.loading, self.fine.system, self.fine.history
        loads = assemble_loads(loading, system, circle)
        band = np.searchsorted([each.orders[0] for each in self.bases], loads.orders, side="right") - 1
        bases = [reloaded(system, self.bases[each], loads.of(band == each)) for each in np.unique(band)]
        coupling = Coupling(loading, system, circle, history.coupling.interior)
        return self.method.in_time(coupling, bases, self.wanted, history, replay=True)
