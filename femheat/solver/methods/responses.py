"""From bases to a field: which harmonics share one, and how their modes are followed in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats
from femheat._budget import check_in, foresee
from femheat.solver.basis.reduction import Reduced, Reducer
from femheat.solver.basis.trials import angular_rates
from femheat.solver.field.field import Field, Part
from femheat.solver.loads.study import Study
from femheat.solver.response.cattaneo import cattaneo_response
from femheat.solver.response.modal import ModalResponse, fourier_response
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import System
from femheat.solver.space.circle import Circle
from femheat.solver.space.space import Space
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import History
from femheat.solver.stepping.modal import ModalHistory, SteppedResponse
from femheat.solver.stepping.modes import Modes

QUADRATURE_SHARE = 0.3  # of the error allowed to the bases, and added to it
FEW_ORDERS, MANY_ORDERS = 40, 40  # So few share one basis. Coupled, a band that has so many is parted again.
FEW_NONLINEAR = 16  # Properties that vary ask for many more shapes.
BAND_RATIO, CROWDED_RATIO = 60.0, 5.0  # of the rates at which the harmonics of a band turn and fade
TYPICAL_ORDER = 30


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


def bands_of(study: Study, system: System, orders: Floats) -> list[np.ndarray]:
    """Which harmonics share a basis. Those whose skins differ much have few shapes in common."""
    speed = np.sqrt(abs(study.rotation.top) * study.dynamics.least_spin(TYPICAL_ORDER) / TYPICAL_ORDER)
    rates = np.log(np.maximum(orders, 1) * (speed + np.maximum(orders, 1) * angular_rates(study.dynamics)[0]))
    labels = (
        1000
        * np.floor((rates - rates[0]) / np.log(BAND_RATIO))
        * (len(orders) > (FEW_NONLINEAR if study.medium.varying else FEW_ORDERS))
    )
    labels[0] -= labels.any()
    for label in np.unique(labels) if study.loading.is_coupled else []:
        if (band := labels == label).sum() > MANY_ORDERS:
            labels[band] += np.floor((rates[band] - rates[band].min()) / np.log(CROWDED_RATIO))
    # On the axis harmonic 0 is free and the others vanish.
    labels[0] -= (system.free(axisymmetric=True) != system.free(axisymmetric=False)).any()
    return [labels == each for each in np.unique(labels)]


def grown(reducers: Sequence[Reducer], allowed: float) -> list[Reduced]:
    """The highest band first, since it is the faintest and leaves its share of the error to the others."""
    bases: list[Reduced] = []
    for left, reducer in reversed(list(enumerate(reducers, 1))):
        check_in("building the basis")
        bases.insert(0, reducer.grown(max(allowed - sum(each.error for each in bases), allowed / len(reducers)) / left))
    return bases


def steady_guess(study: Study, space: Space, angles: Floats) -> Floats | None:
    """(unknowns, angles): the steady state that a rough run has found."""
    settled = study.preview.settled if study.preview else None
    return None if settled is None else settled(*space.flat_nodes, angles) - study.loading.reference


def in_time(
    study: Study,
    system: System,
    bases: Sequence[Reduced],
    wanted: Resolution,
    coupling: Coupling | None = None,
    earlier: History | None = None,
    replay: bool = False,
) -> Field:
    """The one place that chooses the response of modes: a closed form where there is one, and steps where not."""
    sizes = (len(each.orders) * each.size * (each.size + 4 * study.loading.channel_count) for each in bases)
    foresee("modes", 3 * 8 * sum(sizes))
    responses = [closed_form(study, wanted.fronts, each) for each in bases]
    field = field_of(system, wanted.circle, bases, responses)
    if not (coupling.size if coupling else study.loading.is_coupled) and not (
        study.rotation.varies and wanted.circle.orders[-1]
    ):
        return field
    coupling = coupling or Coupling(study.loading, system, wanted.circle)
    modes = [Modes.of(part.rows, part.shapes, own, coupling) for part, own in zip(field.parts, responses, strict=True)]
    history = ModalHistory(study.dynamics, coupling, modes, wanted.step_error, earlier)
    if replay and earlier:
        history.replayed(earlier.steps)
    else:
        history.marched(wanted.span, None if earlier else steady_guess(study, system.space, wanted.circle.rule[0]))
    stepped = [SteppedResponse.of(each, history, part) for part, each in enumerate(responses)]
    return replace(field_of(system, wanted.circle, bases, stepped), history=history)


def closed_form(study: Study, fronts: Fronts | None, reduced: Reduced) -> ModalResponse:
    """At constant speed, with the mean film."""
    if study.dynamics.relaxation.time:
        return cattaneo_response(study.dynamics, reduced, study.loading.signals, fronts)
    return fourier_response(reduced, study.loading.signals, study.rotation.top, 1 / study.medium.diffusion_time)


def field_of(system: System, circle: Circle, bases: Sequence[Reduced], responses: Sequence[ModalResponse]) -> Field:
    rows = [slice(*each) for each in pairwise(np.cumsum([0, *(len(each.orders) for each in bases)]).tolist())]
    parts = [Part(own, each.shapes, response) for own, each, response in zip(rows, bases, responses, strict=True)]
    return Field(system, circle, parts, sum(each.error for each in bases))
