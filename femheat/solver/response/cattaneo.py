"""The poles and residues of each harmonic when heat travels at a finite speed.

With the flux written q = -k grad Θ, harmonic n obeys

    capacity (T' + i n ω T) + conduction Θ + film T = forces,        τ (Θ' + i β Θ) + Θ = T,        Θ(0) = 0,

where β is 0 for the lab-frame law and n ω for the body-frame law. Fluxes and films act on q itself, which is
what gives them the factor 1 + τ s in the Laplace domain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.solver.basis.reduction import Reduced
from femheat.solver.basis.ritz import ritz_pairs
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.signal import Signal
from femheat.solver.response.modal import ModalResponse, Output
from femheat.solver.response.waves import Fronts

UNCOUPLED = 1e-8  # τ times the film's fastest rate: below this the film mixes no modes, to about that error
POLE_SPLIT = 1e-5  # relative distance to which a double pole is split: that costs 1e-10, and rounding 1e-11


@dataclass(frozen=True, eq=False)
class _Poles:
    """The states (w, θ) of one harmonic are `right` @ modes, and the modes are `left` @ states."""

    rates: Complexes
    right: Complexes
    left: Complexes


def cattaneo_response(
    dynamics: Dynamics, reduced: Reduced, signals: Sequence[Signal], fronts: Fronts | None
) -> ModalResponse:
    delays = np.arange(4) / fronts.cutoff if fronts is not None and len(signals) > 1 else np.zeros(1)
    harmonics = [_harmonic(dynamics, reduced, i, fronts, delays) for i in range(len(reduced.orders))]
    rates, drive, start, *outputs = (np.array(each) for each in zip(*harmonics, strict=True))
    return ModalResponse(rates, drive, start, signals, Output(*outputs[:2]), Output(*outputs[2:]), delays)


def _harmonic(
    dynamics: Dynamics, reduced: Reduced, i: int, fronts: Fronts | None, delays: Floats
) -> tuple[Complexes, ...]:
    """Rates, drive and start of the modes; then vectors and feed, for T and for Θ.

    In the Ritz vectors x, w carries the stored heat as under Fourier's law, and θ is the heat conducted
    away from each mode over its rate. γ is Θ on the walls of prescribed temperature.
    """
    n, size, tau, walls = int(reduced.orders[i]), reduced.size, dynamics.relaxation.time, reduced.walls[i].T
    spin, lag = 1j * n * dynamics.rotation.top, 1 / tau + 1j * dynamics.drift(n)
    stiffness, shift = reduced.conduction + n * n * reduced.angular, 1 / dynamics.medium.diffusion_time
    rates, x = ritz_pairs((stiffness + reduced.film)[:, :size], reduced.capacity[:, :size], shift)
    film = x.T @ reduced.film[:, :size] @ x
    if tau * np.trace(film) > UNCOUPLED:
        rates, x = ritz_pairs(stiffness[:, :size], reduced.capacity[:, :size], shift)
        film = x.T @ reduced.film[:, :size] @ x
        conducting = np.maximum(rates, 1e-14 * shift)
        poles = _coupled_poles(conducting, film + spin * np.eye(size), lag, tau, np.sqrt(shift * dynamics.fastest_rate))
    else:
        conducting = np.maximum(rates - np.diag(film), 1e-14 * shift)
        poles = _paired_poles(conducting, np.diag(film) + spin, lag, tau)

    stored = x.T @ reduced.capacity[:, size:]
    pull = (x.T @ stiffness[:, size:] - x.T @ stiffness[:, :size] @ x @ stored) / conducting[:, None]
    heating = x.T @ reduced.forces[i].T + (film @ stored - x.T @ reduced.film[:, size:]) @ walls
    count = len(walls)
    rates = np.concatenate([poles.rates, np.full(count, lag)])
    drive = np.vstack([poles.left @ np.vstack([heating, pull @ walls / tau]), walls / tau])
    start = np.concatenate([poles.left[:, :size] @ (x.T @ reduced.initial[i]), np.zeros(count)])
    temperature, potential = np.zeros((2, size + count, len(rates)), dtype=complex)
    temperature[:size, : 2 * size], potential[:size, : 2 * size] = x @ poles.right[:size], x @ poles.right[size:]
    potential[:, 2 * size :] = np.vstack([-x @ (stored + pull), np.eye(count)])

    passed = np.ones(len(rates)) if fronts is None else fronts.weights(rates, spin.imag)
    # What the filter takes from a mode follows the loads without ringing, so slow changes stay exact.
    instant = np.hstack([share[:, None] * drive for share in _following(rates, 1 - passed, delays)])
    feed = temperature @ instant
    feed[:, : drive.shape[1]] += np.vstack([-x @ stored @ walls, walls])
    return rates, passed[:, None] * drive, passed * start, temperature, feed, potential, potential @ instant


def _following(rates: Complexes, shares: Floats, delays: Floats) -> Complexes:
    """(delays, modes): weights of a signal's past values in g / rate - g' / rate² + ..., times `shares`.

    That is the response without free oscillation, exact for a polynomial with as many terms as there are delays.
    """
    step, powers = delays[-1] or 1.0, np.arange(len(delays))
    derivatives = np.linalg.inv(np.vander(delays / step, increasing=True)) * np.cumprod(np.maximum(powers, 1))[:, None]
    rates = np.where(shares > 0, rates, 1.0)
    return derivatives.T @ (shares / rates / (rates * step) ** powers[:, None])


def _paired_poles(conducting: Floats, own: Complexes, lag: complex, tau: float) -> _Poles:
    """Each mode alone: w' = -own w - conducting θ, and θ' = w / τ - lag θ.

    The slow root comes from the product of the two, since the quadratic formula would lose it at small τ.
    """
    half = (lag - own) / 2
    root = half * np.sqrt(1 - conducting / tau / half**2)
    double = np.abs(root) < POLE_SPLIT * np.abs(half)
    root = np.where(double, POLE_SPLIT * half, root)
    offset = np.where(double, half - root, conducting / tau / (half + root))
    slow, fast, one = np.diag(1 / tau / (half + root)), np.diag(tau * offset), np.eye(len(own))
    left = np.block([[one, -fast], [-slow, one]]) / np.tile(1 - offset / (half + root), 2)[:, None]
    return _Poles(np.concatenate([own + offset, lag - offset]), np.block([[one, fast], [slow, one]]), left)


def _coupled_poles(conducting: Floats, own: Complexes, lag: complex, tau: float, shift: float) -> _Poles:
    """All modes together, since a film mixes them. Shifting and inverting keeps the slow poles accurate."""
    size = len(conducting)
    coupling = np.diag(np.sqrt(conducting / tau))
    matrix = np.block([[own, coupling], [-coupling, lag * np.eye(size)]]) + shift * np.eye(2 * size)
    inverses, vectors = np.linalg.eig(np.linalg.inv(matrix if matrix.imag.any() else matrix.real))
    rates = 1 / inverses.astype(complex) - shift
    scale = np.concatenate([np.ones(size), np.sqrt(conducting * tau)])
    return _Poles(np.abs(rates.real) + 1j * rates.imag, vectors / scale[:, None], np.linalg.inv(vectors) * scale)
