"""The benchmark roll in NGSolve, in the two ways that an expert would solve it. Prints JSON like `femheat run`.

    python benchmarks/ngsolve_roll.py 3d                      one 3D mesh and L-stable time steps
    python benchmarks/ngsolve_roll.py harmonics [TOLERANCE]   a Fourier reduction, with a Talbot contour in time

Both have the exact geometry, elements graded and tuned by hand for this one case, and every core. Neither
estimates its error. With the package mkl the 3D model uses PARDISO, which is faster than UMFPACK.
"""

import json
import sys
import time
import tomllib
from importlib.metadata import distributions
from itertools import pairwise
from pathlib import Path
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

CASE = Path(__file__).parents[1] / "tests/solver/cases/roll.toml"
RADIUS, LENGTH, CONDUCTIVITY, CAPACITY, OMEGA, START = 0.3, 0.6, 30.0, 7800.0 * 490.0, 2 * np.pi, 20.0
RIM_H, BORE_H, FLUX, SHARPNESS = 15000.0, 500.0, 1e7, 100.0
TIMES = (0.25, 1.0, 10.0, 100.0, 1000.0)
RADII = RADIUS - np.array([0.21, 0.1, 0.035, 0.01, 0.003, 0.001, 0.0003, 0.0])
ORDER, CELLS_ALONG = 4, 3
HALF_ANGLES = np.radians([5, 11, 18, 27, 40, 60, 90, 130, 180])
STEPS = (25, 40, 90, 20, 20)  # up to each time
GAMMA = 0.43586652150846  # of Alexander's three-stage SDIRK scheme
TABLEAU = ((), ((1 - GAMMA) / 2,), (-1.5 * GAMMA**2 + 4 * GAMMA - 0.25, 1.5 * GAMMA**2 - 5 * GAMMA + 1.25))
TUNED = {1e-3: (4, 32, 6), 1e-4: (5, 38, 6), 1e-5: (7, 46, 10)}  # by tolerance: order, harmonics, Talbot's nodes
R = ng.x


def three_dimensional(r: np.ndarray, phi: np.ndarray, z: np.ndarray) -> np.ndarray:
    """(times and the steady state, probes), above the start. The mesh's coordinates are r, phi and z."""
    angles = np.concatenate([-HALF_ANGLES[::-1], [0], HALF_ANGLES])
    across, around = len(RADII) - 1, len(angles) - 1

    def place(x: float, y: float, z: float) -> tuple[float, float, float]:
        return RADII[round(x * across)], angles[round(y * around)], LENGTH * z

    mesh = MakeStructured3DMesh(hexes=True, nx=across, ny=around, nz=CELLS_ALONG, periodic_y=True, mapping=place)
    space = ng.Periodic(ng.H1(mesh, order=ORDER))
    u, v = space.TnT()
    du, dv = ng.grad(u), ng.grad(v)
    inside = CONDUCTIVITY * (du[0] * dv[0] + du[1] * dv[1] / R**2 + du[2] * dv[2]) + CAPACITY * OMEGA * du[1] * v
    walls = RIM_H * u * v * R * ng.ds("front") + BORE_H * u * v * R * ng.ds("back")
    flow, capacity = _matrix(inside * R * ng.dx + walls), _matrix(CAPACITY * u * v * R * ng.dx)
    flux = FLUX * ng.exp(SHARPNESS * (ng.cos(ng.y) - 1)) * (1 - ng.cos(2 * np.pi * ng.z / LENGTH))
    load = ng.LinearForm(flux * v * R * ng.ds("front", bonus_intorder=4)).Assemble().vec

    solver = "pardiso" if any(distributions(name="mkl")) else "umfpack"
    field, shifted, points = ng.GridFunction(space), flow.CreateMatrix(), mesh(r, phi, z)
    stage, *slopes = (load.CreateVector() for _ in range(4))
    rows = []
    for (start, end), count in zip(pairwise((0.0, *TIMES)), STEPS, strict=True):
        step = (end - start) / count
        shifted.AsVector().data = capacity.AsVector() + GAMMA * step * flow.AsVector()
        inverse = shifted.Inverse(space.FreeDofs(), inverse=solver)
        for _ in range(count):
            for weights, slope in zip(TABLEAU, slopes, strict=True):
                stage.data = field.vec
                for weight, earlier in zip(weights, slopes, strict=False):
                    stage.data += step * weight * earlier
                slope.data = inverse * (load - flow * stage).Evaluate()
            field.vec.data = stage + GAMMA * step * slopes[-1]
        rows.append(field(points).ravel())
    field.vec.data = flow.Inverse(space.FreeDofs(), inverse=solver) * load
    return np.array([*rows, field(points).ravel()])


def by_harmonics(r: np.ndarray, phi: np.ndarray, z: np.ndarray, tolerance: float = 1e-3) -> np.ndarray:
    """The same from one section. The lower half of the contour is the conjugate of the upper."""
    across, (order, harmonics, count) = len(RADII) - 1, TUNED[tolerance]
    mesh = MakeStructured2DMesh(nx=across, ny=CELLS_ALONG, mapping=lambda x, y: (RADII[round(x * across)], LENGTH * y))
    space = ng.H1(mesh, order=order, complex=True)
    u, v = space.TnT()
    walls = RIM_H * u * v * R * ng.ds("right") + BORE_H * u * v * R * ng.ds("left")
    flow = _matrix(CONDUCTIVITY * ng.grad(u) * ng.grad(v) * R * ng.dx + walls, symmetric=True)
    angular = _matrix(CONDUCTIVITY * u * v / R * ng.dx, symmetric=True)
    capacity = _matrix(CAPACITY * u * v * R * ng.dx, symmetric=True)
    load = ng.LinearForm(FLUX * (1 - ng.cos(2 * np.pi * ng.y / LENGTH)) * v * R * ng.ds("right")).Assemble().vec
    field, shifted, points = ng.GridFunction(space), flow.CreateMatrix(), mesh(r, z)

    def transfer(n: int, s: complex) -> np.ndarray:
        shifted.AsVector().data = flow.AsVector() + n * n * angular.AsVector() + complex(s) * capacity.AsVector()
        field.vec.data = shifted.Inverse(inverse="sparsecholesky") * load
        return field(points).ravel()

    spectrum = np.fft.rfft(np.exp(SHARPNESS * (np.cos(np.linspace(0, 2 * np.pi, 512, endpoint=False)) - 1))) / 512
    # The contour of Weideman, SIAM J. Numer. Anal. 44 (2006), for t = 1.
    angle = np.pi * np.arange(1 - count, count, 2) / count
    cot = 1 / np.tan(0.6407 * angle)
    nodes = count * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    weights = np.exp(nodes) * (0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j) / 1j
    total = np.zeros((len(TIMES) + 1, len(r)))
    for n in range(harmonics + 1):
        spin = 1j * n * OMEGA
        rows = np.tile(transfer(n, spin), (len(TIMES) + 1, 1))
        for index, t in enumerate(TIMES):
            if n * n * t * CONDUCTIVITY / CAPACITY / RADIUS**2 < 10:  # Otherwise the start has faded.
                upper = np.array([transfer(n, node / t) for node in nodes[count // 2 :]])
                rest = np.vstack([upper[::-1].conj(), upper]) - rows[-1]
                rows[index] += np.exp(-spin * t) * (weights / (nodes - spin * t)) @ rest
        total += (2 if n else 1) * (spectrum[n] * rows * np.exp(1j * n * phi)).real
    return total


def _matrix(form: Any, **options: bool) -> Any:
    return ng.BilinearForm(form, **options).Assemble().mat


def main() -> None:
    probes = tomllib.loads(CASE.read_text(encoding="utf-8"))["probe"]
    r, degrees, z = (np.array([probe[key] for probe in probes], dtype=float) for key in ("r", "phi_deg", "z"))
    began = time.perf_counter()
    with ng.TaskManager():
        model: Any = {"3d": three_dimensional, "harmonics": by_harmonics}[sys.argv[1]]
        values = START + model(r, np.radians(degrees), z, *map(float, sys.argv[2:]))
    seconds = time.perf_counter() - began
    by_name = {probe["name"]: row.tolist() for probe, row in zip(probes, values.T, strict=True)}
    print(json.dumps({"times": [*TIMES, "steady"], "probes": by_name, "seconds": seconds}))


if __name__ == "__main__":
    main()
