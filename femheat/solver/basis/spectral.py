"""The true lowest eigenfunctions of one harmonic on one mesh."""

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh, splu

from femheat._arrays import Floats, scattered
from femheat.errors import ConvergenceError
from femheat.solver.basis.reduction import Reduced, project
from femheat.solver.basis.ritz import orthonormal, ritz_pairs
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.space.assembly import Loads, System
from femheat.solver.space.matrices import Inverse

DENSE_UNKNOWNS = 500  # Up to here a dense solver is quicker than ARPACK.


def lowest_pairs(dynamics: Dynamics, system: System, order: int, count: int) -> tuple[Floats, Floats]:
    """Increasing decay rates, and capacity-orthonormal vectors (unknowns, count); fewer if the mesh has fewer."""
    free = system.free(axisymmetric=order == 0)
    pattern, shift = system.space.pattern.of(free), 1 / dynamics.medium.diffusion_time
    stiffness, capacity = (
        each.on(pattern).assembled() for each in (system.stiffness + order**2 * system.angular, system.capacity)
    )
    if pattern.size <= max(DENSE_UNKNOWNS, 3 * count):
        rates, found = ritz_pairs(stiffness.toarray(), capacity.toarray(), shift)
    else:
        inverse = LinearOperator(stiffness.shape, Inverse(system.energy(order).on(pattern)).__matmul__, dtype=float)
        start = np.random.default_rng(0).normal(size=pattern.size)
        try:
            rates, found = eigsh(stiffness, count, capacity, sigma=-shift, OPinv=inverse, v0=start, tol=1e-9)
        except ArpackNoConvergence:
            raise ConvergenceError(f"The eigenvalues of harmonic {order} did not converge. Ask for fewer.") from None
    lowest = np.argsort(rates)[:count]
    rates, vectors = rates[lowest], scattered(free, found[:, lowest])
    if not dynamics.has_steady_part(order):
        rates[0] = 0.0  # the uniform mode, which rounding would give a tiny rate of either sign
    return rates, vectors


def reduce_to_modes(dynamics: Dynamics, system: System, loads: Loads, count: int) -> Reduced:
    """One harmonic in its lowest eigenfunctions, with its exact steady response added to them."""
    order = int(loads.orders[0])
    free = system.free(axisymmetric=order == 0)
    spin, lag = 1j * order * dynamics.rotation.top, dynamics.lag(order, 0.0)
    columns = [lowest_pairs(dynamics, system, order, count)[1][free]]
    if dynamics.has_steady_part(order):
        whole = (
            (1 / lag) * (system.stiffness + order**2 * system.angular)
            + (1 - 1 / lag) * system.film
            + spin * system.capacity
        )
        matrix = whole.assembled()[free]
        right = loads.forces.first[free] - matrix @ loads.walls.first
        settings = {"diag_pivot_thresh": 1e-3, "relax": 1, "options": {"SymmetricMode": True}}  # to keep it sparse
        steady = splu(matrix[:, free].tocsc(), "MMD_AT_PLUS_A", **settings).solve(right)
        columns += [steady.real, steady.imag]
    if order == 0:
        columns.append(np.ones((free.sum(), 1)))  # With this test function the energy balance closes exactly.
    metric = system.energy(order).on(system.space.pattern.of(free))
    known = np.zeros((free.sum(), 0))
    for block in columns:
        known = np.hstack([known, orthonormal(block, known.T, metric)])
    return project(system, loads, scattered(free, known), error=0.0)
