"""Small inputs for the tests of the solver's stages."""

from femheat.api.problem import statement_of
from femheat.model.quantity import Quantity
from femheat.model.request import Request, Settings
from femheat.solver.loads.preparation import prepare
from femheat.solver.loads.terms import Factor, Kind, Term
from femheat.solver.space.assembly import assemble
from femheat.solver.space.space import Space


def quantity(formula):
    return Quantity("load", formula, ("r", "phi", "z", "t"))


def term(formula, **more):
    return Term(Kind.SOURCE, None, (Factor(quantity(formula)),), **more)


def request(*times):
    return Request(times, (), Settings(tolerance=1e-3))


def assembled(problem, *times, order=3):
    """The study, and its system on the coarsest mesh."""
    study = prepare(statement_of(problem), request(*times))
    return study, assemble(study.loading, study.medium, Space(study.root, study.layout.mesh, order))
