"""Look at each load far more finely than any mesh will, so that no narrow feature goes unseen."""

from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.meshing.refine import refined
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Facets, Triangles
from femheat.solver.loads.edges import features_in_angle, sampled_edges, samples_for_curves, tested_edges
from femheat.solver.loads.layout import Layout, profile_fractions
from femheat.solver.loads.terms import CHUNK, Term, circle
from femheat.solver.loads.unseen import unseen

ANGLES = 2048  # for a load that varies along the section too
MOST_ANGLES = 32768
VOLUME_POINTS, VOLUME_ANGLES = 4096, 256
SLOW_SHARE = 2  # a function that takes one point at a time gets this many times fewer samples each way
ROUNDING = 1e-14
MOST_SNAPSHOTS = 40
FULL_SCANS = 3  # a load with more moments has each scanned at a share of the points
PEAK_ANGLES, PATTERN_ANGLES = 24, 31


@dataclass(frozen=True, eq=False)
class SampledLoad:
    """What the samples of one term showed.

    `spectrum[n]` is the largest amplitude of harmonic n anywhere, edges apart.
    `samples` angles are enough to find its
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
    def peak(self) -> float:
        return max(-self.low, self.high)


def sample_load(
    layout: Layout, term: Term, tolerance: float, seek_edges: bool = False, curves: bool = False
) -> SampledLoad:
    """With `seek_edges`, the term of the result also has the angles at which its formulas jump as edges.

    With `curves` too, it is `curved` if those angles change along the section.
    """
    points = sample_points(layout, term)
    radius = float(points[:, 0].max())
    term(points[[0, -1]], circle(2))  # shows whether it takes arrays
    if term.timing.travels:
        values = term.looks(points, np.zeros(1), MOST_SNAPSHOTS)
        low, high = float(values.min()), float(values.max())
        return SampledLoad(
            term, np.array([max(-low, high)]), 1, 0.0, np.zeros(1), low, high, radius, 0.0, 0.0, np.ones(1)
        )
    stride_in_space = SLOW_SHARE if any(factor.quantity.is_slow for factor in term.factors) else 1
    points = points[::stride_in_space] if term.varies_on_section else points[:1]
    count = 1
    if term.varies_with_angle:
        if seek_edges:
            term = replace(term, edges=tuple(tested_edges(term, points)))
        if (
            len(points) > 1
            and term.separates
            and (first_look := term(points, term.probing_angles(PATTERN_ANGLES))).any()
        ):
            # Every circle then shows the same, between the least and the greatest multiple of it.
            pattern = first_look[:, np.abs(first_look).max(axis=0).argmax()]
            points = points[[pattern.argmin(), pattern.argmax()]]
        count = (
            (VOLUME_ANGLES if term.condition is None else ANGLES) // stride_in_space if len(points) > 1 else MOST_ANGLES
        )
    spectrum, peaks, places, low, high = _scan(term, points, count)
    negligible = 1e-3 * tolerance
    unresolved = count > 1 and _tail(spectrum)[count // 4] > negligible
    closer_circles = np.union1d(np.argsort(-peaks)[:8], np.linspace(0, len(points) - 1, 24).astype(int))
    if unresolved and seek_edges and len(edges := sampled_edges(term, points[closer_circles])) > len(term.edges):
        # Edges that hold only along a few circles, as those of a round spot do, leave the spectrum as it was.
        edged = replace(term, edges=tuple(edges))
        if _scan(edged, points, count)[0][count // 4 :].sum() < spectrum[count // 4 :].sum() / 4:
            return sample_load(layout, edged, tolerance)
    may_curve = (
        unresolved and seek_edges and curves and term.is_given_flux and term.varies_on_section and not term.moves
    )
    if may_curve and (samples := samples_for_curves(term, points[closer_circles])):
        return _with_curves(sample_load(layout, replace(term, curved=True), tolerance), points[closer_circles], samples)
    if count > 1 and not unresolved and not term.curved and len(angle := _between_samples(term, count)):
        term = replace(term, unresolved=f"has a feature too narrow to be sampled, at phi = {angle[0]:.6g}")
    if unresolved and count < MOST_ANGLES:
        # Not resolved in angle: look more closely, along the circles on which it is largest and some others.
        closer, *_ = _scan(term, points[closer_circles], MOST_ANGLES)
        closer[: len(spectrum) // 2] = np.maximum(closer[: len(spectrum) // 2], spectrum[: len(spectrum) // 2])
        spectrum, count = closer, MOST_ANGLES
    tail = _tail(spectrum)
    samples = min(count, 2 ** int(np.ceil(np.log2(2 * np.count_nonzero(tail > negligible) + 1))))
    if term.varies_on_section:
        samples = min(samples, 4 * (VOLUME_ANGLES if term.condition is None else ANGLES))
    hot = np.unique(places[peaks > 1e-3 * peaks.max()])
    angles = np.union1d(hot[:: len(hot) // PEAK_ANGLES + 1], term.probing_angles(7))
    ends = replace(term, factors=tuple(term.own_factors))(points, np.array([0, 2 * np.pi]))
    seam = float(np.abs(np.diff(ends)).max())
    jump = max(
        float(np.abs(replace(each, curved=False).sampled(points, 1).jumps[:, 0]).max(initial=0))
        for each in term.snapshots(MOST_SNAPSHOTS)
    )
    aliasing = float(tail[samples // 2]) if count > 1 and samples > 1 else 0.0
    some = points[:: len(points) // 256 + 1]
    patterns = (
        np.stack([term.at_moment(moment)(some, angles) for moment in term.timing.moments], axis=-1) @ term.timing.mix
    )
    sizes = np.abs(patterns).max(axis=(0, 1)) / (max(-low, high) or 1.0)
    return SampledLoad(term, spectrum, samples, aliasing, angles, low, high, radius, seam, jump, sizes)


def _with_curves(found: SampledLoad, points: Floats, samples: int) -> SampledLoad:
    jumps = found.term.sampled(points, samples).crossings[2]
    return replace(
        found, samples=max(found.samples, samples), jump=max(found.jump, float(np.abs(jumps).max(initial=0)))
    )


def _between_samples(term: Term, count: int) -> Floats:
    """Angles at which a formula does something that neither `count` samples nor the term's edges show."""
    found = features_in_angle(term, count)
    gaps = np.diff(found.switches)
    narrow = (found.switches[:-1] + gaps / 2)[gaps < 2 * np.pi / count]
    angles = np.append(found.pulses, narrow)
    return angles[np.abs(np.subtract.outer(angles, term.edges)).min(axis=1, initial=np.inf) > 2 * np.pi / count]


def checked(layout: Layout, found: SampledLoad, horizon: float) -> SampledLoad:
    """With a doubt in its term if a second search finds what the samples missed."""
    term, mesh = found.term, layout.mesh
    if term.unresolved:
        return found
    if term.condition is None:
        within = within_regions(layout.root, mesh, term)
        patches = mesh.root[within], mesh.points[mesh.cells[within]]
    else:
        facets = layout.facets(term.condition, mesh)
        patches = mesh.root[facets.cell], mesh.points[facets.nodes[:, [0, 1, 1]]]
    unresolved = unseen(layout.root, patches, term, (min(found.low, 0.0), max(found.high, 0.0)), horizon)
    return replace(found, term=replace(term, unresolved=unresolved)) if unresolved else found


def sample_points(layout: Layout, term: Term | None) -> Floats:
    """True points spread over the term's surfaces, or else over the section."""
    root, mesh = layout.root, layout.mesh
    if term is not None and term.condition is not None:
        groups = profile_fractions(mesh, layout.facets(term.condition, mesh))
        return np.vstack([root.along(mesh, facets, fractions).reshape(-1, 2) for facets, fractions in groups])
    while (large := mesh.areas > 4 * mesh.areas.sum() / VOLUME_POINTS).any():
        mesh = refined(mesh, np.repeat(large[:, None], 3, axis=1))
    within = within_regions(root, mesh, term)
    thin = np.flatnonzero(within & (mesh.diameters**2 > 20 * mesh.areas))  # They may lie between two cuts.
    return np.vstack(
        [root.nodes(mesh)[np.unique(mesh.cells[within])], root.within(mesh, np.full((1, 3), 1 / 3), thin)[:, 0]]
    )


def within_regions(root: RootMesh, mesh: Triangles, term: Term | None) -> Mask:
    """The cells in which a term of the volume acts."""
    everywhere = term is None or not term.regions
    return np.ones(len(mesh.cells), dtype=bool) if everywhere else np.isin(root.region[mesh.root], term.regions)  # type: ignore[union-attr]


def profiles(root: RootMesh, mesh: Triangles, facets: Facets, load: SampledLoad, fractions: Floats) -> Floats:
    """(facets, fractions, the survey's angles at some moments): the load along boundary edges."""
    points = root.along(mesh, facets, fractions).reshape(-1, 2)
    return load.term.looks(points, load.angles, MOST_SNAPSHOTS).reshape(len(facets), len(fractions), -1)


def residuals(values: Floats, degree: int) -> Floats:
    """(facets, fractions): how far evenly sampled `profiles` are from the polynomials that fit them best."""
    fits = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, values.shape[1]), degree))[0]
    return np.abs(values - fits @ (fits.T @ values)).max(axis=2)


def _scan(term: Term, points: Floats, count: int) -> tuple[Floats, Floats, Floats, float, float]:
    """The spectrum; for each point its greatest magnitude and the angle of that; the least and greatest value."""
    spectrum = np.zeros(count // 2 + 1)
    peaks, places, low, high = np.zeros(len(points)), np.zeros(len(points)), np.inf, -np.inf
    snapshots = term.snapshots(MOST_SNAPSHOTS)
    stride = min(-(-len(snapshots) // FULL_SCANS), len(points)) if count > 1 else 1
    for number, snapshot in enumerate(snapshots):
        own = np.arange(number % stride, len(points), stride)
        for chunk in np.array_split(own, min(-(-len(own) * count * 16 // CHUNK), len(own))):
            angles, values, rest, *_ = snapshot.sampled(points[chunk], count)
            spectrum = np.maximum(spectrum, np.abs(rest).max(axis=0))
            if term.edges:  # A patch may be narrower than the samples' spacing.
                angles = np.append(angles, between := term.probing_angles(1))
                values = np.hstack([values, snapshot(points[chunk], between)])
            magnitudes = np.abs(values)
            highest = magnitudes.max(axis=1)
            places[chunk] = np.where(highest > peaks[chunk], angles[magnitudes.argmax(axis=1)], places[chunk])
            peaks[chunk] = np.maximum(peaks[chunk], highest)
            low, high = min(low, values.min()), max(high, values.max())
    spectrum[spectrum < ROUNDING * max(-low, high)] = 0.0
    spectrum[1:] *= 2
    return spectrum, peaks, places, float(low), float(high)


def _tail(spectrum: Floats) -> Floats:
    """For each n the largest amplitude from there on, over the largest of all."""
    return np.maximum.accumulate(spectrum[::-1])[::-1] / (spectrum.max() or 1.0)
