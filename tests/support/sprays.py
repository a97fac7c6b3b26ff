"""Long cylinders under sprays on sectors, in their steady state. It shares no code with femheat.

The wall's admittance is that of a flat one, corrected for curvature, so the skin must be thin. The law of the surface
is collocated on a grid of angles that has the sprays' edges between its points.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

import femheat as fh

COUNT = 360 * 2**9
PHI = (np.arange(COUNT) + 0.5) * 2 * np.pi / COUNT


def surface(radius, conductivity, capacity, omega, zones):
    """`zones` are (first degree, last degree, h, ambient)."""
    inside = [(np.degrees(PHI) - a) % 360 < b - a for a, b, _, _ in zones]
    h = sum(own * zone[2] for own, zone in zip(inside, zones, strict=True))
    load = sum(own * zone[2] * zone[3] for own, zone in zip(inside, zones, strict=True))
    n = np.arange(1, COUNT // 2 + 1)
    spin = 1j * n * omega * capacity / conductivity
    kappa = np.sqrt(spin + (n / radius) ** 2)
    gains = 1 / (h.mean() + np.append(0, conductivity * (kappa - spin / kappa**2 / (2 * radius))))

    def response(flux):
        return np.fft.irfft(gains * np.fft.rfft(flux))

    operator = LinearOperator((COUNT, COUNT), lambda x: x + response((h - h.mean()) * x))
    found, failed = gmres(operator, response(load), rtol=1e-8, restart=60)
    assert not failed
    return found


def random_roll(random):
    """A problem, and points (r, phi, z) that crowd to the edges, with their exact temperatures."""
    radius, conductivity, capacity = 10 ** random.uniform([-1, 1, 6.3], [0, 1.8, 6.6])
    omega = 10 ** random.uniform(4, 5.5) * conductivity / capacity / radius**2 * random.choice([-1, 1])
    strong = np.sqrt(conductivity * capacity * abs(omega))
    zones = [(0, 360, strong * 10 ** random.uniform(-3, -1), 20.0)]
    for start in random.integers(0, 360, random.integers(1, 4)).tolist():
        h, ambient = strong * 10 ** random.uniform(-1.5, 0.2), random.uniform(0, 1000)
        zones.append((start, start + int(random.integers(4, 120)), h, ambient))
    conditions = [fh.Convection("outer", h, T, angle_deg=(a, b) if b - a < 360 else None) for a, b, h, T in zones]
    body = fh.Body.from_generators(radius, z=(0, radius / 5))
    problem = fh.Problem(body, fh.Material(conductivity, capacity, 1), conditions, omega=omega)
    near = np.geomspace(40, COUNT / 4, 30).astype(int)  # Nearer, the grid is not good enough.
    edges = np.array([zone[:2] for zone in zones]).ravel() * COUNT // 360
    index = np.add.outer(edges, np.concatenate([-near, near])).ravel() % COUNT
    return problem, (radius, PHI[index], radius / 10), surface(radius, conductivity, capacity, omega, zones)[index]
