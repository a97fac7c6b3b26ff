"""A load stands still while the body turns under it: the faster the roll, the cooler its hot spot."""

import numpy as np

import femheat as fh

body = fh.Body.from_generators(outer=0.3, inner=0.09, z=(0, 0.6))
steel = fh.Material(conductivity=30, density=7800, specific_heat=490)
boundaries = [
    fh.HeatFlux("outer", lambda phi: 2e7 * np.exp(100 * (np.cos(phi) - 1))),
    fh.Convection("outer", h=15000, ambient=20),
]

solutions = {rpm: fh.Problem(body, steel, boundaries, rpm=rpm).solve() for rpm in (30, 120)}
for rpm, solution in solutions.items():
    print(
        f"{rpm} rpm: mean {solution.mean():.1f} °C, hot spot {solution.max():.1f} ± {solution.estimated_error:.1f} °C"
    )
