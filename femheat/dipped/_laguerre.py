"""The paper's method, with as many Laguerre and Neumann terms as the tolerance needs at the points asked for."""

import numpy as np
from scipy.special import erfc

from femheat._arrays import Complexes, Floats
from femheat.dipped._contours import FAR, FREQUENCIES, far_contour, near_contour
from femheat.dipped._dual import Spectrum
from femheat.dipped._radial import Wall
from femheat.dipped._time import laguerre_weights, laplace_nodes
from femheat.errors import ConvergenceError

# Terms per wall. The cost grows like their fourth power, so one more rung would take minutes.
_NEUMANN_TERMS = (32, 48, 72, 108, 162)
# The first is enough for about 1e-7 at any time, the second for rounding.
_LAGUERRE_TERMS = (128, 192)
# The error is estimated from the same sums stopped earlier. Two stops each, because one may agree by chance.
# The Neumann series converges algebraically near the waterline, so it needs the longer look back.
_NEUMANN_STOPS = (5 / 6, 2 / 3)
_LAGUERRE_STOPS = (7 / 8, 3 / 4)
# Very near the waterline the Neumann series converges so slowly that its last change only equals its error.
_NEUMANN_SAFETY = 2.0
# What the quadrature and the filter leave, and no comparison of sums shows.
_LEAST_ERROR = 1e-8
# Wavenumbers are squared and multiplied, and must stay inside the range of a double.
_WIDEST_SCALE = 1e40
# Points per pass, which keeps the table of sines to tens of megabytes.
_BLOCK = 500


def solve(
    wall: Wall, rate: float | None, rho: Floats, gamma: Floats, tau: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Temperatures and estimates of their errors at points off the wet surface, for τ > 0. All shapes are (points,)."""
    # A rod held at 1 up to the waterline, with insulated walls, is everywhere warmer than the tube.
    errors = erfc(np.maximum(gamma - 1, 0) / (2 * np.sqrt(tau)))
    values = np.zeros(rho.size)
    pending = errors > np.finfo(float).eps
    neumann, laguerre = list(_NEUMANN_TERMS), list(_LAGUERRE_TERMS)
    while pending.any():
        best, *others = _sums(wall, rate, rho[pending], gamma[pending], tau, neumann[0], laguerre[0])
        changes = np.split(np.abs(np.array(others) - best), [len(_NEUMANN_STOPS)])
        in_space, in_time = _NEUMANN_SAFETY * changes[0].max(axis=0), changes[1].max(axis=0)
        values[pending], errors[pending] = best, in_space + in_time + _LEAST_ERROR
        target = max(tolerance - _LEAST_ERROR, _LEAST_ERROR)
        unmet = in_space + in_time > target
        improvable = np.zeros_like(unmet)
        for ladder, error in ((neumann, in_space), (laguerre, in_time)):
            short = unmet & (error > target / 2)
            if short.any() and len(ladder) > 1:
                ladder.pop(0)
                improvable |= short
        pending[pending] = improvable
    return values, errors


def _sums(
    wall: Wall, rate: float | None, rho: Floats, gamma: Floats, tau: float, neumann: int, laguerre: int
) -> Floats:
    """Shape (sums, points): with all terms, then with the Neumann series stopped earlier, then the Laguerre series."""
    s = laplace_nodes(laguerre, tau)
    truncations = [neumann, *(round(share * neumann) for share in _NEUMANN_STOPS)]
    summed = [laguerre] * len(truncations) + [round(share * laguerre) for share in _LAGUERRE_STOPS]
    # s times the transform of the bath temperature.
    bath = 1.0 if rate is None else rate / (s + rate)
    weights = bath * np.array([laguerre_weights(laguerre, count) for count in summed])

    near = gamma <= FAR
    scales = _scales(wall, s)
    to_wall = np.minimum(rho - wall.inner, wall.outer - rho)
    spectrum = Spectrum(wall, near_contour(neumann, gamma[near], to_wall[near], scales), s)
    coefficients = spectrum.neumann_coefficients(truncations)
    coefficients = np.concatenate([coefficients, *[coefficients[:1]] * len(_LAGUERRE_STOPS)])

    result = (weights @ np.exp(-np.sqrt(s)[:, None] * gamma)).real
    result[:, near] += _from_walls(spectrum, coefficients, weights, rho[near], gamma[near])
    if not near.all():
        spectrum = Spectrum(wall, far_contour(neumann, gamma[~near], scales[0]), s)
        result[:, ~near] += _from_walls(spectrum, coefficients, weights, rho[~near], gamma[~near])
    return result


def _scales(wall: Wall, s: Complexes) -> tuple[float, float]:
    """The least and the greatest wavenumber at which the transformed problem changes its behaviour."""
    skins = np.sqrt(np.abs(s))
    least, greatest = skins.min(), max(skins.max(), wall.biot, 1 / wall.inner, 1 / (wall.outer - wall.inner))
    if not 1 / _WIDEST_SCALE < least < greatest < _WIDEST_SCALE:
        raise ConvergenceError(
            f"The lengths in this problem run from {1 / greatest:.1g} to {1 / least:.1g} immersion depths, which is "
            "too wide for double precision. Check the units of the time, the radii and the Biot number."
        )
    return float(least), float(greatest)


def _from_walls(spectrum: Spectrum, coefficients: Complexes, weights: Complexes, rho: Floats, gamma: Floats) -> Floats:
    """What the loads on the walls add to each sum, shape (sums, points)."""
    amplitudes = _amplitudes(spectrum, coefficients, weights)
    result = np.zeros((len(weights), rho.size))
    for radius in np.unique(rho):
        solutions = spectrum.radial.at(radius).reshape(-1, len(amplitudes))
        integrands = (amplitudes @ solutions.T[:, :, None]).reshape(len(amplitudes), len(FREQUENCIES), -1)
        here = np.flatnonzero(rho == radius)
        for block in np.array_split(here, 1 + here.size // _BLOCK):
            for index, frequency in enumerate(FREQUENCIES):
                sines = spectrum.contour.sine_weights(gamma[block], frequency)
                result[:, block] += 2 / np.pi * (sines @ integrands[:, index]).real.T
    return result


def _amplitudes(spectrum: Spectrum, coefficients: Complexes, weights: Complexes) -> Complexes:
    """The weighted amplitudes of the two radial solutions, shape (nodes, frequencies × sums, 2 × s)."""
    nodes = spectrum.contour.nodes.size
    per_load, known = spectrum.radial.amplitudes(), spectrum.known_loads()
    result = np.empty((nodes, len(FREQUENCIES), len(weights), 2, weights.shape[1]), complex)
    for index, frequency in enumerate(FREQUENCIES):
        loads = coefficients @ spectrum.contour.bessels[index] + (frequency == 0) * known
        result[:, index] = np.einsum("kjsn,vjsn->nvks", per_load, loads * weights[:, None, :, None])
    return result.reshape(nodes, len(FREQUENCIES) * len(weights), -1)
