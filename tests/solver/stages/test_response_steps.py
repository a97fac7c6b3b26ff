"""The steps that the modes take."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.signal import Signal
from femheat.solver.response.propagator import Steps, propagator


def stepped(rotation, count, decay, forcing):
    steps = Steps(np.arange(count) / count, np.full(count, 1 / count))
    passage = propagator(decay[None], np.array([3.0]), rotation, steps, False)
    forces = np.repeat(forcing(steps.times)[None, ..., None], len(decay), axis=-1) + 0j
    return passage.states(forces, np.ones((1, len(decay)), dtype=complex))[0, -1]


def test_one_step_is_exact_for_a_cubic_however_many_turns_it_spans():
    decay = np.array([0.0, 0.5, 40.0, 1e6])
    rate = decay + 3j * 500

    def follows(t):
        return t**3 / rate - 3 * t**2 / rate**2 + 6 * t / rate**3 - 6 / rate**4

    assert stepped(Rotation.steady(500.0), 1, decay, lambda t: t**3) == pytest.approx(
        follows(1) + (1 - follows(0)) * np.exp(-rate)
    )


def test_steps_converge_with_at_least_order_4_while_the_speed_changes():
    decay = np.array([0.0, 2.0])

    def change(t, state):
        return np.cos(5 * t) - (decay + 3j * (4 - 6 * t)) * state

    exact = solve_ivp(change, (0, 1), np.ones(2, dtype=complex), "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    slowing = Rotation(Signal(np.array([0.0, 1]), np.array([[[4.0], [-6]], [[-2], [0]]])), np.zeros(0))
    errors = [np.abs(stepped(slowing, n, decay, lambda t: np.cos(5 * t)) - exact).max() for n in (4, 16)]
    assert errors[1] < errors[0] / 4**4
