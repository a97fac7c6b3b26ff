"""The heat flux that depends on the surface's own temperature, beyond the mean film in the matrices.

An h that varies with angle or time, and radiation, couple the harmonics, but only through the surface.
Products are formed on a grid of angles that is fine enough for them to be exact Galerkin projections.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.terms import STEFAN_BOLTZMANN, Kind, Term
from femheat.solver.space.assembly import System, covered_points


@dataclass(frozen=True, eq=False)
class Coefficient:
    """An h or an emissivity: `grid` is (channels, angles, points), and `sides` (channels, 2, edges, points)."""

    term: Term
    grid: Floats
    sides: Floats

    def at(self, times: Floats, beside_edges: bool = False) -> Floats:
        return np.tensordot(self.term.timing.signal(times), self.sides if beside_edges else self.grid, 1)


class Exchange:
    """Harmonics are (..., orders 0 to N, points) and grids (..., angles, points), on the coupled surfaces' points."""

    def __init__(self, loading: Loading, system: System, highest: int) -> None:
        self.loading, self.highest = loading, highest
        self.angles = fft.next_fast_len(4 * highest + 1, real=True)
        acts = [covered_points(loading, system, each.term) for each in loading.coupling]
        self.index: Indices = np.flatnonzero(np.any(acts, axis=0))
        self.points, self.weights = system.surface.points[self.index], system.surface.weights[self.index]
        self.trace, mesh = system.surface.trace[self.index], system.space.mesh
        self.mean = loading.mean_coupling(
            mesh, np.ones(len(mesh.facets), dtype=bool), system.surface.fractions
        ).ravel()[self.index]
        self.coefficients = []
        for each, own in zip(loading.coupling, acts, strict=True):
            own, channels = own[self.index], each.term.timing.signal.channels
            harmonics = np.zeros((channels, 2 * highest + 1, len(own)), dtype=complex)
            harmonics[:, :, own] = each.term.harmonics(self.points[own], each.samples, np.arange(2 * highest + 1)).T
            sides = np.zeros((channels, 2, len(loading.edges), len(own)))
            sides[..., own] = each.term.sides(self.points[own], loading.edges).T
            self.coefficients.append(Coefficient(each.term, self.on_grid(harmonics), sides))

    def on_grid(self, harmonics: Complexes) -> Floats:
        return fft.irfft(harmonics, self.angles, axis=-2, norm="forward")

    def harmonics(self, grid: Floats) -> Complexes:
        return fft.rfft(grid, axis=-2, norm="forward")[..., : self.highest + 1, :]

    def of_kind(self, kind: Kind) -> list[Coefficient]:
        return [each for each in self.coefficients if each.term.kind is kind]

    def law(self, kind: Kind, temperatures: Floats) -> tuple[Floats, Floats]:
        """What a unit coefficient loses at these temperatures above the reference, and the slope of that."""
        if kind is Kind.FILM:
            return temperatures, np.ones_like(temperatures)
        base = self.loading.absolute_reference
        # Odd in the absolute temperature, so that an iterate below zero is pushed back up.
        cube = STEFAN_BOLTZMANN * np.abs(base + temperatures) * (base + temperatures) ** 2
        return cube * (base + temperatures) - STEFAN_BOLTZMANN * base**4, 4 * cube

    def losses(self, temperatures: Floats, times: Floats) -> list[Floats]:
        """The flux out of the body through each coefficient, on the grid."""
        return [each.at(times) * self.law(each.term.kind, temperatures)[0] for each in self.coefficients]

    def flux(self, harmonics: Complexes, times: Floats) -> Complexes:
        """Into the body, for a surface temperature (times, orders, points)."""
        temperatures = self.on_grid(harmonics)
        return self.harmonics(self.mean * temperatures - sum(self.losses(temperatures, times)))


@dataclass(frozen=True, eq=False)
class Coupling:
    """The exchange within a few `shapes` (points, shapes) along the surface, which are orthonormal over its area.

    Points that share a label in `alike` have the same temperature and emissivity, and radiate as one.
    """

    exchange: Exchange
    shapes: Floats
    alike: Indices

    @cached_property
    def tests(self) -> Floats:
        """From values at the points to the amounts of the shapes."""
        return self.exchange.weights[:, None] * self.shapes

    def matrices(self, values: Floats) -> Floats:
        """(..., shapes, shapes): multiplication by values (..., points)."""
        count = self.shapes.shape[1]
        return (values @ self._pairs).reshape(*values.shape[:-1], count, count)

    @cached_property
    def _pairs(self) -> Floats:
        return (self.tests[:, :, None] * self.shapes[:, None]).reshape(len(self.shapes), -1)

    @cached_property
    def _films(self) -> list[tuple[Coefficient, Floats]]:
        return [(each, self.matrices(each.grid)) for each in self.exchange.of_kind(Kind.FILM)]

    @cached_property
    def radiators(self) -> tuple[Floats, Floats, list[Coefficient]]:
        """The shapes, areas and emissivities of the points that radiate."""
        _, first, label = np.unique(self.alike, return_index=True, return_inverse=True)
        areas = np.bincount(label, self.exchange.weights)
        shapes = np.column_stack([np.bincount(label, column) / areas for column in self.tests.T])
        return (
            shapes,
            areas,
            [replace(each, grid=each.grid[..., first]) for each in self.exchange.of_kind(Kind.EMISSIVITY)],
        )

    def linearised(self, harmonics: Complexes, times: Floats) -> tuple[Complexes, Floats]:
        """The flux into the body, and (times, angles, shapes, shapes) by how much it falls per kelvin."""
        exchange, amounts = self.exchange, self.exchange.on_grid(harmonics)
        slope = np.zeros((*amounts.shape, amounts.shape[-1])) - self.matrices(exchange.mean)
        for each, matrices in self._films:
            slope += np.tensordot(each.term.timing.signal(times), matrices, 1)
        loss = np.einsum("tapq,taq->tap", slope, amounts)
        if exchange.of_kind(Kind.EMISSIVITY):
            shapes, areas, emitters = self.radiators
            emissivity = sum(each.at(times) for each in emitters) * areas
            emitted, steepness = exchange.law(Kind.EMISSIVITY, amounts @ shapes.T)
            loss += (emissivity * emitted) @ shapes
            pairs = (shapes[:, :, None] * shapes[:, None]).reshape(len(shapes), -1)
            slope += ((emissivity * steepness) @ pairs).reshape(slope.shape)
        return -exchange.harmonics(loss), slope
