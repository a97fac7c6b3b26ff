"""The problem across the wall after both transforms: u'' + u'/ρ = ω²u, with ω² = ξ² + s.

Arrays over the two walls hold the inner wall first. The load on a wall is ∂u/∂n + Bi u, with n outward.
"""

from typing import NamedTuple

import numpy as np

from femheat._arrays import Complexes
from femheat.dipped._bessel import scaled_i, scaled_k

# A wall's influence is dropped where it has decayed by exp(−37), below the rounding of a double.
_FADED = 37.0


class Wall(NamedTuple):
    """The two radii in immersion depths, and the Biot number of the dry surfaces."""

    inner: float
    outer: float
    biot: float


class Radial:
    """Solutions for an array of ω, built from I₀(ωρ) and K₀(ωρ), each scaled to be of order one on its own wall."""

    def __init__(self, wall: Wall, omega: Complexes) -> None:
        self._wall, self._omega = wall, omega
        # Both have shape (walls, 2 solutions, *ω.shape).
        self._values = np.array([self._solutions(0, radius) for radius in (wall.inner, wall.outer)])
        slopes = omega * np.array([-self._solutions(1, wall.inner), self._solutions(1, wall.outer)])
        self._loads = slopes + wall.biot * self._values

    def _solutions(self, derivative: int, radius: float) -> Complexes:
        """The two solutions, or their first derivatives with respect to ωρ."""
        result = np.zeros((2, *self._omega.shape), complex)
        kinds = ((scaled_i, self._wall.outer - radius, 1), (scaled_k, radius - self._wall.inner, -1))
        for row, (bessel, distance, sign) in zip(result, kinds, strict=True):
            felt = self._omega.real * distance < _FADED
            omega = self._omega[felt]
            row[felt] = sign**derivative * bessel(derivative, omega * radius) * np.exp(-omega * distance)
        return result

    def at(self, radius: float) -> Complexes:
        """The two solutions at one radius, shape (2, *ω.shape)."""
        return self._solutions(0, radius)

    def amplitudes(self) -> Complexes:
        """How much of each solution a unit load on each wall excites, shape (2, walls, *ω.shape)."""
        return _inverse(self._loads)

    def compliance(self) -> Complexes:
        """The value on wall i under a unit load on wall j, shape (walls, walls, *ω.shape)."""
        return np.einsum("ik...,kj...->ij...", self._values, self.amplitudes())

    def wet_loads(self) -> Complexes:
        """The loads that hold both walls at u = 1, shape (walls, *ω.shape)."""
        return np.einsum("ik...,kj...->i...", self._loads, _inverse(self._values))


def _inverse(matrices: Complexes) -> Complexes:
    (a, b), (c, d) = matrices
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)
