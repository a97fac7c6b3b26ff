"""Where the laws of the volume act, and how they enter the equations.

With the enthalpy C (T + d) and Kirchhoff's potential k (T + e), where C and k are the base values, the equation is

    C (∂/∂t + ω ∂/∂φ)(T + d) = div k grad(T + e) + sources.

The excess d is taken at the Gauss points of the cells, and e at the nodes. Their laws give -d and -e as a flux.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from femheat._arrays import Floats, Indices
from femheat.solver.laws.properties import Varying
from femheat.solver.loads.dependent import DependentTerm
from femheat.solver.loads.loading import Loading
from femheat.solver.space.assembly import System, material_matrices
from femheat.solver.space.space import Sparse
from femheat.solver.space.volume import Quadrature, quadrature, weighted_points


@dataclass(frozen=True, eq=False)
class VolumeTerm:
    """The law that `source.law` makes, at `points` whose temperatures `reading` gives.

    `tests` turn its flux into load vectors, and `angular` into those that n² multiplies.
    """

    source: Any  # a `Varying` property, or a `DependentTerm`
    cells: Indices  # that of each point; for a conductivity, those of its region
    points: Floats
    reading: Sparse
    tests: Sparse
    angular: Sparse
    blocks: Floats  # of its conduction, in all cells


@dataclass(frozen=True, eq=False)
class Interior:
    """The terms, by the place that they have in the equation."""

    sources: Sequence[VolumeTerm] = ()
    conduction: Sequence[VolumeTerm] = ()
    storage: Sequence[VolumeTerm] = ()

    @classmethod
    def of(cls, loading: Loading, system: System) -> "Interior":
        properties = system.medium.varying
        return cls(
            [_source(system, each) for each in loading.dependent if each.load not in loading.on_surfaces],
            [_conduction(system, each) for each in properties if each.directions],
            [_storage(system, each) for each in properties if not each.directions],
        )

    @property
    def terms(self) -> list[VolumeTerm]:
        return [*self.sources, *self.conduction, *self.storage]

    def __len__(self) -> int:
        """The number of its points."""
        return sum(len(each.points) for each in self.terms)

    @property
    def is_dense(self) -> bool:
        """A term that is interpolated from a few points has dense tests."""
        return not all(sparse.issparse(each.tests) for each in self.terms)


def _source(system: System, term: DependentTerm) -> VolumeTerm:
    return _at_gauss_points(system, term, system.rules.get(term.load) or quadrature(system.space, term.load, 1.0))


def _storage(system: System, law: Varying) -> VolumeTerm:
    cells, (weights, shares) = _cells(system, law), system.space.rule
    rule = Quadrature(np.repeat(cells, len(shares)), np.tile(weights, (len(cells), 1)), np.tile(shares, len(cells)), 0)
    return _at_gauss_points(system, law, rule, system.medium.heat_capacity)


def _at_gauss_points(system: System, source: Any, rule: Quadrature, factors: Floats | None = None) -> VolumeTerm:
    points, tests = weighted_points(system.space, rule, factors=factors)
    reading = system.space.values(rule.cells, rule.weights)
    return VolumeTerm(source, rule.cells, points, reading, tests.tocsr(), sparse.csr_array(tests.shape), np.zeros(0))


def _conduction(system: System, law: Varying) -> VolumeTerm:
    space, medium, cells = system.space, system.medium, _cells(system, law)
    acts = np.outer(medium.regions == law.region, np.isin(np.arange(3), law.directions))
    section, angular, _ = material_matrices(space, acts * medium.conductivities, 0 * medium.heat_capacity)[0]
    nodes = np.unique(space.cell_dofs[cells])
    reading = sparse.eye_array(space.size, format="csr")[nodes]
    tests, around = ((each.assembled() @ reading.T).tocsr() for each in (section, angular))
    return VolumeTerm(law, cells, space.nodes[nodes], reading, tests, around, section.blocks)


def _cells(system: System, law: Varying) -> Indices:
    return np.flatnonzero(system.medium.regions[system.space.mesh.root] == law.region)
