"""Choose the harmonics to solve, and estimate what the others would have added."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from femheat._arrays import Indices
from femheat.model.request import MAX_HARMONIC
from femheat.solver.estimate.comparison import Comparison
from femheat.solver.estimate.skin import Skin, Spectrum
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import circle
from femheat.solver.space.circle import Circle

SHARE, MEASURED_SHARE = 0.1, 0.33  # of the allowed error: foretold, and measured
TOP_SHARE, SPACING_SHARE, RIPPLE_SHARE = 0.03, 0.05, 0.3  # of it too, for the three ways in which edges are missed
OVERSHOOT = 1.5  # of a harmonic after the start, over its steady amplitude
FIRST_HARMONICS = 256  # at most, until a first solution has shown the span
MOST_HARMONICS, MOST_COUPLED = 4096, 2048
FEW, MANY = 30, 200
LEAST_MEASURED, LEAST_FIXED_FOR_WAVES, LEAST_CURVED = 8, 16, 100
SLOWEST_FADING = 0.75  # of one octave into the next, that is assumed beyond the last
# Measured on a sprayed half-space: poles a factor exp(s) apart leave an error of POLE_ERROR exp(-POLE_GAIN / s) of the
# span. They must start at FIRST_POLE times the last harmonic, and hold the harmonics up to REACH times the last pole.
POLE_ERROR, POLE_GAIN, FIRST_POLE, REACH = 0.4, 8.8, 0.15, 5.0
HIGHEST_TOP, CLOSEST_POLES = 1e10, 0.35
# The rougher circle, over the one that it tests: its harmonics, its last pole, and the spacing of its poles.
FEWER, LOWER, WIDER = 0.6, 1 / 3, 1.15
# The error over the difference between the two, if harmonics fade like 1 / n² or faster.
BEYOND, LEAST_BEYOND = 1.5, 0.5
WIDENING, MOST_KINKED = 1.1, 2.5  # of a spectrum: by properties that vary, and at most by a kink in one
DENSE_BAND, DENSE_MARGIN = 0.75, 1.15


class Harmonics:
    """Where harmonics do not mix, each load's spectrum foretells them, and only those that matter are solved.

    With coupling all up to some N are solved, and the last two bands show what is left. Sharp edges add their
    waves, and are solved again with fewer. Where the waves ask of the mesh what harmonics in their place would, they
    `stand_in` for those. Many are then `deferred` until the mesh is good.
    """

    def __init__(self, study: Study, skins: Sequence[Skin], tolerance: float, span: float) -> None:
        self._study, self._skins, self._tolerance = study, skins, tolerance
        self._fixed, self._spectrum = study.request.settings.harmonics, Spectrum.of(skins)
        self._sharp = bool(len(study.loading.edges) or study.loading.curved)
        turning = any(each.term.varies_with_angle for each in study.loading.loads)
        self._measured = turning and (study.loading.mixes or self._sharp)
        self._most = MOST_COUPLED if study.loading.is_coupled else MOST_HARMONICS
        # Where a property has a kink, so has the field: at angles that no forecast knows.
        self._kinked = float(np.clip((study.medium.kink_size / (tolerance * span)) ** 0.45, 1.0, MOST_KINKED))
        self.orders = self._predicted(span, FIRST_HARMONICS)
        if self._measured:
            self.orders = np.arange(1 + (self._first_count(span) if self._fixed is None else self._fixed))
        self._top = self._predicted_top(span)
        self.stand_in = bool(self._top) and not (study.loading.is_coupled or study.loading.curved)
        self.deferred = self.stand_in and self._fixed is None and len(self.orders) > MANY
        if self.deferred:
            self.orders = self.orders[: 1 + max(FEW, int(self._predicted(span, FIRST_HARMONICS)[-1]))]
        self._spacing = max(
            POLE_GAIN / np.log(POLE_ERROR / (SPACING_SHARE * tolerance)) / WIDER / self._kinked, CLOSEST_POLES
        )

    @property
    def skins(self) -> list[Skin]:
        return [each.up_to(self.orders[-1]) for each in self._skins]

    @property
    def circle(self) -> Circle:
        return self._circle(self.orders, self._top, self._spacing)

    @property
    def rougher(self) -> Circle | None:
        fewer = np.arange(1 + int(FEWER * self.orders[-1]))
        if self.deferred or not (self._top or (self._study.loading.curved and fewer[-1])):
            return None
        return self._circle(fewer, LOWER * self._top, WIDER * self._spacing)

    def release(self, span: float) -> None:
        """Take those that were deferred."""
        self.deferred, self._top = False, self._predicted_top(span)
        self.orders = np.arange(1 + self._first_count(span))

    def _circle(self, orders: Indices, top: float, spacing: float) -> Circle:
        loading = self._study.loading
        if not top:
            density = 2 + loading.mixes + any(each.term.varies_with_angle for each in loading.coefficients)
            return Circle(np.arange(orders[-1] + 1) if loading.is_coupled else orders, density=density)
        first = FIRST_POLE * (orders[-1] + 1)
        top = max(top, 3 * orders[-1])
        poles = np.geomspace(first, top, 1 + int(np.ceil(np.log(top / first) / spacing)))
        return Circle(orders, self._study.loading.edges, 1 / poles)

    def _predicted(self, span: float, highest: int) -> Indices:
        if self._fixed is not None:
            return self._spectrum.orders(1e-12 * span, self._fixed)
        # A lone high harmonic is cheap. It is their number that is limited.
        orders = self._spectrum.orders(SHARE * self._tolerance * span / OVERSHOOT, MAX_HARMONIC)
        if len(orders) <= highest:
            return orders
        # Where even the most harmonics leave too much out, many would be slow and no more honest than a few.
        hopeless = self._spectrum.left_out(orders[: self._most]) * OVERSHOOT > self._tolerance * span
        return orders[: (FIRST_HARMONICS if hopeless else highest) + 1]

    def _first_count(self, span: float) -> int:
        predicted = self._predicted(span, FIRST_HARMONICS)
        smooth = int(predicted[-1])
        if not self._sharp:
            count = DENSE_MARGIN * smooth if self._is_dense(span) else smooth + min(smooth, 16)
            count *= WIDENING * self._kinked if self._study.medium.varying else 1.0
            return int(min(max(LEAST_MEASURED, count), self._most))
        least = LEAST_CURVED if self._study.loading.curved else LEAST_MEASURED
        counts = np.geomspace(min(max(least, smooth / FEWER), self._most), self._most, 50)
        allowed = RIPPLE_SHARE * self._tolerance * span
        return int(next((each for each in counts if self._ripple_estimate(each)[0] <= allowed), counts[-1]))

    def _is_dense(self, span: float) -> bool:
        """Whether the loads hold many harmonics with no gaps, so that narrow bands of them show how they fade."""
        predicted = self._predicted(span, FIRST_HARMONICS)
        return bool(len(predicted) > max(0.9 * predicted[-1], 3 * LEAST_MEASURED))

    def _ripple_estimate(self, last: float) -> tuple[float, float]:
        """What a sudden start or a standstill leaves behind turns with the body, and the waves cannot follow it.

        This foretells the estimate of that error, and the difference from the rougher circle that it will come from.
        """
        sharp = [each for each in self._skins if len(each.tail_orders)]
        own, rough = (
            max((np.interp(count, each.tail_orders, each.startup_errors) for each in sharp), default=0.0)
            for count in (last, FEWER * last)
        )
        return float(np.clip(1.5 * own, LEAST_BEYOND * (rough - own), BEYOND * (rough - own))), float(rough - own)

    def _beyond(self, order: float) -> float:
        """The foretold part of the sharp edges above an order."""
        return sum(float(each.tail_amplitudes[each.tail_orders > order].sum()) for each in self._skins)

    def _predicted_top(self, span: float) -> float:
        """The last pole; zero for no waves."""
        if not len(self._study.loading.edges) or (self._fixed is not None and self._fixed < LEAST_FIXED_FOR_WAVES):
            return 0.0
        narrowest = np.diff(edges := self._study.loading.edges, append=edges[0] + 2 * np.pi).min()
        tops, allowed = (
            np.geomspace(min(4 / narrowest, HIGHEST_TOP), HIGHEST_TOP, 40),
            TOP_SHARE * self._tolerance * span,
        )
        return next((top for top in tops.tolist() if self._beyond(REACH * top) <= allowed), HIGHEST_TOP)

    def out_of_reach(self, span: float) -> float:
        """What would be left out however many were solved."""
        return self._spectrum.left_out(self._predicted(span, self._most))

    def error(self, comparison: Comparison, fine: Field, rough: Field | None) -> float:
        """That of the `fine` field. `rough` is the same on the rougher circle."""
        aliasing = sum(each.load.aliasing * max(each.span, comparison.span) for each in self._skins)
        predicted = OVERSHOOT * self._spectrum.left_out(self.orders[self.orders < len(self._spectrum.amplitudes)])
        if not self._measured:
            return comparison.gain(self._spectrum.amplitudes) * predicted + aliasing
        if self.deferred:  # A forecast alone never meets the tolerance.
            return max(2 * self._ripple_estimate(self.orders[-1])[0] + predicted, self._tolerance * comparison.span)
        if rough is not None:
            distance, (expected, explained) = _distance(comparison, fine, rough), self._ripple_estimate(self.orders[-1])
            ripples = min(distance, explained)
            pairs = zip(comparison.times.tolist(), comparison.shares, strict=True)
            aliasing += max(share * sum(each.summing_error(time) for each in fine.corrections) for time, share in pairs)
            return max(predicted, BEYOND * (distance - ripples) + expected * ripples / (explained or 1.0)) + aliasing
        band = DENSE_BAND if self._is_dense(comparison.span) and self.orders[-1] > 3 * LEAST_MEASURED else 0.5
        return max(predicted, _from_bands(comparison, band)) + self._beyond(self.orders[-1]) + aliasing

    def improve(self, comparison: Comparison, error: float) -> bool:
        """Add harmonics if `error` calls for them, and say whether any were added."""
        span, before = comparison.span, (len(self.orders), self._top, self._spacing)
        allowed = self._tolerance * span
        if not self._measured and error > 2 * SHARE * allowed:
            more = self._predicted(span / comparison.gain(self._spectrum.amplitudes), self._most)
            self.orders = np.union1d(self.orders, more)
        elif self._measured and (excess := error / (MEASURED_SHARE * allowed)) > 1.15:
            hopeless = self.out_of_reach(span) > allowed and self.orders[-1] >= FIRST_HARMONICS
            if self._fixed is None and not hopeless:
                growth = np.clip(excess, 1.5, 4) if self._sharp else np.clip(excess**0.5, 1.3, 2.5)
                if (expected := self._ripple_estimate(self.orders[-1])[0]) > error / 10:  # It says how they fade.
                    tried = np.geomspace(1.25, max(growth, 1.25), 12)
                    enough = [
                        self._ripple_estimate(each * self.orders[-1])[0] < expected / excess / 1.3 for each in tried
                    ]
                    growth = tried[np.argmax(enough)] if any(enough) else growth
                growth = min(growth, 1.5) if self._kinked > 1 and self._top else growth
                count = max(int(growth * self.orders[-1]), self._first_count(span))
                self.orders = np.arange(1 + min(count, self._most))
            if self._top and len(self.orders) > before[0]:
                self._top = min(max(self._top * min(2 * excess, 10), self._predicted_top(span)), HIGHEST_TOP)
                self._spacing = max(
                    1 / (1 / self._spacing + self._kinked * np.log(min(2 * excess, 10)) / POLE_GAIN), CLOSEST_POLES
                )
        return (len(self.orders), self._top, self._spacing) != before


def _surface_nodes(field: Field) -> Indices:
    """Fewer where there are many harmonics, which then vary little along the surface."""
    surface = np.unique(field.space.facet_dofs(field.space.mesh.facets))
    nodes = np.union1d(surface[:: len(surface) // 200 + 1], field.sample_nodes)
    return nodes[:: 1 if field.corrections else min(len(field.circle) // MANY + 1, 5)]


def _distance(comparison: Comparison, fine: Field, rough: Field) -> float:
    """The most by which the fields differ on the surface."""
    nodes = np.union1d(_surface_nodes(fine), np.concatenate([each.nodes for each in comparison.seen]))
    times, shared, found = comparison.times, len(rough.orders), []
    angles = np.union1d(circle(min(fine.angle_count, 256)), fine.circle.near_edges(2 * len(fine.circle.widths) + 8))
    own_waves, its_waves = fine.circle.values(angles), rough.circle.edge_functions(angles)
    even_waves = np.hstack([each.circle.edge_functions(circle(fine.angle_count)) for each in (fine, rough)])
    snapshots = comparison.snapshots if fine is comparison.fine else fine.snapshots(times)
    for time, own, its in zip(times.tolist(), snapshots, rough.snapshots(times), strict=True):
        gaps, theirs = own.harmonics(nodes), its.harmonics(nodes)
        gaps[:shared] -= theirs[:shared]
        for corrections in rough.corrections:  # They stand for the harmonics that the rougher circle lacks.
            gaps[shared : len(fine.orders)] -= corrections.harmonics(
                fine.space.nodes[nodes], fine.orders[shared:], time
            )
        found.append(np.abs((own_waves @ gaps - its_waves @ theirs[shared:]).real).max())
        if fine.angle_count > 256:  # What turns with the body may lie between those angles.
            spectrum = gaps[: len(fine.orders)].T
            values = fft.irfft(spectrum, fine.angle_count, norm="forward")
            values += ((even_waves @ np.vstack([gaps[len(fine.orders) :], -theirs[shared:]])).real).T
            found[-1] = max(found[-1], np.abs(values).max())
    return float(np.max(comparison.shares * found))


def _from_bands(comparison: Comparison, band: float) -> float:
    """The sum of the harmonics from `band` times the last on, carried on as a geometric series."""
    field, sums = comparison.fine, np.zeros(2)
    last, nodes = int(field.orders[-1]), _surface_nodes(field)
    bands = np.split(np.arange(last + 1), [int(band**2 * last) + 1, int(band * last) + 1])[1:]
    for snapshot, share in zip(comparison.snapshots, comparison.shares, strict=True):
        harmonics = snapshot.harmonics(nodes)
        for index, orders in enumerate(bands):
            rest = np.zeros_like(harmonics)
            rest[orders] = harmonics[orders]
            sums[index] = max(
                sums[index], share * np.abs(fft.irfft(rest, field.angle_count, axis=0, norm="forward")).max()
            )
    ratio = np.clip(sums[1] / sums[0] if sums[0] else 1.0, 0.2, SLOWEST_FADING ** -np.log2(band))
    # What is left out also disturbs the solved harmonics, if they are coupled.
    return float(sums[1] * ratio / (1 - ratio)) * (2.0 if comparison.study.loading.is_coupled else 1.0)
