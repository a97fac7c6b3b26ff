"""The straight triangles and the angles on which a field is drawn and exported."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen
from femheat.meshing.triangles import Triangles
from femheat.meshing.validity import untangled
from femheat.results.reading.reading import Reading
from femheat.solver.field.sampling import Places
from femheat.solver.loads.edges import distinct
from femheat.solver.loads.terms import circle
from femheat.solver.space.space import Space

LEAST_NODES = 500  # on the section, so that a smooth field looks smooth
LEAST_ANGLES = 96  # the polygon then lacks 0.07 % of the volume
MOST_ANGLES = 400
STRAIGHT_ERROR = 2e-3  # of the span, from joining points by straight lines
TIMES_LOOKED_AT = 8


def display_mesh(reading: Reading, times: Sequence[float], most: int) -> tuple[Triangles, Places]:
    """Straight triangles that show the field, with at most about `most` nodes if that can be done."""
    outcome, plan = reading.outcome, reading.outcome.plan
    while len(plan.mesh.points) > most and len(plan.contours) > 12:
        plan = replace(plan, contours=plan.contours[::2])
    some = [times[i] for i in evenly_chosen(len(times), TIMES_LOOKED_AT)]
    amplitudes = np.hstack(
        [each.amplitudes(each.angles[:: len(each.angles) // 24 + 1]) for each in outcome.field.snapshots(some)]
    )
    fields = outcome.field.shapes @ amplitudes / (STRAIGHT_ERROR * outcome.span)
    mesh = straight_mesh(outcome.field.space, plan.mesh, fields, most)
    return mesh, reading.sampler.places(outcome.study.root.nodes(mesh), mesh.point_roots, mesh.points)


def straight_mesh(space: Space, mesh: Triangles, fields: Floats, most: int) -> Triangles:
    """Halve the edges along which `fields` (unknowns, columns) are more than 1 from straight, the worst first."""
    longest = np.sqrt(4 * mesh.areas.sum() / LEAST_NODES)

    def at(roots: Indices, flat: Floats) -> Floats:
        cells = space.mesh.find(roots, flat)
        return space.values(cells, space.mesh.barycentric(cells, flat)) @ fields

    while (room := most - len(mesh.points)) > most / 20:
        first = np.unique(mesh.edges, return_index=True)[1]
        a, b, values = mesh.cells.flat[first], mesh.following.flat[first], at(mesh.point_roots, mesh.points)
        bends = np.abs(
            at(mesh.root[first // 3], (mesh.points[a] + mesh.points[b]) / 2) - (values[a] + values[b]) / 2
        ).max(axis=1)
        bends = np.maximum(bends, (mesh.edge_lengths.flat[first] / longest) ** 2)
        # Halving quarters a bend, so those far below the worst can wait.
        least = max(1.0, np.sort(bends)[::-1][min(room, len(bends) - 1)], min(bends.max(), 1e3) / 6)
        if bends.max() <= least:
            break
        mesh = mesh.cut((bends > least)[mesh.edges])
    return untangled(space.root, mesh, order=1)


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
    shapes, curvature = field.shapes[nodes[:: len(nodes) // 500 + 1]], np.zeros(len(grid))
    for snapshot in snapshots:
        values = shapes @ snapshot.amplitudes(grid)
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
