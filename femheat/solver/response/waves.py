"""Heat that travels at a finite speed: when its fronts matter, and how sharply they are resolved.

No mesh can carry a jump, and a plain sum of modes rings all round it. So each pole's term is multiplied by
exp(-(frequency / cutoff)⁴). That averages the exact solution over a short time: a front gets a width, beyond
which the filter leaves no trace, and the error of the smoothed field can be estimated like any other.
"""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats

WIDTH_OF_SECTION = 0.07  # the width that is tried first. It is narrowed later, while the cost allows.
WIDTH_OF_TRAVEL = 0.3  # of the way covered by the first time, if that is less, or the front would blur all behind it
NARROWEST = 1 / 40  # of the way that fronts cover before they fade, or of the section: it bounds the first mesh
FIXED_WAVENUMBER = 0.55  # the cutoff's wavenumber times mesh_size, when that is set: some 11 cells to a wavelength
TAIL_SHARE = 0.15  # of the tolerance: what the filter may leave of a jump at the edge of the width, with room to spare


@dataclass(frozen=True)
class Fronts:
    """Fronts that travel at `speed` for `lifetime`, smoothed above the angular frequency `cutoff`."""

    speed: float
    lifetime: float
    cutoff: float
    tail: float

    @property
    def wavenumber(self) -> float:
        return self.cutoff / self.speed

    @property
    def width(self) -> float:
        """In metres, to either side of a front."""
        return _reach(self.tail) / self.wavenumber

    def passed(self, frequencies: Floats) -> Floats:
        return np.exp(-(np.minimum(np.maximum(frequencies, 0.0) / self.cutoff, 5.0) ** 4))

    def weights(self, rates: Complexes, spin: float) -> Floats:
        """For poles -rates of a harmonic that the rotation alone makes oscillate at up to `spin`."""
        return self.passed(np.abs(rates.imag) - abs(spin))


def _reach(tail: float) -> float:
    """How far, times the cutoff, the filtered step differs from the step by more than `tail`.

    A saddle point gives the envelope exp(-0.236 x^(4/3)) / x^(2/3); the constant bounds it from x = 3 on.
    """
    x = np.linspace(3, 60, 571)
    return float(x[np.argmax(0.62 * np.exp(-0.236 * x ** (4 / 3)) / x ** (2 / 3) < tail)])


def first_fronts(
    speed: float, lifetime: float, earliest: float, size: float, tolerance: float, mesh_size: float | None
) -> Fronts:
    tail = TAIL_SHARE * tolerance
    if mesh_size is not None:
        return Fronts(speed, lifetime, speed * FIXED_WAVENUMBER / mesh_size, tail)
    width = min(WIDTH_OF_SECTION * size, WIDTH_OF_TRAVEL * speed * earliest)
    width = max(width, NARROWEST * min(size, speed * lifetime))
    return Fronts(speed, lifetime, speed * _reach(tail) / width, tail)
