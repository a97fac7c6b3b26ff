"""Heat flows from the discrete equations of harmonic 0, so that they add up to the change in stored heat."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.field.field import TIMES_AT_ONCE, Field
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.terms import Kind
from femheat.solver.space.contacts import crossing
from femheat.solver.space.means import ZERO, MeanLoad
from femheat.solver.space.space import Sparse


class Balance:
    """Watts into the body, and its mean temperature above the reference.

    Through a surface of prescribed temperature the flow is what the equations of its nodes lack. That
    converges twice as fast as the gradient there, which only serves to share out a node between two surfaces.
    `initial` gives harmonics (points, orders) of the temperature at t = 0, when prescribed ones do not act yet.
    """

    def __init__(self, loading: Loading, field: Field, initial: Callable[[Floats, Indices], Complexes]) -> None:
        self._loading, self._field, self._initial = loading, field, initial
        self._response = field.parts[0].response.first()
        self._coupling = field.history.coupling
        system, space, shapes = field.system, field.space, field.parts[0].shapes
        rule, mesh, layout = system.surface, space.mesh, loading.layout
        # Rows are the body's surfaces, and then the conditions that prescribe a temperature.
        masks = [on[mesh.facets.side] for on in space.root.surfaces.values()]
        self._surfaces = len(masks)
        masks += [layout.covered(each, mesh) for each in layout.conditions if each.kind == "temperature"]
        named, held = 2 * np.pi * np.array(masks, dtype=float).reshape(-1, len(mesh.facets)), layout.prescribed(mesh)
        self._areas = rule.spread(named) * rule.weights
        self._shares = shares = (_node_shares(field, held).T @ named.T).T
        # What a flux at the surface points adds to each row, less what it gives straight to held nodes.
        self._entering = self._areas - (rule.trace @ shares.T).T * rule.weights

        # Each load gives what it adds to the rows, the same at t = 0, and its power.
        tests = {
            Kind.FLUX: np.vstack([self._entering, self._areas, 2 * np.pi * rule.weights]),
            Kind.SOURCE: sparse.vstack(
                [-sparse.csr_array(shares), sparse.csr_array(shares.shape), np.full((1, space.size), 2 * np.pi)]
            ).tocsr(),
        }
        self._loads = {each: MeanLoad(loading, system, each, tests[each.term.kind]) for each in loading.acting(*tests)}
        self._trace = rule.trace @ shapes
        conducting = system.medium.conductivities[mesh.root[rule.cells], ::2] * rule.spread(held)[:, None]
        slopes = zip(space.gradients(rule.cells, rule.barycentric), (conducting * rule.normals).T, strict=True)
        inward = sum((self._entering * normal) @ slope for slope, normal in slopes)
        self._conducted = (inward + ((system.stiffness + -1 * system.film) @ shares.T).T) @ shapes
        self._stored = (system.capacity @ shares.T).T @ shapes
        self._capacity = 2 * np.pi * (system.capacity @ np.ones(space.size)) @ shapes
        self._mean = system.volumes @ shapes / system.volumes.sum()

    def _in_batches(self, quantity: Callable[[Floats], Floats], times: Floats) -> Floats:
        return np.vstack([quantity(each) for each in np.array_split(times, len(times) // TIMES_AT_ONCE + 1)])

    def _axisymmetric(self, quantity: Callable[[Floats], Complexes], times: Floats) -> Floats:
        return self._in_batches(lambda some: quantity(some)[:, 0].real, times)

    def mean(self, times: Floats) -> Floats:
        return self._axisymmetric(self._response.temperature, times) @ self._mean

    def _surface(self, times: Floats) -> Floats:
        """(times, surface points): the mean temperature round each circle."""
        values = self._axisymmetric(self._response.temperature, times) @ self._trace.T
        values[times == 0] = self._initial(self._field.system.surface.points, ZERO)[:, 0].real
        return values

    def _rows(self, times: Floats) -> Floats:
        system, start, rows = self._field.system, times == 0, len(self._areas)
        applied = sum((each(times) for each in self._loads.values()), np.zeros((len(times), 2 * rows + 1)))
        answering = -system.h * self._surface(times)
        coupling, history = self._coupling, self._field.history
        fluxes = self._in_batches(lambda some: history.fluxes(some)[0].real, times)
        if start.any():
            fluxes[start] = coupling.flux(self._harmonics(0.0), coupling.law(np.array(0.0)))[0].real
        answering[:, coupling.index] += fluxes[:, coupling.surface]
        fluxes[:, coupling.surface] = 0.0
        inner = fluxes[:, : coupling.stored.start] @ (self._shares @ coupling.tests).T + self._overstated(
            times, self._shares
        )
        flows = applied[:, :rows] + answering @ self._entering.T - inner
        flows += self._axisymmetric(self._response.potential, times) @ self._conducted.T
        flows += self._axisymmetric(self._response.warming, times) @ self._stored.T
        flows[start] = applied[start, rows:-1] + answering[start] @ self._areas.T
        return flows

    def _overstated(self, times: Floats, rows: Floats) -> Floats:
        """(times, rows): the rate at which the matrices store more heat than the body does, summed by those rows."""
        return self._in_batches(self._field.history.stored_slopes, times) @ (rows @ self._coupling.storing).T

    def crossing(self, times: Floats) -> Floats:
        """(times, contacts): from the first region of each to the second. At the start there is no jump."""
        jump, transfer = crossing(self._field.space, self._field.system.medium.conductances)
        watts = 2 * np.pi * (transfer @ jump) @ self._field.parts[0].shapes
        return (times > 0)[:, None] * (self._axisymmetric(self._response.temperature, times) @ watts.T)

    def flows(self, times: Floats) -> Floats:
        """(times, surfaces)."""
        return self._rows(times)[:, : self._surfaces]

    def _harmonics(self, time: float) -> Complexes:
        """(orders, points): the temperature of the coupled surfaces."""
        coupling = self._coupling
        if time == 0:
            found = self._initial(coupling.points, self._field.orders).T
            return np.pad(found, ((0, len(coupling.circle) - len(found)), (0, 0)))
        return self._field.at_points(coupling.trace, np.array([time]))[:, 0]

    def books(self, times: Floats) -> tuple[Floats, Floats]:
        """(times, conditions and sources): the net power of each; and the rate at which heat is stored.

        A coupled condition is evaluated by its own law at the computed temperature, so the two do not agree by
        construction: their difference shows how well the steps in time hold that law.
        """
        loading, system = self._loading, self._field.system
        areas, surface, mesh = 2 * np.pi * system.surface.weights, self._surface(times), self._field.space.mesh
        powers = {each: np.zeros(len(times)) for each in loading.layout.conditions if each.kind != "temperature"}
        for each in loading.acting(Kind.FLUX):
            powers[each.term.boundary] += self._loads[each](times)[:, -1]
        for condition in powers:
            powers[condition] -= surface @ (
                areas * loading.layout.film_coefficient(mesh, system.surface.fractions, [condition]).ravel()
            )
        sources = {each: self._loads[each](times)[:, -1] for each in loading.acting(Kind.SOURCE)}
        for index, time in enumerate(times.tolist() if self._coupling.size else []):
            for load, power in self._coupling.powers(self._field.circle.on_rule(self._harmonics(time)), time):
                own = (
                    powers[load.term.boundary]
                    if load in loading.on_surfaces
                    else sources.setdefault(load, np.zeros(len(times)))
                )
                own[index] += 2 * np.pi * power
        books = np.column_stack([self._rows(times)[:, self._surfaces :], *powers.values(), *sources.values()])
        stored = self._axisymmetric(self._response.warming, times) @ self._capacity
        stored -= self._overstated(times, np.full((1, self._field.space.size), 2 * np.pi))[:, 0]
        return books, np.where(times == 0, books.sum(axis=1), stored)


def _node_shares(field: Field, held: np.ndarray) -> Sparse:
    """(facets, nodes): the share of each held node's reaction that goes to each held facet, by length."""
    space, chosen = field.space, np.flatnonzero(held)
    facets = space.mesh.facets[chosen]
    dofs = space.facet_dofs(facets)
    length = np.repeat(facets.lengths, dofs.shape[1])
    shares = length / np.bincount(dofs.ravel(), length, minlength=space.size)[dofs.ravel()]
    return sparse.csr_array((shares, (np.repeat(chosen, dofs.shape[1]), dofs.ravel())), (len(held), space.size))
