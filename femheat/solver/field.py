"""The temperature on one mesh, as a function of node, angle and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.assembly import System, assemble, assemble_loads
from femheat.solver.cattaneo import cattaneo_response
from femheat.solver.lanczos import wave_response
from femheat.solver.modal import ModalResponse, fourier_response
from femheat.solver.reduction import Reduced, reduce
from femheat.solver.space import Space
from femheat.solver.spectral import reduce_to_modes
from femheat.solver.study import Study
from femheat.solver.terms import circle
from femheat.solver.waves import Fronts

ANGLES_PER_WAVE = 4  # of the highest harmonic
LEAST_ANGLES = 32
MAX_WAVE_VALUES = 80_000_000  # in all the bases of a field with fronts
VALUES_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Part:
    """The harmonics `orders`, which share the real `shapes` (nodes, shapes)."""

    orders: Indices
    shapes: Floats
    response: ModalResponse

    def waves(self, angles: Floats) -> Complexes:
        """(angles, orders). A harmonic above 0 stands for its conjugate too."""
        return np.where(self.orders > 0, 2.0, 1.0) * np.exp(1j * np.outer(angles, self.orders))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The field at one time: `coefficients` holds (orders, shapes) for each part."""

    parts: Sequence[Part]
    coefficients: Sequence[Complexes]

    def amplitudes(self, angles: Floats, slope: bool = False) -> Floats:
        """(shapes of all parts, angles). With `slope`, their derivative in angle."""
        blocks = []
        for part, coefficients in zip(self.parts, self.coefficients, strict=True):
            waves = part.waves(angles) * (1j * part.orders if slope else 1)
            blocks.append(coefficients.real.T @ waves.real.T - coefficients.imag.T @ waves.imag.T)
        return np.vstack(blocks)

    def only(self, order: int) -> "Snapshot":
        pairs = zip(self.parts, self.coefficients, strict=True)
        return Snapshot(self.parts, [each * (part.orders == order)[:, None] for part, each in pairs])


@dataclass(frozen=True, eq=False)
class Field:
    """Temperatures above the study's reference. The first part starts with harmonic 0."""

    system: System
    parts: Sequence[Part]
    basis_error: float

    @property
    def space(self) -> Space:
        return self.system.space

    @cached_property
    def shapes(self) -> Floats:
        return np.hstack([part.shapes for part in self.parts])

    @cached_property
    def orders(self) -> Indices:
        return np.concatenate([part.orders for part in self.parts])

    @cached_property
    def angles(self) -> Floats:
        """Increasing angles from 0, close enough to show everything in the field."""
        highest = int(self.orders[-1])
        return circle(4 * int(np.ceil(max(ANGLES_PER_WAVE * highest, LEAST_ANGLES) / 4)) if highest else 1)

    def snapshots(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator[Snapshot]:
        """Of the temperature, or of the `potential` of the heat flux."""
        batch = max(1, VALUES_AT_ONCE // sum(max(len(part.orders) * part.shapes.shape[1], 1) for part in self.parts))
        for first in range(0, len(times), batch):
            some = np.asarray(times[first : first + batch], dtype=float)
            each = (
                part.response.potential(some) if potential else part.response.temperature(some) for part in self.parts
            )
            for coefficients in zip(*each, strict=True):
                yield Snapshot(self.parts, coefficients)


def solve_field(
    study: Study, space: Space, orders: Indices, fronts: Fronts | None, allowed: float, span: float
) -> Field:
    """Solve the harmonics `orders` on one mesh, in Ritz bases that add no more than `allowed` kelvin."""
    system = assemble(study, space)
    loads = assemble_loads(study, system, orders)
    if fronts is not None:
        room, respond = MAX_WAVE_VALUES // (space.size * len(orders)), partial(_response, study, fronts)
        each = (loads.of(orders == n) for n in orders)
        return _field(
            system,
            [wave_response(study, system, own, fronts, respond, allowed / len(orders), span, room) for own in each],
        )
    # On the axis harmonic 0 is free and the others vanish, so there they cannot share a basis.
    kinds = (orders > 0) & (system.free(axisymmetric=True) != system.free(axisymmetric=False)).any()
    groups = [kinds == kind for kind in np.unique(kinds)]
    reduced = (reduce(study, system, loads.of(chosen), allowed / len(groups), span) for chosen in groups)
    return _field(system, [(each, _response(study, None, each)) for each in reduced])


def solve_in_modes(study: Study, system: System, orders: Indices, fronts: Fronts | None, count: int) -> Field:
    """The same in the lowest `count` eigenfunctions of each harmonic. Their error is not known yet."""
    loads = assemble_loads(study, system, orders)
    reduced = (reduce_to_modes(study, system, loads.of(orders == n), count) for n in orders)
    return _field(system, [(each, _response(study, fronts, each)) for each in reduced])


def _response(study: Study, fronts: Fronts | None, reduced: Reduced) -> ModalResponse:
    if study.relaxation_time:
        return cattaneo_response(study, reduced, study.signals, fronts)
    return fourier_response(reduced, study.signals, study.speed, 1 / study.diffusion_time)


def _field(system: System, solved: Sequence[tuple[Reduced, ModalResponse]]) -> Field:
    parts = [Part(reduced.orders, reduced.shapes, response) for reduced, response in solved]
    return Field(system, parts, sum(reduced.error for reduced, _ in solved))
