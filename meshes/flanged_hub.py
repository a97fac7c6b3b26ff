"""Make flanged_hub.npz: an L-shaped section in metres, with the surfaces "bore" and "rim"."""

from pathlib import Path

import numpy as np
import skfem

BORE, HUB, RIM = 0.02, 0.04, 0.1  # radii
FLANGE, HEIGHT = 0.02, 0.06

grid = skfem.MeshTri.init_tensor(np.linspace(BORE, RIM, 9), np.linspace(0, HEIGHT, 7))
mesh = grid.restrict(lambda x: (x[0] < HUB) | (x[1] < FLANGE)).with_boundaries(
    {"bore": lambda x: np.isclose(x[0], BORE), "rim": lambda x: np.isclose(x[0], RIM)}
)

if __name__ == "__main__":
    mesh.save_npz(Path(__file__).with_suffix(".npz"))
