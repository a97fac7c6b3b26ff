"""Refuse what cannot be solved as it was asked, and say what to change."""

from collections.abc import Sequence

import numpy as np

from femheat._checks import one_of
from femheat.errors import InputError
from femheat.meshing.locate import Locator
from femheat.meshing.root import RootMesh
from femheat.model.curves import lengths
from femheat.model.request import STEADY, Probe, Request
from femheat.model.statement import Statement
from femheat.solver.loads.separation import never_settles
from femheat.solver.loads.study import Study

ON_CONTACT = 1e-7  # of the section's size: a probe so near a contact could be put on either side by rounding


def check_request(problem: Statement, request: Request) -> None:
    """What shows before anything is meshed or sampled."""
    if min(request.times) < STEADY:
        if problem.initial is None:
            raise InputError(
                "A transient run needs an initial temperature. Give one, or ask only for the steady state."
            )
        _require_heat_capacity(problem, "A transient run")
    if request.settings.basis == "eigen":
        _require_constancy(problem, 'basis = "eigen"')


def check_for_eigenmodes(problem: Statement) -> None:
    _require_heat_capacity(problem, "Finding decay rates")
    _require_constancy(problem, "Eigenmodes")
    for condition in problem.boundaries:
        if condition.couples:
            raise InputError(f"With {condition}, the harmonics have no modes of their own. Give a constant h instead.")


def check_study(study: Study) -> None:
    """What shows once the loads are sampled."""
    loading, request = study.loading, study.request
    if study.turns and any(each.spectrum[1:].any() or each.jump or each.term.edges for each in loading.loads):
        _check_turning(study)
    if request.settings.basis == "eigen" and (loading.coefficients or len(loading.edges) or study.rotation.varies):
        raise InputError(
            'basis = "eigen" cannot be combined with radiation, sharp edges in angle, an h that varies with angle '
            'or time, or a speed that varies. Use basis = "ritz".'
        )
    if any(min(study.initial_range, default=0) < each.term.law.coldest for each in loading.coefficients):
        raise InputError("The initial temperature is below absolute zero. Check it, and temperature_unit.")
    if STEADY in request.times:
        require_steady_state(study)
    if study.timescales.quickest < study.medium.soonest:
        raise InputError(
            f"{study.timescales.quickest:g} s is too soon after the start, or after a jump in a load, for any mesh of "
            f"this body to show. Leave at least {study.medium.soonest:.2g} s, or ask for that very time."
        )


def _check_turning(study: Study) -> None:
    """Under loads that vary with angle."""
    if study.rotation.top:
        _require_heat_capacity(study.problem, "A rotating body under loads that vary with angle")
    turning = [probe.name for probe in study.request.probes if probe.frame == "body"]
    if turning and STEADY in study.request.times:
        raise InputError(
            f'Probe {turning[0]!r} turns with the body and passes the loads, so it has no "steady" '
            'temperature. Put it in the lab frame, or leave "steady" out of the times.'
        )


def require_steady_state(study: Study) -> None:
    if not study.dynamics.sheds_heat:
        raise InputError(
            "There is no steady state, because no surface can shed heat: none has a temperature, or ends with an h or "
            'an emissivity above zero. Add such a condition, or ask for finite times instead of "steady".'
        )
    for name in study.unsettled:
        raise never_settles(name)


def _require_constancy(problem: Statement, who: str) -> None:
    if dependent := problem.in_temperature:
        raise InputError(
            f"{who} cannot be combined with a dependence on T ({dependent[0].name}). Give it a constant value."
        )


def check_probes(problem: Statement, root: RootMesh, locator: Locator, probes: Sequence[Probe]) -> None:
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
