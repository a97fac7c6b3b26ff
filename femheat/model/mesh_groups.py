"""The named groups of a mesh as surfaces and regions, and the warnings for those that can be neither."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from femheat._arrays import Indices

MOST_NAMES = 8  # in one warning
EMPTY = "no element or edge is in the group. Fill it or remove it."
_INSIDE = "edges inside the body cannot take a condition. Keep only boundary edges in a surface."
_ON_AXIS = 'edges on the axis have no area. Check that x is the radius; if it is, call the group "axis".'
_ADRIFT = "the lines are not edges of the section's elements. Mesh them together with the section, or remove them."
_TWIN = "another group has the same elements, and the region bears its name. Keep only one of them."
# A group that has only a number, or is named for the axis, is there on purpose.
_AXIS_NAME = re.compile(r"^\d+$|ax[ie]|achse|sym|cent(er|re)|left", re.IGNORECASE)

LeftOut = list[tuple[str, str]]  # a name, and the cause with its remedy


def edge_keys(ends: Indices) -> Indices:
    """One number for each pair of nodes (..., 2), whichever comes first."""
    return (ends.min(axis=-1).astype(np.int64) << 32) + ends.max(axis=-1)


def surfaces(
    named: Mapping[str, Indices], keys: Indices, outside: np.ndarray, on_axis: np.ndarray
) -> tuple[dict[str, Indices], LeftOut]:
    """Rows [cell, edge] for each group of edges on the boundary. The three arrays are (cells, 3)."""
    found, left_out = {}, []
    for name, pairs in named.items():
        # A triangle that is written as a quadrilateral has an edge of no length.
        wanted = edge_keys(pairs[(pairs[:, 0] != pairs[:, 1]) | (pairs[:, 0] < 0)])
        chosen = np.isin(keys, wanted)
        if not chosen.any():
            left_out.append((name, _ADRIFT if len(wanted) else EMPTY))
        elif (chosen & ~outside).any():
            left_out.append((name, _INSIDE))
        elif (chosen & ~on_axis).any():
            found[name] = np.argwhere(chosen & ~on_axis)
            if not np.isin(wanted, keys[chosen]).all():
                left_out.append((name, "only in part, where " + _ADRIFT))
        elif not _AXIS_NAME.search(name):
            left_out.append((name, _ON_AXIS))
    return found, left_out


def regions(groups: Mapping[str, Indices], count: int) -> tuple[tuple[str, ...], Indices, LeftOut]:
    """Share the cells out among groups that may overlap. A group's name is only ever given to the whole of it."""
    left_out = [(name, EMPTY) for name, cells in groups.items() if not len(cells)]
    names = np.array([name for name, cells in groups.items() if len(cells)], dtype=object)
    if not len(names):
        return ("body",), np.zeros(count, dtype=int), left_out
    member = np.zeros((count, len(names)), dtype=bool)
    for column, name in enumerate(names):
        member[groups[name], column] = True
    kinds, region, sizes = np.unique(~member, axis=0, return_inverse=True, return_counts=True)
    found = []
    for within, size in zip(~kinds, sizes, strict=True):
        whole = names[within & (member.sum(axis=0) == size)]
        part = " and ".join(names[within]) + " only" * int(within.sum() == 1)
        found.append(whole[0] if len(whole) else part or "unnamed")
        if size < count:  # The whole body needs no name.
            left_out += [(name, _TWIN) for name in whole[1:]]
    return tuple(found), region.ravel(), left_out


def notes(left_out: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """One warning for each cause, however many names it has."""
    by_cause: dict[str, list[str]] = {}
    for name, cause in dict.fromkeys(left_out):
        by_cause.setdefault(cause, []).append(repr(name))
    return tuple(
        f"Left out of the mesh: {', '.join(names[:MOST_NAMES])}"
        + f" and {len(names) - MOST_NAMES:,} more" * (len(names) > MOST_NAMES)
        + f"; {cause}"
        for cause, names in by_cause.items()
    )
