"""A steel tube is dipped 10 cm into a hot bath: how far does the heat climb above the waterline?"""

import numpy as np

from femheat import dipped

tube = dipped.Tube(
    inner_radius=0.05,
    outer_radius=0.1,
    depth=0.1,
    conductivity=40,
    density=8000,
    specific_heat=500,
    h=400,
    bath=220,
    ambient=20,
    rate=0.005,
)
print(f"In the paper's variables this is {tube.dimensionless}, and τ = 1 is {tube.time_scale:.0f} s.")

heights = np.array([0.05, 0.1, 0.125, 0.2])
times = np.array([100, 1000])
mid_wall = tube.temperature(r=0.075, z=heights, t=times[:, None])

print("Mid-wall temperature in °C")
print("   z (m)" + "".join(f"{z:9.3f}" for z in heights))
for t, row in zip(times, mid_wall, strict=True):
    print(f"{t:6d} s" + "".join(f"{value:9.2f}" for value in row))

by_elements = tube.temperature(r=0.075, z=heights, t=times[:, None], method="fem")
print(f"Finite elements differ from these by up to {np.abs(by_elements - mid_wall).max():.3f} K.")
