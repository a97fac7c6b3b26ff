"""The loads of a problem as terms: each a few fixed patterns in space, times signals in time.

A new kind of load starts in `load_terms`, which says what each boundary condition and source contributes. Its `Kind`
says where a term enters the equations. The stages that follow know only terms.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property, partial, reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np

from femheat._arrays import VALUES_AT_ONCE, Complexes, Floats, Indices, arcs, chunks, max_abs
from femheat.errors import InputError
from femheat.model.quantity import Quantity
from femheat.model.statement import Boundary, Heating, Statement
from femheat.solver.laws.convection import Convection
from femheat.solver.laws.interface import NoTransfer, Transfer
from femheat.solver.laws.radiation import Radiation
from femheat.solver.loads.features import closed_in, odd_steps
from femheat.solver.loads.signal import CONSTANT, Signal

FOREVER = 1e12  # seconds: the time at which a formula is read for the steady state, since it may not take infinity
BEFORE = 1e-12  # of a time: a load is read so much earlier, so that at a jump it has the value before it
SIDE_OFFSET = 3e-8  # radians: how far from an edge its two sides are read, beyond the error of the edge's place
SLOPE_STEP = 1e-6  # radians, for the slopes beside an edge: less than the narrowest patch
LEAST_JUMP = 1e-6  # of the load's largest value: a smaller step is below any tolerance, and may be rounding
OFF_GRID = 0.382  # of a step: keeps samples off the round angles at which edges lie
SURFACE_ANGLES = 2048  # at which a load on a surface is first sampled: a feature of a degree gets several


class Kind(Enum):
    FLUX = "heat flux into a surface"
    WALL = "prescribed temperature"
    INITIAL = "initial temperature"
    SOURCE = "power density"
    COEFFICIENT = "that of a law which the matrices cannot hold: an emissivity, or an h that varies with angle or time"


@dataclass(frozen=True, eq=False)
class Factor:
    """A user's quantity less an offset, by which temperatures count from the run's reference.

    An ambient enters through the potential of its `law`.
    """

    quantity: Quantity
    offset: float = 0.0
    law: Transfer = field(default_factory=Convection)

    @property
    def variables(self) -> frozenset[str]:
        return self.quantity.variables

    def __call__(self, **at: Floats | float) -> Floats:
        values = self.quantity(**at) - self.offset
        if values.min(initial=0) < self.law.coldest * (1 + 1e-15):
            raise InputError(f"{self.quantity.name} is below absolute zero. Check it, and temperature_unit.")
        return self.law.potential(values)


@dataclass(frozen=True, eq=False)
class Timing:
    """Pattern k is `scale` times Σ_j mix[j, k] (the spatial factors at moments[j]), and goes with channel k.

    The signal holds up to the run's last time, and in the steady state if the load `settles`. `error` is relative.
    """

    moments: Floats
    mix: Floats
    scale: float
    signal: Signal
    settles: bool = True
    error: float = 0.0


class Sampled(NamedTuple):
    """A term round some circles."""

    angles: Floats
    values: Floats
    rest: Complexes  # the harmonics of the values less their jumps
    jumps: Floats  # (points, 2, edges): in value and in slope
    crossings: tuple[Indices, Floats, Floats]  # of curved edges


UNCHANGING = Timing(np.zeros(1), np.eye(1), 1.0, CONSTANT)


@dataclass(frozen=True, eq=False)
class Term:
    """The product of `factors`. One that varies in time gets its `timing` from `separation.separated`."""

    kind: Kind
    condition: Boundary | None
    factors: tuple[Factor, ...]
    timing: Timing = UNCHANGING
    edges: tuple[float, ...] = ()  # the angles at which it jumps
    regions: tuple[int, ...] = ()  # to which a source is limited
    unresolved: str = ""  # what it does that cannot be followed, in words
    curved: bool = False  # It also jumps at angles that change from one circle to the next.
    law: Transfer = field(default_factory=NoTransfer)  # that of its condition

    travels: ClassVar[bool] = False

    @property
    def boundary(self) -> Boundary:
        """The condition of a term that acts on a surface."""
        assert self.condition is not None
        return self.condition

    @property
    def name(self) -> str:
        """That of the factor that varies most: in time, or else in the most coordinates."""
        return max(self.own_factors, key=lambda factor: ("t" in factor.variables, len(factor.variables))).quantity.name

    @property
    def is_given_flux(self) -> bool:
        """Whether it is a heat flux as such, and not the part of a film or of radiation that its ambient brings."""
        return self.kind is Kind.FLUX and self.boundary.kind == "heat_flux"

    @property
    def window(self) -> Quantity | None:
        """That of a patch, which is 1 between its edges."""
        return None if self.condition is None else self.condition.quantities.get("angle_deg")

    @property
    def own_factors(self) -> list[Factor]:
        """Those that the user wrote."""
        return [factor for factor in self.factors if factor.quantity is not self.window]

    @property
    def quantities(self) -> list[Quantity]:
        return [factor.quantity for factor in self.factors]

    @property
    def is_slow(self) -> bool:
        """Whether it has a function that takes one point at a time."""
        return any(each.is_slow for each in self.quantities)

    @property
    def has_wandering_edges(self) -> bool:
        """Whether its jumps along the section may be elsewhere at another angle or time, so that no node holds them."""
        return self.curved

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(factor.variables for factor in self.factors))

    @property
    def varies_with_angle(self) -> bool:
        return "phi" in self.variables

    @property
    def varies_on_section(self) -> bool:
        return bool(self.variables & {"r", "z"})

    @property
    def varies_in_time(self) -> bool:
        return "t" in self.variables

    @property
    def moves(self) -> bool:
        """Whether its pattern in space changes."""
        return any("t" in factor.variables for factor in self.spatial_factors)

    @property
    def separates(self) -> bool:
        """Whether it is known to be one profile in angle times one pattern on the section."""
        return not self.varies_in_time and all(
            each.quantity.separates and (len(each.variables) < 2 or (not each.offset and each.law.is_linear))
            for each in self.factors
        )

    @property
    def spatial_factors(self) -> list[Factor]:
        return [factor for factor in self.factors if factor.variables != {"t"}]

    def distinct(self, points: Floats) -> Floats:
        """Those points, or the first if the load is the same at all."""
        return points if self.varies_on_section else points[:1]

    def pattern(self, **at: Floats | float) -> Floats:
        """The load itself, at r, phi, z and t."""
        return _product(self.factors, at)

    def in_space(self, **at: Floats | float) -> Floats:
        return _product(self.spatial_factors, at)

    def in_time(self, times: Floats) -> Floats:
        return np.broadcast_to(_product([f for f in self.factors if f.variables == {"t"}], {"t": times}), times.shape)

    def axisymmetric(self, points: Floats, times: Floats) -> Floats:
        """For a load that does not vary with angle. `points` (..., 2) and `times` broadcast."""
        values = self.pattern(r=points[..., 0], phi=0.0, z=points[..., 1], t=times)
        return np.broadcast_to(values, np.broadcast_shapes(points.shape[:-1], times.shape))

    def at_times(self, points: Floats, times: Floats) -> Floats:
        """(points, times): the same, just before each time."""
        return self.axisymmetric(points[:, None], just_before(times)[None])

    def at_moments(self, points: Floats, angles: Floats, most: int) -> Floats:
        """(points, columns): the load at those angles, at up to `most` of its moments."""
        return np.hstack([snapshot(points, angles) for snapshot in self.snapshots(most)])

    def at_moment(self, moment: float) -> "Term":
        return replace(self, timing=Timing(np.array([moment]), np.eye(1), self.timing.scale, CONSTANT))

    def snapshots(self, most: int) -> list["Term"]:
        """The load frozen at up to `most` of its moments."""
        moments = np.sort(self.timing.moments)
        return [self.at_moment(each) for each in moments[:: math.ceil(len(moments) / most)]]

    def __call__(self, points: Floats, angles: Floats) -> Floats:
        """(points, angles), at the first moment."""
        values = self.in_space(r=points[:, :1], phi=angles[None], z=points[:, 1:], t=self.timing.moments[0])
        return np.broadcast_to(self.timing.scale * values, (len(points), len(angles)))

    def patterns(self, points: Floats, angles: Floats) -> Floats:
        """(points, angles, channels)."""
        values = [self.at_moment(each)(points, angles) for each in self.timing.moments]
        return np.stack(values, axis=-1) @ self.timing.mix

    def probing_angles(self, count: int) -> Floats:
        """Equally spaced ones, and one between each two edges, so that no patch is missed."""
        edges = np.array(self.edges)
        between = edges + arcs(edges) / 2
        return np.concatenate([circle(count if self.varies_with_angle else 1), between % (2 * np.pi)])

    def beside(self, points: Floats, edges: Floats, away: float = SIDE_OFFSET) -> Floats:
        """(points, edges, 2), at the first moment."""
        return self(points, np.add.outer(edges, [-away, away]).ravel() % (2 * np.pi)).reshape(len(points), -1, 2)

    def paired(self, points: Floats, angles: Floats) -> Floats:
        """At the first moment, each point at its own angle."""
        values = self.in_space(r=points[:, 0], phi=angles % (2 * np.pi), z=points[:, 1], t=self.timing.moments[0])
        return np.broadcast_to(self.timing.scale * values, angles.shape)

    def crossings(self, points: Floats, angles: Floats, values: Floats) -> tuple[Indices, Floats, Floats]:
        """The point, the angle and the size of each jump that those samples round the circles show, `edges` apart."""
        least = LEAST_JUMP * max_abs(values)
        row, column = np.nonzero(odd_steps(values, axis=1, periodic=True) > least)
        at = partial(self.paired, points[row])
        found, real = closed_in(at, angles[column], angles[column] + 2 * np.pi / len(angles), least)
        real &= np.abs(np.sin(np.subtract.outer(found, self.edges) / 2)).min(axis=1, initial=1) > SIDE_OFFSET
        return row[real], found[real] % (2 * np.pi), (at(found + 1e-12) - at(found - 1e-12))[real]

    def jumps(self, points: Floats) -> Floats:
        """(points, 2, edges): those in value and in slope, at the first moment."""
        if not self.edges:
            return np.zeros((len(points), 2, 0))
        near, far = (self.beside(points, np.array(self.edges), SIDE_OFFSET + each) for each in (0, SLOPE_STEP))
        bends, slopes = (far - near).sum(axis=2) / SLOPE_STEP, np.diff(far - near)[:, :, 0] / SLOPE_STEP
        return np.stack([np.diff(near)[:, :, 0] - SIDE_OFFSET * slopes, bends], axis=1)

    def sampled(self, points: Floats, samples: int) -> Sampled:
        """At the first moment.

        A jump J at α is taken out as J times a sawtooth, whose harmonics are exp(-i n α) / (2π i n), and a
        jump in slope as a multiple of its integral.
        """
        angles = circle(samples) + (OFF_GRID * 2 * np.pi / samples if self.edges or self.curved else 0.0)
        values, jumps, crossings = self(points, angles), self.jumps(points), (np.zeros(0, dtype=int),) * 3
        smooth = values - jumps.reshape(len(points), -1) @ teeth(angles, self.edges)
        if self.curved:
            row, places, sizes = crossings = self.crossings(points, angles, values)
            # A sawtooth's steps from one sample to the next are all alike, but that across its jump.
            steps = np.zeros(values.shape) - np.bincount(row, sizes, len(points))[:, None] / samples
            np.add.at(steps, (row, np.searchsorted(angles, places) % samples), sizes)
            first = np.bincount(row, sizes * (0.5 - (angles[0] - places) % (2 * np.pi) / (2 * np.pi)), len(points))
            smooth = smooth - (np.cumsum(steps, axis=1) - steps[:, :1] + first[:, None])
        rest = np.fft.rfft(smooth, norm="forward")
        rest = rest * np.exp(-1j * angles[0] * np.arange(rest.shape[1])) if angles[0] else rest
        return Sampled(angles, values, rest, jumps, crossings)

    def harmonics(self, points: Floats, samples: int, orders: Indices, further: Complexes | None = None) -> Complexes:
        """(points, orders, channels): the coefficients of exp(i n phi), from that many equally spaced angles.

        Those of some `further` functions follow, if the coefficients (teeth, functions) of its `teeth` are given.
        """
        distinct, known = self.distinct(points), np.flatnonzero(2 * orders < samples)
        of_teeth = _sawteeth(np.array(self.edges), orders)
        of_teeth = np.vstack([of_teeth, of_teeth / (1j * np.maximum(orders, 1))])
        of_teeth = of_teeth if further is None else np.hstack([of_teeth, further])
        result = np.zeros((len(distinct), of_teeth.shape[1], len(self.timing.moments)), dtype=complex)
        for index, moment in enumerate(self.timing.moments):
            for some in chunks(len(distinct), samples):
                _, _, rest, jumps, (row, places, sizes) = self.at_moment(moment).sampled(distinct[some], samples)
                own = result[some, :, index]
                own += jumps.reshape(len(rest), -1) @ of_teeth
                own[:, known] += rest[:, orders[known]]
                np.add.at(own[:, : len(orders)], row, sizes[:, None] * _sawteeth(places, orders))
        return np.broadcast_to(result @ self.timing.mix, (len(points), *result.shape[1:]))

    def means(self, points: Floats, samples: int) -> Floats:
        """(points, channels): the mean round each circle."""
        return self.harmonics(points, samples, np.zeros(1, dtype=int))[:, 0].real

    def travelling(self, timing: Timing, unresolved: str) -> "Term":
        return TravellingTerm(
            self.kind, self.condition, self.factors, timing, (), self.regions, unresolved, law=self.law
        )


class TravellingTerm(Term):
    """An axisymmetric load with too many patterns. It is read afresh at each time, and its one pattern is its mean."""

    travels = has_wandering_edges = True

    def at_moments(self, points: Floats, angles: Floats, most: int) -> Floats:
        """At as many moments as memory allows, since it is somewhere else at each."""
        moments = self.timing.moments
        return self.at_times(points, moments[:: len(points) * len(moments) // VALUES_AT_ONCE + 1])

    def harmonics(self, points: Floats, samples: int, orders: Indices, further: Complexes | None = None) -> Complexes:
        return np.outer(self.at_moments(points, np.zeros(1), 1).mean(axis=1), orders == 0)[..., None] + 0j


def _sawteeth(angles: Floats, orders: Indices) -> Complexes:
    """(angles, orders): the harmonics of a unit jump at each."""
    return np.exp(-1j * np.outer(angles, orders)) * (orders > 0) / (2j * np.pi * np.maximum(orders, 1))


def teeth(angles: Floats, edges: Sequence[float]) -> Floats:
    """(2 × edges, angles): a sawtooth with a unit jump at each edge, and then their integrals."""
    x = (np.subtract.outer(angles, edges) % (2 * np.pi)).T
    return np.vstack([0.5 - x / (2 * np.pi), x / 2 - x * x / (4 * np.pi) - np.pi / 6])


def _product(factors: Sequence[Factor], at: Mapping[str, Floats | float]) -> Floats:
    values = sorted((factor(**at) for factor in factors), key=np.size)
    return reduce(np.multiply, values) if values else np.array(1.0)


def just_before(times: Floats) -> Floats:
    """The times at which a load is read. At a jump it has the value before it."""
    return np.minimum(times * (1 - BEFORE), FOREVER)


def circle(count: int) -> Floats:
    return 2 * np.pi * np.arange(count) / count


def absolute_zero(problem: Statement) -> float:
    """The absolute temperature of 0 on the user's scale."""
    return 0.0 if problem.temperature_unit == "K" else 273.15


def load_terms(problem: Statement, reference: float, transient: bool) -> list[Term]:
    """Those of the boundary conditions, then of the sources, and last that of a varying initial temperature."""
    terms, laws = [], {"h": Convection(), "emissivity": Radiation(reference + absolute_zero(problem))}
    for condition in problem.boundaries:
        law = laws.get(condition.kind, NoTransfer())
        offsets = {"temperature": (reference, Convection()), "ambient": (reference, law)}
        factors = {key: Factor(each, *offsets.get(key, ())) for key, each in condition.quantities.items()}
        terms.append(term := replace(term_of(problem, condition, factors.values()), law=law))
        if condition.couples:
            del factors["ambient"]
            terms.append(replace(term, kind=Kind.COEFFICIENT, factors=tuple(factors.values())))
    terms += [term_of(problem, each, map(Factor, each.quantities.values())) for each in problem.sources]
    initial = problem.initial
    if transient and initial is not None and initial.variables:
        terms.append(Term(Kind.INITIAL, None, (Factor(initial, reference),)))
    return terms


def term_of(problem: Statement, holder: Boundary | Heating, factors: Iterable[Factor]) -> Term:
    """The product of those factors, where a boundary condition or a source acts."""
    if isinstance(holder, Boundary):
        kind = Kind.WALL if holder.kind == "temperature" else Kind.FLUX
        return Term(kind, holder, tuple(factors), edges=tuple(sorted(holder.edges)))
    return Term(Kind.SOURCE, None, tuple(factors), regions=tuple(map(problem.body.regions.index, holder.regions)))


def with_each_load(problem: Statement, changed: Callable[[Any], Any]) -> Statement:
    """With each boundary condition and source `changed`."""
    return replace(
        problem, boundaries=tuple(map(changed, problem.boundaries)), sources=tuple(map(changed, problem.sources))
    )
