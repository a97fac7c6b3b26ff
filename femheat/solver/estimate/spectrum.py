"""What the loads' spectra and the response of a flat wall predict of the harmonics, before any is solved."""

from collections.abc import Sequence

import numpy as np

from femheat._arrays import Indices, arcs
from femheat.model.request import MAX_HARMONIC
from femheat.solver.estimate.skin import Skin
from femheat.solver.loads.study import Study

# Of the allowed error: for the harmonics that are left out, those beyond the last pole, and what a start leaves.
LEFT_OUT_SHARE, TOP_SHARE, STARTUP_SHARE = 0.1, 0.03, 0.3
OVERSHOOT = 1.5  # of a harmonic after the start, over its steady amplitude
FIRST_HARMONICS = 256  # at most, until a first solution has shown the span
LEAST_MEASURED = 8  # harmonics, so that two bands of them show how they fade
FEWER = 0.6  # the harmonics of a coarser circle, over those of the one that it tests
HIGHEST_POLE = 1e10  # as an order: an angle cannot be given much more closely


class Spectrum:
    """The `amplitudes` of the harmonics over all loads, in kelvin. Each `allowed` is the run's whole allowed error."""

    def __init__(self, study: Study, skins: Sequence[Skin], allowed: float) -> None:
        self.study, self.skins = study, skins
        self.amplitudes = np.zeros(max((len(each.amplitudes) for each in skins), default=1))
        for each in skins:
            self.amplitudes[: len(each.amplitudes)] += each.amplitudes
        self._unsampled, self._edges = sum(each.unsampled for each in skins), study.loading.edges
        self._is_sharp = study.loading.is_sharp
        self.most = MAX_HARMONIC // (2 if study.loading.is_coupled else 1)
        # Where a property has a kink, so has the field: at angles that no forecast knows.
        self.widening = float(np.clip((study.medium.kink_size / allowed) ** 0.45, 1.0, 2.5))

    def left_out(self, orders: Indices) -> float:
        return float(np.delete(self.amplitudes, orders[orders < len(self.amplitudes)]).sum() + self._unsampled)

    def out_of_reach(self, allowed: float) -> float:
        """What would be left out however many were solved."""
        return self.left_out(self.orders(allowed, self.most))

    def orders(self, allowed: float, most: int) -> Indices:
        """The harmonics that matter. A lone high one is cheap: it is their number that is limited."""
        orders = self._fewest(LEFT_OUT_SHARE * allowed / OVERSHOOT, MAX_HARMONIC)
        # Where even the most harmonics leave too much out, many would be slow and no more honest than a few.
        is_out_of_reach = self.left_out(orders[: self.most]) * OVERSHOOT > allowed
        return orders if len(orders) <= most else orders[: (FIRST_HARMONICS if is_out_of_reach else most) + 1]

    def _fewest(self, kelvin: float, highest: int) -> Indices:
        """None above `highest`, that leave out no more than those kelvin. 0 is always one."""
        amplitudes, beyond = self.amplitudes[: highest + 1], self.amplitudes[highest + 1 :].sum() + self._unsampled
        weakest = np.argsort(amplitudes, kind="stable")
        return np.union1d(weakest[np.cumsum(amplitudes[weakest]) > max(kelvin - beyond, 0.1 * kelvin)], [0])

    def is_dense(self, allowed: float) -> bool:
        """Whether the loads hold many harmonics with no gaps, so that narrow bands of them show how they fade."""
        orders = self.orders(allowed, FIRST_HARMONICS)
        return bool(len(orders) > max(0.9 * orders[-1], 3 * LEAST_MEASURED))

    def count(self, allowed: float) -> int:
        """The last harmonic, if all up to it are solved."""
        smooth = int(self.orders(allowed, FIRST_HARMONICS)[-1])
        if not self._is_sharp:
            count = 1.15 * smooth if self.is_dense(allowed) else smooth + min(smooth, 16)
            count *= 1.1 * self.widening if self.study.medium.varying else 1.0
            return int(min(max(LEAST_MEASURED, count), self.most))
        # The correction at a curved edge takes the wall to be flat, which holds only for thin skins.
        least = 100 if self.study.loading.curved else LEAST_MEASURED
        counts = np.geomspace(min(max(least, smooth / FEWER), self.most), self.most, 50)
        return int(
            next((each for each in counts if self.startup_error(each)[0] <= STARTUP_SHARE * allowed), counts[-1])
        )

    def next_count(self, last: int, error: float, target: float, allowed: float) -> int:
        """The same, to bring the error of the harmonics up to `last` to the target."""
        if self.out_of_reach(allowed) > allowed and last >= FIRST_HARMONICS:
            return last
        excess = error / target
        growth = (
            np.clip(excess, 1.5, 4 if self.widening == 1 else 1.5) if self._is_sharp else np.clip(excess**0.5, 1.3, 2.5)
        )
        if (expected := self.startup_error(last)[0]) > error / 10:  # It says how they fade.
            tried = np.geomspace(1.25, growth, 12)
            growth = next(
                (each for each in tried if self.startup_error(each * last)[0] < expected / excess / 1.3), growth
            )
        return min(max(int(growth * last), self.count(allowed)), self.most)

    def startup_error(self, last: float) -> tuple[float, float]:
        """What a sudden start or a standstill leaves behind turns with the body, and edge functions cannot follow it.

        This predicts the estimate of that error, and the difference from the coarser circle that it will come from.
        """
        sharp = [each for each in self.skins if len(each.tail_orders)]
        own, coarser = (
            max((np.interp(count, each.tail_orders, each.startup_errors) for each in sharp), default=0.0)
            for count in (last, FEWER * last)
        )
        return float(np.clip(1.5 * own, (coarser - own) / 2, 1.5 * (coarser - own))), float(coarser - own)

    def beyond(self, order: float) -> float:
        """The part of the sharp edges above an order."""
        return sum(float(each.tail_amplitudes[each.tail_orders > order].sum()) for each in self.skins)

    def last_pole(self, allowed: float, least: float = 0.0) -> float:
        """Zero for no edge functions. They hold the harmonics up to five times that."""
        if not len(self._edges):
            return 0.0
        narrowest = arcs(self._edges).min()
        tops = np.geomspace(min(4 / narrowest, HIGHEST_POLE), HIGHEST_POLE, 40).tolist()
        return min(
            max(least, next((top for top in tops if self.beyond(5 * top) <= TOP_SHARE * allowed), np.inf)), HIGHEST_POLE
        )


class FixedSpectrum(Spectrum):
    """The user has set the `last` harmonic."""

    def __init__(self, study: Study, skins: Sequence[Skin], allowed: float, last: int) -> None:
        super().__init__(study, skins, allowed)
        self.most = last

    def orders(self, allowed: float, most: int) -> Indices:
        return self._fewest(1e-9 * allowed, self.most)

    def count(self, allowed: float) -> int:
        return self.most

    def last_pole(self, allowed: float, least: float = 0.0) -> float:
        """Edge functions need some harmonics below them."""
        return super().last_pole(allowed, least) if self.most >= 2 * LEAST_MEASURED else 0.0
