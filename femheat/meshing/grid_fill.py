"""Fill the section between two generators with a mapped grid, for machines without gmsh."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import Delaunay, KDTree

from femheat._arrays import Floats, Indices, Mask
from femheat.model.curves import cross, extent, lengths


def fill(rings: Sequence[Floats], cell_size: float) -> tuple[Floats, Indices]:
    """Spread rows of nodes evenly from the inner to the outer generator, and join them by Delaunay's rule.

    Joining them as a lattice would give cells of no area where a generator has a step or a pole.
    An edge of the polygon may be missing from the result; the caller then halves it.
    """
    (loop,) = rings  # Generators leave no cavity.
    low, high = loop[:, 1].min(), loop[:, 1].max()
    heights = np.linspace(low, high, int(np.ceil((high - low) / cell_size - 1e-6)) + 1)[1:-1]
    points = loop
    for z, a, b in zip(heights, *_walls(loop, heights), strict=True):
        radii = np.linspace(a, b, int(np.ceil((b - a) / cell_size - 1e-6)) + 1)
        points = _joined(points, np.column_stack([radii, np.full(len(radii), z)]), cell_size, loop)
    # Beside short boundary edges, ever finer grids bridge the gap in size.
    edges = lengths(np.roll(loop, -1, axis=0) - loop)
    patch = np.stack(np.meshgrid(np.arange(-2, 3), np.arange(-2, 3)), axis=-1).reshape(-1, 2)
    spacing = cell_size / 2
    while (short := edges < spacing).any():
        lattice = np.unique((np.round(loop[short, None] / spacing) + patch).reshape(-1, 2), axis=0)
        points, spacing = _joined(points, spacing * lattice, spacing, loop), spacing / 2

    # Four far corners keep the section's straight edges off the hull, where Qhull makes flat cells.
    unit = (points - loop.mean(axis=0)) / extent(loop)
    cells = Delaunay(np.vstack([unit, 4.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])])).simplices.astype(int)
    cells = cells[(cells < len(points)).all(axis=1)]
    corners = points[cells]
    has_area = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) != 0
    return points, cells[_inside(loop, corners.mean(axis=1)) & has_area]


def _joined(points: Floats, candidates: Floats, spacing: float, loop: Floats) -> Floats:
    """Add the candidates that are inside the section, and clear of its edges and of the other points."""
    following = np.roll(loop, -1, axis=0)
    distance, edge = KDTree((loop + following) / 2).query(candidates)
    clear = (distance > 0.55 * lengths(following - loop)[edge]) & (KDTree(points).query(candidates)[0] > 0.45 * spacing)
    return np.vstack([points, candidates[clear & _inside(loop, candidates)]])


def _inside(loop: Floats, points: Floats) -> Mask:
    r, z = points.T
    inner, outer = _walls(loop, z)
    return (inner < r) & (r < outer) & (loop[:, 1].min() < z) & (z < loop[:, 1].max())


def _walls(loop: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The inner and outer radius at each height, from the falling and the rising edges of the polygon."""
    edges = np.stack([loop, np.roll(loop, -1, axis=0)], axis=1)
    rise = edges[:, 1, 1] - edges[:, 0, 1]
    inner, outer = edges[rise < 0][:, ::-1], edges[rise > 0]
    chains = (chain[np.argsort(chain[:, 0, 1])].reshape(-1, 2) for chain in (inner, outer))
    first, second = (np.interp(heights, chain[:, 1], chain[:, 0]) for chain in chains)
    return first, second
