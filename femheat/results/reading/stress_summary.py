"""The stresses in the summary, and what the user should know about them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat.model.request import time_label
from femheat.results.reading.reading import Reading
from femheat.results.reading.shortfall import cause, limited
from femheat.results.reading.stresses import NAMES, Stresses
from femheat.solver.adapt import Limit
from femheat.solver.reached import table_notes

PARTS = ("mesh", "harmonics", "basis", "temperature")
RIM = 1.05  # in widths: a peak so near to an exempt zone is on its rim
MOST_NAMED = 4


def stress_figures(reading: Reading, stresses: Stresses) -> dict[str, Any]:
    request, solved = reading.outcome.study.request, stresses.solved
    times, errors, points, elements = np.array(request.times), solved.errors, solved.points, solved.deformation.elements
    tops, probes = stresses.peaks(times), {}
    if request.probes:
        values = stresses.at(*reading.probing(times)).reshape(len(request.probes), len(times), -1)
        for probe, own, away in zip(request.probes, values, _probe_distances(stresses), strict=True):
            probes[probe.name] = dict(zip(NAMES, own.T, strict=True))
            for i in np.flatnonzero((own[:, -1] > tops[:, 0]) & (away >= 1)):
                angle = reading.lab_angles(np.radians([probe.phi_deg]), times[[i]], probe.frame == "body")[0]
                tops[i] = own[i, -1], probe.r, angle % (2 * np.pi), probe.z
    value, r, phi, z = tops[worst := int(tops[:, 0].argmax())]
    return {
        "probes": probes,
        "max_von_mises": tops[:, 0],
        "peak": {
            "von_mises": value,
            "time": time_label(request.times[worst]),
            "r": r,
            "phi_deg": math.degrees(phi),
            "z": z,
            "beside_singular": points.unbounded.distance(np.array([[r, z]]))[0] < RIM,
        },
        "singular": [
            {"r": place[0], "z": place[1], "width": width, "unbounded": power < 0}
            for place, width, power in zip(points.places, points.widths, points.power, strict=True)
            if power <= 0
        ],
        "free_temperature": elements.mechanics.free_temperature,
        "tolerance": errors.tolerance,
        "estimated_error": errors.total[1],
        "allowed_error": errors.allowed[1],
        "error_parts": {name: getattr(errors, name)[1] for name in PARTS},
        "displacement_error": errors.total[0],
        "allowed_displacement_error": errors.allowed[0],
        "converged": solved.converged,
        "discretisation": {"order": elements.space.order, "nodes": elements.space.size},
    }


def _probe_distances(stresses: Stresses) -> Floats:
    places = [[each.r, each.z] for each in stresses.outcome.study.request.probes]
    return stresses.solved.points.distance(np.array(places).reshape(-1, 2))


def stress_remarks(stresses: Stresses) -> Iterator[str]:
    points, materials = stresses.solved.points.unbounded, stresses.solved.deformation.elements.mechanics.materials
    if count := len(points.places):
        places = "; ".join(f"r = {r:.6g}, z = {z:.6g}" for r, z in points.places[:MOST_NAMED])
        yield (
            f"The stress is unbounded at {places}{f' and {count - MOST_NAMED} more' * (count > MOST_NAMED)}. Up to "
            f"{points.widths.max():.2g} m round each is left out of its tolerance and of its maximum. Give a sharp "
            "inner corner a fillet to learn its peak; where a bond or a support ends, elasticity gives none."
        )
    probes = stresses.outcome.study.request.probes
    if near := [repr(each.name) for each, away in zip(probes, _probe_distances(stresses), strict=True) if away < 1]:
        yield (
            f"The stress at the probe {', '.join(near[:MOST_NAMED])}{', ...' * (len(near) > MOST_NAMED)} depends on "
            "the mesh, since it lies at or beside a singular point. Move it away, or give a corner there a fillet."
        )
    ranges = zip(materials, stresses.solved.loading.reached, strict=True)
    reached = {(each.expansion, region): (low, high) for region, (each, (low, high)) in enumerate(ranges)}
    yield from dict.fromkeys(table_notes(reached, stresses.outcome.errors.total))


def stress_shortfall(stresses: Stresses) -> str:
    errors = stresses.solved.errors
    which = int((errors.total / errors.allowed).argmax())
    what, unit, scale = (("displacement", "µm", 1e6), ("stress", "MPa", 1e-6))[which]
    return (
        f"The tolerance of the stresses was not met: the estimated error of the {what} is "
        f"{errors.total[which] * scale:.3g} {unit} and {errors.allowed[which] * scale:.3g} {unit} is allowed, because "
        f"{_cause(stresses, max(PARTS, key=lambda name: getattr(errors, name)[which]))}"
    )


def _cause(stresses: Stresses, part: str) -> str:
    solved, settings = stresses.solved, stresses.outcome.study.request.settings
    remedy = "Raise the tolerance of the stresses."
    if solved.loading.missed and any(each.expansion.curve for each in solved.deformation.elements.mechanics.materials):
        remedy = "The kinks of the table of expansion are costly: give a formula, or raise the stresses' tolerance."
    if solved.limit in (Limit.TIME, Limit.MEMORY):
        return limited(solved.limit, settings, remedy)
    if part == "temperature" and not solved.loading.outcome.converged:
        return f"the temperature could not be made as accurate as they need: {cause(solved.loading.outcome)}"
    if part == "temperature":
        return f"they are too small beside the temperature's error. {remedy}"
    if part == "basis":
        return f"their shapes cannot be made more accurate. {remedy}"
    if part == "harmonics" and solved.loading.missed < solved.errors.harmonics[1] / 2:
        return f"the stress under a patch's curved edge is not resolved. Give the edge a width. {remedy}"
    if part == "harmonics":
        return (
            f"the initial temperature or the expansion has too sharp a kink or jump round the body. Smooth it. {remedy}"
        )
    if settings.mesh_size is not None:
        return f"mesh_size = {settings.mesh_size:g} is too coarse for them. Lower it, or leave it out."
    if solved.limit is Limit.UNKNOWNS:
        return f"a finer mesh would take too long. {remedy}"
    r, z = solved.worst_place
    return f"refining the mesh no longer helped at r = {r:.6g}, z = {z:.6g}. {remedy}"
