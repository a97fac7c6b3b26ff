"""Turn a polygon with named edges into the curves of a section."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from femheat.errors import InputError
from femheat.model import curves
from femheat.model.curves import Curve
from femheat.model.fillets import rounded, with_radii
from femheat.model.generators import LISTED_CORNER
from femheat.model.measured import smoothed


def section_curves(
    outline: ArrayLike, surfaces: Sequence[str] | None, shares: bool = False
) -> tuple[list[Curve], tuple[str, ...]]:
    """The anticlockwise boundary, and notes. Edge i, named surfaces[i], runs from point i to point i + 1.

    An outline that `shares` edges with others need not name those. Without `surfaces`, every name is "".
    """
    points, radii = with_radii("outline", outline, least=3)
    size = curves.extent(points)
    real = curves.lengths(np.roll(points, -1, axis=0) - points) > curves.COINCIDENT * size
    given = [""] * len(points) if surfaces is None else surfaces
    names = _names(given, len(points), not real[-1], shares or surfaces is None)[real]
    radii = np.maximum(radii, np.roll(radii * ~real, 1))[real]
    numbers, points = np.flatnonzero(real) + 1, points[real]
    if len(points) < 3:
        raise InputError("The outline encloses no area. Give at least three different points.")
    notes: tuple[str, ...] = ()
    if radii.any():
        points, source = rounded("the outline", points, radii, numbers)
    else:
        fit = smoothed(
            "the outline", np.vstack([points, points[:1]]), list(np.flatnonzero(names[1:] != names[:-1]) + 1)
        )
        points, source, notes = fit.points[:-1], fit.source[:-1], fit.notes
    names, numbers = names[source], numbers[source]
    crossing = curves.crossing_segments(points)
    if crossing is not None:
        first, second = (f"edge {numbers[i]} ({names[i]!r})" for i in crossing)
        raise InputError(
            f"The outline crosses or touches itself: {first} meets {second}. "
            "List the points in order round the section."
        )
    loop = np.vstack([points, points[:1]])
    if curves.revolved_volume(loop[:-1], loop[1:]) < 0:
        loop, names = loop[::-1], names[::-1]
    cuts = [0, *(np.flatnonzero(names[1:] != names[:-1]) + 1), len(names)]
    return [
        curve
        for a, b in pairwise(cuts)
        for curve in curves.split_at_corners(names[a], loop[a : b + 1], size, LISTED_CORNER)
    ], notes


def _names(surfaces: Sequence[str], count: int, closed: bool, blanks: bool) -> np.ndarray:
    names = list(surfaces) if isinstance(surfaces, list | tuple | np.ndarray) else []
    if not names or not all(isinstance(name, str) and (blanks or name.strip()) for name in names):
        raise InputError('surfaces must be a list of names, one for each edge, such as ["bore", "face", "rim"].')
    if closed and len(names) == count - 1:
        names.append(names[-1])  # for the edge of no length that a repeated first point makes
    if len(names) != count:
        raise InputError(
            f"The outline has {count - closed} edges but surfaces has {len(names)} names. "
            "Give one name for each edge, the closing edge included; names may repeat."
        )
    return np.array([str(name) for name in names], dtype=object)
