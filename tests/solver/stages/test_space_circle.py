"""The functions of angle."""

import numpy as np
import pytest

from femheat.solver.space.circle import Circle, EdgeCircle
from tests.support.stages import term

PLAIN = Circle(np.arange(13))
SHARP = EdgeCircle(np.arange(13), np.array([0.3, 1.1]), np.geomspace(0.5, 1e-6, 20))
ANGLES, POINT = np.linspace(0, 6, 25), np.array([[1.0, 0.0]])


def test_values_are_exponentials_whichever_harmonics_are_left_out():
    harmonics = np.array([0, 3, 99, 100, 4001])
    expected = np.where(harmonics, 2, 1) * np.exp(1j * np.outer(ANGLES, harmonics))
    assert Circle(harmonics).values(ANGLES) == pytest.approx(expected)
    assert Circle(harmonics).values(ANGLES, slope=True) == pytest.approx(1j * harmonics * expected)


def test_a_product_on_the_rule_has_no_aliasing():
    factor = PLAIN.factor(term("cos(23*phi)"), POINT, 64)[0, :, 0]
    product = PLAIN.from_rule(factor * PLAIN.on_rule(PLAIN.share(12)))  # cos 11φ + cos 35φ
    assert product == pytest.approx(0.5 * (np.arange(13) == 11), abs=1e-12)


def test_edge_functions_are_orthogonal_and_turn_like_harmonics():
    angles, weights = SHARP.rule
    values, slopes = SHARP.values(angles), SHARP.values(angles, slope=True)
    products, turning = (values.conj().T * weights @ each for each in (values, slopes))
    sizes = np.sqrt(np.outer(products.diagonal(), products.diagonal())).real
    assert products / sizes == pytest.approx(np.eye(len(SHARP)), abs=2e-3)
    assert turning.diagonal() / products.diagonal() == pytest.approx(1j * SHARP.orders, rel=2e-3, abs=1e-9)
    assert SHARP.orders[13:].min() > 12


def test_a_few_edge_functions_hold_a_cusp_that_harmonics_miss():
    def cusp(angles):
        return np.sqrt(np.abs(np.sin((angles - 1.1) / 2)))

    near = 1.1 + np.concatenate([-np.geomspace(1e-7, 3, 99), np.geomspace(1e-7, 3, 99)])
    plain = Circle(np.arange(len(SHARP)))
    errors = [(each.values(near) @ each.from_rule(cusp(each.rule[0]))).real - cusp(near) for each in (SHARP, plain)]
    assert np.abs(errors[0]).max() < 1e-3 < 3e-2 < np.abs(errors[1]).max()


def test_edge_functions_hold_a_jump_but_for_the_last_millionths_of_a_radian():
    coefficients = SHARP.of(term("where(abs(phi - 0.7) < 0.4, 1, 0)", edges=(0.3, 1.1)), POINT, 32)[0, :, 0]
    away = np.geomspace(1e-4, 0.4, 30)
    assert (SHARP.values(1.1 - away) @ coefficients).real == pytest.approx(1, abs=5e-3)
    assert (SHARP.values(1.1 + away) @ coefficients).real == pytest.approx(0, abs=5e-3)


@pytest.mark.parametrize("order", [5, 13, 400])
def test_the_share_of_a_harmonic_is_its_fourier_coefficient(order):
    circle = EdgeCircle(np.arange(13), np.array([0.3]), np.geomspace(0.5, 0.01, 5))
    transform = np.fft.fft(circle.values(2 * np.pi * np.arange(4096) / 4096), axis=0, norm="forward")
    assert circle.share(order) == pytest.approx(transform[order] / 2, abs=1e-5)


def test_a_smooth_field_passes_from_one_circle_to_another():
    coefficients = SHARP.taken(PLAIN, PLAIN.share(3)[:, None])
    assert (SHARP.values(ANGLES) @ coefficients).real[:, 0] == pytest.approx(2 * np.cos(3 * ANGLES), abs=2e-3)
