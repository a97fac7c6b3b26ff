"""What steps in time do to modes with dw/dt = -(μ + i n ω(t)) w + f, for a cubic f.

At the end of a step the free decay and turning are exact, and so is the forced part at constant speed. So a step may
span any number of revolutions. Within it, the stages are those of Radau's method: they hold what a cubic can follow, and
leave out a pattern that turns too quickly for that, which samples would mistake for a slow one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.solver.loads.rotation import Rotation

# Radau's nodes, as fractions of a step. They make the coupled method L-stable, and none is at a jump.
NODES = np.array([0.08858795951270395, 0.4094668644407347, 0.7876594617608471, 1.0])
POWERS = np.arange(STAGES := len(NODES))
_TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
# From the rises at the nodes to the slopes there.
SLOPES = np.linalg.inv(NODES[:, None] ** (POWERS + 1) / (POWERS + 1) @ _TO_POWERS)
SLOW = 0.3  # radians or e-foldings in a step, up to which Radau's method is exact but for rounding
QUICK = 3.0  # A change of speed blurs the exchange below, but never for a mode that is quicker by so much.
GENTLE = 1.5  # The same, up to which a change of speed matters as if the mode were that quick.


def cubic(fractions: Floats) -> Floats:
    """(..., stages): from values at the nodes to those at some fractions of the step."""
    return fractions[..., None] ** POWERS @ _TO_POWERS


@dataclass(frozen=True, eq=False)
class Steps:
    starts: Floats
    widths: Floats

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: slice | np.ndarray) -> "Steps":
        return Steps(self.starts[index], self.widths[index])

    @property
    def ends(self) -> Floats:
        return self.starts + self.widths

    @cached_property
    def times(self) -> Floats:
        """(steps, stages)."""
        return self.starts[:, None] + self.widths[:, None] * NODES


def propagator(decay: Floats, orders: Floats, rotation: Rotation, steps: Steps, stages: bool) -> Complexes:
    """(orders, steps, outputs, stages + 1, modes), for `decay` (orders, modes).

    It takes f at the nodes and then w at the start, to w at the nodes if `stages`, and then at the end.
    """
    shape = (len(orders), len(steps), 1 + STAGES * stages, STAGES + 1, decay.shape[1])
    if not rotation.varies and np.ptp(steps.widths) <= 4 * np.spacing(steps.ends.max()):
        steps = steps[:1]  # The rows of a log are equally spaced but for the rounding of their times.
    widths, speeds = steps.widths[:, None], rotation.speed(steps.times)
    turns, mean = np.multiply.outer(orders, widths), speeds.mean(axis=1, keepdims=True)
    spread = np.ptp(speeds, axis=1, keepdims=True)
    fading = widths * decay[:, None]
    rates = fading + 1j * turns * mean

    # The stages' matrix is the mode's rate plus a matrix for each harmonic. By Faddeev and LeVerrier, its inverse is a
    # polynomial in the rate over the determinant.
    shared = SLOPES + (1j * turns * (speeds - mean))[..., None] * np.eye(STAGES) if spread.any() else SLOPES
    rows = np.vstack([np.eye(STAGES)[: STAGES * stages], np.eye(STAGES)[-1], cubic(np.array(0.0))])
    columns = np.column_stack([np.eye(STAGES), SLOPES.sum(axis=1)])
    adjugate, determinant, terms = np.eye(STAGES) + 0 * shared, 1.0, []
    for degree in range(1, STAGES + 1):
        terms.append((rows @ adjugate @ columns).reshape(*shared.shape[:-2], -1))
        product = shared @ adjugate
        coefficient = np.trace(product, axis1=-2, axis2=-1)[..., None] / degree
        determinant = determinant * rates + coefficient
        adjugate = coefficient[..., None] * np.eye(STAGES) - product
    factors = np.empty((*rates.shape[:2], STAGES, rates.shape[2]), dtype=complex)
    factors[:, :, -1] = 1 / determinant
    for degree in range(STAGES - 1, 0, -1):
        factors[:, :, degree - 1] = factors[:, :, degree] * rates
    scales = np.tile(np.column_stack([np.repeat(widths, STAGES, axis=1), np.ones(len(steps))]), len(rows))
    found = (np.stack(terms, axis=-1) * scales[..., None]) @ factors
    found = found.reshape(*rates.shape[:2], len(rows), STAGES + 1, rates.shape[2])

    # Radau's solution is a cubic that solves the equation, plus a rational function that stands for the free motion.
    # Exchange that for the exponential.
    end, back = found[:, :, -2], found[:, :, -1]
    free = np.exp(-fading) * np.exp(-1j * np.outer(orders, rotation.turned(steps.starts, steps.widths)))[..., None]
    quick = np.abs(rates) > SLOW + np.minimum(3 * turns * spread, QUICK)
    missed = np.divide(free - end[:, :, -1], 1 - back[:, :, -1], out=np.zeros_like(free), where=quick)
    end -= missed[:, :, None] * back
    end[:, :, -1] = free
    return np.broadcast_to(found[:, :, :-1], shape)


def speed_errors(least_decay: Floats, orders: Floats, rotation: Rotation, steps: Steps) -> Floats:
    """For each step, the relative error that the change of speed in it makes. `least_decay` goes by harmonic."""
    if not rotation.varies:
        return np.zeros(len(steps))
    fractions = np.linspace(0.001, 0.999, 17)
    speeds = rotation.speed(steps.starts[:, None] + steps.widths[:, None] * fractions)
    misfit = np.abs(speeds - rotation.speed(steps.times) @ cubic(fractions).T).max(axis=1)
    rates = np.hypot(least_decay[:, None], np.outer(orders, np.abs(speeds).min(axis=1)))
    felt = (orders[:, None] / np.maximum(rates, GENTLE / steps.widths)).max(axis=0)
    return (np.ptp(speeds, axis=1) * felt) ** 4 / 30 + misfit * felt
