"""The response of a flat wall to each load. It predicts the skin, and the harmonics that matter.

Harmonic n of a flux q raises the surface by q / (h + k κ tanh κd), and fades inwards like exp(-κ x), with
κ² = i n ω / a + n² / r². These are forecasts for choosing a first mesh: the error control checks them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, Mask, arcs, max_abs
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.study import Study
from femheat.solver.loads.support import support
from femheat.solver.loads.terms import Kind

TIMES_PER_DECADE = 3  # of those after the start: the depths that heat has reached by two of them differ by half
TAIL_RATIO = 1.25  # of the orders in a band of those that edges add. A hundred bands reach to 5e9.
STARTUP_FACTOR = 1.5  # on what a start leaves at an edge: edge functions hold it in place while the body turns on
SLOWEST_FADING = 0.9  # of one octave of harmonics into the next, assumed beyond those that were sampled
_NONE = partial(np.zeros, 0)


@dataclass(frozen=True, eq=False)
class Skin:
    """Profiles amplitude * exp(-κ depth), in kelvin, that one load causes.

    Those of the harmonics n = 0, 1, ... add up. Of those that follow the start, one holds at a time.
    """

    load: SampledLoad
    amplitudes: Floats
    wavenumbers: Complexes
    span: float
    start_amplitudes: Floats = field(default_factory=_NONE)
    start_wavenumbers: Floats = field(default_factory=_NONE)
    conductivity: float = 0.0  # of the wall, if the load is on one
    scale: float = 1.0  # from the load to a flux: for a coefficient, what it is multiplied by
    # Bands of the harmonics that sharp edges add, and the error from what turns with the body beyond each.
    tail_orders: Floats = field(default_factory=_NONE)
    tail_amplitudes: Floats = field(default_factory=_NONE)
    tail_wavenumbers: Complexes = field(default_factory=_NONE)
    startup_errors: Floats = field(default_factory=_NONE)

    @cached_property
    def profiles(self) -> tuple[Floats, Complexes]:
        """The amplitudes and wavenumbers that add up, the finest last."""
        wavenumbers = np.concatenate([self.wavenumbers, self.tail_wavenumbers])
        amplitudes = np.concatenate([self.amplitudes, self.tail_amplitudes])
        # Those whose depths are within 8 % are taken as one.
        _, first, band = np.unique(
            np.round(12 * np.log(np.abs(wavenumbers) + 1e-300)), return_index=True, return_inverse=True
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
        # The forecast for what an ambient brings may be a hundred times too low.
        tempered = term.kind is Kind.FLUX and not term.is_given_flux
        return max(self.span, min(span, 100 * self.span) if tempered else span)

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
    """One for each load that is not zero, and for each wall. A coupling acts on the span that the others make."""
    found = [_skin(study, each, 1.0) for each in study.loading.loads if each.term.kind is not Kind.COEFFICIENT]
    span = max((each.span for each in found), default=0.0)
    coupled = (_skin(study, each, each.term.law.typical_potential(span) / 2) for each in study.loading.coefficients)
    return found + [replace(each, span=min(each.span, span)) for each in coupled]


def _skin(study: Study, load: SampledLoad, scale: float) -> Skin:
    wall = _FlatWall(study, load, scale)
    if load in study.loading.on_surfaces:
        return wall.with_edges(wall.on_surface())
    n, kappa, k, dynamics = wall.orders, wall.kappa, wall.conductivity, study.dynamics
    if load.term.kind is Kind.SOURCE:
        amplitudes = (n > 0) * load.spectrum / (k * np.abs((kappa**2 + (n == 0)) / wall.lag))
        return Skin(load, amplitudes, kappa, amplitudes.sum() + load.spectrum[0] * wall.reach**2 / k / 2)
    rates = wall.diffusivity * (n / wall.radius) ** 2
    # A wave outlives diffusion, and the lab-frame law slows a turning pattern's decay.
    rates /= (
        np.maximum(2 * dynamics.effective_lag * rates, 1.0) * np.abs(dynamics.lag(n, -1j * n * dynamics.speed)) ** 2
    )
    return Skin(load, load.spectrum * np.exp(-rates * study.timescales.earliest) * (n > 0), kappa, load.high - load.low)


class _FlatWall:
    """That of the slowest material on which a load acts. `scale` is as for a `Skin`."""

    def __init__(self, study: Study, load: SampledLoad, scale: float) -> None:
        self._study, self._load, self._scale, mesh, medium = study, load, scale, study.layout.mesh, study.medium
        cells = support(study.layout, load.term).pieces().cells if load in study.loading.on_surfaces else mesh.root
        slowest = cells[medium.diffusivity[cells].argmin()]
        self.conductivity, self.diffusivity = medium.conductivity[slowest], medium.diffusivity[slowest]
        self.radius = load.radius * np.sqrt(self.conductivity / medium.conductivities[slowest, 1])
        self.orders = n = np.arange(len(load.spectrum))
        self.lag = study.dynamics.lag(n, 0.0)
        self.kappa = np.sqrt(1j * n * study.rotation.top * self.lag / self.diffusivity + (n / self.radius) ** 2)
        self.reach = min(np.sqrt(self.diffusivity * max(study.request.times)), medium.thickness) or medium.thickness

    def _gain(self, kappa: Complexes, lag: Complexes | float = 1.0) -> Floats:
        """From the load to kelvin."""
        if self._load.term.kind is Kind.WALL:
            return np.ones(len(kappa))
        return 1 / np.abs(self._film + self.conductivity / lag * kappa * np.tanh(kappa * self._study.medium.thickness))

    def on_surface(self) -> Skin:
        study, load, term, k, a = self._study, self._load, self._load.term, self.conductivity, self.diffusivity
        covered, spectrum = study.layout.covered(term.boundary, study.layout.mesh), self._scale * load.spectrum
        self._film = h = study.loading.mean_film(np.array([0.1, 0.5, 0.9]))[covered].mean()
        amplitudes = np.append(0.0, spectrum[1:] * self._gain(self.kappa[1:], self.lag[1:]))
        if study.dynamics.front_lifetime and term.kind is Kind.FLUX:  # Every harmonic starts with the same jump.
            jump = study.dynamics.front_height / (h + k / np.sqrt(a * study.relaxation.time))
            amplitudes[1:] = np.maximum(amplitudes, jump * spectrum)[1:]
        depths = np.sqrt(a * (lags := _lags(study)))
        # Harmonics whose own skin is thinner than the heated depth have settled, and are counted above.
        settling = np.minimum((np.outer(depths, np.abs(self.kappa)) < 1) @ spectrum, self._scale * load.peak)
        variation = study.timescales.variation(lags)
        if not term.varies_in_time:
            variation = (lags >= study.timescales.earliest) * float(self._scale == 1)
        # The wall also holds back the initial state, and what sources add to it.
        power = sum(each.peak for each in study.loading.acting(Kind.SOURCE))
        inside = max(map(abs, study.initial_range), default=0.0) + power * np.minimum(depths, self.reach) ** 2 / k / 2
        start = (settling + inside * (1.0 if term.kind is Kind.WALL else h)) * variation * self._gain(1 / depths)
        span = float(amplitudes.sum() + spectrum[0] * self._gain(np.array([1 / self.reach]))[0])
        if term.kind is Kind.FLUX and term.variables <= {"phi"}:
            span = max(span, _lumped(study, covered, float(spectrum[0])) / 2)
        return Skin(load, amplitudes, self.kappa, span, start, 1 / depths, k, self._scale)

    def with_edges(self, skin: Skin) -> Skin:
        study, load, a, timescales = self._study, self._load, self.diffusivity, self._study.timescales
        if not (jump := self._scale * load.jump):
            return skin
        orders, edges = TAIL_RATIO ** np.arange(100), np.array(load.term.edges)
        width = arcs(edges).min() if len(edges) else load.spectrum[0] / load.jump * 2 * np.pi
        rates = a * (orders / self.radius) ** 2
        wavenumbers = np.sqrt((1j * orders * study.rotation.top + rates) / a)
        tail = jump * np.log(TAIL_RATIO) / np.pi * np.minimum(1.0, orders * width) * self._gain(wavenumbers)
        depth = np.sqrt(np.pi * a * timescales.quickest)
        turned = orders * abs(study.rotation.top) * min(timescales.last, 1e30)
        starts = tail * np.minimum(1.0, np.exp(-rates * timescales.quickest) / np.abs(wavenumbers) / depth)
        # A harmonic is out of place once it has turned by some three radians.
        errors = STARTUP_FACTOR * np.cumsum((starts * np.minimum(1.0, turned / 3))[::-1])[::-1]
        for each in study.standstills:
            size = max_abs(load.signal(np.clip(each.time + each.dwell * np.linspace(-8, 8, 17), 0, None)))
            fading = np.exp(-rates * max(timescales.earliest - each.time, 0.0))
            errors = np.maximum(errors, size * jump * np.sqrt(a) / self.conductivity * each.left_out(orders) * fading)
        tails = {
            "tail_orders": orders,
            "tail_amplitudes": tail,
            "tail_wavenumbers": wavenumbers,
            "startup_errors": errors,
        }
        return replace(skin, span=skin.span + float(tail.sum()), **tails)


def _lumped(study: Study, covered: Mask, flux: float) -> float:
    """The rise of a body that has one temperature throughout, under that flux on those facets."""
    mesh, middle = study.layout.mesh, np.array([0.5])
    if study.layout.prescribed(mesh).any():
        return 0.0
    areas = mesh.facets.lengths * study.root.along(mesh, mesh.facets, middle)[:, 0, 0]
    capacity = study.medium.heat_capacity.max() * study.problem.body.volume / (2 * np.pi)
    films = study.loading.mean_film(middle)[:, 0]
    # A law is linearised where the run starts, and may cool far more where it ends.
    most = min((each.term.law.linear_range for each in study.loading.coefficients), default=np.inf)
    conductance = films @ areas + capacity / max(*study.request.times, study.timescales.last)
    return min(flux * areas[covered].sum() / (conductance + 1e-300), most)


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
