"""The largest von Mises stress at each time, outside the exempt zones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Indices, chunks
from femheat.solver.field.climbing import angle_reach, climb, pattern_search
from femheat.stress.deformation import Deformation, combined
from femheat.stress.elements import summed, von_mises
from femheat.stress.estimate import Estimate
from femheat.stress.singular import Points
from femheat.stress.two_orders import angles_of

CANDIDATES = (24, 2000)  # the fewest and the most points that are scanned at all times and angles
SCANNED = 3e8  # products of those with shapes: it keeps the scan cheap beside the solve
STARTS = 4  # cells from which the search starts at each time, since the best sample need not be in the peak's cell
MANY_TIMES = 20  # Beyond so many there are half as many starts, to bound the cost.


@dataclass(frozen=True, eq=False)
class Candidates:
    """Points, by cell and barycentric weights, at one of which the stress is nearly largest at any time."""

    cells: Indices
    weights: Floats


def candidates(estimate: Estimate, count: int) -> Candidates:
    """For so many times. Each is first compared with the largest at its own time, or at any angle."""
    deformation, when = estimate.solved.deformation, estimate.solved.when
    outside = (estimate.distances >= 1).ravel() & estimate.counted.ravel()
    sizes = (
        von_mises(estimate.values[:, :, 3:], 2).reshape(-1, len(when)) * outside[:, None] + np.finfo(np.float32).tiny
    )
    tops = np.array([sizes[:, when == each].max() for each in when])
    scores = (sizes / tops).max(axis=1) * outside
    scores[sizes.argmax(axis=0)] += 2
    by_cell = scores.reshape(estimate.counted.shape)
    by_cell[np.arange(len(by_cell)), by_cell.argmax(axis=1)] *= 1.3  # One point of another cell says more.
    work = count * len(angles_of(deformation.amplitudes.circle)) * (deformation.fields.shape[2] + 100)
    best = np.argsort(-scores)[: min(int(np.clip(SCANNED // work, *CANDIDATES)), np.count_nonzero(scores))]
    cells, nodes = np.divmod(best, by_cell.shape[1])
    return Candidates(cells, deformation.elements.nodes.nodes[nodes])


def peaks(deformation: Deformation, points: Points, likely: Candidates, when: Indices) -> Floats:
    """(times, 4): the stress, and its r, phi and z."""
    angles, amplitudes = angles_of(deformation.amplitudes.circle), deformation.amplitudes
    table = deformation.table(likely.cells, likely.weights)[3:].astype(np.float32)
    count, starts = STARTS // 2 if len(when) > MANY_TIMES else STARTS, []
    for some in (when[each] for each in chunks(len(when), len(angles) * max(table.shape[1] * 6, table.shape[2] * 2))):
        columns = amplitudes(some, angles[None]).reshape(-1, table.shape[2]).T
        sizes = von_mises(combined(table, columns), 0).reshape(-1, len(some), len(angles))
        best, chosen = sizes.max(axis=2), []
        for _ in range(count):
            chosen.append(point := best.argmax(axis=0))
            best[likely.cells[:, None] == likely.cells[point]] = -1.0
        starts.append(np.stack([chosen, sizes[chosen, np.arange(len(some))].argmax(axis=2)]))
    point, angle = np.concatenate(starts, axis=2).reshape(2, -1)
    reach = angle_reach(angles)[angle] if len(angles) > 1 else np.zeros(len(angle))
    given = likely.cells[point], likely.weights[point], np.tile(when, count), angles[angle], reach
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
    elements, amplitudes = deformation.elements, deformation.amplitudes
    nodes, local = elements.nodes, deformation.fields[elements.sites[0][cells]]
    places = elements.space.root.within(elements.space.mesh, nodes.nodes, cells)

    def round_circles(weights: Floats) -> Callable[[Floats], Floats]:
        table = elements.read(cells, weights[:, None], local, amplitudes.orders)[:, :, 3:].transpose(2, 0, 1, 3)
        return lambda angles: von_mises(combined(table, amplitudes(when, angles).transpose(0, 2, 1)), 0)[:, 0]

    def best_places(angles: Floats) -> tuple[Floats, Floats]:
        """Without derivatives, since the peak often lies on the rim of an exempt zone."""
        state = summed(local, amplitudes.orders, amplitudes.paired(when, angles)[:, :, None])
        stresses = elements.read(cells, nodes.nodes[None], state)[:, :, 3:, 0]

        def heights(tried: Floats) -> Floats:
            values = nodes.values(tried)
            return np.where(points.distance(values @ places) >= 1 - 1e-6, von_mises(values @ stresses), -1.0)

        sizes, weights[:] = pattern_search(heights, weights)
        return sizes, weights

    sizes, weights, angles = climb(best_places, round_circles, angles, 2 * reach, [5] if reach.any() else [])
    r, z = elements.space.root.within(elements.space.mesh, weights[:, None], cells)[:, 0].T
    return np.column_stack([sizes, r, angles, z])
