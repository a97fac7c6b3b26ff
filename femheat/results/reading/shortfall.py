"""Why a run missed its tolerance, and what to change."""

from femheat.model.request import Settings
from femheat.solver.adapt import Limit
from femheat.solver.outcome import Outcome
from femheat.solver.solve import EIGEN_SHARE, MOST_BYTES


def shortfall(outcome: Outcome) -> str:
    return (
        f"The tolerance was not met: the estimated error is {outcome.errors.total:.3g} K and {outcome.allowed:.3g} K "
        f"is allowed, because {cause(outcome)}"
    )


def limited(limit: Limit, settings: Settings, remedy: str = "Raise the tolerance.") -> str:
    if limit is Limit.TIME:
        return f"time_limit = {settings.time_limit:g} s ran out. Raise it or the tolerance, or leave it out."
    return f"a finer attempt would need more than {MOST_BYTES / 1e9:g} GB of memory. {remedy}"


def cause(outcome: Outcome) -> str:
    errors, settings = outcome.errors, outcome.study.request.settings
    for term in (each.term for each in outcome.study.loading.loads if each.term.unresolved):
        return f"{term.name} {term.unresolved}. Give its times as a table, and its place by r, z and angle_deg."
    if outcome.limit in (Limit.TIME, Limit.MEMORY):
        return limited(outcome.limit, settings)
    if errors.basis > outcome.allowed and outcome.study.medium.varying:
        return _in_basis(outcome)
    if errors.time > max(errors.mesh, errors.basis, errors.harmonics):
        return _in_time(outcome)
    if errors.harmonics >= max(errors.mesh, errors.basis):
        return _in_angle(outcome)
    if settings.basis == "eigen" and errors.basis > EIGEN_SHARE * errors.total:
        return 'there are too few eigenfunctions for the earliest time. Raise modes, or use basis = "ritz".'
    return _in_basis(outcome) if errors.basis > errors.mesh else _in_mesh(outcome)


def _in_time(outcome: Outcome) -> str:
    history = outcome.field.history
    if history.error > outcome.errors.time / 2:
        if not len(history.steps):
            return "the surfaces hardly hold the steady state in place, or not at all. Ask for a late time instead."
        return (
            f"the run needs more than {len(history.steps):,} steps in time. Shorten it, start its output times later "
            "after a sudden change, or raise the tolerance."
        )
    worst = max((each.term for each in outcome.study.loading.loads), key=lambda term: term.timing.error)
    if outcome.fronts is not None and worst.timing.error < outcome.study.request.settings.tolerance / 2:
        return (
            "a load changes too sharply, or waves are too short, for the width of the fronts. Smooth it, or raise the "
            "tolerance."
        )
    if worst.moves:
        return (
            f"{worst.name} travels too far for its width, or changes too sharply on the way. Give its edges a width, "
            "shorten the run, or raise the tolerance."
        )
    return f"{worst.name} changes too sharply in time. Smooth it, or raise the tolerance."


def _in_angle(outcome: Outcome) -> str:
    study, last = outcome.study, int(outcome.field.orders[-1])
    if study.request.settings.harmonics is not None:
        return f"harmonics = {study.request.settings.harmonics} is too few. Raise it, or leave it out."
    if any(each.highest > last for each in study.standstills):
        return (
            f"what a sharp edge leaves on the body at its standstill at t = {study.standstills[0].time:.4g} s needs "
            f"more than {last:,} harmonics. Give the edge a width, or raise the tolerance."
        )
    turning = [each for each in study.loading.loads if each.term.varies_with_angle and each.peak]
    sharpest = max(turning, key=lambda each: (each.spectrum[last:].sum() + each.jump / (last + 1)) / each.peak)
    return (
        f"{sharpest.term.name} varies too sharply with angle, or jumps, for {last:,} harmonics. "
        "Smooth its edges, or raise the tolerance."
    )


def _in_basis(outcome: Outcome) -> str:
    field = outcome.field
    rough = max(field.system.rules.items(), key=lambda each: each[1].error, default=None)
    if rough is not None and rough[1].error * outcome.span > outcome.errors.basis / 2:
        name = rough[0].term.name
        return f"{name} varies too sharply within the section to be integrated. Smooth it, or raise the tolerance."
    if outcome.study.medium.kink_size > outcome.allowed:
        return (
            "a property has so sharp a peak or kink in T that its front cannot be followed round the body. "
            "Smooth it, or raise the tolerance."
        )
    return f"the basis cannot be made more accurate than with its {field.shape_count:,} shapes. Raise the tolerance."


def _in_mesh(outcome: Outcome) -> str:
    settings = outcome.study.request.settings
    if settings.mesh_size is not None:
        return f"mesh_size = {settings.mesh_size:g} is too coarse. Lower it, or leave it out."
    remedy = "Raise the tolerance." if settings.order is None else "Leave order out, or raise the tolerance."
    if outcome.limit is Limit.UNKNOWNS:
        most = outcome.mesh.most_unknowns
        return f"no mesh within the limit of {most:,} unknowns was fine enough. {remedy}"
    r, z = outcome.worst_place
    return f"refining the mesh no longer helped at r = {r:.6g}, z = {z:.6g}. {remedy}"
