"""Look for a spot at which a load is far greater than anywhere that it was sampled."""

from collections.abc import Callable
from itertools import cycle, islice

import numpy as np

from femheat._arrays import Floats, max_abs
from femheat.meshing.root import RootMesh
from femheat.model.enclosure import enclose
from femheat.model.formula import Tree, evaluate
from femheat.solver.loads.quadrature import Pieces
from femheat.solver.loads.terms import Term

SURPRISE = 10.0  # times the sampled range: the flank of a narrow feature shows at least this share of it
BOX_HALVINGS = 20  # of each coordinate, down to a millionth of its range
BOXES = 400  # that are followed at once, the most promising first, which bounds the cost
RANDOM_POINTS = 200_000  # for a Python function, which has no enclosure. One of a single variable takes a tenth.
SLOW_RANDOM_POINTS = 5000  # for one that takes a point at a time

# Rows [piece, u, v, phi, t] to coordinates. A piece is a triangle or an edge, and u and v run from 0 to 1 on it.
Chart = Callable[[Floats], dict[str, Floats]]


def missed_spot(root: RootMesh, pieces: Pieces, term: Term, seen: tuple[float, float], horizon: float) -> str:
    """Where the term passes the range `seen` by far, in words; or nothing. It acts on those flat `pieces`."""
    cells, corners = pieces.cells, pieces.corners[:, [0, 1, -1]]

    def chart(rows: Floats) -> dict[str, Floats]:
        piece, (a, b, c) = rows[:, 0].astype(int), corners[rows[:, 0].astype(int)].transpose(1, 0, 2)
        r, z = root.bend(cells[piece], a + rows[:, 1:2] * (b - a + rows[:, 2:3] * (c - b))).T
        return {"r": r, "z": z, "phi": rows[:, 3], "t": rows[:, 4] + np.isinf(horizon) * term.timing.moments[0]}

    ends = np.array([1, 1, 1, 2 * np.pi, horizon if np.isfinite(horizon) else 0.0])
    found = [np.zeros((0, 5))]
    for quantity in (each.quantity for each in term.own_factors if each.variables - {"t"}):
        if quantity.tree is not None:
            axes = [*range(1, pieces.corners.shape[1])] if quantity.variables & {"r", "z"} else []
            axes += [3] * ("phi" in quantity.variables) + [4] * ("t" in quantity.variables)
            found.append(_extremes(quantity.tree, chart, len(cells), ends, axes))
        else:
            count = (
                SLOW_RANDOM_POINTS
                if quantity.is_slow
                else RANDOM_POINTS
                if len(quantity.variables) > 1
                else RANDOM_POINTS // 10
            )
            found.append(np.random.default_rng(0).random((count, 5)) * [len(cells), *ends[1:]])
    at = chart(np.vstack(found))
    values = np.broadcast_to(term.timing.scale * term.in_space(**at), at["r"].shape)
    excess = np.maximum(values - seen[1], seen[0] - values)
    if not len(values) or excess.max() <= SURPRISE * (seen[1] - seen[0]):
        return ""
    names = sorted(frozenset().union(*(each.variables for each in term.spatial_factors)))
    return "has a spot too small to be sampled, at " + ", ".join(f"{x} = {at[x][excess.argmax()]:.6g}" for x in names)


def _extremes(tree: Tree, chart: Chart, count: int, ends: Floats, axes: list[int]) -> Floats:
    """Rows at which a formula is least and greatest, as far as it matters: branch and bound on its enclosures."""
    starts, size = np.outer(np.arange(count), [1.0, 0, 0, 0, 0]), ends * [0, 1, 1, 1, 1]
    best, values = np.zeros((0, 5)), np.zeros(0)
    for axis in islice(cycle(axes), BOX_HALVINGS * len(axes)):
        size[axis] /= 2
        starts = np.vstack([starts, starts + size * (np.arange(5) == axis)])
        rows = starts[:, None] + size * np.array([[0, 0, 0, 0, 0], [0, 1, 0, 1, 1], [0, 0, 1, 0, 0], [0, 1, 1, 0, 0]])
        at = {name: each.reshape(-1, 4) for name, each in chart(rows.reshape(-1, 5)).items()}
        low, high, _ = enclose(tree, {name: (each.min(axis=1), each.max(axis=1)) for name, each in at.items()})
        with np.errstate(all="ignore"):
            inside = np.nan_to_num(evaluate(tree, chart(starts + 0.499 * size)), nan=0.0, posinf=0.0, neginf=0.0)
        best, values = np.vstack([best, starts + 0.499 * size]), np.append(values, inside)
        best, values = (each[[values.argmin(), values.argmax()]] for each in (best, values))
        excess = np.maximum(high - values[1], values[0] - low)
        open_boxes = np.flatnonzero(excess > max(np.ptp(values), 1e-2 * max_abs(values)))
        if not len(open_boxes):
            break
        starts = starts[open_boxes[np.argsort(-excess[open_boxes], kind="stable")[:BOXES]]]
    return best
