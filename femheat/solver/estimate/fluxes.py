"""Estimate the error of the heat flux, away from the places at which it is singular.

The tolerance is on temperatures, so this is reported and never refined for.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import VALUES_IN_CACHE, Floats, Indices, chunks, evenly_chosen
from femheat.solver.estimate.comparison import Comparison
from femheat.solver.estimate.corners import SINGULAR
from femheat.solver.field.field import Field
from femheat.solver.space.space import Space, gradient

EXEMPT_WIDTH = 0.01  # of the section's size, round a singular point: closer in, no mesh of ours follows the flux
EDGE_WIDTH = np.radians(2.0)  # to either side of a load's sharp edge, for the same reason
INSIDE = 1e-3  # of a cell: how far from its edges it is sampled, which keeps off the axis
STEEPER = 3.0  # A slope gains less from refinement than a value does.
SLOPE_RESOLUTION = 2.0  # order² over a layer's thickness, over the greatest wavenumber whose slope it follows
OTHERS_STEEPER = 2.0  # What the harmonics, the basis and the steps in time leave out is steeper than the field.
INSTANTS = 32  # where the fields differ most, and as many spread evenly: each costs a gradient in every cell


@dataclass(frozen=True, eq=False)
class FluxError:
    """In W/m². It holds beyond `width` of the `singular` points [r, z], and `edge_width` of the angles `edges`."""

    largest: float
    error: float
    singular: Floats
    width: float
    edges: Floats
    edge_width: float


def flux_error(comparison: Comparison, field: Field, contours: Floats, others: float) -> FluxError:
    """Of the comparison's fine `field`, or another in its space. `others` are the errors but the mesh's, in K."""
    study, space, corners, fine = comparison.study, field.space, comparison.corners, comparison.fine
    width, points = EXEMPT_WIDTH * study.root.size, space.nodes[corners.nodes]
    tree = KDTree(np.vstack([points, [[-1e3 * study.root.size, 0.0]]]))  # The last point stands for none.
    weights = _samples(space, np.maximum(width - tree.query(space.nodes[: len(space.mesh.points)])[0], 0.0))
    cells = np.arange(len(weights))[:, None]
    places, tangents = space.geometry(cells, weights)
    values = space.element.values(weights)
    # (3, cells, samples, nodes): from a cell's values to the gradient along r and z, and from their slopes in angle.
    slopes = values @ space.element.derivatives[:, None]
    to_flux = np.array([*gradient(slopes, tangents), values / places[..., :1]])
    times, angles = _instants(comparison)
    relaxed, medium = study.relaxation.time > 0, study.medium
    own = _nodal(fine, times, angles, relaxed)

    def sizes(nodal: Floats) -> Floats:
        """(cells, samples): the largest over the columns of (2, unknowns, columns)."""
        squares = np.zeros(weights.shape[:2])
        for some in chunks(len(weights), space.element.size * nodal.shape[2], VALUES_IN_CACHE):
            local, dofs = nodal[:, space.cell_dofs[some]], space.cell_dofs[some]
            temperatures = values[some] @ own[0, dofs]
            along = np.moveaxis(medium.conductivities_at(space.mesh.root[some], temperatures), -1, 0)[[0, 2, 1]]
            squares[some] = np.max(sum((along[i] * (to_flux[i, some] @ local[i // 2])) ** 2 for i in range(3)), axis=2)
        return np.sqrt(squares)

    shares = np.minimum(STEEPER * comparison.cell_shares, 2.0)[comparison.nesting.parents, None]
    local = shares * sizes(own - _nodal(comparison.coarse, times, angles, relaxed))
    local += 0.0 if study.request.settings.basis != "eigen" else sizes(own - _nodal(field, times, angles, relaxed))

    distances, nearest = tree.query(places)
    away = distances > 0.99 * width
    mesh_error = local[away].max(initial=0.0)
    singular = np.union1d(nearest[~away & (local > mesh_error)], np.flatnonzero(corners.exponents < SINGULAR))
    singular = np.union1d(singular, np.flatnonzero(np.isin(corners.nodes, corners.jumps))).astype(int)
    counted = away | ~np.isin(nearest, singular)
    largest = float(sizes(own)[counted].max(initial=0.0))

    # A harmonic may be too faint in kelvin to be solved or resolved, and still carry heat.
    steepest = space.order**2 / (SLOPE_RESOLUTION * min([space.mesh.diameters.max(), *contours[:1]]))
    missed = sum(each.missed_flux(field.orders, steepest) for each in comparison.skins)
    missed += max((each.jump for each in study.loading.curved), default=0.0) / 2  # No width exempts a curved edge.
    rest = missed + OTHERS_STEEPER * largest / comparison.span * others
    return FluxError(largest, float(mesh_error + rest), points[singular], width, study.loading.edges, EDGE_WIDTH)


def _samples(space: Space, near: Floats) -> Floats:
    """(cells, 9, 3): the middle and the ends of each edge. An end moves in by how `near` it is to an exempt place."""
    mesh, starts = space.mesh, np.eye(3)
    ahead, behind = (np.minimum(near[each] / mesh.edge_lengths, 0.4) for each in (mesh.cells, mesh.following))
    fractions = np.stack([ahead, np.full_like(ahead, 0.5), 1 - behind], axis=1)[..., None]
    weights = (starts + fractions * (np.roll(starts, -1, axis=0) - starts)).reshape(-1, 9, 3)
    return weights + INSIDE * (1 / 3 - weights)


def _instants(comparison: Comparison) -> tuple[Floats, list[Floats]]:
    """Times, and angles at each: those at which the fields differ most, and some spread evenly."""
    when, angles = comparison.instants
    edges, worst = comparison.study.loading.edges, comparison.worst_instants
    clear = np.abs((angles[:, None] - edges + np.pi) % (2 * np.pi) - np.pi).min(axis=1, initial=np.inf) >= EDGE_WIDTH
    usable: Indices = np.flatnonzero((clear | ~clear.any()) & comparison.asked[when])
    chosen = np.union1d(worst[np.isin(worst, usable)][:INSTANTS], usable[evenly_chosen(len(usable), INSTANTS)])
    distinct = np.unique(when[chosen])
    return comparison.times[distinct], [angles[chosen[when[chosen] == each]] for each in distinct]


def _nodal(field: Field, times: Floats, angles: list[Floats], relaxed: bool) -> Floats:
    """(2, unknowns, instants): the potential of the heat flux, and its slope in angle."""
    pairs = list(zip(field.snapshots(times, relaxed), angles, strict=True))
    return np.array([np.hstack([each.values(own, slope=slope) for each, own in pairs]) for slope in (False, True)])
