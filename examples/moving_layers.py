"""A hot front is carried through two layers. The paper's series cannot follow it; the Laplace inversion can."""

import numpy as np

from femheat import layers
from femheat.errors import ConvergenceError

stack = layers.Stack(
    [
        layers.Layer(thickness=1, diffusivity=1, conductivity=1, velocity=80),
        layers.Layer(thickness=1, diffusivity=0.5, conductivity=0.5, velocity=60),
    ],
    left=1,
    right=0,
    origin=-1,
)
x = np.linspace(-1, 1, 201)

for t in (0.01, 0.02, 0.05):
    exact = stack.temperature(x, t, method="laplace")
    print(f"t = {t} s: the interface is at {stack.temperature(0, t):.6f}")
    for method in ("fem", "series"):
        try:
            print(f"  {method} differs by {np.abs(stack.temperature(x, t, method) - exact).max():.0e}")
        except ConvergenceError as refusal:
            print(f"  {refusal}")
