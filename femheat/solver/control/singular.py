"""Points at which the temperature is not smooth: corners, changes of condition, and junctions of materials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.model.curves import angle_between, lengths
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.terms import Kind, Term, circle

HARMLESS = 1.9  # from this exponent on, halving the cells cuts the error to about a quarter
LOGARITHMIC = 0.95  # stands for d log d, which is found where a flux jumps
STRONG = 0.97  # below this the heat flux is unbounded
STRAIGHT = 0.03  # radians within which an angle counts as straight or right
SMOOTH_INTERFACE = 0.86  # The chords of a curved interface turn by less than this exponent stands for.
JUMP_WIDTH = 1e-3  # of the section's size: how far a jump in temperature is exempt from the tolerance
JUMP_ANGLES = 101


@dataclass(frozen=True, eq=False)
class SingularPoints:
    """Nodes of the layout's mesh near which the temperature varies like distance ** exponent.

    `jumps` are the nodes at which prescribed temperatures disagree, at the true `jump_points`.
    """

    nodes: Indices
    exponents: Floats
    jumps: Indices
    jump_points: Floats
    jump_width: float

    def exempt(self, points: Floats) -> np.ndarray:
        """Which true points are too near a jump for the tolerance to hold."""
        mask = np.zeros(len(points), dtype=bool)
        for centre in self.jump_points:
            mask |= lengths(points - centre) < self.jump_width
        return mask


def singular_points(layout: Layout, terms: Sequence[Term], times: Floats, least_jump: float) -> SingularPoints:
    """Temperatures that disagree by less than `least_jump` at all the `times` are taken to agree."""
    root, mesh = layout.root, layout.mesh
    facets = mesh.facets
    # Entry i is the node at which facet before[i] ends and facet i starts.
    nodes, ending = facets.nodes[:, 0], np.empty(len(mesh.points), dtype=int)
    ending[facets.nodes[:, 1]] = np.arange(len(facets))
    before = ending[nodes]
    start, near_start, near_end, end = root.along(mesh, facets, np.array([0, 1e-3, 1 - 1e-3, 1])).transpose(1, 0, 2)
    angle = np.pi - angle_between((end - near_end)[before], near_start - start)

    held, axis = layout.prescribed(mesh), root.on_axis[facets.side]
    exponents = np.pi / np.maximum(angle, STRAIGHT) / np.where(held != held[before], 2, 1)
    changes = np.isin(nodes, layout.breaks)
    for condition in layout.conditions:
        covered = layout.covered(condition, mesh)
        changes |= covered != covered[before]
    straight = (np.abs(angle - np.pi) < STRAIGHT) & (held == held[before])
    exponents[straight] = np.where(changes[straight], LOGARITHMIC, np.inf)
    # Where a surface meets the axis the body has a tip, a smooth pole or a dimple.
    dimple = np.where(held | held[before], np.maximum(1.8 * (1 - angle / np.pi), 0.15), 0.8)
    pole = np.select([angle < np.pi / 2 - STRAIGHT, angle > np.pi / 2 + STRAIGHT], [1.0, dimple], np.inf)
    exponents = np.where(axis | axis[before], np.where(axis & axis[before], np.inf, pole), exponents)

    ends = _wall_values(layout, terms, times)
    mismatch = np.where(held & held[before], np.abs(ends[:, 0] - ends[before, 1]).max(axis=(1, 2)), 0.0)
    around = np.maximum(np.ptp(ends[:, 0], axis=1), np.ptp(ends[before, 1], axis=1)).max(axis=1)
    jumps = np.maximum(mismatch, np.where(start[:, 0] == 0, around, 0.0)) > least_jump
    everywhere = _material_corners(layout)
    everywhere[nodes] = np.where(jumps, np.inf, np.minimum(everywhere[nodes], exponents))
    kept = np.flatnonzero(everywhere < HARMLESS)
    return SingularPoints(kept, everywhere[kept], nodes[jumps], start[jumps], JUMP_WIDTH * root.size)


def _material_corners(layout: Layout) -> Floats:
    """For each node, the exponent that the strongest contrast of materials could give; infinite if none meet."""
    mesh, region = layout.mesh, layout.root.region[layout.mesh.root]
    corners = mesh.points[mesh.cells]
    angles = angle_between(np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners)
    wedges = np.zeros((len(mesh.points), region.max() + 1))
    np.add.at(wedges, (mesh.cells, region[:, None]), angles)
    # Inside, the widest wedge acts as an insulated or a held corner. On the boundary it may be one of each.
    outside = np.isin(np.arange(len(wedges)), mesh.facets.nodes)
    exponents = np.pi / wedges.max(axis=1) / np.where(outside, 2, 1)
    exponents = np.where(exponents > SMOOTH_INTERFACE, np.where(outside, 1.0, np.inf), exponents)
    return np.where((wedges > 0).sum(axis=1) > 1, np.where((wedges > 0).sum(axis=1) > 2, 0.5, exponents), np.inf)


def _wall_values(layout: Layout, terms: Sequence[Term], times: Floats) -> Floats:
    """(facets, 2, angles, times): the prescribed temperature just inside both ends of each facet, or zero."""
    mesh, walls = layout.mesh, [term for term in terms if term.kind is Kind.WALL]
    angles = circle(JUMP_ANGLES if any(term.varies_with_angle for term in walls) else 1)
    times = times if any(term.varies_in_time for term in walls) else np.zeros(1)
    values = np.zeros((len(mesh.facets), 2, len(angles), len(times)))
    for term in walls:
        assert term.condition is not None
        covered = layout.covered(term.condition, mesh)
        points = layout.root.along(mesh, mesh.facets[covered], np.array([1e-7, 1 - 1e-7]))[..., None, None, :]
        values[covered] += term.pattern(r=points[..., 0], phi=angles[:, None], z=points[..., 1], t=times)
    return values
