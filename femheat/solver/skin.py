"""The response of a flat wall to each load. It foretells the skin, and the harmonics that matter.

Harmonic n of a flux q raises the surface by q / (h + k κ tanh κd), and fades inwards like exp(-κ x), with
κ² = i n ω / a + n² / r². These are forecasts for choosing a first mesh: the error control checks them.
"""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.study import Study
from femheat.solver.survey import Survey
from femheat.solver.terms import Kind

TIMES_PER_DECADE = 3
SLOWEST_FADING = 0.9  # of one octave of harmonics into the next, assumed beyond those that were sampled


@dataclass(frozen=True, eq=False)
class Skin:
    """Profiles amplitude * exp(-κ depth), in kelvin, that one load causes.

    Those of the harmonics n = 0, 1, ... add up. Of those that follow the start, one holds at a time.
    """

    survey: Survey
    amplitudes: Floats
    wavenumbers: Complexes
    start_amplitudes: Floats
    start_wavenumbers: Floats
    span: float

    @property
    def unsampled(self) -> float:
        """The sum of the amplitudes beyond the last one, from how the last two octaves fade."""
        count = len(self.amplitudes) - 1
        earlier, last = self.amplitudes[count // 4 + 1 : count // 2 + 1].sum(), self.amplitudes[count // 2 + 1 :].sum()
        ratio = min(last / earlier, SLOWEST_FADING) if earlier else SLOWEST_FADING
        return float(last * ratio / (1 - ratio))


def skin(study: Study, survey: Survey) -> Skin:
    term, k, a = survey.term, study.conductivity, study.diffusivity
    n = np.arange(len(survey.spectrum))
    lag = study.lag(n, 0.0) if study.feels_relaxation else np.ones(len(n))
    kappa = np.sqrt(1j * n * study.speed * lag / a + (n / survey.radius) ** 2)
    if term.kind is Kind.INITIAL:
        rates = a * (n / survey.radius) ** 2
        if study.feels_relaxation:  # A wave outlives diffusion, and the lab-frame law slows a turning pattern's decay.
            rates = (
                np.minimum(rates, 1 / (2 * study.relaxation_time)) / np.abs(study.lag(n, -1j * n * study.speed)) ** 2
            )
        amplitudes = survey.spectrum * np.exp(-rates * study.earliest) * (n > 0)
        return Skin(survey, amplitudes, kappa, np.zeros(0), np.zeros(0), survey.high - survey.low)

    assert term.condition is not None
    mesh = study.layout.mesh
    h = study.layout.film_coefficient(
        mesh, study.layout.covered(term.condition, mesh), np.array([0.1, 0.5, 0.9])
    ).mean()

    def gain(kappa: Complexes, lag: Complexes | float = 1.0) -> Floats:
        if term.kind is Kind.WALL:
            return np.ones(len(kappa))
        return 1 / np.abs(h + k / lag * kappa * np.tanh(kappa * study.thickness))

    amplitudes = np.concatenate([[0.0], survey.spectrum[1:] * gain(kappa[1:], lag[1:])])
    if study.front_lifetime and term.kind is Kind.FLUX:  # Every harmonic starts with the same jump per unit flux.
        jump = study.front_height / (h + study.heat_capacity * study.heat_speed)
        amplitudes = np.maximum(amplitudes, survey.spectrum * (n > 0) * jump)
    lags = _lags(study)
    depths = np.sqrt(a * lags)
    # Harmonics whose own skin is thinner than the heated depth have settled, and are counted above.
    settling = np.array([survey.spectrum[np.abs(kappa) * depth < 1].sum() for depth in depths])
    unrest = study.unrest(lags) if term.varies_in_time else 1.0 * (lags >= study.earliest)
    offset = max(map(abs, study.initial_range), default=0.0) * (1.0 if term.kind is Kind.WALL else h)
    start = (np.minimum(settling, survey.peak) + offset) * unrest * gain(1 / depths + 0j)
    reach = min(np.sqrt(a * max(study.request.times)), study.thickness) or study.thickness
    span = amplitudes.sum() + survey.spectrum[0] * gain(np.array([1 / reach + 0j]))[0]
    return Skin(survey, amplitudes, kappa, start, 1 / depths, float(span))


def _lags(study: Study) -> Floats:
    if not study.is_transient:
        return np.zeros(0)
    fewer, more = np.log10(
        [study.quickest / study.shortest_lag, study.thickness**2 / study.diffusivity / study.quickest]
    )
    steps = np.arange(-np.ceil(fewer * TIMES_PER_DECADE), (max(more, 0.0) + 0.5) * TIMES_PER_DECADE)
    return np.union1d(study.quickest * 10 ** (steps / TIMES_PER_DECADE), [study.earliest])


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The foretold amplitude of each harmonic, over all loads, in kelvin."""

    amplitudes: Floats
    unsampled: float

    @classmethod
    def of(cls, skins: list[Skin]) -> "Spectrum":
        amplitudes = np.zeros(max((len(each.amplitudes) for each in skins), default=1))
        for each in skins:
            amplitudes[: len(each.amplitudes)] += each.amplitudes
        return cls(amplitudes, sum(each.unsampled for each in skins))

    def orders(self, allowed: float, highest: int) -> Indices:
        """The fewest harmonics, none above `highest`, that leave out no more than `allowed`. 0 is always one."""
        amplitudes = self.amplitudes[: highest + 1]
        beyond = self.amplitudes[highest + 1 :].sum() + self.unsampled
        weakest = np.argsort(amplitudes, kind="stable")
        needed = np.cumsum(amplitudes[weakest]) > max(allowed - beyond, 0.1 * allowed)
        return np.union1d(weakest[needed], [0])

    def left_out(self, orders: Indices) -> float:
        return float(np.delete(self.amplitudes, orders).sum() + self.unsampled)
