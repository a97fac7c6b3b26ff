"""Choose the filter for wave fronts, and estimate what it does to waves that are not fronts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from femheat.solver.estimate.skin import Skin
from femheat.solver.field.field import Field
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind, circle
from femheat.solver.response.waves import Fronts, first_fronts

SHARPENING = 1.5  # from one rung to the next
WIDER, SHARPER = 3, 4  # rungs on either side of the wanted filter


def wanted_fronts(study: Study) -> Fronts:
    settings = study.request.settings
    return first_fronts(
        study.dynamics.heat_speed,
        study.dynamics.front_lifetime,
        study.timescales.quickest,
        study.root.size,
        settings.tolerance,
        settings.mesh_size,
    )


def ladder(study: Study, skins: Sequence[Skin], allowed: float) -> list[Fronts]:
    """Ever sharper filters, from the widest that leaves the loads' smooth waves alone to beyond the wanted one."""
    wanted = wanted_fronts(study)
    if study.request.settings.mesh_size is not None:
        return [wanted]
    rungs = [replace(wanted, cutoff=wanted.cutoff * SHARPENING**step) for step in range(-WIDER, SHARPER + 1)]
    first = next((i for i, fronts in enumerate(rungs) if _of_loads(study, skins, fronts) <= allowed), WIDER)
    return rungs[first:]


def smoothing_error(study: Study, skins: Sequence[Skin], fronts: Fronts | None, field: Field) -> float:
    return 0.0 if fronts is None else _of_loads(study, skins, fronts) + _of_initial_state(study, fronts, field)


def _of_loads(study: Study, skins: Sequence[Skin], fronts: Fronts) -> float:
    """A pattern of n waves round the body rings at n c / r after the start."""
    error = 0.0
    for skin in skins:
        frequencies = np.arange(len(skin.amplitudes)) * fronts.speed / skin.load.radius
        error += study.dynamics.front_height * float(skin.amplitudes @ (1 - fronts.passed(frequencies)))
        if skin.load.term.timing.signal in study.loading.signals[1:]:
            capacity = study.medium.heat_capacity.min()
            gains = {Kind.FLUX: 1 / (capacity * fronts.speed), Kind.SOURCE: 1 / (capacity * fronts.cutoff)}
            gain = gains.get(skin.load.term.kind, 1.0)
            error += skin.load.peak * gain * _of_signal(study, skin.load, fronts)
    return error


def _of_signal(study: Study, load: SampledLoad, fronts: Fronts) -> float:
    """The filter changes a signal by its fourth difference at steps of 1 / cutoff.

    The start, a jump, and a table's row with no other nearby each make a front, which is exempt.
    """
    signal, step, blur = load.term.timing.signal, 1 / fronts.cutoff, fronts.width / fronts.speed
    rows = np.unique(np.concatenate([[0.0], *(f.quantity.table.times for f in load.term.factors if f.quantity.table)]))
    gaps = np.diff(rows, prepend=-np.inf, append=np.inf)
    origins = np.union1d(study.timescales.jumps, rows[np.minimum(gaps[:-1], gaps[1:]) > 2 * blur])
    ends = signal.breaks[:: len(signal.breaks) // 20_000 + 1]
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
    smoothed = next(field.snapshots([0.0])).values(angles, inside)
    return study.dynamics.front_height * float(np.abs(smoothed - term(nodes[inside], angles)).max())
