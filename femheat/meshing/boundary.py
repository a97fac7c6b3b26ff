"""From the closed loops of a drawn section to the curves of its boundary."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model import curves, network
from femheat.model.curves import Curve
from femheat.model.generators import KINK, LISTED_CORNER


def boundary(loops: Sequence[Sequence[Floats]]) -> list[Curve]:
    """The curves of one outer loop and its cavities, with the body on their left."""
    volumes = [sum(curves.revolved_volume(each[:-1], each[1:]) for each in loop) for loop in loops]
    outer, size, found = (
        int(np.argmax(np.abs(volumes))),
        curves.extent(np.vstack([np.vstack(each) for each in loops])),
        [],
    )
    for number, (loop, volume) in enumerate(zip(loops, volumes, strict=True)):
        around = [
            i for i, other in enumerate(loops) if i != number and network.encloses(other, loop[0][:2].mean(axis=0))
        ]
        if around != [outer] * (number != outer):
            raise InputError(f"there are {len(loops)} outlines, which are not one body with its cavities")
        loop = loop if (volume > 0) == (number == outer) else [each[::-1] for each in loop[::-1]]
        for straight, run in groupby(loop, lambda each: len(each) == 2):  # Many short lines may stand for one curve.
            lines = list(run)
            for line in [np.vstack([lines[0][:1], *(each[1:] for each in lines)])] if straight else lines:
                found += curves.split_at_corners("", line, size, LISTED_CORNER if straight else 2 * KINK)
    return found
