"""The dual integral equations for ΔU = sU, with U = 1 on the wet surface and ∂U/∂n + Bi U = 0 on the dry walls.

U = exp(−√s γ) + (2/π) ∫ u(ρ, ξ) sin(ξγ) dξ, where u answers the transformed loads on the two walls. Each load is
a known part plus a Neumann series Σ a_k J_{2k+1}(ξ), whose terms vanish above the waterline and have the
inverse square root singularity below it. Galerkin's method imposes U = 1 on both wet walls at once.
"""

import math

import numpy as np

from femheat._arrays import Complexes
from femheat.dipped._contours import Contour
from femheat.dipped._radial import Radial, Wall

# The filter's kernel is a polynomial times exp(−(12γ/2)²): it carries about 1e-9 of a load from γ = 0 to γ = 1.
_FILTER_WAVENUMBER = 12.0
# Its zero of order 16 at ξ = 0 removes, to the same level, the parts of a load that decay slowly with height.
_FILTER_ORDER = 8


class Spectrum:
    """The transformed problem at the nodes of a contour for several s. Arrays end in the axes (s, nodes).

    The Neumann terms converge slowly at the bottom corners. There the load equals that of a tube which is wet
    all the way up. A high-pass filter confines that load to γ < 1, and it becomes the known part.
    """

    def __init__(self, wall: Wall, contour: Contour, s: Complexes) -> None:
        self.contour, self._wall = contour, wall
        xi, squared = contour.nodes, contour.nodes**2 + s[:, None]
        self.radial = Radial(wall, np.sqrt(squared))
        # The transforms of 1 − exp(−√s γ), which the walls must add, and of the load that exp(−√s γ) puts on them.
        self._missing = s[:, None] / (xi * squared)
        self._convected = wall.biot * xi / squared
        self._low = _low_pass(xi)

    def known_loads(self) -> Complexes:
        """Shape (walls, s, nodes)."""
        return (1 - self._low) * self._missing * self.radial.wet_loads() - self._low * self._convected

    def neumann_coefficients(self, truncations: list[int]) -> Complexes:
        """a_k for each number of terms in `truncations`, padded with zeros: shape (truncations, walls, s, terms)."""
        bessels, xi = self.contour.bessels[0], self.contour.nodes
        compliance, pairs = self.radial.compliance(), self.contour.bessel_pairs()
        # What the known loads leave to the series is band-limited, so the real axis holds all of it.
        deficit = self._low * (self._missing + self._convected * compliance.sum(axis=1))
        projected = (deficit * self.contour.weights) @ bessels.T
        result = np.zeros((len(truncations), *projected.shape), complex)
        for index in range(projected.shape[1]):
            matrix = _galerkin_matrix(self._wall, compliance[:, :, index], xi, pairs)
            for solution, terms in zip(result, truncations, strict=True):
                kept = matrix[:, :terms, :, :terms].reshape(2 * terms, 2 * terms)
                solution[:, index, :terms] = np.linalg.solve(kept, projected[:, index, :terms].ravel()).reshape(2, -1)
        return result


def _low_pass(xi: Complexes) -> Complexes:
    """exp(−x) Σ xᵏ/k! over k < order, with x = (ξ/wavenumber)²: flat at 1 for small ξ, then Gaussian decay."""
    x = (xi / _FILTER_WAVENUMBER) ** 2
    return np.sum([np.exp(k * np.log(x) - x) / math.factorial(k) for k in range(_FILTER_ORDER)], axis=0)


def _galerkin_matrix(wall: Wall, compliance: Complexes, xi: Complexes, pairs: tuple[Complexes, Complexes]) -> Complexes:
    """∫ compliance_ij J_k J_l dξ, shape (walls, terms, walls, terms)."""
    first, second = pairs
    # A wall's own compliance tends to 1/ξ, for which the integral is δ_kl/(2 (2k + 1)).
    leading = np.diag(1 / (4 * np.arange(len(first)) + 2))
    matrix = np.empty((2, len(first), 2, len(first)), complex)
    for i, j in ((0, 0), (0, 1), (1, 1)):
        block = (first * (compliance[i, j] - (i == j) / xi)) @ second.T
        matrix[i, :, j] = (block + block.T) / 2 + (i == j) * leading
    # Reciprocity: radius_i compliance_ij is symmetric.
    matrix[1, :, 0] = wall.inner / wall.outer * matrix[0, :, 1]
    return matrix
