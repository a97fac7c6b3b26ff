"""The straight triangles and the angles on which a field is drawn and exported."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from femheat._arrays import Floats, evenly_chosen
from femheat.meshing.triangles import Triangles
from femheat.results.reading.reading import Reading
from femheat.results.reading.straight import ruler_of, straight_mesh
from femheat.solver.field.sampling import Places
from femheat.solver.loads.edges import distinct
from femheat.solver.loads.terms import circle

if TYPE_CHECKING:
    from femheat.results.reading.stresses import Stresses

LEAST_ANGLES = 96  # the polygon then lacks 0.07 % of the volume
MOST_ANGLES = 400
STRAIGHT_ERROR = 2e-3  # of the span, from joining points by straight lines
TIMES_LOOKED_AT, ANGLES_LOOKED_AT = 8, 32
FEWEST_LAYERS = 12  # The solver's are thinned out only down to these.


def display_mesh(
    reading: Reading, times: Sequence[float], angles: Floats, least: int, most: int, stresses: "Stresses | None" = None
) -> tuple[Triangles, Places]:
    """Straight triangles that show the field at those times and angles, on `least` to `most` nodes if that will do.

    With `stresses` they show those too, and are parted between regions, where the stress may jump.
    """
    outcome, plan, field = reading.outcome, reading.outcome.plan, reading.outcome.field
    while len(plan.mesh.points) > most and len(plan.contours) > FEWEST_LAYERS:
        plan = replace(plan, contours=plan.contours[::2])
    most = max(most, len(plan.mesh.points) * (field.space.order // 2))  # Its corners alone say little of a large cell.
    initial = outcome.study.problem.initial
    if initial is not None and not initial.variables:  # The start is shown as it was given, without the walls' jump.
        times = [time for time in times if time] or times
    some = [times[i] for i in evenly_chosen(len(times), TIMES_LOOKED_AT)]
    turns = angles[evenly_chosen(len(angles), min(ANGLES_LOOKED_AT, field.angle_count))]
    fields = np.hstack([each.values(turns) for each in field.snapshots(some)]) / (STRAIGHT_ERROR * outcome.span)
    root, rulers = field.space.root, [ruler_of(field.space, fields)]
    if stresses is not None:
        root = replace(root, contacts=tuple(combinations(np.unique(root.region).tolist(), 2)))
        rulers.append(stresses.ruler(np.array(some), turns[1::4]))
    mesh = straight_mesh(root, plan.mesh, lambda *where: np.hstack([each(*where) for each in rulers]), least, most)
    return mesh, reading.sampler.places(outcome.study.root.nodes(mesh), mesh.point_roots, mesh.points)


def display_angles(reading: Reading, times: Sequence[float]) -> Floats:
    """Angles that crowd where the surface temperature curves most, and include that of the hottest point."""
    field = reading.outcome.field
    if field.angle_count == 1:
        return circle(LEAST_ANGLES)
    some = np.array(times)[np.unique(np.linspace(0, len(times) - 1, TIMES_LOOKED_AT).astype(int))]
    snapshots = list(field.snapshots(some))
    grid = distinct(np.concatenate([circle(4 * LEAST_ANGLES), *(each.angles for each in snapshots)]))
    gaps = np.diff(grid, append=2 * np.pi)
    nodes = np.unique(field.space.facet_dofs(field.space.mesh.facets))
    nodes, curvature = nodes[:: len(nodes) // 500 + 1], np.zeros(len(grid))
    for snapshot in snapshots:
        values = snapshot.values(grid, nodes)
        slopes = (np.roll(values, -1, axis=1) - values) / gaps
        bends = np.abs(slopes - np.roll(slopes, 1, axis=1)).max(axis=0) / ((gaps + np.roll(gaps, 1)) / 2)
        curvature = np.maximum(curvature, np.maximum(bends, np.roll(bends, -1)))
    even = gaps * LEAST_ANGLES / (2 * np.pi)
    extra = np.maximum(gaps * np.sqrt(curvature / (8 * STRAIGHT_ERROR * reading.outcome.span)) - even, 0.0)
    counts = np.concatenate([[0.0], np.cumsum(even + extra / max(1.0, extra.sum() / (MOST_ANGLES - LEAST_ANGLES)))])
    edges = np.append(grid, 2 * np.pi)
    hottest = max((high for _, high in reading.extremes(some)), key=lambda each: each.value)
    marks = np.interp(hottest.phi, edges, counts) + np.linspace(0, counts[-1], round(counts[-1]), endpoint=False)
    angles = np.interp(marks % counts[-1], counts, edges)
    for edge in reading.outcome.study.loading.edges:  # The temperature has a cusp there.
        angles[np.abs(np.sin((angles - edge) / 2)).argmin()] = edge
    return np.unique(angles)
