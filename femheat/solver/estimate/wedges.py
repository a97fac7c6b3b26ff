"""How singular the field can be at a corner: the least λ for which distance ** λ solves the equations there."""

from functools import cache

import numpy as np
from scipy.linalg import eigvalsh

WEDGE_ELEMENTS = 12  # linear ones in each wedge, which give λ to within a per cent


@cache
def least_exponent(wedges: tuple[tuple[float, float], ...], held: tuple[bool, bool] | None, on_axis: bool) -> float:
    """`wedges` holds the angle and the conductivity of each material in turn, and `held` which outer sides have a
    prescribed temperature; None if they close round the point. A point `on_axis` has the axis as its first side.
    """
    widths, conductivities = np.repeat(np.array(wedges) / [WEDGE_ELEMENTS, 1], WEDGE_ELEMENTS, axis=0).T
    weights = conductivities * (np.sin(np.cumsum(widths) - widths / 2) if on_axis else 1.0)
    count = len(widths) + (held is not None)
    starts, ends = np.eye(count)[: len(widths)], np.eye(count)[(np.arange(len(widths)) + 1) % count]
    stiffness = (ends - starts).T @ ((weights / widths)[:, None] * (ends - starts))
    mass = np.diag((starts + ends).T @ (weights * widths / 2))
    first, last = held or (False, False)
    free = slice(int(first), count - int(last))
    # With no side held, the lowest mode is the uniform one.
    value = eigvalsh(stiffness[free, free], mass[free, free])[int(not (first or last))]
    return float(np.sqrt(value + 0.25) - 0.5 if on_axis else np.sqrt(value))
