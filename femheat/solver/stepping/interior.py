"""The heat in the volume that depends on the temperature itself, beyond what the matrices hold.

With the enthalpy C (T + d) and Kirchhoff's potential k (T + e), where C and k are the base values, the equation is

    C (∂/∂t + ω ∂/∂φ)(T + d) = div k grad(T + e) + sources.

The excess d is taken at the Gauss points of the cells, and e at the nodes. A field of few shapes needs far fewer
points: each of these is then fitted by its own main shapes, from its values at some (empirical interpolation).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from femheat._arrays import Floats, Indices
from femheat.solver.laws.properties import Varying
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.local import LocalLaw, coordinates
from femheat.solver.space.assembly import System, material_matrices
from femheat.solver.space.space import Sparse
from femheat.solver.space.volume import Quadrature, quadrature, weighted_points

SPARE_POINTS = 1.7  # for each shape. With one alone, the fit would magnify what the shapes leave out.
FEW_ENOUGH = 0.6  # of the samples: more shapes than that would not hold at other times and angles


class FieldSample(NamedTuple):
    """The field (unknowns, angles) at one time. An error there counts with that `weight`."""

    time: float
    weight: float
    angles: Floats
    values: Floats


class Fit(NamedTuple):
    """From values at the `chosen` points of a `whole` share, `weights` give the amounts of `shapes` on all of them."""

    whole: "Share"
    chosen: Indices
    weights: Floats
    shapes: Floats


@dataclass(frozen=True, eq=False)
class Share:
    """One law, at `points` whose temperatures `reading` gives.

    Its flux is a source's power density, or else -d or -e. `tests` turn that into load vectors, and `angular` into
    those that n² multiplies. They are sparse, unless it has been thinned out to a `fit`.
    """

    law: Varying | LocalLaw
    cells: Indices  # that of each point; for a conductivity, those of its region
    points: Floats
    reading: Sparse
    tests: Sparse
    angular: Sparse | None = None
    blocks: Floats | None = None  # of its conduction, in all cells
    fit: Fit | None = None

    @property
    def stores(self) -> bool:
        return isinstance(self.law, Varying) and not self.law.directions

    @property
    def is_source(self) -> bool:
        return isinstance(self.law, LocalLaw)

    def losses(self, angles: Floats, times: Floats) -> Callable[[Floats], Floats]:
        """From temperatures (angles, *times, points) to minus its flux."""
        if isinstance(self.law, Varying):
            return self.law.excess
        gain = self.law.gain(coordinates(self.points, angles, times))
        return lambda temperatures: -gain(temperatures)

    def sampled(self, samples: Sequence[FieldSample], span: float) -> tuple[Floats, float]:
        """(points, all the angles of the stills) of the whole share, and the kelvin that a unit of that stands for."""
        share = self.fit.whole if self.fit else self
        losses = (
            own.weight * share.losses(own.angles, np.array(own.time))((share.reading @ own.values).T) for own in samples
        )
        values = np.vstack(list(losses)).T
        if isinstance(self.law, Varying):
            return values, 1.0
        return values, span / max(np.abs(values).max(), self.law.load.peak, 1e-300)

    def missed(self, values: Floats) -> Floats:
        """What its points miss of those samples."""
        if self.fit is None:
            return np.zeros((1, values.shape[1]))
        return values - self.fit.shapes @ (self.fit.weights @ values[self.fit.chosen])

    def interpolated(self, values: Floats, accuracy: float) -> "Share":
        """On as few points as fit those samples; on all if that would save nothing."""
        share = self.fit.whole if self.fit else self
        squares, mixes = np.linalg.eigh(values.T @ values)
        mixes = mixes[:, ::-1][:, : max(int((squares > 1e-15 * squares[-1]).sum()), 1)]
        shapes = values @ mixes
        heights = np.abs(shapes).max(axis=0) * np.abs(mixes).max(axis=0)
        rank = max(int((np.sqrt(np.cumsum(heights[::-1] ** 2)) > accuracy / 2).sum()), 1)
        rank = min(rank, max(int(FEW_ENOUGH * values.shape[1]), 1))
        if 2 * SPARE_POINTS * rank > len(values):
            return share
        shapes = np.linalg.qr(shapes[:, :rank])[0]
        first = qr(shapes.T, pivoting=True, mode="r")[1]
        more = first[rank:][qr(shapes[first[rank:]].T, pivoting=True, mode="r")[1]]
        chosen = np.append(first[:rank], more[: int((SPARE_POINTS - 1) * rank)])
        fit = Fit(share, chosen, np.linalg.pinv(shapes[chosen]), shapes)
        tests, angular = (
            None if each is None else each @ shapes @ fit.weights for each in (share.tests, share.angular)
        )
        return Share(share.law, share.cells, share.points[chosen], share.reading[chosen], tests, angular, fit=fit)


@dataclass(frozen=True, eq=False)
class Interior:
    """The sources come first, then the conductivities, and then the heat capacities."""

    shares: Sequence[Share] = ()

    @classmethod
    def of(cls, loading: Loading, system: System) -> "Interior":
        sources = [_source(system, each) for each in loading.local if each.condition is None]
        conduction = [_conduction(system, each) for each in system.medium.varying if each.directions]
        return cls(
            sources + conduction + [_capacity(system, each) for each in system.medium.varying if not each.directions]
        )

    @cached_property
    def size(self) -> int:
        return sum(len(each.points) for each in self.shares)

    @property
    def is_interpolated(self) -> bool:
        return any(each.fit for each in self.shares)


def _source(system: System, law: LocalLaw) -> Share:
    space = system.space
    rule = system.rules.get(law.load) or quadrature(space, law.load, 1.0)
    points, tests = weighted_points(space, rule)
    return Share(law, rule.cells, points, space.values(rule.cells, rule.weights), tests.tocsr())


def _capacity(system: System, law: Varying) -> Share:
    space, (weights, shares) = system.space, system.space.rule
    cells = np.flatnonzero(space.root.region[space.mesh.root] == law.region)
    rule = Quadrature(
        np.repeat(cells, len(shares)), np.tile(weights, (len(cells), 1)), np.tile(shares, len(cells)), 0.0
    )
    points, tests = weighted_points(space, rule, factors=system.medium.heat_capacity)
    return Share(law, rule.cells, points, space.values(rule.cells, rule.weights), tests.tocsr())


def _conduction(system: System, law: Varying) -> Share:
    space, medium = system.space, system.medium
    acts = np.outer(medium.regions == law.region, np.isin(np.arange(3), law.directions))
    section, angular, _ = material_matrices(space, acts * medium.conductivities, 0 * medium.heat_capacity)[0]
    cells = np.flatnonzero(space.root.region[space.mesh.root] == law.region)
    nodes = np.unique(space.cell_dofs[cells])
    reading = sparse.eye_array(space.size, format="csr")[nodes]
    tests, around = ((each.assembled() @ reading.T).tocsr() for each in (section, angular))
    return Share(law, cells, space.nodes[nodes], reading, tests, around, section.blocks)
