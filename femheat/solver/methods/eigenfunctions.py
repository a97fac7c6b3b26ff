"""Solve again in the lowest eigenfunctions of each harmonic, for basis = "eigen"."""

from collections.abc import Iterator

import numpy as np

from femheat._budget import check_in
from femheat.errors import InputError
from femheat.solver.basis.spectral import reduce_to_modes
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.methods.choice import choose_method
from femheat.solver.methods.modal import Modal
from femheat.solver.methods.waves import Waves
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import assemble_loads

MODE_COUNTS = (12, 30, 75, 190)  # tried in turn when `modes` is not given, so that the last costs most of the time
MODE_WORK = 5e8  # unknowns times harmonics times modes squared, up to which they are tried: some seconds
MODE_VALUES = 100_000_000  # unknowns times harmonics times modes: 0.8 GB


def in_eigenfunctions(study: Study, ritz: Field, fronts: Fronts | None) -> Iterator[Field]:
    """The same field as `ritz`, in ever more of them. Their error is not known yet."""
    method, size = Waves(study, fronts) if fronts else choose_method(study), ritz.space.size * len(ritz.orders)
    assert isinstance(method, Modal)
    most, count = MODE_VALUES // size, study.request.settings.modes
    if (count or 1) > most:
        raise InputError(
            f"{count or 1} modes for each of {len(ritz.orders)} harmonics on {ritz.space.size:,} unknowns need too "
            f'much memory. Use at most {most}, raise the tolerance, or use basis = "ritz".'
        )
    affordable = max(1, min(most, int(np.sqrt(MODE_WORK / size))))
    loads = assemble_loads(study.loading, ritz.system, ritz.circle)
    for modes in [count] if count else sorted({min(each, affordable) for each in MODE_COUNTS}):
        check_in(f"finding {modes} eigenfunctions of each of {len(ritz.orders)} harmonics")
        bases = [reduce_to_modes(study.dynamics, ritz.system, loads.of(ritz.orders == n), modes) for n in ritz.orders]
        yield method.field(ritz.history, bases, [method.closed_form(each) for each in bases])
