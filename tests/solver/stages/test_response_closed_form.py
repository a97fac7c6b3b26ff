"""The closed form under Fourier's law against an ODE solver, and the filter of fronts against its integral."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from femheat.solver.basis.reduction import Reduced
from femheat.solver.loads.signal import Signal
from femheat.solver.response.modal import fourier_response
from femheat.solver.response.waves import Fronts

ORDER, SPEED = 2, 7.0
RAMP = Signal(np.array([0.0, 0.5]), np.array([[[0.0], [1.0]], [[1.0], [0.0]]]))  # 2 t, and 1 from t = 0.5 on


def test_modes_follow_a_ramp_in_the_forces_and_in_a_wall_temperature():
    """Three unknowns, and one prescribed temperature."""
    random = np.random.default_rng(0)
    conduction, angular, film, capacity = ((a @ a.T + np.eye(4))[:3] for a in random.normal(size=(4, 4, 4)))
    force, heat, wall = random.normal(size=3) + 1j, random.normal(size=3) + 0j, 0.8 - 0.3j
    loads = force[None, None], np.full((1, 1, 1), wall), heat[None]
    reduced = Reduced(
        SimpleNamespace(orders=np.array([ORDER])), np.eye(4), conduction, angular, film, capacity, *loads, 0
    )
    whole = conduction + film + ORDER**2 * angular + 1j * ORDER * SPEED * capacity

    def change(t, free):
        ramp, slope = min(2 * t, 1), 2 * (t < 0.5)
        return np.linalg.solve(
            capacity[:, :3], ramp * force - whole @ [*free, ramp * wall] - slope * wall * capacity[:, 3]
        )

    times, start = np.array([0.01, 0.3, 0.7]), np.linalg.solve(capacity[:, :3], heat)
    expected = solve_ivp(change, (0, 0.7), start, "DOP853", times, rtol=1e-10, atol=1e-11).y.T
    response = fourier_response(reduced, [RAMP], SPEED, 1.0)
    assert response.temperature(times)[:, 0, :3] == pytest.approx(expected, abs=1e-7)
    assert response.temperature(times)[:, 0, 3] == pytest.approx(wall * np.minimum(2 * times, 1))
    assert response.warming(times)[:, 0, :3] == pytest.approx(np.array(list(map(change, times, expected))), abs=1e-5)
    steady = np.linalg.solve(whole[:, :3], force - wall * whole[:, 3])
    assert response.temperature(np.array([np.inf]))[0, 0, :3] == pytest.approx(steady)


@pytest.mark.parametrize("tail", [1e-2, 1e-5])
def test_beyond_its_width_a_filtered_step_is_within_the_tail(tail):
    fronts = Fronts(speed=3.0, lifetime=1.0, cutoff=40.0, tail=tail)

    def step(time):
        return 0.5 + quad(lambda w: fronts.passed(w) * np.sin(w * time) / w, 0, 120, limit=200)[0] / np.pi

    assert max(abs(step(each * fronts.width / fronts.speed) - 1) for each in np.linspace(1, 1.6, 9)) < tail
