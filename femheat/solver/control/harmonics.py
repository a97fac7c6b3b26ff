"""Choose the harmonics to solve, and estimate what the others would have added."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from femheat._arrays import Indices
from femheat.model.request import MAX_HARMONIC
from femheat.solver.control.estimate import Comparison
from femheat.solver.control.skin import Skin, Spectrum
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind

SHARE, MEASURED_SHARE, TAIL_SHARE = 0.1, 0.3, 0.04  # of the allowed error: foretold, measured, and beyond the tail
OVERSHOOT = 1.5  # of a harmonic after the start, over its steady amplitude
FIRST_HARMONICS = 256  # at most, until a first solution has shown the span
MOST_HARMONICS = 2048
LEAST_COUPLED, LEAST_SHARP, LEAST_FOR_TAIL = 8, 48, 16
WAVES_PER_PATCH = 8.0  # radians of the last harmonic between neighbouring edges
FILM_HARMONICS = 0.5  # times the skin's Biot number over the tolerance: a first guess
SLOWEST_FADING = 0.75  # of one octave into the next, that is assumed beyond the last


class Harmonics:
    """Where harmonics do not mix, each load's spectrum foretells them, and only those that matter are solved.

    With coupling or sharp edges, all up to some N are solved, and the last two octaves show what is left.
    """

    def __init__(self, study: Study, skins: Sequence[Skin], tolerance: float, span: float) -> None:
        self._study, self._skins, self._tolerance = study, skins, tolerance
        self._fixed, self._spectrum = study.request.settings.harmonics, Spectrum.of(skins)
        turning = any(each.term.varies_with_angle for each in study.loading.surveys)
        self._measured = turning and bool(study.loading.coupling or len(study.loading.edges))
        self.orders = self._foretold(span, FIRST_HARMONICS)
        if self._measured:
            self.orders = np.arange(1 + (self._first_count(span) if self._fixed is None else self._fixed))
        self.tail_top = self._tail_top(span)

    def _foretold(self, span: float, highest: int) -> Indices:
        if self._fixed is not None:
            return self._spectrum.orders(1e-12 * span, self._fixed)
        # A lone high harmonic is cheap. It is their number that is limited.
        orders = self._spectrum.orders(SHARE * self._tolerance * span / OVERSHOOT, MAX_HARMONIC)
        if len(orders) <= highest:
            return orders
        # Where even the most harmonics leave too much out, many would be slow and no more honest than a few.
        hopeless = self._spectrum.left_out(orders[:MOST_HARMONICS]) * OVERSHOOT > self._tolerance * span
        return orders[: (FIRST_HARMONICS if hopeless else highest) + 1]

    def _first_count(self, span: float) -> int:
        study, edges, smooth = self._study, self._study.loading.edges, int(self._foretold(span, FIRST_HARMONICS)[-1])
        if not len(edges):
            return min(max(LEAST_COUPLED, smooth + min(smooth, 16)), MOST_HARMONICS)
        counts = [
            LEAST_SHARP,
            min(smooth, FIRST_HARMONICS),
            WAVES_PER_PATCH / np.diff(edges, append=edges[0] + 2 * np.pi).min(),
        ]
        for each in study.loading.coupling:  # The tail is only good where the surface resists more than the film does.
            if each.term.kind is Kind.FILM and each.jump:
                resistance = np.sqrt(
                    study.medium.conductivity * study.medium.heat_capacity * abs(study.rotation.top)
                ).min()
                felt = each.jump / (resistance + each.jump / 30)
                counts.append(min(FILM_HARMONICS * min(felt, felt**2) / self._tolerance, FIRST_HARMONICS * 2))
        if study.tempo.is_transient:  # What follows a sudden start must be left to the solved harmonics.
            allowed = MEASURED_SHARE * self._tolerance * span
            counts += [
                each.tail_orders[np.cumsum(each.tail_starts[::-1])[::-1] > allowed].max(initial=0)
                for each in self._skins
            ]
        return int(min(max(counts), MOST_HARMONICS / 2))

    def _beyond(self, order: float) -> float:
        """The foretold part of the sharp edges above an order."""
        return sum(float(each.tail_amplitudes[each.tail_orders > order].sum()) for each in self._skins)

    def _tail_top(self, span: float) -> float:
        if not len(self._study.loading.edges) or self.orders[-1] < LEAST_FOR_TAIL:
            return 0.0
        tops = self.orders[-1] * 2.0 ** np.arange(3, 22)
        return next((top for top in tops if self._beyond(top / 2) <= TAIL_SHARE * self._tolerance * span), tops[-1])

    def out_of_reach(self, span: float) -> float:
        """What would be left out however many were solved."""
        return self._spectrum.left_out(self._foretold(span, MOST_HARMONICS))

    def error(self, comparison: Comparison) -> float:
        aliasing = sum(each.survey.aliasing * max(each.span, comparison.span) for each in self._skins)
        foretold = OVERSHOOT * self._spectrum.left_out(self.orders[self.orders < len(self._spectrum.amplitudes)])
        if not self._measured:
            return comparison.gain(self._spectrum.amplitudes) * foretold + aliasing
        return max(foretold, _from_octaves(comparison)) + self._beyond(self.tail_top / 2 or self.orders[-1]) + aliasing

    def improve(self, comparison: Comparison, error: float) -> bool:
        """Add harmonics if `error` calls for them, and say whether any were added."""
        span, before = comparison.span, (len(self.orders), self.tail_top)
        allowed = self._tolerance * span
        if not self._measured and error > 2 * SHARE * allowed:
            more = self._foretold(span / comparison.gain(self._spectrum.amplitudes), MOST_HARMONICS)
            self.orders = np.union1d(self.orders, more)
        elif self._measured and error > 1.15 * MEASURED_SHARE * allowed and self._fixed is None:
            growth = np.clip(error / (MEASURED_SHARE * allowed), 1.5, 6 if self.tail_top else 2.5)
            hopeless = self.out_of_reach(span) > allowed and self.orders[-1] >= FIRST_HARMONICS
            self.orders = self.orders if hopeless else np.arange(1 + min(int(growth * self.orders[-1]), MOST_HARMONICS))
        self.tail_top = max(self.tail_top, self._tail_top(span))
        return (len(self.orders), self.tail_top) != before


def _from_octaves(comparison: Comparison) -> float:
    """The last octave's sum, less what the tail would make of it, carried on as a geometric series."""
    field, sums = comparison.fine, np.zeros(2)
    last, surface = int(field.orders[-1]), np.unique(field.space.facet_dofs(field.space.mesh.facets))
    nodes = np.union1d(surface[:: len(surface) // 200 + 1], field.scouts)
    octaves = [np.arange(last // 4 + 1, last // 2 + 1), np.arange(last // 2 + 1, last + 1)]
    for snapshot, share in zip(comparison.snapshots, comparison.shares, strict=True):
        harmonics = snapshot.harmonics(nodes)
        for index, orders in enumerate(octaves):
            rest = np.zeros_like(harmonics)
            rest[orders] = harmonics[orders]
            if field.tail is not None:
                rest[orders] -= field.tail.shares(orders) @ snapshot.coefficients[-1] @ field.tail.shapes[nodes].T
            sums[index] = max(
                sums[index], share * np.abs(fft.irfft(rest, field.angle_count, axis=0, norm="forward")).max()
            )
    ratio = np.clip(sums[1] / sums[0] if sums[0] else 1.0, 0.4 if field.tail else 0.2, SLOWEST_FADING)
    # What is left out also disturbs the solved harmonics, if they are coupled.
    return float(sums[1] * ratio / (1 - ratio)) * (2.0 if comparison.study.loading.coupling else 1.0)
