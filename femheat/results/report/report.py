"""The report of a run: one HTML file that needs no other, no script and no network."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.model.request import STEADY, as_time
from femheat.results.files.atomic import staged
from femheat.results.pictures import plots
from femheat.results.pictures.curves import curve, curves
from femheat.results.pictures.drawing import outline
from femheat.results.pictures.histories import history
from femheat.results.pictures.scene import ZONE, Scene
from femheat.results.reading.description import (
    accuracy,
    peaks,
    stress_findings,
    stress_table,
    tables,
    temperatures_converged,
)
from femheat.results.reading.inputs import inputs
from femheat.results.reading.reading import Reading
from femheat.results.report.markup import element, picture, table

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"

Picture = Callable[[], str]  # draws, and gives HTML


def write(reading: Reading, summary: dict[str, Any], title: str, path: str | os.PathLike[str]) -> None:
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page. End the name {path.name} with .html.")
    with staged(path.parent) as workshop:
        (workshop / path.name).write_text(page(reading, summary, str(title)), encoding="utf-8")


def telling_scene(reading: Reading, summary: dict[str, Any]) -> Scene:
    """At the hottest instant of the run. If that is the start, as in a quench, at the next listed time."""
    time, (own, peak) = as_time(summary["overall_peak"]["time"]), reading.overall_peak
    own = own if peak.time == time else reading
    if not own.outcome.study.timescales.resolves(np.array(time)):
        time = min((each for each in own.outcome.study.request.times if each > time), default=time)
    return Scene(own, time)


def _in_turn(pictures: Sequence[Picture]) -> list[str]:
    return [draw() for draw in pictures]


def page(
    reading: Reading, summary: dict[str, Any], title: str, draw: Callable[[Sequence[Picture]], list[str]] = _in_turn
) -> str:
    study, (peak, *lesser), (error, *rest) = reading.outcome.study, peaks(summary), accuracy(summary)
    times, temperatures, powers = tables(summary)
    scene, listed = telling_scene(reading, summary), len(summary["times"])
    groups = _pictures(reading, summary, scene)
    drawn = iter(draw([each for group in groups for each in group]))
    field, courses, energy, mesh, stress = ([next(drawn) for _ in group] for group in groups)
    some = f"The tables show {len(times) - 1} of the {listed} listed times." if len(times) <= listed else ""
    covered = "temperatures, stresses, displacements" if "stress" in summary else "temperatures"
    even = scene.reading.outcome.field.angle_count == 1
    parts = [
        element("h1", title),
        element("p", peak, 'class="peak"'),
        *(element("p", sentence) for sentence in lesser),
        _verdict(error, temperatures_converged(summary)),
        *_stress_headlines(summary),
        *(element("p", f"Warning: {note}", 'class="warning"') for note in summary["warnings"]),
        element("h2", "Inputs as understood"),
        _grid([table(inputs(study)), *mesh]),
        element("h2", "The steady field" if scene.time == STEADY else f"The field at {plots.when(scene.time)}"),
        element("p", "The temperature is the same all round the circumference.") * even,
        _grid(field),
        element("h2", "Temperatures at the listed times"),
        element("p", some) * bool(some),
        table(temperatures, times),
        _grid(courses),
        *_stress_section(summary, times, stress),
        element("h2", "Energy balance"),
        element(
            "p",
            "Each condition and source counts as in or out by its net power. The residual is heat in, minus heat out, "
            "minus heat stored. It shows that heat is conserved, not that temperatures are accurate.",
        ),
        table(powers, times),
        _grid(energy),
        element("h2", "Error estimate"),
        element(
            "p", " ".join([f"The estimate covers {covered} and heat fluxes, but not heat flows or the inputs.", *rest])
        ),
        table(_errors(summary)),
        element("footer", f"Computed by femheat {summary['version']}."),
    ]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            element("title", title),
            f"<style>\n{files(__package__).joinpath('report.css').read_text(encoding='utf-8')}</style>\n</head>\n<body>",
            *filter(None, parts),
            "</body>\n</html>\n",
        ]
    )


def _verdict(text: str, is_met: bool) -> str:
    return element("p", text, f'class="{"met" if is_met else "missed"}"')


def _stress_headlines(summary: dict[str, Any]) -> list[str]:
    if "stress" not in summary:
        return []
    largest, errors = stress_findings(summary)
    return [element("p", largest), _verdict(errors, summary["stress"]["converged"])]


def _stress_section(summary: dict[str, Any], times: list[str], pictures: list[str]) -> list[str]:
    if "stress" not in summary:
        return []
    caution = (
        "The model is elastic, and real metal yields. Where a stress here passes the yield stress at that "
        "temperature, the true one is lower, the metal flows, and a stress of the other sign is left when it cools."
    )
    heading = element("h2", "Stress and growth")
    return [heading, element("p", caution, 'class="warning"'), _grid(pictures), table(stress_table(summary), times)]


def _stress_pictures(reading: Reading, summary: dict[str, Any], thermal: Scene) -> list[Picture]:
    if reading.stresses is None:
        return []
    from femheat.results.pictures import stress_views as views

    scene = views.StressScene(reading, reading.stresses, summary["stress"])
    crosses = " Crosses are singular points, whose zones are left out." * bool(summary["stress"]["singular"])
    turn = (
        "Round the most loaded point's circle. It passes through this cycle in each turn, as far as the field stands "
        "still for that long."
        if scene.varies_with_angle
        else "The stress is the same all round, so a turn brings the most loaded point no cycle."
    )
    return [
        partial(picture, "The ring marks the largest at the listed times." + crosses, views.von_mises_section, scene),
        partial(picture, "The grey outline is the body free of stress.", views.deformed_section, scene),
        partial(picture, "Along the surface's normal, and averaged round the circle.", views.growth, scene, thermal),
        partial(picture, turn, views.cycle, scene),
    ]


def _grid(parts: list[str]) -> str:
    return "\n".join(['<div class="pictures">', *parts, "</div>"]) if parts else ""


def _pictures(reading: Reading, summary: dict[str, Any], scene: Scene) -> list[list[Picture]]:
    """Those of the field, of the temperatures along time, of the energy balance, of the inputs and of stress."""
    study = reading.outcome.study
    courses, energy = [], []
    if study.request.transient_times:
        if probes := study.request.probes:
            turning = " A probe that turns with the body is joined up only where the samples follow its turns."
            courses.append(("Dots are listed times." + turning * any(p.frame == "body" for p in probes), "probes"))
        courses.append(("At the listed times; the dashes only guide the eye.", "body"))
        energy.append(("At the listed times.", "energy"))
    mesh = "Circled numbers are the boundary conditions, and crosses are the probes."
    reached = "Over the temperatures reached. Dots are the rows of a table, and shading is beyond its ends."
    return [
        [partial(picture, caption, view, scene) for caption, view in _views(scene)],
        [partial(picture, caption, history, reading, summary, of) for caption, of in courses],
        [partial(picture, caption, history, reading, summary, of) for caption, of in energy],
        [
            partial(picture, mesh, outline, study, reading.outcome.field.space),
            *(partial(picture, reached, curve, study, each) for each in curves(study, reading.outcome.reached or {})),
        ],
        _stress_pictures(reading, summary, scene),
    ]


def _views(scene: Scene) -> list[tuple[str, Any]]:
    views: list[tuple[str, Any]] = [
        ("The ring marks the hottest point.", plots.section),
        ("The same section, straight down from the surface, with the depth magnified.", plots.skin_of_section),
        ("Seen from above; φ runs anticlockwise from the x axis.", plots.cross_section),
        ("The surface under which the skin is shown.", plots.unrolled),
    ]
    if scene.reading.outcome.field.angle_count > 1:
        zones = f" Any shading marks a patch, or where a smooth load passes {ZONE:.0%} of its greatest value."
        views += [
            (
                "With the depth magnified, and a colour scale of its own.",
                plots.skin_of_circumference,
            ),
            ("On that surface and below it." + zones, plots.circumference),
        ]
    return views


def _errors(summary: dict[str, Any]) -> list[tuple[str, str]]:
    tolerance, span = summary["tolerance"], summary["span"]
    rows = [(f"from {name}", f"{value:.2g} K") for name, value in summary["error_parts"].items()]
    rows.append(("total", f"{summary['estimated_error']:.2g} K"))
    rows.append(("allowed", f"{tolerance * span:.2g} K, which is {tolerance:g} of the span of {span:.4g} K"))
    rows += [("exempt", _near(place)) for place in summary["jumps"]]
    error, largest = summary["heat_flux_error"], summary["largest_heat_flux"]
    share = f", which is {error / largest:.2g} of the largest, {largest:.4g} W/m²" if largest else ""
    rows.append(("heat flux", f"{error:.2g} W/m²{share}"))
    rows += [("heat flux exempt", _near(place)) for place in summary["heat_flux_exempt"]]
    if stress := summary.get("stress"):
        parts = ", ".join(f"{value / 1e6:.2g} from {name}" for name, value in stress["error_parts"].items() if value)
        rows.append(("stress", f"{stress['estimated_error'] / 1e6:.2g} MPa" + f": {parts}" * bool(parts)))
        rows.append(("displacement", f"{stress['displacement_error'] * 1e6:.2g} µm"))
        rows += [("stress exempt", _near(place)) for place in stress["singular"]]
    return rows


def _near(place: dict[str, float]) -> str:
    if "phi_deg" in place:
        return f"within {place['width_deg']:g}° of φ = {place['phi_deg']:.6g}°"
    return f"within {place['width']:.2g} m of r = {place['r']:.6g} m, z = {place['z']:.6g} m"
