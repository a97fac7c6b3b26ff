"""What steps in time do to modes with dw/dt = -(μ + i n ω(t)) w + f, for a cubic f.

At the end of a step the free decay and turning are exact, and so is the forced part at constant speed. So a step may
span any number of revolutions. Within it, the stages are those of Radau's method: they hold what a cubic can follow,
and leave out a pattern that turns too quickly for that, which samples would mistake for a slow one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats, max_abs
from femheat.solver.loads.rotation import Rotation

# Radau's nodes, as fractions of a step. They make the coupled method L-stable, and none is at a jump.
NODES = np.array([0.08858795951270395, 0.4094668644407347, 0.7876594617608471, 1.0])
POWERS = np.arange(STAGES := len(NODES))
_TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
# From the rises at the nodes to the slopes there.
SLOPES = np.linalg.inv(NODES[:, None] ** (POWERS + 1) / (POWERS + 1) @ _TO_POWERS)
SLOW_MODE = 0.3  # radians or e-foldings in a step, up to which Radau's method is exact but for rounding
QUICK = 3.0  # A change of speed blurs the exchange below, but never for a mode that is quicker by so much.
GENTLE = 1.5  # radians or e-foldings in a step: a change of speed matters to a slower mode as if it were that quick


def cubic(fractions: Floats) -> Floats:
    """(..., stages): from values at the nodes to those at some fractions of the step."""
    return fractions[..., None] ** POWERS @ _TO_POWERS


def cubic_slope(fractions: Floats) -> Floats:
    """The same for the derivative by the fraction."""
    return POWERS * fractions[..., None] ** np.maximum(POWERS - 1, 0) @ _TO_POWERS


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


# At constant speed the stages part into four problems of their own.
_POLES, _JOINING = np.linalg.eig(SLOPES)
_PARTING = np.linalg.inv(_JOINING)
_ENDS = cubic(np.array([1.0, 0.0]))  # from the stages to their cubic at the end of the step, and back at its start


class Propagator(ABC):
    """Of modes with a `decay` (orders, modes). A forcing is (orders, steps, stages, modes), a state (orders, modes).

    Radau's solution is a cubic that solves the equation, plus a rational function that stands for the free motion. At
    the end of a step that is exchanged for the exponential, `free`.
    """

    free: Complexes  # (orders, steps, modes)

    @abstractmethod
    def forced(self, forcing: Complexes) -> Complexes:
        """(orders, steps, modes): the end of each step, from rest."""

    @abstractmethod
    def with_stages(self, forcing: Complexes, state: Complexes) -> tuple[Complexes, Complexes]:
        """The `states`, and w at the stages."""

    def states(self, forcing: Complexes, state: Complexes) -> Complexes:
        """(orders, steps + 1, modes): the state, and that after each step in turn."""
        return self._chained(self.forced(forcing), state)

    def _chained(self, forced: Complexes, state: Complexes) -> Complexes:
        states = np.concatenate([state[None], forced.transpose(1, 0, 2)])
        for before, after, free in zip(states, states[1:], self.free.transpose(1, 0, 2), strict=False):
            after += free * before
        return states.transpose(1, 0, 2)

    def _turned(self, decay: Floats, orders: Floats, rotation: Rotation, steps: Steps) -> Complexes:
        """Sets `free`, and gives each mode's mean rate times the step."""
        fading, speeds = steps.widths[:, None] * decay[:, None], rotation.speed(steps.times).mean(axis=1)
        self.free = (
            np.exp(-fading) * np.exp(-1j * np.outer(orders, rotation.turned(steps.starts, steps.widths)))[..., None]
        )
        return fading + 1j * np.outer(orders, steps.widths * speeds)[..., None]


def propagator(decay: Floats, orders: Floats, rotation: Rotation, steps: Steps, stages: bool) -> Propagator:
    """Without `stages`, it need not be able to give those."""
    if np.ptp(rotation.speed(steps.times), axis=1).any():
        return _AtChangingSpeed(decay, orders, rotation, steps, stages)
    return _AtConstantSpeed(decay, orders, rotation, steps)


class _AtConstantSpeed(Propagator):
    def __init__(self, decay: Floats, orders: Floats, rotation: Rotation, steps: Steps) -> None:
        rates = self._turned(decay, orders, rotation, steps)
        self._gains, self._parting = 1 / (rates[:, :, None] + _POLES[:, None]), steps.widths[:, None, None] * _PARTING
        self._started, self._rows = _POLES * _PARTING.sum(axis=1), _ENDS @ _JOINING
        end, back = np.moveaxis(self._rows * self._started @ self._gains, 2, 0)
        self._missed = np.divide(self.free - end, 1 - back, out=np.zeros_like(end), where=np.abs(rates) > SLOW_MODE)

    @cached_property
    def _unforced(self) -> Complexes:
        return _JOINING * self._started @ self._gains

    def _ends(self, parted: Complexes) -> Complexes:
        end, back = np.moveaxis(self._rows @ parted, 2, 0)
        return end - self._missed * back

    def forced(self, forcing: Complexes) -> Complexes:
        return self._ends(self._gains * (self._parting @ forcing))

    def with_stages(self, forcing: Complexes, state: Complexes) -> tuple[Complexes, Complexes]:
        parted = self._parting @ forcing
        parted *= self._gains
        states = self._chained(self._ends(parted), state)
        return states, _JOINING @ parted + self._unforced * states[:, :-1, None]


class _AtChangingSpeed(Propagator):
    def __init__(self, decay: Floats, orders: Floats, rotation: Rotation, steps: Steps, stages: bool) -> None:
        rates = self._turned(decay, orders, rotation, steps)
        widths, speeds = steps.widths[:, None], rotation.speed(steps.times)
        turns = np.multiply.outer(orders, widths)
        # The stages' matrix is the mode's rate plus a matrix for each harmonic. By Faddeev and LeVerrier, its inverse
        # is a polynomial in the rate over the determinant. That costs far less than diagonalising each matrix.
        shared = SLOPES + (1j * turns * (speeds - speeds.mean(axis=1, keepdims=True)))[..., None] * np.eye(STAGES)
        rows = np.vstack([np.eye(STAGES)[: STAGES * stages], _ENDS])
        columns = np.column_stack([np.eye(STAGES), SLOPES.sum(axis=1)])
        picking, adjugate, determinant, terms = np.kron(rows.T, columns), np.eye(STAGES) + 0 * shared, 1.0, []
        for degree in range(1, STAGES + 1):
            terms.append(adjugate.reshape(-1, STAGES**2) @ picking)
            product = shared @ adjugate
            coefficient = np.einsum("jtii->jt", product)[..., None] / degree
            determinant = determinant * rates + coefficient
            adjugate = coefficient[..., None] * np.eye(STAGES) - product
        factors = np.empty((*rates.shape[:2], STAGES, rates.shape[2]), dtype=complex)
        factors[:, :, -1] = 1 / determinant
        for degree in range(STAGES - 1, 0, -1):
            factors[:, :, degree - 1] = factors[:, :, degree] * rates
        scales = np.tile(np.column_stack([np.repeat(widths, STAGES, axis=1), np.ones(len(steps))]), len(rows))
        found = (np.stack(terms, axis=-1).reshape(*rates.shape[:2], -1, STAGES) * scales[..., None]) @ factors
        # (orders, steps, rows, the forcing at each stage and then the state, modes)
        self._weights = found.reshape(*rates.shape[:2], len(rows), STAGES + 1, rates.shape[2])
        end, back = self._weights[:, :, -2, -1], self._weights[:, :, -1, -1]
        quick = np.abs(rates) > SLOW_MODE + np.minimum(3 * turns * np.ptp(speeds, axis=1, keepdims=True), QUICK)
        self._missed = np.divide(self.free - end, 1 - back, out=np.zeros_like(end), where=quick)

    def forced(self, forcing: Complexes) -> Complexes:
        end, back = np.einsum("jtois,jtis->ojts", self._weights[:, :, -2:, :STAGES], forcing)
        return end - self._missed * back

    def with_stages(self, forcing: Complexes, state: Complexes) -> tuple[Complexes, Complexes]:
        states = self.states(forcing, state)
        inputs = np.concatenate([forcing, states[:, :-1, None]], axis=2)
        return states, np.einsum("jtois,jtis->jtos", self._weights[:, :, :STAGES], inputs)


def speed_errors(least_decay: Floats, orders: Floats, rotation: Rotation, steps: Steps) -> Floats:
    """For each step, the relative error that the change of speed in it makes. `least_decay` goes by harmonic."""
    if not rotation.varies:
        return np.zeros(len(steps))
    fractions = np.linspace(0.001, 0.999, 17)
    speeds = rotation.speed(steps.starts[:, None] + steps.widths[:, None] * fractions)
    misfit = max_abs(speeds - rotation.speed(steps.times) @ cubic(fractions).T, axis=1)
    rates = np.hypot(least_decay[:, None], np.outer(orders, np.abs(speeds).min(axis=1)))
    sensitivity = (orders[:, None] / np.maximum(rates, GENTLE / steps.widths)).max(axis=0)
    return (np.ptp(speeds, axis=1) * sensitivity) ** 4 / 30 + misfit * sensitivity
