"""Time and peak memory of reading a solution at scattered points, in a straight and in a curved body."""

import time
import tracemalloc

import numpy as np

import femheat as fh

POINTS = 100_000
BORE, RADIUS, LENGTH = 0.09, 0.3, 0.6


def measure(name: str, crown: float) -> None:
    def outer(z: np.ndarray) -> np.ndarray:
        return RADIUS + crown * np.sin(np.pi * z / LENGTH)

    body = fh.Body.from_generators(outer, BORE, (0, LENGTH))
    boundaries = [
        fh.HeatFlux("outer", f"2e7*exp(100*(cos(phi) - 1))*sin(pi*z/{LENGTH})^2"),
        fh.Convection("outer", h=15000, ambient=20),
    ]
    solution = fh.Problem(body, fh.Material(30, 7800, 490), boundaries, rpm=90, initial=20).solve(times=10)
    depth, turn, along = np.random.default_rng(0).random((3, POINTS))
    depth[::10] = 0  # A tenth lie on the surface, where they are hardest to find.
    points = BORE + (1 - depth) * (outer(LENGTH * along) - BORE), 2 * np.pi * turn, LENGTH * along

    for read in (solution.temperature, solution.heat_flux):
        began = time.perf_counter()
        read(*points)
        seconds = time.perf_counter() - began
        tracemalloc.start()  # in a second pass, because tracing slows it
        read(*points)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{name} body, {read.__name__} at {POINTS:,} points: {seconds:.2f} s, {peak / 1e6:.0f} MB allocated")


if __name__ == "__main__":
    measure("straight", crown=0.0)
    measure("curved", crown=0.05)
