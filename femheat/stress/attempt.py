"""Solve on one mesh, in two orders."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen, farthest_points
from femheat._budget import check_in, foresee
from femheat._threads import in_threads
from femheat.solver.loads.layout import Layout
from femheat.solver.space.circle import Circle
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space
from femheat.stress.bands import Band, empty_bands
from femheat.stress.deformation import Amplitudes, Deformation
from femheat.stress.elements import Elements, summed
from femheat.stress.loading import Loading
from femheat.stress.stiffness import Stiffness, integrals
from femheat.stress.supports import held

MOST_CHECKS, MOST_ROUND, MOST_COMPARED = 48, 1024, 20_000  # pairs of a time and an angle; angles; pairs to choose from
TO_COME = 3  # shapes for each one of a rough attempt, at least
FEWEST_CHECKS, FEATURES, NEAR_EDGES = 8, 16, 10
BYTES_PER_ENTRY = 50  # of a cell's matrix, with its copies and its share of the factors
TWICE_AFFORDABLE = 7e8  # bytes of those, up to which two threads each hold their own


@dataclass(frozen=True, eq=False)
class Attempt:
    """`difference` is what `summed` gives for the two orders' difference, at the telling times `when` and `angles`.

    The bands have one more time than was asked for: that of the loading's doubtful kelvin, times `kelvins`.
    """

    deformation: Deformation
    when: Indices
    angles: Floats
    difference: Floats
    kelvins: float

    @property
    def order_count(self) -> int:
        return len(np.unique(self.deformation.amplitudes.orders))


def angles_of(circle: Circle) -> Floats:
    """Increasing ones, which are enough to show any field on that circle."""
    if len(circle) == 1:
        return np.zeros(1)
    count = int(np.clip(4 * circle.harmonics[-1], 24, MOST_ROUND))
    return np.union1d(2 * np.pi * np.arange(count) / count, circle.near_edges(NEAR_EDGES))


def attempt(
    elements: Elements,
    lower: int,
    layout: Layout,
    loading: Loading,
    times: Floats,
    allowed: tuple[float, float],
    span: float,
) -> Attempt:
    """`allowed` are the pascals that the shapes may miss, and those that interpolation may: any, if it is rough."""
    bands = empty_bands(loading.circle.orders, loading.size, rough=allowed[1] == np.inf)
    share = allowed[0] / np.sqrt(len(bands))
    for vectors in loading.vectors(times):
        bands = [each.taking(vectors, share) for each in bands]
        foresee("loading", sum(each.shapes.nbytes + 2 * each.coefficients.nbytes for each in bands))
    error_load = np.zeros((len(loading.circle), 1, loading.size), dtype=complex)
    error_load[0, 0] = span * loading.unit_error()
    error_load[0, 0, -1] += (
        2 * share * (not error_load.any() and not bands[0].size)
    )  # A body without any load still has a shape.
    bands = [each.taking(error_load, share) for each in bands]
    amplitudes = Amplitudes(loading.circle, bands, [each.nodes(allowed[1]) for each in bands])
    when, angles = _check_instants(loading.circle, bands, len(times))
    space, (sites, first), at_checks = elements.space, elements.sites, amplitudes.paired(when, angles).T
    foresee(
        "fields",
        32 * len(first) * (len(amplitudes.orders) * (TO_COME if allowed[1] == np.inf else 1) + 4 * MOST_CHECKS),
    )
    matrices = BYTES_PER_ENTRY * len(sites) * ((2 + (len(bands) > 1)) * space.element.size) ** 2
    threads = 2 if len(bands) > 1 and matrices < TWICE_AFFORDABLE else 1
    foresee("matrices", threads * matrices)

    products, moments = integrals(space)
    gathered = space.pattern.summing @ moments.reshape(sites.size, 3)
    fine = Stiffness(space, products, gathered, elements.constants[0], elements.constants[1], held(layout, space.mesh))
    nesting = Nesting(Space(space.root, space.mesh, lower), space)
    coarse, prolongation = fine.coarsened(nesting.coarse, nesting.prolongation), nesting.prolongation

    fields, nodes = np.empty((len(first), 4, len(amplitudes.orders))), space.cell_dofs.flat[first]
    source = np.concatenate(
        [np.tile(own, len(each.orders)) for own, each in zip(_columns(bands), amplitudes.nodes, strict=True)]
    )
    shapes = np.hstack([each.shapes for each in bands])
    forces, difference = (
        _forces(elements, products, moments, loading.parts(shapes)),
        np.zeros((len(first), 7, len(when))),
    )

    def solved(order: float) -> Floats:
        """Fills the fields of that order, and returns their part of the difference."""
        own = np.flatnonzero(amplitudes.orders == order)
        found = fine.solved(order, right := forces[:, :, source[own]] * np.array([1, order, 1])[:, None])
        lower_order = coarse.solved(order, (prolongation.T @ right.reshape(space.size, -1)).reshape(-1, 3, len(own)))
        fields[:, :3, own], fields[:, 3, own] = found[nodes], shapes[: len(first), source[own]]
        gap = found - (prolongation @ lower_order.reshape(len(lower_order), -1)).reshape(found.shape)
        return summed(np.pad(gap[nodes], ((0, 0), (0, 1), (0, 0))), amplitudes.orders[own], at_checks[own])

    orders = np.unique(amplitudes.orders).tolist()
    with closing(in_threads(solved, orders, threads)) as parts:
        for number, part in enumerate(parts, 1):
            difference += part
            check_in(f"{number} of {len(orders)} orders")
    return Attempt(Deformation(elements, fields, amplitudes), when, angles, difference, span)


def _columns(bands: Sequence[Band]) -> list[Indices]:
    """Those of each band, among the shapes of all."""
    ends = np.cumsum([each.shapes.shape[1] for each in bands])
    return np.split(np.arange(ends[-1]), ends[:-1])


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
        @ (np.abs(each.shapes).max(axis=0)[:, None] * rng.normal(size=(each.shapes.shape[1], FEATURES)))
        for each in bands
    ]
    features = (circle.values(angles) @ np.concatenate(mixed, axis=1)).real.reshape(-1, FEATURES)
    most = MOST_CHECKS if len(angles) > 1 else int(np.clip(bands[0].shapes.shape[1], 8, MOST_CHECKS))
    first = int(np.linalg.norm(features, axis=1).argmax())
    chosen = farthest_points(features.T, first, most, 0.02 * np.ptp(features, axis=0).max())
    time, angle = np.divmod(chosen, len(angles))
    return when[time], angles[angle]
