"""Turn a problem and a request into a study. Bad input ends here, at once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from femheat._arrays import Floats
from femheat._checks import one_of
from femheat.errors import InputError
from femheat.meshing.generate import root_mesh
from femheat.meshing.locate import Locator
from femheat.meshing.parting import contact_joints
from femheat.meshing.root import RootMesh
from femheat.model.curves import lengths
from femheat.model.quantity import Quantity
from femheat.model.request import STEADY, Probe, Request, Settings
from femheat.model.statement import Statement
from femheat.solver.loads.dependent import dependent_terms, frozen
from femheat.solver.loads.layout import Layout, lay_out, with_cuts, with_jumps, with_tangents
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.power import scaled
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.samples import checked, sample_load, sample_points
from femheat.solver.loads.separation import never_settles, separated, sharing_signals
from femheat.solver.loads.study import Preview, Study
from femheat.solver.loads.terms import FOREVER, Kind, absolute_zero, circle, load_terms
from femheat.solver.loads.travel import travels_far

ONLY_THE_START = 1.0  # seconds, resolved when t = 0 is the only finite time asked for
REGULARISING_BIOT = (
    1e-2  # a Biot number, which keeps the matrices definite where only a load that depends on T sheds heat
)
ON_CONTACT = 1e-7  # of the section's size
MAX_CELLS_FIXED = 150_000  # of the coarser mesh, when mesh_size sets it


def prepare(
    problem: Statement, request: Request, root: RootMesh | None = None, preview: Preview | None = None
) -> Study:
    """A problem that has been `preview` keeps the `root` of that run."""
    transient = min(request.times) < STEADY
    if transient and problem.initial is None:
        raise InputError("A transient run needs an initial temperature. Give one, or ask only for the steady state.")
    if transient:
        _require_heat_capacity(problem, "A transient run")
    if request.settings.basis == "eigen":
        _require_constancy(problem, 'basis = "eigen"')
    root = root or _root(problem, request.settings, plain=not _varies_on_section(problem))
    locator = Locator(root)
    _check_probes(problem, root, locator, request.probes)
    layout = lay_out(root, problem.boundaries)
    reference = _reference(problem, layout, transient)
    horizon = max(request.transient_times, default=ONLY_THE_START if transient else STEADY)
    problem = scaled(problem, layout, horizon, request.settings.tolerance)
    if problem.in_temperature:
        problem = frozen(
            problem, layout, reference, horizon, np.linspace(*preview.bounds, 17) if preview else np.zeros(0)
        )
    layout = replace(layout, conditions=problem.boundaries)
    terms = load_terms(problem, reference, transient)
    relaxed = problem.relaxation is not None and problem.relaxation.time > 0
    changing = {term: sample_points(layout, term) for term in terms if term.varies_in_time}
    afresh = (
        transient
        and not (relaxed or request.settings.basis == "eigen" or any(term.varies_with_angle for term in terms))
        and any(travels_far(*each, horizon, request.settings.tolerance) for each in changing.items())
    )
    terms = [separated(term, changing[term], request, horizon, afresh) if term in changing else term for term in terms]
    terms = sharing_signals(terms)
    plain, layout = layout, with_cuts(with_jumps(layout, terms), terms)
    sharp = () if relaxed else (Kind.FLUX, Kind.COEFFICIENT)
    curves = request.settings.basis != "eigen" and problem.is_plain and not problem.in_temperature
    loads = tuple(sample_load(layout, term, request.settings.tolerance, term.kind in sharp, curves) for term in terms)
    if curved := [each for each in loads if each.term.curved]:  # Along a line, such an edge only seems to be a break.
        layout = with_cuts(with_jumps(plain, [each.term for each in loads]), terms)
        for each in curved:
            layout = with_tangents(layout, each.term, each.samples)
    loads = tuple(checked(layout, each, horizon) for each in loads)
    local, base = dependent_terms(problem, layout, loads, reference, horizon), reference + absolute_zero(problem)
    loading = Loading(layout, loads, reference, base, horizon, local, bool(problem.in_temperature))
    study = Study(problem, request, locator, loading, Rotation.of(problem, horizon), preview)
    if not loading.sheds_heat and any(each.condition is None or each.condition.kind == "heat_flux" for each in local):
        regularising_film = REGULARISING_BIOT * float(study.medium.conductivity.min()) / root.size
        study = replace(study, loading=replace(loading, regularising_film=regularising_film))
    if study.turns and any(each.spectrum[1:].any() or each.jump or each.term.edges for each in loads):
        if study.rotation.top:
            _require_heat_capacity(problem, "A rotating body under loads that vary with angle")
        turning = [probe.name for probe in request.probes if probe.frame == "body"]
        if turning and STEADY in request.times:
            raise InputError(
                f'Probe {turning[0]!r} turns with the body and passes the loads, so it has no "steady" '
                'temperature. Put it in the lab frame, or leave "steady" out of the times.'
            )
    if request.settings.basis == "eigen" and (
        study.loading.coefficients or len(study.loading.edges) or study.rotation.varies
    ):
        raise InputError(
            'basis = "eigen" cannot be combined with radiation, sharp edges in angle, an h that varies with angle '
            'or time, or a speed that varies. Use basis = "ritz".'
        )
    if any(min(study.initial_range, default=0) < each.term.law.coldest for each in study.loading.coefficients):
        raise InputError("The initial temperature is below absolute zero. Check it, and temperature_unit.")
    if STEADY in request.times:
        require_steady_state(study)
    if study.timescales.quickest < study.medium.soonest:
        raise InputError(
            f"{study.timescales.quickest:g} s is too soon after the start, or after a jump in a load, for any mesh of "
            f"this body to show. Leave at least {study.medium.soonest:.2g} s, or ask for that very time."
        )
    return study


def prepare_unloaded(problem: Statement, request: Request) -> Study:
    """For eigenmodes, which depend on where the conditions act but not on their data."""
    _require_heat_capacity(problem, "Finding decay rates")
    _require_constancy(problem, "Eigenmodes")
    for condition in problem.boundaries:
        if condition.couples:
            raise InputError(f"With {condition}, the harmonics have no modes of their own. Give a constant h instead.")
    root, at_rest = _root(problem, request.settings), Rotation.steady(0.0)
    return Study(
        problem, request, Locator(root), Loading(lay_out(root, problem.boundaries), (), 0.0, 0.0, STEADY), at_rest
    )


def require_steady_state(study: Study) -> None:
    if not study.dynamics.sheds_heat:
        raise InputError(
            "There is no steady state, because no surface can shed heat: none has a temperature, or ends with an h or "
            'an emissivity above zero. Add such a condition, or ask for finite times instead of "steady".'
        )
    for each in study.loading.loads:
        if not each.term.timing.settles:
            raise never_settles(each.term.name)
    if not study.rotation.settles:
        raise never_settles(study.problem.speed.name)


def _require_constancy(problem: Statement, who: str) -> None:
    if dependent := problem.in_temperature:
        raise InputError(
            f"{who} cannot be combined with a dependence on T ({dependent[0].name}). Give it a constant value."
        )


def _check_probes(problem: Statement, root: RootMesh, locator: Locator, probes: Sequence[Probe]) -> None:
    regions = problem.body.regions
    for name in dict.fromkeys(each.region for each in probes):
        own = [each for each in probes if each.region == name]
        if name is not None:
            _locate_probes(Locator(root, regions.index(one_of(f"region of probe {own[0].name!r}", name, regions))), own)
            continue
        _locate_probes(locator, own)
        points = np.array([[each.r, each.z] for each in own])
        for pair in root.contacts:
            sides = [
                lengths(root.bend(*Locator(root, each).nearest(points)) - root.bend(*locator(points))) for each in pair
            ]
            if (on := np.maximum(*sides) < ON_CONTACT * root.size).any():
                first, second = (regions[each] for each in pair)
                raise InputError(
                    f"Probe {own[on.argmax()].name!r} is on the contact between {first!r} and {second!r}, where the "
                    f'temperature jumps. Say which side it reads, as in region = "{first}".'
                )


def _locate_probes(locator: Locator, probes: Sequence[Probe]) -> None:
    """All at once, and on failure by halves, to name the one at fault."""
    try:
        locator(np.array([[probe.r, probe.z] for probe in probes]).reshape(-1, 2))
    except InputError as fault:
        if len(probes) == 1:
            raise InputError(f"Probe {probes[0].name!r}: {fault}") from None
        _locate_probes(locator, probes[: len(probes) // 2])
        _locate_probes(locator, probes[len(probes) // 2 :])


def _require_heat_capacity(problem: Statement, who: str) -> None:
    missing = [
        name for name in ("density", "specific_heat") if any(getattr(each, name) is None for each in problem.materials)
    ]
    if missing:
        raise InputError(f"{who} needs the material's {' and '.join(missing)}. Add that to the material.")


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
