"""Pictures of the field at one time. They use matplotlib's objects alone, so they need no display."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model.request import STEADY
from femheat.results.pictures.colour_scale import UnevenScale, room_for_bulk
from femheat.results.pictures.drawing import given_or_new, literal, section_axes, triangulation
from femheat.results.pictures.histories import history
from femheat.results.pictures.scene import Scene
from femheat.results.reading.description import degrees_of
from femheat.results.reading.reading import Reading

COLOURS = colormaps["inferno"]
WITHOUT_BLACK = ListedColormap(COLOURS(np.linspace(0.2, 1, 256)))  # for a bulk that may be the coldest part
DEPTHS = np.linspace(0, 1, 33) ** 2  # as shares of the skin
CURVE_DEPTHS = (0.1, 0.3, 0.9)  # likewise
RADII = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2  # as shares of a wall
SKIN_SHARE = 0.4  # of the wall in a magnified cross-section
WIDEST_BORE = 0.4  # of the outer radius, likewise
THIN_WALL = 0.1  # of the outer radius
STEEP = 0.3  # the least radial part of a surface's normal for a plane z = constant to cut across its skin
NARROW = 0.05  # of the section's width: a plane that cuts less of it shows nothing


def drawn(draw: Callable[..., None], axes: Axes | None, *arguments: Any) -> Axes:
    axes = given_or_new(axes)
    draw(axes, *arguments)
    return axes


def overview(scene: Scene, reading: Reading, summary: dict[str, Any]) -> Figure:
    """`reading` is the run that was asked for. The scene may be from a later one."""
    figure, request = Figure(figsize=(14, 8.4), layout="constrained"), reading.outcome.study.request
    axes = figure.subplots(2, 3).ravel()
    draws: list[Callable[[Axes, Scene], None]] = [section, cross_section, unrolled, skin_of_section, circumference]
    for panel, draw in zip(axes, draws, strict=False):
        draw(panel, scene)
    if request.transient_times:
        history(axes[-1], reading, summary, "probes" if request.probes else "body")
    else:
        skin_of_circumference(axes[-1], scene)
    if not summary["converged"]:
        figure.suptitle("The tolerance was not met", color="firebrick", fontweight="bold")
    return figure


def when(time: float) -> str:
    return "steady" if time == STEADY else f"t = {time:g} s"


def _label(scene: Scene) -> str:
    return f"temperature ({degrees_of(scene.reading.outcome.study.problem.temperature_unit)})"


def angle_text(phi: float) -> str:
    return f"φ = {round(180 - (180 - np.degrees(phi)) % 360, 1) + 0.0:.1f}°"


def _place(scene: Scene) -> str:
    r, z = np.round(scene.spot.point, 4 - int(np.log10(scene.reading.outcome.study.root.size))) + 0.0
    return f"r = {r:.3g} m, z = {z:.3g} m"


def _colours(
    axes: Axes, scene: Scene, values: Floats | None = None, uneven: UnevenScale | None = None
) -> dict[str, Any]:
    """Adds the colour bar, for the whole body or for `values`, and returns the style that goes with it."""
    norm, colours = (uneven.norm, WITHOUT_BLACK) if uneven else (Normalize(*scene.limits(values)), COLOURS)
    return colour_bar(axes, _label(scene), norm, colours, uneven)


def colour_bar(
    axes: Axes, label: str, norm: Normalize, colours: Colormap, uneven: UnevenScale | None
) -> dict[str, Any]:
    """Adds it, and returns the style that goes with it."""
    label, numbers = label + ", uneven scale" * bool(uneven), ScalarFormatter(useOffset=False)
    bar = axes.figure.colorbar(ScalarMappable(norm, colours), ax=axes, label=label, format=numbers)
    if uneven:
        ticks = uneven.ticks()
        bar.set_ticks(list(ticks), labels=list(ticks.values()))
    return {"shading": "gouraud", "cmap": colours, "norm": norm, "rasterized": True}


def angle_axis(axes: Axes) -> None:
    axes.set(xlabel="φ (degrees, lab frame)", xlim=(-180, 180), xticks=range(-180, 181, 90))


def _depth_axis(axes: Axes, scene: Scene) -> float:
    """Returns the number of its units in a metre."""
    unit, scale = ("mm", 1e3) if scene.skin >= 1e-4 else ("µm", 1e6)
    axes.set(ylabel=f"depth ({unit})", ylim=(scene.skin * scale, 0))
    axes.locator_params(axis="y", nbins=6)
    return scale


def section(axes: Axes, scene: Scene, phi: float | None = None) -> None:
    (mesh, places), peak = scene.section, scene.peak
    angle = peak.phi if phi is None else phi
    values = scene.temperatures(places, np.array([angle]))[:, 0]
    uneven = room_for_bulk(values[mesh.cells].mean(axis=1), mesh.areas, scene.limits(), scene.reading.outcome.allowed)
    axes.tripcolor(triangulation(places.points, mesh), values, **_colours(axes, scene, uneven=uneven))
    if phi is None:
        axes.plot(peak.r, peak.z, "o", mfc="none", mec="deepskyblue", mew=1.5, ms=10, clip_on=False, scalex=False)
    axes.margins(0)
    section_axes(axes, scene.reading.outcome.study.problem.body)
    # A skin may be too thin to see, and the ring would then seem to mark the colour of the bulk.
    unit = degrees_of(scene.reading.outcome.study.problem.temperature_unit)
    ring = f", ring at {peak.value:.4g} {unit}" if uneven and phi is None else ""
    axes.set_title(f"Section at {angle_text(angle)}\n{when(scene.time)}{ring}", pad=10)  # clear of the top tick


def cross_section(axes: Axes, scene: Scene, z: float | None = None, magnify: bool = True) -> None:
    (r0, r1), (z0, z1) = scene.reading.outcome.study.problem.body.bounds
    if z is None:
        z = float(scene.spot.point[1])
        z = z if np.diff(scene.spans(z)).sum() > NARROW * (r1 - r0) else (z0 + z1) / 2
    spans = scene.spans(z)
    if not len(spans):
        raise InputError(f"The plane z = {z:g} does not cut the body. Choose z between {z0:g} and {z1:g}.")
    ends, outer = spans.ravel()[[0, -1]], spans[-1, 1]
    true, shown = _stretched(scene, *ends) if magnify else (ends, ends)
    style = _colours(axes, scene)
    for low, high in spans:
        knots = np.unique(np.clip(true, low, high))
        radii = np.unique(knots[:-1, None] + np.diff(knots)[:, None] * RADII)
        values = scene.temperatures(np.column_stack([radii, np.full(len(radii), z)]), scene.angles)
        plane = np.interp(radii, true, shown)[:, None] * np.exp(1j * scene.angles)
        axes.pcolormesh(plane.real, plane.imag, values, **style)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", xlim=(-outer, outer), ylim=(-outer, outer))
    axes.locator_params(nbins=5)
    note = ""
    if len(true) > 2:
        circle = shown[1] * np.exp(1j * np.linspace(0, 2 * np.pi, 181))
        axes.plot(circle.real, circle.imag, "--", color="0.7", lw=0.7)
    if not np.array_equal(true, shown):
        digits = 2 + int(np.ceil(np.log10(outer / np.diff(true).min())))
        ticks, first = np.unique(np.concatenate([-shown, shown]), return_index=True)
        labels = [f"{each + 0:.{digits}g}".replace("-", "−") for each in np.concatenate([-true, true])[first]]
        axes.set_yticks(ticks, labels)
        axes.set_xticks(ticks[[0, -1]], [labels[0], labels[-1]])
        axes.set(xlabel="x (m), not to scale", ylabel="y (m), not to scale")
        factor = (np.diff(shown) / np.diff(true)).max()
        note = f", {'skin' if len(true) > 2 else 'wall'} magnified {factor:,.0f} times"
    axes.set_title(f"Cross-section at z = {round(z, 4 - int(np.log10(z1 - z0))) + 0:.3g} m\n{when(scene.time)}{note}")


def _stretched(scene: Scene, inner: float, outer: float) -> tuple[Floats, Floats]:
    """True radii and where they are drawn, with straight lines between. A thin skin or wall gets room."""
    radial, bore = scene.spot.normal[0], min(inner, WIDEST_BORE * outer)
    if abs(radial) > STEEP and (reach := scene.skin / abs(radial)) < SKIN_SHARE * (outer - inner) / 2:
        room = SKIN_SHARE * (outer - bore)
        true, shown = (outer - reach, outer - room) if radial < 0 else (inner + reach, bore + room)
        return np.array([inner, true, outer]), np.array([bore, shown, outer])
    return np.array([inner, outer]), np.array([bore if outer - inner < THIN_WALL * outer else inner, outer])


def skin_of_section(axes: Axes, scene: Scene) -> None:
    """Straight down from each point of the surface, as far as the body reaches."""
    strip, scale = scene.strip(), _depth_axis(axes, scene)
    reach = scene.thicknesses(strip.points, strip.normals)
    depths = np.minimum(scene.skin * DEPTHS, reach[:, None])
    points = strip.points[:, None] + depths[..., None] * strip.normals[:, None]
    values = scene.temperatures(points.reshape(-1, 2), np.array([scene.peak.phi])).reshape(depths.shape)
    position, label = strip.coordinate
    axes.pcolormesh(np.broadcast_to(position[:, None], depths.shape), depths * scale, values, **_colours(axes, scene))
    axes.set_xlabel(label)
    axes.locator_params(axis="x", nbins=6)
    axes.set_title(f"Skin under “{literal(strip.name)}” at {angle_text(scene.peak.phi)}\n{when(scene.time)}")


def skin_of_circumference(axes: Axes, scene: Scene) -> None:
    depths, scale = scene.skin * DEPTHS, _depth_axis(axes, scene)
    values = scene.temperatures(scene.spot.below(depths), scene.angles)
    axes.pcolormesh(np.degrees(scene.angles), depths * scale, values, **_colours(axes, scene, values))
    angle_axis(axes)
    axes.set_title(f"Skin round {_place(scene)}\n{when(scene.time)}")


def unrolled(axes: Axes, scene: Scene, surface: str | None = None) -> None:
    strip = scene.strip(surface)
    position, label = strip.coordinate
    values = scene.temperatures(strip.points, scene.angles)
    axes.pcolormesh(np.degrees(scene.angles), position, values, **_colours(axes, scene))
    angle_axis(axes)
    axes.set(ylabel=label, title=f"Surface “{literal(strip.name)}” unrolled\n{when(scene.time)}")


def circumference(axes: Axes, scene: Scene) -> None:
    angles = np.union1d(np.linspace(-np.pi, np.pi, 721), scene.angles)
    depths = np.array([0.0, *(min(float(f"{share * scene.skin:.2g}"), scene.skin) for share in CURVE_DEPTHS)])
    curves = scene.temperatures(scene.spot.below(depths), angles)
    for depth, values, colour in zip(depths, curves, ("black", "0.3", "0.5", "0.7"), strict=True):
        label = f"{depth * 1e3:g} mm deep" if depth else "surface"
        axes.plot(np.degrees(angles), values, color=colour, lw=1.1 if depth else 1.8, label=label)
    for index, (number, condition, arcs) in enumerate(scene.zones()):
        for piece, (start, end) in enumerate(arcs):
            label = "_" * bool(piece) + f"boundary {number}: {condition.kind}"
            axes.axvspan(start, end, color=f"C{(index + 1) % 10}", alpha=0.25, lw=0, label=label)
    finish_curves(axes, curves, scene.reading.outcome.allowed, columns=2)
    angle_axis(axes)
    axes.set(ylabel=_label(scene), title=f"Round {_place(scene)}\n{when(scene.time)}")


def finish_curves(axes: Axes, curves: Floats, least: float, columns: int = 3) -> None:
    """A grid, a legend in so many columns, and a scale that spans at least the allowed error, to hide noise."""
    if np.ptp(curves) < least:
        axes.set_ylim(curves.mean() - least, curves.mean() + least)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns, frameon=False)
    axes.grid(alpha=0.3)


SKINS = {"section": skin_of_section, "circumference": skin_of_circumference}
