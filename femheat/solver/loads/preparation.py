"""Turn a problem and a request into a study. Bad input ends here, at once."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing.generate import root_mesh
from femheat.meshing.locate import Locator
from femheat.meshing.parting import contact_joints
from femheat.meshing.root import RootMesh
from femheat.model.quantity import Quantity
from femheat.model.request import STEADY, Request, Settings
from femheat.model.statement import Statement
from femheat.solver.laws.interface import NoTransfer
from femheat.solver.loads.dependent import dependent_terms, frozen
from femheat.solver.loads.layout import Layout, lay_out, with_features, with_tangents
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.power import scaled
from femheat.solver.loads.refusals import check_for_eigenmodes, check_probes, check_request, check_study
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.samples import SampledLoad, checked, sample_load
from femheat.solver.loads.separation import separate
from femheat.solver.loads.study import Preview, Study
from femheat.solver.loads.support import sample_points
from femheat.solver.loads.terms import FOREVER, Kind, Term, absolute_zero, circle, load_terms

ONLY_THE_START = 1.0  # seconds that are resolved if t = 0 is the only finite time asked for. Any would do.
REGULARISING_BIOT = 1e-2  # a weak film, which keeps the matrices definite where only a load in T sheds heat
MAX_CELLS_FIXED = 150_000  # of the coarser mesh, when mesh_size sets it: quartered, that has over a million unknowns


def prepare(
    problem: Statement, request: Request, root: RootMesh | None = None, preview: Preview | None = None
) -> Study:
    """A problem that has had a `preview` keeps the `root` of that run."""
    check_request(problem, request)
    root = root or _root(problem, request.settings, plain=not _varies_on_section(problem))
    check_probes(problem, root, locator := Locator(root), request.probes)
    layout, transient = lay_out(root, problem.boundaries), min(request.times) < STEADY
    reference = _reference(problem, layout, transient)
    horizon = max(request.transient_times, default=ONLY_THE_START if transient else STEADY)
    problem = scaled(problem, layout, horizon, request.settings.tolerance)
    reached = np.linspace(*preview.bounds, 17) if preview else np.zeros(0)
    problem = frozen(problem, layout, reference, horizon, reached)
    terms = load_terms(problem, reference, transient)
    layout, loads = _sampled(problem, request, replace(layout, conditions=problem.boundaries), terms, horizon)
    dependent, base = dependent_terms(problem, layout, loads, reference, horizon), reference + absolute_zero(problem)
    loading = Loading(layout, loads, reference, base, horizon, dependent, bool(problem.in_temperature))
    study = _regularised(Study(problem, request, locator, loading, Rotation.of(problem, horizon), preview))
    check_study(study)
    return study


def prepare_unloaded(problem: Statement, request: Request) -> Study:
    """For eigenmodes, which depend on where the conditions act but not on their data."""
    check_for_eigenmodes(problem)
    root = _root(problem, request.settings)
    loading = Loading(lay_out(root, problem.boundaries), (), 0.0, 0.0, STEADY)
    return Study(problem, request, Locator(root), loading, Rotation.steady(0.0))


def _sampled(
    problem: Statement, request: Request, plain: Layout, terms: list[Term], horizon: float
) -> tuple[Layout, tuple[SampledLoad, ...]]:
    """Separate the terms in time, put nodes at their features on the section, and sample them in angle."""
    relaxed, ritz = problem.relaxation is not None and problem.relaxation.time > 0, request.settings.basis != "eigen"
    may_travel = horizon < STEADY and ritz and not (relaxed or any(term.varies_with_angle for term in terms))
    terms = separate(terms, plain, request, horizon, may_travel)
    layout, sharp = with_features(plain, terms), () if relaxed else (Kind.FLUX, Kind.COEFFICIENT)
    curves = ritz and problem.is_plain and not problem.in_temperature
    loads = [sample_load(layout, term, request.settings.tolerance, term.kind in sharp, curves) for term in terms]
    if curved := [each for each in loads if each.term.curved]:  # Along a line, such an edge only seems to be a break.
        layout = with_features(plain, [each.term for each in loads])
        for each in curved:
            layout = with_tangents(layout, each.term, each.samples)
    return layout, tuple(checked(layout, each, horizon) for each in loads)


def _regularised(study: Study) -> Study:
    """With a weak film, if only a flux or a source that depends on T can shed heat."""
    loading = study.loading
    if loading.sheds_heat or not any(isinstance(each.load.term.law, NoTransfer) for each in loading.dependent):
        return study
    film = REGULARISING_BIOT * float(study.medium.conductivity.min()) / study.root.size
    return replace(study, loading=replace(loading, regularising_film=film))


def _varies_on_section(problem: Statement) -> bool:
    loads = [each.quantities for each in problem.boundaries] + [each.quantities for each in problem.sources]
    data = [quantity for each in loads for quantity in each.values()]
    return any(each is not None and each.variables & {"r", "z"} for each in (*data, problem.initial))


def _root(problem: Statement, settings: Settings, plain: bool = False) -> RootMesh:
    """Under `plain` loads it has as few cells as its shape allows, since each is sliced into every layer."""
    mesh_size, accuracy = settings.mesh_size, settings.tolerance / 4
    root = root_mesh(problem.body, np.inf if plain else None, accuracy)
    if mesh_size is not None:
        # The result comes from this mesh with every cell quartered.
        least = np.sqrt(root.triangles.areas.sum() / MAX_CELLS_FIXED / np.sqrt(3))
        if mesh_size < least:
            raise InputError(f"mesh_size = {mesh_size:g} m needs too many unknowns. Use at least {least * 1.05:.2g} m.")
        root = root_mesh(problem.body, 2 * mesh_size, accuracy)
    if not problem.contacts:
        return root
    number = problem.body.regions.index
    root = replace(
        root, contacts=tuple((number(each.between[0]), number(each.between[1])) for each in problem.contacts)
    )
    for index in np.setdiff1d(range(len(root.contacts)), contact_joints(root, root.triangles).contact).tolist():
        first, second = problem.contacts[index].between
        raise InputError(
            f"The regions {first!r} and {second!r} do not touch, so they have no contact. Check `between`."
        )
    return root


def _reference(problem: Statement, layout: Layout, transient: bool) -> float:
    """A temperature near the solution, so that small changes are not lost against a large offset."""
    if transient:
        assert problem.initial is not None
        return _middle(problem.initial, sample_points(layout, None) if problem.initial.variables else np.zeros((1, 2)))
    for kind, key in (("temperature", "temperature"), ("h", "ambient"), ("emissivity", "ambient")):
        for condition in problem.boundaries:
            if condition.kind == kind:
                points = layout.root.along(layout.mesh, layout.facets(condition, layout.mesh), np.array([0.5]))
                with suppress(InputError):  # A load that overflows in time is reported when it is separated.
                    return _middle(condition.quantities[key], points[:, 0])
    return 0.0


def _middle(quantity: Quantity, points: Floats) -> float:
    return float(np.median(quantity(r=points[:, :1], phi=circle(5)[None], z=points[:, 1:], t=FOREVER)))
