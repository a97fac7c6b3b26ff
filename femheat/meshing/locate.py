"""Find where true points lie in the flat root mesh, on curved surfaces and just outside them too."""

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import Floats, Indices, Mask
from femheat.errors import InputError
from femheat.meshing.root import RootMesh
from femheat.model.curves import cross, lengths

SNAP = 1e-4  # of the section's size: a point this far outside was meant to be on the surface
EXACT = 1e-13  # of the largest coordinate: no other cell can hold a point better than this
PAIRS = 200_000  # of points and cells tried at once
NEIGHBOURS = 16
NEWTON_STEPS = 12
DIFFERENCE = 1e-6  # step for the Jacobian of the bend, over the cell's diameter


class Locator:
    """In the body, or in one `region` of it."""

    def __init__(self, root: RootMesh, region: int | None = None) -> None:
        self._root, mesh, self._whole = root, root.triangles, "the body" if region is None else "its region"
        self._cells = np.arange(len(mesh.cells)) if region is None else np.flatnonzero(root.region == region)
        self._tree = KDTree(mesh.points[mesh.cells[self._cells]].mean(axis=1))
        self._exact = EXACT * np.abs(mesh.points).max()
        self._snap = SNAP * root.size + root.slack

    def __call__(self, points: Floats) -> tuple[Indices, Floats]:
        """The root cell and the flat image of each point [r, z]. A point outside the body is an error."""
        return self.nearest(points, refusing=True)

    def nearest(self, points: Floats, refusing: bool = False) -> tuple[Indices, Floats]:
        cells, flat, miss = np.zeros(len(points), dtype=int), points.copy(), np.full(len(points), np.inf)
        total, count = self._tree.n, 1
        left = np.arange(len(points))
        while len(left):
            count = min(count, total)
            for chunk in np.array_split(left, -(-len(left) * count // PAIRS)):
                if not len(chunk):
                    continue
                # The nearer cells are tried again: two queries may rank equally near ones differently.
                near = self._cells[self._tree.query(points[chunk], k=list(range(1, count + 1)))[1]]
                found, distance = self._nearest_within(near.ravel(), np.repeat(points[chunk], near.shape[1], axis=0))
                best = distance.reshape(near.shape).argmin(axis=1) + near.shape[1] * np.arange(len(chunk))
                better = distance[best] < miss[chunk]
                chosen, best = chunk[better], best[better]
                cells[chosen], flat[chosen], miss[chosen] = near.flat[best], found[best], distance[best]
                if count == total and refusing:
                    self._refuse_outside(points[chunk], miss[chunk])
            left = left[miss[left] > self._exact]
            if count == total:
                break
            if count >= NEIGHBOURS:  # Only now may a point beside the surface be snapped to it.
                left = left[(miss[left] > self._snap) | ~self._on_surface(cells[left], flat[left])]
            count *= 4 if count < 4 else 8
        return cells, flat

    def _on_surface(self, cells: Indices, flat: Floats) -> Mask:
        mesh = self._root.triangles
        weights = mesh.barycentric(cells, flat)
        on_edge = (weights[:, [2, 0, 1]] < 1e-9) & (mesh.sides[cells] >= 0)
        return (on_edge | ((weights > 1 - 1e-9) & np.isin(mesh.cells[cells], mesh.facets.nodes))).any(axis=1)

    def _refuse_outside(self, points: Floats, miss: Floats) -> None:
        if (miss > self._snap).any():
            r, z = points[np.argmax(miss > self._snap)]
            raise InputError(
                f"The point r = {r:.8g}, z = {z:.8g} is outside {self._whole}. "
                f"Move it onto {self._whole}; within {self._snap:.2g} m of a surface counts as on it."
            )

    def _nearest_within(self, cells: Indices, points: Floats) -> tuple[Floats, Floats]:
        """The flat point of each cell that is bent closest to the true point, and how far it still is."""
        root, mesh = self._root, self._root.triangles
        flat = self._clamped(cells, points)
        hopeful = root.is_curved[cells] & (lengths(flat - points) < 0.25 * mesh.diameters[cells] + self._snap)
        active = np.flatnonzero(hopeful)
        for _ in range(NEWTON_STEPS):
            if not len(active):
                break
            cell, here = cells[active], flat[active]
            # Differences are taken towards the centre, since the bend is defined inside the cell only.
            corners = mesh.points[mesh.cells[cell]]
            inside = here + 4 * DIFFERENCE * (corners.mean(axis=1) - here)
            a, b = (DIFFERENCE * (corners[:, i] - corners[:, 0]) for i in (1, 2))
            bent = root.bend(cell[:, None], np.stack([here, inside, inside + a, inside + b], axis=1))
            da, db, residual = bent[:, 2] - bent[:, 1], bent[:, 3] - bent[:, 1], points[active] - bent[:, 0]
            step = (cross(residual, db)[:, None] * a + cross(da, residual)[:, None] * b) / cross(da, db)[:, None]
            flat[active] = self._clamped(cell, here + step)
            active = active[lengths(flat[active] - here) > self._exact / 4]
        distance = lengths(flat - points)
        distance[hopeful] = lengths(root.bend(cells[hopeful], flat[hopeful]) - points[hopeful])
        return flat, distance

    def _clamped(self, cells: Indices, points: Floats) -> Floats:
        """The nearest point of each flat cell."""
        mesh, result = self._root.triangles, points.copy()
        outside = np.flatnonzero(mesh.barycentric(cells, points).min(axis=1) < 0)
        starts = mesh.points[mesh.cells[cells[outside]]]
        steps, offsets = np.roll(starts, -1, axis=1) - starts, points[outside, None] - starts
        feet = np.clip((offsets * steps).sum(axis=2) / (steps * steps).sum(axis=2), 0, 1)[..., None] * steps
        result[outside] = (starts + feet)[np.arange(len(outside)), lengths(offsets - feet).argmin(axis=1)]
        return result
