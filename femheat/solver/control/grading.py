"""Choose the first mesh from the loads, before anything is solved."""

from collections.abc import Callable, Sequence

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.meshing.refine import refined, to_sizes
from femheat.meshing.triangles import Triangles
from femheat.solver.control.plan import LOCKING, Plan
from femheat.solver.control.singular import STRONG, SingularPoints
from femheat.solver.control.skin import Skin
from femheat.solver.loads.layout import profile_fractions
from femheat.solver.loads.preparation import MAX_CELLS_FIXED
from femheat.solver.loads.study import Study
from femheat.solver.loads.survey import profiles, residuals
from femheat.solver.loads.terms import Kind
from femheat.solver.response.waves import Fronts
from femheat.solver.space.space import Space
from femheat.solver.space.volume import misfit

# The error of interpolating exp(-x) on a cell of size h is this times h ** (order + 1).
INTERPOLATION = {1: 1 / 8, 2: np.sqrt(3) / 216}
# Per order, the least relative error that a first mesh aims at. Later meshes go further if they can.
FIRST_AIM = {1: 3e-4, 2: 1e-5}
ONE_WAY = 0.6  # of the aim, for the error across a wall, which that along it reinforces
ALONG = 0.7  # The error along a wall counts for less, since halving leaves most cells well within their size.
TWIST = 0.15  # the error of a quadratic triangle, over the change across it of the height of a parabola along it
FIRST_LAYERS = 3  # beyond which the error along the wall has faded
FIXED_FINENESS = 2.5  # layer thickness over skin depth, per cell size over section size, when mesh_size is set
WAVE_LAYER = {1: 0.3, 2: 1.35}  # thickness times the wavenumber of the cutoff, for an aim of 1e-2
WAVE_PATH = 70.0  # radians of the cutoff, over which that holds
STEEPEST_GROWTH = 1.5  # a layer's thickness over its depth
START_FADING, START_CURVATURE = 0.8, 0.5  # erfc(x / 2) reaches further than exp(-x), and bends less
FLUX_END = 5.0  # the size of the cells at the end of a flux q, over the allowed error times k / q
SEVERE, MILD, FEW = 0.8, 1.2, 16  # exponents that are graded at once: always, or if there are so few of them
THINNEST = 1e-9  # of the section's size
SMALLEST_GRADED = 1e-8  # of the section's size
PLUMP = 3.0  # length over height, at most
MAX_CELLS_FOR_DATA = 6000
NARROW_SOURCE = 0.2  # of the section's size: smaller cells may fit a source ever less well
VOLUME_MISFIT = 0.05  # of the data's range: enough for the quadrature to see every feature


def first_plan(
    study: Study,
    mesh: Triangles,
    skins: Sequence[Skin],
    singular: SingularPoints,
    fronts: Fronts | None,
    aim: float,
    span: float,
) -> Plan:
    """A plan whose coarse mesh should be wrong by about `aim` times `span`, made by refining `mesh`."""
    settings, size = study.request.settings, study.root.size
    power = settings.order + 1
    if settings.mesh_size is None:
        aim, cell_size = max(aim, FIRST_AIM[settings.order]) * ONE_WAY, np.inf
    else:  # Grading keeps step with the cells, so that the order of convergence shows.
        cell_size = 2 * settings.mesh_size
        aim = INTERPOLATION[settings.order] * min(FIXED_FINENESS * cell_size / size, 1.5) ** power
    node_sizes = np.full(len(mesh.points), np.inf)
    # A right angle is mostly harmless. So are the corners of a polygon that stands for a curve, and they are many.
    mild = (singular.exponents < MILD) & (np.abs(singular.exponents - 1) > 1 - STRONG)
    strong = (singular.exponents < SEVERE) | (
        mild & (np.isin(singular.nodes, study.layout.breaks) | (mild.sum() <= FEW))
    )
    node_sizes[singular.nodes[strong]] = size * np.maximum(
        (4 * aim) ** (1 / singular.exponents[strong]), SMALLEST_GRADED
    )
    # Where a strong flux ends along the section, a cell of size h is wrong by a small share of q h / k.
    flux = max(
        (each.peak for each in study.loading.acting(Kind.FLUX) if each.term.condition and each.term.condition.limits),
        default=0,
    )
    if flux and settings.mesh_size is None:
        ends, needed = study.layout.breaks, FLUX_END * aim * span * study.medium.conductivity.min() / flux
        node_sizes[ends] = np.minimum(node_sizes[ends], max(needed, SMALLEST_GRADED * size))
    node_sizes[singular.jumps] = singular.jump_width * np.sqrt(aim) / 2
    # A generated mesh has the wanted size on average, with some edges half as long again.
    mesh = to_sizes(mesh, np.full(len(mesh.cells), 1.5 * cell_size), node_sizes, MAX_CELLS_FIXED)
    if settings.mesh_size is None:
        for skin in skins:
            if skin.survey.term.varies_on_section and skin.survey.peak > 0:
                mesh = _resolving(study, mesh, skin, aim, span)

    largest = float(mesh.diameters.max())
    thickness = {skin: _layer_thickness(skin, 0.0, aim * span, settings.order) for skin in skins}
    if fronts is None:
        walls = [skin for skin in skins if skin.survey.term.condition and thickness[skin] < largest / 2]
        contours = _contours(walls, aim * span, settings.order, largest, size, lambda depth: np.inf)
    else:
        walls = [skin for skin in skins if skin.survey.term.condition and skin.start_amplitudes.any()]
        slowness = np.sqrt(
            study.medium.diffusivity.max() / study.medium.least_diffusivity
        )  # Waves are shorter in a slower material.
        wave_layer = (
            WAVE_LAYER[settings.order] * (aim / 1e-2) ** (1 / (2 * settings.order)) / (slowness * fronts.wavenumber)
        )
        reach = fronts.speed * fronts.lifetime + fronts.width
        # Errors of phase add up along the way.
        wave_layer *= min(1.0, WAVE_PATH / (fronts.wavenumber * min(reach, size))) ** (1 / (2 * settings.order))

        def thickest(depth: float) -> float:  # A front fades as it goes, and needs less.
            fading = np.exp(-depth / (2 * fronts.speed * study.dynamics.relaxation.time))
            return wave_layer / fading ** (1 / (2 * power)) if depth < reach else np.inf

        contours = _contours(walls, aim * span, settings.order, largest, size, thickest)
    return Plan(study.layout, settings.order, mesh, [skin.survey.term.condition for skin in walls], contours)  # type: ignore[misc]


def _layer_thickness(skin: Skin, depth: float, allowed: float, order: int) -> float:
    """The thickest layer at this depth in which the skin's profiles are interpolated to within `allowed`."""
    amplitudes, wavenumbers = skin.profiles
    steady = amplitudes * np.exp(-wavenumbers.real * depth)
    # Harmonics that are together too faint to matter may go unresolved.
    matter = np.cumsum(steady[::-1])[::-1] > allowed / 8
    start = skin.start_amplitudes * np.exp(-START_FADING * skin.start_wavenumbers * depth)
    start[start < allowed / 8] = 0.0
    derivative = (steady * np.abs(wavenumbers) ** (order + 1))[matter].sum()
    derivative += START_CURVATURE * (start * skin.start_wavenumbers ** (order + 1)).max(initial=0.0)
    return float((allowed / (INTERPOLATION[order] * derivative)) ** (1 / (order + 1))) if derivative else np.inf


def _contours(
    skins: Sequence[Skin], allowed: float, order: int, largest: float, size: float, thickest: Callable[[float], float]
) -> Floats:
    """Step inwards, a layer at a time, until the cells are thin enough as they are."""
    depths = [0.0]
    while skins and depths[-1] < size:
        own = allowed / ONE_WAY ** min((len(depths) - 1) / FIRST_LAYERS, 1)
        thickness = max(min(_layer_thickness(skin, depths[-1], own, order) for skin in skins), THINNEST * size)
        thickness = min(thickness, thickest(depths[-1]))
        if len(depths) > 1:
            thickness = min(thickness, STEEPEST_GROWTH * depths[-1])
        if thickness > largest / 1.5:
            break
        depths.append(depths[-1] + thickness)
    return np.array(depths[1:])


def _resolving(study: Study, mesh: Triangles, skin: Skin, aim: float, span: float) -> Triangles:
    """Refine until the elements can follow a load that varies along the section."""
    survey, first = skin.survey, mesh
    first_layer = _layer_thickness(skin, 0.0, aim * span, study.request.settings.order)
    while len(mesh.cells) < MAX_CELLS_FOR_DATA:
        if survey.term.condition is None:
            # A feature far smaller than the reach of diffusion has faded by the first time.
            share = np.minimum(1.0, mesh.diameters**2 / (study.medium.least_diffusivity * study.tempo.earliest))
            if survey.term.kind is Kind.SOURCE:
                share = np.minimum(1.0, mesh.diameters / (NARROW_SOURCE * study.root.size))
            errors = misfit(Space(study.root, mesh, 1), survey) * share
            marked = np.repeat(
                (errors > VOLUME_MISFIT * (survey.high - survey.low) + 1e-12 * survey.peak)[:, None], 3, axis=1
            )
        else:
            marked = _unresolved_facets(study, mesh, skin, first_layer, aim, span)
        if not marked.any():
            break
        # Every layer crosses each new edge. Plump cells stay in fair shape if only their wall is halved, once.
        cut = marked.any(axis=1)
        plump = (mesh.diameters[cut] ** 2 < PLUMP * 2 * mesh.areas[cut]).all()
        layered = survey.term.condition is not None and mesh.edge_lengths[marked].min() > 4 * first_layer
        mesh = refined(mesh, marked, shapely=not (mesh is first and plump and layered))
    return mesh


def _unresolved_facets(study: Study, mesh: Triangles, skin: Skin, first_layer: float, aim: float, span: float) -> Mask:
    survey, order, marked = skin.survey, study.request.settings.order, np.zeros(mesh.cells.shape, dtype=bool)
    assert survey.term.condition is not None
    measured, total = [], 0.0
    change = min(1.0, first_layer * skin.steepness) if skin.steepness else 0.0  # across the first layer
    for facets, fractions in profile_fractions(mesh, study.layout.facets(survey.term.condition, mesh)):
        values = profiles(study.root, mesh, facets, survey, fractions)
        errors = residuals(values, order)
        length = mesh.edge_lengths[facets.cell, facets.edge]
        top = LOCKING[1] * np.ptp(values, axis=1) if order == 1 else TWIST * change * residuals(values, 1)
        worst = np.maximum(ALONG * errors.max(axis=1), ONE_WAY * top.max(axis=1) * (length > 4 * first_layer))
        measured.append((facets, length, worst, errors.mean(axis=1)))
        total += length @ np.abs(values).max(axis=2).mean(axis=1)
    for facets, length, worst, average in measured:
        gain = np.full(len(facets), skin.span / survey.peak)
        if survey.term.kind is Kind.FLUX:
            gain = np.minimum(gain, length / study.medium.conductivity.min())
        # The second test finds a narrow flux whose heat counts, though it warms its own spot little.
        bad = (worst * gain > aim * span) | (average * length > 3 * aim * total)
        bad &= length > SMALLEST_GRADED * study.root.size
        marked[facets.cell[bad], facets.edge[bad]] = True
    return marked
