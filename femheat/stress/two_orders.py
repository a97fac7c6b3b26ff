"""Solve on one mesh with elements of two orders, whose difference shows the error."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, evenly_chosen, farthest_points, max_abs
from femheat._budget import check_in, foresee
from femheat._threads import in_threads
from femheat.solver.loads.terms import circle as evenly_spaced
from femheat.solver.space.circle import Circle
from femheat.solver.space.nesting import Nesting
from femheat.stress.bands import Band, empty_bands
from femheat.stress.deformation import Amplitudes, Deformation
from femheat.stress.elements import Elements, summed
from femheat.stress.loading import Loading
from femheat.stress.stiffness import Stiffness, integrals
from femheat.stress.supports import held

MOST_CHECKS = 48  # pairs of a time and an angle at which the orders are compared; each takes memory at every site
MOST_COMPARED = 20_000  # pairs from which those are chosen, so that choosing costs little beside solving
FEATURES = 16  # random projections of the loading, which keep the distances between its states roughly
MOST_EVEN_ANGLES = 1024  # It bounds the cost of a scan round the circle. Those near edges come on top.
ANGLES_AT_EDGES = 10  # on each side of a load's edge, crowding towards it, since the stress peaks there
BYTES_PER_ENTRY = 50  # of a cell's matrix, with its copies and its share of the factors
TWICE_AFFORDABLE = 7e8  # bytes of those, up to which two threads each hold their own


@dataclass(frozen=True, eq=False)
class TwoOrders:
    """`difference` is what `summed` gives for the two orders' difference, at the check times `when` and `angles`.

    The bands have one more time than was asked for: that of the loading's `unit_error`, times the temperature's span.
    `missed` are the pascals of the loading that lie beyond the last harmonic.
    """

    deformation: Deformation
    when: Indices
    angles: Floats
    difference: Floats
    missed: float


def angles_of(circle: Circle) -> Floats:
    """Increasing ones, which are enough to show any field on that circle."""
    if len(circle) == 1:
        return np.zeros(1)
    count = int(np.clip(4 * circle.harmonics[-1], 24, MOST_EVEN_ANGLES))
    return np.union1d(evenly_spaced(count), circle.near_edges(ANGLES_AT_EDGES))


def in_two_orders(
    elements: Elements, lower: int, loading: Loading, times: Floats, allowed: float, interpolation: float
) -> TwoOrders:
    """The shapes may miss `allowed` pascals, and the `interpolation` in order so many: any, in a loose attempt."""
    is_loose, sites = interpolation == np.inf, len(elements.sites[1])
    bands, missed = _compressed(loading, times, allowed, is_loose)
    amplitudes = Amplitudes(loading.circle, bands, [each.nodes(interpolation) for each in bands])
    when, angles = _check_instants(loading.circle, bands, len(times))
    # Each shape of a loose attempt will become three at least.
    foresee("fields", 32 * sites * (len(amplitudes.orders) * (3 if is_loose else 1) + 4 * MOST_CHECKS))
    fields, difference = _solved(elements, lower, loading, amplitudes, amplitudes.paired(when, angles).T)
    return TwoOrders(Deformation(elements, fields, amplitudes), when, angles, difference, missed)


def _compressed(loading: Loading, times: Floats, allowed: float, is_loose: bool) -> tuple[list[Band], float]:
    """The bands that hold the loading at those times, and the pascals that lie beyond their last harmonic."""
    bands, missed = empty_bands(loading.circle.orders, loading.size, is_loose), loading.missed
    share = allowed / np.sqrt(len(bands))
    for vectors, beyond in loading.vectors(times):
        bands, missed = [each.taking(vectors, share) for each in bands], max(missed, beyond)
        foresee("loading", sum(each.shapes.nbytes + 2 * each.coefficients.nbytes for each in bands))
    error_load = np.zeros((len(loading.circle), 1, loading.size), dtype=complex)
    error_load[0, 0] = loading.outcome.span * loading.unit_error()
    if not error_load.any() and bands[0].largest == 0:  # A body without any load still has a shape.
        error_load[0, 0, -1] = 2 * share
    return [each.taking(error_load, share) for each in bands], missed


def _solved(
    elements: Elements, lower: int, loading: Loading, amplitudes: Amplitudes, at_checks: Complexes
) -> tuple[Floats, Floats]:
    """The field of each amplitude, and the two orders' difference for the amplitudes `at_checks` (shapes, checks)."""
    space, (sites, first), varies_in_angle = elements.space, elements.sites, len(amplitudes.bands) > 1
    matrices = BYTES_PER_ENTRY * len(sites) * ((3 if varies_in_angle else 2) * space.element.size) ** 2
    threads = 2 if varies_in_angle and matrices < TWICE_AFFORDABLE else 1
    foresee("matrices", threads * matrices)

    (products, moments), (lame, shear, _) = integrals(space), elements.constants
    gathered = space.pattern.summing @ moments.reshape(-1, 3)
    fine = Stiffness(space, products, gathered, lame, shear, held(loading.layout, space.mesh))
    prolongation = Nesting(lower_space := replace(space, order=lower), space).prolongation
    coarse = fine.coarsened(lower_space, prolongation)

    fields, nodes = np.empty((len(first), 4, len(amplitudes.orders))), space.cell_dofs.flat[first]
    shapes, source = np.hstack([each.shapes for each in amplitudes.bands]), amplitudes.sources
    forces = _forces(elements, products, moments, loading.parts(shapes))

    def solved(order: float) -> Floats:
        """Fills the fields of that order, and returns their part of the difference."""
        own = np.flatnonzero(amplitudes.orders == order)
        found = fine.solved(order, right := forces[:, :, source[own]] * np.array([1, order, 1])[:, None])
        lower_order = coarse.solved(order, (prolongation.T @ right.reshape(space.size, -1)).reshape(-1, 3, len(own)))
        fields[:, :3, own], fields[:, 3, own] = found[nodes], shapes[: len(first), source[own]]
        gap = found - (prolongation @ lower_order.reshape(len(lower_order), -1)).reshape(found.shape)
        return summed(np.pad(gap[nodes], ((0, 0), (0, 1), (0, 0))), amplitudes.orders[own], at_checks[own])

    orders, difference = np.unique(amplitudes.orders).tolist(), np.zeros((len(first), 7, at_checks.shape[1]))
    with closing(in_threads(solved, orders, threads)) as parts:
        for number, part in enumerate(parts, 1):
            difference += part
            check_in(f"{number} of {len(orders)} orders")
    return fields, difference


def _forces(elements: Elements, products: dict[str, Floats], moments: Floats, loads: tuple[Floats, ...]) -> Floats:
    """(nodes, 3, shapes). The second component is still to be multiplied by the order."""
    (thermal, pressures, spins), space = loads, elements.space
    local = elements.constants[2, :, None, None] * thermal[elements.sites[0]]
    radial, around, axial = (products[each] @ local for each in ("rv", "ov", "zv"))
    radial += (
        around + (np.array(elements.mechanics.densities)[elements.regions, None] * moments[..., 1])[..., None] * spins
    )
    forces = space.pattern.summing @ np.stack([radial, around, axial], axis=2).reshape(space.cell_dofs.size, -1)
    forces, rule = forces.reshape(space.size, 3, -1), space.surface
    for way in range(2):
        forces[:, 2 * way] -= rule.trace.T @ ((rule.weights * rule.normals[:, way])[:, None] * pressures)
    return forces


def _check_instants(circle: Circle, bands: Sequence[Band], count: int) -> tuple[Indices, Floats]:
    """Times and angles, at each of which the loading is as unlike as can be to that at those before."""
    angles, rng = angles_of(circle), np.random.default_rng(0)
    when = evenly_chosen(count, MOST_COMPARED // len(angles))
    mixed = [
        each.coefficients[when]
        @ (max_abs(each.shapes, axis=0)[:, None] * rng.normal(size=(each.shapes.shape[1], FEATURES)))
        for each in bands
    ]
    features = (circle.values(angles) @ np.concatenate(mixed, axis=1)).real.reshape(-1, FEATURES)
    most = MOST_CHECKS if len(angles) > 1 else int(np.clip(bands[0].shapes.shape[1], 8, MOST_CHECKS))
    first = int(np.linalg.norm(features, axis=1).argmax())
    chosen = farthest_points(features.T, first, most, 0.02 * np.ptp(features, axis=0).max())
    time, angle = np.divmod(chosen, len(angles))
    return when[time], angles[angle]
