"""The radiating ring without units: (sU')' = βsU⁴ with s = 1 + mξ, U(0) = 1 and U'(1) = 0, where U = T/T_base."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError
from femheat.fins._model import INSULATED
from femheat.fins._scaled import Scaled, mean, measured
from femheat.wkb._adaptive import Estimate, solve_adaptively
from femheat.wkb._equation import End
from femheat.wkb._fem import MOST_STEPS, LineProblem
from femheat.wkb._panels import Panels, Piecewise
from femheat.wkb._tolerance import yardstick_tolerance

# Newton's method converges quadratically, so after a step this small the error is at rounding.
SETTLED = 1e-10
# Enough for the polynomials of degree 2·terms that the terms approach in a narrow ring.
SERIES_PANELS = 8


@dataclass(frozen=True)
class Ring:
    """`spread` is m = outer/inner radius − 1."""

    beta: float
    spread: float

    def radius(self, xi: Floats) -> Floats:
        return 1 + self.spread * xi

    def efficiency(self, u: Piecewise) -> float:
        """∫sU⁴ / ∫s. This heat balance is far more accurate than the slope at the base."""
        return mean(Piecewise(u.panels, _emission(u.values)), self.radius)

    @property
    def layer_width(self) -> float:
        """The length over which U changes near the base, through radiation or through the spreading of the ring."""
        return 1 / max(1.0, self.beta**0.5, self.spread)


def by_elements(ring: Ring, tolerance: float) -> Scaled:
    found = _elements(ring, tolerance)
    return Scaled(found.curve, ring.efficiency(found.curve), found.error)


def by_series(ring: Ring, method: str, terms: int, tolerance: float) -> Scaled:
    """The "poincare" or "hybrid" solution with `terms` terms, measured against finite elements."""
    panels = Panels.uniform(0.0, 1.0, SERIES_PANELS).graded(ring.layer_width / 2)
    slopes = _poincare_slopes(ring, panels, terms)
    if method == "poincare":
        slope = np.tensordot(ring.beta ** np.arange(1, terms + 1), slopes, axes=1)
        u = Piecewise(panels, 1 + panels.integral(slope))
        # The series' own slope is the heat balance carried to the same power of β.
        efficiency = float(-slope[0, 0] / (ring.beta * (1 + ring.spread / 2)))
    else:
        u = Piecewise(panels, _galerkin(ring, panels, slopes))
        efficiency = ring.efficiency(u)
    yardstick = _elements(ring, yardstick_tolerance(tolerance))
    return measured(u, efficiency, yardstick, ring.efficiency(yardstick.curve))


def _emission(u: Floats) -> Floats:
    """U⁴ made odd, so that the energy is convex and Newton's method has one root to find."""
    return abs(u) ** 3 * u


def _elements(ring: Ring, tolerance: float) -> Estimate:
    problem = LineProblem(
        conduction=ring.radius,
        loss=lambda xi: ring.beta * ring.radius(xi),
        exponent=4,
        interval=(0.0, 1.0),
        left=End("value", 1.0),
        right=INSULATED,
        layer_width=ring.layer_width,
    )
    return solve_adaptively(problem, tolerance)


def _poincare_slopes(ring: Ring, panels: Panels, terms: int) -> Floats:
    """U₁' to Uₙ' of U = 1 + Σ βᵏUₖ, with the shape (terms, panels, points).

    (sUₖ')' = s·Rₖ, where Rₖ is the coefficient of βᵏ⁻¹ in U⁴. The paper's hybrid WKB–Galerkin solution of this
    equation has a double root and reduces to these two integrations.
    """
    s = ring.radius(panels.points)
    series, squared, slopes = [np.ones_like(s)], [], []
    for _ in range(terms):
        squared.append(_next_of_square(series))
        slopes.append(panels.integral(s * _next_of_square(squared), from_end=True) / s)
        series.append(panels.integral(slopes[-1]))
    return np.array(slopes)


def _next_of_square(coefficients: list[Floats]) -> Floats:
    """The highest coefficient of the square of a power series that its known `coefficients` settle."""
    return np.sum(np.array(coefficients) * coefficients[::-1], axis=0)


def _galerkin(ring: Ring, panels: Panels, slopes: Floats) -> Floats:
    """U = 1 + Σ γₖUₖ with ∫s(U'Uₖ' + βU⁴Uₖ) = 0 for every k, by Newton's method."""
    weights = (panels.weights * ring.radius(panels.points)).ravel()
    # The terms are nearly parallel. Orthonormal in ∫s·u'v', they make the conduction matrix the identity.
    orthonormal = np.linalg.qr((slopes.reshape(len(slopes), -1) * np.sqrt(weights)).T).Q.T / np.sqrt(weights)
    trials = np.array([panels.integral(slope.reshape(slopes.shape[1:])).ravel() for slope in orthonormal])
    amplitudes, u = np.zeros(len(trials)), np.ones_like(weights)
    for _ in range(MOST_STEPS):
        residual = amplitudes + ring.beta * trials @ (weights * _emission(u))
        jacobian = np.eye(len(trials)) + 4 * ring.beta * (trials * weights * abs(u) ** 3) @ trials.T
        step = np.linalg.solve(jacobian, -residual)
        amplitudes += step
        u = 1 + amplitudes @ trials
        if abs(step @ trials).max() <= SETTLED:
            return u.reshape(slopes.shape[1:])
    raise ConvergenceError(f'The hybrid equations did not converge at beta = {ring.beta:.3g}. Use method="fem".')
