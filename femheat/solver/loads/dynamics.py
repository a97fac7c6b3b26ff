"""What sets the rates at which the field changes: the materials, the speed, the loads and the relaxation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat.model.relaxation import Relaxation
from femheat.model.request import MAX_HARMONIC
from femheat.solver.loads.medium import Medium
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.timescales import Timescales

PATH_SAMPLES = 4000  # of the angle over the run. The time between two is added to a dwell, which errs on the safe side.
FAINT_LAG = 1e-5  # τ times the fastest rate: a lag that changes the field by less needs no mesh or basis of its own
FRONT_MARGIN = 30.0  # A front has faded when it is this many times below the tolerance.


def fading_time(relaxation: Relaxation, tolerance: float) -> float:
    """After this a front no longer matters. It fades like exp(-t / 2τ)."""
    return float(2 * relaxation.time * np.log(FRONT_MARGIN / tolerance))


@dataclass(frozen=True, eq=False)
class Dynamics:
    medium: Medium
    rotation: Rotation
    timescales: Timescales
    relaxation: Relaxation
    tolerance: float
    latest: float  # of the times that were asked for
    sheds_heat: bool
    ends_steady: bool = True  # There is a steady state, and the run goes on to it.
    slowest: float = 0.0  # the least rate that matters, in a run that does not go on after its last time

    @property
    def speed(self) -> float:
        """The greatest, with its sign."""
        return self.rotation.top

    def has_steady_part(self, order: float) -> bool:
        """Whether a harmonic's steady equation can be solved. The mean of an insulated body only drifts."""
        return order > 0 or self.sheds_heat

    def least_spin(self, order: float) -> float:
        """The least rate at which a harmonic turns. A speed that only passes through zero still turns it on."""
        if not (order and self.rotation.varies and self.slowest):
            return order * self.rotation.least
        times, path = self._path
        dwell = (np.interp(path + 1 / order, path, times) - times).max() + times[1]  # while it turns by a radian
        return max(order * self.rotation.least, float(1 / dwell))

    @cached_property
    def _path(self) -> tuple[Floats, Floats]:
        """Times through the run, and how far the body has turned by each, either way."""
        times = np.linspace(0, self.timescales.last, PATH_SAMPLES)
        return times, np.concatenate([[0.0], np.cumsum(np.abs(np.diff(self.rotation.angle(times))) + 1e-15)])

    @property
    def heat_speed(self) -> float:
        """The greatest of any material."""
        return float(np.sqrt(self.medium.greatest_diffusivity / self.relaxation.time))

    def drift(self, order: Any) -> Any:
        """The frequency that the relaxation law adds to that of a harmonic in the lab frame."""
        return order * self.speed * (self.relaxation.frame == "body")

    def lag(self, order: Any, s: Any) -> Any:
        """The factor by which the gradient leads the flux at the Laplace variable s, as far as it matters."""
        return 1 + self.effective_lag * (s + 1j * self.drift(order))

    @property
    def fastest_rate(self) -> float:
        """Of the changes that the run must follow."""
        return 1 / self.timescales.quickest + abs(self.speed) + 1 / self.medium.diffusion_time

    @cached_property
    def effective_lag(self) -> float:
        """The relaxation time, or zero if it is too short to bear on the choice of mesh and basis."""
        time = self.relaxation.time
        return time if time * (1 / self.timescales.quickest + MAX_HARMONIC * abs(self.speed)) > FAINT_LAG else 0.0

    @cached_property
    def front_lifetime(self) -> float:
        """How long fronts must be followed; zero if they have faded by the first time."""
        fading = fading_time(self.relaxation, self.tolerance)
        fresh = self.timescales.quickest < fading or self.timescales.change(fading) > FRONT_MARGIN * self.tolerance
        return float(min(fading, self.timescales.last)) if fresh else 0.0

    @property
    def front_height(self) -> float:
        """The most that is left of a front at the times that are resolved, as a share of the loads."""
        return float(
            max(
                np.exp(-self.timescales.quickest / (2 * self.relaxation.time)),
                self.timescales.change(self.relaxation.time),
            )
        )
