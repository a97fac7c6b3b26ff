"""What the adaptive loop asks of a way through time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat.model.request import MAX_ORDER
from femheat.solver.error_budget import DEAR_HEAT, HEAT
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.methods.moving_edges import MovingEdges
from femheat.solver.response.waves import Fronts
from femheat.solver.space.assembly import System, assemble
from femheat.solver.space.circle import Circle
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space


@dataclass(frozen=True, eq=False)
class Targets:
    """What one solve must hold, beside its space. The errors and the span are in kelvin."""

    circle: Circle
    basis_error: float
    step_error: float
    span: float


class Aims(NamedTuple):
    """Of the first mesh, as shares of the allowed error and of the most unknowns."""

    plain: float = 0.18  # low enough that the first attempt mostly does
    uncertain: float = 0.11  # where corners or edges make the forecast poor
    room: float = 1 / 2  # The rest is kept for refining.


class Solutions(ABC):
    """The `fine` field of an attempt, and the same in less, from which its errors are estimated."""

    fine: Field

    @abstractmethod
    def coarse(self) -> Field:
        """In the coarse space of the nesting, but given on the fine one."""

    def on_circle(self, circle: Circle) -> Field:
        """With other functions of angle. An axisymmetric field is the same with any."""
        return self.fine


class Method(ABC):
    """Its attributes tell the loop and the first mesh what it needs and can afford."""

    fronts: Fronts | None = None
    highest_order = MAX_ORDER
    most_unknowns = 300_000  # at order 4 and below; above, fewer in proportion
    most_attempts = 12
    longest_cell = np.inf
    aims = Aims()

    def __init__(self, study: Study) -> None:
        self.study, self.shares = study, DEAR_HEAT if study.medium.varying else HEAT

    @abstractmethod
    def preview(self, space: Space, wanted: Targets) -> Field:
        """A field that only has to show which temperatures are reached."""

    @abstractmethod
    def solve(self, nesting: Nesting, wanted: Targets, earlier: Solutions | None) -> Solutions:
        """It may start from the `earlier` attempt."""

    def readable(self, edges: MovingEdges, allowed: float) -> Field:
        """The field of those edges as users read it, if that many kelvin are allowed in all."""
        return edges.field

    def assembled(self, space: Space, wanted: Targets) -> tuple[System, float]:
        """The matrices, and the error in kelvin of integrating the loads in the volume, which counts to the basis."""
        system = assemble(self.study.loading, self.study.medium, space, 0.3 * wanted.basis_error / wanted.span)
        return system, wanted.span * sum(each.error for each in system.rules.values())


def steady_guess(study: Study, space: Space, angles: Floats) -> Floats | None:
    """(unknowns, angles): the steady state that the preview has found."""
    settled = study.preview and study.preview.settled
    return settled(*space.flat_nodes, angles) - study.loading.reference if settled else None
