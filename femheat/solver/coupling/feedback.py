"""What the tail of a sharp edge gives back to the solved harmonics, where h jumps.

The product of a step in h with the tail's temperature has low harmonics too. Leaving them out is an error of order
1 / N. They are a correction, so the response of a flat half-space serves for the tail here.
"""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.solver.coupling.exchange import Coupling
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.terms import Kind
from femheat.solver.space.assembly import System, flux_jumps

# How far beyond the last solved harmonic the tail is sampled: every one at first, then ever more thinly.
_OFFSETS = np.unique(np.round(1.2 ** np.arange(125)))


@dataclass(frozen=True, eq=False)
class Echo:
    """At some times, by edge. `overlap` (times, edges, orders, shapes) is for a unit jump in each eigenvector of h."""

    known: Floats  # (times, edges, shapes): the jump in flux at the reference temperature
    steps: Floats  # (times, edges, shapes, shapes): the jump in h
    to_amounts: Floats  # from a jump in flux, before the tail's own effect on it, to amounts of those eigenvectors
    vectors: Floats
    overlap: Complexes
    phases: Complexes  # (edges, orders)

    def _amounts(self, harmonics: Complexes, loaded: bool) -> Floats:
        at_edges = 2 * (self.phases.conj() @ harmonics).real - harmonics[:, :1].real
        return (self.to_amounts @ (loaded * self.known[..., None] - self.steps @ at_edges[..., None]))[..., 0]

    def flux(self, harmonics: Complexes, loaded: bool = True) -> Complexes:
        """(times, orders, shapes), into the body. Unless `loaded`, only its change with the surface's harmonics."""
        each = self.overlap * self._amounts(harmonics, loaded)[:, :, None] @ (self.steps @ self.vectors).swapaxes(2, 3)
        return -np.einsum("en,tenp->tnp", self.phases, each)

    def means(self, harmonics: Complexes) -> Floats:
        """(times, edges, shapes): what a unit step in h at each edge loses through the tail, round the circle."""
        return (self.vectors @ (self.overlap[:, :, 0].real * self._amounts(harmonics, True))[..., None])[..., 0]


class Feedback:
    def __init__(self, coupling: Coupling, system: System, rotation: Rotation) -> None:
        self._coupling, self._rotation = coupling, rotation
        exchange, solved = coupling.exchange, np.arange(coupling.exchange.highest + 1)[:, None]
        loading, cells = exchange.loading, system.space.mesh.root[system.surface.cells[exchange.index]]
        along = system.h[exchange.index], system.medium.conductivity[cells], system.medium.diffusivity[cells]
        self._surface = np.average(along, axis=1, weights=exchange.weights)
        self._known = np.einsum("qp,qec->cep", coupling.tests, flux_jumps(loading, system)[exchange.index])
        self._orders = exchange.highest + _OFFSETS
        self._counts = np.gradient(_OFFSETS)
        self._toeplitz = [self._counts / (2j * np.pi * (solved - sign * self._orders)) for sign in (1, -1)]
        self._phases = np.exp(-1j * np.outer(exchange.loading.edges, solved))
        self._radius = np.average(exchange.points[:, 0], weights=exchange.weights)

    def at(self, times: Floats) -> Echo:
        coupling, (film, conductivity, diffusivity) = self._coupling, self._surface
        exchange, orders = coupling.exchange, self._orders
        sides = coupling.matrices(sum(each.at(times, True) for each in exchange.of_kind(Kind.FILM)) - exchange.mean)
        spins = self._rotation.speed(times)[:, None] * orders
        rates = diffusivity * (orders / self._radius) ** 2
        # A tail lies downstream of its edge, or on both sides of it when conduction outruns the rotation.
        share = (0.5 + 0.5 * spins[:, 0] / np.hypot(spins[:, 0], rates[0]))[:, None, None, None]
        values, vectors = np.linalg.eigh(share * sides[:, 1] + (1 - share) * sides[:, 0])
        admittance = film + conductivity * np.sqrt((1j * spins + rates) / diffusivity)
        tail = 1 / (admittance[:, None, :, None] + values[:, :, None]) / (2j * np.pi * orders[:, None])
        steps, own = sides[:, 1] - sides[:, 0], 2 * (self._counts @ tail).real
        at_edge = vectors * own[:, :, None] @ vectors.swapaxes(2, 3)
        to_amounts = vectors.swapaxes(2, 3) @ np.linalg.inv(np.eye(values.shape[-1]) + steps @ at_edge)
        overlap = self._toeplitz[0] @ tail + self._toeplitz[1] @ tail.conj()
        known = np.tensordot(exchange.loading.signal_values(times), self._known, 1)
        return Echo(known, steps, to_amounts, vectors, overlap, self._phases)
