"""Refine the cells of a first mesh until they can follow the loads that vary on the section."""

import numpy as np

from femheat._arrays import Mask, greatest_by, max_abs
from femheat.meshing.refine import halved, refined
from femheat.meshing.triangles import Triangles
from femheat.model.curves import lengths
from femheat.solver.estimate.corners import GRAIN
from femheat.solver.estimate.skin import Skin
from femheat.solver.loads.edges import slants
from femheat.solver.loads.layout import profile_fractions
from femheat.solver.loads.samples import SampledLoad, profiles, residuals
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import Kind
from femheat.solver.resolution.layers import fit_widths, layer_thickness
from femheat.solver.space.space import Space
from femheat.solver.space.volume import misfit

MAX_CELLS_FOR_DATA = 6000  # Data that need more are left to the estimate, which shows where they matter.
ALONG = 0.55  # The widths across a wall and along it add in a thin cell. This share of their sum may lie along it.
SWING = 0.65  # radians of the last harmonic along a cell, for each order
FLAT = 5.0  # At rest, an edge that is slanted by more than this leaves little of a harmonic.
NARROW_SOURCE = 0.2  # of the section's size: smaller cells may fit a source ever less well
VOLUME_MISFIT = 0.05  # of the data's range: enough for the quadrature to see every feature


def for_curves(study: Study, mesh: Triangles, last: int, order: int) -> Triangles:
    """Along a curved edge a harmonic swings with the edge's angle, until that is finer than its skin."""
    spin = last * study.rotation.least / study.medium.greatest_diffusivity
    for load in study.loading.curved:
        fastest = np.sqrt(spin + (FLAT * last / load.radius) ** 2)
        while len(mesh.cells) < MAX_CELLS_FOR_DATA:
            facets = study.layout.facets(load.term.boundary, mesh)
            points = study.root.along(mesh, facets, np.linspace(0, 1, 7))
            tangents = np.diff(points, axis=1).reshape(-1, 2)
            middles = points[:, :-1].reshape(-1, 2) + tangents / 2
            row, _, _, slant = slants(load.term, middles, tangents / lengths(tangents)[:, None], load.samples)
            swings = greatest_by(row, np.minimum(last * np.abs(slant), fastest), len(middles))
            long = swings.reshape(len(facets), -1).mean(axis=1) * facets.lengths > SWING * order
            if not long.any():
                break
            mesh = halved(mesh, facets[long])
    return mesh


def for_load(
    study: Study, mesh: Triangles, skin: Skin, degree: int, aim: float, span: float
) -> tuple[Triangles, float]:
    """Refine until the elements can follow a load that varies along the section. Also returns its `slant`."""
    slant = 0.0
    while len(mesh.cells) < MAX_CELLS_FOR_DATA:
        if skin.load in study.loading.on_surfaces:
            marked, slant = _unresolved_facets(study, mesh, skin, degree, aim, span)
        else:
            marked = np.repeat(_unresolved_cells(study, mesh, skin.load, degree)[:, None], 3, axis=1)
        if not marked.any():
            break
        mesh = refined(mesh, marked)
    return mesh, slant


def _unresolved_cells(study: Study, mesh: Triangles, load: SampledLoad, degree: int) -> Mask:
    if load.term.kind is Kind.SOURCE:
        share = mesh.diameters / (NARROW_SOURCE * study.root.size)
    else:  # A feature far smaller than the reach of diffusion has faded by the first time.
        share = mesh.diameters**2 / (study.medium.least_diffusivity * study.timescales.earliest)
    errors = misfit(Space(study.root, mesh, degree), load) * np.minimum(1.0, share)
    return errors > VOLUME_MISFIT * (load.high - load.low) + 1e-12 * load.peak


def _unresolved_facets(
    study: Study, mesh: Triangles, skin: Skin, degree: int, aim: float, span: float
) -> tuple[Mask, float]:
    load, marked = skin.load, np.zeros(mesh.cells.shape, dtype=bool)
    measured, total, slant, first_layer = [], 0.0, 0.0, layer_thickness(skin, 0.0, aim * span, degree, 0.0)
    for facets, fractions in profile_fractions(study.layout.facets(load.term.boundary, mesh), 2 * degree):
        values = profiles(study.root, mesh, facets, load, fractions)
        measured.append((facets, residuals(values, degree)))
        total += facets.lengths @ max_abs(values, axis=2).mean(axis=1)
    for facets, errors in measured:
        length, gain = facets.lengths, np.array(skin.span / load.peak)
        if load.term.kind is not Kind.WALL:
            gain = np.minimum(gain, skin.scale * length / max(degree / 2, 1) / study.medium.conductivity.min())
        widths = fit_widths(degree, errors.max(axis=1) * gain / (skin.span or 1.0))
        most = fit_widths(degree, aim * span / (skin.span or 1.0))
        bad = widths > np.where(length > 4 * first_layer, ALONG, 1.0) * most
        # This finds a narrow flux whose heat counts, though it warms its own spot little.
        bad |= errors.mean(axis=1) * length > 3 * max(degree - 1, 1) * aim * total
        bad &= length > GRAIN * study.root.size
        marked[facets.cell[bad], facets.edge[bad]] = True
        slant = max(slant, widths[length > 4 * first_layer].max(initial=0.0))
    return marked, slant
