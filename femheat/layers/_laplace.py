"""Inversion of the Laplace transform by the midpoint rule on a parabola that is flattened to fit the flow."""

import math
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat.errors import ConvergenceError
from femheat.layers._medium import Medium, Points
from femheat.layers._transform import transform


class _Parabola(NamedTuple):
    """st = apex + iy − y²/(width + 2 u²t/a), sampled every `step` in y.

    The rule's error is about exp(−2π apex/step) and rounding grows by exp(apex).
    """

    apex: float
    step: float
    width: float


_RESULT = _Parabola(apex=3.0, step=0.5, width=12.0)
# Shares no node with the first, so their difference shows both quadrature error and rounding.
_CHECK = _Parabola(apex=3.5, step=0.55, width=16.0)
# The parabola ends where exp(st) has fallen by exp(−40), below the rounding of a double.
_LAST_EXPONENT = 40.0
# A flow that has crossed the whole stack this often has no front left to resolve.
_FLUSHES = 10.0
# Reached at a Péclet number of about 1e9; a hundred points then take minutes.
_MOST_NODES = 2_000_000
# Values of the transform held at once: a few megabytes per array.
_BLOCK = 200_000


def solve(medium: Medium, points: Points, time: float, tolerance: float) -> tuple[Floats, float]:
    """The scaled temperatures and an estimate of their error. The rule aims at rounding, whatever the tolerance."""
    result, check = (_invert(medium, points, time, parabola) for parabola in (_RESULT, _CHECK))
    return result, float(np.abs(result - check).max())


def _sharpness(medium: Medium, time: float) -> float:
    """The largest u²t/a among layers that may still carry a front. Left of Re st = −(Im st)²/that, V is huge."""
    fronts = np.abs(medium.velocity) * time < _FLUSHES * medium.thickness.sum()
    return float(np.max(medium.velocity**2 * time / medium.diffusivity, where=fronts, initial=0.0))


def _invert(medium: Medium, points: Points, time: float, parabola: _Parabola) -> Floats:
    curvature = 1 / (parabola.width + 2 * _sharpness(medium, time))
    count = math.ceil(math.sqrt(_LAST_EXPONENT / curvature) / parabola.step)
    if count > _MOST_NODES:
        raise ConvergenceError(
            f"At t = {time:g} the fronts are too sharp for the Laplace inversion, which would need {count:.1e} nodes. "
            "Raise the diffusivity of the fastest layer or lower its velocity."
        )
    heights = parabola.step * (np.arange(count) + 0.5)
    nodes = parabola.apex + 1j * heights - curvature * heights**2
    weights = parabola.step / np.pi * np.exp(nodes) * (1 + 2j * curvature * heights) / nodes

    result = np.zeros(points.depth.size)
    size = max(1, _BLOCK // (result.size + medium.thickness.size))
    for start in range(0, count, size):
        block = slice(start, start + size)
        result += (transform(medium, points, nodes[block] / time) @ weights[block]).real
    return result
