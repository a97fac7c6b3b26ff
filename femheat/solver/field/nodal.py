"""Axisymmetric fields that have no basis. Their shapes are the nodes, so each snapshot is a shape of its own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen
from femheat._budget import check_in
from femheat.solver.field.field import Field, Snapshot
from femheat.solver.stepping.nodal import NodalHistory

MOST_STEP_ENDS = 300  # at which such a field is compared: more would cost as much as the steps themselves


@dataclass(frozen=True, eq=False)
class NodalField(Field):
    history: NodalHistory

    def check_times(self, wanted: Floats) -> Floats:
        """The ends of its steps stand for the finite ones."""
        ends = self.history.steps.ends
        return np.append(ends[evenly_chosen(len(ends), MOST_STEP_ENDS)], wanted[np.isinf(wanted)])

    @cached_property
    def sample_nodes(self) -> Indices:
        return np.arange(self.space.size)

    def snapshots(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator[Snapshot]:
        (part,) = self.parts
        for time in times:
            check_in()
            yield Snapshot.of(self, part.shapes @ part.coefficients(np.array([time]))[0, 0].real)


@dataclass(frozen=True, eq=False, kw_only=True)
class TravellingField(NodalField):
    """Its `reader` gives a snapshot that is good beside the travelling loads too, on a space of its own."""

    reader: Callable[[float], Snapshot]
    is_dear_to_read = True

    def readings(self, times: Sequence[float] | Floats, potential: bool = False) -> Iterator[Snapshot]:
        return map(self.reader, map(float, times))

    @property
    def sketch(self) -> Field:
        return NodalField(self.system, self.circle, self.parts, self.basis_error, self.history)
