"""Find what a load does along one line, in time, in angle or along a surface, however briefly it does it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, max_abs
from femheat.model.enclosure import enclose
from femheat.model.formula import Tree, evaluate, parts_in
from femheat.model.quantity import Quantity

Line = Callable[[Floats], Mapping[str, Floats]]  # from places along a line to coordinates

FLOAT_ROUNDING = 1e-15  # relative: a few units in the last place
SAME_PLACE = 1e-12  # relative: two switches that are closer are one, found from both sides or by two tests
MOST_INTERVALS = 400_000  # that are halved at once, which bounds the memory
UNEXPLAINED = 1e-3  # of a formula's range: an enclosure that passes the values at its ends by more may hide a pulse
BISECTIONS = 52  # from a sample's spacing down to rounding: the bits of a float


@dataclass(frozen=True, eq=False)
class Features:
    """The `switches` of a formula's tests, and `pulses`: further places that show what the samples passed over.

    If there were too many to find, `unresolved` says so in words.
    """

    switches: Floats
    pulses: Floats
    unresolved: str = ""

    @property
    def places(self) -> Floats:
        """One on each pulse, and one between each two switches."""
        return np.union1d(self.pulses, self.switches[:-1] + np.diff(self.switches) / 2)


def features(quantities: Iterable[Quantity], line: Line, samples: Floats) -> Features:
    """Of those parts of formulas that depend on the line's coordinates alone, between the `samples` of each row."""
    names, samples = set(line(samples.ravel()[:1])), np.atleast_2d(samples)
    parts = {part for each in quantities if each.tree is not None for part in parts_in(each.tree, names)}
    found = [Features(np.zeros(0), np.zeros(0)), *(_of_part(part, line, samples) for part in parts)]
    switches = np.unique(np.concatenate([each.switches for each in found]))
    near = SAME_PLACE * np.maximum(np.abs(switches), 1e-7 * max_abs(samples))
    return Features(
        switches[(np.diff(switches, prepend=samples.min()) > near) & (samples.max() - switches > near)],
        np.unique(np.concatenate([each.pulses for each in found])),
        max(each.unresolved for each in found),
    )


def _of_part(part: Tree, line: Line, samples: Floats) -> Features:
    """Halve each interval in which the part may switch, or may go far beyond its values at the ends."""

    def at(places: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(evaluate(part, line(places)), nan=0.0, posinf=0.0, neginf=0.0)

    starts, ends, switches, pulses = samples[:, :-1].ravel(), samples[:, 1:].ravel(), [np.zeros(0)], [np.zeros(0)]
    size, near_zero = np.ptp(at(samples.ravel())), 1e-7 * max_abs(samples)
    while 0 < len(starts) <= MOST_INTERVALS:
        first, last, middles = line(starts), line(ends), (starts + ends) / 2
        bounds = {name: (np.minimum(first[name], last[name]), np.maximum(first[name], last[name])) for name in first}
        low, high, switching = enclose(part, bounds)
        before, between, after = at(starts), at(middles), at(ends)
        size = max(size, max_abs(between - before))
        explained = 2 * np.abs(after - before) + UNEXPLAINED * size + 1e-12 * np.abs(between)
        hiding, tiny = high - low > 2 * explained, ends - starts <= FLOAT_ROUNDING * np.maximum(np.abs(ends), near_zero)
        pulses.append(middles[hiding & ~switching & (np.abs(between - before) > 2 * explained)])
        switches.append(starts[switching & tiny])
        halved = (hiding | switching) & ~tiny
        starts, ends = np.append(starts[halved], middles[halved]), np.append(middles[halved], ends[halved])
    # Bounds that stay too wide, as those of sin(t)^2 + cos(t)^2 do, are no fault unless they leave a test open.
    unresolved = "switches too often" if len(starts) and np.any(switching) else ""
    return Features(np.concatenate(switches), np.concatenate(pulses), unresolved)


def odd_steps(values: Floats, axis: int, periodic: bool = False) -> Floats:
    """For each step from one sample to the next, how far it is from both its neighbours if it may be a jump; else 0."""
    values = np.moveaxis(values, axis, 0)
    steps = np.roll(values, -1, axis=0) - values if periodic else np.diff(values, axis=0)
    beside = np.pad(steps, [(1, 1)] + [(0, 0)] * (steps.ndim - 1), mode="wrap" if periodic else "reflect")
    odd = np.minimum(np.abs(steps - beside[:-2]), np.abs(steps - beside[2:]))
    suspect = (odd > 2 * np.abs(beside[2:] - beside[:-2])) | (odd > np.abs(steps) / 2)
    return np.moveaxis(odd * suspect, 0, axis)


def closed_in(
    value: Callable[[Floats], Floats], low: Floats, high: Floats, least: float, halvings: int = BISECTIONS
) -> tuple[Floats, Floats]:
    """The place of the steepest change of `value` in each interval, and whether that is a jump above `least`."""
    below, above = value(low), value(high)
    for _ in range(halvings):
        if not (np.abs(above - below) > least).any():
            break
        middle = (low + high) / 2
        here = value(middle)
        left = np.abs(here - below) > np.abs(above - here)
        low, below = np.where(left, low, middle), np.where(left, below, here)
        high, above = np.where(left, middle, high), np.where(left, here, above)
    return low, np.abs(above - below) > least
