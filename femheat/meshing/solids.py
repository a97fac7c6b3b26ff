"""A solid as points on its faces: about which axis it is round, how far it strays, and whether it is a sector."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, Indices, Mask, evenly_chosen
from femheat.model.curves import distance_to_segment

MOST_SOLIDS, MOST_FACES = 200, 5000
TOO_MANY = f"The file has more than {MOST_SOLIDS} solids or {MOST_FACES:,} faces. Export only the part that turns."
TRUE = 1e-4  # of its size: so near to a body of revolution, a solid is one
LEANING = 0.02  # radians by which a normal may point round the circle, on a face that counts as round
EXACT = 1e-10  # a mean lean that is only rounding
FLAT = 1e-3  # the weight of a plane in the choice of an axis, since it is round about any of its normals
ALONG_EDGE = 17  # points
MOST_CIRCLES = 12  # whose axes are tried
WIDEST_SECTOR = np.radians(271)  # A ring with a narrower gap is a split ring, and no model of a whole one.
_PAIRS = 1_000_000  # of points and segments at a time


class Axis(NamedTuple):
    origin: Floats
    along: Floats

    def outwards(self, angle: float) -> Floats:
        first = np.cross(self.along, np.eye(3)[np.abs(self.along).argmin()])
        first /= np.linalg.norm(first)
        return np.cos(angle) * first + np.sin(angle) * np.cross(self.along, first)

    def meridian(self, points: Floats) -> Floats:
        """[r, z], where z is the file's own coordinate along the axis."""
        return np.stack([np.linalg.norm(np.cross(points - self.origin, self.along), axis=-1), points @ self.along], -1)

    def angles(self, points: Floats) -> Floats:
        return np.arctan2(*((points - self.origin) @ self.outwards(angle) for angle in (np.pi / 2, 0)))

    def point(self, place: Floats, angle: float) -> Floats:
        r, z = place
        return self.origin + (z - self.origin @ self.along) * self.along + r * self.outwards(angle)


@dataclass(frozen=True, eq=False)
class Solid:
    """Each of the `points` has a normal, the area that it stands for, and the tags of its face and its edge.

    The edge is 0 within a face. Those of an edge come in runs of ALONG_EDGE.
    """

    tag: int
    name: str
    volume: float
    centre: Floats
    inertia: Floats
    points: Floats
    normals: Floats
    areas: Floats
    faces: Indices
    edges: Indices

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def curved(self) -> Mask:
        _, first, face = np.unique(self.faces, return_index=True, return_inverse=True)
        return self.on_faces_with(np.abs(self.normals - self.normals[first][face]).max(axis=1) > 1e-4)

    def on_faces_with(self, chosen: Mask) -> Mask:
        return np.isin(self.faces, self.faces[chosen])

    def lean(self, axis: Axis) -> Floats:
        """At each point, the most by which a normal of its face points round the circle."""
        forwards = np.cross(axis.along, self.points - axis.origin)
        radii = np.maximum(np.linalg.norm(forwards, axis=1), 100 * TRUE * self.size)
        most = np.zeros(self.faces.max() + 1)
        np.fmax.at(most, self.faces, np.abs((self.normals * forwards).sum(axis=1)) / radii)
        return most[self.faces]


def best_axis(main: Solid, solids: Sequence[Solid]) -> Axis:
    """That about which the most of its curved surface is round. A sphere's is towards its neighbour, or else z."""
    turning = np.cross(main.points - main.centre, main.normals) * np.sqrt(main.areas)[:, None]
    towards = [away for each in solids if np.abs(away := each.centre - main.centre).max() > TRUE * main.size]
    directions = [
        *towards[:1],
        *np.eye(3)[::-1],
        *np.linalg.eigh(turning.T @ turning)[1].T,
        *np.linalg.eigh(main.inertia)[1].T,
    ]
    tried = [*(Axis(main.centre, each / np.linalg.norm(each)) for each in directions), *_axes_of_circles(main)]
    weights = main.areas * np.where(main.curved, 1.0, FLAT)
    costs = np.array([np.average(np.minimum(main.lean(each), LEANING), weights=weights) for each in tried])
    origin, along = tried[int(np.argmax(costs <= costs.min() + EXACT))]
    return Axis(origin, along * np.sign(along[np.abs(along).argmax()]))


def _axes_of_circles(solid: Solid) -> Iterator[Axis]:
    """Of its largest circular edges. A keyway or a cut moves the centroid off the axis, but not those."""
    points = solid.points[solid.edges > 0].reshape(-1, ALONG_EDGE, 3)
    a, b = (points[:, share * ALONG_EDGE // 3] - points[:, 0] for share in (1, 2))
    normals = np.cross(a, b)
    areas, aa, bb = (np.linalg.norm(each, axis=1, keepdims=True) for each in (normals, a, b))
    bent = (areas > 1e-4 * aa * bb).ravel()
    points, normals = points[bent], normals[bent] / areas[bent]
    centres = points[:, 0] + np.cross((aa**2 * b - bb**2 * a)[bent], normals) / (2 * areas[bent])
    radii = np.linalg.norm(points - centres[:, None], axis=2)
    lengths = np.linalg.norm(np.diff(points, axis=1), axis=2).sum(axis=1)
    ranks = np.where(np.ptp(radii, axis=1) < 10 * TRUE * lengths, lengths * np.minimum(radii[:, 0], solid.size), 0.0)
    for _ in range(MOST_CIRCLES):
        if not ranks.any():
            return
        yield (axis := Axis(centres[ranks.argmax()], normals[ranks.argmax()]))
        parallel = np.linalg.norm(np.cross(normals, axis.along), axis=1) < TRUE
        ranks[parallel & (axis.meridian(centres)[:, 0] < TRUE * solid.size)] = 0.0


class Turned:
    """A solid, as seen from an axis.

    It fills the angles from `start` through `span`. It `is_sector` if it ends there in planes through the axis.
    """

    def __init__(self, solid: Solid, axis: Axis) -> None:
        self.solid, self.axis, self.near = solid, axis, TRUE * solid.size
        self.places, self.angles = axis.meridian(solid.points), axis.angles(solid.points)
        off_axis = self.places[:, 0] > 10 * self.near
        leaning = solid.lean(axis) > LEANING
        last, gap = _widest_gap(self.angles[off_axis])
        self.start, self.span = (last + gap, 2 * np.pi - gap) if gap >= 2 * np.pi - WIDEST_SECTOR else (0.0, 2 * np.pi)
        ends = [self._on_plane(each) & off_axis for each in (self.start, self.start + self.span)]
        cuts = leaning & ~solid.on_faces_with(off_axis & ~ends[0] & ~ends[1])
        self.is_sector = not self.goes_round and all((cuts & each).any() for each in ends)
        self.walls = ~(cuts & self.is_sector)  # the points that are on the surface of the whole body too
        self.odd = leaning & self.walls  # those on faces that are not round
        self.has_round_face = bool((solid.curved & ~leaning).any() or not leaning.any())  # Fine facets will do.

    @property
    def goes_round(self) -> bool:
        return self.span == 2 * np.pi

    def _on_plane(self, angle: float) -> Mask:
        away = self.angles - angle
        return (self.places[:, 0] * np.abs(np.sin(away)) < self.near) & (np.cos(away) > 0)

    def is_cut_like(self, other: "Turned") -> bool:
        ends = np.exp(1j * np.array([[each.start, each.start + each.span] for each in (self, other)]))
        return self.is_sector and other.is_sector and bool(np.abs(ends[0] - ends[1]).max() < LEANING)

    def clear_angle(self) -> float:
        """Where a cut is furthest from all that is not round."""
        angles = self.angles[self.odd]
        if not self.goes_round:
            within = np.sort(np.append((angles - self.start) % (2 * np.pi), [0, self.span]).clip(0, self.span))
            return self.start + within[np.diff(within).argmax()] + np.diff(within).max() / 2
        last, gap = _widest_gap(angles) if len(angles) else (0.7, 0.0)  # Seams lie at round angles.
        return last + gap / 2

    def stray_from_round_faces(self) -> tuple[float, Floats]:
        """How far the other faces are from those, and where. This needs no cut, which may take long."""
        edges = self.places[(self.solid.edges > 0) & self.walls & ~self.odd].reshape(-1, ALONG_EDGE, 2)
        if not self.odd.any() or not len(edges):
            return 0.0, np.zeros(2)
        pieces = np.concatenate([edges[:, :-1], edges[:, 1:]], axis=2).reshape(-1, 4)
        pieces, points = pieces[self.distinct(pieces)], self.places[self.odd]
        points = points[self.distinct(points)]
        points = points[evenly_chosen(len(points), 5 * _PAIRS // len(pieces) + 100)]
        gaps = gaps_to(points, pieces[:, :2], pieces[:, 2:])
        return float(gaps.max()), points[gaps.argmax()]

    def stray_from(self, section: Sequence[Floats]) -> tuple[float, Floats]:
        """How far its faces are from those lines [r, z] turned about the axis, and where."""
        points = self.places[self.walls][self.distinct(self.places[self.walls])]
        gaps = gaps_to(points, *segments(section))
        return float(gaps.max()), points[gaps.argmax()]

    def distinct(self, rows: Floats) -> Indices:
        """One of each lot of rows that are nearly the same."""
        return np.unique(np.round(rows / (self.near / 4)), axis=0, return_index=True)[1]


def _widest_gap(angles: Floats) -> tuple[float, float]:
    """The angle at which it begins, and its width."""
    ordered = np.sort(angles) if len(angles) else np.zeros(1)
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    return float(ordered[gaps.argmax()]), float(gaps.max())


def segments(lines: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Starts and ends. Curves are traced far more finely than is needed here."""
    coarse = [np.vstack([each[: -1 : max(min(len(each) // 50, 32), 1)], each[-1]]) for each in lines]
    return np.vstack([each[:-1] for each in coarse]), np.vstack([each[1:] for each in coarse])


def gaps_to(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The distance of each point from the nearest of the segments."""
    return np.concatenate(
        [distance_to_segment(some, starts, ends).min(axis=1) for some in batches(points, len(starts))]
    )


def batches(points: Floats, count: int) -> list[Floats]:
    """Few enough at a time to be held against so many segments, each as (points, 1, 2)."""
    return np.array_split(points[:, None], len(points) * count // _PAIRS + 1)
