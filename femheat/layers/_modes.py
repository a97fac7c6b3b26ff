"""Eigenfunctions, shot from both ends of the stack and joined where they are largest.

A shot is accurate while the mode grows along it. Each is therefore used only up to the joint.
"""

from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError
from femheat.layers._medium import Medium, Points
from femheat.layers._sturm import SLOWEST_RATE, decay_rates
from femheat.layers._transfer import transfer, wavenumbers_squared

# Integrates ψ² to rounding over a layer with |k| l ≤ 1, where the closed forms cancel.
_GAUSS_POINTS = 10


@dataclass(frozen=True)
class Modes:
    """ψ = exp(M) φ for the lowest modes, with ∫ (λ/a) ψ² dx = 1 and a positive slope at the left end.

    `rates` and `crowding` have shape (modes,). Crowding is a rate over the distance to its nearest neighbour:
    the factor by which rounding grows in that mode's shape. `values` and `fluxes` are the states at the edges,
    shape (layers + 1, modes).
    """

    medium: Medium
    rates: Floats
    crowding: Floats
    values: Floats
    fluxes: Floats

    @property
    def slopes(self) -> Floats:
        """ψ' just inside each layer's left edge, shape (layers, modes)."""
        return self.fluxes[:-1] / self.medium.conductivity[:, None] + self.medium.drift[:, None] * self.values[:-1]

    def at(self, points: Points) -> Floats:
        """ψ, shape (points, modes)."""
        squared = wavenumbers_squared(self.medium, self.rates)[points.layer]
        thickness, depth = self.medium.thickness[points.layer, None], points.depth[:, None]
        left, right = self.values[points.layer], self.values[points.layer + 1]
        steep = squared * thickness**2 < -1

        phase = np.sqrt(np.where(steep, 0j, squared)) * depth
        from_left = left * np.cos(phase) + self.slopes[points.layer] * depth * np.sinc(phase / np.pi)
        # A steep layer would amplify the rounding of its left state, so there ψ is spanned between both edges.
        decay = np.sqrt(np.where(steep, -squared, 1.0))
        spanned = left * _sinh_ratio(decay, thickness - depth, thickness) + right * _sinh_ratio(decay, depth, thickness)
        return np.where(steep, spanned, from_left.real)


def lowest_modes(medium: Medium, count: int) -> Modes:
    rates = decay_rates(medium, count + 1)
    if rates[0] == 0:
        raise ConvergenceError(
            f"The flow traps heat so well that the first decay rate is below {SLOWEST_RATE:g} 1/s, and its mode "
            "cannot be computed in double precision. For temperatures use method='laplace'."
        )
    gaps = np.maximum(np.diff(rates, prepend=-np.inf), np.spacing(rates))
    return modes_of(medium, rates[:-1], rates[:-1] / np.minimum(gaps[:-1], gaps[1:]))


def modes_of(medium: Medium, rates: Floats, crowding: Floats) -> Modes:
    values, fluxes = _joined_shots(medium, rates)
    modes = Modes(medium, rates, crowding, values, fluxes)
    norms = np.sqrt(medium.capacity @ _squared_integrals(modes))
    return replace(modes, values=values / norms, fluxes=fluxes / norms)


def _sinh_ratio(decay: Floats, depth: Floats, thickness: Floats) -> Floats:
    """sinh(q d)/sinh(q l) without overflow."""
    return np.exp(decay * (depth - thickness)) * np.expm1(-2 * decay * depth) / np.expm1(-2 * decay * thickness)


def _shoot(medium: Medium, rates: Floats) -> tuple[Floats, Floats]:
    """From the left end: unit states, shape (2, edges, modes), and the logarithms of their sizes."""
    layers = transfer(medium, rates)
    states = [np.array([np.zeros_like(rates), np.ones_like(rates)])]
    logs = [np.zeros_like(rates)]
    for layer in range(medium.thickness.size):
        state, length = layers.across(layer, states[-1])
        states.append(state * (-1) ** layers.half_waves[layer])
        logs.append(logs[-1] + layers.growth[layer] + np.log(length))
    return np.stack(states, axis=1), np.array(logs)


def _amplitudes(medium: Medium, rates: Floats, states: Floats) -> Floats:
    """At each layer's left edge, ψ + iψ'/|k| scaled so that its square is about the layer's share of the norm."""
    thickness = medium.thickness[:, None]
    wavenumber = np.maximum(np.sqrt(np.abs(wavenumbers_squared(medium, rates))), 1 / thickness)
    value, flux = states[:, :-1]
    slope = flux / medium.conductivity[:, None] + medium.drift[:, None] * value
    return np.sqrt(medium.capacity[:, None] * thickness) * (value + 1j * slope / wavenumber)


def _joined_shots(medium: Medium, rates: Floats) -> Floats:
    """The states of the modes at the edges, shape (2, edges, modes), not yet normalised."""
    forward, forward_logs = _shoot(medium, rates)
    backward, backward_logs = _shoot(medium.mirrored(), rates)
    backward, backward_logs = np.array([backward[0, ::-1], -backward[1, ::-1]]), backward_logs[::-1]

    ahead, behind = _amplitudes(medium, rates, forward), _amplitudes(medium, rates, backward)
    joint = np.argmax(np.log(np.abs(ahead * behind)) + (forward_logs + backward_logs)[:-1], axis=0)
    at_joint = (joint, np.arange(rates.size))
    before = np.arange(medium.thickness.size + 1)[:, None] <= joint
    logs = np.where(before, forward_logs - forward_logs[at_joint], backward_logs - backward_logs[at_joint])
    return np.where(before, forward, backward * (ahead[at_joint] / behind[at_joint]).real) * np.exp(logs)


def _squared_integrals(modes: Modes) -> Floats:
    """∫ ψ² dx over each layer, shape (layers, modes)."""
    medium = modes.medium
    thickness = medium.thickness[:, None]
    squared = wavenumbers_squared(medium, modes.rates) * thickness**2
    phase = np.sqrt(np.maximum(np.abs(squared), 1.0))
    left, right = modes.values[:-1], modes.values[1:]

    sine = modes.slopes * thickness / phase
    waving = (left**2 + sine**2) / 2 + np.sin(phase) / phase * (
        (left**2 - sine**2) * np.cos(phase) / 2 + left * sine * np.sin(phase)
    )
    coth, csch = 1 / np.tanh(phase), -2 * np.exp(-phase) / np.expm1(-2 * phase)
    steep = (left**2 + right**2) * (coth / phase - csch**2) / 2 + left * right * csch * (coth - 1 / phase)
    layers = np.arange(medium.thickness.size)
    gentle = sum(
        weight / 2 * modes.at(Points(layers, medium.thickness * (1 + node) / 2)) ** 2
        for node, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_POINTS), strict=True)
    )
    return thickness * np.select([squared > 1, squared < -1], [waving, steep], gentle)
