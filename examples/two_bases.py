"""How the paper's eigenfunctions and the default Ritz vectors converge, on its problem under Fourier's law."""

import warnings
from dataclasses import replace
from importlib.resources import files

import numpy as np

import femheat as fh

TIME = 4.0  # early, while the heat is still near the walls

case = fh.load_case(str(files("femheat.case") / "examples" / "hollow-body.toml"))
problem = replace(case.problem, relaxation=None)

# Points that fill the body, its surfaces included.
z, across, phi = np.meshgrid(np.linspace(0, 0.09, 31), np.linspace(0, 1, 21), np.radians(np.arange(0, 360, 30)))
inner, outer = 0.012 + 0.003 * (z / 0.09) ** 2, 0.03 + 0.007 * np.sin(np.pi * z / 0.09)
points = (inner + across * (outer - inner), phi, z)
reference = problem.solve(TIME, tolerance=2e-4)

runs = {f"ritz, tolerance {each:g}": problem.solve(TIME, each) for each in (1e-2, 1e-3)}
with warnings.catch_warnings():
    warnings.simplefilter("ignore", fh.AccuracyWarning)  # The table shows which runs miss the tolerance.
    for modes in (5, 20, 60):
        runs[f"eigen, {modes} modes"] = problem.solve(TIME, 1e-2, order=1, basis="eigen", modes=modes)

errors = {}
print(f"The reference is good to {reference.estimated_error:.3f} K.")
print("basis                  unknowns  vectors  error (K)  estimate (K)  tolerance")
for name, run in runs.items():
    errors[name] = np.abs(run.temperature(*points) - reference.temperature(*points)).max()
    used, verdict = run.summary()["discretisation"], "met" if run.converged else "missed"
    print(f"{name:22}{used['unknowns']:9}{used['basis']:9}{errors[name]:11.2f}{run.estimated_error:14.2f}  {verdict}")
