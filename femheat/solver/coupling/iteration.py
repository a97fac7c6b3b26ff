"""Find the coupling flux that agrees with the surface temperature that it causes."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in
from femheat.errors import ConvergenceError
from femheat.solver.coupling.exchange import Law

MAX_NEWTON_STEPS = 40
KRYLOV_VECTORS, KRYLOV_VALUES = 400, 30_000_000
CONTRACTION = 0.2  # While the residual falls by so much, plain iteration is quicker than Newton's method.
FORCING = 0.02  # of the residual: what a step of Newton's method leaves of it, if the law is not linear
ROUNDING = 1e-11
UNFELT = 0.02  # of the reference temperature: so near to absolute zero, radiation is no more than rounding


def coupling_flux(
    law: Law, free: Complexes, respond: Callable[[Complexes], Complexes], guess: Complexes, accuracy: float, time: float
) -> Complexes:
    """The flux (orders, ..., points) that the law gives at the surface temperature free + respond(flux).

    `guess` is a first one of that temperature, and `accuracy` is in kelvin.
    """
    circle = law.circle
    # A sum over the orders is at most √(2 N) times their norm, and the norm is that of all points and times.
    enough = max(accuracy * np.sqrt(free[0].size / (2 * len(free) - 1)) / 3, ROUNDING * np.linalg.norm(free))

    def tried(state: Complexes) -> tuple[Floats, Floats, Complexes, Complexes]:
        temperatures = circle.on_rule(state)
        losses, slope = law.losses(temperatures)
        flux = -circle.from_rule(losses)
        return temperatures, slope, flux, free + respond(flux) - state

    state, plain = guess + np.zeros_like(free), True
    temperatures, slope, flux, residual = tried(state)
    for _ in range(MAX_NEWTON_STEPS):
        size = float(np.linalg.norm(residual))
        if size <= enough:
            if law.emissivity is not None and law.base + temperatures.min() < -max(1, UNFELT * law.base):
                raise ConvergenceError(
                    f"A radiating surface would be below absolute zero {_when(time)}. "
                    "More heat is taken out than can come in: check the signs of the fluxes and sources."
                )
            return flux
        if plain:
            found = tried(state + residual)
            if plain := bool(np.linalg.norm(found[-1]) < CONTRACTION * size):
                state, (temperatures, slope, flux, residual) = state + residual, found
                continue

        def lost(change: Complexes, slope: Floats = slope) -> Complexes:
            check_in()
            return circle.from_rule(slope * circle.on_rule(change))

        aim = enough / 2 if law.emissivity is None else max(enough / 2, FORCING * size)
        change, solved = _gmres(lambda x: x + respond(lost(x)), residual, aim)
        if law.emissivity is None and solved:
            return flux - lost(change)
        if law.emissivity is not None:  # A full step of Newton's method from a cold start would overshoot without bound.
            room = np.abs(law.base + temperatures).max() + 100
            change *= min(1.0, room / (np.abs(circle.on_rule(change)).max() + 1e-300))
        elif np.linalg.norm(change) < enough:
            break
        state = state + change
        temperatures, slope, flux, residual = tried(state)
    raise ConvergenceError(
        f"The iteration for the varying h or the radiation did not converge {_when(time)}. "
        "Lower the largest h, or check that the surfaces can carry the heat that is put in or taken out."
    )


def _when(time: float) -> str:
    return "in the steady state" if np.isinf(time) else f"at t = {time:.6g} s"


def _gmres(apply: Callable[[Complexes], Complexes], right: Complexes, enough: float) -> tuple[Complexes, bool]:
    """The operator is linear over the reals only, since each harmonic stands for its conjugate too."""

    def flat(values: Complexes) -> Floats:
        return np.ascontiguousarray(values, dtype=complex).view(float).ravel()

    def shaped(values: Floats) -> Complexes:
        return np.ascontiguousarray(values).ravel().view(complex).reshape(right.shape)

    operator = LinearOperator((2 * right.size,) * 2, lambda x: flat(apply(shaped(x))), dtype=float)
    restart = int(np.clip(KRYLOV_VALUES // (2 * right.size), 30, KRYLOV_VECTORS))
    solution, failed = gmres(operator, flat(right), rtol=1e-13, atol=enough, restart=restart, maxiter=2)
    return shaped(solution), not failed
