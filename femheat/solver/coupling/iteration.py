"""Find the coupling flux that agrees with the surface temperature that it causes."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from femheat._arrays import Complexes, Floats
from femheat.errors import ConvergenceError
from femheat.solver.coupling.exchange import Coupling
from femheat.solver.coupling.feedback import Echo
from femheat.solver.loads.terms import Kind

MAX_NEWTON_STEPS = 40
KRYLOV_VECTORS = 200
ROUNDING = 1e-11
UNFELT = 0.02  # of the reference temperature: so near to absolute zero, radiation is no more than rounding


def coupling_flux(
    coupling: Coupling,
    echo: Echo | None,
    free: Complexes,
    impedance: Complexes,
    times: Floats,
    flux: Complexes,
    accuracy: float,
) -> Complexes:
    """The flux (times, orders, shapes) at which the surface's temperature is free + impedance flux.

    `impedance` is (orders, times × shapes, times × shapes), `flux` a first guess and `accuracy` in kelvin.
    """
    exchange, radiates = coupling.exchange, bool(coupling.exchange.of_kind(Kind.EMISSIVITY))
    # Amounts become kelvin by this, and a sum over harmonics is at most √N times their norm.
    enough = accuracy / np.abs(coupling.shapes).max() / np.sqrt(2 * exchange.highest + 1)
    enough, state = max(enough, ROUNDING * np.linalg.norm(free)), free + respond(impedance, flux)
    for _ in range(MAX_NEWTON_STEPS):
        flux, slope = coupling.linearised(state, times)
        flux = flux if echo is None else flux + echo.flux(state)
        residual = free + respond(impedance, flux) - state
        if np.linalg.norm(residual) <= enough:
            base = exchange.loading.absolute_reference
            if radiates and base + (exchange.on_grid(state) @ coupling.radiators[0].T).min() < -max(1, UNFELT * base):
                raise ConvergenceError(
                    f"A radiating surface would be below absolute zero {_when(times)}. "
                    "More heat is taken out than can come in: check the signs of the fluxes and sources."
                )
            return flux

        def lost(change: Complexes, slope: Floats = slope) -> Complexes:
            loss = exchange.harmonics(np.einsum("tapq,taq->tap", slope, exchange.on_grid(change)))
            return loss if echo is None else loss - echo.flux(change, loaded=False)

        change, solved = _gmres(lambda x: x + respond(impedance, lost(x)), residual, enough / 2)
        if solved and not radiates:
            return flux - lost(change)
        if radiates:  # A full step of Newton's method from a cold start would overshoot without bound.
            now, step = (exchange.on_grid(each) @ coupling.radiators[0].T for each in (state, change))
            change *= min(
                1.0,
                (np.abs(exchange.loading.absolute_reference + now).max() + 100) / (np.abs(step).max() + 1e-300),
            )
        elif not solved and np.linalg.norm(change) < enough:
            break
        state = state + change
    raise ConvergenceError(
        f"The iteration for the varying h or the radiation did not converge {_when(times)}. "
        "Lower the largest h, or check that the surfaces can carry the heat that is put in or taken out."
    )


def _when(times: Floats) -> str:
    return "in the steady state" if np.isinf(times[-1]) else f"at t = {times[-1]:.6g} s"


def respond(impedance: Complexes, flux: Complexes) -> Complexes:
    """(outputs, orders, shapes), from (orders, outputs × shapes, inputs × shapes) and (inputs, orders, shapes)."""
    orders, shapes = flux.shape[1:]
    return (impedance @ flux.transpose(1, 0, 2).reshape(orders, -1, 1)).reshape(orders, -1, shapes).transpose(1, 0, 2)


def _gmres(apply: Callable[[Complexes], Complexes], right: Complexes, enough: float) -> tuple[Complexes, bool]:
    """The operator is linear over the reals only, since each harmonic stands for its conjugate too."""

    def flat(values: Complexes) -> Floats:
        return np.ascontiguousarray(values).view(float).ravel()

    def shaped(values: Floats) -> Complexes:
        return np.ascontiguousarray(values).ravel().view(complex).reshape(right.shape)

    operator = LinearOperator((2 * right.size,) * 2, lambda x: flat(apply(shaped(x))), dtype=float)
    solution, failed = gmres(operator, flat(right), rtol=1e-13, atol=enough, restart=KRYLOV_VECTORS, maxiter=2)
    return shaped(solution), not failed
