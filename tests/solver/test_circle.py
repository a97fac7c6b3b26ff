"""The functions of angle, and the steps that the modes take."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import femheat as fh
from femheat.api.problem import statement_of
from femheat.model.request import Request, Settings
from femheat.solver.loads.preparation import prepare
from femheat.solver.response.propagator import Steps, propagator
from femheat.solver.space.circle import Circle
from tests.support.checks import UNIT, tube

SHARP = Circle(np.arange(13), np.array([0.3, 1.1]), np.geomspace(0.5, 1e-6, 20))


def test_waves_are_orthogonal_and_turn_like_harmonics():
    angles, weights = SHARP.rule
    values, slopes = SHARP.values(angles), SHARP.values(angles, slope=True)
    products, turning = (values.conj().T * weights @ each for each in (values, slopes))
    sizes = np.sqrt(np.outer(products.diagonal(), products.diagonal())).real
    assert products / sizes == pytest.approx(np.eye(len(SHARP)), abs=2e-3)
    assert turning.diagonal() / products.diagonal() == pytest.approx(1j * SHARP.orders, rel=2e-3, abs=1e-9)
    assert SHARP.orders[13:].min() > 12


def test_a_few_waves_hold_a_cusp_that_harmonics_miss():
    def cusp(angles):
        return np.sqrt(np.abs(np.sin((angles - 1.1) / 2)))

    near = 1.1 + np.concatenate([-np.geomspace(1e-7, 3, 99), np.geomspace(1e-7, 3, 99)])
    plain = Circle(np.arange(len(SHARP)))
    errors = [(each.values(near) @ each.from_rule(cusp(each.rule[0]))).real - cusp(near) for each in (SHARP, plain)]
    assert np.abs(errors[0]).max() < 1e-3 < 3e-2 < np.abs(errors[1]).max()


def rotation(speed):
    problem = fh.Problem(tube(), UNIT, omega=speed, initial=0)
    return prepare(statement_of(problem), Request((1.0,), (), Settings())).rotation


def stepped(speed, count, decay, forcing):
    steps = Steps(np.arange(count) / count, np.full(count, 1 / count))
    passage = propagator(decay[None], np.array([3.0]), rotation(speed), steps, False)
    forces = np.repeat(forcing(steps.times)[None, ..., None], len(decay), axis=-1) + 0j
    return passage.states(forces, np.ones((1, len(decay)), dtype=complex))[0, -1]


def test_one_step_is_exact_for_a_cubic_however_many_turns_it_spans():
    decay = np.array([0.0, 0.5, 40.0, 1e6])
    rate = decay + 3j * 500

    def follows(t):
        return t**3 / rate - 3 * t**2 / rate**2 + 6 * t / rate**3 - 6 / rate**4

    assert stepped(500, 1, decay, lambda t: t**3) == pytest.approx(follows(1) + (1 - follows(0)) * np.exp(-rate))


def test_steps_converge_with_at_least_order_4_while_the_speed_changes():
    decay = np.array([0.0, 2.0])

    def change(t, state):
        return np.cos(5 * t) - (decay + 3j * (4 - 6 * t)) * state

    exact = solve_ivp(change, (0, 1), np.ones(2, dtype=complex), "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    errors = [np.abs(stepped([[0, 4], [1, -2]], n, decay, lambda t: np.cos(5 * t)) - exact).max() for n in (4, 16)]
    assert errors[1] < errors[0] / 4**4
