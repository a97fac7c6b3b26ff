"""Draw a problem before it is solved: its section, surfaces, probes and loads."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from femheat._arrays import Floats
from femheat.meshing.triangles import Facets, Triangles
from femheat.model.body import Body
from femheat.solver.study import Study
from femheat.solver.survey import sample_points
from femheat.solver.terms import Kind

SLENDER = 8.0  # a section more slender than this is drawn stretched
MOST_LOADS = 6


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, title: str, path: Path) -> None:
    figure.suptitle(literal(title), fontweight="bold")
    with warnings.catch_warnings():
        # The picture shows a box for each letter that the font lacks, which says as much as the warning.
        warnings.filterwarnings(
            "ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support", UserWarning
        )
        figure.savefig(path, dpi=110)


def triangulation(nodes: Floats, mesh: Triangles) -> Triangulation:
    return Triangulation(nodes[:, 0], nodes[:, 1], mesh.cells)


def section_axes(axes: Axes, body: Body) -> None:
    width, height = np.diff(body.bounds)[:, 0]
    to_scale = 1 / SLENDER < width / height < SLENDER
    axes.set(xlabel="r (m)" if to_scale else "r (m), not to the scale of z", ylabel="z (m)")
    axes.set_aspect("equal" if to_scale else "auto")
    axes.ticklabel_format(useOffset=False)


def sketch(study: Study) -> Figure:
    loads = [each for each in study.surveys if each.term.kind in (Kind.FLUX, Kind.WALL)][:MOST_LOADS]
    figure = Figure(figsize=(12, max(6.5, 1.9 * len(loads))), layout="constrained")
    grid = figure.add_gridspec(max(len(loads), 1), 2 if loads else 1)
    outline(figure.add_subplot(grid[:, 0]), study)
    angles = np.linspace(-np.pi, np.pi, 1441)
    for row, survey in enumerate(loads):
        assert survey.term.condition is not None
        axes, points = figure.add_subplot(grid[row, 1]), sample_points(study.layout, survey.term)[::4]
        key = survey.term.condition._keys[-1]
        values = survey.term.condition._quantities[key](
            r=points[:, :1], phi=angles[None] % (2 * np.pi), z=points[:, 1:], t=survey.term.timing.moments[0]
        )
        values = np.broadcast_to(values, (len(points), len(angles)))
        axes.fill_between(np.degrees(angles), values.min(axis=0), values.max(axis=0), alpha=0.3, lw=0)
        axes.plot(np.degrees(angles), values[np.abs(values).max(axis=1).argmax()])
        unit = "W/m²" if key == "heat_flux" else "K" if study.problem.temperature_unit == "K" else "°C"
        axes.set(ylabel=f"{key} ({unit})", xlim=(-180, 180), xticks=range(-180, 181, 60))
        number = study.problem.boundaries.index(survey.term.condition) + 1
        shown = "ambient for " if key == "ambient" else ""
        axes.set_title(literal(f"{number}: {shown}{survey.term.condition}"), fontsize="medium")
        if row == len(loads) - 1:
            axes.set_xlabel("φ (degrees); the band is the range along the surface")
    return figure


def outline(axes: Axes, study: Study) -> None:
    root, mesh = study.root, study.layout.mesh

    def draw(facets: Facets, **style: Any) -> LineCollection:
        lines = LineCollection(list(root.along(mesh, facets, np.linspace(0, 1, 13))), **style)
        axes.add_collection(lines)
        return lines

    finer = mesh.quartered().quartered() if len(mesh.cells) < 2000 else mesh
    axes.tripcolor(
        triangulation(root.nodes(finer), finer), np.zeros(len(finer.points)), cmap="Greys", vmin=-0.15, vmax=1
    )
    handles = [
        draw(mesh.facets[on[mesh.facets.side]], colors=f"C{i}", lw=3) for i, on in enumerate(root.surfaces.values())
    ]
    for number, condition in enumerate(study.problem.boundaries, 1):
        facets = study.layout.facets(condition, mesh)
        if condition._limits:
            draw(facets, colors="black", lw=7, alpha=0.3)
        points = root.along(mesh, facets, np.array([0.5]))[:, 0]
        points = points[np.lexsort(points.T)]
        place = points[int(len(points) * number / (len(study.problem.boundaries) + 1))]
        axes.annotate(str(number), place, ha="center", va="center", bbox={"boxstyle": "circle", "fc": "white"})
    for probe in study.request.probes:
        axes.plot(probe.r, probe.z, "k+")
    names = [literal(name) for name in root.surfaces]
    axes.figure.legend(handles, names, loc="outside lower left", ncols=6, frameon=False)
    axes.use_sticky_edges = False
    axes.margins(0.06)
    section_axes(axes, study.problem.body)
    axes.set_title("Section, with conditions by number and probes as +")
