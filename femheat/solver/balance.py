"""Heat flows from the discrete equations of harmonic 0, so that they add up to the change in stored heat."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from femheat._arrays import Floats
from femheat.solver.assembly import surface_flux
from femheat.solver.field import Field
from femheat.solver.space import SURFACE_POINTS, Sparse
from femheat.solver.study import Study


class Balance:
    """Watts into the body through each of its surfaces, and its mean temperature above the reference.

    Through a surface of prescribed temperature the flow is what the equations of its nodes lack. That
    converges twice as fast as the gradient there, which only serves to share out a node between two surfaces.
    """

    def __init__(self, study: Study, field: Field) -> None:
        system, space, self._part = field.system, field.space, field.parts[0]
        rule, facets, shapes = system.surface, space.mesh.facets, self._part.shapes
        named = np.array([study.root.surfaces[name][facets.side] for name in study.problem.body.surfaces], dtype=float)
        named = 2 * np.pi * named.reshape(-1, len(facets))
        areas = np.repeat(named, SURFACE_POINTS, axis=1) * rule.weights
        held = study.layout.prescribed(space.mesh)
        shares = (_node_shares(field, held).T @ named.T).T

        flux = surface_flux(study, system, np.zeros(1, dtype=int))[:, 0].real
        self._applied = areas @ flux - shares @ rule.integrate(flux)
        self._filmed = shares @ (system.film @ shapes) - (areas * system.h) @ (rule.trace @ shapes)
        along_r, along_z = space.gradients(rule.cells, rule.barycentric)
        inward = rule.normals[:, :1] * (along_r @ shapes) + rule.normals[:, 1:] * (along_z @ shapes)
        inward *= study.conductivity * np.repeat(held, SURFACE_POINTS)[:, None]
        self._conducted = areas @ inward + shares @ (system.conduction @ shapes - rule.integrate(inward))
        self._stored = shares @ (system.capacity @ shapes)
        capacities = system.capacity @ np.ones(space.size)
        self._mean = capacities @ shapes / capacities.sum()
        self._film_areas, self._points = areas * system.h, rule.points
        self._direct = areas @ flux

    def mean(self, times: Floats) -> Floats:
        return self._part.response.temperature(times)[:, 0].real @ self._mean

    def flows(self, times: Floats) -> Floats:
        """(times, surfaces)."""
        response = self._part.response
        temperature, warming = response.temperature(times)[:, 0].real, response.warming(times)[:, 0].real
        flows = response.signal_values(times) @ self._applied.T + temperature @ self._filmed.T
        return flows + response.potential(times)[:, 0].real @ self._conducted.T + warming @ self._stored.T

    def first_flows(self, initial: Callable[[Floats], Floats]) -> Floats:
        """At t = 0, from the mean `initial` temperature round each circle. Prescribed temperatures do not act yet."""
        applied = self._part.response.signal_values(np.zeros(1))[0] @ self._direct.T
        return applied - self._film_areas @ initial(self._points)


def _node_shares(field: Field, held: np.ndarray) -> Sparse:
    """(facets, nodes): the share of each held node's reaction that goes to each held facet, by length."""
    space, chosen = field.space, np.flatnonzero(held)
    facets = space.mesh.facets[chosen]
    dofs = space.facet_dofs(facets)
    length = np.repeat(space.mesh.edge_lengths[facets.cell, facets.edge], dofs.shape[1])
    shares = length / np.bincount(dofs.ravel(), length, minlength=space.size)[dofs.ravel()]
    return sparse.csr_array((shares, (np.repeat(chosen, dofs.shape[1]), dofs.ravel())), (len(held), space.size))
