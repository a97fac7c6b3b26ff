"""The steps from assembled equations to a field: reduce, follow the modes in time, and add the tail of sharp edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.solver.basis.coarsening import Coarsening
from femheat.solver.basis.reduction import Reduced, reduce
from femheat.solver.basis.spectral import reduce_to_modes
from femheat.solver.control.profiles import SurfaceShapes
from femheat.solver.coupling.exchange import Coupling, Exchange
from femheat.solver.coupling.feedback import Feedback
from femheat.solver.coupling.stepping import History, SteppedResponse
from femheat.solver.coupling.tail import Summation, Tail, tail_basis
from femheat.solver.field.field import Field, Part
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind
from femheat.solver.response.cattaneo import cattaneo_response
from femheat.solver.response.lanczos import wave_response
from femheat.solver.response.modal import ModalResponse, fourier_response
from femheat.solver.response.stacking import StackedModes
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import Loads, Patterns, System, assemble_loads, flux_jumps
from femheat.solver.space.nesting import Nesting

MAX_WAVE_VALUES = 80_000_000  # in all the bases of a field with fronts
TAIL_SHARE, SURFACE_SHARE, QUADRATURE_SHARE = 0.4, 0.5, 0.3  # of the error allowed to the bases, and added to it
COARSE_STEPS = 3.0  # The coarse field takes looser steps, so that the comparison tests those too.
PASSES, MOST_PASSES = 3, 10  # Beyond the first, each must halve the error.


@dataclass(frozen=True, eq=False)
class Resolution:
    """What one solve must hold, beside its space. The errors and the span are in kelvin."""

    orders: Indices
    tail_top: float  # the last harmonic of the tail of sharp edges; zero for no tail
    fronts: Fronts | None
    basis_error: float
    step_error: float
    span: float

    @property
    def quadrature_error(self) -> float:
        """Over the span."""
        return QUADRATURE_SHARE * self.basis_error / self.span


def solved(study: Study, system: System, loads: Loads, wanted: Resolution) -> tuple[list[Reduced], Field]:
    """The field, and the reduced equations that it comes from."""
    if wanted.fronts is not None:
        bases, field = _with_fronts(study, system, loads, wanted)
    elif study.loading.coupling:
        bases, field = _coupled(study, system, loads, wanted)
    else:
        bases = _bases(study, system, loads, wanted)
        field = _in_time(study, system, bases, None, wanted)
    unintegrated = wanted.span * sum(each.error for each in system.rules.values())
    return bases, replace(field, basis_error=field.basis_error + unintegrated)


def companion(
    study: Study, nesting: Nesting, bases: Sequence[Reduced], fine: Field, wanted: Resolution
) -> tuple[Coarsening, Field]:
    """The field in the coarse space of the nesting, and the map that carried the bases there."""
    coarsening, looser = Coarsening(fine.system, nesting), replace(wanted, step_error=COARSE_STEPS * wanted.step_error)
    return coarsening, _in_time(study, fine.system, [coarsening(each) for each in bases], fine.coupling, looser)


def with_tails(
    study: Study, coarsening: Coarsening, coarse: Field, fine: Field, wanted: Resolution
) -> tuple[Field, Field]:
    if not wanted.tail_top:
        return coarse, fine
    system = fine.system
    summation, jumps = Summation.between(int(wanted.orders[-1]), wanted.tail_top), flux_jumps(study.loading, system)
    allowed = TAIL_SHARE * wanted.basis_error
    basis = tail_basis(
        study.dynamics, system, jumps, summation, fine.history, study.schedule.telling, allowed, wanted.span
    )
    tail = partial(Tail, study.dynamics, study.loading, system, summation)
    return (
        replace(coarse, tail=tail(coarse.history, coarsening(basis))),
        replace(fine, tail=tail(fine.history, basis), basis_error=fine.basis_error + basis.error),
    )


def solve_in_modes(study: Study, ritz: Field, fronts: Fronts | None, count: int) -> Field:
    """The same in the lowest `count` eigenfunctions of each harmonic. Their error is not known yet."""
    loads = assemble_loads(study.loading, ritz.system, ritz.orders)
    bases = [reduce_to_modes(study.dynamics, ritz.system, loads.of(ritz.orders == n), count) for n in ritz.orders]
    return _field(ritz.system, bases, [_closed_form(study, fronts, each) for each in bases])


def _bases(
    study: Study, system: System, loads: Loads, wanted: Resolution, expected: Patterns | None = None
) -> list[Reduced]:
    """They also serve the `expected` coupling flux."""
    # On the axis harmonic 0 is free and the others vanish, so there they cannot share a basis.
    kinds = (loads.orders > 0) & (system.free(axisymmetric=True) != system.free(axisymmetric=False)).any()
    groups = [kinds == kind for kind in np.unique(kinds)]
    # With coupling, an error in the highest harmonics would be taken for a lack of harmonics.
    reduced = partial(reduce, study.dynamics, system, span=wanted.span, pooled=not study.loading.coupling)
    return [
        reduced(loads.of(each), wanted.basis_error / len(groups), also=expected and expected.of(each))
        for each in groups
    ]


def _with_fronts(study: Study, system: System, loads: Loads, wanted: Resolution) -> tuple[list[Reduced], Field]:
    """Each harmonic has a basis of its own."""
    assert wanted.fronts is not None
    count, respond = len(wanted.orders), partial(_closed_form, study, wanted.fronts)
    limits = wanted.basis_error / count, wanted.span, MAX_WAVE_VALUES // (system.space.size * count)
    found = [
        wave_response(
            study.dynamics,
            system,
            loads.of(wanted.orders == n),
            study.schedule.telling,
            wanted.fronts,
            respond,
            *limits,
        )
        for n in wanted.orders
    ]
    bases = [basis for basis, _ in found]
    return bases, _field(system, bases, [response for _, response in found])


def _coupled(study: Study, system: System, loads: Loads, wanted: Resolution) -> tuple[list[Reduced], Field]:
    """The coupling flux is not known in advance, so its shapes come from a guess, and are checked afterwards."""
    exchange = Exchange(study.loading, system, int(wanted.orders[-1]))
    shapes = SurfaceShapes(study, exchange, system, SURFACE_SHARE * wanted.basis_error)
    bases = _bases(study, system, loads, replace(wanted, basis_error=30 * wanted.basis_error))
    field = _field(system, bases, [_closed_form(study, None, each) for each in bases])
    for passes in range(1, MOST_PASSES + 1):
        shapes.learn(field)
        before = field.basis_error
        bases = _bases(study, system, loads, wanted, shapes.expected)
        field = _in_time(study, system, bases, shapes.coupling, wanted)
        field = replace(field, basis_error=field.basis_error * shapes.understatement(field) + shapes.error(field))
        stalled = passes >= PASSES and field.basis_error > before / 2
        if stalled or field.basis_error <= (1 + 2 * SURFACE_SHARE) * wanted.basis_error:
            break
    return bases, field


def _in_time(
    study: Study, system: System, bases: Sequence[Reduced], coupling: Coupling | None, wanted: Resolution
) -> Field:
    """The one place that chooses the response in time: a closed form where there is one, and steps where not."""
    responses = [_closed_form(study, wanted.fronts, each) for each in bases]
    if coupling is None and not (study.rotation.varies and wanted.orders[-1]):
        return _field(system, bases, responses)

    def on_surface(shapes: Floats) -> Floats:
        return shapes[:0] if coupling is None else coupling.tests.T @ (coupling.exchange.trace @ shapes)

    modes = StackedModes.of(wanted.orders, responses, [on_surface(each.shapes) for each in bases])
    stepped_film = wanted.tail_top and any(each.jump for each in study.loading.acting(Kind.FILM))
    feedback = Feedback(coupling, system, study.rotation) if coupling is not None and stepped_film else None
    history = History(study.dynamics, study.loading, modes, coupling, feedback, wanted.step_error, wanted.span)
    rows = np.cumsum([0, *(len(each.orders) for each in bases)]).tolist()
    stepped = [SteppedResponse.of(each, history, row) for each, row in zip(responses, rows, strict=False)]
    return replace(_field(system, bases, stepped), history=history)


def _closed_form(study: Study, fronts: Fronts | None, reduced: Reduced) -> ModalResponse:
    """At constant speed, with the mean film."""
    if study.dynamics.relaxation.time:
        return cattaneo_response(study.dynamics, reduced, study.loading.signals, fronts)
    return fourier_response(reduced, study.loading.signals, study.rotation.top, 1 / study.medium.diffusion_time)


def _field(system: System, bases: Sequence[Reduced], responses: Sequence[ModalResponse]) -> Field:
    parts = [Part(each.orders, each.shapes, response) for each, response in zip(bases, responses, strict=True)]
    return Field(system, parts, sum(each.error for each in bases))
