"""The harmonics beyond the last, for a flux whose edge lies at another angle on each circle, as a round pad's does.

No mesh could hold them, since harmonic n swings along the wall n times as fast as the edge's angle α does. But they
reach only a hair deep, and follow the load at once. So each point takes those of a flat wall, on which a jump J has the
harmonics J exp(-i n α) / (2π i n). Under a straight edge they are multiplied by exp(-κ depth) / (h + k κ), where
κ² = i n ω / a + n² (1 / r² + α'²). Where the edge turns back or ends, the circles nearby are summed with Green's
function K₀(κ distance) / (π k).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import kv

from femheat._arrays import Complexes, Floats, Indices, chunks, max_abs
from femheat._memo import Memo
from femheat.model.curves import lengths
from femheat.solver.loads.edges import slants
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.space.assembly import System

CHORDS = 8  # straight pieces that stand for each facet
FADED = 10.0  # skins of the last harmonic, at which depth all that is beyond it has faded to exp(-10)
TURNING = 8.0  # such skins from a turn of the edge, within which it does not count as straight
# The sums over n are those of exponentials in n, which fit the harmonics. Their scales in n grow geometrically,
FIRST_POLE = 0.15  # from this share of the last harmonic
LAST_POLE = 1e9  # to an order whose wavelength is below any length of a continuum,
POLE_RATIO = 2.2  # by this ratio: a larger one fits less well, and a smaller one costs more terms.
# Green's function is summed by the trapezoidal rule in the logarithm of the distance,
LOG_SPACING = 0.36  # with this step,
ASIDE = np.outer([1, -1], np.exp(np.arange(np.log(2e-3), np.log(9), LOG_SPACING))).ravel()  # at these many skins.
UP_TO = 80.0  # That resolves the skins of harmonics up to so many times the last,
MOST_PHASE = 3.5  # where the edge moves by less than so many radians of one from each circle to the next.
SUMMING_ERROR = 0.075  # of the correction where the edge turns, measured under a round pad


@dataclass(frozen=True, eq=False)
class Crossings:
    """Where the edges cross the circles that bear on some points. Each array has a row for each crossing."""

    point: Indices
    angle: Floats
    jump: Floats
    slant: Floats  # radians per metre along the wall
    depth: Floats
    radius: Floats
    piece: Indices
    aside: Floats  # how far along the wall from the point's own circle
    turning: np.ndarray  # whether the edge is far from straight there


class CurvedEdgeCorrection:
    """For one load, beyond the harmonic `last`. `wall` holds points of its surface, which `trace` reads from nodes."""

    def __init__(self, loading: Loading, rotation: Rotation, system: System, load: SampledLoad, last: int) -> None:
        self._rotation, self._load, self.last, layout = rotation, load, last, loading.layout
        space, covered = system.space, layout.covered(load.term.boundary, system.space.mesh)
        facets, fractions = space.mesh.facets[covered], np.linspace(1e-6, 1 - 1e-6, CHORDS + 1)
        wall = space.root.along(space.mesh, facets, fractions)  # (facets, fractions, 2)
        self._starts, self._steps = wall[:, :-1].reshape(-1, 2), np.diff(wall, axis=1).reshape(-1, 2)
        self.wall, self.trace = wall.reshape(-1, 2), space.trace(facets, fractions)
        self._tangents = self._steps / lengths(self._steps)[:, None]  # The body is on their left.
        self._turns = space.root.nodes(layout.mesh)[layout.breaks]
        cells = np.repeat(space.mesh.root[facets.cell], CHORDS)
        self._conductivity, self._diffusivity = system.medium.conductivity[cells], system.medium.diffusivity[cells]
        self._film = np.repeat(system.h.reshape(len(covered), -1)[covered].mean(axis=1), CHORDS)
        self._crossings = Memo(4, self._found)

    def __call__(self, points: Floats, angles: Floats, time: float, slopes: bool = False) -> Floats:
        """(1 or 3, points, angles): the temperature, or its `slopes` along r, phi and z, at (points or 1, angles)."""
        angles = np.broadcast_to(angles, (len(points), angles.shape[1]))
        distinct, index = np.unique(points, axis=0, return_inverse=True)
        found, index = self._at(distinct, time), index.ravel()
        amounts, crossings = self._amounts(found, time, slopes), np.arange(len(found.point))
        owned = sparse.csr_array((np.ones(len(crossings)), (found.point, crossings)), (len(distinct), len(crossings)))
        (rows, own), total = owned[index].nonzero(), np.zeros((len(amounts), *angles.shape))
        for some in chunks(len(rows), angles.shape[1] * amounts.shape[2]):
            sums = self._summed(amounts[:, own[some]], angles[rows[some]] - found.angle[own[some], None])
            np.add.at(total.swapaxes(0, 1), rows[some], sums.swapaxes(0, 1))
        return total

    def harmonics(self, points: Floats, orders: Indices, time: float) -> Complexes:
        """(orders, points), for some orders beyond the last."""
        found, total = self._at(points, time), np.zeros((len(points), len(orders)), dtype=complex)
        sizes = self._amounts(found, time, False)[0] @ np.exp(-np.outer(self._fit[1], orders - self.last - 1))
        np.add.at(total, found.point, sizes * np.exp(-1j * np.outer(found.angle, orders)))
        return total.T

    def summing_error(self, time: float) -> float:
        """That of the sums with Green's function, in kelvin."""
        found, angles = self._at(self._turns, time), np.zeros((len(self._turns), 1))
        nearest = np.argsort(-np.abs(found.aside))  # The last that is written stays.
        angles[found.point[nearest], 0] = found.angle[nearest]
        return SUMMING_ERROR * float(max_abs(self(self._turns, angles, time)))

    def _at(self, points: Floats, time: float) -> Crossings:
        speed = abs(float(self._rotation.speed(np.array(time))))
        return self._crossings(np.ascontiguousarray(points).tobytes(), speed and 2.0 ** np.floor(np.log2(speed)))

    @cached_property
    def on_wall(self) -> tuple[Indices, Floats]:
        """The points of the `wall` that an edge crosses, and the angle of that."""
        tangents = np.repeat(self._tangents[::CHORDS], CHORDS + 1, axis=0)
        return slants(self._load.term, self.wall, tangents, self._load.samples)[:2]

    def _found(self, packed: bytes, speed: float) -> Crossings:
        points = np.frombuffer(packed).reshape(-1, 2)
        near = KDTree(self._starts + self._steps / 2).query(points, k=list(range(1, min(24, len(self._starts)) + 1)))[1]
        steps, offsets = self._steps[near], points[:, None] - self._starts[near]
        along = np.clip((offsets * steps).sum(axis=2) / lengths(steps) ** 2, 0, 1)
        depths = lengths(offsets - along[..., None] * steps)
        nearest = np.arange(len(points)), depths.argmin(axis=1)
        piece, depths = near[nearest], depths[nearest]
        feet = self._starts[piece] + along[nearest][:, None] * self._steps[piece]
        skins = feet[:, 0] / np.sqrt(self.last * speed * feet[:, 0] ** 2 / self._diffusivity[piece] + self.last**2)
        shallow = depths < FADED * skins
        turning = shallow & (lengths(feet[:, None] - self._turns).min(axis=1, initial=np.inf) < TURNING * skins)
        point = np.append(np.flatnonzero(shallow), np.repeat(np.flatnonzero(turning), len(ASIDE)))
        aside = np.append(np.zeros(shallow.sum()), np.outer(skins[turning], ASIDE))
        tangents = self._tangents[piece[point]]
        circles = np.maximum(feet[point] + aside[:, None] * tangents, [1e-300, -np.inf])
        row, *edges = slants(self._load.term, circles, tangents, self._load.samples)
        point = point[row]
        return Crossings(point, *edges, depths[point], feet[point, 0], piece[point], aside[row], turning[point])  # type: ignore[call-arg]

    @cached_property
    def _fit(self) -> tuple[Floats, Floats, Floats]:
        """Orders, the rates of the exponentials, and (orders, rates): from values at the first to their amounts."""
        first = FIRST_POLE * (self.last + 1)
        rates = 1 / np.geomspace(first, LAST_POLE, 1 + int(np.log(LAST_POLE / first) / np.log(POLE_RATIO)))
        beyond = np.unique(np.round(np.geomspace(1, 5 * LAST_POLE, 3 * len(rates)))) - 1
        weights = np.gradient(beyond)[:, None]
        fit = np.linalg.pinv(weights * np.exp(-np.outer(beyond, rates)) * rates, rcond=1e-10)
        return self.last + 1 + beyond, rates, weights * fit.T * rates

    def _amounts(self, found: Crossings, time: float, slopes: bool) -> Complexes:
        """(1 or 3, crossings, rates)."""
        (orders, _, fit), times = self._fit, np.array([time])
        film, conductivity = self._film[found.piece, None], self._conductivity[found.piece, None]
        square = 1j * orders * self._rotation.speed(times) / self._diffusivity[found.piece, None]
        square, swings = square + (orders / found.radius[:, None]) ** 2, orders * found.slant[:, None]
        kappa, summed = np.sqrt(square + swings**2), found.turning[:, None] / (1 + (orders / (UP_TO * self.last)) ** 2)
        gains = (1 - summed) * np.exp(-kappa * found.depth[:, None]) / (film + conductivity * kappa)
        along, inward = -1j * swings * gains, -kappa * gains  # its slopes

        rows = np.flatnonzero(found.aside)
        aside, depth, kappa = found.aside[rows, None], found.depth[rows, None], np.sqrt(square[rows])
        widths, distances = LOG_SPACING * np.abs(aside), np.hypot(aside, depth)
        weights = summed[rows] * widths / np.pi * kappa / (film[rows] + conductivity[rows] * kappa)
        weights /= 1 + (swings[rows] * widths / MOST_PHASE) ** 4
        gains[rows] = weights * _bessel(0, kappa * distances)
        harmonics = self._load.signal(times)[0, 0] * found.jump[:, None] / (2j * np.pi * orders)
        if not slopes:
            return ((harmonics * gains) @ fit)[None]
        falls = weights * kappa * _bessel(1, kappa * distances) / distances
        along[rows], inward[rows] = falls * aside, -falls * depth
        to_r, to_z = self._tangents[found.piece].T[..., None]
        around = 1j * orders * gains / found.radius[:, None]
        return (harmonics * np.array([along * to_r - inward * to_z, around, along * to_z + inward * to_r])) @ fit

    def _summed(self, amounts: Complexes, offsets: Floats) -> Floats:
        """(1 or 3, crossings, angles), at `offsets` (crossings, angles) from each edge."""
        rates, bends = self._fit[1], (2 * np.sin(offsets / 2) ** 2 - 1j * np.sin(offsets)).astype(np.complex64)
        sums = bends[..., None] * np.exp(-rates).astype(np.float32) - np.expm1(-rates).astype(np.float32)
        found = (np.reciprocal(sums, out=sums) @ amounts[..., None].astype(np.complex64))[..., 0]
        return 2 * (found * np.exp(1j * (self.last + 1) * offsets)).real


def _bessel(order: int, arguments: Complexes) -> Complexes:
    found, near = np.zeros_like(arguments), arguments.real < FADED
    found[near] = kv(order, arguments[near])
    return found
