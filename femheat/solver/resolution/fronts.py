"""Choose the filter for wave fronts, and estimate what it does to waves that are not fronts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from femheat._arrays import max_abs, strided
from femheat.solver.estimate.skin import Skin, skins
from femheat.solver.field.field import Field
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind, circle
from femheat.solver.methods.waves import wanted_fronts
from femheat.solver.response.waves import Fronts

SHARPENING = 1.5  # from one filter's cutoff to the next, which multiplies the work by 3 to 12
WIDER_FILTERS, SHARPER_FILTERS = 3, 4  # filters on either side of the wanted one
WAVE_WORK = 5e9  # some ten seconds


class Sharpening:
    """Ever sharper filters up to the wanted one, for as long as they are affordable. Each is judged before the next.

    Plane fronts are cheap, but the cost of curved ones grows like the sixth power of their sharpness, and only trying
    tells which kind a problem has. The first is the widest that leaves the loads' smooth waves alone.
    """

    def __init__(self, study: Study, tolerance: float, least_span: float) -> None:
        self._wanted, found, self._work = wanted_fronts(study), skins(study), 0.0
        allowed = tolerance / 10 * max(least_span, *(each.span for each in found), 0.0)
        steps = range(-WIDER_FILTERS, SHARPER_FILTERS + 1) if study.request.settings.mesh_size is None else [0]
        self._filters = [replace(self._wanted, cutoff=self._wanted.cutoff * SHARPENING**step) for step in steps]
        harmless = (
            step - steps[0]
            for step, each in zip(steps, self._filters, strict=True)
            if _of_loads(study, found, each) <= allowed
        )
        del self._filters[: next(harmless, -steps[0])]

    def __iter__(self) -> Iterator[Fronts]:
        while self._filters:
            yield self._filters[0]

    def judge(self, field: Field, is_met: bool, is_mostly_smoothing: bool) -> None:
        """By the best field with the last filter. One that misses by its smoothing may go beyond the wanted filter."""
        sizes = np.array([part.shapes.shape[1] for part in field.parts], float)
        is_blurred = is_mostly_smoothing and not is_met
        # This is roughly in proportion to the time that it took. A film makes its eigenproblems dense.
        work = field.space.size * (sizes**2 + 100 * sizes).sum() + 100 * field.system.h.any() * (sizes**3).sum()
        growth, self._work = np.clip(work / self._work, 3, 12) if self._work else 12, work
        is_enough = not self._is_wide(self._filters.pop(0)) or not is_met
        if work * growth > WAVE_WORK * (4 if is_blurred else 1) or (is_enough and not is_blurred):
            self._filters.clear()
        while (
            not is_blurred and self._filters and self._is_wide(self._filters[0]) and self._work * growth**2 < WAVE_WORK
        ):
            self._filters, self._work = self._filters[1:], self._work * growth  # The one after it is affordable too.

    def _is_wide(self, fronts: Fronts) -> bool:
        return fronts.cutoff < 0.99 * self._wanted.cutoff


def smoothing_error(study: Study, skins: Sequence[Skin], fronts: Fronts | None, field: Field) -> float:
    return 0.0 if fronts is None else _of_loads(study, skins, fronts) + _of_initial_state(study, fronts, field)


def _of_loads(study: Study, skins: Sequence[Skin], fronts: Fronts) -> float:
    """A pattern of n waves round the body rings at n c / r after the start."""
    error = 0.0
    for skin in skins:
        frequencies = np.arange(len(skin.amplitudes)) * fronts.speed / skin.load.radius
        error += study.dynamics.front_height * float(skin.amplitudes @ (1 - fronts.passed(frequencies)))
        if skin.load.signal in study.loading.signals[1:]:
            capacity = study.medium.heat_capacity.min()
            gains = {Kind.FLUX: 1 / (capacity * fronts.speed), Kind.SOURCE: 1 / (capacity * fronts.cutoff)}
            gain = gains.get(skin.load.term.kind, 1.0)
            error += skin.load.peak * gain * _of_signal(study, skin.load, fronts)
    return error


def _of_signal(study: Study, load: SampledLoad, fronts: Fronts) -> float:
    """The filter changes a signal by its fourth difference at steps of 1 / cutoff.

    The start, a jump, and a table's row with no other nearby each make a front, which is exempt.
    """
    signal, step, blur = load.signal, 1 / fronts.cutoff, fronts.width / fronts.speed
    rows = np.unique(np.concatenate([[0.0], *(each.rows for each in load.term.quantities)]))
    gaps = np.diff(rows, prepend=-np.inf, append=np.inf)
    origins = np.union1d(study.timescales.jumps, rows[np.minimum(gaps[:-1], gaps[1:]) > 2 * blur])
    ends = strided(signal.breaks, 20_000)
    times = np.concatenate([ends + 2 * step, np.linspace(0, study.timescales.last, 2001)])
    times = times[(times > 0) & (times <= study.timescales.last)]
    times = times[times - origins[np.searchsorted(origins, times) - 1] > 4 * step]
    difference = sum(weight * signal(times - i * step) for i, weight in enumerate((1, -4, 6, -4, 1)))
    return float(np.linalg.norm(difference * load.sizes, axis=1).max(initial=0))


def _of_initial_state(study: Study, fronts: Fronts, field: Field) -> float:
    """How far the filtered field is from the initial temperature at t = 0, clear of the surfaces' own fronts."""
    term = next((each.term for each in study.loading.loads if each.term.kind is Kind.INITIAL), None)
    if term is None:
        return 0.0
    mesh, nodes = field.space.mesh, field.space.nodes
    surface = field.space.facet_dofs(mesh.facets[~study.root.on_axis[mesh.facets.side]])
    depth = KDTree(nodes[surface.ravel()]).query(nodes)[0]
    inside = np.flatnonzero(depth >= min(fronts.width, 0.8 * depth.max()))
    angles = circle(min(field.angle_count, 64))
    smoothed = field.at(0.0).values(angles, inside)
    return study.dynamics.front_height * float(max_abs(smoothed - term(nodes[inside], angles)))
