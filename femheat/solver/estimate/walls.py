"""Errors at walls that two fields share, so that their difference does not show them."""

from collections.abc import Sequence

import numpy as np

from femheat._arrays import Floats, greatest_by, lagrange, max_abs
from femheat.solver.estimate.corners import Corners
from femheat.solver.estimate.skin import Skin
from femheat.solver.loads.layout import profile_fractions
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.samples import profiles
from femheat.solver.loads.terms import Kind
from femheat.solver.space.element import lobatto
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space

SAMPLES_PER_NODE = 5  # along a facet, so that one is near the top of each lobe of the misfit
BETWEEN_SAMPLES = 1.3  # The misfit has a cusp at a kink, whose top the samples miss.


def shared_errors(loading: Loading, nesting: Nesting, corners: Corners, skins: Sequence[Skin]) -> Floats:
    """By coarse cell, in kelvin."""
    found = _misfits(loading, nesting.fine, corners) + _unresolved_skins(loading, nesting.fine, skins)
    return greatest_by(nesting.parents, found, len(nesting.coarse.mesh.cells))


def _misfits(loading: Loading, space: Space, corners: Corners) -> Floats:
    """For each cell, how far prescribed temperatures are from their interpolants, in kelvin."""
    mesh, misfits, nodes = space.mesh, np.zeros(len(space.mesh.cells)), lobatto(space.order).clip(1e-7, 1 - 1e-7)
    for load in loading.acting(Kind.WALL):
        if not load.term.varies_on_section:
            continue
        covered = loading.layout.facets(load.term.boundary, mesh)
        for facets, fractions in profile_fractions(covered, SAMPLES_PER_NODE * space.order):
            values = profiles(space.root, mesh, facets, load, np.append(nodes, fractions))
            interpolation = lagrange(nodes, fractions)
            missed = max_abs(values[:, len(nodes) :] - interpolation @ values[:, : len(nodes)], axis=2)
            exempt = corners.exempt(space.root.along(mesh, facets, fractions).reshape(-1, 2)).reshape(missed.shape)
            np.maximum.at(misfits, facets.cell, BETWEEN_SAMPLES * (missed * ~exempt).max(axis=1))
    return misfits


def _unresolved_skins(loading: Loading, space: Space, skins: Sequence[Skin]) -> Floats:
    """For each cell, the predicted skins that are too thin for it. It holds about order² / (κ height) of such a one."""
    mesh, errors = space.mesh, np.zeros(len(space.mesh.cells))
    for skin in skins:
        if skin.load in loading.on_surfaces:
            facets, (amplitudes, wavenumbers) = loading.layout.facets(skin.load.term.boundary, mesh), skin.profiles
            heights = 2 * mesh.areas[facets.cell] / facets.lengths
            held = space.order**2 / np.maximum(np.outer(heights, np.abs(wavenumbers)), space.order**2)
            errors[facets.cell] += (1 - held) @ amplitudes
    return errors
