"""The points of a section at which the stress is unbounded, or has no one value.

In a wedge of angle γ between free faces it varies like distance ** (λ - 1), where sin λγ = -λ sin γ (Williams, J. Appl.
Mech. 19, 1952). The axis, and a face that slides, are mirrors, which double the angle.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Indices, Mask
from femheat.model.curves import angle_between, lengths
from femheat.model.statement import Statement
from femheat.solver.loads.layout import Layout
from femheat.stress.supports import held, pressures

STRAIGHT = 0.01  # radians within which an angle counts as straight, or as right
SLOWEST = 0.3  # A stress that tends to its value by a lower power would need cells smaller than atoms.
SHARPEST_HELD = 1.0  # radians: in a narrower wedge, the end of a support does no harm
NEIGHBOUR, SECTION = 0.1, 0.02  # the most width: of the way to the next corner, and of the section's shorter side
HAIR = 1e-3  # of an edge, over which its direction is taken


@dataclass(frozen=True, eq=False)
class Points:
    """Corners, by their `flat` and true places. Those with a `power` up to 0 are exempt within their `widths`.

    It is below 0 where the stress is unbounded. A skin must be resolved both ways at those that are `exposed`.
    """

    flat: Floats
    places: Floats
    power: Floats
    widths: Floats
    exposed: Mask

    @property
    def exempt(self) -> Mask:
        return self.power <= 0

    @property
    def unbounded(self) -> "Points":
        return Points(*(each[self.power < 0] for each in vars(self).values()))

    def distance(self, points: Floats) -> Floats:
        """From each of the points (..., 2) to the nearest exempt corner, in its widths."""
        if not self.exempt.any():
            return np.full(points.shape[:-1], np.inf)
        places, widths = self.places[self.exempt], self.widths[self.exempt]
        gaps, nearest = KDTree(places).query(points)
        return gaps / widths[nearest]

    def with_exempt(self, flat: Floats, places: Floats, widths: Floats) -> "Points":
        """With those too, as points without one value, unless they are exempt already."""
        new = self.distance(places) >= 1
        kept = (lengths(self.places[:, None] - places[new]) > 1e-3 * widths[new]).all(axis=1)
        more = (flat, places, np.zeros(len(flat)), widths, np.ones(len(flat), dtype=bool))
        return Points(*(np.concatenate([a[kept], b[new]]) for a, b in zip(vars(self).values(), more, strict=True)))


def width_at(problem: Statement, corners: Floats, places: Floats) -> Floats:
    """It depends on the geometry alone, so that the largest stress outside it does not depend on the mesh."""
    widths = np.full(len(places), SECTION * np.diff(problem.body.bounds).min())
    if len(corners):
        gaps = KDTree(corners).query(places, k=[1, 2])[0]
        widths = np.minimum(widths, NEIGHBOUR * np.where(gaps[:, 0] > 1e-6 * widths, gaps[:, 0], gaps[:, 1]))
    return np.array([float(f"{each * (1 + 1e-6):.2g}") for each in widths])


def corners_of(problem: Statement, layout: Layout, times: Floats, varies_with_angle: bool) -> Points:
    assert problem.mechanics is not None
    root, mesh, facets = layout.root, layout.mesh, layout.mesh.facets
    near = root.within(
        mesh, np.vstack([(1 - HAIR) * np.eye(3) + HAIR * np.roll(np.eye(3), i, axis=1) for i in range(3)])
    )
    by_region = np.zeros((len(mesh.points), len(problem.materials)))
    angles = angle_between(near[:, 3:6] - near[:, :3], near[:, 6:] - near[:, :3])
    np.add.at(by_region, (mesh.cells, root.region[mesh.root, None]), angles)

    # Entry i is the node at which facet before[i] ends and facet i starts. The last axis holds those two sides.
    nodes, ending = facets.nodes[:, 0], np.empty(len(mesh.points), dtype=int)
    ending[facets.nodes[:, 1]] = np.arange(len(facets))
    sides, ends = np.column_stack([np.arange(len(nodes)), ending[nodes]]), np.array([0, 1])
    along = root.along(mesh, facets, np.array([1e-7, HAIR, 1 - HAIR, 1 - 1e-7])).reshape(-1, 2, 2, 2)
    steps = np.diff(along, axis=2)[sides, ends, 0]
    angle = np.pi - angle_between(steps[:, 1], steps[:, 0])
    fixed, normal = held(layout, mesh)[sides], np.abs(steps[..., ::-1]) > (1 - STRAIGHT**2) * lengths(steps)[..., None]
    mirror = root.on_axis[facets.side][sides] | ((fixed[..., ::2] == normal).all(axis=2) & normal.any(axis=2))
    opening = angle * (1 + (mirror.sum(axis=1) == 1))
    wedge = np.where(np.abs(opening - np.pi) < STRAIGHT, np.inf, _power(np.clip(opening, STRAIGHT, 2 * np.pi)))
    wedge[mirror.all(axis=1) & (angle < np.pi)] = np.inf
    wedge[(wedge > 0) & (wedge < SLOWEST)] = 0.0

    loads = pressures(layout, mesh, along[:, ends, ends], times)[sides, ends]
    jumps = np.abs(loads[:, 0] - loads[:, 1]).max(axis=1) > 1e-4 * np.abs(loads).max()
    wedge = np.minimum(wedge, np.where(jumps & ~mirror.any(axis=1) & (np.abs(angle - np.pi / 2) > STRAIGHT), 0, np.inf))
    changes, on_axis = fixed[:, 0] != fixed[:, 1], root.on_axis[facets.side][sides].any(axis=1)
    wedge[changes[:, ::2].any(axis=1) & ~mirror.any(axis=1) & (angle > SHARPEST_HELD)] = -1.0
    wedge[changes[:, 1] & varies_with_angle & ~on_axis & (angle > np.pi / 2 + STRAIGHT)] = -1.0

    power, mirrored = np.full(len(mesh.points), np.inf), np.zeros(len(mesh.points), dtype=bool)
    power[nodes], mirrored[nodes] = wedge, mirror.all(axis=1)
    alike = [each.identity for each in problem.mechanics.materials]
    parted = [i if any(i in pair for pair in root.contacts) else -1 for i in range(len(alike))]
    for kinds, least in (([alike.index(each) for each in alike], -0.5), (parted, 0.0)):
        meeting = _junctions(by_region, np.array(kinds), nodes, mirrored)
        power[meeting] = np.minimum(power[meeting], least)

    found = np.flatnonzero(np.isfinite(power))
    places = root.nodes(mesh)[found]
    points = Points(mesh.points[found], places, power[found], np.zeros(len(found)), ~mirrored[found])
    return replace(points, widths=width_at(problem, places, places))


def _power(angles: Floats) -> Floats:
    """It is only rough where it is near 1 or above, since λ is complex there."""
    exponents = np.ones(len(angles))
    for _ in range(12):
        exponents = (np.pi + np.arcsin(np.clip(exponents * np.sin(angles), -1, 1))) / angles
    return exponents - 1


def _junctions(by_region: Floats, kinds: Indices, outer: Indices, mirrored: Mask) -> Mask:
    """The nodes at which different kinds of region meet, other than along a smooth line or squarely on a mirror."""
    angles = by_region @ (kinds[:, None] == np.unique(kinds))
    square = np.full(len(angles), np.pi)
    square[outer] = np.where(mirrored[outer], np.pi / 2, np.nan)
    present = (angles > 0).sum(axis=1)
    return (present > 1) & ((present > 2) | ((np.abs(angles - square[:, None]) < STRAIGHT).sum(axis=1) != 2))
