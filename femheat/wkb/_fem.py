"""Finite elements on a given mesh for −(conduction·u')' + drift·u' + loss·|u|ⁿ⁻¹u = source."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

from femheat._arrays import Floats, Indices
from femheat.errors import ConvergenceError
from femheat.wkb._equation import End
from femheat.wkb._functions import Function, constant
from femheat.wkb._panels import NODES, Panels, Piecewise

# High enough that some tens of elements give eight digits; assembly time grows with its square.
DEGREE = 6
# Exact for the mass matrix with a coefficient up to degree 7. Gauss points avoid the ends, where one may be singular.
GAUSS_POINTS = 10
# Newton's method stops at a step this small beside the solution.
SETTLED = 1e-13
# A nonlinear step below this that fails to halve is rounding, not the slow start of the iteration.
QUADRATIC_RANGE = 1e-6
# From u = 1 a quartic loss lowers u by a quarter a step, so these reach any temperature of interest.
MOST_STEPS = 100

_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(GAUSS_POINTS)
_GAUSS_TO_NODES = legendre.legvander(NODES, DEGREE) @ np.linalg.pinv(legendre.legvander(_GAUSS, DEGREE))
_ZERO = constant(0.0)

SINGULAR = (
    "The problem has no unique solution, or is so near to a resonance that rounding decides it. "
    "Change eps or an end condition."
)


@dataclass(frozen=True, kw_only=True)
class LineProblem:
    """The equation above with n = `exponent`. `layer_width` is the thinnest boundary layer to expect."""

    conduction: Function
    loss: Function
    drift: Function = _ZERO
    source: Function = _ZERO
    exponent: int = 1
    interval: tuple[float, float]
    left: End
    right: End
    layer_width: float

    def coefficients(self, x: Floats) -> dict[str, Floats]:
        return {name: getattr(self, name)(x) for name in ("conduction", "drift", "loss", "source")}


@skfem.LinearForm
def _residual(v: Any, w: Any) -> Floats:
    slope = w.u.grad[0]
    return w.conduction * slope * v.grad[0] + (w.drift * slope + w.secant * w.u - w.source) * v


@skfem.BilinearForm
def _jacobian(u: Any, v: Any, w: Any) -> Floats:
    return w.conduction * u.grad[0] * v.grad[0] + (w.drift * u.grad[0] + w.tangent * u) * v


def solve_on(problem: LineProblem, mesh: Panels, guess: Function) -> tuple[Piecewise, float]:
    """The solution by Newton's method, and the size of the last step, which is what rounding leaves uncertain.

    A linear problem takes further steps too. They remove the rounding that very small elements put in the matrix.
    """
    quadrature = (_GAUSS[None, :] + 1) / 2, _GAUSS_WEIGHTS / 2
    basis = skfem.Basis(skfem.MeshLine(mesh.edges), skfem.ElementLinePp(DEGREE), quadrature=quadrature)
    fields = problem.coefficients(np.asarray(basis.global_coordinates())[0])
    u = basis.zeros()
    u[basis.nodal_dofs[0]] = guess(mesh.edges)
    free, inflow = _apply_ends(problem, basis, u)
    linear, previous = problem.exponent == 1, np.inf
    for count in range(MOST_STEPS):
        field = basis.interpolate(u)
        secant = fields["loss"] * abs(np.asarray(field)) ** (problem.exponent - 1)
        if count == 0 or not linear:
            solve = _factorise(_jacobian.assemble(basis, tangent=problem.exponent * secant, **fields)[free][:, free])
        step = solve((inflow - _residual.assemble(basis, u=field, secant=secant, **fields))[free])
        u[free] += step
        change, size = float(abs(step).max()), float(abs(u).max())
        stalled = change > previous / 2 and (linear or change < QUADRATIC_RANGE * size)
        if stalled or change <= SETTLED * size:
            break
        previous = change
    return Piecewise(mesh, np.asarray(basis.interpolate(u)) @ _GAUSS_TO_NODES.T), change


def _apply_ends(problem: LineProblem, basis: skfem.Basis, u: Floats) -> tuple[Indices, Floats]:
    """Write prescribed values into `u`. Return the free unknowns and the load from prescribed slopes."""
    inflow, fixed = basis.zeros(), []
    dofs = basis.nodal_dofs[0, [0, -1]]
    for end, dof, x, outward in zip((problem.left, problem.right), dofs, problem.interval, (-1, 1), strict=True):
        if end.fixes_value:
            u[dof] = end.amount
            fixed.append(dof)
        elif end.amount:
            inflow[dof] = outward * end.amount * problem.conduction(np.array(x))
    return np.setdiff1d(np.arange(basis.N), fixed), inflow


def _factorise(matrix: Any) -> Callable[[Floats], Floats]:
    # Rows near a pointed tip are many orders smaller than the rest, which would mislead the pivoting.
    row_sizes = abs(matrix).max(axis=1).toarray().ravel()
    if not row_sizes.all():
        raise ConvergenceError(SINGULAR)
    try:
        factors = splu((sparse.diags(1 / row_sizes) @ matrix).tocsc())
    except RuntimeError as error:
        raise ConvergenceError(SINGULAR) from error

    def solve(load: Floats) -> Floats:
        solution = factors.solve(load / row_sizes)
        if not np.isfinite(solution).all():
            raise ConvergenceError(SINGULAR)
        return solution

    return solve
