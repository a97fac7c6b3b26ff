"""The points of a section at which the stress is unbounded, or has no one value.

In a wedge of angle γ between free faces it varies like distance ** (λ - 1), where sin λγ = -λ sin γ (Williams, J. Appl.
Mech. 19, 1952). The axis, and a face that slides, are mirrors, which double the angle.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Indices, Mask, max_abs
from femheat.meshing.corners import HAIR, angles_by_region, corner_directions, preceding_facets
from femheat.model.curves import angle_between, lengths
from femheat.model.statement import Statement
from femheat.solver.loads.layout import Layout
from femheat.stress.supports import held, pressures

ANGLE_SLACK = 0.01  # radians within which an angle counts as straight, or as right: its stress is all but bounded
SLOWEST = 0.3  # A stress that tends to its value by a lower power would need cells smaller than atoms.
SHARPEST_HELD = 1.0  # radians: in a narrower wedge, the end of a support does no harm
NEIGHBOUR = 0.1  # An exempt zone is at most this share of the way to the next corner, so that zones stay apart,
SECTION = 0.02  # and this share of the section's shorter side, so that it hides little of the body.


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
        gaps, nearest = KDTree(self.places[self.exempt]).query(points)
        return gaps / self.widths[self.exempt][nearest]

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
    """Those of the boundary, and those at which materials or the sides of a contact meet."""
    assert problem.mechanics is not None
    root, mesh, nodes = layout.root, layout.mesh, layout.mesh.facets.nodes[:, 0]
    power, mirrored = np.full(len(mesh.points), np.inf), np.zeros(len(mesh.points), dtype=bool)
    power[nodes], mirrored[nodes] = _on_boundary(layout, times, varies_with_angle)
    by_region = angles_by_region(root, mesh, angle_between(*corner_directions(root, mesh)))
    alike = [each.identity for each in problem.mechanics.materials]
    parted = [i if any(i in pair for pair in root.contacts) else -1 for i in range(len(alike))]
    for kinds, least in (([alike.index(each) for each in alike], -0.5), (parted, 0.0)):
        meeting = _junctions(by_region, np.array(kinds), nodes, mirrored)
        power[meeting] = np.minimum(power[meeting], least)
    found = np.isfinite(power)
    places = root.nodes(mesh)[found]
    return Points(mesh.points[found], places, power[found], width_at(problem, places, places), ~mirrored[found])


def _on_boundary(layout: Layout, times: Floats, varies_with_angle: bool) -> tuple[Floats, Mask]:
    """At the start of each facet: the power of the distance in the stress, and whether both sides are mirrors."""
    root, mesh = layout.root, layout.mesh
    # Axis 1 holds the two sides of each node: the facet that starts there, and the one that ends there.
    sides, ends = np.column_stack([np.arange(len(mesh.facets)), preceding_facets(mesh)]), np.arange(2)
    along = root.along(mesh, mesh.facets, np.array([1e-7, HAIR, 1 - HAIR, 1 - 1e-7])).reshape(-1, 2, 2, 2)
    steps = np.diff(along, axis=2)[sides, ends, 0]
    angle = np.pi - angle_between(steps[:, 1], steps[:, 0])
    fixed, on_axis = held(layout, mesh)[sides], root.on_axis[mesh.facets.side][sides]
    normal = np.abs(steps[..., ::-1]) > (1 - ANGLE_SLACK**2) * lengths(steps)[..., None]
    mirrors = (on_axis | ((fixed[..., ::2] == normal).all(axis=2) & normal.any(axis=2))).sum(axis=1)
    power = wedge_powers(angle, mirrors)

    loads = pressures(layout, mesh, along[:, ends, ends], times)[sides, ends]
    jumps = max_abs(loads[:, 0] - loads[:, 1], axis=1) > 1e-4 * max_abs(loads)
    power[jumps & (mirrors == 0) & (np.abs(angle - np.pi / 2) > ANGLE_SLACK) & (power > 0)] = 0.0
    support_ends = fixed[:, 0] != fixed[:, 1]
    power[support_ends[:, ::2].any(axis=1) & (mirrors == 0) & (angle > SHARPEST_HELD)] = -1.0
    power[support_ends[:, 1] & varies_with_angle & ~on_axis.any(axis=1) & (angle > np.pi / 2 + ANGLE_SLACK)] = -1.0
    return power, mirrors == 2


def wedge_powers(angles: Floats, mirrors: Indices) -> Floats:
    """λ - 1 for wedges with 0, 1 or 2 faces that are `mirrors`, and otherwise free. Infinite if there is no corner."""
    opening = np.where(mirrors == 1, 2 * angles, angles)
    powers = _power(np.clip(opening, ANGLE_SLACK, 2 * np.pi))
    powers[(np.abs(opening - np.pi) < ANGLE_SLACK) | ((mirrors == 2) & (angles < np.pi))] = np.inf
    powers[(powers > 0) & (powers < SLOWEST)] = 0.0
    return powers


def _power(angles: Floats) -> Floats:
    """By fixed-point iteration. It is only approximate where it is near 1 or above, since λ is complex there."""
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
    return (present > 1) & ((present > 2) | ((np.abs(angles - square[:, None]) < ANGLE_SLACK).sum(axis=1) != 2))
