"""Quadrature over the wavenumber ξ of the sine transform, for integrands that oscillate and decay slowly.

Each oscillating factor is split into waves exp(ifξ). A wave is integrated along a ray into the half-plane
in which it decays, so nothing is cut off.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import jv

from femheat._arrays import Complexes, Floats
from femheat.dipped._bessel import odd_hankels

# Above this height sin(ξγ) outruns the Bessel functions enough for the rays to start at ξ = 0.
FAR = 3.0
# The waves exp(ifξ) of which the Bessel functions consist: f = 0 stands for the unsplit function.
FREQUENCIES = (0, 1, -1)

# A Gauss panel of 16 points integrates 20 radians of a wave, or a threefold range of a power, to about 1e-12.
_GAUSS_POINTS = 16
_PANEL_PHASE = 20.0
_PANEL_RATIO = 3.0
# The integrands have their poles more than 45° off the real axis.
_RAY_ANGLE = math.pi / 6
# Where the rays of `near_contour` may start at the earliest: the high-pass filter of the loads is 1 from here on.
_LEAST_TURN = 100.0
# Products of split Bessel functions cancel by exp(0.54 terms²/turn) on the rays. This holds that to 3e4.
_SPLIT_DIVISOR = 19.0
# Waves are followed until they have decayed by exp(−35).
_DECAY = 35.0
# Terms that do not oscillate fall like ξ⁻³, so this far beyond the largest scale 1e-10 of them is left.
_TAIL = 1e5


@dataclass(frozen=True)
class Contour:
    """Nodes ξ and weights, shape (nodes,). `sides` is 0 on the real axis, 1 on the upper ray and −1 on the lower.

    `bessels` has shape (frequencies, terms, nodes): J_{2k+1}(ξ) = Σ_f bessels[f, k] exp(ifξ).
    """

    nodes: Complexes
    weights: Complexes
    sides: Floats
    bessels: Complexes

    def sine_weights(self, heights: Floats, frequency: int) -> Complexes:
        """Weights for ∫ amplitude(ξ) exp(i frequency ξ) sin(ξγ) dξ, shape (heights, nodes)."""
        result = np.zeros((heights.size, self.nodes.size), complex)
        for sign in (1, -1):
            total = frequency + sign * heights[:, None]
            decays = self.sides != np.where(total >= 0, -1, 1)
            result += sign / 2j * np.exp(1j * total * self.nodes, where=decays, out=np.zeros_like(result))
        return result * self.weights

    def bessel_pairs(self) -> tuple[Complexes, Complexes]:
        """Two arrays of shape (terms, nodes) such that ∫ f J_k J_l dξ is the symmetric part of (first f) secondᵀ."""
        whole, rising, falling = self.bessels
        upper = self.sides > 0
        decaying = np.where(upper, rising, falling)
        partner = decaying * np.exp(2j * self.sides * self.nodes) + np.where(upper, 2 * falling, 0)
        return (whole + decaying) * self.weights, whole + partner


def near_contour(terms: int, heights: Floats, to_wall: Floats, scales: tuple[float, float]) -> Contour:
    """Along the real axis until the Bessel functions can be split, then along both rays.

    `to_wall` are the points' distances from the nearer wall, and `scales` the least and the greatest ξ
    at which the integrands change their behaviour.
    """
    turn = max(_LEAST_TURN, 4.0 * terms, terms**2 / _SPLIT_DIVISOR)
    fastest = 1 + heights.max(initial=1.0)
    width = _PANEL_PHASE / fastest
    uniform = np.linspace(width, turn, math.ceil(turn / width))
    axis, axis_weights = _panels(np.concatenate([_graded(min(scales[0], 1.0) / 2, width)[:-1], uniform]))

    # At a point this far from the waterline the slowest wave decays over a length of one over that distance.
    nearest = np.hypot(heights - 1, to_wall).min(initial=1.0)
    length = max(_TAIL * max(turn, scales[1]), _DECAY / math.sin(_RAY_ANGLE) / nearest)
    rays, ray_weights, sides = _rays(turn, _graded(width / 2, length))

    bessels = np.zeros((len(FREQUENCIES), terms, axis.size + rays.size), complex)
    bessels[0, :, : axis.size] = jv(_orders(terms), axis)
    bessels[1:, :, axis.size :] = [odd_hankels(sign, terms, rays) for sign in FREQUENCIES[1:]]
    return Contour(np.r_[axis, rays], np.r_[axis_weights, ray_weights], np.r_[np.zeros(axis.size), sides], bessels)


def far_contour(terms: int, heights: Floats, least_scale: float) -> Contour:
    """Both rays from ξ = 0, for heights above FAR. Its cost hardly grows with the height."""
    first = min(least_scale, 1 / heights.max()) / 2
    rays, weights, sides = _rays(0.0, _graded(first, _DECAY / math.sin(_RAY_ANGLE) / (heights.min() - 1)))
    bessels = np.zeros((len(FREQUENCIES), terms, rays.size), complex)
    bessels[0] = jv(_orders(terms), rays)
    return Contour(rays, weights, sides, bessels)


def _orders(terms: int) -> Floats:
    return 2 * np.arange(terms)[:, None] + 1


def _graded(first: float, last: float) -> Floats:
    """Panel edges 0, first, … in geometric progression up to `last`."""
    return np.r_[0.0, np.geomspace(first, last, 1 + math.ceil(math.log(last / first, _PANEL_RATIO)))]


def _panels(edges: Floats) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _rays(start: float, edges: Floats) -> tuple[Complexes, Complexes, Floats]:
    distances, weights = _panels(edges)
    sides = np.repeat([1, -1], distances.size)
    directions = np.exp(1j * _RAY_ANGLE * sides)
    return start + directions * np.tile(distances, 2), directions * np.tile(weights, 2), sides
