"""The driver, and the nodal and the modal stepper, each alone."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import femheat as fh
from femheat.solver.laws.interface import Law
from femheat.solver.loads.timescales import Timescales
from femheat.solver.space.circle import Circle
from femheat.solver.stepping.coupling import Coupling, Site
from femheat.solver.stepping.driver import RunAway, march
from femheat.solver.stepping.flux import FluxEquations
from femheat.solver.stepping.modal import ModalHistory
from femheat.solver.stepping.modes import Modes
from femheat.solver.stepping.nodal import NodalHistory
from femheat.solver.stepping.radau import Radau
from tests.support.checks import tube
from tests.support.stages import assembled

SIGMA, NOTHING = 5.670374419e-8, np.zeros(0)
TIMESCALES = Timescales(0.1, 10.0, 0.1, 0.1, np.zeros(1), NOTHING, NOTHING, NOTHING)
# A tube that conducts so well that it has one temperature. Its outer wall has 8 / 3 m² for each m³.
LUMP, WALL = fh.Material(1e9, 100, 10), 8 / 3


class Made:
    """A step's error is the fourth power of its width over the `scale` at its start."""

    most_steps, doubles = 10_000, False

    def __init__(self, scale, together=1, heat=lambda time: -np.inf):
        self.scale, self.together, self.heat, self.ends = scale, together, heat, [0.0]

    def attempt(self, steps):
        return (steps.widths / self.scale(steps.starts)) ** 4, lambda count: self.ends.extend(steps.ends[:count])

    def hottest(self):
        return self.heat(self.ends[-1])


@pytest.mark.parametrize("together", [1, 16])
def test_the_driver_keeps_the_error_and_ends_steps_at_the_breaks(together):
    stepper, breaks = Made(lambda t: 0.01 + t / 10, together), np.array([0, 0.37, 5, 10])
    assert march(stepper, breaks, TIMESCALES, 1.0) <= 1
    ends = np.array(stepper.ends)
    assert (np.diff(ends) <= stepper.scale(ends[:-1]) * (1 + 1e-12)).all()
    assert np.abs(ends[:, None] - breaks).min(axis=0) == pytest.approx(0, abs=1e-12)
    assert len(ends) < 3 * 10 * np.log(1.01 / 0.01)  # thrice the integral of 1 / scale


def test_the_driver_gives_up_where_no_step_is_short_enough():
    stepper = Made(lambda t: np.where(t < 3, 1.0, 1e-30))
    with pytest.raises(fh.ConvergenceError, match=r"did not converge at t = 3\."):
        march(stepper, np.array([0.0, 10]), TIMESCALES, 1.0)


def test_the_driver_shortens_a_step_whose_iteration_fails():
    class Failing(Made):
        def attempt(self, steps):
            if steps.widths[0] > 0.5:
                raise fh.ConvergenceError
            return super().attempt(steps)

    march(stepper := Failing(lambda t: 100.0), np.array([0, 10.0]), TIMESCALES, 1.0)
    assert stepper.ends[-1] == pytest.approx(10)
    assert np.diff(stepper.ends).max() <= 0.5


def test_the_driver_tells_when_a_body_runs_away():
    with pytest.raises(RunAway, match="t = 2 s"):
        march(Made(lambda t: (2 - t) / 5, heat=lambda t: 1 / (2 - t)), np.array([0, 10.0]), TIMESCALES, 1.0)


def test_radaus_step_converges_with_order_seven():
    problem = fh.Problem(tube(), fh.Material(1e6, 1, 1), [fh.Convection("outer", 1 / WALL, 1)], initial=0)
    study, system = assembled(problem, 1.0, order=1)
    radau, errors = Radau(study.loading, system, 1e-9), []
    for count in (1, 2, 16):
        state = radau.start()
        for step in range(count):
            state = radau.step(2 * step / count, 2 / count, state)
        errors.append(state.temperature.mean())
    assert errors[-1] == pytest.approx(1 - np.exp(-2), abs=1e-6)
    assert np.log2((errors[0] - errors[2]) / (errors[1] - errors[2])) == pytest.approx(7, abs=0.4)


def cooling(times, capacity=lambda kelvin: 1000.0):
    """A lump that radiates from 1000 K."""

    def change(t, kelvin):
        return -WALL * SIGMA * kelvin**4 / capacity(kelvin)

    return solve_ivp(change, (0, times[-1]), [1000.0], "DOP853", times, rtol=1e-11).y[0]


def radiating(material=LUMP):
    problem = fh.Problem(tube(), material, [fh.Radiation("outer", 1, 0)], initial=1000, temperature_unit="K")
    return assembled(problem, 0.1, 10.0, order=1)


def test_the_nodal_stepper_follows_a_lump_whose_capacity_varies():
    study, system = radiating(fh.Material(1e9, 100, "T/100"))
    history = NodalHistory(Radau(study.loading, system, 0.01), study.timescales, np.array([0, 10.0]), None)
    times = np.array([0.1, 1.234, 10.0])
    found = 1000 + history.marched(NOTHING).temperature(times)[:, 0, 0].real
    assert found == pytest.approx(cooling(times, lambda kelvin: kelvin), abs=0.01)
    assert history.error <= 0.01


def uniform_mode(coupling):
    """The one mode of a lump, under the ambient's load."""
    system, areas = coupling.system, coupling.weights
    shape = np.full((coupling.size, 1), system.capacity.blocks.sum() ** -0.5)
    decay, drive = (coupling.mean * areas) @ shape**2, -SIGMA * 1000.0**4 * areas @ shape + 0j
    own = np.zeros(1), decay[None], np.zeros((1, 1), complex), drive[None, None], np.ones((1, 1, 1)), None
    return Modes(slice(0, 1), *own, shape, areas, areas[:, None] * shape, np.zeros((0, 1)), np.zeros((0, 1)))


@pytest.mark.parametrize("kept", [1000, 3])
def test_the_modal_stepper_follows_a_radiating_lump_however_few_states_it_keeps(kept, monkeypatch):
    monkeypatch.setattr("femheat.solver.stepping.modal.KEPT_VALUES", kept)
    study, system = radiating()
    mode = uniform_mode(coupling := Coupling(study.loading, system, Circle(np.zeros(1, dtype=int))))
    history = ModalHistory(study.dynamics, coupling, [mode], 0.01, None).marched(1000.0, None)
    times = np.geomspace(0.1, 10, 50)
    found = 1000 + history.states(0, history.modes[0], times)[0, :, 0].real * mode.trace[0, 0]
    assert found == pytest.approx(cooling(times), abs=history.error)
    assert history.error <= 0.015


class Bath(Law):
    """A law that couples its points: each is cooled towards the mean of all."""

    def flux(self, temperatures):
        return 500 * (temperatures.mean(axis=-1, keepdims=True) - temperatures)

    def tangent(self, temperatures):
        return self.flux


def test_the_flux_equations_take_a_law_that_couples_its_points():
    study, system = radiating()
    coupling = Coupling(study.loading, system, Circle(np.zeros(1, dtype=int)))
    coupling.mean = 0 * coupling.mean
    law, count = coupling.law(np.array(1.0), [Site(coupling.surface, lambda times: Bath())]), coupling.size
    free, gains = np.linspace(0, 100, count), np.geomspace(1e-3, 1, count)
    equations = FluxEquations(coupling, law, lambda flux: (free + gains * flux, []), 1e-6, 1.0)
    equations.solve(np.zeros((1, count), complex), 1.0)
    exact = np.linalg.solve(np.eye(count) - 500 * gains[:, None] * (1 / count - np.eye(count)), free)
    assert equations.temperatures[0].real == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("allowed", [1e-1, 1e-3, 1e-5])
def test_under_a_strong_law_it_is_the_response_to_the_flux_that_is_within_the_error(allowed, monkeypatch):
    """T = 1000 - gain σ T⁴, so a small error in the temperature of the law is a large one in the response."""
    monkeypatch.setattr("femheat.solver.stepping.flux.PLAIN_ROUNDS", 1)
    study, system = radiating()
    coupling = Coupling(study.loading, system, Circle(np.zeros(1, dtype=int)))
    coupling.mean, gain = 0 * coupling.mean, 1.0
    law = coupling.law(np.array(1.0))
    equations = FluxEquations(coupling, law, lambda flux: (gain * (flux - SIGMA * 1000.0**4), []), allowed, 1.0)
    equations.solve(np.zeros((1, coupling.size), complex), 1.0)
    exact = brentq(lambda t: t + gain * SIGMA * t**4 - 1000, 0, 1000)
    assert 1000 + equations.temperatures.real == pytest.approx(exact, abs=allowed)
