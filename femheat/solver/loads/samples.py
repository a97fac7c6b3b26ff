"""Sample each load far more finely than any mesh will, so that no narrow feature is missed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from femheat._arrays import VALUES_IN_CACHE, Floats, chunks, max_abs, strided
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Facets, Triangles
from femheat.solver.loads.edges import (
    SEARCHED_ANGLES,
    features_in_angle,
    sampled_edges,
    samples_for_curves,
    tested_edges,
)
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.signal import Signal
from femheat.solver.loads.spots import missed_spot
from femheat.solver.loads.support import support
from femheat.solver.loads.terms import Term, circle

CLOSE_ANGLES = 2 * SEARCHED_ANGLES  # on a few circles, or on all if they are alike: it resolves what that search shows
SLOW_STRIDE = 2  # A function that takes one point at a time gets this many times fewer samples each way.
SPECTRUM_ROUNDING = 1e-14  # of the load's peak: what a Fourier transform makes of rounding
MOST_SNAPSHOTS = 40  # of a load that moves, since each costs a scan
FULL_SCANS = 3  # A load with more snapshots has each scanned at a share of the points, for the cost of so many.
PEAK_ANGLES = 24  # that are kept of those at which a load peaks. Every mesh reads the load at all of them.
PATTERN_ANGLES = 31  # to find where a separable load is not zero: a prime, so as not to meet the zeros of a pattern


@dataclass(frozen=True, eq=False)
class SampledLoad:
    """What the samples of one term showed.

    `spectrum[n]` is the largest amplitude of harmonic n anywhere, edges apart. `samples` angles are enough to find its
    harmonics, with a relative error of `aliasing`. Its profiles at `angles` show how it varies on the section.
    """

    term: Term
    spectrum: Floats
    samples: int
    aliasing: float
    angles: Floats
    low: float
    high: float
    radius: float  # the greatest at which it acts
    seam: float  # its jump from phi = 2 pi to phi = 0
    jump: float  # its largest at an edge
    sizes: Floats  # of the patterns of its channels, over its peak

    @property
    def signal(self) -> Signal:
        return self.term.timing.signal

    @property
    def peak(self) -> float:
        return max(-self.low, self.high)


class _Scan(NamedTuple):
    spectrum: Floats
    peaks: Floats  # the greatest magnitude on each circle
    places: Floats  # the angle of that
    low: float
    high: float


def sample_load(
    layout: Layout, term: Term, tolerance: float, seek_edges: bool = False, curves: bool = False
) -> SampledLoad:
    """With `seek_edges`, the term of the result also has the angles at which its formulas jump as edges.

    With `curves` too, it is `curved` if those angles change along the section.
    """
    where = support(layout, term)
    points, negligible = where.points(), 1e-3 * tolerance
    radius = float(points[:, 0].max())
    term(points[[0, -1]], circle(2))  # shows whether it takes arrays
    if term.travels:
        return _sample_travelling(term, points, radius)
    stride = SLOW_STRIDE if term.is_slow else 1
    points = term.distinct(points[::stride])
    if not term.varies_with_angle:
        return _summary(term, points, _scan(term, points, 1), 1, radius)
    if seek_edges:
        term = replace(term, edges=tuple(tested_edges(term, points)))
    points = _distinct_circles(term, points)
    count = where.angles // stride if len(points) > 1 else CLOSE_ANGLES
    scan = _scan(term, points, count)
    # The circles on which it is largest, and some others.
    some = points[np.union1d(np.argsort(-scan.peaks)[:8], np.linspace(0, len(points) - 1, 24).astype(int))]
    if _tail(scan.spectrum)[count // 4] <= negligible:
        term = _checked_between_samples(term, count)
    elif seek_edges and (edged := _with_sampled_edges(term, points, some, scan.spectrum)):
        return sample_load(layout, edged, tolerance)
    elif seek_edges and curves and (samples := samples_for_curves(term, some)):
        return _with_curves(sample_load(layout, replace(term, curved=True), tolerance), some, samples)
    elif count < CLOSE_ANGLES:
        scan, count = _scanned_closely(term, some, scan), CLOSE_ANGLES
    needed = 2 ** int(np.ceil(np.log2(2 * np.count_nonzero(_tail(scan.spectrum) > negligible) + 1)))
    return _summary(
        term, points, scan, min(needed, count, 4 * where.angles if term.varies_on_section else count), radius
    )


def _sample_travelling(term: Term, points: Floats, radius: float) -> SampledLoad:
    values = term.at_moments(points, np.zeros(1), MOST_SNAPSHOTS)
    low, high = float(values.min()), float(values.max())
    return SampledLoad(term, np.array([max(-low, high)]), 1, 0.0, np.zeros(1), low, high, radius, 0.0, 0.0, np.ones(1))


def _distinct_circles(term: Term, points: Floats) -> Floats:
    """If all circles show multiples of one profile, only those with the least and the greatest."""
    if len(points) > 1 and term.separates and (values := term(points, term.probing_angles(PATTERN_ANGLES))).any():
        pattern = values[:, max_abs(values, axis=0).argmax()]
        return points[[pattern.argmin(), pattern.argmax()]]
    return points


def _with_sampled_edges(term: Term, points: Floats, some: Floats, spectrum: Floats) -> Term | None:
    """With the further edges that `some` circles show, if those explain the tail of the spectrum.

    Edges that hold only along a few circles, as those of a round spot do, leave the spectrum as it was.
    """
    edged, count = replace(term, edges=tuple(sampled_edges(term, some))), 2 * (len(spectrum) - 1)
    if len(edged.edges) <= len(term.edges):
        return None
    return (
        edged if _scan(edged, points, count).spectrum[count // 4 :].sum() < spectrum[count // 4 :].sum() / 4 else None
    )


def _scanned_closely(term: Term, some: Floats, scan: _Scan) -> _Scan:
    """With the higher harmonics of `some` circles."""
    spectrum, known = _scan(term, some, CLOSE_ANGLES).spectrum, len(scan.spectrum) // 2
    spectrum[:known] = np.maximum(spectrum[:known], scan.spectrum[:known])
    return scan._replace(spectrum=spectrum)


def _summary(term: Term, points: Floats, scan: _Scan, samples: int, radius: float) -> SampledLoad:
    spectrum, peaks, places, low, high = scan
    hot = np.unique(places[peaks > 1e-3 * peaks.max()])
    angles = np.union1d(strided(hot, PEAK_ANGLES), term.probing_angles(7))
    ends = replace(term, factors=tuple(term.own_factors))(points, np.array([0, 2 * np.pi]))
    seam = float(max_abs(np.diff(ends)))
    jump = max(float(max_abs(each.jumps(points)[:, 0])) for each in term.snapshots(MOST_SNAPSHOTS))
    aliasing = float(_tail(spectrum)[samples // 2]) if samples > 1 else 0.0
    sizes = max_abs(term.patterns(strided(points, 256), angles), axis=(0, 1)) / (max(-low, high) or 1.0)
    return SampledLoad(term, spectrum, samples, aliasing, angles, low, high, radius, seam, jump, sizes)


def _with_curves(found: SampledLoad, points: Floats, samples: int) -> SampledLoad:
    jumps = found.term.sampled(points, samples).crossings[2]
    return replace(found, samples=max(found.samples, samples), jump=max(found.jump, float(max_abs(jumps))))


def _checked_between_samples(term: Term, count: int) -> Term:
    """It is `unresolved` if a formula does something that neither `count` samples nor the term's edges show."""
    if term.curved:
        return term
    found, spacing = features_in_angle(term, count), 2 * np.pi / count
    gaps = np.diff(found.switches)
    angles = np.append(found.pulses, (found.switches[:-1] + gaps / 2)[gaps < spacing])
    missed = angles[np.abs(np.subtract.outer(angles, term.edges)).min(axis=1, initial=np.inf) > spacing]
    if not len(missed):
        return term
    return replace(term, unresolved=f"has a feature too narrow to be sampled, at phi = {missed[0]:.6g}")


def checked(layout: Layout, found: SampledLoad, horizon: float) -> SampledLoad:
    """Its term is `unresolved` if a second search finds a spot that the samples missed."""
    term, seen = found.term, (min(found.low, 0.0), max(found.high, 0.0))
    unresolved = term.unresolved or missed_spot(layout.root, support(layout, term).pieces(), term, seen, horizon)
    return replace(found, term=replace(term, unresolved=unresolved))


def profiles(root: RootMesh, mesh: Triangles, facets: Facets, load: SampledLoad, fractions: Floats) -> Floats:
    """(facets, fractions, the load's `angles` at some moments): the load along boundary edges."""
    points = root.along(mesh, facets, fractions).reshape(-1, 2)
    return load.term.at_moments(points, load.angles, MOST_SNAPSHOTS).reshape(len(facets), len(fractions), -1)


def residuals(values: Floats, degree: int) -> Floats:
    """(facets, fractions): how far evenly sampled `profiles` are from the polynomials that fit them best."""
    fits = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, values.shape[1]), degree))[0]
    return max_abs(values - fits @ (fits.T @ values), axis=2)


def _scan(term: Term, points: Floats, count: int) -> _Scan:
    """At so many angles on the circle through each point."""
    spectrum = np.zeros(count // 2 + 1)
    peaks, places, low, high = np.zeros(len(points)), np.zeros(len(points)), np.inf, -np.inf
    snapshots = term.snapshots(MOST_SNAPSHOTS)
    stride = min(-(-len(snapshots) // FULL_SCANS), len(points)) if count > 1 else 1
    for number, snapshot in enumerate(snapshots):
        own = np.arange(number % stride, len(points), stride)
        for chunk in (own[some] for some in chunks(len(own), count, VALUES_IN_CACHE)):
            angles, values, rest, *_ = snapshot.sampled(points[chunk], count)
            spectrum = np.maximum(spectrum, max_abs(rest, axis=0))
            if term.edges:  # A patch may be narrower than the samples' spacing.
                angles = np.append(angles, between := term.probing_angles(1))
                values = np.hstack([values, snapshot(points[chunk], between)])
            magnitudes = np.abs(values)
            highest = magnitudes.max(axis=1)
            places[chunk] = np.where(highest > peaks[chunk], angles[magnitudes.argmax(axis=1)], places[chunk])
            peaks[chunk] = np.maximum(peaks[chunk], highest)
            low, high = min(low, values.min()), max(high, values.max())
    spectrum[spectrum < SPECTRUM_ROUNDING * max(-low, high)] = 0.0
    spectrum[1:] *= 2
    return _Scan(spectrum, peaks, places, float(low), float(high))


def _tail(spectrum: Floats) -> Floats:
    """For each n the largest amplitude from there on, over the largest of all."""
    return np.maximum.accumulate(spectrum[::-1])[::-1] / (spectrum.max() or 1.0)
