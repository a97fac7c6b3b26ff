"""A mesh that resolves every boundary layer and every front, so that plain Galerkin elements do not oscillate."""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from femheat._arrays import Floats
from femheat.layers._medium import Medium

# Cell size over distance from an edge. Quartic cells then follow a boundary layer to about 1e-4.
_GROWTH = 0.7
# Heat that must diffuse against the flow over this many lengths a/|u| is attenuated by 1e-7.
_BARRIER = 16.0
# Beyond this many lengths √(at) ahead of a front nothing has arrived: erfc(5) = 2e-12.
_REACH = 10.0
# As a share of the stack, the smallest cell whose length the coordinates still give to five digits.
FINEST = 1e-11
# Samples of the cell size in each half of a layer; they fall in geometric progression.
_SAMPLES = 400


def step_count(medium: Medium, time: float) -> int:
    """Time steps for the coarsest mesh: about one for each width of the sharpest front that it has travelled."""
    sharpness = min(medium.peclet.sum(), float((medium.velocity**2 / medium.diffusivity).max()) * time)
    return 3 + math.ceil(math.sqrt(sharpness) / 2)


def cell_density(medium: Medium, layer: int, time: float) -> tuple[Floats, Floats]:
    """Depths across a layer, and how many cells of the coarsest mesh lie to the left of each."""
    thickness, diffusivity = float(medium.thickness[layer]), float(medium.diffusivity[layer])
    velocity = float(medium.velocity[layer])
    # An arriving front changes the edge's temperature within one time step.
    skin = min(math.sqrt(diffusivity * time / step_count(medium, time)), thickness / max(medium.peclet[layer], 2.0))
    skin = max(skin, FINEST * medium.thickness.sum())
    half = np.concatenate([[0.0], np.geomspace(min(skin, thickness) / 10, thickness / 2, _SAMPLES)])
    depths = np.concatenate([half, thickness - half[-2::-1]])
    sizes = skin + _GROWTH * np.minimum(depths, thickness - depths)
    if medium.peclet[layer] > 1:
        travelled = depths if velocity > 0 else thickness - depths
        sizes = np.minimum(sizes, _front_sizes(travelled, abs(velocity), diffusivity, time))
    return depths, cumulative_trapezoid(1 / sizes, depths, initial=0)


def _front_sizes(travelled: Floats, speed: float, diffusivity: float, time: float) -> Floats:
    """Cells as wide as a front that has come this far from the inflow edge, √(2ad/|u|).

    Near that edge they keep a cell Péclet number of 2, for as far as heat can leak against the flow in the time given.
    """
    length = diffusivity / speed
    barrier = _BARRIER + math.log1p(speed * time / length)
    unreached = np.maximum(travelled - speed * time - _REACH * math.sqrt(diffusivity * time), 0.0)
    return 2 * length * np.sqrt(np.maximum(travelled / length - barrier, 1.0)) + _GROWTH * unreached
