"""The rotating-body paper's problem: Fourier's law beside Cattaneo's. Draws finite-heat-speed.png."""

from dataclasses import replace
from importlib.resources import files

import numpy as np
from matplotlib.figure import Figure

import femheat as fh

case = fh.load_case(str(files("femheat.case") / "examples" / "hollow-body.toml"))
cattaneo = case.solve()
fourier = replace(case.problem, relaxation=None).solve(case.times, probes=case.probes)
laws = {"Fourier": fourier, "Cattaneo": cattaneo}

print(f"{'°C':24}" + "".join(f"{t:>9}" for t in case.times) + "   estimated error")
for probe in case.probes:
    for law, solution in laws.items():
        row = "".join(f"{value:9.1f}" for value in solution.probes[probe.name])
        print(f"{probe.name:15}{law:9}{row}{solution.estimated_error:16.2f} K")
speed, width = (cattaneo.summary()[key] for key in ("heat_speed", "front_width"))
print(f"Heat travels at {1e3 * speed:.1f} mm/s. Fronts are resolved to {1e3 * width:.1f} mm on either side.")

height, r = 0.045, np.linspace(0.01275, 0.037, 200)  # across the wall, where it is thickest
figure = Figure(figsize=(11, 3.6), layout="constrained")
panels = figure.subplots(1, len(case.times), sharey=True)
for axes, t in zip(panels, case.times, strict=True):
    for (law, solution), style in zip(laws.items(), ("--", "-"), strict=True):
        axes.plot(1e3 * r, solution.temperature(r, 0, height, t), style, label=law)
    axes.set(title=t if isinstance(t, str) else f"t = {t:g} s", xlabel="r (mm)")
front = r[-1] - speed * float(case.times[0])
panels[0].axvspan(1e3 * (front - width), 1e3 * (front + width), color="0.9", label="front")
panels[0].set_ylabel("temperature (°C)")
panels[0].legend()
figure.savefig("finite-heat-speed.png", dpi=90)
