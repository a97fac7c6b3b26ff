"""The steps from assembled equations to a field: reduce them, and follow the modes in time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from femheat._budget import check_in
from femheat.solver.basis.coarsening import Coarsening
from femheat.solver.basis.local_bases import MANY_HARMONICS, local_bases
from femheat.solver.basis.reduction import Reduced, Reducer, reloaded
from femheat.solver.basis.spectral import reduce_to_modes
from femheat.solver.field.curved_edges import CurvedEdgeCorrection
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.methods.coupled import coupled
from femheat.solver.methods.responses import Resolution, bands_of, closed_form, field_of, grown, in_time
from femheat.solver.response.lanczos import wave_response
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import Loads, System, assemble_loads
from femheat.solver.space.nesting import Nesting
from femheat.solver.stepping.coupling import Coupling

MAX_WAVE_VALUES = 80_000_000  # in all the bases of a field with fronts
LOCAL_SHARE = 0.3  # of the error allowed to the bases


def solved(study: Study, system: System, wanted: Resolution) -> tuple[list[Reduced], Field]:
    """The field, and the reduced equations that it comes from."""
    loads = assemble_loads(study.loading, system, wanted.circle)
    solver = _with_fronts if wanted.fronts else coupled if study.loading.is_coupled else _in_bands
    bases, field = solver(study, system, loads, wanted)
    unintegrated = wanted.span * sum(each.error for each in system.rules.values())
    return bases, _with_corrections(study, replace(field, basis_error=field.basis_error + unintegrated))


def _with_corrections(study: Study, field: Field) -> Field:
    loading, last = study.loading, int(field.orders[-1])
    return replace(
        field,
        corrections=[
            CurvedEdgeCorrection(loading, study.rotation, field.system, each, last) for each in loading.curved if last
        ],
    )


def in_lower_order(study: Study, nesting: Nesting, bases: Sequence[Reduced], fine: Field, wanted: Resolution) -> Field:
    """The same field in the coarse space of the nesting."""
    check_in("testing the mesh")
    coarsening = Coarsening(fine.system, nesting)
    bases = [coarsening(each, study.rotation.top) for each in bases]
    coupling = fine.history.coupling if fine.history else None
    return in_time(study, fine.system, bases, wanted, coupling, fine.history, replay=not study.loading.feeds_back)


def in_fewer_waves(study: Study, bases: Sequence[Reduced], fine: Field, wanted: Resolution) -> Field | None:
    """The same field on the rougher circle, if there is one."""
    if wanted.rougher is None:
        return None
    check_in("testing the harmonics")
    loads = assemble_loads(study.loading, fine.system, wanted.rougher)
    band = np.searchsorted([each.orders[0] for each in bases], loads.orders, side="right") - 1
    bases = [reloaded(fine.system, bases[each], loads.of(band == each)) for each in np.unique(band)]
    coupling = fine.history and Coupling(study.loading, fine.system, wanted.rougher, fine.history.coupling.interior)
    rough = in_time(
        study, fine.system, bases, replace(wanted, circle=wanted.rougher), coupling or None, fine.history, replay=True
    )
    return _with_corrections(study, rough)


def solve_in_modes(study: Study, ritz: Field, fronts: Fronts | None, count: int) -> Field:
    """The same in the lowest `count` eigenfunctions of each harmonic. Their error is not known yet."""
    loads = assemble_loads(study.loading, ritz.system, ritz.circle)
    bases = [reduce_to_modes(study.dynamics, ritz.system, loads.of(ritz.orders == n), count) for n in ritz.orders]
    return field_of(ritz.system, ritz.circle, bases, [closed_form(study, fronts, each) for each in bases])


def _in_bands(study: Study, system: System, loads: Loads, wanted: Resolution) -> tuple[list[Reduced], Field]:
    bands = bands_of(study, system, loads.orders)
    crowded = len(loads.orders) > MANY_HARMONICS and not study.dynamics.relaxation.time
    reducers = [Reducer(study.dynamics, system, loads.of(each), wanted.span).seed(wanted.seeds) for each in bands]
    bases = grown(reducers, (1 - crowded * LOCAL_SHARE) * wanted.basis_error)
    if crowded:
        allowed = LOCAL_SHARE * wanted.basis_error / max(sum(band.sum() >= MANY_HARMONICS for band in bands), 1)
        bases = [part for each in bases for part in local_bases(study.dynamics, system, each, allowed)]
    del reducers  # with their factors
    return bases, in_time(study, system, bases, wanted)


def _with_fronts(study: Study, system: System, loads: Loads, wanted: Resolution) -> tuple[list[Reduced], Field]:
    """Each harmonic has a basis of its own."""
    assert wanted.fronts is not None
    count, respond = len(wanted.circle), partial(closed_form, study, wanted.fronts)
    limits = wanted.basis_error / count, wanted.span, MAX_WAVE_VALUES // (system.space.size * count)
    found = [
        wave_response(
            study.dynamics,
            system,
            loads.of(loads.orders == n),
            study.schedule.check_times,
            wanted.fronts,
            respond,
            *limits,
        )
        for n in loads.orders
    ]
    bases = [basis for basis, _ in found]
    return bases, field_of(system, wanted.circle, bases, [response for _, response in found])
