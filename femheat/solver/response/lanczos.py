"""A basis for the travelling waves of one harmonic.

Waves excite every mode up to the filter's cutoff, so trials at single frequencies say little about the error.
Block Lanczos steps at the cutoff are added to the basis for the slow response until the field stops changing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femheat._arrays import Complexes, Floats, max_abs, real_times, scattered
from femheat.solver.basis.reduction import Reduced, Reducer, project
from femheat.solver.basis.ritz import orthonormal
from femheat.solver.basis.trials import FAINT_DIRECTION
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.response.modal import ModalResponse
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import Loads, System
from femheat.solver.space.matrices import CellMatrix, Inverse

STAGE_RATIO = 1.5  # of the Lanczos vectors from one comparison to the next, so that the change shows the error
FIRST_STEPS = 0.45  # per radian that the cutoff turns while a front crosses the section: over 1/π, or one a mode
FILM_SHAPES = 3  # added at each stage, since a film's effect depends on the frequency
LEAST_VECTORS = 30  # however little memory is left, so that there are two stages to compare
MOST_VECTORS = 800  # The dense eigenproblem has twice as many unknowns, and costs their cube.


def wave_response(
    dynamics: Dynamics,
    system: System,
    loads: Loads,
    times: Floats,
    fronts: Fronts,
    respond: Callable[[Reduced], ModalResponse],
    allowed: float,
    span: float,
    room: int,
) -> tuple[Reduced, ModalResponse]:
    """`room` is the most vectors that memory allows. The error is the change made by the last stage."""
    order, slow = int(loads.orders[0]), Reducer(dynamics, system, loads, span).grown(allowed / 4)
    free = system.free(axisymmetric=order == 0)
    pattern, film = system.space.pattern.of(free), system.film
    near_cutoff = (
        system.stiffness + order**2 * system.angular + dynamics.relaxation.time * fronts.cutoff**2 * system.capacity
    )
    inverse, capacity = Inverse(near_cutoff.on(pattern)), system.capacity.on(pattern)
    metric = system.energy(order).on(pattern)  # that of the slow basis
    sources = (loads.forces.first, near_cutoff @ loads.walls.first, loads.initial.first)
    most = max(min(MOST_VECTORS, room) - slow.size, LEAST_VECTORS)
    first = np.hstack([_main_shapes(inverse @ _parts(each[free]), None) for each in sources])
    chain = _Chain(inverse, capacity, first, most)

    twice = 2 if order else 1
    known, others, taken = slow.shapes[free, : slow.size], np.zeros((free.sum(), 0)), 0
    crossing = min(fronts.speed * fronts.lifetime, dynamics.medium.size)
    # The first stage leaves room for a second to compare it with.
    wanted, before = min(8 + FIRST_STEPS * fronts.wavenumber * crossing, most / STAGE_RATIO), None
    while True:
        chain.grow(wanted)
        known = np.hstack([known, orthonormal(np.hstack([chain.vectors[taken:].T, others]), known.T, metric)])
        reduced, taken = project(system, loads, scattered(free, known), 0.0), len(chain.vectors)
        response = respond(reduced)
        field = real_times(reduced.shapes, response.temperature(times)[:, 0].T)
        if before is not None:
            error = slow.error + twice * float(max_abs(field - before))
            if error <= allowed or chain.is_spent:
                return replace(reduced, error=error), response
        if system.h.any():
            others = _main_shapes(inverse @ _parts((film @ field)[free]), FILM_SHAPES)
        wanted, before = STAGE_RATIO * len(chain.vectors), field


class _Chain:
    """Block Lanczos vectors of inverse capacity, orthonormal in the capacity."""

    def __init__(self, inverse: Inverse, capacity: CellMatrix, first: Floats, most: int) -> None:
        self._inverse, self._capacity, self._next = inverse, capacity, first
        self._store, self._size = np.empty((most, len(first))), 0

    @property
    def vectors(self) -> Floats:
        return self._store[: self._size]

    @property
    def is_spent(self) -> bool:
        return self._size == len(self._store) or not self._next.any()

    def grow(self, size: float) -> None:
        while self._size < size and not self.is_spent:
            block = orthonormal(self._next, self.vectors, self._capacity)[:, : len(self._store) - self._size]
            self._store[self._size : self._size + block.shape[1]] = block.T
            self._size += block.shape[1]
            self._next = self._inverse @ (self._capacity @ block) if block.any() else block


def _parts(columns: Complexes) -> Floats:
    return np.hstack([columns.real, columns.imag])


def _main_shapes(columns: Floats, most: int | None) -> Floats:
    shapes, values, _ = np.linalg.svd(columns, full_matrices=False)
    return shapes[:, values > FAINT_DIRECTION * values.max(initial=0)][:, :most]
