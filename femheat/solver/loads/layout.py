"""Where on the boundary each condition acts."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from femheat._arrays import Floats, Indices, Mask, max_abs
from femheat.errors import InputError
from femheat.meshing.parting import partable
from femheat.meshing.refine import cut_along, with_node_at
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Facets, Triangles
from femheat.model.curves import COINCIDENT
from femheat.model.statement import Boundary
from femheat.solver.loads.features import BISECTIONS, closed_in, features, odd_steps
from femheat.solver.loads.terms import Term

PROFILE_SAMPLES = 1024  # along all the surfaces of one condition: far more than a first mesh has nodes there
BREAK_ANGLES = 32  # along each of which a load is searched for jumps. One that holds at fewer angles is no break.
CUT_SAMPLES = 48  # across the section. The search for switches starts from these, and does not rely on them.
MAX_CUTS = 16  # per coordinate, since each crosses the whole mesh. More are left to the adaptive quadrature.
LEAST_BREAK = 1e-7  # of a load's largest value: a smaller step needs no node
TANGENT_HALVINGS = 14  # Each costs a scan of a whole circle, and a tangent's place need not be exact.
MAX_JUMPS = 200  # per load; more are taken for a jump that winds round the body

Break = tuple[int, Floats]  # a root facet, and a flat point on it


@dataclass(frozen=True, eq=False)
class Layout:
    """`mesh` has a node wherever a condition ends or its data jump along the section: the nodes `breaks`."""

    root: RootMesh
    conditions: Sequence[Boundary]
    mesh: Triangles
    breaks: Indices

    def covered(self, condition: Boundary, mesh: Triangles) -> Mask:
        """The facets of a refinement on which the condition acts."""
        facets = mesh.facets
        mask = _on_surfaces(self.root, condition)[facets.side]
        if condition.limits:
            middles, slack = self.root.along(mesh, facets, np.array([0.5]))[:, 0], COINCIDENT * self.root.size / 1e3
            for column, low, high in condition.limits:
                mask = mask & (middles[:, column] >= low - slack) & (middles[:, column] <= high + slack)
        return mask

    def facets(self, condition: Boundary, mesh: Triangles) -> Facets:
        return mesh.facets[self.covered(condition, mesh)]

    def covered_by_any(self, conditions: Iterable[Boundary], mesh: Triangles) -> Mask:
        return np.any(
            [np.zeros(len(mesh.facets), dtype=bool), *(self.covered(each, mesh) for each in conditions)], axis=0
        )

    def prescribed(self, mesh: Triangles) -> Mask:
        """The facets whose temperature is given."""
        return self.covered_by_any((each for each in self.conditions if each.kind == "temperature"), mesh)

    def film_coefficient(self, mesh: Triangles, fractions: Floats, conditions: Sequence[Boundary] = ()) -> Floats:
        """(facets, fractions): the sum of the h that are the same at every angle and time, of those or all."""
        points = self.root.along(mesh, mesh.facets, fractions)
        total = np.zeros(points.shape[:2])
        for each in conditions or self.conditions:
            if each.kind == "h" and not each.couples:
                acts = self.covered(each, mesh)
                factors = (quantity for key, quantity in each.quantities.items() if key != "ambient")
                total[acts] += math.prod(quantity(r=points[acts, :, 0], z=points[acts, :, 1]) for quantity in factors)
        return total


def lay_out(root: RootMesh, conditions: Sequence[Boundary]) -> Layout:
    """Put nodes at the limits of the conditions, and refuse those that select nothing or clash."""
    layout = with_limits(Layout(root, conditions, partable(root), np.zeros(0, dtype=int)))
    masks = [layout.covered(condition, layout.mesh) for condition in conditions]
    for i, (condition, mask) in enumerate(zip(conditions, masks, strict=True)):
        if not mask.any():
            raise InputError(f"Boundary {i + 1} ({condition}) selects no part of that surface. Check its r and z.")
        for j, other in enumerate(conditions[:i]):
            if any(each.kind == "temperature" for each in (condition, other)) and (mask & masks[j]).any():
                raise InputError(
                    f"Boundary {j + 1} ({other}) overlaps boundary {i + 1} ({condition}). Where a temperature is "
                    "prescribed no other condition can act: limit them with r or z, or remove one."
                )
    return layout


def with_limits(layout: Layout) -> Layout:
    return _with_breaks(layout, [each for own in layout.conditions for each in _limit_breaks(layout.root, own)])


def with_jumps(layout: Layout, terms: Sequence[Term]) -> Layout:
    """Add nodes where a load on a surface, such as where(z < 0.1, 1e6, 0), jumps along it or has a narrow peak."""
    varying = [term for term in terms if term.varies_on_section]
    tested = [each for term in varying for each in _tested_breaks(layout, term)]
    resting = [term for term in varying if not term.has_wandering_edges]
    sampled = [each for term in resting for snapshot in term.snapshots(3) for each in _jump_breaks(layout, snapshot)]
    return _with_breaks(layout, tested + sampled)


def with_tangents(layout: Layout, term: Term, samples: int) -> Layout:
    """Add nodes where the curved edges of a term turn back along the section."""
    root, mesh, found = layout.root, layout.mesh, []

    def counts(points: Floats) -> Floats:
        return 1.0 * np.bincount(term.sampled(points, samples).crossings[0], minlength=len(points))

    for facets, inner in profile_fractions(layout.facets(term.boundary, mesh)):
        inner = inner[:: max(len(inner) // 64, 1)]
        facet, step = np.nonzero(
            np.diff(counts(root.along(mesh, facets, inner).reshape(-1, 2)).reshape(len(facets), -1))
        )
        found += _bisect(root, mesh, facets[facet], inner[step], inner[step + 1], counts, 0.5, TANGENT_HALVINGS)
    return _with_breaks(layout, found if len(found) <= MAX_CUTS else [])


def with_features(layout: Layout, terms: Sequence[Term]) -> Layout:
    """With nodes and cuts at the jumps and narrow peaks of those terms."""
    within = [term for term in terms if term.condition is None]
    return _with_cuts(with_jumps(layout, [term for term in terms if term not in within]), within)


def _with_cuts(layout: Layout, terms: Sequence[Term]) -> Layout:
    """Cut the mesh along each r and z at which a source or the initial temperature switches or has a narrow peak."""
    mesh, quantities = layout.mesh, [each for term in terms for each in term.quantities]
    for column, name in enumerate("rz"):
        ends = layout.root.nodes(mesh)[:, column]
        found = features(quantities, lambda at, name=name: {name: at}, np.linspace(ends.min(), ends.max(), CUT_SAMPLES))  # type: ignore[misc]
        levels = np.append(found.switches, found.pulses)
        for level in levels if len(levels) <= MAX_CUTS else []:
            mesh = cut_along(mesh, layout.root.nodes(mesh)[:, column] - level, 10 * COINCIDENT * layout.root.size)
    return replace(layout, mesh=mesh)


def profile_fractions(facets: Facets, least: int = 4) -> list[tuple[Facets, Floats]]:
    """The facets in groups, each with the fractions at which to sample it, so that spacings are about even."""
    wanted = PROFILE_SAMPLES * facets.lengths / facets.lengths.sum() / 1.5
    counts = 2 ** np.ceil(np.log2(np.maximum(wanted, least))).astype(int)
    # The ends are left out by a tiny step, so that a jump at a node belongs to neither side.
    return [(facets[counts == n], np.linspace(1e-7, 1 - 1e-7, n + 1)) for n in np.unique(counts)]


def _on_surfaces(root: RootMesh, condition: Boundary) -> Mask:
    return np.any([root.surfaces.get(name, ~root.on_axis) for name in condition.surfaces], axis=0)


def _with_breaks(layout: Layout, breaks: Sequence[Break]) -> Layout:
    mesh, nodes = layout.mesh, list(layout.breaks)
    for side, point in breaks:
        mesh, node = with_node_at(mesh, side, point, 10 * COINCIDENT * layout.root.size)
        nodes.append(node)
    return Layout(layout.root, layout.conditions, mesh, np.array(nodes, dtype=int))


def _limit_breaks(root: RootMesh, condition: Boundary) -> Iterator[Break]:
    mesh, fractions = root.triangles, np.linspace(0, 1, 33)
    facets = mesh.facets[_on_surfaces(root, condition)]
    for column, *limits in condition.limits:
        coordinate = root.along(mesh, facets, fractions)[..., column]
        crosses = np.ptp(coordinate, axis=1, keepdims=True) > COINCIDENT * root.size
        for limit in limits:
            facet, step = np.nonzero(np.diff(coordinate > limit, axis=1) & crosses)

            def beyond(points: Floats, column: int = column, limit: float = limit) -> Floats:
                return 1.0 * (points[:, column] > limit)

            yield from _bisect(root, mesh, facets[facet], fractions[step], fractions[step + 1], beyond, 0.5)


def _tested_breaks(layout: Layout, term: Term) -> list[Break]:
    """Where the tests in a term's formulas switch, and where it has a pulse that fits between the samples."""
    root, mesh, facets = layout.root, layout.mesh, layout.facets(term.boundary, layout.mesh)

    def line(places: Floats) -> dict[str, Floats]:  # Facet i takes the places from 2 i to 2 i + 1.
        facet, fractions = np.divmod(places, 2)
        r, z = root.along(mesh, facets[facet.astype(int)], np.minimum(fractions, 1.0)[:, None])[:, 0].T
        return {"r": r, "z": z}

    samples = np.add.outer(2 * np.arange(len(facets)), np.linspace(0, 1, 5 + PROFILE_SAMPLES // len(facets)))
    found = features([each.quantity for each in term.own_factors], line, samples)
    facet, fractions = np.divmod(np.append(found.switches, found.pulses), 2)
    return _breaks(mesh, facets[facet.astype(int)], fractions) if len(facet) <= MAX_JUMPS else []


def _jump_breaks(layout: Layout, term: Term) -> list[Break]:
    root, mesh = layout.root, layout.mesh
    angles = term.probing_angles(BREAK_ANGLES)
    found: list[Break] = []
    for facets, inner in profile_fractions(layout.facets(term.boundary, mesh)):
        values = term(root.along(mesh, facets, inner).reshape(-1, 2), angles).reshape(len(facets), len(inner), -1)
        odd, least = odd_steps(values, axis=1), LEAST_BREAK * max_abs(values)
        facet, step = np.nonzero((odd > least).any(axis=2))
        angle = angles[odd[facet, step].argmax(axis=1)]
        found += _bisect(
            root, mesh, facets[facet], inner[step], inner[step + 1], partial(term.paired, angles=angle), least
        )
    return found if len(found) <= MAX_JUMPS else []


def _bisect(
    root: RootMesh,
    mesh: Triangles,
    facets: Facets,
    low: Floats,
    high: Floats,
    value: Callable[[Floats], Floats],
    least: float,
    halvings: int = BISECTIONS,
) -> list[Break]:
    """Close in on the steepest change of `value` in each interval, and keep those that stay above `least`."""
    if not len(facets):
        return []

    def at(fractions: Floats) -> Floats:
        return value(root.along(mesh, facets, fractions[:, None])[:, 0])

    places, real = closed_in(at, low, high, least, halvings)
    return _breaks(mesh, facets[real], places[real])


def _breaks(mesh: Triangles, facets: Facets, fractions: Floats) -> list[Break]:
    a, b = mesh.points[facets.nodes.T]
    return list(zip(facets.side.tolist(), a + fractions[:, None] * (b - a), strict=True))
