"""The lowest and highest temperature, between the nodes and the sampled angles too."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.solver.estimate import largest_products
from femheat.solver.field import Field, Snapshot
from femheat.solver.space import shape_values

CELLS = 16  # searched closely
ZOOMS = 4
_STEPS = np.linspace(-1, 1, 9)
LATTICE = np.array([(i, j, 16 - i - j) for i in range(17) for j in range(17 - i)]) / 16


@dataclass(frozen=True)
class Extreme:
    value: float
    r: float
    phi: float
    z: float


def extremes(field: Field, snapshot: Snapshot, exempt: Mask) -> tuple[Extreme, Extreme]:
    """Above the reference. Cells with an `exempt` node are left out: a jump makes them overshoot."""
    amplitudes = snapshot.amplitudes(snapshot.angles)
    low, high = largest_products(field.shapes, amplitudes)
    cells = np.flatnonzero(~exempt[field.space.cell_dofs].any(axis=1))
    return _highest(field, snapshot, amplitudes, -low, cells, -1), _highest(field, snapshot, amplitudes, high, cells, 1)


def _highest(
    field: Field, snapshot: Snapshot, amplitudes: Floats, best: Floats, cells: np.ndarray, sign: int
) -> Extreme:
    """The maximum of sign * temperature, given the `best` of each node on the grid of angles."""
    space, angles = field.space, snapshot.angles
    at_nodes = best[space.cell_dofs[cells]]
    # A quadratic can rise above its nodes by about as much as an edge's middle stands above its ends.
    hope = at_nodes.max(axis=1)
    if space.order == 2:
        rise = np.roll(at_nodes[:, :3], -1, axis=1) - at_nodes[:, :3]
        bulge = np.maximum(4 * (at_nodes[:, 3:] - at_nodes[:, :3]) - 2 * rise, 1e-300)
        u = np.clip(0.5 + np.clip(rise, -bulge, bulge) / (2 * bulge), 0, 1)
        hope = np.maximum(hope, (at_nodes[:, :3] + u * rise + u * (1 - u) * bulge).max(axis=1))
    cells = cells[np.argpartition(-hope, min(CELLS, len(cells) - 1))[:CELLS]]
    shapes = sign * field.shapes[space.cell_dofs[cells]]
    on_grid = (shapes @ amplitudes).max(axis=1)
    # Two crests of a wave may swap rank between the sampled angles, so the best two of each cell are followed.
    crests = np.where(
        (on_grid >= np.roll(on_grid, 1, axis=1)) & (on_grid >= np.roll(on_grid, -1, axis=1)), on_grid, -np.inf
    )
    index = np.argsort(-crests, axis=1)[:, :2]
    cells, shapes = np.repeat(cells, index.shape[1]), np.repeat(shapes, index.shape[1], axis=0)
    gaps = np.diff(angles, append=2 * np.pi)
    centre, reach = angles[index.ravel()], np.maximum(gaps, np.roll(gaps, 1))[index.ravel()]
    lattice, rows = shape_values(space.order, LATTICE), np.arange(len(cells))
    for _ in range(ZOOMS if len(angles) > 1 else 1):
        tried = centre[:, None] + reach[:, None] * (_STEPS if len(angles) > 1 else np.zeros(1))
        distinct, inverse = np.unique(tried, return_inverse=True)
        near = snapshot.amplitudes(distinct).T[inverse.reshape(tried.shape)]
        values = (near @ shapes.transpose(0, 2, 1) @ lattice.T).reshape(len(cells), -1)
        step, place = np.divmod(values.argmax(axis=1), len(lattice))
        centre, reach = tried[rows, step], reach / 4
    winner = int(values.max(axis=1).argmax())
    r, z = space.root.within(space.mesh, LATTICE[place[winner], None], cells[winner, None])[0, 0]
    return Extreme(sign * float(values.max()), float(r), float(centre[winner] % (2 * np.pi)), float(z))
