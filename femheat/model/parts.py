"""One section from several parts that touch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model import curves, network
from femheat.model.curves import Curve, distance_to_segment
from femheat.model.numbering import numbered
from femheat.model.press_fit import refuse_press_fit

TOUCHING = 3e-8  # of the size: about how well an arc is traced


@dataclass(frozen=True, eq=False)
class Part:
    """A polygon [[r, z], ...] of one `region`, with a name in `surfaces` for each edge.

    What it shares with another part is no surface, and the name of such an edge may be "".
    """

    region: str
    outline: Any
    surfaces: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.region, str) or not self.region.strip():
            raise InputError(f'A part\'s region must be a name, such as "film", not {self.region!r}.')


def joined(parts: Sequence[Sequence[Curve]], names: Sequence[str], touching: float = TOUCHING) -> list[Curve]:
    """Part i is region i, and its curves have it on their left. If none has a name, the surfaces are numbered."""
    given = [replace(curve, region=region) for region, own in enumerate(parts) for curve in own]
    if len(parts) > 1:
        near = touching * curves.extent(np.vstack([each.points for each in given]))
        try:
            given = _shared(given, names, near)
        except InputError:
            refuse_press_fit([np.vstack([_edges(each) for each in own]) for own in parts], names, near)
            raise
    return (
        [replace(each, name=each.name or None) for each in given]
        if any(each.name for each in given)
        else numbered(given)
    )


def _edges(curve: Curve) -> Floats:
    return np.stack([curve.points[:-1], curve.points[1:]], axis=1)


def _shared(given: Sequence[Curve], names: Sequence[str], near: float) -> list[Curve]:
    def overlap(first: int, second: int, place: Floats) -> InputError:
        return InputError(
            f"The parts {names[first]!r} and {names[second]!r} overlap near r = {place[0]:.6g}, z = {place[1]:.6g}. "
            "Cut one out of the other, so that they only share edges."
        )

    section, sides = [], list[list[Floats]]([] for _ in names)
    for link, *others in network.twins(network.linked([each.points for each in given], near)[1], near):
        own, beyond = given[link.source], [given[each.source].region for each in others]
        if len(others) > 1 or (others and others[0].start == link.start):
            raise overlap(own.region, beyond[-1], link.middle)
        section.append(Curve(None, link.points, own.region, beyond[0]) if others else replace(own, points=link.points))
        for region in (own.region, *beyond):
            sides[region].append(link.points)
    if (meeting := curves.crossing_lines([each.points for each in section])) is not None:
        raise overlap(section[meeting[0]].region, section[meeting[1]].region, meeting[2])
    boxes = [(np.vstack(each).min(axis=0), np.vstack(each).max(axis=0)) for each in sides]
    for curve in section:
        middle = curve.at(np.array(curve.length / 2))
        for region, (low, high) in enumerate(boxes):
            other = region not in (curve.region, curve.beyond) and ((low < middle) & (middle < high)).all()
            if other and network.encloses(sides[region], middle):
                raise overlap(curve.region, region, middle)
    groups = network.clusters(len(names), np.array([(c.region, c.beyond) for c in section if c.beyond is not None]))
    if groups.any():
        raise _apart(section, names, groups == 0)
    return section


def _apart(section: Sequence[Curve], names: Sequence[str], first: np.ndarray) -> InputError:
    """For the narrowest gap between the `first` parts and the others."""
    gaps = []
    for curve in section:
        others = [each for each in section if first[each.region] != first[curve.region]]
        for point in curve.points[[0, len(curve.points) // 2]]:
            gap, other = min((distance_to_segment(point, c.points[:-1], c.points[1:]).min(), c.region) for c in others)
            gaps.append((gap, curve.region, other, *point))
    gap, one, other, r, z = min(gaps)
    how = f"are {gap:.3g} m apart" if gap else "meet only at a point,"
    return InputError(
        f"The parts {names[one]!r} and {names[other]!r} do not touch: they {how} at r = {r:.6g}, z = {z:.6g}. Let them "
        "share an edge, with a contact for any resistance; or solve each alone."
    )
