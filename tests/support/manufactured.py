"""Turning rings whose conductivity and heat capacity vary with T, with the source that makes a chosen field exact."""

import numpy as np

import femheat as fh


def random_ring(random, steady=False):
    """A problem, its times, and its exact temperature as a function of r, phi, z and t."""
    outer, k0, c0, height = 10 ** random.uniform([-1.5, 1, 6.2, 1.8], [-0.5, 1.7, 6.7, 2.5])
    inner, length = outer * random.uniform([0.3, 0.3], [0.7, 1.2])
    n, m, pace = int(random.integers(0, 4)), random.uniform(1, 6), outer**2 * c0 / k0 * 10 ** random.uniform(-2.5, -0.5)
    omega, wave = random.choice([-1, 1]) * 10 ** random.uniform(-0.5, 1.5) / pace, np.pi / length
    (b, c), (d, e) = random.uniform(-0.12, 0.25, 2) / height, random.uniform([0, 0], [0.3, 0.25])

    def parts(r, phi, z, t):
        """The rise, its derivative following the body, its Laplacian, its slope along r, and its gradient squared."""
        fading = 0.0 if steady else np.exp(-t / pace)
        size, around, along = height * (r / outer) ** m, np.cos(n * phi), np.cos(wave * z)
        grown = size * (1 - fading)
        rise, by_phi = grown * (2 + around * along), -grown * n * np.sin(n * phi) * along
        change = size * fading / pace * (2 + around * along) + omega * by_phi
        laplacian = m * m * rise / r**2 - grown * around * along * (n * n / r**2 + wave**2)
        by_r, by_z = m * rise / r, grown * around * wave * np.sin(wave * z)
        return rise, change, laplacian, by_r, by_r**2 + (by_phi / r) ** 2 + by_z**2

    def conductivity(T):
        return k0 * np.exp(b * (T - 20)) * (1 + (c * (T - 20)) ** 2)

    def capacity(T):
        return c0 * (1 + d * (T - 20) / height + e * np.sin((T - 20) / height))

    def source(r, phi, z, t):
        rise, change, laplacian, _, steepness = parts(r, phi, z, t)
        growth = b + 2 * c * c * rise / (1 + (c * rise) ** 2)
        return capacity(20 + rise) * change - conductivity(20 + rise) * (laplacian + growth * steepness)

    def exact(r, phi, z, t):
        return 20 + parts(r, phi, z, 0.0 if steady else t)[0]

    def flux(r, phi, z, t):
        return conductivity(exact(r, phi, z, t)) * parts(r, phi, z, t)[3]

    def given(load):
        """With no more arguments than it needs."""
        if steady:
            return (lambda r, phi, z: load(r, phi, z, 0.0)) if n else lambda r, z: load(r, 0.0, z, 0.0)
        return load if n else lambda r, z, t: load(r, 0.0, z, t)

    problem = fh.Problem(
        fh.Body.from_generators(outer, inner, (0, length)),
        fh.Material(conductivity, 1.0, capacity),
        [fh.Temperature("inner", given(exact)), fh.HeatFlux("outer", given(flux))],
        sources=[fh.Source(given(source))],
        omega=omega,
        initial=20,
        temperature_unit="C",
    )
    return problem, ["steady"] if steady else [0.3 * pace, 3 * pace], exact


def worst_error(solution, exact, random):
    (inner, outer), (_, length) = solution.problem.body.bounds
    r = np.clip(random.uniform(inner, 1.15 * outer, 2000), inner, outer)
    phi, z = random.uniform(0, 2 * np.pi, 2000), random.uniform(0, length, 2000)
    return max(np.abs(solution.temperature(r, phi, z, t) - exact(r, phi, z, t)).max() for t in solution.times)
