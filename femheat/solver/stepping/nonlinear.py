"""Find the coupling flux that agrees with the surface temperature that it causes.

Anderson's acceleration needs the fewest responses while the coupling is moderate. Newton's method takes over if not.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from femheat._arrays import Complexes, Floats
from femheat._budget import check_in, foresee
from femheat.errors import ConvergenceError
from femheat.solver.loads.terms import FOREVER
from femheat.solver.stepping.coupling import Law

MAX_MIXED, SLOWEST_FALL, SETBACK = 20, 0.7, 5.0  # Anderson's rounds; the residual must fall so in each, but for so much
RESTARTS, MAX_NEWTON_STEPS, BACKTRACKS = 4, 40, 5
KRYLOV_VECTORS, KRYLOV_VALUES = 400, 30_000_000
STALING = 1.1  # on a contraction, for each step that has passed since it was seen
UNSEEN = 3.0  # on one that is seen, since a residual turns towards what contracts least
SPARE = 3.0  # GMRES lowers the norm of the whole residual, and that at some points may fall by less.
FORCING = 0.02  # of the residual: what a step of Newton's method leaves of it, if the law is not linear
ROUNDING = 1e-11
UNFELT = 0.02  # of the reference temperature: so near to absolute zero, radiation is no more than rounding

Surface = Callable[[Complexes], Complexes]  # affine


class _Trial(NamedTuple):
    state: Complexes
    temperatures: Floats
    flux: Complexes
    residual: Complexes
    size: float


@dataclass(frozen=True, eq=False)
class Accuracy:
    """In `kelvin`. An error in the mean over the `areas` stays in the body, and adds up to so many times itself."""

    kelvin: float
    areas: Floats
    adding: float = 1.0

    def size(self, residual: Complexes) -> float:
        mean = np.abs(residual[0, ..., : len(self.areas)]) @ self.areas / (self.areas.sum() or 1.0)
        return max(_size(residual), self.adding * float(mean.max()))


class Mixer:
    """Anderson's acceleration of a map, for up to `depth` rounds on so many real `values`."""

    def __init__(self, values: int, depth: int) -> None:
        foresee("iteration", 8 * (2 * depth + 12) * values)
        self._residuals, self._images = np.empty((2, depth, values))
        self._gram, self._count = np.zeros((depth, depth)), 0

    def __call__(self, image: Floats, residual: Floats) -> Floats:
        """The next point to try, after one with that image."""
        last, count = self._count, self._count + 1
        self._residuals[last], self._images[last], self._count = residual.ravel(), image.ravel(), count
        self._gram[last, :count] = self._gram[:count, last] = self._residuals[:count] @ self._residuals[last]
        scales = np.sqrt(np.diag(self._gram)[:count]) + 1e-150
        weights = np.linalg.solve(
            self._gram[:count, :count] / np.outer(scales, scales) + 1e-13 * np.eye(count), 1 / scales
        )
        return (weights / scales / (weights / scales).sum() @ self._images[:count]).reshape(image.shape)


class Iteration:
    """Solves one step after another.

    `contraction` is that of plain iteration as last seen, and `error` how far off the last flux may have left the
    temperature, in kelvin.
    """

    def __init__(self) -> None:
        self.contraction, self.error, self._duration = 1.0, 0.0, np.inf

    def flux(
        self, law: Law, surface: Surface, guess: Complexes, accuracy: Accuracy, start: float, time: float
    ) -> Complexes:
        """(orders, ..., points): what the law gives at the temperature `surface(flux)`, from `start` to `time`.

        `guess` is one of that temperature. The last call of `surface` is with the result.
        """
        longer = max((time - start) / self._duration, 1.0) if np.isfinite(time) else np.inf
        self.contraction = min(STALING * longer * (self.contraction + 1e-12), 1.0)
        self._duration = min(time, FOREVER) - min(start, FOREVER / 2)

        def tried(state: Complexes) -> _Trial:
            check_in()
            temperatures = law.circle.on_rule(state)
            flux = -law.circle.from_rule(law.losses(temperatures))
            residual = surface(flux) - state
            return _Trial(state, temperatures, flux, residual, accuracy.size(residual))

        # The flux belongs to the state, and so its own temperature is one round of plain iteration further on.
        now = tried(guess)
        enough = max(accuracy.kelvin, ROUNDING * accuracy.size(now.state))
        for _ in range(RESTARTS if law.inner else 1):
            now = self._mixed(tried, before := now, enough, law.damping)
            if now.size * self.contraction <= enough or now.size > before.size / 4:
                break
        for _ in range(MAX_NEWTON_STEPS):
            if now.size * self.contraction <= enough:
                require_warmth(law, now.temperatures, time)
                self.error = now.size * self.contraction
                return now.flux
            self.contraction, before, change = 1.0, now, _newton_step(law, surface, now, enough)
            for halvings in range(BACKTRACKS if law.local or law.inner else 1):  # Such a law may have a steep part.
                if (now := tried(before.state + change / 2**halvings)).size < before.size:
                    break
        raise not_converged(time)

    def _mixed(self, tried: Callable[[Complexes], _Trial], first: _Trial, enough: float, damping: float) -> _Trial:
        """The trial that is good enough, or else the best."""
        now, best, mixer = first, first, Mixer(2 * first.state.size, MAX_MIXED)
        for count in range(1, MAX_MIXED + 1):
            if now.size * self.contraction <= enough:
                return now
            if not now.size <= SETBACK * first.size * SLOWEST_FALL ** ((count - 1) * damping**0.5):
                break
            now = tried(
                mixer(_flat(now.state + damping * now.residual), _flat(now.residual))
                .view(complex)
                .reshape(now.state.shape)
            )
            seen = min(UNSEEN * now.size / best.size, 1.0)
            self.contraction = seen if count == 1 else max(self.contraction, seen)
            best = now if now.size < best.size else best
        self.contraction = 1.0
        return best if best is now or best.size > enough else tried(best.state)


def _newton_step(law: Law, surface: Surface, now: _Trial, enough: float) -> Complexes:
    """The operator is linear over the reals only, since each harmonic stands for its conjugate too."""
    circle, slope, right = law.circle, law.slope(now.temperatures), _flat(now.residual)
    reached = now.state + now.residual

    def applied(values: Floats) -> Floats:
        check_in()
        change = np.ascontiguousarray(values).ravel().view(complex).reshape(now.state.shape)
        # The change is magnified, so that it is not lost in the rounding of what the loads do.
        scale = (_size(reached) or 1.0) / (_size(change) or 1.0)
        lost = circle.from_rule(slope * circle.on_rule(scale * change))
        return _flat(change + (surface(now.flux + lost) - reached) / scale)

    fall = max(enough / now.size / SPARE, 0.0 if law.is_linear else FORCING)
    restart = int(np.clip(KRYLOV_VALUES // len(right), 30, KRYLOV_VECTORS))
    found = gmres(LinearOperator((len(right),) * 2, applied, dtype=float), right, rtol=fall, restart=restart, maxiter=1)
    change = found[0].view(complex).reshape(now.state.shape)
    if law.is_linear:
        return change
    # A full step from a cold start would overshoot without bound.
    room = np.abs(law.base + now.temperatures).max() + 100
    return change * min(1.0, room / (np.abs(circle.on_rule(change)).max() + 1e-300))


def _flat(values: Complexes) -> Floats:
    return np.ascontiguousarray(values, dtype=complex).view(float).ravel()


def _size(harmonics: Complexes) -> float:
    """The most that they can add up to."""
    sizes = np.abs(harmonics)
    return float((2 * sizes.sum(axis=0) - sizes[0]).max())


def not_converged(time: float) -> ConvergenceError:
    return ConvergenceError(
        f"The iteration for the radiation, the varying h or what depends on T did not converge {_when(time)}. Lower "
        "the largest h, smooth any jump in T, or check that the surfaces can carry the heat that comes or goes."
    )


def require_warmth(law: Law, temperatures: Floats, time: float) -> None:
    if law.emissivity is not None and law.base + temperatures.min() < -max(1, UNFELT * law.base):
        raise ConvergenceError(
            f"A radiating surface would be below absolute zero {_when(time)}. "
            "More heat is taken out than can come in: check the signs of the fluxes and sources."
        )


def _when(time: float) -> str:
    return "in the steady state" if np.isinf(time) else f"at t = {time:.6g} s"
