"""Choose the first mesh from the loads, before anything is solved."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.special import erfc

from femheat._arrays import Floats, Mask
from femheat.meshing.refine import refined, to_sizes
from femheat.meshing.triangles import Triangles
from femheat.model.curves import lengths
from femheat.solver.estimate.corners import Corners
from femheat.solver.estimate.skin import Skin
from femheat.solver.loads.edges import slants
from femheat.solver.loads.layout import profile_fractions
from femheat.solver.loads.preparation import MAX_CELLS_FIXED
from femheat.solver.loads.samples import profiles, residuals
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind
from femheat.solver.methods.moving_edges import has_moving_edge
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.resolution.rings import with_bends, with_rings
from femheat.solver.response.waves import Fronts
from femheat.solver.space.element import lobatto
from femheat.solver.space.space import Space
from femheat.solver.space.volume import misfit

# Here the degree is that of the coarse space, whose error the comparison measures.
FIRST_AIM = {1: 3e-4, 2: 1e-5}  # by degree: the least relative error that a first mesh aims at
# A thin cell's diagonal runs both across a wall and along it, so the two widths add, each over the load's own scale.
ALONG = 0.55  # the share of that sum that may lie along the wall
SLANT = 0.8  # The two are out of phase, so that along the wall counts for less.
PLAIN_WAVE = 2.0  # radians over the section, that any field is taken to vary by
UNRESOLVED = 3.5  # The aim leaves room for what the higher order gains, and on a skin that is far too thin that is nil.
FIXED_AIM = 0.2  # of the usual, for a mesh that gets no second attempt
FIXED_FINENESS = 2.5  # layer thickness over skin depth, per cell size over section size, when mesh_size is set
WAVE_LAYER = {1: 0.3, 2: 1.35, 3: 4.2, 4: 6.0, 5: 7.8, 6: 9.6}  # thickness times the cutoff's wavenumber, for 1e-2
WAVE_PATH = 70.0  # radians of the cutoff, over which that holds
STEEPEST_GROWTH = 0.9  # a layer's thickness over its depth, per degree
START_WAVENUMBER, STEEPENING = 0.9, 0.4  # From x on, erfc(x / 2) is as hard to fit as exp(-(0.9 + 0.4 x) x).
BULK = 0.05  # of the span
THINNEST = 1e-9  # of the section's size
SMALLEST_GRADED = 1e-8  # of the section's size
MAX_CELLS_FOR_DATA = 6000
FOLLOWING = 1.5  # times the thickness: the longest cell under a load that travels
SWING = 0.65  # radians of the last harmonic along a cell, for each order
FLAT = 5.0  # At rest, an edge that is slanted by more than this leaves little of a harmonic.
NARROW_SOURCE = 0.2  # of the section's size: smaller cells may fit a source ever less well
VOLUME_MISFIT = 0.05  # of the data's range: enough for the quadrature to see every feature
_WIDTHS = np.geomspace(1e-4, 1e4, 97)


def first_plan(
    study: Study,
    mesh: Triangles,
    orders: Orders,
    skins: Sequence[Skin],
    corners: Corners,
    fronts: Fronts | None,
    aim: float,
    span: float,
) -> Plan:
    """A plan whose coarse space should be wrong by about `aim` times `span`, made by refining `mesh`."""
    mesh_size, size, degree = study.request.settings.mesh_size, study.root.size, orders.coarse
    if mesh_size is None:
        aim = max(aim, FIRST_AIM.get(degree, 0.0))
        if orders.quartered:  # The root's cells are made for a high order.
            plain = np.full(len(mesh.cells), size * float(_fit_widths(degree, aim)) / PLAIN_WAVE)
            mesh = to_sizes(mesh, plain, np.zeros(0), MAX_CELLS_FOR_DATA)
        if study.loading.travels:  # Along a long wall, the whole thickness follows the load.
            sizes = np.full(len(mesh.cells), FOLLOWING * study.medium.thickness)
            mesh = to_sizes(mesh, sizes, np.zeros(0), MAX_CELLS_FOR_DATA // 20)
    else:  # Grading keeps step with the cells, so that the convergence of a given order shows.
        width = min(FIXED_FINENESS * mesh_size * (1 + orders.quartered) / size, 1.5) * max(degree / 2, 1)
        in_step = float(_fit_errors(degree, np.array(width), False))
        aim = aim * FIXED_AIM if study.request.settings.order is None else in_step
        # A generated mesh has twice the wanted size on average, with some edges half as long again.
        mesh = to_sizes(mesh, np.full(len(mesh.cells), 3 * mesh_size), np.zeros(0), MAX_CELLS_FIXED)
        mesh = mesh if orders.quartered or mesh.diameters.max() <= 1.5 * mesh_size else mesh.quartered()
    slants = {skin: SWING * degree * skin.load.term.curved for skin in skins}
    for skin in skins if mesh_size is None else []:
        passes = has_moving_edge(study, skin.load.term)  # It needs the temperature, and is seen to elsewhere.
        if skin.load.term.varies_on_section and skin.load.peak > 0 and not (passes or skin.load.term.curved):
            mesh, slants[skin] = _resolving(study, mesh, skin, degree, aim, span)
    largest = float(mesh.diameters.max())

    def thickness(skin: Skin, depth: float) -> float:
        return _layer_thickness(skin, depth, aim * span, degree, slants[skin])

    walls = [skin for skin in skins if skin.load.term.condition]
    walls = [
        skin for skin in walls if (skin.start_amplitudes.any() if fronts else thickness(skin, 0.0) < largest / 1.5)
    ]
    thickest = _wave_layers(study, fronts, degree, aim) if fronts else lambda depth: np.inf
    contours = (
        _contours(lambda x: min(thickest(x), *(thickness(skin, x) for skin in walls)), degree, largest, size)
        if walls
        else np.zeros(0)
    )
    layered = [skin.load.term.condition for skin in walls if skin.load.term.condition]
    if len(contours) and not fronts and degree > 2:
        mesh = with_bends(study, mesh, corners, walls, contours, aim)
    # The thinnest layers may hold a faint cusp, which says nothing of how quickly the whole span is passed.
    depths = {each: _layer_thickness(each, 0.0, max(aim, BULK) * span, degree, 0.0) for each in walls}
    depths = (
        dict.fromkeys(walls, contours[0]) if len(contours) and not any(each.load.jump for each in walls) else depths
    )
    return Plan(study.layout, orders, with_rings(study, mesh, corners, depths, aim, span, degree), layered, contours)


def for_curves(study: Study, mesh: Triangles, last: int, order: int) -> Triangles:
    """Along a curved edge a harmonic swings with the edge's angle, until that is finer than its skin."""
    spin = last * study.rotation.least / study.medium.greatest_diffusivity
    for load in study.loading.curved:
        assert load.term.condition is not None
        while len(mesh.cells) < MAX_CELLS_FOR_DATA:
            facets = study.layout.facets(load.term.condition, mesh)
            points, length = (
                study.root.along(mesh, facets, np.linspace(0, 1, 7)),
                mesh.edge_lengths[facets.cell, facets.edge],
            )
            tangents = np.diff(points, axis=1).reshape(-1, 2)
            middles = points[:, :-1].reshape(-1, 2) + tangents / 2
            row, _, _, slant = slants(load.term, middles, tangents / lengths(tangents)[:, None], load.samples)
            swings = np.zeros(len(middles))
            np.maximum.at(
                swings, row, np.minimum(last * np.abs(slant), np.sqrt(spin + (FLAT * last / load.radius) ** 2))
            )
            long = swings.reshape(len(facets), -1).mean(axis=1) * length > SWING * order
            if not long.any():
                break
            marked = np.zeros(mesh.cells.shape, dtype=bool)
            marked[facets.cell[long], facets.edge[long]] = True
            mesh = refined(mesh, marked)
    return mesh


def _wave_layers(study: Study, fronts: Fronts, degree: int, aim: float) -> Callable[[float], float]:
    """The thickest layer at each depth."""
    slowness = np.sqrt(study.medium.greatest_diffusivity / study.medium.least_diffusivity)  # Waves are shorter there.
    reach = fronts.speed * fronts.lifetime + fronts.width
    # Errors of phase add up along the way.
    path = min(1.0, WAVE_PATH / (fronts.wavenumber * min(reach, study.root.size)))
    layer = WAVE_LAYER[degree] * (path * aim / 1e-2) ** (1 / (2 * degree)) / (slowness * fronts.wavenumber)

    def thickest(depth: float) -> float:  # A front fades as it goes, and needs less.
        fading = np.exp(-depth / (2 * fronts.speed * study.dynamics.relaxation.time))
        return layer / fading ** (1 / (2 * degree + 2)) if depth < reach else np.inf

    return thickest


@cache
def _fit_table(degree: int, turning: bool) -> Floats:
    between, nodes = np.linspace(0, 1, 200) ** 2, lobatto(degree)
    interpolation = np.vander(between, degree + 1) @ np.linalg.inv(np.vander(nodes))
    rates = _WIDTHS * (np.sqrt(1j) if turning else 1.0)
    errors = np.abs(np.exp(-np.outer(between, rates)) - interpolation @ np.exp(-np.outer(nodes, rates))).max(axis=0)
    # Rounding hides the errors of thin cells.
    clear = int(np.argmax(errors > 1e-9))
    errors[:clear] = errors[clear] * (_WIDTHS[:clear] / _WIDTHS[clear]) ** (degree + 1)
    return np.log(np.maximum.accumulate(errors))


def _fit_errors(degree: int, widths: Floats, turning: bool) -> Floats:
    """Of interpolating exp(-x), or the skin of a `turning` body, on cells of those widths."""
    return np.exp(np.interp(np.log(widths + 1e-300), np.log(_WIDTHS), _fit_table(degree, turning), left=-np.inf))


def _fit_widths(degree: int, errors: Floats | float) -> Floats:
    """Those at which a wave has such errors."""
    return 4 * (np.asarray(errors) * math.factorial(degree + 1) / 2) ** (1 / (degree + 1))


def _layer_thickness(skin: Skin, depth: float, allowed: float, degree: int, slant: float) -> float:
    """The thickest layer at this depth in which the skin's profiles are interpolated to within `allowed`.

    `slant` is the width that the cells have used up along the wall.
    """
    amplitudes, wavenumbers = skin.profiles
    steady = amplitudes * np.exp(-wavenumbers.real * depth)
    # Harmonics that are together too faint to matter may go unresolved.
    matter = (np.cumsum(steady[::-1])[::-1] > allowed / 8) & (steady > 0)
    reached = skin.start_wavenumbers * depth
    start, steepness = skin.start_amplitudes * erfc(reached / 2), START_WAVENUMBER + STEEPENING * reached
    scales = np.concatenate([np.abs(wavenumbers[matter]), skin.start_wavenumbers[start > allowed / 8]])
    if not scales.any():
        return np.inf
    tried = np.geomspace(1e-2 / scales.max(), 1e3 / scales[scales > 0].min(), 80)

    def widths(wavenumbers: Floats) -> Floats:
        across = np.outer(wavenumbers, tried)
        return across + np.minimum(SLANT * slant, 2 * across)

    misfits = _fit_errors(degree, widths(np.abs(wavenumbers[matter])), True)
    errors = steady[matter] @ (misfits * (1 + UNRESOLVED * misfits * (degree > 2)))
    starts = start[:, None] * _fit_errors(degree, widths(steepness * skin.start_wavenumbers), False)
    errors = np.log(errors + starts[start > allowed / 8].max(axis=0, initial=0.0) + 1e-300)
    return float(np.exp(np.interp(np.log(allowed), errors, np.log(tried), right=np.inf)))


def _contours(thickest: Callable[[float], float], degree: int, largest: float, size: float) -> Floats:
    """Step inwards, a layer at a time, until the cells are thin enough as they are."""
    depths = [0.0]
    while depths[-1] < size:
        needed = thickest(depths[-1])
        thickness = max(needed, THINNEST * size)
        if len(depths) > 1:
            thickness = min(thickness, STEEPEST_GROWTH * max(degree, 1.7) * depths[-1])
        if thickness > largest / 1.5 or (needed > largest and depths[-1] > largest / 10):
            break
        depths.append(depths[-1] + thickness)
    return np.array(depths[1:])


def _resolving(
    study: Study, mesh: Triangles, skin: Skin, degree: int, aim: float, span: float
) -> tuple[Triangles, float]:
    """Refine until the elements can follow a load that varies along the section. Also returns its `slant`."""
    load, slant = skin.load, 0.0
    while len(mesh.cells) < MAX_CELLS_FOR_DATA:
        if load.term.condition is None:
            # A feature far smaller than the reach of diffusion has faded by the first time.
            share = np.minimum(1.0, mesh.diameters**2 / (study.medium.least_diffusivity * study.timescales.earliest))
            if load.term.kind is Kind.SOURCE:
                share = np.minimum(1.0, mesh.diameters / (NARROW_SOURCE * study.root.size))
            errors = misfit(Space(study.root, mesh, degree), load) * share
            marked = np.repeat(
                (errors > VOLUME_MISFIT * (load.high - load.low) + 1e-12 * load.peak)[:, None], 3, axis=1
            )
        else:
            marked, slant = _unresolved_facets(study, mesh, skin, degree, aim, span)
        if not marked.any():
            break
        mesh = refined(mesh, marked)
    return mesh, slant


def _unresolved_facets(
    study: Study, mesh: Triangles, skin: Skin, degree: int, aim: float, span: float
) -> tuple[Mask, float]:
    load, marked = skin.load, np.zeros(mesh.cells.shape, dtype=bool)
    assert load.term.condition is not None
    measured, total, slant, first_layer = [], 0.0, 0.0, _layer_thickness(skin, 0.0, aim * span, degree, 0.0)
    for facets, fractions in profile_fractions(mesh, study.layout.facets(load.term.condition, mesh), 2 * degree):
        values = profiles(study.root, mesh, facets, load, fractions)
        errors, length = residuals(values, degree), mesh.edge_lengths[facets.cell, facets.edge]
        measured.append((facets, length, errors.max(axis=1), errors.mean(axis=1)))
        total += length @ np.abs(values).max(axis=2).mean(axis=1)
    for facets, length, worst, average in measured:
        gain = np.full(len(facets), skin.span / load.peak)
        if load.term.kind is not Kind.WALL:
            gain = np.minimum(gain, skin.scale * length / max(degree / 2, 1) / study.medium.conductivity.min())
        widths, most = (
            _fit_widths(degree, worst * gain / (skin.span or 1.0)),
            _fit_widths(degree, aim * span / (skin.span or 1.0)),
        )
        bad = widths > np.where(length > 4 * first_layer, ALONG, 1.0) * most
        # This finds a narrow flux whose heat counts, though it warms its own spot little.
        bad |= average * length > 3 * max(degree - 1, 1) * aim * total
        bad &= length > SMALLEST_GRADED * study.root.size
        marked[facets.cell[bad], facets.edge[bad]] = True
        slant = max(slant, widths[length > 4 * first_layer].max(initial=0.0))
    return marked, slant
