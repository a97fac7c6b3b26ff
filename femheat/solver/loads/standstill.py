"""The moments at which a body gets going again, and carries off what a sharp edge has left on it at rest.

Harmonic n dwells for 1 / √(n ω') at a standstill. It outlasts that if conduction, at the rate a n² / r², is slower.
"""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.solver.loads.medium import Medium
from femheat.solver.loads.rotation import Rotation

MOST_STANDSTILLS = 2  # that are checked, the worst first, since each adds check times to every attempt
AT_REST = 10.0  # n ω² / ω', up to which a speed is as good as none to harmonic n
# Fitted to the Green's function of a reversing half-space. With x the last harmonic over the highest that outlasts the
# standstill, the error is size x ** -power exp(-(x / end) ** steepness) of that one's rise in temperature.
TRUNCATION_FIT = (0.045, 0.65, 0.3, 1.3)
AGES = np.array([4.0, 10.0, 25.0, 60.0])  # at which it is greatest, in multiples of that harmonic's dwell


@dataclass(frozen=True)
class Standstill:
    time: float
    acceleration: float
    highest: float  # of the harmonics that are carried off

    @property
    def dwell(self) -> float:
        return float((self.highest * self.acceleration) ** -0.5)

    @property
    def check_times(self) -> Floats:
        return self.time + AGES * self.dwell

    def left_out(self, orders: Floats) -> Floats:
        """The error with the harmonics up to each order, in kelvin, for a unit jump in flux and a unit effusivity."""
        x, (size, power, end, steepness) = orders / self.highest, TRUNCATION_FIT
        return size * np.sqrt(self.dwell) * x**-power * np.exp(-((x / end) ** steepness))


def standstills(rotation: Rotation, medium: Medium, last: float) -> list[Standstill]:
    """Those of a speed that varies, before the `last` time, that carry off the highest harmonics."""
    breaks = np.append(rotation.signal.breaks[rotation.signal.breaks < last], last)
    times = breaks[:-1, None] + np.diff(breaks)[:, None] * np.linspace(1e-9, 1, 5)
    speeds = rotation.speed(times)
    before, after, slopes = speeds[:, :-1], speeds[:, 1:], np.diff(speeds) / np.diff(times)
    crossing, rising = before * after < 0, np.abs(after) > np.abs(before)
    chosen = (crossing | rising) & (slopes != 0)
    least, starts = np.where(crossing, 0.0, before)[chosen], times[:, :-1][chosen]
    starts, rates = starts + np.abs((before[chosen] - least) / slopes[chosen]), np.abs(slopes[chosen])
    outlasting = (rates * (medium.radii[1] ** 2 / medium.least_diffusivity) ** 2) ** (1 / 3)
    highest = 1 / np.maximum(1 / outlasting, least**2 / (AT_REST * rates))
    best = np.argsort(-highest, kind="stable")[:MOST_STANDSTILLS]
    return [Standstill(starts[i], rates[i], highest[i]) for i in best if highest[i] > max(highest.max() / 3, AT_REST)]
