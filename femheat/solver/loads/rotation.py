"""The speed of the body and the angle that it has turned through."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, max_abs
from femheat.errors import InputError
from femheat.model.request import STEADY
from femheat.model.statement import Statement
from femheat.solver.loads.fitting import follow
from femheat.solver.loads.signal import Signal
from femheat.solver.loads.terms import FOREVER

SPEED_ACCURACY = 1e-10  # of the speed, so that the angle is right after a million radians


@dataclass(frozen=True, eq=False)
class Rotation:
    """`signal` is the speed in rad/s. `rows` are the times of its table, if it has one."""

    signal: Signal
    rows: Floats
    settles: bool = True

    @classmethod
    def steady(cls, speed: float, settles: bool = True) -> "Rotation":
        return cls(Signal(np.zeros(1), np.full((1, 1, 1), speed)), np.zeros(0), settles)

    @classmethod
    def of(cls, problem: Statement, horizon: float) -> "Rotation":
        """A formula is followed up to `horizon`."""
        speed, unit = problem.speed, 1.0 if problem.speed_unit == "omega" else math.pi / 30

        def history(times: Floats) -> Floats:
            return unit * np.broadcast_to(speed(t=times), times.shape)[:, None]

        try:
            late = history(FOREVER * np.geomspace(0.01, 1, 2048))
            settles, final = bool(np.ptp(late) <= 1e-6 * max_abs(late) + 1e-9), late[-1]
        except InputError:  # It overflows on the way.
            settles, final = False, np.zeros(1)
        if not speed.variables or horizon == STEADY:
            return cls.steady(final[0], settles)
        fitted = follow(history, [speed], horizon, final if settles else None, SPEED_ACCURACY)
        if fitted.unresolved:
            raise InputError(
                f"{speed.name} {fitted.unresolved}, so it cannot be followed. Smooth it, or give it as a table."
            )
        return cls(fitted.signal, np.zeros(0) if speed.table is None else fitted.signal.breaks[1:], settles)

    @cached_property
    def _samples(self) -> Floats:
        powers = np.vander(np.linspace(0, 1, 5), self.signal.coefficients.shape[1], increasing=True)
        return (self.signal.coefficients[:, :, 0] @ powers.T).ravel()

    @cached_property
    def varies(self) -> bool:
        return bool(np.ptp(self._samples) > 1e-14 * max_abs(self._samples))

    @cached_property
    def top(self) -> float:
        """The speed of the greatest size, with its sign."""
        return float(self._samples[np.abs(self._samples).argmax()])

    @cached_property
    def least(self) -> float:
        """The smallest size of the speed."""
        return 0.0 if self._samples.min() * self._samples.max() <= 0 else float(np.abs(self._samples).min())

    def speed(self, times: Floats) -> Floats:
        return self.signal(times.ravel()).reshape(times.shape)

    @cached_property
    def _integrals(self) -> tuple[Floats, Floats]:
        means = self.signal.coefficients[:, :, 0] / np.arange(1, self.signal.coefficients.shape[1] + 1)
        return means, np.concatenate([[0.0], np.cumsum(means[:-1].sum(axis=1) * np.diff(self.signal.breaks))])

    def angle(self, times: Floats) -> Floats:
        """In radians, at finite times."""
        (means, starts), (piece, elapsed, fraction) = self._integrals, self.signal.locate(times.ravel())
        within = (means[piece] * np.vander(fraction, means.shape[1], increasing=True)).sum(axis=1)
        return (starts[piece] + elapsed * within).reshape(times.shape)

    def turned(self, starts: Floats, widths: Floats) -> Floats:
        """The angle in each of those intervals."""
        return self.angle(starts + widths) - self.angle(starts) if self.varies else self.top * widths
