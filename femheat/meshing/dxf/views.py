"""Tell the outline of a section from the circular edges that a view shows as lines across the axis."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from femheat._arrays import Floats, Indices, Mask
from femheat.model.curves import Curve, extent, lengths
from femheat.model.network import Link, encloses

BESIDE = 1e-3  # of the size: how far from a line its two sides are looked at


def round_the_hatching(links: Sequence[Link], hatches: Sequence[Sequence[Floats]], near: float) -> list[Link]:
    """In a sectional view: the links with hatching on one side, if all others run across an empty bore. Else none.

    The links are at r >= 0, and the loops [r, z] of the `hatches` on either side of the axis.
    """
    reach = BESIDE * extent(np.vstack([each.points for each in links]))
    if not hatches:
        return []
    low, high = (np.array([bound(np.vstack(each), axis=0) for each in hatches]) for bound in (np.min, np.max))

    def is_hatched(point: Floats) -> bool:
        about: Mask = ((low < point) & (point < high)).all(axis=1)
        return any(encloses(each, point) for each in compress(hatches, about))

    kept = []
    for link in links:
        curve = Curve(None, link.points)
        r, z = np.diff(curve.at(curve.length * np.array([0.499, 0.501])), axis=0)[0]
        normal = reach * np.array([-z, r]) / lengths(np.array([r, z]))
        sides = sum(
            is_hatched(each) or is_hatched(each * [-1, 1]) for each in (link.middle + normal, link.middle - normal)
        )
        if sides == 1:
            kept.append(link)
        elif sides or not _is_radial(link, near):
            return []
    return kept


def silhouette(links: Sequence[Link], degrees: Indices, near: float) -> list[Link]:
    """In a view from the side: all but the links from the axis up to a fork. The two at the ends are faces."""
    feet = [point[1] for each in links for point in each.points[[0, -1]] if point[0] == 0]
    bottom, top = min(feet, default=0.0) + near, max(feet, default=0.0) - near

    def is_edge(link: Link) -> bool:
        (r, z), outer = min(link.points.tolist()), link.start if link.points[0, 0] else link.end
        return r == 0 and _is_radial(link, near) and degrees[outer] > 2 and bottom < z < top

    return [each for each in links if not is_edge(each)]


def _is_radial(link: Link, near: float) -> bool:
    return bool(np.ptp(link.points[:, 1]) <= 2 * near)
