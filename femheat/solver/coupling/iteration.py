"""Find the coupling flux that agrees with the surface temperature that it causes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.errors import ConvergenceError
from femheat.solver.coupling.exchange import Law

MAX_NEWTON_STEPS = 40
KRYLOV_VECTORS, KRYLOV_VALUES = 400, 30_000_000
CONTRACTION = 0.2  # While the residual falls by so much, plain iteration is quicker than Newton's method.
RETRY = 3.0  # Plain iteration is tried again once its failure is so stale.
STALING = 1.1  # on a contraction for each step that has passed since it was seen
SPARE = 3.0  # GMRES lowers the norm of the whole residual, and that at some points may fall by less.
FORCING = 0.02  # of the residual: what a step of Newton's method leaves of it, if the law is not linear
ROUNDING = 1e-11
UNFELT = 0.02  # of the reference temperature: so near to absolute zero, radiation is no more than rounding


class Iteration:
    """Solves one step after another. `accuracy` is in kelvin, and `contraction` is that of plain iteration, as last seen."""

    def __init__(self, accuracy: float) -> None:
        self.accuracy, self.contraction = accuracy, np.inf
        self.effect = np.zeros((0, 0), dtype=complex)  # of the last flux, on the surface temperature

    @property
    def is_plain(self) -> bool:
        return self.contraction < CONTRACTION

    def flux(
        self, law: Law, free: Complexes, respond: Callable[[Complexes], Complexes], guess: Complexes, time: float
    ) -> Complexes:
        """(orders, ..., points): what the law gives at the temperature free + respond(flux). `guess` is one of that."""
        circle, enough = law.circle, max(self.accuracy, ROUNDING * _size(free))

        def tried(state: Complexes) -> _Trial:
            temperatures = circle.on_rule(state)
            flux = -circle.from_rule(law.losses(temperatures))
            self.effect = respond(flux)
            residual = free + self.effect - state
            return _Trial(state, temperatures, flux, residual, _size(residual))

        now, newton = tried(guess + np.zeros_like(free)), False
        self.contraction *= STALING
        for _ in range(MAX_NEWTON_STEPS):
            # The flux belongs to the state, and so its own temperature is one round of plain iteration further on.
            if now.size * min(self.contraction, 1.0) <= enough:
                _require_warmth(law, now.temperatures, time)
                return now.flux
            if not newton and not 1 < self.contraction < RETRY:
                after = tried(now.state + now.residual)
                self.contraction = min(after.size / now.size, 1.0)
                if self.is_plain:
                    now = after
                    continue
            slope = law.slope(now.temperatures)

            def lost(change: Complexes, slope: Floats = slope) -> Complexes:
                check_in()
                return circle.from_rule(slope * circle.on_rule(change))

            self.contraction = max(self.contraction, 1.0)
            fall, newton = max(enough / now.size / SPARE, 0.0 if law.emissivity is None else FORCING), True
            change, solved = _gmres(lambda x: x + respond(lost(x)), now.residual, fall)
            if law.emissivity is None and solved:
                return now.flux - lost(change)
            if law.emissivity is not None:  # A full step from a cold start would overshoot without bound.
                room = np.abs(law.base + now.temperatures).max() + 100
                change *= min(1.0, room / (np.abs(circle.on_rule(change)).max() + 1e-300))
            elif _size(change) < enough:
                break
            now = tried(now.state + change)
        raise ConvergenceError(
            f"The iteration for the varying h or the radiation did not converge {_when(time)}. "
            "Lower the largest h, or check that the surfaces can carry the heat that is put in or taken out."
        )


class _Trial(NamedTuple):
    state: Complexes
    temperatures: Floats
    flux: Complexes
    residual: Complexes
    size: float


def _size(harmonics: Complexes) -> float:
    """The most that they can add up to."""
    sizes = np.abs(harmonics)
    return float((2 * sizes.sum(axis=0) - sizes[0]).max())


def _require_warmth(law: Law, temperatures: Floats, time: float) -> None:
    if law.emissivity is not None and law.base + temperatures.min() < -max(1, UNFELT * law.base):
        raise ConvergenceError(
            f"A radiating surface would be below absolute zero {_when(time)}. "
            "More heat is taken out than can come in: check the signs of the fluxes and sources."
        )


def _when(time: float) -> str:
    return "in the steady state" if np.isinf(time) else f"at t = {time:.6g} s"


def _gmres(apply: Callable[[Complexes], Complexes], right: Complexes, fall: float) -> tuple[Complexes, bool]:
    """The operator is linear over the reals only, since each harmonic stands for its conjugate too."""

    def flat(values: Complexes) -> Floats:
        return np.ascontiguousarray(values, dtype=complex).view(float).ravel()

    def shaped(values: Floats) -> Complexes:
        return np.ascontiguousarray(values).ravel().view(complex).reshape(right.shape)

    operator = LinearOperator((2 * right.size,) * 2, lambda x: flat(apply(shaped(x))), dtype=float)
    restart = int(np.clip(KRYLOV_VALUES // (2 * right.size), 30, KRYLOV_VECTORS))
    solution, failed = gmres(operator, flat(right), rtol=fall, restart=restart, maxiter=2)
    return shaped(solution), not failed
