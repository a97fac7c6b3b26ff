"""The largest von Mises stress at each time, outside the exempt zones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.solver.field.climbing import climb
from femheat.stress.attempt import angles_of
from femheat.stress.deformation import VALUES_AT_ONCE, Deformation, combined
from femheat.stress.elements import summed, von_mises
from femheat.stress.estimate import Estimate
from femheat.stress.singular import Points

FEWEST, MOST, SCANNED = 24, 2000, 3e8  # points that are scanned at all times and angles; and their products with shapes
STARTS, MANY_TIMES = 4, 20  # cells from which the search starts at each time; from so many times on, half as many
PATTERN = np.array([(-i - j, i, j) for i in range(-2, 3) for j in range(-2, 3)]) / 2


@dataclass(frozen=True, eq=False)
class Candidates:
    """Points, by cell and barycentric weights, at one of which the stress is nearly largest at any time."""

    cells: Indices
    weights: Floats


def candidates(estimate: Estimate, count: int) -> Candidates:
    """For so many times. Each is first compared with the largest at its own time, or at any angle."""
    deformation, when = estimate.attempt.deformation, estimate.attempt.when
    sizes = von_mises(estimate.values[:, :, 3:], 2) * (estimate.counted & (estimate.distances >= 1))[..., None]
    sizes = sizes.reshape(-1, len(when)) + np.finfo(np.float32).tiny
    tops = np.array([sizes[:, when == each].max() for each in when])
    scores = (sizes / tops).max(axis=1) * (estimate.counted & (estimate.distances >= 1)).ravel()
    scores[sizes.argmax(axis=0)] += 2
    by_cell = scores.reshape(estimate.counted.shape)
    by_cell[np.arange(len(by_cell)), by_cell.argmax(axis=1)] *= 1.3  # One point of another cell says more.
    work = count * len(angles_of(deformation.amplitudes.circle)) * (deformation.fields.shape[2] + 100)
    best = np.argsort(-scores)[: min(int(np.clip(SCANNED // work, FEWEST, MOST)), np.count_nonzero(scores))]
    cells, nodes = np.divmod(best, by_cell.shape[1])
    return Candidates(cells, deformation.elements.nodes.nodes[nodes])


def peaks(deformation: Deformation, points: Points, likely: Candidates, when: Indices) -> Floats:
    """(times, 4): the stress, and its r, phi and z."""
    angles, amplitudes = angles_of(deformation.amplitudes.circle), deformation.amplitudes
    table = deformation.table(likely.cells, likely.weights)[3:].astype(np.float32)
    step = VALUES_AT_ONCE // (len(angles) * max(table.shape[1] * 6, table.shape[2] * 2)) + 1
    count, starts = STARTS // (1 + (len(when) > MANY_TIMES)), []
    for some in np.split(when, range(step, len(when), step)):
        columns = amplitudes(some, angles[None]).reshape(-1, table.shape[2]).T
        sizes = von_mises(combined(table, columns), 0).reshape(-1, len(some), len(angles))
        best, chosen = sizes.max(axis=2), []
        for _ in range(count):
            chosen.append(point := best.argmax(axis=0))
            best[likely.cells[:, None] == likely.cells[point]] = -1.0
        starts.append(np.stack([chosen, sizes[chosen, np.arange(len(some))].argmax(axis=2)]))
    point, angle = np.concatenate(starts, axis=2).reshape(2, -1)
    gaps = np.diff(angles, prepend=angles[-1] - 2 * np.pi, append=angles[0] + 2 * np.pi)
    reach, times = np.maximum(gaps[:-1], gaps[1:])[angle] * (len(angles) > 1), np.tile(when, count)
    given = likely.cells[point], likely.weights[point], times, angles[angle], reach
    found = np.vstack(
        [_climbed(deformation, points, *(each[some] for each in given)) for some in deformation.chunks(len(point))]
    )
    found = found.reshape(count, len(when), 4)
    return found[found[..., 0].argmax(axis=0), np.arange(len(when))]


def _climbed(
    deformation: Deformation,
    points: Points,
    cells: Indices,
    weights: Floats,
    when: Indices,
    angles: Floats,
    reach: Floats,
) -> Floats:
    """(starts, 4), as for `peaks`."""
    elements, amplitudes, rows = deformation.elements, deformation.amplitudes, np.arange(len(cells))
    nodes, local = elements.nodes, deformation.fields[elements.sites[0][cells]]
    places = elements.space.root.within(elements.space.mesh, nodes.nodes, cells)

    def round_circles(weights: Floats) -> Callable[[Floats], Floats]:
        table = elements.read(cells, weights[:, None], local, amplitudes.orders)[:, :, 3:].transpose(2, 0, 1, 3)
        return lambda angles: von_mises(combined(table, amplitudes(when, angles).transpose(0, 2, 1)), 0)[:, 0]

    def best_places(angles: Floats) -> tuple[Floats, Floats]:
        """In ever finer patterns, since the peak often lies on the rim of an exempt zone."""
        state = summed(local, amplitudes.orders, amplitudes.paired(when, angles)[:, :, None])
        stresses = elements.read(cells, nodes.nodes[None], state)[:, :, 3:, 0]
        for level in range(8):
            tried = np.maximum(weights[:, None] + 0.3 * PATTERN / 2.5**level, 0.0)
            tried /= tried.sum(axis=2, keepdims=True)
            values = nodes.values(tried)
            sizes = np.where(points.distance(values @ places) >= 1 - 1e-6, von_mises(values @ stresses), -1.0)
            weights[:] = tried[rows, sizes.argmax(axis=1)]
        return sizes.max(axis=1), weights

    sizes, weights, angles = climb(best_places, round_circles, angles, 2 * reach, [5] if reach.any() else [])
    r, z = elements.space.root.bend(elements.space.mesh.root[cells], elements.space.mesh.flat(cells, weights)).T
    return np.column_stack([sizes, r, angles, z])
