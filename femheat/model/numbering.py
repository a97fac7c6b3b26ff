"""Names for a boundary that has none: e1, e2, ... from corner to corner, anticlockwise from its lowest point."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.model.curves import Curve, angle_between, extent

CORNER = np.radians(1.5)  # the least turn between two curves of a drawing
LEVEL = 1e-6  # of the size: heights that differ by less are the same


def surface_numbers(
    ends: Indices, lowest: Floats, directions: Floats, on_axis: Mask, corners: Callable[[Floats], Mask]
) -> Indices:
    """For each piece of a boundary its number from 1, or 0 on the axis.

    `ends` (pieces, 2) are nodes, and `directions` (pieces, 2, 2) the tangents there. `lowest` is the lowest point of
    each but for its last. `corners` is given the turns round a loop, and says which are corners.
    """
    leaving, numbers = dict[int, list[int]](), np.full(len(ends), -1)
    for piece, node in enumerate(ends[:, 0].tolist()):
        leaving.setdefault(node, []).append(piece)
    heights = lowest[:, 1] - lowest[:, 1].min()
    for first in np.lexsort((lowest[:, 0], np.round(heights / (LEVEL * extent(lowest) or 1.0)))).tolist():
        if numbers[first] >= 0:
            continue
        loop = [first]
        leaving[ends[first, 0]].remove(first)
        while onward := leaving.get(ends[loop[-1], 1]):
            loop.append(onward.pop())
        axis = on_axis[loop]
        turns = np.abs(angle_between(np.roll(directions[loop, 1], 1, axis=0), directions[loop, 0]))
        starts = (corners(turns) | np.roll(axis, 1)) & ~axis
        runs = np.cumsum(starts)
        if not starts[0] and not axis[0]:  # The first surface began before the lowest point.
            runs = runs % max(runs[-1], 1) + 1
        numbers[loop] = np.where(axis, 0, max(numbers.max(), 0) + runs)
    return numbers


def numbered(section: Sequence[Curve]) -> list[Curve]:
    """The boundary in the order of its names, and then the interfaces."""
    rim = [each for each in section if each.beyond is None]
    ends = np.unique([each.points[[0, -1]] @ [1, 1j] for each in rim], return_inverse=True)[1].reshape(-1, 2)
    lowest = np.array([_lowest(each.points, LEVEL * extent(each.points)) for each in rim])
    directions = np.array([np.diff(each.points, axis=0)[[0, -1]] for each in rim])
    on_axis = np.array([not each.points[:, 0].any() for each in rim])
    numbers = surface_numbers(ends, lowest, directions, on_axis, lambda turns: turns > CORNER).tolist()
    named = [replace(rim[i], name=f"e{numbers[i]}" if numbers[i] else None) for i in np.argsort(numbers, kind="stable")]
    return named + [each for each in section if each.beyond is not None]


def _lowest(line: Floats, level: float) -> Floats:
    """Its first point, unless it dips below both its ends."""
    dip = line[line[:, 1].argmin()]
    return dip if dip[1] < line[[0, -1], 1].min() - level else line[0]
