"""Fields that are made from polynomials, read back through the sampler and the search for extremes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from scipy import sparse

import femheat as fh
from femheat.model.request import STEADY
from femheat.solver.field.climbing import pattern_search
from femheat.solver.field.extremes import extremes
from femheat.solver.field.field import Field, Part
from femheat.solver.field.nodal import NodalField
from femheat.solver.field.sampling import Sampler
from femheat.solver.space.circle import Circle
from tests.support.stages import assembled, quantity

CONDUCTIVITY, REFERENCE = 2.0, 20.0
POINTS = np.array([[0.0, 0.3], [0.37, 0.81], [1.0, 0.5], [0.62, 0.0]])
ANGLES = np.array([0.4, 2.0, 5.1])


@dataclass(frozen=True)
class Ramp:
    """The coefficients (rows, shapes), times t."""

    coefficients: np.ndarray

    def temperature(self, times):
        return times[:, None, None] * self.coefficients.astype(complex)


@cache
def rod():
    body = fh.Body.from_generators(1.0, 0.0, (0, 1))
    return assembled(fh.Problem(body, fh.Material(CONDUCTIVITY, 1, 1), [fh.Convection("outer", 1, 0)]), STEADY)


def exact(r, phi, z):
    return z * (0.9 - z) + r * np.cos(phi - 1)


def exact_flux(phi, z):
    return -CONDUCTIVITY * np.stack(np.broadcast_arrays(np.cos(phi - 1), -np.sin(phi - 1), 0.9 - 2 * z), axis=-1)


def modal():
    """t times `exact`. At the start the sampler is given `exact` itself, so that t = 0 reads as t = 1."""
    study, system = rod()
    r, z = system.space.nodes.T
    parts = [
        Part(slice(0, 1), (z * (0.9 - z))[:, None], Ramp(np.ones((1, 1)))),
        Part(slice(1, 2), r[:, None], Ramp(np.full((1, 1), np.exp(-1j) / 2))),
    ]
    field, start = Field(system, Circle(np.arange(2)), parts, 0.0, None), quantity("20 + z*(0.9 - z) + r*cos(phi - 1)")
    return Sampler(field, study.locator, REFERENCE, start, relaxed=False)


@pytest.mark.parametrize(("time", "factor"), [(0.0, 1), (3.0, 3)])
def test_a_grid_has_the_values_and_the_fluxes_of_the_field_on_the_axis_too(time, factor):
    sampler, (r, z) = modal(), POINTS.T[..., None]
    temperatures, fluxes = sampler.on_grid(sampler.locate(POINTS), ANGLES, time)
    assert temperatures == pytest.approx(REFERENCE + factor * exact(r, ANGLES, z), abs=1e-9)
    assert fluxes == pytest.approx(factor * exact_flux(ANGLES, z), abs=1e-7)


def test_each_point_is_read_at_its_own_angle_and_time():
    sampler, index, times = modal(), np.array([3, 0, 1, 0, 2, 1]), np.array([2.0, 0, 0.5, 2, 0, 2])
    angles, factors, (r, z) = np.arange(6.0), np.where(times > 0, times, 1), POINTS[index].T
    where = sampler.locate(POINTS), index, angles, times
    assert sampler.temperatures(*where) == pytest.approx(REFERENCE + factors * exact(r, angles, z), abs=1e-9)
    assert sampler.heat_fluxes(*where) == pytest.approx(factors[:, None] * exact_flux(angles, z), abs=1e-7)


def test_a_nodal_field_has_other_shapes_at_each_time():
    study, system = rod()
    r, z = system.space.nodes.T
    part = Part(slice(0, 1), sparse.eye_array(len(r), format="csr"), Ramp((r * r * z)[None]))
    sampler = Sampler(
        NodalField(system, Circle(np.arange(1)), [part], 0.0, None), study.locator, REFERENCE, None, False
    )
    times, (r, z) = np.array([1.0, 4, 2, 4]), POINTS.T
    where = sampler.locate(POINTS), np.arange(4), np.ones(4), times
    assert sampler.temperatures(*where) == pytest.approx(REFERENCE + times * r * r * z, abs=1e-9)
    gradients = np.column_stack([2 * r * z, 0 * r, r * r])
    assert sampler.heat_fluxes(*where) == pytest.approx(-CONDUCTIVITY * times[:, None] * gradients, abs=1e-8)


@pytest.mark.parametrize("count", [2, 30])
def test_the_extremes_lie_between_the_nodes_and_the_sampled_angles(count):
    times = np.linspace(1, 2, count)
    found = extremes(modal().field, times, lambda points: np.zeros(len(points), dtype=bool), REFERENCE, 1e-3)
    for time, (low, high) in zip(times, found, strict=True):
        assert (low.value, high.value) == pytest.approx(REFERENCE + time * np.array([-1.1, 1 + 0.45**2]), abs=1e-6)
        assert (high.r, high.phi, high.z) == pytest.approx((1, 1, 0.45), abs=1e-3)


def test_a_pattern_search_finds_a_kink_or_stops_at_the_edge_of_its_cell():
    tops = np.array([[0.21, 0.33, 0.46], [-0.2, 0.6, 0.6]])
    _, found = pattern_search(lambda tried: -np.linalg.norm(tried - tops[:, None], axis=2), np.full((2, 3), 1 / 3))
    assert found == pytest.approx(np.array([tops[0], [0, 0.5, 0.5]]), abs=1e-3)
