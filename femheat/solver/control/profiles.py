"""Choose the few shapes along the surface in which the coupling flux is sought, and measure what they miss."""

import numpy as np

from femheat._arrays import Complexes, Floats
from femheat.solver.coupling.exchange import Coupling, Exchange
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind
from femheat.solver.space.assembly import Patterns, System

MAX_SHAPES = 40
FIRST_CUT, LATER_CUT = 0.015, 0.1  # of the allowed error, and of the cut before: the faintest shape that is kept
SAFETY = 2.0  # on the flux that the basis is built for


class SurfaceShapes:
    """`allowed` is in kelvin."""

    def __init__(self, study: Study, exchange: Exchange, system: System, allowed: float) -> None:
        self._exchange, self._cut = exchange, FIRST_CUT * allowed / LATER_CUT
        facets, self._thickness = system.space.mesh.facets, study.medium.thickness
        self._times = study.schedule.telling
        self._root_weights = np.sqrt(exchange.weights / exchange.weights.sum())
        self._gram = np.zeros((len(exchange.weights),) * 2)
        facet = exchange.index // len(system.surface.fractions)
        # With a shape that is uniform on each surface, each one's heat flow is exact.
        named = [on[facets.side[facet]] for on in study.root.surfaces.values()]
        uniform = np.column_stack([np.ones(len(facet)), *named]) * self._root_weights[:, None]
        left, values, _ = np.linalg.svd(uniform, full_matrices=False)
        self._uniform = left[:, values > 1e-9][:, : MAX_SHAPES // 2]
        cells = system.space.mesh.root[facets.cell[facet]]
        self._conductivity = float(study.medium.conductivity[cells].min())
        orders, diffusivity = np.arange(exchange.highest + 1), study.medium.diffusivity[cells].max()
        slowest = 0.0 if study.has_steady_state else 1 / study.tempo.last
        rates = 1j * orders * study.rotation.least + slowest + 1e-9 / study.medium.diffusion_time
        kappa = np.sqrt(rates / diffusivity + (orders / exchange.points[:, 0].max()) ** 2)
        film = np.average(system.h[exchange.index], weights=exchange.weights)
        # Kelvin per W/m² in each harmonic, on a flat wall.
        self._gains = np.where(orders, 2, 1) / np.abs(
            film + self._conductivity * kappa * np.tanh(kappa * study.medium.thickness)
        )

    def _surface(self, field: Field) -> Complexes:
        """(times, orders, points)."""
        traces = [self._exchange.trace @ part.shapes for part in field.parts]
        pairs = zip(field.parts, traces, strict=True)
        return np.concatenate([part.coefficients(self._times) @ trace.T for part, trace in pairs], axis=1)

    def learn(self, field: Field) -> None:
        """Take in the surface temperatures of a field, and the flux that they would cause."""
        exchange, fluxes, surface = self._exchange, [], self._surface(field)
        for time, temperature in zip(self._times, surface, strict=True):
            flux = exchange.flux(temperature[None], np.array([time]))[0]
            # A temperature's shape matters as far as it is turned into flux.
            felt = min(1.0, np.abs(flux * self._gains[:, None]).max() / (np.abs(temperature).max() or 1.0))
            rows = np.vstack([flux * self._gains[:, None], felt * temperature])
            rows *= np.sqrt(np.tile(np.arange(1, len(flux) + 1), 2))[:, None] * self._root_weights
            self._gram += (rows.conj().T @ rows).real
            fluxes.append(flux)
        self._cut *= LATER_CUT
        rest = np.eye(len(self._gram)) - self._uniform @ self._uniform.T
        values, vectors = np.linalg.eigh(rest @ self._gram @ rest / len(self._times))
        kept = np.flatnonzero(values > max(self._cut**2, 1e-14 * np.trace(self._gram)))[
            self._uniform.shape[1] - MAX_SHAPES :
        ]
        shapes = (
            np.linalg.qr(np.hstack([self._uniform, vectors[:, kept[::-1]]]))[0] / np.sqrt(exchange.weights)[:, None]
        )
        heights = 2 * np.abs(surface @ (exchange.weights[:, None] * shapes)).sum(axis=1).max(axis=0)
        marks = [np.round(shapes * heights / self._cut)]
        for each in exchange.of_kind(Kind.EMISSIVITY):  # A random mixture tells different histories apart.
            grid = each.grid.reshape(-1, len(shapes))
            marks.append(np.round(np.random.default_rng(0).random(len(grid)) @ grid / len(grid), 9)[:, None])
        self.coupling = Coupling(exchange, shapes, np.unique(np.hstack(marks), axis=0, return_inverse=True)[1].ravel())
        # Each harmonic is given the largest amount of it or of any higher one, since a guess may have gaps.
        amounts = np.abs(np.array(fluxes) @ self.coupling.tests).max(axis=0)
        self._amounts = SAFETY * np.maximum.accumulate(amounts[::-1])[::-1]

    @property
    def expected(self) -> Patterns:
        """The coupling flux, for the basis to serve."""
        loads = self._exchange.trace.T @ self.coupling.tests
        return Patterns(loads, self._amounts[:, :, None] * np.eye(loads.shape[1]) + 0j)

    def understatement(self, field: Field) -> float:
        """By what factor, if any, the flux turned out larger than the basis was built for."""
        assert field.history is not None
        amounts = np.abs(field.history.fluxes(self._times)).max(axis=0)
        return max(1.0, float(self._gains @ amounts.sum(axis=1) / (self._gains @ self._amounts.sum(axis=1) or 1.0)))

    def error(self, field: Field) -> float:
        """What the flux that lies outside the shapes would do, in kelvin."""
        exchange, coupling, worst = self._exchange, self.coupling, 0.0
        lengths: Floats = exchange.weights / exchange.points[:, 0]
        # A flux with no mean is also bounded by conduction along the wall.
        spreading = max(2.0, lengths.sum() / (2 * self._thickness)) / self._conductivity
        for time, temperature in zip(self._times[:, None], self._surface(field)[:, None], strict=True):
            applied = coupling.linearised(temperature @ coupling.tests, time)[0] @ coupling.shapes.T
            missed = np.abs(exchange.flux(temperature, time) - applied)[0]
            # The effect of a pattern on the scale of the cells is far less than that of its peak held everywhere.
            local = np.sqrt(missed**2 @ lengths / lengths.sum()) * 2 * self._gains
            worst = max(worst, float(np.minimum(local, spreading * missed @ lengths).sum()))
        return worst
