"""A basis for the travelling waves of one harmonic.

Waves excite every mode up to the filter's cutoff, so trials at single frequencies say little about the error.
Block Lanczos steps at the cutoff are added to the basis for the slow response until the field stops changing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.solver.assembly import Loads, System
from femheat.solver.modal import ModalResponse
from femheat.solver.reduction import Reduced, project, reduce
from femheat.solver.ritz import Subspace, factorise
from femheat.solver.schedule import check_times
from femheat.solver.study import Study
from femheat.solver.waves import Fronts

GROWTH = 1.35  # of the number of Lanczos vectors, from one comparison to the next
FIRST_STEPS = 0.35  # per radian that the cutoff turns while a front crosses the section
FILM_SHAPES = 3  # added at each stage, since a film's effect depends on the frequency
LEAST_VECTORS, MOST_VECTORS = 30, 700


def wave_response(
    study: Study,
    system: System,
    loads: Loads,
    fronts: Fronts,
    respond: Callable[[Reduced], ModalResponse],
    allowed: float,
    span: float,
    room: int,
) -> tuple[Reduced, ModalResponse]:
    """`room` is the most vectors that memory allows. The error is the change made by the last stage."""
    order, slow = int(loads.orders[0]), reduce(study, system, loads, allowed / 4, span)
    free = system.free(axisymmetric=order == 0)
    stiffness = system.conduction + system.film + order**2 * system.angular
    near_cutoff = stiffness + study.relaxation_time * fronts.cutoff**2 * system.capacity
    inverse, capacity = factorise(near_cutoff[free][:, free]), system.capacity[free][:, free]
    metric = (stiffness + system.capacity / study.diffusion_time)[free][:, free]
    # The chain is kept apart: steps from vectors that were mixed with others would leave the Krylov space.
    space, chain = (Subspace([metric], metric, np.zeros((free.sum(), 0))) for _ in range(2))
    space.add(slow.shapes[free, : slow.size])
    driven = loads.forces.shapes @ loads.forces.weights[0].T
    held = near_cutoff @ loads.walls.shapes @ loads.walls.weights[0].T
    sources = (driven, held, loads.initial.shapes @ loads.initial.weights[0].T)
    block = chain.add(np.hstack([_main_shapes(inverse.solve(_parts(each[free])), None) for each in sources]))

    times, twice = check_times(study)[0], 2 if order else 1
    crossing = min(fronts.speed * fronts.lifetime, study.root.size)
    wanted, before, taken = 8 + FIRST_STEPS * fronts.wavenumber * crossing, None, 0
    while True:
        most = max(min(MOST_VECTORS, room) - slow.size, LEAST_VECTORS)
        # The first stage leaves room for a second to compare it with.
        while block and chain.size < min(wanted, most / (GROWTH if before is None else 1)):
            block = chain.add(inverse.solve(capacity @ chain.vectors[-block:].T))
        space.add(chain.vectors[taken:].T)
        basis = np.zeros((system.space.size, space.size))
        basis[free], taken = space.vectors.T, chain.size
        reduced = project(system, loads, basis, 0.0)
        response = respond(reduced)
        field = reduced.shapes @ response.temperature(times)[:, 0].T
        if before is not None:
            change = twice * float(np.abs(field - before).max())
            if change + slow.error <= allowed or not block or wanted >= most:
                return replace(reduced, error=change + slow.error), response
        space.add(_main_shapes(inverse.solve(_parts((system.film @ field)[free])), FILM_SHAPES))
        wanted, before = GROWTH * chain.size, field


def _parts(columns: Complexes) -> Floats:
    return np.hstack([columns.real, columns.imag])


def _main_shapes(columns: Floats, most: int | None) -> Floats:
    shapes, values, _ = np.linalg.svd(columns, full_matrices=False)
    return shapes[:, values > 1e-7 * values.max(initial=0)][:, :most]
