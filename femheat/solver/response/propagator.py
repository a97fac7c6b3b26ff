"""What one step in time does to modes with dw/dt = -(μ + i n ω(t)) w + f, for a cubic f.

The free decay and turning are exact, and so is the forced part at constant speed. So a step may span any
number of revolutions.
"""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.signal import moments

# Radau's nodes, as fractions of a step. They make the coupled method L-stable, and none is at a jump.
NODES = np.array([0.08858795951270395, 0.4094668644407347, 0.7876594617608471, 1.0])
POWERS = np.arange(len(NODES))
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
GENTLE = 6.0  # radians or e-foldings in a step, up to which Gauss's rule integrates a mode
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(9)


@dataclass(frozen=True, eq=False)
class Propagator:
    """At fraction i of the step, w = free[i] w(0) + Σ_d forced[i, d] f_d, for f = Σ_d f_d fraction^d."""

    free: Complexes
    forced: Complexes


def propagator(
    decay: Floats, orders: Indices, rotation: Rotation, start: float, width: float, fractions: Floats
) -> Propagator:
    """`decay` is (orders, modes)."""
    if rotation.varies:
        return _at_changing_speed(decay, orders, rotation, start, width, fractions)
    x = (width * fractions)[:, None, None] * (decay + 1j * rotation.top * orders[:, None])
    scales = width * fractions[:, None] ** (POWERS + 1)
    return Propagator(np.exp(-x), np.stack(moments(x, POWERS[-1]), axis=1) * scales[:, :, None, None])


def _at_changing_speed(
    decay: Floats, orders: Indices, rotation: Rotation, start: float, width: float, fractions: Floats
) -> Propagator:
    def turned(since: Floats, until: Floats) -> Floats:
        return rotation.angle(start + width * until) - rotation.angle(start + width * since)

    spins = np.exp(-1j * np.outer(turned(0 * fractions, fractions), orders))
    free = np.exp(-width * fractions[:, None, None] * decay) * spins[:, :, None]
    forced = np.empty((len(fractions), len(POWERS), *decay.shape), dtype=complex)
    speeds = rotation.speed(start + width * NODES)
    gentle = width * np.hypot(decay, np.abs(speeds).min() * orders[:, None]) < GENTLE

    row = np.nonzero(gentle)[0]
    before = np.outer(fractions, (_ABSCISSAE + 1) / 2)
    spins = np.exp(
        -1j * turned(before, fractions[:, None] + 0 * before)[:, :, None] * orders[: row.max(initial=-1) + 1]
    )
    kernel = np.exp(-width * (fractions[:, None] - before)[:, :, None] * decay[gentle]) * spins[:, :, row]
    rule = (width * np.outer(fractions, _WEIGHTS / 2))[:, None] * before[:, None] ** POWERS[:, None]
    forced[:, :, gentle] = rule @ kernel

    # Levin's method: a fast mode has a response without oscillation, which a cubic fits at the nodes.
    # Its matrix is μ + a matrix per harmonic, whose inverse is a polynomial in μ over the determinant.
    values = np.vander(NODES, increasing=True)
    shared = np.diag(POWERS[1:], 1) + 1j * width * orders[:, None, None] * (TO_POWERS * speeds @ values)
    mu, adjugate = width * decay, np.eye(len(NODES)) + 0 * shared
    determinant, adjugates = np.ones(decay.shape, dtype=complex), []
    for degree in range(1, len(NODES) + 1):  # Faddeev and LeVerrier
        adjugates.append(adjugate)
        product = shared @ adjugate
        coefficient = np.trace(product, axis1=1, axis2=2) / degree
        determinant = determinant * mu + coefficient[:, None]
        adjugate = coefficient[:, None, None] * np.eye(len(NODES)) - product
    at = np.vander(np.append(fractions, 0.0), len(NODES), increasing=True)
    rows = np.stack([(at @ each).reshape(len(orders), -1) for each in adjugates], axis=-1)
    factors = width * mu[:, None] ** POWERS[::-1, None] / np.where(gentle, 1.0, determinant)[:, None]
    particular = (rows @ factors).transpose(1, 0, 2).reshape(len(at), len(POWERS), *decay.shape)
    return Propagator(free, np.where(gentle, forced, particular[:-1] - free[:, None] * particular[-1]))


def follows_speed(rotation: Rotation, highest: int, start: float, width: float, accuracy: float) -> bool:
    """Whether the speed changes little enough in a step for the relative `accuracy`."""
    if not rotation.varies or not highest:
        return True
    fractions = np.linspace(0.001, 0.999, 17)
    speeds = rotation.speed(start + width * fractions)
    cubic = np.vander(fractions, len(NODES), increasing=True) @ TO_POWERS @ rotation.speed(start + width * NODES)
    # Every mode that is not gentle has at least this rate, per harmonic.
    least = max(np.abs(speeds).min(), GENTLE / (highest * width))
    return bool((np.ptp(speeds) / least) ** 4 / 30 + np.abs(speeds - cubic).max() / least <= accuracy)
