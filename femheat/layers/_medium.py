"""A stack as the solvers see it: one array per property, and points given by layer and depth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, Indices


class Points(NamedTuple):
    """Positions as the index of a layer and the distance from its left edge. Both have shape (points,)."""

    layer: Indices
    depth: Floats


@dataclass(frozen=True)
class Medium:
    """The properties of the layers, each of shape (layers,).

    `levels` has shape (layers + 2,): the left end's temperature, the initial temperatures, the right end's.
    They are scaled to run from 0 to 1, so that every error is a fraction of the temperature span.
    """

    thickness: Floats
    diffusivity: Floats
    conductivity: Floats
    velocity: Floats
    levels: Floats

    @property
    def capacity(self) -> Floats:
        """Heat capacity per volume, J/(m³ K)."""
        return self.conductivity / self.diffusivity

    @property
    def peclet(self) -> Floats:
        return np.abs(self.velocity) * self.thickness / self.diffusivity

    @property
    def drift(self) -> Floats:
        """μ = −u/(2a), in 1/m."""
        return -self.velocity / (2 * self.diffusivity)

    @property
    def edge_exponents(self) -> Floats:
        """M = ∫ μ dx from the left end to each edge, shape (layers + 1,)."""
        return np.concatenate([[0.0], np.cumsum(self.drift * self.thickness)])

    def exponent(self, points: Points) -> Floats:
        """M at the points."""
        return self.edge_exponents[points.layer] + self.drift[points.layer] * points.depth

    def mirrored(self) -> "Medium":
        """The same stack seen from its other end."""
        return Medium(
            self.thickness[::-1],
            self.diffusivity[::-1],
            self.conductivity[::-1],
            -self.velocity[::-1],
            self.levels[::-1],
        )
