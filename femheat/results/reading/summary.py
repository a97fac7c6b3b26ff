"""The summary of a run, as plain data that JSON can hold."""

import json
import math
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat._version import __version__
from femheat.model.request import time_label
from femheat.results.reading.reading import Reading
from femheat.results.reading.shortfall import shortfall
from femheat.solver.estimate.fluxes import FluxError
from femheat.solver.outcome import Outcome
from femheat.solver.peak import Peak
from femheat.solver.reached import table_notes
from femheat.solver.response.waves import WIDTH_OF_SECTION

FORMAT = 1


def summarise(reading: Reading) -> dict[str, Any]:
    """Everything but `seconds` and `warnings`. It has been through JSON, so it holds no type but JSON's."""
    return dict(json.loads(json.dumps(_figures(reading), default=lambda value: value.tolist())))


def _figures(reading: Reading) -> dict[str, Any]:
    outcome = reading.outcome
    study, field, times = outcome.study, outcome.field, np.array(outcome.study.request.times)
    found, read = zip(*((reading.extremes(some), reading.probes(some)) for some in field.batches(times)), strict=True)
    lows, highs = zip(*chain.from_iterable(found), strict=True)
    probes = {name: np.concatenate([each[name] for each in read]) for name in read[0]}
    # The search for extremes passes over near ties, and a probe may lie in one.
    lowest = np.min([np.array([each.value for each in lows]), *probes.values()], axis=0)
    highest = np.max([np.array([each.value for each in highs]), *probes.values()], axis=0)
    hottest = int(highest.argmax())
    peak = Peak(study.request.times[hottest], replace(highs[hottest], value=highest[hottest]))
    overall = reading.overall_peak[1]
    if peak.extreme.value >= overall.extreme.value:  # A tie goes to the start, or else to the listed time.
        tied = overall.time == 0 and peak.extreme.value < overall.extreme.value + outcome.errors.total
        overall = Peak(0.0, replace(overall.extreme, value=peak.extreme.value)) if tied else peak
    # The search for the tolerance saw the span on the nodes alone.
    span = max(outcome.span, overall.extreme.value - lowest.min())
    return {
        "format": FORMAT,
        "version": __version__,
        "temperature_unit": study.problem.temperature_unit or "C",
        "times": [time_label(time) for time in study.request.times],
        "probes": probes,
        "min": lowest,
        "max": highest,
        "mean": reading.means(times),
        "heat_flow": reading.flows(times),
        **_contacts(reading, times),
        "energy_balance": reading.energy_balance(times),
        "peak": _place(peak),
        "overall_peak": _place(overall),
        "tolerance": float(study.request.settings.tolerance),
        "span": span
        if outcome.converged == (outcome.errors.total <= study.request.settings.tolerance * span)
        else outcome.span,
        "estimated_error": outcome.errors.total,
        "error_parts": dict(vars(outcome.errors)),
        "converged": reading.converged,
        "jumps": [
            {"r": r, "z": z, "width": outcome.corners.jump_width} for r, z in outcome.corners.jump_points.tolist()
        ],
        **_flux(outcome.flux),
        **_relaxation(outcome),
        **_stress(reading),
        "volume": study.problem.body.volume,
        "discretisation": {
            "order": field.space.order,
            "unknowns": field.space.size,
            "harmonics": int(field.orders[-1]),
            "basis": field.shape_count,
        },
    }


def _stress(reading: Reading) -> dict[str, Any]:
    if reading.stresses is None:
        return {}
    from femheat.results.reading.stress_summary import stress_figures

    return {"stress": stress_figures(reading, reading.stresses)}


def _contacts(reading: Reading, times: Floats) -> dict[str, Any]:
    if not (contacts := reading.outcome.study.problem.contacts):
        return {}
    pairs = zip(contacts, reading.crossing(times), strict=True)
    return {"contacts": [{"between": each.between, "heat_flow": watts} for each, watts in pairs]}


def _place(peak: Peak) -> dict[str, Any]:
    at = peak.extreme
    return {
        "temperature": at.value,
        "time": time_label(peak.time),
        "r": at.r,
        "phi_deg": math.degrees(at.phi),
        "z": at.z,
    }


def _flux(flux: FluxError | None) -> dict[str, Any]:
    assert flux is not None
    points = [{"r": r, "z": z, "width": flux.width} for r, z in flux.singular.tolist()]
    edges = [{"phi_deg": math.degrees(each), "width_deg": math.degrees(flux.edge_width)} for each in flux.edges]
    return {"largest_heat_flux": flux.largest, "heat_flux_error": flux.error, "heat_flux_exempt": points + edges}


def peak_remarks(reading: Reading) -> list[str]:
    own, peak = reading.overall_peak
    if reading.unsearched:
        first, last = reading.unsearched
        return [
            f"The body may be hotter than the overall peak between {first:.3g} and {last:.3g} s. The limit on time or "
            "memory left no room for a run of those times: add them to `times`."
        ]
    if own is reading or own.outcome.converged:
        return []
    return [f"The overall peak, at {peak.time:g} s, had a run of its own. {shortfall(own.outcome)}"]


def _relaxation(outcome: Outcome) -> dict[str, float]:
    """The width is zero if every front has faded below the tolerance by the first time."""
    if not outcome.study.dynamics.relaxation.time or not all(each.storing for each in outcome.study.problem.properties):
        return {}
    return {
        "heat_speed": outcome.study.dynamics.heat_speed,
        "front_width": outcome.fronts.width if outcome.fronts else 0.0,
    }


def remarks(outcome: Outcome) -> list[str]:
    """What the user should know about a run, apart from a missed tolerance."""
    notes, points = list(outcome.study.notes), outcome.corners.jump_points
    notes += dict.fromkeys(table_notes(outcome.reached or {}, outcome.errors.total))
    if len(points):
        places = "; ".join(f"r = {r:.6g}, z = {z:.6g}" for r, z in points[:4]) + ("; ..." if len(points) > 4 else "")
        notes.append(
            f"The prescribed temperature jumps at {places}. The tolerance does not hold within "
            f"{outcome.corners.jump_width:.2g} m of there, and the heat flow through a surface that ends there "
            "depends on the mesh, since in theory it is infinite."
        )
    if outcome.fronts is not None and outcome.fronts.width > 1.01 * WIDTH_OF_SECTION * outcome.study.root.size:
        notes.append(
            f"Wave fronts are smoothed over {outcome.fronts.width:.2g} m to either side, and the tolerance does not "
            "hold within that. A larger tolerance, or a small mesh_size at the cost of time, makes them sharper."
        )
    return notes
