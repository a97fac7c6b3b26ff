"""The heat flux that depends on the surface's own temperature, beyond the mean film in the matrices.

An h that varies with angle or time, and radiation, couple the harmonics, but only through the surface.
Products are formed on a grid of angles that is fine enough for them to be exact Galerkin projections.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, gmres

from femheat._arrays import Complexes, Floats, Indices
from femheat.errors import ConvergenceError
from femheat.solver.assembly import System, covered_points
from femheat.solver.space import GAUSS_FRACTIONS
from femheat.solver.study import Study
from femheat.solver.terms import STEFAN_BOLTZMANN, Kind, Term

MAX_NEWTON_STEPS = 40
KRYLOV_VECTORS = 200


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

    def __init__(self, study: Study, system: System, highest: int) -> None:
        self.study, self.highest = study, highest
        self.angles = fft.next_fast_len(4 * highest + 1, real=True)
        acts = [covered_points(study, system, each.term) for each in study.coupling]
        self.index: Indices = np.flatnonzero(np.any(acts, axis=0))
        self.points, self.weights = system.surface.points[self.index], system.surface.weights[self.index]
        self.trace, mesh = system.surface.trace[self.index], system.space.mesh
        self.mean = study.mean_coupling(mesh, np.ones(len(mesh.facets), dtype=bool), GAUSS_FRACTIONS).ravel()[
            self.index
        ]
        self.coefficients = []
        for each, own in zip(study.coupling, acts, strict=True):
            own, channels = own[self.index], each.term.timing.signal.channels
            harmonics = np.zeros((channels, 2 * highest + 1, len(own)), dtype=complex)
            harmonics[:, :, own] = each.term.harmonics(self.points[own], each.samples, np.arange(2 * highest + 1)).T
            sides = np.zeros((channels, 2, len(study.edges), len(own)))
            sides[..., own] = each.term.sides(self.points[own], study.edges).T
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
        base = self.study.absolute_reference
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
    def _radiators(self) -> tuple[Floats, Floats, list[Coefficient]]:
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
            shapes, areas, radiators = self._radiators
            emissivity = sum(each.at(times) for each in radiators) * areas
            emitted, steepness = exchange.law(Kind.EMISSIVITY, amounts @ shapes.T)
            loss += (emissivity * emitted) @ shapes
            pairs = (shapes[:, :, None] * shapes[:, None]).reshape(len(shapes), -1)
            slope += ((emissivity * steepness) @ pairs).reshape(slope.shape)
        return -exchange.harmonics(loss), slope

    def solve(
        self, free: Complexes, impedance: Complexes, times: Floats, flux: Complexes, accuracy: float
    ) -> Complexes:
        """The flux (times, orders, shapes) at which the surface's temperature is free + impedance flux.

        `impedance` is (orders, times × shapes, times × shapes), `flux` a first guess and `accuracy` in kelvin.
        """
        exchange, radiates = self.exchange, bool(self.exchange.of_kind(Kind.EMISSIVITY))
        # Amounts become kelvin by this, and a sum over harmonics is at most √N times their norm.
        enough = accuracy / np.abs(self.shapes).max() / np.sqrt(2 * exchange.highest + 1)
        state = free + respond(impedance, flux)
        for _ in range(MAX_NEWTON_STEPS):
            flux, slope = self.linearised(state, times)
            residual = free + respond(impedance, flux) - state
            if np.linalg.norm(residual) <= enough:
                if (
                    radiates
                    and exchange.study.absolute_reference + (exchange.on_grid(state) @ self._radiators[0].T).min() < -1
                ):
                    raise ConvergenceError(
                        f"A radiating surface would be below absolute zero {_when(times)}. "
                        "More heat is taken out than can come in: check the signs of the fluxes and sources."
                    )
                return flux

            def lost(change: Complexes, slope: Floats = slope) -> Complexes:
                return exchange.harmonics(np.einsum("tapq,taq->tap", slope, exchange.on_grid(change)))

            change, solved = _gmres(lambda x: x + respond(impedance, lost(x)), residual, enough / 2)
            if solved and not radiates:
                return flux - lost(change)
            if radiates:  # A full step of Newton's method from a cold start would overshoot without bound.
                now, step = (exchange.on_grid(each) @ self._radiators[0].T for each in (state, change))
                change *= min(
                    1.0, (np.abs(exchange.study.absolute_reference + now).max() + 100) / (np.abs(step).max() + 1e-300)
                )
            elif not solved and np.linalg.norm(change) < enough:
                break
            state = state + change
        raise ConvergenceError(
            f"The iteration for the varying h or the radiation did not converge {_when(times)}. "
            "Lower the largest h, or check that the surfaces can carry the heat that is put in or taken out."
        )


def _when(times: Floats) -> str:
    return "in the steady state" if np.isinf(times[-1]) else f"at t = {times[-1]:.6g} s"


def respond(impedance: Complexes, flux: Complexes) -> Complexes:
    """(outputs, orders, shapes), from (orders, outputs × shapes, inputs × shapes) and (inputs, orders, shapes)."""
    orders, shapes = flux.shape[1:]
    return (impedance @ flux.transpose(1, 0, 2).reshape(orders, -1, 1)).reshape(orders, -1, shapes).transpose(1, 0, 2)


def _gmres(apply: Callable[[Complexes], Complexes], right: Complexes, enough: float) -> tuple[Complexes, bool]:
    """The operator is linear over the reals only, since each harmonic stands for its conjugate too."""

    def flat(values: Complexes) -> Floats:
        return np.ascontiguousarray(values).view(float).ravel()

    def shaped(values: Floats) -> Complexes:
        return np.ascontiguousarray(values).ravel().view(complex).reshape(right.shape)

    operator = LinearOperator((2 * right.size,) * 2, lambda x: flat(apply(shaped(x))), dtype=float)
    solution, failed = gmres(operator, flat(right), rtol=1e-13, atol=enough, restart=KRYLOV_VECTORS, maxiter=2)
    return shaped(solution), not failed
