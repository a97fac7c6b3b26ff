"""A colour scale on which the bulk of a body can be read beside a much hotter or colder skin."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.colors import FuncNorm
from matplotlib.ticker import MaxNLocator

from femheat._arrays import Floats

SKINS = (0.03, 0.1, 0.2)  # shares of the area, tried in turn: the bulk lacks so much of the coldest and of the hottest
CRAMPED = 0.3  # of an even scale: a bulk that gets less is given room
ROOM = 0.65  # of the colours
LEAST_RANGE = 10  # allowed errors: a narrower bulk would show them as a pattern
TICK_GAP = 0.09  # of the colour bar


@dataclass(frozen=True, eq=False)
class UnevenScale:
    """Linear between `temperatures`, which are at `positions` from 0 to 1 along the colours."""

    temperatures: Floats
    positions: Floats

    @property
    def norm(self) -> FuncNorm:
        forward = partial(np.interp, xp=self.temperatures, fp=self.positions)
        back = partial(np.interp, xp=self.positions, fp=self.temperatures)
        return FuncNorm((forward, back), *self.temperatures[[0, -1]])

    def ticks(self) -> dict[float, str]:
        """With their labels. Both ends come first, so that the peak can always be read off."""
        ends, shares = self.temperatures[[0, -1]], np.diff(self.positions)
        candidates = [*ends]
        for piece in np.argsort(-shares):
            low, high = self.temperatures[piece : piece + 2]
            rounded = MaxNLocator(int(shares[piece] / TICK_GAP) + 1, steps=[1, 2, 5, 10]).tick_values(low, high)
            candidates += [each for each in rounded if low <= each <= high]
        kept: dict[float, float] = {}
        for value, position in zip(candidates, np.interp(candidates, self.temperatures, self.positions), strict=True):
            if all(abs(position - other) >= TICK_GAP for other in kept.values()):
                kept[value] = position
        decimals = max(0, -int(np.floor(np.log10(np.diff(sorted(kept)).min()) + 1e-6)))
        return {value: f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−") for value in sorted(kept)}


def room_for_bulk(values: Floats, areas: Floats, limits: tuple[float, float], allowed: float) -> UnevenScale | None:
    """`values` are the temperatures of cells with `areas`. None if an even scale between `limits` will do."""
    (low, high), order = limits, np.argsort(values)
    colder = np.cumsum(areas[order]) / areas.sum()
    for skin in SKINS:
        coldest, hottest = np.interp([skin, 1 - skin], colder, values[order])
        width = max(hottest - coldest, LEAST_RANGE * allowed)
        if 0 < width < CRAMPED * (high - low):
            break
    else:
        return None
    start = float(np.clip((coldest + hottest - width) / 2, low, high - width))
    below = (1 - ROOM) * (start - low) / (high - low - width)
    temperatures, positions = np.array([low, start, start + width, high]), np.array([0, below, below + ROOM, 1])
    # The bulk may reach an end of the scale, and then takes that end's place.
    kept = np.array([True, below > 1e-6, below + ROOM < 1 - 1e-6, True])
    return UnevenScale(temperatures[kept], positions[kept])
