"""The corners of a problem: the nodes at which its shape, conditions or materials change in any way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np

from femheat._arrays import Floats, Indices, Mask, max_abs
from femheat.meshing.corners import angles_by_region, corner_directions, preceding_facets
from femheat.meshing.parting import contact_joints
from femheat.meshing.triangles import Triangles
from femheat.model.curves import angle_between, lengths
from femheat.solver.estimate.wedges import least_exponent
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.medium import Medium
from femheat.solver.loads.terms import Kind, Term, circle

STRAIGHT = 0.03  # radians within which an angle counts as straight: its exponent is then within 1 % of 1
FIRM = 3.0  # the Biot number from which a film counts as holding a wall, as the wall then has most of the resistance
NEAR = 0.3  # of a cell's size: what a corner does to the error lies within this
SINGULAR = 0.95  # a lower exponent is never taken to be harmless
JUMP_WIDTH = 1e-3  # of the section's size: how far a jump in temperature is exempt from the tolerance
GRAIN = 1e-8  # of the section's size: at lesser distances no material is a continuum


@dataclass(frozen=True, eq=False)
class Corners:
    """`nodes` of the layout's mesh, with the least `exponents` λ in distance ** λ that their wedges allow.

    A film holds its surface only when seen from further away than k / h. Within those `cores`, the `core_exponents`
    apply. A flux comes in on a free side of those that are `fed`, and those that are `held` have a given temperature.
    `jumps` are the nodes at which prescribed temperatures disagree, at the true `jump_points`.
    """

    nodes: Indices
    exponents: Floats
    cores: Floats
    core_exponents: Floats
    fed: Mask
    held: Mask
    jumps: Indices
    jump_points: Floats
    jump_width: float
    axis_exponent: float = np.inf  # all along the axis, where less is conducted round it than towards it

    @property
    def awkward(self) -> Mask:
        """Where no polynomial fits: the exponent is no whole number, or it is 1 and a flux comes in."""
        whole = np.maximum(np.round(self.exponents), 1)
        return (np.abs(self.exponents - whole) > STRAIGHT / 1.5) | (whole == 1) & self.fed

    def least(self, mesh: Triangles) -> Floats:
        """For each cell of a refinement, the least exponent at its corners; infinite if it touches none."""
        cell, corner = np.nonzero(np.isin(mesh.cells, self.nodes))
        own, found = np.searchsorted(self.nodes, mesh.cells[cell, corner]), np.full(len(mesh.cells), np.inf)
        np.minimum.at(
            found, cell, np.where(mesh.diameters[cell] < self.cores[own], self.core_exponents[own], self.exponents[own])
        )
        return np.where((mesh.points[mesh.cells, 0] == 0).any(axis=1), np.minimum(found, self.axis_exponent), found)

    def pointed(self, mesh: Triangles, places: Floats, errors: Floats) -> Floats:
        """For each cell, how much of the `errors` at its barycentric `places` is a peak at a corner that it touches.

        An error that is as great further along a wall is none of the corner's doing.
        """
        cell, corner = np.nonzero(np.isin(mesh.cells, self.nodes))
        nodes, places = mesh.cells[cell, corner], places.reshape(len(mesh.cells), -1, 3)
        near = (
            lengths(mesh.flat(cell[:, None], places[cell]) - mesh.points[nodes, None])
            < NEAR * mesh.diameters[cell, None]
        )
        peaks = (errors[cell] * near).max(axis=1, initial=0)
        further = np.zeros(len(mesh.points))
        found = np.zeros(len(mesh.cells))
        np.maximum.at(further, nodes, (errors[cell] * ~near).max(axis=1, initial=0))
        whole = self.least(mesh)[cell] < SINGULAR
        np.maximum.at(found, cell, np.where(whole, peaks, np.clip(2 * (peaks - further[nodes]), 0, peaks)))
        return found

    def visible_share(self, mesh: Triangles, size: float) -> Floats:
        """For each cell, the share of its error that shows at a distance of GRAIN times `size` from a held corner.

        The corner itself is exact, and no material is a continuum in between.
        """
        shares = np.ones(len(mesh.cells))
        for cell in np.flatnonzero(mesh.diameters < GRAIN * size) if self.held.any() else []:
            reach = lengths(mesh.points[mesh.cells[cell], None] - mesh.points[self.nodes[self.held]]).max(axis=0)
            shares[cell] = min(1.0, reach.min() / (GRAIN * size)) ** min(self.exponents[self.held][reach.argmin()], 1)
        return shares

    def exempt(self, points: Floats) -> Mask:
        """Which true points are too near a jump for the tolerance to hold."""
        mask = np.zeros(len(points), dtype=bool)
        for centre in self.jump_points:
            mask |= lengths(points - centre) < self.jump_width
        return mask


def corners(loading: Loading, medium: Medium, times: Floats, least_jump: float) -> Corners:
    """Temperatures that disagree by less than `least_jump` at all the `times` are taken to agree."""
    layout = loading.layout
    root, mesh, facets = layout.root, layout.mesh, layout.mesh.facets
    # Entry i is the node at which facet before[i] ends and facet i starts.
    nodes, before = facets.nodes[:, 0], preceding_facets(mesh)
    start, near_start, near_end, end = root.along(mesh, facets, np.array([0, 1e-3, 1 - 1e-3, 1])).transpose(1, 0, 2)
    stretch = _stretch(medium)[mesh.root[facets.cell]]
    angle = np.pi - angle_between((end - near_end)[before] * stretch, (near_start - start) * stretch)

    held, axis = layout.prescribed(mesh), root.on_axis[facets.side]
    changes = np.isin(nodes, layout.breaks) | (np.abs(angle - np.pi) > STRAIGHT) | (axis != axis[before])
    for covered in (layout.covered(condition, mesh) for condition in layout.conditions):
        changes |= covered != covered[before]
    films = loading.mean_film(np.array([0.01, 0.99]))
    for each in loading.films:
        films += each.peak * layout.covered(each.term.boundary, mesh)[:, None]
    with np.errstate(divide="ignore"):
        depths = medium.conductivity[mesh.root[facets.cell], None] / films
    depths = np.column_stack([depths[:, 0], depths[before, 1]])
    # (facets, 4, 2): which sides of each node are held: as given, and with either film or both.
    given, firm = np.column_stack([held, held[before]]), FIRM * depths < medium.thickness
    sides = given[:, None] | (firm[:, None] & np.array([[0, 0], [0, 1], [1, 0], [1, 1]], dtype=bool))
    exponents, cores = np.full((len(mesh.points), 4), np.inf), np.zeros(len(mesh.points))
    plain = np.pi / np.maximum(angle, STRAIGHT)[:, None] / (1 + (sides[..., 0] != sides[..., 1]))
    exponents[nodes[changes]], cores[nodes] = plain[changes], np.minimum(depths.min(axis=1), root.size)
    facet_from = dict(zip(nodes.tolist(), range(len(nodes)), strict=True))
    joints = contact_joints(root, mesh)
    parting = set(mesh.cells[joints.cells, joints.edges].ravel().tolist())
    for node, wedges in _fans(layout, medium, nodes[axis != axis[before]]):
        if (i := facet_from.get(node)) is None:
            exponents[node] = least_exponent(wedges, None, False)
        else:
            way, tip = -1 if axis[before[i]] else 1, bool(axis[i] or axis[before[i]])
            exponents[node] = [least_exponent(wedges[::way], tuple(each[::way]), tip) for each in sides[i].tolist()]
        if node in parting:  # Close by, the heat that crosses a contact is nothing to that within each side.
            any_held = i is not None and bool(sides[i].any())
            exponents[node] = np.minimum(exponents[node], np.pi / max(each for each, _ in wedges) / (1 + any_held))

    ends = _wall_values(layout, [each.term for each in loading.loads], times)
    mismatch = np.where(held & held[before], max_abs(ends[:, 0] - ends[before, 1], axis=(1, 2)), 0.0)
    around = np.maximum(np.ptp(ends[:, 0], axis=1), np.ptp(ends[before, 1], axis=1)).max(axis=1)
    jumps = np.maximum(mismatch, np.where(start[:, 0] == 0, around, 0.0)) > least_jump
    heated = layout.covered_by_any((each.term.boundary for each in loading.acting(Kind.FLUX)), mesh)
    fed = (np.column_stack([heated, heated[before]]) & ~sides[:, -1]).any(axis=1)
    kept = np.flatnonzero(np.isfinite(exponents[:, 0]))
    return Corners(
        kept,
        exponents[kept].min(axis=1),
        cores[kept],
        exponents[kept, 0],
        np.isin(kept, nodes[fed]),
        np.isin(kept, nodes[given.any(axis=1)]),
        nodes[jumps],
        start[jumps],
        JUMP_WIDTH * root.size,
        _axis_exponent(loading, medium),
    )


def _stretch(medium: Medium) -> Floats:
    """(root cells, 2): the factors on r and z that make the conduction on the section isotropic."""
    return medium.conductivities[:, ::2] ** -0.5


def _axis_exponent(loading: Loading, medium: Medium) -> float:
    root = loading.layout.root
    along_r, around, _ = medium.conductivities[root.triangles.facets.cell[root.on_axis]].T
    least = float(np.sqrt(around / along_r).min(initial=np.inf))
    return least if least < SINGULAR and loading.varies_with_angle else np.inf


def _fans(layout: Layout, medium: Medium, wanted: Indices) -> Iterator[tuple[int, tuple[tuple[float, float], ...]]]:
    """The angles and conductivities anticlockwise round the `wanted` nodes, and where materials make a corner."""
    mesh, conductivity = layout.mesh, 1 / _stretch(medium).prod(axis=1)[layout.mesh.root]
    (onward, back), stretch = corner_directions(layout.root, mesh), _stretch(medium)[mesh.root, None]
    angles, region = angle_between(onward * stretch, back * stretch), layout.root.region[mesh.root]
    totals = angles_by_region(layout.root, mesh, angles)
    smooth = (np.abs(totals - np.pi) < STRAIGHT).sum(axis=1) == 2
    by_node = np.argsort(mesh.cells, axis=None)
    for node in np.union1d(np.flatnonzero(((totals > 0).sum(axis=1) > 1) & ~smooth), wanted).tolist():
        cell, corner = np.divmod(
            by_node[slice(*np.searchsorted(mesh.cells.ravel(), [node, node + 1], sorter=by_node))], 3
        )
        first = (mesh.sides[cell, corner] >= 0).argmax()
        turns = angle_between(onward[cell[first], corner[first]], onward[cell, corner]) % (2 * np.pi)
        order = np.argsort(np.where(np.arange(len(cell)) == first, -1.0, turns))
        kinds = zip(region[cell][order].tolist(), conductivity[cell][order].tolist(), strict=True)
        runs = groupby(zip(angles[cell, corner][order], kinds, strict=True), itemgetter(1))
        yield node, tuple((max(round(sum(each for each, _ in run), 2), 0.01), value) for (_, value), run in runs)


def _wall_values(layout: Layout, terms: Sequence[Term], times: Floats) -> Floats:
    """(facets, 2, angles, times): the prescribed temperature just inside both ends of each facet, or zero."""
    mesh, walls = layout.mesh, [term for term in terms if term.kind is Kind.WALL]
    variables = frozenset().union(*(term.variables for term in walls))
    angles = circle(101 if "phi" in variables else 1)
    times = times if "t" in variables else np.zeros(1)
    values = np.zeros((len(mesh.facets), 2, len(angles), len(times)))
    for term in walls:
        covered = layout.covered(term.boundary, mesh)
        points = layout.root.along(mesh, mesh.facets[covered], np.array([1e-7, 1 - 1e-7]))[..., None, None, :]
        values[covered] += term.pattern(r=points[..., 0], phi=angles[:, None], z=points[..., 1], t=times)
    return values
