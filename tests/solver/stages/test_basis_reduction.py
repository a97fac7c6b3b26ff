"""Bases against direct solutions of the whole system."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.sparse.linalg import spsolve

import femheat as fh
from femheat.model.request import STEADY
from femheat.solver.basis.local_bases import local_bases
from femheat.solver.basis.reduction import Reducer
from femheat.solver.basis.ritz import ritz_pairs
from femheat.solver.basis.spectral import lowest_pairs
from femheat.solver.space.assembly import assemble_loads
from femheat.solver.space.circle import Circle
from tests.support.checks import UNIT, tube
from tests.support.stages import assembled

SPEED = 5.0


@pytest.fixture(scope="module")
def heated():
    spot = fh.HeatFlux("outer", "exp(-((phi - 3 - z)/0.05)^2)")
    study, system = assembled(
        fh.Problem(tube(), UNIT, [spot, fh.Convection("inner", 2, 0)], omega=SPEED), STEADY, order=4
    )
    return study.dynamics, system, assemble_loads(study.loading, system, Circle(np.arange(120)))


def steady_error(system, bases):
    """The greatest at any node and angle."""
    matrices, gaps = [each.assembled() for each in (system.stiffness, system.angular, system.capacity)], []
    for reduced in bases:
        forces = reduced.loads.forces
        for n, whole, own in zip(reduced.orders, forces.weights[:, 0], reduced.forces[:, 0], strict=True):
            large, small = (a + n * n * b + 1j * n * SPEED * c for a, b, c in (matrices, reduced.matrices))
            gaps.append(reduced.shapes @ np.linalg.solve(small, own) - spsolve(large, forces.shapes @ whole))
    return np.abs(np.fft.irfft(gaps, 1024, axis=0, norm="forward")).max()


@pytest.mark.parametrize("allowed", [1e-4, 1e-7])
def test_one_basis_serves_all_harmonics_to_its_stated_error(heated, allowed):
    dynamics, system, loads = heated
    reduced = Reducer(dynamics, system, loads, 0.1).grown(allowed)
    assert steady_error(system, [reduced]) <= reduced.error <= allowed
    assert reduced.size < system.space.size


def test_local_bases_are_smaller_and_keep_within_their_errors(heated):
    dynamics, system, loads = heated
    reduced = Reducer(dynamics, system, loads, 0.1).grown(1e-7)
    parts = local_bases(dynamics, system, reduced, 1e-4)
    assert np.concatenate([each.orders for each in parts]).tolist() == list(range(120))
    assert max(each.size for each in parts) < reduced.size
    assert steady_error(system, parts) <= sum(each.error for each in parts) <= 1e-4 + 1e-7


def test_ritz_pairs_find_a_slow_mode_beside_one_that_is_1e14_times_faster():
    rates, vectors = ritz_pairs(np.array([[2.0, -1], [-1, 1]]), np.diag([1.0, 1e-14]), 1.0)
    assert rates[0] == pytest.approx(1, rel=1e-12)
    assert np.abs(vectors[:, 0]) == pytest.approx([1, 1])


def test_the_lowest_pairs_are_those_of_the_dense_problem(heated):
    dynamics, system, _ = heated
    matrices = (each.assembled().toarray() for each in (system.stiffness + 4 * system.angular, system.capacity))
    assert lowest_pairs(dynamics, system, 2, 5)[0] == pytest.approx(eigh(*matrices, eigvals_only=True)[:5])
