"""The whole method: solve, estimate the error and refine, until the tolerance is met or a limit is reached."""

from femheat.solver.control.estimate import Comparison
from femheat.solver.control.outcome import Outcome
from femheat.solver.control.search import Search
from femheat.solver.control.stages import companion, solved, with_tails
from femheat.solver.space.assembly import assemble, assemble_loads


def solve(search: Search) -> tuple[Outcome, Comparison]:
    """The best attempt. `search` has foretold a mesh, an order and the harmonics from the loads of its study."""
    study = search.study
    while True:
        wanted, nesting = search.resolution(), search.plan.nesting()  # a space, and one of lower order inside it
        system = assemble(study.loading, study.medium, nesting.fine, wanted.quadrature_error)
        loads = assemble_loads(study.loading, system, wanted.orders)
        bases, fine = solved(study, system, loads, wanted)  # small real bases, and each harmonic's modes in time
        coarsening, coarse = companion(study, nesting, bases, fine, wanted)  # the same in the lower order
        coarse, fine = with_tails(study, coarsening, coarse, fine, wanted)  # harmonics without end, for sharp edges
        outcome, comparison = search.judged(nesting, coarse, fine)
        if search.is_met(outcome) or not search.improve(outcome, comparison):
            return search.best
