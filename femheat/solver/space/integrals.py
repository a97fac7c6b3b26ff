"""The matrices of the forms over a whole section."""

from collections.abc import Mapping, Sequence
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np
from skfem.element import DiscreteField

from femheat._arrays import VALUES_IN_CACHE, Floats, chunks
from femheat.model.curves import cross
from femheat.solver.space.matrices import CellMatrix
from femheat.solver.space.space import Space

# Functions with a unit value, a unit slope along r, and one along z.
_UNITS = [DiscreteField(value=np.array(row[0]), grad=row[1:]) for row in np.eye(3)]


def over_section(
    space: Space, coefficients: Mapping[str, Floats], forms: Sequence[Any]
) -> tuple[list[CellMatrix], Floats]:
    """The matrix of each scikit-fem form, and ∫ v r for each test function v. `coefficients` go by root cell.

    scikit-fem evaluates a form for every pair of shape functions, which at order 8 is 2025 times. Here it is evaluated
    for unit values and slopes, and the pairs follow from its being bilinear.
    """
    (points, weights), dofs = space.rule, space.cell_dofs
    table = np.array([space.element.values(points), *space.element.slopes(points)])  # (value and slopes, points, nodes)
    entries, volumes = np.zeros((len(forms), len(dofs), space.element.size**2)), np.zeros(dofs.shape)
    for some in chunks(len(dofs), table[0].size, VALUES_IN_CACHE):
        cells = np.arange(len(dofs))[some]
        places, (a, b) = space.geometry(cells[:, None], points)
        areas = cross(a, b) * weights / 2
        # From the value and the slopes on the reference cell to the value, ∂/∂r and ∂/∂z.
        chain = np.zeros((3, 3, *areas.shape))
        chain[0, 0], chain[1:, 1:] = 1.0, np.array([[b[..., 1], -a[..., 1]], [-b[..., 0], a[..., 0]]]) / cross(a, b)
        known = {name: values[space.mesh.root[cells], None] for name, values in coefficients.items()}
        at_points = SimpleNamespace(x=np.moveaxis(places, -1, 0), **known)
        volumes[cells] = (places[..., 0] * areas) @ table[0]
        for form, own in zip(forms, entries, strict=True):
            factors: Floats = np.zeros(chain.shape)
            for (trial, u), (test, v) in product(zip(chain, _UNITS, strict=True), repeat=2):
                if (integrand := np.asarray(form.form(u, v, at_points))).any():
                    factors += (test * (integrand * areas))[:, None] * trial
            for test, row in zip(table, factors, strict=True):
                if trials := [
                    each[..., None] * trial for each, trial in zip(list(row), table, strict=True) if each.any()
                ]:
                    own[cells] += (test.T @ sum(trials[1:], trials[0])).reshape(len(cells), -1)
    matrices = [CellMatrix(space.pattern, each.reshape(*dofs.shape, -1)) for each in entries]
    return matrices, np.bincount(dofs.ravel(), volumes.ravel())
