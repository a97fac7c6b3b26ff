"""A section meshed in gmsh goes in, and a scikit-fem basis comes out for further work."""

from pathlib import Path

import numpy as np
import skfem

import femheat as fh

disc = fh.Body.from_file(Path(__file__).parents[1] / "meshes" / "turbine_disc.msh", unit="mm")
boundaries = [fh.HeatFlux("bore", -5e4), fh.Convection("rim", h=800, ambient=600)]
solution = fh.Problem(disc, fh.Material(conductivity=20), boundaries).solve()

rim = solution.basis.boundary("rim")
weighted = skfem.Functional(lambda w: 2 * np.pi * w.x[0] * w.temperature)
area = weighted.assemble(rim, temperature=1.0)
rim_mean = weighted.assemble(rim, temperature=rim.interpolate(solution.harmonic(0))) / area
print(f"The rim averages {rim_mean:.1f} °C.")
