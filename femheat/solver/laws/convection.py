"""Newton's law of cooling: q = h (ambient - T)."""

import numpy as np

from femheat._arrays import Floats
from femheat.solver.laws.interface import Transfer


class Convection(Transfer):
    def potential(self, temperatures: Floats) -> Floats:
        return temperatures

    def film(self, temperatures: Floats) -> Floats:
        return np.ones(())
