"""Empirical interpolation: a few shapes that hold many samples, and the points from which their amounts are read.

The points are the pivots of a QR factorisation, as in the method known as Q-DEIM.
"""

import math

import numpy as np
from scipy.linalg import qr

from femheat._arrays import Floats, Indices, max_abs


def low_rank(values: Floats, allowed: float, most: int, norm: float = 1) -> tuple[Floats, Floats]:
    """From 1 to `most` principal components: values ≈ shapes @ mixes.T, with orthonormal `mixes` (samples, rank).

    The greatest entries of the components that are left out add up to at most `allowed`, in that vector `norm`.
    """
    squares, mixes = np.linalg.eigh(values.T @ values)
    mixes = mixes[:, ::-1][:, : np.clip((squares > 1e-15 * squares[-1]).sum(), 1, 2 * most)]
    shapes = values @ mixes
    heights = max_abs(shapes, axis=0) * max_abs(mixes, axis=0)
    rank = np.clip((np.cumsum(heights[::-1] ** norm) > allowed**norm).sum(), 1, most)
    return shapes[:, :rank], mixes[:, :rank]


def interpolation_points(shapes: Floats, count: int) -> Indices:
    """So many rows, which tell the columns apart best. With more rows than columns a fit magnifies less."""
    rest, chosen, rank = np.arange(len(shapes)), [], shapes.shape[1]
    for _ in range(math.ceil(count / rank)):
        best, rest = np.split(rest[qr(shapes[rest].T, pivoting=True, mode="r")[1]], [rank])
        chosen.append(best)
    return np.concatenate(chosen)[:count]
