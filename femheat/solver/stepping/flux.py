"""The nonlinear equations of modes: the temperature at the coupling's points must be that which its own flux causes.

Plain iteration is the first approximate inverse, since the matrices hold the mean film. Where the coupling is too
strong for that, GMRES inverts the Jacobian.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from femheat._arrays import Complexes, Floats, max_abs
from femheat._budget import check_in
from femheat.solver.laws.interface import Law
from femheat.solver.stepping.coupling import Coupling
from femheat.solver.stepping.nonlinear import Preconditioner, Root, find_root

PLAIN_ROUNDS = 20  # Each is kept for the acceleration, and GMRES needs about as many for a step.
KRYLOV_VECTORS, KRYLOV_VALUES = 400, 30_000_000  # the most that GMRES keeps: a quarter of a gigabyte
FORCING = 0.02  # of the residual: what a step of Newton's method may leave of it, if the laws are not linear

# From a flux (orders, ..., points) to the temperatures there, and the states of the modes. It is affine.
Response = Callable[[Complexes], tuple[Complexes, list[Complexes]]]


@dataclass(eq=False)
class FluxEquations:
    """Their unknowns are harmonics of the temperature, as pairs of reals. They may be off by `allowed` kelvin.

    An error in the mean over the surface stays in the body, and adds up to `accumulation` times itself.
    Once they are solved, `flux` is the answer, and `temperatures` and `states` are what it causes.
    """

    coupling: Coupling
    law: Law
    response: Response
    allowed: float
    accumulation: float
    flux: Complexes = field(init=False)
    temperatures: Complexes = field(init=False)
    states: list[Complexes] = field(init=False)

    def solve(self, guess: Complexes, time: float, rate: float = 1.0) -> Root:
        """`rate` is that at which plain iteration is expected to converge."""
        root = find_root(self, _reals(guess), self.allowed, time, self._plain(rate))
        self.law.check(self._on_rule, time)
        return root

    def residual(self, values: Floats) -> Floats:
        self._on_rule = self.coupling.circle.on_rule(values.view(complex))
        self.flux = self.coupling.circle.from_rule(self.law.flux(self._on_rule))
        self.temperatures, self.states = self.response(self.flux)
        return _reals(self.temperatures) - values

    def norm(self, values: Floats, change: Floats) -> float:
        """The most that its harmonics can add up to."""
        sizes, areas = np.abs(change.view(complex)), self.coupling.weights
        mean = sizes[0, ..., : len(areas)] @ areas / (areas.sum() or 1.0)
        return float(max((2 * sizes.sum(axis=0) - sizes[0]).max(), self.accumulation * mean.max()))

    def _plain(self, rate: float) -> Preconditioner:
        return Preconditioner(lambda residual: residual, PLAIN_ROUNDS, rate, self.coupling.damping)

    def linearised(self, values: Floats, residual: Floats) -> Preconditioner:
        if (size := self.norm(values, residual)) <= self.allowed:
            return self._plain(1.0)
        circle, tangent = self.coupling.circle, self.law.tangent(self._on_rule)

        def jacobian(change: Floats) -> Floats:
            """It is linear over the reals only, since each harmonic stands for its conjugate too."""
            check_in()
            change = np.ascontiguousarray(change).reshape(values.shape)
            # The change is magnified, so that it is not lost in the rounding of what the loads do.
            scale = (max_abs(self.temperatures) or 1.0) / (max_abs(change) or 1.0)
            more = circle.from_rule(tangent(circle.on_rule(scale * change.view(complex))))
            return (change - _reals(self.response(self.flux + more)[0] - self.temperatures) / scale).ravel()

        # GMRES lowers the norm of the whole residual, and that at some points may fall by less.
        fall, longest = self.allowed / size / 3, np.inf
        if not self.coupling.is_linear:  # A full step from a cold start would overshoot without bound.
            fall, longest = max(fall, FORCING), self.coupling.longest_step(self._on_rule)
        operator = LinearOperator((values.size,) * 2, jacobian, dtype=float)
        restart = int(np.clip(KRYLOV_VALUES // values.size, 30, KRYLOV_VECTORS))

        def inverse(residual: Floats) -> Floats:
            return gmres(operator, residual.ravel(), rtol=fall, restart=restart, maxiter=1)[0].reshape(values.shape)

        # The answer is the response to the flux, which is off by the residual. So no small correction may end it.
        return Preconditioner(inverse, 1, 1e100, longest=longest)


def _reals(values: Complexes) -> Floats:
    return np.ascontiguousarray(values, dtype=complex).view(float)
