"""Draw a problem before it is solved: its section, surfaces, probes and loads."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from femheat._arrays import Floats
from femheat._quiet import ignoring
from femheat.errors import InputError
from femheat.meshing.dxf import Line
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Facets, Triangles
from femheat.model.curves import lengths
from femheat.model.shape import Shape
from femheat.results.pictures.figures import DRAWING
from femheat.results.reading.description import degrees_of
from femheat.solver.loads.study import Study
from femheat.solver.loads.support import sample_points
from femheat.solver.loads.terms import FOREVER, Kind
from femheat.solver.space.space import Space

SLENDER = 5.0  # a section more slender than this is drawn stretched
FEW_CELLS = 400  # More are drawn with finer lines, and their short edges in fewer pieces.
CURVE_PIECES = 24  # of an edge
MOST_LOADS = 6
MOST_NUMBERS = 80
MOST_NAMES = 14  # in one legend
REGION_COLOURS = ("#e8e8e8", "#f6e3b4", "#c9e2f3", "#d5ebcd", "#ead3e8", "#f5cfc4")


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def given_or_new(axes: Axes | None) -> Axes:
    """New axes come from pyplot, so that a notebook or `plt.show()` displays them."""
    if axes is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(axes, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(axes).__name__}. Leave it out for a new figure.")
    return axes


@contextmanager
def rendering() -> Iterator[None]:
    # The picture shows a box for each letter that the font lacks, which says as much as the warning.
    with DRAWING, ignoring(UserWarning, r"Glyph \d+ .*missing from|Matplotlib currently does not support"):
        yield


def png(figure: Figure, dpi: int = 110) -> bytes:
    file = io.BytesIO()
    with rendering():
        if engine := figure.get_layout_engine():  # Left to savefig, that would draw the figure twice.
            figure.set_dpi(dpi)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format="png", dpi=dpi)
    return file.getvalue()


def triangulation(nodes: Floats, mesh: Triangles) -> Triangulation:
    return Triangulation(nodes[:, 0], nodes[:, 1], mesh.cells)


def section_axes(axes: Axes, body: Shape) -> None:
    width, height = np.diff(body.bounds)[:, 0]
    to_scale = 1 / SLENDER < width / height < SLENDER
    axes.set(xlabel="r (m)" if to_scale else "r (m), not to the scale of z", ylabel="z (m)")
    axes.set_aspect("equal" if to_scale else "auto")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    if to_scale and width < 0.7 * height:
        axes.tick_params(axis="x", labelrotation=90)


def sketch(study: Study, title: str) -> Figure:
    loads = [each for each in study.loading.loads if each.term.kind in (Kind.FLUX, Kind.WALL)][:MOST_LOADS]
    figure = Figure(figsize=(12, max(6.5, 1.9 * len(loads))), layout="constrained")
    figure.suptitle(literal(title), fontweight="bold")
    grid = figure.add_gridspec(max(len(loads), 1), 2 if loads else 1)
    outline(figure.add_subplot(grid[:, 0]), study)
    figure.axes[0].set_title("Section, with conditions by number and probes as +")
    angles = np.linspace(-np.pi, np.pi, 1441)
    for row, survey in enumerate(loads):
        assert survey.term.condition is not None
        axes, points = figure.add_subplot(grid[row, 1]), sample_points(study.layout, survey.term)[::4]
        key = survey.term.condition.keys[-1]
        values = survey.term.condition.quantities[key](
            r=points[:, :1], phi=angles[None] % (2 * np.pi), z=points[:, 1:], t=survey.term.timing.moments[0]
        )
        values = np.broadcast_to(values, (len(points), len(angles)))
        if "share" in (given := survey.term.condition.quantities):  # It is shown at its greatest power.
            times = np.append(given["power"].rows, np.linspace(0, min(study.timescales.last, FOREVER), 200))
            values = values * given["share"]() * max(np.ravel(given["power"](t=times)), key=abs)
        if (window := survey.term.condition.quantities.get("angle_deg")) is not None:
            inside = window(phi=angles % (2 * np.pi)) > 0
            values = np.where(inside, values, 0.0 if key == "heat_flux" else np.nan)
        axes.fill_between(np.degrees(angles), values.min(axis=0), values.max(axis=0), alpha=0.3, lw=0)
        axes.plot(np.degrees(angles), values[np.abs(np.nan_to_num(values)).max(axis=1).argmax()])
        unit = "W/m²" if key == "heat_flux" else degrees_of(study.problem.temperature_unit)
        axes.set(ylabel=f"{key} ({unit})", xlim=(-180, 180), xticks=range(-180, 181, 60))
        number = study.problem.boundaries.index(survey.term.condition) + 1
        shown = "ambient for " if key == "ambient" else ""
        axes.set_title(literal(f"{number}: {shown}{survey.term.condition}"), fontsize="medium")
        if row == len(loads) - 1:
            axes.set_xlabel("φ (degrees); the band is the range along the surface")
    return figure


def surfaces(axes: Axes, body: Shape, root: RootMesh, space: Space | None = None) -> None:
    """The section with its regions and named surfaces, and the cells of `space` if that is given."""
    shown = root.triangles if space is None else space.mesh
    few = len(shown.cells) <= FEW_CELLS
    pieces = (CURVE_PIECES if few else CURVE_PIECES // 6) if root.is_curved.any() else 1
    around = np.vstack([np.linspace(np.eye(3)[i], np.eye(3)[i - 2], pieces, endpoint=False) for i in range(3)])
    cells = root.within(shown, around)
    fills = np.array([REGION_COLOURS[i % len(REGION_COLOURS)] for i in range(len(body.regions))])
    colours = fills[root.region[shown.root]].tolist()
    edges = colours if space is None else "0.35"
    axes.add_collection(
        PolyCollection(list(cells), facecolors=colours, edgecolors=edges, linewidths=0.5 if few else 0.25)
    )
    handles: list[Artist] = [
        _along(axes, root, shown, shown.facets[on[shown.facets.side]], colors=f"C{i}", lw=2.5)
        for i, on in enumerate(root.surfaces.values())
    ]
    names = list(root.surfaces)
    if all(re.fullmatch(r"e\d+", each) for each in names):  # A number is found only where it stands.
        _numbers(axes, body, root)
        handles, names = [], []
    if len(body.regions) > 1:
        handles += [Patch(facecolor=fill, edgecolor="0.35") for fill in fills]
        names += body.regions
    if names:
        labels = [literal(name) for name in names[:MOST_NAMES]]
        axes.legend(handles[:MOST_NAMES], labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.margins(0.07)
    axes.autoscale_view()
    section_axes(axes, body)
    axes.set_title("Section" if space is None else f"Mesh of {len(shown.cells):,} triangles of order {space.order}")


def _numbers(axes: Axes, body: Shape, root: RootMesh) -> None:
    """Beside the middle of each surface, and further out where they crowd."""
    mesh, spans, taken = root.triangles, np.diff(body.bounds)[:, 0], np.zeros((0, 2))
    spans = np.full(2, spans.max()) if 1 / SLENDER < spans[0] / spans[1] < SLENDER else spans
    for number, (name, on) in enumerate(list(root.surfaces.items())[:MOST_NUMBERS]):
        points = root.along(mesh, mesh.facets[on], np.linspace(0, 1, 9)) / spans
        middles, steps = (points[:, 1:] + points[:, :-1]).reshape(-1, 2) / 2, np.diff(points, axis=1).reshape(-1, 2)
        best = lengths(middles - np.average(middles, axis=0, weights=lengths(steps))).argmin()
        out, along = steps[best, ::-1] * [1, -1] / lengths(steps[best]), steps[best] / lengths(steps[best])
        tried = [middles[best] + 0.045 * (far * out + side * along) for far in (1, 2, 3) for side in (0, 1, -1)]
        place = max(tried, key=lambda each: min(lengths((taken - each) * [0.8, 1.3]).min(initial=1.0), 0.045))
        taken, colour = np.vstack([taken, place]), f"C{number}"
        leader = {"arrowstyle": "-", "color": colour, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            name,
            middles[best] * spans,
            place * spans,
            ha="center",
            va="center",
            color=colour,
            fontweight="bold",
            arrowprops=leader,
        )
    axes.update_datalim(taken * spans)


def bare(body: Shape, root: RootMesh, title: str) -> Figure:
    figure = Figure(figsize=(10, 8), layout="constrained")
    surfaces(figure.add_subplot(), body, root)
    figure.axes[0].set_title(literal(title), fontweight="bold")
    return figure


def found_lines(lines: Sequence[Line], title: str) -> Figure:
    """Those of a drawing whose section is not clear, by layer."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes, layers = figure.add_subplot(), list(dict.fromkeys(each.layer for each in lines))
    for number, layer in enumerate(layers):
        own = [each for each in lines if each.layer == layer]
        styles = [{"solid": "-", "centre": "-.", "broken": "--"}[each.style] for each in own]
        axes.add_collection(LineCollection([each.points for each in own], colors=f"C{number}", linestyles=styles))
    axes.legend(
        axes.collections[:MOST_NAMES],
        map(literal, layers[:MOST_NAMES]),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        title="Layers",
    )
    axes.axhline(0, color="0.7", lw=0.6, zorder=0)
    axes.axvline(0, color="0.7", lw=0.6, zorder=0)
    axes.autoscale_view()
    axes.set(xlabel="x", ylabel="y", aspect="equal", title=literal(title))
    return figure


def _along(axes: Axes, root: RootMesh, mesh: Triangles, facets: Facets, **style: Any) -> LineCollection:
    lines = LineCollection(list(root.along(mesh, facets, np.linspace(0, 1, CURVE_PIECES + 1))), **style)
    axes.add_collection(lines)
    return lines


def outline(axes: Axes, study: Study, solved: Space | None = None) -> None:
    """`surfaces`, with the conditions by number and the probes as crosses."""
    root, mesh = study.root, study.layout.mesh
    surfaces(axes, study.problem.body, root, solved)
    for number, condition in enumerate(study.problem.boundaries, 1):
        facets = study.layout.facets(condition, mesh)
        if condition.limits:
            _along(axes, root, mesh, facets, colors="black", lw=7, alpha=0.3)
        points = root.along(mesh, facets, np.linspace(0.1, 0.9, 5)).reshape(-1, 2)
        points = points[np.lexsort(points.T)]
        # Short of the middle, where probes tend to be.
        place = points[int(len(points) * (number - 0.4) / (len(study.problem.boundaries) + 1))]
        ring = {"boxstyle": "circle,pad=0.2", "fc": "white"}
        axes.annotate(str(number), place, ha="center", va="center", bbox=ring, fontsize="small")
    if probes := study.request.probes:
        axes.plot([each.r for each in probes], [each.z for each in probes], "k+", ms=9, mew=1.5, zorder=4)
