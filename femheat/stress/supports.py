"""Where the supports and the pressures act, and whether the body can rest under them."""

from collections.abc import Sequence

import numpy as np

from femheat._arrays import Floats, Mask, evenly_chosen, max_abs
from femheat.errors import InputError
from femheat.meshing.generate import root_mesh
from femheat.meshing.refine import along_walls
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles
from femheat.model.material import DIRECTIONS
from femheat.model.request import STEADY
from femheat.model.statement import Mechanics, Statement
from femheat.solver.loads.layout import Layout, with_jumps, with_limits
from femheat.solver.loads.terms import FOREVER, Factor, Kind, Term, just_before
from femheat.solver.space.space import Space

UNBALANCED = 1e-3  # of the axial forces' sum of sizes: less is taken for the rounding of the input
WALL_PIECES = 100  # over the section's size, on which the net force is integrated, well within that share
FORCE_TIMES = 200  # at most, at which it is, to bound the memory


def laid_out(root: RootMesh, mesh: Triangles, mechanics: Mechanics, times: Floats) -> Layout:
    """The mesh, with a node wherever a support or a pressure ends or jumps."""
    layout = with_limits(Layout(root, (*mechanics.supports, *mechanics.pressures), mesh, np.zeros(0, dtype=int)))
    terms = [Term(Kind.FLUX, each, (Factor(each.quantities["pressure"]),)) for each in mechanics.pressures]
    moments = np.minimum(times[evenly_chosen(len(times), 3)], FOREVER)
    return with_jumps(layout, [term.at_moment(each) for term in terms for each in moments[: 3 if term.moves else 1]])


def held(layout: Layout, mesh: Triangles) -> Mask:
    """(facets, 3): the directions in which each is fixed."""
    found = np.zeros((len(mesh.facets), 3), dtype=bool)
    for each in layout.conditions:
        found |= np.outer(layout.covered(each, mesh), np.isin(DIRECTIONS, each.keys))
    return found


def pressures(layout: Layout, mesh: Triangles, points: Floats, times: Floats) -> Floats:
    """(facets, points, times), at some `points` (facets, points, 2) of each. At a jump, the value before it."""
    found, before = np.zeros((*points.shape[:2], len(times))), just_before(times)
    for each in layout.conditions:
        if each.kind == "pressure":
            own = layout.covered(each, mesh)
            found[own] += each.quantities["pressure"](r=points[own, :, :1], z=points[own, :, 1:], t=before)
    return found


def check_supports(problem: Statement, listed: Sequence[float], root: RootMesh | None = None) -> None:
    """Refuses those that act nowhere, and pressures under which there is no state of rest."""
    mechanics, times = problem.mechanics, np.unique(listed)
    if mechanics is None or not (mechanics.supports or mechanics.pressures):
        return
    root = root or root_mesh(problem.body)
    layout = laid_out(root, root.triangles, mechanics, times)
    for each in layout.conditions:
        if not layout.covered(each, layout.mesh).any():
            raise InputError(f"The {each} selects no part of that surface. Check its r and z.")
    mesh = along_walls(layout.mesh, np.full(len(layout.mesh.cells), root.size / WALL_PIECES), 50 * WALL_PIECES)
    rule, times = Space(root, mesh, order=6).surface, times[evenly_chosen(len(times), FORCE_TIMES)]
    points = rule.points.reshape(len(mesh.facets), -1, 2)
    if STEADY in times:
        late = pressures(layout, mesh, points, FOREVER * np.geomspace(0.01, 1, 16))
        if np.ptp(late, axis=2).max() > 1e-6 * max_abs(late):
            raise InputError('A pressure never settles, so there is no "steady" stress. Ask for finite times only.')
    if not held(layout, mesh)[:, 2].any():
        values = pressures(layout, mesh, points, times).reshape(-1, len(times))
        areas = -2 * np.pi * rule.weights * rule.normals[:, 1]
        net, gross = areas @ values, np.abs(areas) @ np.abs(values)
        if (wrong := np.abs(net) > UNBALANCED * gross + 1e-9 * rule.weights @ np.abs(values)).any():
            raise InputError(
                f"The pressures give a net axial force of {net[wrong.argmax()]:.4g} N, and nothing holds the body "
                'against it. Add a support with fixed = ["z"], or a pressure that balances it.'
            )
