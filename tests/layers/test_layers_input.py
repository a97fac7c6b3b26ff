"""Shapes, limits and bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from femheat.errors import AccuracyWarning, ConvergenceError, InputError
from femheat.layers import Layer, Stack

STACK = Stack([Layer(0.1, 1, 3, initial=20), Layer(0.7, 4, 2, 5, initial=100)], left=0, right=50)


@pytest.mark.parametrize("method", ["laplace", "series", "fem"])
def test_arrays_broadcast_and_the_ends_are_exact(method):
    found = STACK.temperature([0, 0.3, 0.8], [[0.01], [0.1]], method)
    assert found[:, [0, 2]].tolist() == [[0, 50], [0, 50]]
    single = STACK.temperature(0.3, 0.1, method)
    assert isinstance(single, float)
    assert single == pytest.approx(found[1, 1], abs=1e-10)
    assert STACK.temperature([], 0.1, method).shape == (0,)


def test_time_zero_is_the_limit_of_early_times():
    x, contact = [0.05, 0.1, 0.5], (3 * 20 + 1 * 100) / 4
    assert_allclose(STACK.temperature(x, 0), [20, contact, 100])
    assert_allclose(STACK.temperature(x, 1e-24), [20, contact, 100])


def test_a_uniform_temperature_stays():
    assert Stack([Layer(1, 1, 1, 500, initial=7)], 7, 7).temperature(0.5, 1e-3, "series") == 7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Layer(0, 1, 1), "thickness must be greater than zero"),
        (lambda: Layer(1, -1, 1), "diffusivity must be greater than zero"),
        (lambda: Layer(1, 1, 1, velocity=np.nan), "velocity must be a finite"),
        (lambda: Stack([]), "one or more Layer"),
        (lambda: Stack(Layer(1, 1, 1)), "list of one or more Layer"),
        (lambda: Stack([Layer(1, 1, 1)], left="hot"), "left must be a number"),
        (lambda: Stack([Layer(1e-20, 1, 1)], origin=1), "too thin"),
        (lambda: STACK.eigenvalues(0), "count must be a whole number"),
        (lambda: STACK.temperature(0.81, 1), "x must lie between 0 and 0.8, not 0.81"),
        (lambda: STACK.temperature([0.1, np.nan], 1), "x must be finite"),
        (lambda: STACK.temperature("middle", 1), "x must be a real number"),
        (lambda: STACK.temperature([[0.1], [0.1, 0.2]], 1), "rows of equal length"),
        (lambda: STACK.temperature(0.1, -1), "t must be 0 or more"),
        (lambda: STACK.temperature([0.1, 0.2], [1, 2, 3]), r"x \(2,\), t \(3,\)"),
        (lambda: STACK.temperature(0.1, 1, "laplas"), "Did you mean 'laplace'"),
        (lambda: STACK.temperature(0.1, 1, tolerance=0), "tolerance must be greater"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


TRAP = Stack([Layer(1, 1, 1, -900, 1), Layer(1, 1, 1, 900, 1)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Stack([Layer(1, 1e-8, 1, 1)], left=1).temperature(0.5, 0.5, "fem"), "too sharp for finite elements"),
        (lambda: Stack([Layer(1, 1e-13, 1, 1)], left=1).temperature(0.5, 0.5), "too sharp for the Laplace"),
        (lambda: Stack([Layer(1e-13, 1, 1), Layer(1, 1, 1)], 1).temperature(0.5, 1, "fem"), "cannot be meshed"),
        (lambda: STACK.temperature(0.5, 1e-320), "range of double precision"),
        (lambda: TRAP.eigenfunctions(0.5, 1), "range of double precision"),
        (lambda: TRAP.temperature(0.5, 1, "series"), "traps heat"),
    ],
)
def test_what_cannot_be_computed_is_refused(call, message):
    with pytest.raises(ConvergenceError, match=message):
        call()


def test_a_rate_too_small_for_a_double_is_zero_and_the_heat_stays():
    assert TRAP.eigenvalues(2)[0] == 0
    assert TRAP.temperature(1, 1e100) == pytest.approx(1, abs=1e-12)


def test_a_boundary_layer_too_thin_to_mesh_gives_a_warning():
    with pytest.warns(AccuracyWarning, match="may be off"):
        STACK.temperature(1e-16, 1e-32, "fem")
