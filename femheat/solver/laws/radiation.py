"""Grey radiation to the surroundings: q = ε σ (ambient⁴ - T⁴), in absolute temperatures."""

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError
from femheat.solver.laws.interface import Transfer, moment

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m² K⁴)
COLDEST_GUESS = 200.0  # K. Linearised any lower, radiation would leave the matrices nearly singular.
HOTTEST_GUESS = 1500.0  # K above the reference. A forecast that ignores radiation gives spans that no solid survives.
UNDERSHOOT = 0.02  # of the reference: so near to absolute zero a surface radiates no more than rounding


class Radiation(Transfer):
    """`base` is the reference temperature in kelvin."""

    is_linear = False

    def __init__(self, base: float) -> None:
        self._base, self.coldest, self.linear_range = base, -base, base / 2
        self.typical_film = 4 * STEFAN_BOLTZMANN * max(base, COLDEST_GUESS) ** 3

    def potential(self, temperatures: Floats) -> Floats:
        """It is odd about absolute zero, which pushes back an iterate that strays below."""
        absolute = self._base + temperatures
        found = np.abs(absolute)
        found *= absolute
        absolute *= absolute
        found *= absolute
        found -= self._base**2 * self._base**2
        found *= STEFAN_BOLTZMANN
        return found

    def typical_potential(self, span: float) -> float:
        return float(self.potential(np.minimum(span, HOTTEST_GUESS)))

    def film(self, temperatures: Floats) -> Floats:
        return 4 * STEFAN_BOLTZMANN * np.abs(self._base + temperatures) ** 3

    def check(self, temperatures: Floats, time: float) -> None:
        if self._base + temperatures.min() < -max(1, UNDERSHOOT * self._base):
            raise ConvergenceError(
                f"A radiating surface would be below absolute zero {moment(time)}. "
                "More heat is taken out than can come in: check the signs of the fluxes and sources."
            )
