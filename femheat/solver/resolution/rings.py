"""Rings of ever smaller cells round the corners of the first mesh."""

from collections.abc import Mapping, Sequence

import numpy as np

from femheat._arrays import Floats, Mask, least_by, max_abs
from femheat.meshing.refine import RING, graded, to_sizes
from femheat.meshing.triangles import Triangles
from femheat.solver.estimate.corners import GRAIN, Corners
from femheat.solver.estimate.skin import Skin
from femheat.solver.loads.preparation import MAX_CELLS_FIXED
from femheat.solver.loads.samples import profiles
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind

CORNER_ERROR = 0.08  # of a cell at a corner, over (its size over the corner's reach) ** λ
CORNER_REACH = 3.0  # over the shortest length in which the field there can change by its span
SHARP = 0.8  # A corner with a lower exponent always needs rings, and gets them at once.
SUSPECT = 1.2  # One below this may, and gets them too if there are only
FEW_CORNERS = 24  # so many. More are mostly those of a polygon that stands for a curve.
FIRST_RINGS = 16  # at most: they reach to below the size at which a material is a continuum
BEND = 1.5  # the radius of a ring of cells where a skin turns a corner, over the depth of its layer
FAINT = 30.0  # times the aim: a load that is less than this share of its peak at a corner needs no rings


def towards_nodes(mesh: Triangles, node_sizes: Floats, degree: int, most: int) -> Triangles:
    """Cells of low degree must shrink gently."""
    if degree < 3:
        return to_sizes(mesh, np.inf, most, node_sizes)
    return graded(mesh, node_sizes, most)


def with_bends(
    study: Study, mesh: Triangles, corners: Corners, walls: Sequence[Skin], contours: Floats, aim: float
) -> Triangles:
    """Rings carry each layer on where a skin varies both ways: at each loaded corner, but where it ends squarely."""
    loaded = np.zeros(mesh.facets.nodes.shape, dtype=bool)
    for load in (each.load for each in walls):
        covered = study.layout.covered(load.term.boundary, mesh)
        ends = profiles(study.root, mesh, mesh.facets[covered], load, np.array([1e-7, 1 - 1e-7]))
        loaded[covered] |= max_abs(ends, axis=2) >= min(FAINT * aim, 0.1) * load.peak
    sides = np.bincount(mesh.facets.nodes[loaded], minlength=len(mesh.points))[corners.nodes]
    bends = corners.nodes[(sides + corners.awkward > 1) & (sides > 0)]
    for depth in contours[::-1] if 0 < len(bends) <= FEW_CORNERS else []:
        mesh = graded(mesh, least_by(bends, BEND * depth, len(mesh.points)), MAX_CELLS_FIXED)
    return mesh


def with_rings(
    study: Study, mesh: Triangles, corners: Corners, depths: Mapping[Skin, float], aim: float, span: float, degree: int
) -> Triangles:
    """`depths` are those of the skins. `aim` is the error of cells of that degree, over the span.

    A right angle is mostly harmless. So are the corners of a polygon that stands for a curve, and they are many.
    """
    ends_a_load = np.isin(corners.nodes, study.layout.breaks) & (corners.core_exponents < SUSPECT)
    suspect = (corners.exponents < SUSPECT) & corners.awkward | ends_a_load
    chosen = suspect if suspect.sum() <= FEW_CORNERS else corners.exponents < SHARP
    reaches, error = _reaches(study, mesh, corners, depths, span), aim * degree**2 / 16 / CORNER_ERROR
    outer, inner = np.minimum(corners.exponents, 1), np.minimum(corners.core_exponents, 1)
    cores = np.clip(corners.cores / reaches, RING**FIRST_RINGS, 1)
    relative = np.where(error > cores**outer, error ** (1 / outer), cores * (error / cores**outer) ** (1 / inner))
    sizes = least_by(
        corners.nodes[chosen], (reaches * np.maximum(relative, RING**FIRST_RINGS))[chosen], len(mesh.points)
    )
    held = corners.nodes[corners.held]
    sizes[held] = np.maximum(sizes[held], np.sqrt(sizes[held] * GRAIN * study.root.size))
    sizes[corners.jumps] = corners.jump_width * min(np.sqrt(aim) * degree**2 / 8, 0.3)
    return towards_nodes(mesh, sizes, degree, MAX_CELLS_FIXED)


def _reaches(study: Study, mesh: Triangles, corners: Corners, depths: Mapping[Skin, float], span: float) -> Floats:
    def touching(skin: Skin) -> Mask:
        return np.isin(corners.nodes, study.layout.facets(skin.load.term.boundary, mesh).nodes)

    flux = max((each.peak for each in study.loading.acting(Kind.FLUX)), default=0.0)
    lengths = np.where(corners.fed, span * study.medium.conductivity.min() / (flux or 1.0), np.inf)
    for skin, depth in depths.items():
        lengths = np.minimum(lengths, np.where(touching(skin), depth, np.inf))
    return np.minimum(study.root.size, CORNER_REACH * np.minimum(lengths, study.medium.thickness))
