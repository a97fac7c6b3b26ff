"""The response of a flat wall to each load. It foretells the skin, and the harmonics that matter.

Harmonic n of a flux q raises the surface by q / (h + k κ tanh κd), and fades inwards like exp(-κ x), with
κ² = i n ω / a + n² / r². These are forecasts for choosing a first mesh: the error control checks them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, Mask
from femheat.model.request import STEADY
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind

TIMES_PER_DECADE, BANDS_PER_E = 3, 12
TEMPERED = 100.0  # how far below the truth the forecast for a film may be
TAIL_RATIO, TAIL_BANDS = 1.25, 100  # reaching to n = 5e9
STARTUP_FACTOR, FOLLOWED = 1.5, 3.0  # The waves leave such a pattern at the edge, once it has moved by so many radians.
SLOWEST_FADING = 0.9  # of one octave of harmonics into the next, assumed beyond those that were sampled


@dataclass(frozen=True, eq=False)
class Skin:
    """Profiles amplitude * exp(-κ depth), in kelvin, that one load causes.

    Those of the harmonics n = 0, 1, ... add up. Of those that follow the start, one holds at a time.
    """

    load: SampledLoad
    amplitudes: Floats
    wavenumbers: Complexes
    start_amplitudes: Floats
    start_wavenumbers: Floats
    span: float
    conductivity: float = 0.0  # of the wall, if the load is on one
    scale: float = 1.0  # from the load to a flux: for a coefficient, what it is multiplied by
    # Bands of the harmonics that sharp edges add, and the error from what turns with the body beyond each.
    tail_orders: Floats = field(default_factory=lambda: np.zeros(0))
    tail_amplitudes: Floats = field(default_factory=lambda: np.zeros(0))
    tail_wavenumbers: Complexes = field(default_factory=lambda: np.zeros(0))
    startup_errors: Floats = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def profiles(self) -> tuple[Floats, Complexes]:
        """The amplitudes and wavenumbers that add up, the finest last."""
        wavenumbers = np.concatenate([self.wavenumbers, self.tail_wavenumbers])
        amplitudes = np.concatenate([self.amplitudes, self.tail_amplitudes])
        # Those of nearly the same depth are taken as one.
        _, first, band = np.unique(
            np.round(BANDS_PER_E * np.log(np.abs(wavenumbers) + 1e-300)), return_index=True, return_inverse=True
        )
        return np.bincount(band, amplitudes), wavenumbers[first]

    def up_to(self, order: int) -> "Skin":
        """What the mesh must hold of it. Beyond that order, curved edges are no part of the elements."""
        held = self.tail_orders <= TAIL_RATIO * order
        return (
            replace(self, tail_amplitudes=self.tail_amplitudes * held)
            if self.load.term.curved and not self.load.term.edges
            else self
        )

    def most(self, span: float) -> float:
        """What the load can do to a field of that span. A wall or an ambient can do no more than its own size."""
        term = self.load.term
        if term.kind is Kind.WALL:
            return self.load.peak
        tempered = term.kind is Kind.FLUX and not term.is_given_flux
        return max(self.span, min(span, TEMPERED * self.span) if tempered else span)

    def missed_flux(self, orders: Indices, steepest: float) -> float:
        """The heat flux of the harmonics that are not among `orders`, or whose wavenumbers are above `steepest`."""
        sizes = np.abs(self.wavenumbers)
        missed = (sizes > steepest) | ~np.isin(np.arange(len(sizes)), orders) & (len(self.tail_orders) == 0)
        return self.conductivity * float(self.amplitudes[missed] @ sizes[missed])

    @property
    def unsampled(self) -> float:
        """The sum of the amplitudes beyond the last one, from how the last two octaves fade."""
        count = len(self.amplitudes) - 1
        earlier, last = self.amplitudes[count // 4 + 1 : count // 2 + 1].sum(), self.amplitudes[count // 2 + 1 :].sum()
        ratio = min(last / earlier, SLOWEST_FADING) if earlier else SLOWEST_FADING
        return float(last * ratio / (1 - ratio))


def skins(study: Study) -> list[Skin]:
    """One for each survey that is not zero, and for each wall. A coupling acts on the span that the others make."""
    found = [_skin(study, each, 1.0) for each in study.loading.loads if each.term.kind is not Kind.COEFFICIENT]
    span = max((each.span for each in found), default=0.0)
    coupled = (_skin(study, each, each.term.law.typical_potential(span) / 2) for each in study.loading.coefficients)
    return found + [replace(each, span=min(each.span, span)) for each in coupled]


def _skin(study: Study, load: SampledLoad, scale: float) -> Skin:
    term, mesh, spectrum = load.term, study.layout.mesh, scale * load.spectrum
    covered = None if term.condition is None else study.layout.covered(term.condition, mesh)
    cells = mesh.root if covered is None else mesh.root[mesh.facets.cell[covered]]
    slowest = cells[study.medium.diffusivity[cells].argmin()]
    k, a = study.medium.conductivity[slowest], study.medium.diffusivity[slowest]
    n, radius = np.arange(len(spectrum)), load.radius * np.sqrt(k / study.medium.conductivities[slowest, 1])
    lag = study.dynamics.lag(n, 0.0) if study.dynamics.feels_relaxation else np.ones(len(n))
    kappa = np.sqrt(1j * n * study.rotation.top * lag / a + (n / radius) ** 2)
    reach = min(np.sqrt(a * max(study.request.times)), study.medium.thickness) or study.medium.thickness
    if term.kind is Kind.INITIAL:
        rates = a * (n / radius) ** 2
        if (
            study.dynamics.feels_relaxation
        ):  # A wave outlives diffusion, and the lab-frame law slows a turning pattern's decay.
            rates = (
                np.minimum(rates, 1 / (2 * study.dynamics.relaxation.time))
                / np.abs(study.dynamics.lag(n, -1j * n * study.rotation.top)) ** 2
            )
        amplitudes = spectrum * np.exp(-rates * study.timescales.earliest) * (n > 0)
        return Skin(load, amplitudes, kappa, np.zeros(0), np.zeros(0), load.high - load.low)
    if covered is None:
        amplitudes = (n > 0) * spectrum / (k * np.abs((kappa**2 + (n == 0)) / lag))
        return Skin(
            load, amplitudes, kappa, np.zeros(0), np.zeros(0), amplitudes.sum() + spectrum[0] * reach**2 / k / 2
        )

    h = study.loading.mean_film(mesh, covered, np.array([0.1, 0.5, 0.9])).mean()

    def gain(kappa: Complexes, lag: Complexes | float = 1.0) -> Floats:
        if term.kind is Kind.WALL:
            return np.ones(len(kappa))
        return 1 / np.abs(h + k / lag * kappa * np.tanh(kappa * study.medium.thickness))

    amplitudes = np.concatenate([[0.0], spectrum[1:] * gain(kappa[1:], lag[1:])])
    if (
        study.dynamics.front_lifetime and term.kind is Kind.FLUX
    ):  # Every harmonic starts with the same jump per unit flux.
        amplitudes = np.maximum(
            amplitudes,
            spectrum * (n > 0) * study.dynamics.front_height / (h + k / np.sqrt(a * study.dynamics.relaxation.time)),
        )
    lags = _lags(study)
    depths = np.sqrt(a * lags)
    # Harmonics whose own skin is thinner than the heated depth have settled, and are counted above.
    settling = np.array([spectrum[np.abs(kappa) * depth < 1].sum() for depth in depths])
    variation = (
        study.timescales.variation(lags)
        if term.varies_in_time
        else (lags >= study.timescales.earliest) * float(scale == 1)
    )
    # The wall also holds back the initial state, and what sources add to it.
    inside = (
        max(map(abs, study.initial_range), default=0.0)
        + sum(each.peak for each in study.loading.acting(Kind.SOURCE)) * np.minimum(depths, reach) ** 2 / k / 2
    )
    start = (
        (np.minimum(settling, scale * load.peak) + inside * (1.0 if term.kind is Kind.WALL else h))
        * variation
        * gain(1 / depths + 0j)
    )
    span = float(amplitudes.sum() + spectrum[0] * gain(np.array([1 / reach + 0j]))[0])
    if term.kind is Kind.FLUX and not term.varies_on_section and not term.varies_in_time:
        span = max(span, _lumped(study, covered, float(spectrum[0])) / 2)
    if not load.jump:
        return Skin(load, amplitudes, kappa, start, 1 / depths, span, k, scale)

    orders = TAIL_RATIO ** np.arange(TAIL_BANDS)
    width = (
        np.diff(term.edges, append=term.edges[0] + 2 * np.pi).min()
        if term.edges
        else spectrum[0] / load.jump * 2 * np.pi
    )
    flux, rates = (
        scale * load.jump * np.log(TAIL_RATIO) / np.pi * np.minimum(1.0, orders * width),
        a * (orders / radius) ** 2,
    )
    wavenumbers = np.sqrt((1j * orders * study.rotation.top + rates) / a)
    tail = flux * gain(wavenumbers)
    depth, turned = (
        np.sqrt(np.pi * a * study.timescales.quickest),
        orders * abs(study.rotation.top) * min(study.timescales.last, 1e30),
    )
    starts = tail * np.minimum(1.0, np.exp(-rates * study.timescales.quickest) / np.abs(wavenumbers) / depth)
    startup_errors = STARTUP_FACTOR * np.cumsum((starts * np.minimum(1.0, turned / FOLLOWED))[::-1])[::-1]
    for each in study.standstills:
        fading = np.exp(-rates * max(study.timescales.earliest - each.time, 0.0))
        size = np.abs(term.timing.signal(np.clip(each.time + each.dwell * np.linspace(-8, 8, 17), 0, None))).max()
        startup_errors = np.maximum(
            startup_errors, size * scale * load.jump * np.sqrt(a) / k * each.left_out(orders) * fading
        )
    span += float(tail.sum())
    return Skin(load, amplitudes, kappa, start, 1 / depths, span, k, scale, orders, tail, wavenumbers, startup_errors)


def _lumped(study: Study, covered: Mask, flux: float) -> float:
    """The rise of a body that has one temperature throughout, under that flux on those facets."""
    mesh, middle, everywhere = study.layout.mesh, np.array([0.5]), np.ones(len(covered), dtype=bool)
    if study.layout.prescribed(mesh).any():
        return 0.0
    areas = mesh.edge_lengths[mesh.facets.cell, mesh.facets.edge] * study.root.along(mesh, mesh.facets, middle)[:, 0, 0]
    capacity = study.medium.heat_capacity.max() * study.problem.body.volume / (2 * np.pi)
    films = study.loading.mean_film(mesh, everywhere, middle)[:, 0]
    # A law is linearised where the run starts, and may cool far more where it ends.
    most = min((each.term.law.linear_range for each in study.loading.coefficients), default=np.inf)
    return min(
        flux
        * areas[covered].sum()
        / (films @ areas + capacity / study.timescales.last * (STEADY not in study.request.times) + 1e-300),
        most,
    )


def _lags(study: Study) -> Floats:
    if not study.timescales.is_transient:
        return np.zeros(0)
    fewer, more = np.log10(
        [
            study.timescales.quickest / study.timescales.shortest_lag,
            study.medium.thickness**2 / study.medium.least_diffusivity / study.timescales.quickest,
        ]
    )
    steps = np.arange(-np.ceil(fewer * TIMES_PER_DECADE), (max(more, 0.0) + 0.5) * TIMES_PER_DECADE)
    return np.union1d(study.timescales.quickest * 10 ** (steps / TIMES_PER_DECADE), [study.timescales.earliest])
