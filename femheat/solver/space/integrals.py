"""The matrices of the forms over a whole section."""

from collections.abc import Sequence
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse
from skfem.element import DiscreteField

from femheat._arrays import Floats
from femheat.solver.loads.medium import Medium
from femheat.solver.space.space import Space, Sparse

# Functions with a unit value, a unit slope along r, and one along z.
_UNITS = [DiscreteField(value=np.array(row[0]), grad=row[1:]) for row in np.eye(3)]


def over_section(space: Space, medium: Medium, forms: Sequence[Any]) -> tuple[list[Sparse], Floats]:
    """The matrix of each scikit-fem form, and ∫ v r for each test function v.

    scikit-fem evaluates a form for every pair of shape functions. Here it is evaluated for unit values and slopes,
    and the pairs follow from its being bilinear, which is quicker.
    """
    places, entries, volumes = [], [], np.zeros(space.size)
    for basis, cells, numbers in space.elements():
        dofs = numbers[basis.element_dofs.T]
        # (value and slopes, elements, shape functions, points)
        shapes = np.stack([np.concatenate([[each], each.grad]) for (each,) in basis.basis], axis=2)
        known = {
            name: getattr(medium, name)[space.mesh.root[cells], None] for name in ("conductivity", "heat_capacity")
        }
        at_points = SimpleNamespace(x=np.asarray(basis.global_coordinates()), **known)
        places.append(np.reshape(np.broadcast_arrays(dofs[:, :, None], dofs[:, None]), (2, -1)))
        entries.append([_local(form, shapes, at_points, basis.dx).ravel() for form in forms])
        weighted = shapes[0] @ (at_points.x[0] * basis.dx)[:, :, None]
        volumes += np.bincount(dofs.ravel(), weighted.ravel(), space.size)
    where = tuple(np.hstack(places).astype(np.int32))
    return [sparse.csr_array((each, where), (space.size, space.size)) for each in np.hstack(entries)], volumes


def _local(form: Any, shapes: Floats, at_points: SimpleNamespace, areas: Floats) -> Floats:
    """(elements, test functions, trial functions)."""
    total = np.zeros((*shapes.shape[1:3], shapes.shape[2]))
    for (trial, u), (test, v) in product(zip(shapes, _UNITS, strict=True), repeat=2):
        if (weights := np.asarray(form.form(u, v, at_points))).any():
            total += (test * (weights * areas)[:, None]) @ trial.transpose(0, 2, 1)
    return total
