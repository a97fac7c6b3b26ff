"""The whole method: solve, estimate the error and refine, until the tolerance is met or a limit is reached."""

from dataclasses import replace

from femheat.solver.basis.reduction import Reduced
from femheat.solver.estimate.comparison import Comparison
from femheat.solver.field.field import Field
from femheat.solver.methods.modal import in_fewer_waves, in_lower_order, solved
from femheat.solver.methods.nodal import directly, directly_in_both
from femheat.solver.outcome import Outcome
from femheat.solver.search import Search
from femheat.solver.space.assembly import assemble


def solve(search: Search) -> tuple[Outcome, Comparison]:
    """The best attempt. `search` has foretold a mesh, an order and the harmonics from the loads of its study."""
    study, bases, fine = search.study, list[Reduced](), None
    while True:
        wanted, nesting = search.resolution(), search.plan.nesting()  # a space, and one of lower order inside it
        coarse: Field | None
        if study.loading.is_direct:  # axisymmetric, with loads or fronts that travel
            (fine, coarse), rough = directly_in_both(study, nesting, wanted, fine), None
        else:
            system = assemble(study.loading, study.medium, nesting.fine, wanted.quadrature_error)
            seeded = replace(wanted, seeds=bases * search.tested)
            bases, fine = solved(study, system, seeded)  # small real bases, and each harmonic's modes in time
            coarse = None if search.tested else in_lower_order(study, nesting, bases, fine, wanted)  # to test the mesh
            rough = in_fewer_waves(study, bases, fine, wanted)  # to test the functions of angle, at sharp edges
        outcome, comparison = search.judged(nesting, fine, coarse, rough)
        if search.is_met(outcome) or not search.improve(outcome, comparison):
            return search.result()


def glance(search: Search) -> Field:
    """The first attempt's field alone, with no estimate."""
    study, wanted, space = search.study, search.resolution(), search.plan.nesting().fine
    if study.loading.is_direct:
        return directly(study, space, wanted)
    return solved(study, assemble(study.loading, study.medium, space, wanted.quadrature_error), wanted)[1]
