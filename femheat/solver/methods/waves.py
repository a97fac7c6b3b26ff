"""Solve with a finite speed of heat. While its fronts matter, each harmonic has a basis of its own."""

from collections.abc import Sequence

from femheat.solver.basis.reduction import Reduced
from femheat.solver.error_budget import DEAR_HEAT
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.methods.interface import Aims, Targets
from femheat.solver.methods.modal import Modal
from femheat.solver.response.cattaneo import cattaneo_response
from femheat.solver.response.lanczos import wave_response
from femheat.solver.response.modal import ModalResponse
from femheat.solver.response.waves import Fronts, first_fronts
from femheat.solver.space.assembly import Loads, System
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.driver import History

WAVE_VALUES = 80_000_000  # in all the bases of one field: 0.64 GB, and there are two fields and their copies


class Relaxed(Modal):
    local_share = 0.0  # Local bases are cut for Fourier's law.

    def closed_form(self, reduced: Reduced) -> ModalResponse:
        return cattaneo_response(self.study.dynamics, reduced, self.study.loading.signals, self.fronts)


class Waves(Relaxed):
    """Fronts need thin cells whatever the order, so a high one is wasted. They need hundreds of basis vectors too."""

    fronts: Fronts
    highest_order, most_unknowns, most_attempts = 5, 56_250, 4  # That is 45,000 unknowns at order 5.

    def __init__(self, study: Study, fronts: Fronts) -> None:
        super().__init__(study)
        # The forecast takes fronts to have their full height, so a large mesh is mostly too cautious.
        self.fronts, self.shares, self.aims = fronts, DEAR_HEAT, Aims(uncertain=Aims().plain, room=1 / 3)

    def reduced(
        self, system: System, loads: Loads, wanted: Targets, seeds: Sequence[Reduced]
    ) -> tuple[list[Reduced], Field]:
        study, count = self.study, len(wanted.circle)
        limits = wanted.basis_error / count, wanted.span, WAVE_VALUES // (system.space.size * count)
        shared = study.schedule.check_times, self.fronts, self.closed_form, *limits
        found = [wave_response(study.dynamics, system, loads.of(loads.orders == n), *shared) for n in loads.orders]
        bases, history = [basis for basis, _ in found], History(Coupling(study.loading, system, wanted.circle))
        return bases, self.field(history, bases, [response for _, response in found])


def wanted_fronts(study: Study) -> Fronts:
    dynamics, settings = study.dynamics, study.request.settings
    extent = dynamics.heat_speed, dynamics.front_lifetime, study.timescales.quickest, study.root.size
    return first_fronts(*extent, settings.tolerance, settings.mesh_size)
