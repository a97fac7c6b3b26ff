"""The mesh for the stresses. It starts as that of the temperature, with rings of cells where only they need them."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Indices
from femheat.meshing.refine import graded, refined
from femheat.meshing.triangles import Triangles
from femheat.model.statement import Statement
from femheat.solver.estimate.convergence import Convergence
from femheat.solver.outcome import Outcome
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.resolution.refinement import improved
from femheat.solver.resolution.rings import BEND, towards_nodes
from femheat.stress.estimate import Estimate
from femheat.stress.singular import NEIGHBOUR, SLOWEST, Points, width_at

ROOM = {8: 400, 7: 900, 6: 2000, 5: 4000, 4: 10_000}  # by order: the temperature's cells that can be afforded at it
MOST_CELLS = 60_000  # No mesh is refined beyond it, since its factors would take gigabytes.
FEW_CORNERS = 24  # So many get rings for a skin before any is seen to need them. More would swell the first mesh.
INNERMOST = 0.5  # the size of the cells at the worst singular point, over its width and the root of the tolerance
AT_CORNER = 25.0  # Where the stress has the power μ, cells over the widest are this times (tolerance / 2) ** (1 / μ).
RIM = (0.7, 30.0)  # in widths: the zone round a singular point in which the stress is steep and counts
RIM_EDGE = 1.3  # the longest edge there, over its distance, so that cells grow geometrically
SMALLEST_CELL = 3e-8  # of the section's size: in much smaller cells a strain is mostly rounding
POLLUTED = 8.0  # widths within which an error is blamed on a singular point's innermost cells too
RING_STEP = 3.0  # by which those then shrink at once: about one ring


def nodes_at(mesh: Triangles, flat: Floats) -> Indices:
    return KDTree(mesh.points).query(flat)[1]


def _affordable_order(plan: Plan, tolerance: float) -> int:
    wanted = np.clip(7 + round(np.log10(1.5e-3 / tolerance)), 6, 8)
    return next((each for each, room in ROOM.items() if each <= wanted and len(plan.mesh.cells) <= room), 3)


def fixed_plan(plan: Plan, order: int | None, tolerance: float) -> Plan:
    """On the cells that the user has asked for. If the temperature's `order` is set, a stress needs one more."""
    return replace(plan, orders=_orders(_affordable_order(plan, tolerance) if order is None else max(order + 1, 3)))


def first_plan(plan: Plan, points: Points, tolerance: float) -> Plan:
    """From that of the temperature."""
    base, nodes, orders = plan.base, nodes_at(plan.base, points.flat), _orders(_affordable_order(plan, tolerance))

    def sized(sizes: Floats) -> Floats:
        found = np.full(len(base.points), np.inf)
        found[nodes] = sizes
        return found

    skinned = [plan.layout.facets(wall, base).nodes.ravel() for wall in plan.walls]
    exposed = points.exposed & np.isin(nodes, np.concatenate([nodes[:0], *skinned]))
    for depth in plan.contours[::-1] if 0 < exposed.sum() <= FEW_CORNERS else []:
        base = graded(base, sized(np.where(exposed, BEND * depth, np.inf)), MOST_CELLS)
    strength = np.where(points.power < 0, np.minimum(-2 * points.power, 1), 0.5)
    sizes = points.widths * np.minimum(INNERMOST * np.sqrt(tolerance) / strength**2, 1.0)
    bounded = AT_CORNER * points.widths / NEIGHBOUR * (tolerance / 2) ** (1 / np.clip(points.power, SLOWEST, 1))
    sizes = np.where(points.exempt, sizes, np.where(points.exposed & (len(nodes) <= 4 * FEW_CORNERS), bounded, np.inf))
    sizes = np.maximum(sizes, SMALLEST_CELL * plan.layout.root.size)
    base = towards_nodes(base, sized(sizes), orders.coarse, MOST_CELLS)
    return replace(plan, base=_at_rims(base, points), orders=orders)


def _at_rims(mesh: Triangles, points: Points) -> Triangles:
    """The stress is steepest where it starts to count."""
    flat = replace(points, places=points.flat, power=np.where(points.power < -0.02, -1.0, 1.0))
    while len(mesh.cells) < MOST_CELLS and flat.exempt.any():
        middles = (mesh.points[mesh.cells] + mesh.points[mesh.following]) / 2
        away, gaps = flat.distance(middles), KDTree(flat.flat[flat.exempt]).query(middles)[0]
        marked = (RIM[0] < away) & (away < RIM[1]) & (mesh.edge_lengths > RIM_EDGE * gaps)
        if not marked.any():
            break
        mesh = refined(mesh, marked, shapely=False)
    return mesh


def _orders(order: int) -> Orders:
    return Orders(order, max(order - 2, 2))


def powers(outcome: Outcome, plan: Plan, points: Points) -> Floats:
    """For each cell, the least power of the distance from one of its corners that the stress may have."""
    found = np.full(len(plan.mesh.points), np.inf)
    found[outcome.corners.nodes] = np.where(outcome.corners.awkward, np.minimum(outcome.corners.exponents, 1), np.inf)
    nodes = nodes_at(plan.base, points.flat)
    found[nodes] = np.minimum(found[nodes], np.minimum(points.power, 1))
    return found[plan.mesh.cells].min(axis=1)


def finer_plan(outcome: Outcome, plan: Plan, estimate: Estimate, excess: Floats, everywhere: bool) -> Plan:
    """`excess` (2, cells, nodes) is the error of the displacement and of the stress, over what each should be."""
    points, mesh, local = estimate.points, plan.mesh, excess[1].max(axis=1)
    nodes, polluted = nodes_at(plan.base, points.flat), excess[0].max() > 1
    if polluted and not (points.power < 0).any():  # A displacement's error comes from wherever the stress has most.
        local = local * max(1.0, excess[0].max() / local.max())
    places = mesh.flat(np.arange(len(local)), estimate.elements.nodes.nodes[excess[1].argmax(axis=1)])
    found = Convergence(local, places, estimate.edge_misfits, np.where(estimate.powers > 0, estimate.powers, np.inf))
    corners = np.union1d(nodes[~points.exempt], outcome.corners.nodes)
    slower = local ** ((plan.orders.coarse + 1) / plan.orders.coarse)  # A stress has one order less.
    finer = improved(plan, corners, nodes[:0], found, slower, everywhere, MOST_CELLS)

    # An error near an exempt corner, and that of the displacement anywhere, may come from its innermost cells.
    wrong = estimate.places[(excess[1] > 1) & (estimate.distances < POLLUTED)]
    is_near = np.isin(np.arange(len(nodes)), KDTree(points.places).query(wrong)[1])
    blamed = nodes[points.exempt & (is_near | polluted)]
    sizes, (cell, corner) = np.full(len(finer.base.points), np.inf), np.nonzero(np.isin(plan.base.cells, blamed))
    np.minimum.at(sizes, plan.base.cells[cell, corner], plan.base.diameters[cell] / RING_STEP)
    return replace(finer, base=towards_nodes(finer.base, sizes, plan.orders.coarse, MOST_CELLS))


def with_unconverged(problem: Statement, plan: Plan, estimate: Estimate, excess: Floats) -> Points:
    """Its points, with any node at which even tiny cells disagree. The stress has no one value there."""
    mesh, points = plan.mesh, estimate.points
    cell, corner = np.nonzero(excess[1, :, :3] > 1)
    places = estimate.places[cell, corner]
    widths = width_at(problem, points.places, places)
    thinnest = plan.contours[:1].min(initial=plan.layout.root.size)
    tiny = mesh.diameters[cell] < np.maximum(
        1e-3 * np.minimum(widths, thinnest), 2 * SMALLEST_CELL * plan.layout.root.size
    )
    tiny &= estimate.powers[cell] > 0
    nodes, first = np.unique(mesh.cells[cell, corner][tiny], return_index=True)
    for node, index in zip(nodes, np.flatnonzero(tiny)[first], strict=True):
        points = points.with_exempt(mesh.points[[node]], places[[index]], widths[[index]])
    return points
