"""The functions of angle as a `Resolution`: which are solved, and what the others would have added."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import fft

from femheat._arrays import Indices, max_abs, strided
from femheat.solver.error_budget import HEAT
from femheat.solver.estimate.comparison import HARMONICS_PER_STRIDE, Comparison
from femheat.solver.estimate.skin import Skin
from femheat.solver.estimate.spectrum import FEWER, FIRST_HARMONICS, OVERSHOOT, FixedSpectrum, Spectrum
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import circle
from femheat.solver.methods.interface import Solutions
from femheat.solver.space.circle import Circle, EdgeCircle

SLOWEST_OCTAVE = 0.75  # of one octave into the next, that is assumed beyond the last
# Measured on a sprayed half-space: poles a factor exp(s) apart leave an error of 0.4 exp(-POLE_GAIN / s) of the span.
POLE_GAIN = 8.8
FIRST_POLE = 0.15  # times the last harmonic; measured likewise
CLOSEST_POLES = 0.35  # as such an s: closer ones are alike but for rounding
MOST_IN_ONE_STAGE = 200  # harmonics: with more, a mesh that has to be refined wastes more than a first stage costs
WIDER = 1.15  # the spacing of the poles in the coarser circle, over that in the one that it tests


class Solved(Protocol):
    comparison: Comparison
    solutions: Solutions
    allowed: float

    @property
    def errors(self) -> dict[str, float]: ...


def first_angle(study: Study, skins: Sequence[Skin], tolerance: float, span: float) -> "Angle":
    """The one that the loads' spectra predict."""
    loading, allowed, last = study.loading, tolerance * span, study.request.settings.harmonics
    spectrum = Spectrum(study, skins, allowed) if last is None else FixedSpectrum(study, skins, allowed, last)
    if not (loading.varies_with_angle and (loading.mixes or loading.is_sharp)):
        return Angle(spectrum, spectrum.orders(allowed, FIRST_HARMONICS))
    orders, last_pole = np.arange(1 + spectrum.count(allowed)), spectrum.last_pole(allowed)
    if not (last_pole or (loading.curved and int(FEWER * orders[-1]))):
        return _AllHarmonics(spectrum, orders)
    spacing = POLE_GAIN / np.log(0.4 / (tolerance / 20)) / WIDER / spectrum.widening
    angle = _WithEdges(spectrum, orders, last_pole, max(spacing, CLOSEST_POLES))
    if not (angle.tests_mesh and last is None and len(orders) > MOST_IN_ONE_STAGE):
        return angle
    few = orders[: 1 + max(30, int(spectrum.orders(allowed, FIRST_HARMONICS)[-1]))]
    return _FirstStage(spectrum, few, angle.last_pole, angle.spacing, angle)


@dataclass(frozen=True, eq=False)
class Angle:
    """Where harmonics do not mix, the loads' spectra predict them, and only the `orders` that matter are solved."""

    spectrum: Spectrum
    orders: Indices

    @property
    def tests_mesh(self) -> bool:
        """Whether a mesh that serves it also serves any refinement of it."""
        return False

    @property
    def in_full(self) -> "Angle":
        """What is solved once the mesh is settled."""
        return self

    @property
    def swing(self) -> int:
        """The harmonic that the mesh must follow along curved edges."""
        return int(self.orders[-1]) * len(self.spectrum.study.loading.curved[:1])

    @property
    def skins(self) -> list[Skin]:
        return [each.up_to(self.orders[-1]) for each in self.spectrum.skins]

    @property
    def circle(self) -> Circle:
        loading = self.spectrum.study.loading
        density = 2 + loading.mixes + any(each.term.varies_with_angle for each in loading.coefficients)
        return Circle(np.arange(self.orders[-1] + 1) if loading.is_coupled else self.orders, density=density)

    def error(self, attempt: Solved) -> float:
        comparison = attempt.comparison
        aliasing = sum(each.load.aliasing * max(each.span, comparison.span) for each in self.spectrum.skins)
        return aliasing + self._left_out(attempt, OVERSHOOT * self.spectrum.left_out(self.orders))

    def _left_out(self, attempt: Solved, predicted: float) -> float:
        return attempt.comparison.gain(self.spectrum.amplitudes) * predicted

    def refined(self, attempt: Solved, target: float) -> "Angle | None":
        allowed = target / HEAT["harmonics"] / attempt.comparison.gain(self.spectrum.amplitudes)
        orders = np.union1d(self.orders, self.spectrum.orders(allowed, self.spectrum.most))
        return replace(self, orders=orders) if len(orders) > len(self.orders) else None


@dataclass(frozen=True, eq=False)
class _AllHarmonics(Angle):
    """Where they mix, all up to the last are solved, and the last two bands show what is left."""

    def _left_out(self, attempt: Solved, predicted: float) -> float:
        comparison, last = attempt.comparison, self.orders[-1]
        is_dense = self.spectrum.is_dense(comparison.study.tolerance * comparison.span) and last > 24
        return max(predicted, _from_bands(comparison, 0.75 if is_dense else 0.5)) + self.spectrum.beyond(last)

    def refined(self, attempt: Solved, target: float) -> "Angle | None":
        error = attempt.errors["harmonics"]
        count = self.spectrum.next_count(int(self.orders[-1]), error, target, target / HEAT["harmonics"])
        return (
            self._with(np.arange(1 + count), error / target, target / HEAT["harmonics"])
            if count > self.orders[-1]
            else None
        )

    def _with(self, orders: Indices, excess: float, allowed: float) -> Angle:
        return replace(self, orders=orders)


@dataclass(frozen=True, eq=False)
class _WithEdges(_AllHarmonics):
    """Sharp edges add their edge functions, or a correction if they are curved. It is tested against a coarser circle.

    The poles of those functions reach to the order `last_pole`, and their logarithms have that `spacing`.
    """

    last_pole: float
    spacing: float

    @property
    def tests_mesh(self) -> bool:
        """Edge functions ask of the mesh what harmonics in their place would."""
        loading = self.spectrum.study.loading
        return not (loading.is_coupled or loading.curved)

    @property
    def circle(self) -> Circle:
        if not self.last_pole:
            return super().circle
        first, last_pole = FIRST_POLE * (self.orders[-1] + 1), max(self.last_pole, 3 * self.orders[-1])
        poles = np.geomspace(first, last_pole, 1 + int(np.ceil(np.log(last_pole / first) / self.spacing)))
        return EdgeCircle(self.orders, self.spectrum.study.loading.edges, 1 / poles)

    def _left_out(self, attempt: Solved, predicted: float) -> float:
        comparison = attempt.comparison
        fine = attempt.solutions.fine
        fewer = np.arange(1 + int(FEWER * self.orders[-1]))
        coarser = replace(self, orders=fewer, last_pole=self.last_pole / 3, spacing=WIDER * self.spacing).circle
        distance = _distance(comparison, fine, attempt.solutions.on_circle(coarser))
        expected, explained = self.spectrum.startup_error(self.orders[-1])
        of_start, pairs = min(distance, explained), zip(comparison.times.tolist(), comparison.shares, strict=True)
        summing = max(share * sum(each.summing_error(time) for each in fine.corrections) for time, share in pairs)
        # If harmonics fade like 1 / n² or faster, the error is at most 1.5 times the difference.
        return max(predicted, 1.5 * (distance - of_start) + expected * of_start / (explained or 1.0)) + summing

    def _with(self, orders: Indices, excess: float, allowed: float) -> Angle:
        gain = min(2 * excess, 10)
        spacing = max(1 / (1 / self.spacing + self.spectrum.widening * np.log(gain) / POLE_GAIN), CLOSEST_POLES)
        return replace(
            self, orders=orders, last_pole=self.spectrum.last_pole(allowed, gain * self.last_pole), spacing=spacing
        )


@dataclass(frozen=True, eq=False)
class _FirstStage(_WithEdges):
    """A few of the many harmonics of the `full` one, on which the mesh is settled at little cost."""

    full: _WithEdges

    @property
    def in_full(self) -> Angle:
        return self.full

    def _left_out(self, attempt: Solved, predicted: float) -> float:
        """A forecast alone never meets the tolerance."""
        return max(2 * self.spectrum.startup_error(self.orders[-1])[0] + predicted, attempt.allowed)

    def refined(self, attempt: Solved, target: float) -> Angle:
        """The span is known now."""
        allowed = target / HEAT["harmonics"]
        full = replace(
            self.full, orders=np.arange(1 + self.spectrum.count(allowed)), last_pole=self.spectrum.last_pole(allowed)
        )
        return replace(self, full=full)


def _surface_nodes(field: Field) -> Indices:
    """Fewer where there are many harmonics, which then vary little along the surface."""
    surface = np.unique(field.space.facet_dofs(field.space.mesh.facets))
    nodes = np.union1d(strided(surface, 200), field.sample_nodes)
    return nodes[:: 1 if field.corrections else min(len(field.circle) // HARMONICS_PER_STRIDE + 1, 5)]


def _distance(comparison: Comparison, fine: Field, coarser: Field) -> float:
    """The most by which the fields differ on the surface."""
    nodes = np.union1d(_surface_nodes(fine), np.concatenate([each.nodes for each in comparison.seen]))
    times, shared, found = comparison.times, len(coarser.orders), []
    angles = np.union1d(circle(min(fine.angle_count, 256)), fine.circle.near_edges(2 * len(fine.circle.widths) + 8))
    own_values, its_values = fine.circle.values(angles), coarser.circle.edge_functions(angles)
    even_values = np.hstack([each.circle.edge_functions(circle(fine.angle_count)) for each in (fine, coarser)])
    snapshots = comparison.snapshots if fine is comparison.fine else fine.snapshots(times)
    for time, own, its in zip(times.tolist(), snapshots, coarser.snapshots(times), strict=True):
        gaps, theirs = own.harmonics(nodes), its.harmonics(nodes)
        gaps[:shared] -= theirs[:shared]
        for corrections in coarser.corrections:  # They stand for the harmonics that the coarser circle lacks.
            gaps[shared : len(fine.orders)] -= corrections.harmonics(
                fine.space.nodes[nodes], fine.orders[shared:], time
            )
        found.append(max_abs((own_values @ gaps - its_values @ theirs[shared:]).real))
        if fine.angle_count > 256:  # What turns with the body may lie between those angles.
            spectrum = gaps[: len(fine.orders)].T
            values = fft.irfft(spectrum, fine.angle_count, norm="forward")
            values += ((even_values @ np.vstack([gaps[len(fine.orders) :], -theirs[shared:]])).real).T
            found[-1] = max(found[-1], max_abs(values))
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
            sums[index] = max(sums[index], share * max_abs(fft.irfft(rest, field.angle_count, axis=0, norm="forward")))
    ratio = np.clip(sums[1] / sums[0] if sums[0] else 1.0, 0.2, SLOWEST_OCTAVE ** -np.log2(band))
    # What is left out also disturbs the solved harmonics, if they are coupled.
    return float(sums[1] * ratio / (1 - ratio)) * (2.0 if comparison.study.loading.is_coupled else 1.0)
