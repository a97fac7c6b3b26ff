"""Each law alone, against its formula."""

import numpy as np
import pytest
from scipy.integrate import quad

import femheat as fh
from femheat.model.quantity import Quantity
from femheat.solver.laws.convection import Convection
from femheat.solver.laws.dependent_load import DependentLoad
from femheat.solver.laws.interface import Combined, Law, NoTransfer, Scaled
from femheat.solver.laws.properties import Varying, valid_range
from femheat.solver.laws.radiation import Radiation

SIGMA = 5.670374419e-8
TEMPERATURES = np.random.default_rng(0).uniform(-200, 900, (3, 2, 5))


def in_temperature(formula):
    return Quantity("law", formula, ("r", "T"))


class Mixing(Law):
    """Each point is cooled towards the mean of all, as by a well-mixed bath."""

    def flux(self, temperatures):
        return 7 * (temperatures.mean(axis=-1, keepdims=True) - temperatures)

    def film(self, temperatures):
        return np.full(temperatures.shape, 7.0)

    def tangent(self, temperatures):
        return self.flux


LAWS = {
    "convection": Scaled(Convection(), np.arange(1.0, 6.0)),
    "radiation": Scaled(Radiation(300.0), np.array(0.8)),
    "dependent h": DependentLoad(in_temperature("5 + T/100"), {}, (-np.inf, np.inf), 20.0, Convection(), ambient=30.0),
    "conductivity": Varying.of(0, (0, 1, 2), [in_temperature("50 + T/50")], 20.0, np.zeros(1)),
    "coupled points": Scaled(Mixing(), np.array(2.0)),
    "sum": Combined([(slice(0, 3), Radiation(300.0)), (np.array([4, 2]), Mixing())]),
}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_the_tangent_is_the_derivative_of_the_flux(law):
    change = np.random.default_rng(1).normal(size=TEMPERATURES.shape)
    difference = (law.flux(TEMPERATURES + change) - law.flux(TEMPERATURES - change)) / 2
    assert law.tangent(TEMPERATURES)(change) == pytest.approx(difference, rel=1e-3, abs=1e-3)


def test_radiation_follows_stefan_and_boltzmann():
    law, kelvin = Radiation(300.0), 300 + TEMPERATURES
    assert law.potential(np.array(-7.0)) + law.flux(TEMPERATURES) == pytest.approx(SIGMA * (293.0**4 - kelvin**4))
    assert law.film(TEMPERATURES) == pytest.approx(4 * SIGMA * kelvin**3)


def test_radiation_pushes_back_from_below_absolute_zero_and_refuses_to_end_there():
    law = Combined([(slice(0, 1), Scaled(Radiation(300.0), np.array(0.5)))])
    assert law.flux(np.array([-400.0])) > law.flux(np.array([-300.0]))
    law.check(np.array([-300.0, -900.0]), 2.0)  # The second point does not radiate.
    with pytest.raises(fh.ConvergenceError, match="below absolute zero at t = 2 s"):
        law.check(np.array([-400.0, 0.0]), 2.0)


def test_laws_add_up_where_their_points_overlap():
    law = Combined([(slice(0, 2), Convection()), (np.array([1, 2]), Scaled(Convection(), np.array(10.0)))])
    assert law.flux(np.array([1.0, 2, 3, 4])) == pytest.approx([-1, -22, -30, 0])
    assert law.film(np.array([1.0, 2, 3, 4])) == pytest.approx([1, 11, 10, 0])


def test_a_dependent_load_gives_what_its_frozen_value_lacks():
    at, celsius = {"r": np.linspace(1, 2, 5)}, 20 + TEMPERATURES
    film = DependentLoad(in_temperature("r*(400 + T)"), at, (-400, np.inf), 20.0, Convection(), 15.0, 0.5, 90.0)
    assert film.flux(TEMPERATURES) == pytest.approx(0.5 * (at["r"] * (400 + celsius) - 90) * (35 - celsius))


def test_a_dependent_load_keeps_its_last_value_where_it_has_none():
    source = DependentLoad(in_temperature("sqrt(T) + 2"), {}, (0.0, np.inf), 20.0, NoTransfer())
    assert source.flux(np.array([-120.0, 5.0])) == pytest.approx([2, 7])


def test_a_property_keeps_its_integral_through_a_narrow_peak():
    law = Varying.of(0, (), [in_temperature("500 + 4e5*exp(-((T - 700)/0.05)^2)")], 20.0, np.zeros(1))
    latent = quad(lambda x: 4e5 * np.exp(-((x / 0.05) ** 2)), -1, 1)[0]
    temperatures = np.array([100.0, 900.0])
    assert law.base * (temperatures - law.flux(temperatures)) == pytest.approx(500 * temperatures + [0, latent])


def test_the_range_in_which_a_law_has_values():
    assert valid_range(lambda at: (at > -3) & (at < 450), 20.0) == pytest.approx((-3, 450))
