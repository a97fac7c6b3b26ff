"""The harmonics beyond the last, for a flux whose edge lies at another angle on each circle, as that of a round pad does.

No mesh could hold them, since harmonic n swings along the wall n times as fast as the edge does. But they reach only a
hair deep, and follow the load at once. So each point takes those of a straight edge on a flat wall, slanted as its own
nearest edge is: the jump J exp(-i n α) / (2π i n) times exp(-κ depth) / (h + k κ), with κ² = i n ω / a + n² (1 / r² + α'²).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Complexes, Floats, Indices
from femheat._memo import Memo
from femheat.model.curves import lengths
from femheat.solver.loads.edges import slants
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.survey import Survey
from femheat.solver.space.assembly import System

PIECES = 8  # straight ones, that stand for each facet
FADED = 10.0  # depths of the last harmonic's skin
FIRST_POLE, LAST_POLE, POLE_RATIO = 0.15, 1e9, 2.2  # The sums are those of exponentials in n, which fit the harmonics.
VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Crossings:
    """Where the edges of one load cross the circles through some points. Each array has a row for each crossing."""

    point: Indices
    angle: Floats
    jump: Floats
    slant: Floats  # radians per metre along the wall
    depth: Floats
    tangent: Floats  # [r, z] along the wall, which has the body on its left
    radius: Floats
    piece: Indices


class Cusps:
    """Those of one load, beyond the harmonic `last`."""

    def __init__(self, loading: Loading, rotation: Rotation, system: System, survey: Survey, last: int) -> None:
        assert survey.term.condition is not None
        self._rotation, self._survey, self.last = rotation, survey, last
        space, covered = system.space, loading.layout.covered(survey.term.condition, system.space.mesh)
        self.facets, self.fractions = space.mesh.facets[covered], np.linspace(1e-6, 1 - 1e-6, PIECES + 1)
        self.wall = space.root.along(space.mesh, self.facets, self.fractions)  # (facets, fractions, 2)
        self._starts, self._steps = self.wall[:, :-1].reshape(-1, 2), np.diff(self.wall, axis=1).reshape(-1, 2)
        cells = np.repeat(space.mesh.root[self.facets.cell], PIECES)
        self._conductivity, self._diffusivity = system.medium.conductivity[cells], system.medium.diffusivity[cells]
        self._film = np.repeat(system.h.reshape(len(covered), -1)[covered].mean(axis=1), PIECES)
        self._recent = Memo(4, self._known)

    @cached_property
    def _fit(self) -> tuple[Floats, Floats, Floats]:
        """Orders, the rates of the exponentials, and (orders, rates): from values at the first to their amounts."""
        first = FIRST_POLE * (self.last + 1)
        rates = 1 / np.geomspace(first, LAST_POLE, 1 + int(np.log(LAST_POLE / first) / np.log(POLE_RATIO)))
        beyond = np.unique(np.round(np.geomspace(1, 5 * LAST_POLE, 4 * len(rates)))) - 1
        weights = np.gradient(beyond)[:, None]
        fit = np.linalg.pinv(weights * np.exp(-np.outer(beyond, rates)) * rates, rcond=1e-10)
        return self.last + 1 + beyond, rates, weights * fit.T * rates

    def crossings(self, points: Floats, slowest: float) -> Crossings:
        """Of the points that are shallow enough to feel them at any speed from `slowest` on."""
        middles = KDTree(self._starts + self._steps / 2)
        near = middles.query(points, k=list(range(1, min(24, len(self._starts)) + 1)))[1]
        steps, offsets = self._steps[near], points[:, None] - self._starts[near]
        along = np.clip((offsets * steps).sum(axis=2) / lengths(steps) ** 2, 0, 1)
        depths = lengths(offsets - along[..., None] * steps)
        nearest = np.arange(len(points)), depths.argmin(axis=1)
        piece, depths = near[nearest], depths[nearest]
        feet = self._starts[piece] + along[nearest][:, None] * self._steps[piece]
        fading = np.sqrt(self.last * abs(slowest) / self._diffusivity[piece] / 2 + (self.last / (feet[:, 0] + 1e-300)) ** 2)
        shallow = np.flatnonzero((fading * depths < FADED) & (feet[:, 0] > 0))
        tangents = (self._steps / lengths(self._steps)[:, None])[piece[shallow]]
        row, angle, jump, slant = slants(self._survey.term, feet[shallow], tangents, self._survey.samples)
        point = shallow[row]
        return Crossings(point, angle, jump, slant, depths[point], tangents[row], feet[point, 0], piece[point])

    @cached_property
    def on_wall(self) -> Crossings:
        """Those of the points of the `wall`."""
        return self.crossings(self.wall.reshape(-1, 2), 0.0)

    def _known(self, points: bytes, slowest: float) -> Crossings:
        return self.crossings(np.frombuffer(points).reshape(-1, 2), slowest)

    def amounts(self, found: Crossings, time: float, slopes: bool = False) -> Complexes:
        """(1 or 3, crossings, rates): of the temperature, or of its `slopes` along r, phi and z."""
        (orders, _, fit), times = self._fit, np.array([time])
        spin = 1j * orders * self._rotation.speed(times) / self._diffusivity[found.piece, None]
        kappa = np.sqrt(spin + orders**2 * (1 / found.radius**2 + found.slant**2)[:, None])
        gains = np.exp(-kappa * found.depth[:, None]) / (self._film[found.piece, None] + self._conductivity[found.piece, None] * kappa)
        harmonics = self._survey.term.timing.signal(times)[0, 0] * found.jump[:, None] * gains / (2j * np.pi * orders)
        if not slopes:
            return (harmonics @ fit)[None]
        around, inward = (1j * orders * harmonics) @ fit, (-kappa * harmonics) @ fit
        (to_r, to_z), along = found.tangent.T[..., None], -found.slant[:, None] * around
        return np.array([along * to_r - inward * to_z, around / found.radius[:, None], along * to_z + inward * to_r])

    def summed(self, amounts: Complexes, offsets: Floats) -> Floats:
        """(1 or 3, crossings, angles), at `offsets` (crossings or 1, angles) from each edge."""
        rates, offsets = self._fit[1], offsets[..., None]
        sums = 1 / (np.exp(-rates) * (2 * np.sin(offsets / 2) ** 2 - 1j * np.sin(offsets)) - np.expm1(-rates))
        return 2 * ((sums @ amounts[..., None]) * np.exp(1j * (self.last + 1) * offsets))[..., 0].real

    def __call__(self, points: Floats, angles: Floats, time: float, slopes: bool = False) -> Floats:
        """(1 or 3, points, angles), for `angles` (points or 1, angles)."""
        total, angles = np.zeros((3 if slopes else 1, len(points), angles.shape[1])), np.broadcast_to(angles, (len(points), angles.shape[1]))
        distinct, index = np.unique(points, axis=0, return_inverse=True)
        found = self._recent(distinct.tobytes(), self._rotation.least)
        amounts, counts = self.amounts(found, time, slopes), np.bincount(found.point, minlength=len(distinct))
        for rank, rows in _ranks(counts[index.ravel()], VALUES_AT_ONCE // (angles.shape[1] * amounts.shape[2]) + 1):
            own = (np.cumsum(counts) - counts)[index.ravel()[rows]] + rank
            total[:, rows] += self.summed(amounts[:, own], angles[rows] - found.angle[own, None])
        return total


def _ranks(counts: Indices, most: int) -> Iterator[tuple[int, Indices]]:
    """For the first crossing of each point, then the second and so on: up to `most` of the points that have one."""
    for rank in range(counts.max(initial=0)):
        rows = np.flatnonzero(counts > rank)
        yield from ((rank, each) for each in np.array_split(rows, len(rows) // most + 1))
