"""Tell parts that overlap evenly, as those of a press fit do, from parts that are drawn or meshed wrongly."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model.curves import cross, lengths
from femheat.model.network import encloses

DEEPEST = 0.02  # of the radius: ten times the interference of a heavy shrink fit
EVEN = 0.1  # of the depth: how much it may change along an edge
STEEPEST = 0.5  # the sine of a tapered seat's angle to the axis


def refuse_press_fit(rims: Sequence[Floats], names: Sequence[str], near: float) -> None:
    """Each rim is (edges, 2, 2): the ends [r, z] of a part's edges, which have it on their left."""
    for (one, first), (other, second) in combinations(zip(rims, names, strict=True), 2):
        if found := _seat(one, other, near):
            depth, (r, z) = found
            raise InputError(
                f"{first!r} and {second!r} overlap evenly by {depth:.3g} m on the radius, near r = {r:.6g}, "
                f"z = {z:.6g}. That is the interference of a press fit. Give both parts the same radius there, and "
                "describe the joint with a [[contact]]."
            )


def _seat(one: Floats, other: Floats, near: float) -> tuple[float, Floats] | None:
    """The depth and the place of a thin strip that is in both parts, between edges that face each other."""
    facing = _seats_near(other, one)
    for start, end in _seats_near(one, other) if len(facing) else ():
        length = float(lengths(end - start))
        along = (end - start) / length
        stations, depths = (facing - start) @ along, cross(along, facing - start)
        low, high = np.maximum(stations[:, 1], 0), np.minimum(stations[:, 0], length)
        even = (np.ptp(depths, axis=1) < EVEN * depths[:, 0]) & (near < depths[:, 0]) & (high - low > depths[:, 0])
        for edge in np.flatnonzero(even & (depths[:, 0] < DEEPEST * start[0])):
            depth = float(depths[edge].mean())
            place = start + (low[edge] + high[edge]) / 2 * along + depth / 2 * np.array([-along[1], along[0]])
            if encloses(list(one), place) and encloses(list(other), place):
                return depth / abs(along[1]), place
    return None


def _seats_near(own: Floats, other: Floats) -> Floats:
    """The edges that run more or less along the axis, and reach into the box round the `other` part."""
    steps = own[:, 1] - own[:, 0]
    reaches = (own.max(axis=1) > other.min(axis=(0, 1))) & (own.min(axis=1) < other.max(axis=(0, 1)))
    return own[reaches.all(axis=1) & (np.abs(steps[:, 0]) < STEEPEST * lengths(steps))]
