"""The one place that chooses the way through time."""

from femheat.solver.loads.study import Study
from femheat.solver.methods.coupled import Coupled
from femheat.solver.methods.interface import Method
from femheat.solver.methods.modal import Modal
from femheat.solver.methods.nodal import Nodal, Travelling
from femheat.solver.methods.waves import Relaxed, Waves, wanted_fronts


def choose_method(study: Study) -> Method:
    loading = study.loading
    if loading.travelling:
        return Travelling(study)
    if loading.is_nonlinear and not loading.varies_with_angle:  # It may have a moving front, and so no few shapes.
        return Nodal(study)
    if study.relaxation.time:
        return Waves(study, wanted_fronts(study)) if study.dynamics.front_lifetime else Relaxed(study)
    return Coupled(study) if loading.is_coupled else Modal(study)
