"""How a mode φ(x) exp(−σt) crosses a layer.

With φ = exp(−M) ψ a mode obeys ψ'' + k²ψ = 0, where k² = σ/a − μ². Its state is the pair
(value, flux) = exp(M) (φ, λφ'), which is continuous at interfaces.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from femheat._arrays import Floats
from femheat.layers._medium import Medium


def wavenumbers_squared(medium: Medium, rates: Floats) -> Floats:
    """k² in 1/m², shape (layers, rates)."""
    return rates / medium.diffusivity[:, None] - medium.drift[:, None] ** 2


@dataclass(frozen=True)
class Transfer:
    """The state at a layer's right edge is (−1)^half_waves exp(growth) matrix @ the state at its left edge.

    `matrix` has shape (2, 2, layers, rates) and the others (layers, rates). With the whole half waves
    taken out, ψ has at most one zero in what is left, and the matrix cannot overflow.
    """

    matrix: Floats
    half_waves: Floats
    growth: Floats

    def across(self, layer: int, state: Floats) -> tuple[Floats, Floats]:
        """Apply one layer's matrix to states of shape (2, rates). Return them at unit length, and their lengths."""
        moved = self.matrix[:, 0, layer] * state[0] + self.matrix[:, 1, layer] * state[1]
        # A purely decaying state can cancel to nothing, which is within rounding of a zero at the edge.
        vanished = ~moved.any(axis=0)
        moved[1, vanished] = -np.copysign(np.finfo(float).tiny, state[0, vanished])
        length = np.hypot(*moved)
        return moved / length, length


def transfer(medium: Medium, rates: Floats) -> Transfer:
    """The matrices [[C + μS, S/λ], [−λσS/a, C − μS]], with C = cos kl and S = sin(kl)/k for real or imaginary k."""
    thickness, drift, conductivity = medium.thickness[:, None], medium.drift[:, None], medium.conductivity[:, None]
    squared = wavenumbers_squared(medium, rates)
    waves = squared > 0
    wavenumber = np.sqrt(np.abs(squared))
    divisor = np.where(waves, wavenumber, 1.0)
    half_waves, angle = np.divmod(np.where(waves, wavenumber * thickness, 0.0), np.pi)
    growth = np.where(waves, 0.0, wavenumber * thickness)
    damping = np.exp(-2 * growth)
    cosine = np.where(waves, np.cos(angle), (1 + damping) / 2)
    sine = np.where(waves, np.sin(angle) / divisor, thickness * exprel(-2 * growth))

    storage = rates / medium.diffusivity[:, None]
    # As a difference, cosh − |μ| sinh/|k| would lose the exponentially small decay rate of trapped heat.
    shortfall = storage / np.where(waves, 1.0, np.abs(drift) + wavenumber)
    lesser = np.where(waves, cosine - np.abs(drift) * sine, damping - shortfall * sine)
    greater = cosine + np.abs(drift) * sine
    matrix = [
        [np.where(drift > 0, greater, lesser), sine / conductivity],
        [-conductivity * storage * sine, np.where(drift > 0, lesser, greater)],
    ]
    return Transfer(np.array(matrix), half_waves, growth)
