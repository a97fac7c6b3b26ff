"""Step an axisymmetric field at the nodes, with no basis. The coarse space chooses the steps for both."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from femheat._memo import Memo
from femheat.solver.error_budget import DEAR_HEAT
from femheat.solver.field.field import Field, Part, Snapshot
from femheat.solver.field.nodal import NodalField, TravellingField
from femheat.solver.loads.study import Study
from femheat.solver.methods.interface import Method, Solutions, Targets, steady_guess
from femheat.solver.methods.moving_edges import MovingEdges, has_moving_edge
from femheat.solver.space.assembly import assemble
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space, Sparse
from femheat.solver.stepping.driver import step_breaks
from femheat.solver.stepping.nodal import NodalHistory, TravellingHistory
from femheat.solver.stepping.radau import Radau

MOST_DRIFT = 1.5  # Steps whose errors add up to more than so many times their own are chosen again.


@dataclass(eq=False)
class _Solutions(Solutions):
    fine: NodalField
    lower: Part

    def coarse(self) -> Field:
        return replace(self.fine, parts=[self.lower])


class Nodal(Method):
    kind = NodalHistory
    most_listed = 24.0  # So many output times are made the ends of steps. Others are read from within steps.

    def preview(self, space: Space, wanted: Targets) -> Field:
        """The forecast of the span may be far too low, so the steps' error goes with the span so far."""
        return self._in_own_steps(space, wanted, wanted.step_error / wanted.span)

    def _in_own_steps(self, space: Space, wanted: Targets, relative: float = 0.0) -> NodalField:
        listed, field = np.array(self.study.request.transient_times), self._unsolved(space, wanted)
        field.history.marched(listed if len(listed) <= self.most_listed else listed[:1], relative)
        return field

    def solve(self, nesting: Nesting, wanted: Targets, earlier: Solutions | None) -> Solutions:
        """It takes the steps of the earlier attempt, if those will do."""
        if isinstance(earlier, _Solutions) and earlier.fine.history.error <= MOST_DRIFT * wanted.step_error:
            coarse = self._replayed(
                nesting.coarse, wanted, earlier.fine, earlier.fine.space.values_at(*nesting.coarse.flat_nodes)
            )
        else:
            coarse = self._marched(nesting.coarse, wanted)
        fine = self._replayed(nesting.fine, wanted, coarse, nesting.prolongation)
        return _Solutions(fine, replace(coarse.parts[0], shapes=nesting.prolongation))

    def _marched(self, space: Space, wanted: Targets) -> NodalField:
        allowed = wanted.step_error
        for _ in range(3):
            history = (field := self._in_own_steps(space, replace(wanted, step_error=allowed))).history
            history.error = max(history.error, history.drift())
            if history.error <= MOST_DRIFT * wanted.step_error:
                break
            allowed *= max(wanted.step_error / history.error, 0.05)
        return field

    def _replayed(self, space: Space, wanted: Targets, given: NodalField, onto: Sparse) -> NodalField:
        field = self._unsolved(space, replace(wanted, step_error=min(wanted.step_error, given.history.radau.allowed)))
        field.history.replayed(given.history, onto)
        return field

    def _unsolved(self, space: Space, wanted: Targets) -> NodalField:
        study, (system, unintegrated) = self.study, self.assembled(space, wanted)
        breaks = step_breaks(study.loading, study.dynamics, study.dynamics.tolerance / 10)[0]
        guess = steady_guess(study, space, np.zeros(1))
        guess = None if guess is None else guess[:, 0]
        history = self.kind(Radau(study.loading, system, wanted.step_error), study.timescales, breaks, guess)
        part = Part(slice(0, 1), sparse.eye_array(space.size, format="csr"), history)
        return NodalField(system, history.coupling.circle, [part], unintegrated, history)


class Travelling(Nodal):
    """For loads that travel far. The field is read from its last moments taken again, so all output times end steps."""

    kind, most_listed = TravellingHistory, np.inf

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        # Along a long wall, the whole thickness follows the load.
        self.shares, self.longest_cell = DEAR_HEAT, 1.5 * study.medium.thickness
        if any(has_moving_edge(study, each.term) for each in study.loading.travelling):
            self.highest_order = 5  # An edge within a cell is shown little better by a higher one.

    def solve(self, nesting: Nesting, wanted: Targets, earlier: Solutions | None) -> Solutions:
        """Finer cells show finer detail of the load, so the earlier steps will not do."""
        return super().solve(nesting, wanted, None)

    def readable(self, edges: MovingEdges, allowed: float) -> Field:
        field = edges.field
        assert isinstance(field, NodalField)
        reader = Memo(256, partial(_retaken, self.study, edges, allowed))
        return TravellingField(field.system, field.circle, field.parts, field.basis_error, field.history, reader=reader)


def _retaken(study: Study, edges: MovingEdges, allowed: float, time: float) -> Snapshot:
    field, history = edges.field, edges.field.history
    assert isinstance(history, TravellingHistory)
    space, radau, (mesh, longest) = field.space, history.radau, edges.mesh_for_reading(time, allowed)
    prolongation = sparse.eye_array(space.size, format="csr")
    if longest:
        finer = Space(space.root, mesh, space.order)
        parents = mesh.origin[finer.owners[0]]
        prolongation = space.values(parents, space.mesh.barycentric(parents, finer.flat_nodes[1]))
        radau = Radau(
            study.loading, assemble(study.loading, study.medium, finer, study.dynamics.tolerance / 10), radau.allowed
        )
    # After a quarter of the time that heat needs to cross a cell, nothing is left of that cell's error.
    shape = history.retaken(time, radau, prolongation, longest**2 / study.medium.least_diffusivity / 4)
    # Of the system it needs only the space, and the matrices are let go.
    return Snapshot.of(replace(field, system=replace(field.system, space=radau.system.space)), shape)
