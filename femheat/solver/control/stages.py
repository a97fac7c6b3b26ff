"""Solve on one mesh: assemble, reduce, diagonalise, follow the modes in time, and add the tail of sharp edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.solver.basis.reduction import Reduced, reduce
from femheat.solver.basis.spectral import reduce_to_modes
from femheat.solver.control.profiles import SurfaceShapes
from femheat.solver.coupling.exchange import Coupling, Exchange
from femheat.solver.coupling.feedback import Feedback
from femheat.solver.coupling.stepping import History, SteppedResponse
from femheat.solver.coupling.tail import Summation, Tail
from femheat.solver.field.field import Field, Part
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind
from femheat.solver.response.cattaneo import cattaneo_response
from femheat.solver.response.lanczos import wave_response
from femheat.solver.response.modal import ModalResponse, fourier_response
from femheat.solver.response.stacking import StackedModes
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import Loads, Patterns, System, assemble, assemble_loads
from femheat.solver.space.space import Space

MAX_WAVE_VALUES = 80_000_000  # in all the bases of a field with fronts
TAIL_SHARE, SURFACE_SHARE = 0.4, 0.5  # of the error allowed to the bases, and added to it
MAX_PASSES = 3


@dataclass(frozen=True, eq=False)
class Resolution:
    """What one solve must hold, beside its mesh. The errors and the span are in kelvin."""

    orders: Indices
    tail_top: float  # the last harmonic of the tail of sharp edges; zero for no tail
    fronts: Fronts | None
    basis_error: float
    step_error: float
    span: float


def solve_field(study: Study, space: Space, wanted: Resolution) -> Field:
    """In Ritz bases."""
    system = assemble(study.loading, study.medium, space)
    loads = assemble_loads(study.loading, system, wanted.orders)
    if wanted.fronts is not None:
        count, respond = len(wanted.orders), partial(_response, study, wanted.fronts)
        common = (
            wanted.fronts,
            respond,
            wanted.basis_error / count,
            wanted.span,
            MAX_WAVE_VALUES // (space.size * count),
        )
        return _field(
            system,
            [
                wave_response(study.dynamics, system, loads.of(wanted.orders == n), study.schedule.telling, *common)
                for n in wanted.orders
            ],
        )
    if study.loading.coupling:
        field = _coupled(study, system, loads, wanted)
    else:
        field = _in_time(study, _uncoupled(study, system, loads, wanted, None), None, wanted)
    if not wanted.tail_top:
        return field
    summation = Summation.between(int(wanted.orders[-1]), wanted.tail_top)
    tail = Tail(
        study.dynamics,
        study.loading,
        study.schedule.telling,
        system,
        summation,
        field.history,
        TAIL_SHARE * wanted.basis_error,
        wanted.span,
    )
    return replace(field, tail=tail, basis_error=field.basis_error + tail.error)


def solve_in_modes(study: Study, ritz: Field, fronts: Fronts | None, count: int) -> Field:
    """The same in the lowest `count` eigenfunctions of each harmonic. Their error is not known yet."""
    loads = assemble_loads(study.loading, ritz.system, ritz.orders)
    reduced = (reduce_to_modes(study.dynamics, ritz.system, loads.of(ritz.orders == n), count) for n in ritz.orders)
    return _field(ritz.system, [(each, _response(study, fronts, each)) for each in reduced])


def _uncoupled(study: Study, system: System, loads: Loads, wanted: Resolution, expected: Patterns | None) -> Field:
    """At constant speed, with the mean film. The basis also serves the `expected` coupling flux."""
    # On the axis harmonic 0 is free and the others vanish, so there they cannot share a basis.
    kinds = (loads.orders > 0) & (system.free(axisymmetric=True) != system.free(axisymmetric=False)).any()
    groups, solved = [kinds == kind for kind in np.unique(kinds)], []
    for chosen in groups:
        also = None if expected is None else expected.of(chosen)
        # With coupling, an error in the highest harmonics would be taken for a lack of harmonics.
        reduced = reduce(
            study.dynamics,
            system,
            loads.of(chosen),
            wanted.basis_error / len(groups),
            wanted.span,
            also=also,
            pooled=not study.loading.coupling,
        )
        solved.append((reduced, _response(study, None, reduced)))
    return _field(system, solved)


def _coupled(study: Study, system: System, loads: Loads, wanted: Resolution) -> Field:
    """The coupling flux is not known in advance, so its shapes come from a guess, and are checked afterwards."""
    shapes = SurfaceShapes(
        study, Exchange(study.loading, system, int(wanted.orders[-1])), system, SURFACE_SHARE * wanted.basis_error
    )
    field = _uncoupled(study, system, loads, replace(wanted, basis_error=30 * wanted.basis_error), None)
    shapes.learn(field)
    for _ in range(MAX_PASSES):
        field = _in_time(study, _uncoupled(study, system, loads, wanted, shapes.expected), shapes.coupling, wanted)
        field = replace(field, basis_error=field.basis_error * shapes.understatement(field) + shapes.error(field))
        if field.basis_error <= (1 + 2 * SURFACE_SHARE) * wanted.basis_error:
            break
        shapes.learn(field)
    return field


def _in_time(study: Study, field: Field, coupling: Coupling | None, wanted: Resolution) -> Field:
    """Step in time where there is no closed form."""
    if coupling is None and not (study.rotation.varies and field.orders[-1]):
        return field

    def on_surface(shapes: Floats) -> Floats:
        return shapes[:0] if coupling is None else coupling.tests.T @ (coupling.exchange.trace @ shapes)

    modes = StackedModes.of(
        field.orders, [part.response for part in field.parts], [on_surface(part.shapes) for part in field.parts]
    )
    stepped_film = wanted.tail_top and any(each.jump for each in study.loading.acting(Kind.FILM))
    feedback = Feedback(coupling, field.system, study.rotation) if coupling is not None and stepped_film else None
    history, parts, first = (
        History(study.dynamics, study.loading, modes, coupling, feedback, wanted.step_error, wanted.span),
        [],
        0,
    )
    for part in field.parts:
        old = part.response
        response = SteppedResponse(
            old.rates, old.drive, old.start, old.signals, old.output, old.lagged, old.delays, history, first
        )
        parts.append(replace(part, response=response))
        first += len(part.orders)
    return replace(field, parts=parts, history=history)


def _response(study: Study, fronts: Fronts | None, reduced: Reduced) -> ModalResponse:
    if study.dynamics.relaxation.time:
        return cattaneo_response(study.dynamics, reduced, study.loading.signals, fronts)
    return fourier_response(reduced, study.loading.signals, study.rotation.top, 1 / study.medium.diffusion_time)


def _field(system: System, solved: Sequence[tuple[Reduced, ModalResponse]]) -> Field:
    parts = [Part(reduced.orders, reduced.shapes, response) for reduced, response in solved]
    return Field(system, parts, sum(reduced.error for reduced, _ in solved))
