"""The straight triangles and the angles on which a field is drawn and exported."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import untangled
from femheat.results.reading.reading import Reading
from femheat.solver.field.sampling import Places
from femheat.solver.loads.edges import distinct
from femheat.solver.loads.terms import circle

LEAST_NODES = 500  # on the section, so that a smooth field looks smooth
LEAST_ANGLES = 96  # the polygon then lacks 0.07 % of the volume
MOST_ANGLES = 400
ANGLE_ERROR = 2e-3  # of the span, from joining angles by straight lines
TIMES_LOOKED_AT = 8


def display_mesh(reading: Reading, most: int) -> tuple[Triangles, Places]:
    """Straight triangles with the solver's grading, with at most about `most` nodes if that can be done."""
    plan, root = reading.outcome.plan, reading.outcome.study.root
    mesh = plan.fine if len(plan.fine.points) <= most else plan.coarse
    while len(mesh.points) > most and len(plan.contours) > 12:
        plan = replace(plan, contours=plan.contours[::2])
        mesh = plan.coarse
    while len(mesh.points) < LEAST_NODES and 4 * len(mesh.points) <= most:
        mesh = mesh.quartered()
    mesh = untangled(root, mesh, order=1)
    owner = np.empty(len(mesh.points), dtype=int)
    owner[mesh.cells] = mesh.root[:, None]
    return mesh, reading.sampler.places(root.nodes(mesh), owner, mesh.points)


def display_angles(reading: Reading, times: Sequence[float]) -> Floats:
    """Angles that crowd where the surface temperature curves most, and include that of the hottest point."""
    field = reading.outcome.field
    if field.angle_count == 1:
        return circle(LEAST_ANGLES)
    some = np.array(times)[np.unique(np.linspace(0, len(times) - 1, TIMES_LOOKED_AT).astype(int))]
    snapshots = list(field.snapshots(some))
    grid = distinct(np.concatenate([circle(4 * LEAST_ANGLES), *(each.angles for each in snapshots)]))
    gaps = np.diff(grid, append=2 * np.pi)
    nodes = np.unique(field.space.mesh.facets.nodes)
    shapes, curvature = field.shapes[nodes[:: len(nodes) // 500 + 1]], np.zeros(len(grid))
    for snapshot in snapshots:
        values = shapes @ snapshot.amplitudes(grid)
        slopes = (np.roll(values, -1, axis=1) - values) / gaps
        bends = np.abs(slopes - np.roll(slopes, 1, axis=1)).max(axis=0) / ((gaps + np.roll(gaps, 1)) / 2)
        curvature = np.maximum(curvature, np.maximum(bends, np.roll(bends, -1)))
    even = gaps * LEAST_ANGLES / (2 * np.pi)
    extra = np.maximum(gaps * np.sqrt(curvature / (8 * ANGLE_ERROR * reading.outcome.span)) - even, 0.0)
    counts = np.concatenate([[0.0], np.cumsum(even + extra / max(1.0, extra.sum() / (MOST_ANGLES - LEAST_ANGLES)))])
    edges = np.append(grid, 2 * np.pi)
    hottest = max((high for _, high in reading.extremes(some)), key=lambda each: each.value)
    marks = np.interp(hottest.phi, edges, counts) + np.linspace(0, counts[-1], round(counts[-1]), endpoint=False)
    angles = np.interp(marks % counts[-1], counts, edges)
    for edge in reading.outcome.study.loading.edges:  # The temperature has a cusp there.
        angles[np.abs(np.sin((angles - edge) / 2)).argmin()] = edge
    return np.unique(angles)
