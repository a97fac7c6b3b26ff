"""How bodies and solutions show themselves in a notebook."""

from typing import Any

from matplotlib.axes import Axes

from femheat.errors import MesherError
from femheat.meshing.generate import root_mesh
from femheat.model.shape import Shape
from femheat.results.pictures.drawing import surfaces
from femheat.results.pictures.figures import DRAWING
from femheat.results.pictures.plots import drawn, section, unrolled
from femheat.results.reading.description import findings, tables
from femheat.results.reading.reading import Reading
from femheat.results.report.markup import element, picture, table
from femheat.results.report.report import telling_scene


def draw_body(body: Shape, axes: Axes | None) -> Axes:
    root = root_mesh(body)
    with DRAWING:
        return drawn(surfaces, axes, body, root)


def body_card(body: Shape) -> str:
    (r0, r1), (z0, z1) = body.bounds
    rows = [("r", f"{r0:g} to {r1:g} m"), ("z", f"{z0:g} to {z1:g} m"), ("volume", f"{body.volume:.6g} m³")]
    rows += [("surfaces", ", ".join(body.surfaces)), ("regions", ", ".join(body.regions))]
    try:
        drawing = picture("", surfaces, body, root_mesh(body))
    except MesherError as fault:
        drawing = element("p", str(fault))
    return _side_by_side(drawing, table(rows))


def solution_card(reading: Reading, summary: dict[str, Any]) -> str:
    (times, temperatures, _), scene = tables(summary), telling_scene(reading, summary)
    lines = [element("p", " ".join(findings(summary)))]
    lines += [f"<p>{element('strong', note)}</p>" for note in summary["warnings"]]
    pictures = _side_by_side(picture("", section, scene), picture("", unrolled, scene))
    return "\n".join([*lines, table(temperatures, times), pictures])


def _side_by_side(*parts: str) -> str:
    return f'<div style="display: flex; flex-wrap: wrap; align-items: center">{"".join(parts)}</div>'
