"""The steady temperature of a rotating cylinder, in Bessel functions. It shares no code with the solver.

Lengths are in outer radii. With k = mπ/length, T = Re R(r) exp(inφ) cos(kz) solves Pe ∂T/∂φ = ΔT if
R'' + R'/r = (n²/r² + k² + in Pe) R. The bore and the ends are insulated, and R' + Bi R = 1 at r = 1.
"""

import numpy as np
from scipy.special import ive, kve

from femheat._arrays import Complexes, Floats
from femheat.errors import ConvergenceError


def radial_profile(r: Floats, inner: float, biot: float, peclet: float, harmonic: int, wavenumber: float) -> Complexes:
    """R at the radii `r`, for a harmonic of 1 or more. `inner` is 0 for a solid cylinder."""
    q = np.sqrt(complex(wavenumber**2, harmonic * peclet))
    radii = np.append(r, 1.0)
    with np.errstate(all="ignore"):
        values, slopes = _powers(radii, inner, harmonic) if q == 0 else _bessels(radii, inner, harmonic, q)
        profile = values[:-1] / (slopes[-1] + biot * values[-1])
    if not np.isfinite(profile).all():
        raise ConvergenceError(
            f"The Bessel functions of order {harmonic} leave the range of double precision for these values. "
            "Lower harmonic, or bring peclet nearer to 1e3."
        )
    return profile


def _powers(r: Floats, inner: float, n: int) -> tuple[Complexes, Complexes]:
    """A solution that is flat at the bore, and r times its slope, for a cylinder at rest."""
    reflected = (inner**2 / r) ** n if inner else 0.0
    return r**n + reflected + 0j, n * (r**n - reflected) + 0j


def _bessels(r: Floats, inner: float, n: int, q: complex) -> tuple[Complexes, Complexes]:
    """A solution that is flat at the bore, and its slope. Both are divided by exp(Re q) against overflow."""

    def rising(x: Floats) -> Complexes:
        return np.exp(q.real * (x - 1)) * np.array([ive(n, q * x), q * (ive(n - 1, q * x) + ive(n + 1, q * x)) / 2])

    def falling(x: Floats) -> Complexes:
        return np.exp(q * (inner - x)) * np.array([kve(n, q * x), -q * (kve(n - 1, q * x) + kve(n + 1, q * x)) / 2])

    solution, bore = rising(r), np.array([inner])
    if inner:
        solution -= rising(bore)[1] * (falling(r) / falling(bore)[1])
    return solution[0], solution[1]
