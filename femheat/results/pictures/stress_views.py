"""Pictures of the displacement and the stress."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from femheat._arrays import Floats, evenly_chosen
from femheat.meshing.triangles import Triangles
from femheat.model.curves import lengths
from femheat.model.request import as_time
from femheat.results.pictures.colour_scale import room_for_bulk
from femheat.results.pictures.drawing import literal, section_axes, triangulation
from femheat.results.pictures.plots import angle_axis, angle_text, colour_bar, finish_curves, when
from femheat.results.pictures.scene import Scene
from femheat.results.reading.display import display_mesh
from femheat.results.reading.reading import Reading
from femheat.results.reading.stresses import Stresses
from femheat.solver.field.sampling import Places
from femheat.solver.loads.terms import circle
from femheat.stress.two_orders import angles_of

SECTION_NODES = (1500, 5000)
SHOWN_SHIFT = 0.15  # of the section's width or height, at most
FINEST = 0.01  # of the peak: the bulk's errors are far below those that a skin is allowed
MOST_CURVES = 6
VISIBLE = 0.02  # of the largest component: a smaller one is not drawn
LABELS = ("σ_rr", "σ_φφ (hoop)", "σ_zz", "τ_rφ", "τ_φz", "τ_rz", "von Mises")
MPA = 1e6


@dataclass(frozen=True, eq=False)
class StressScene:
    """At the time and angle of the largest stress. `figures` are the stresses of the summary."""

    reading: Reading
    stresses: Stresses
    figures: dict[str, Any]

    @property
    def peak(self) -> dict[str, Any]:
        return dict(self.figures["peak"])

    @property
    def time(self) -> float:
        return as_time(self.peak["time"])

    @property
    def angle(self) -> float:
        return float(np.radians(self.peak["phi_deg"]))

    @property
    def varies_with_angle(self) -> bool:
        return len(self.stresses.solved.loading.circle) > 1

    def values(self, places: Places, angles: Floats) -> Floats:
        return self.stresses.on_grid(places, angles, np.array([self.time]))(self.time).astype(float)

    @cached_property
    def section(self) -> tuple[Triangles, Places, Floats]:
        angles = np.array([self.angle])
        mesh, places = display_mesh(self.reading, [self.time], angles, *SECTION_NODES, self.stresses)
        return mesh, places, self.values(places, angles)[:, 0]


def von_mises_section(axes: Axes, scene: StressScene) -> None:
    (mesh, places, values), peak, allowed = scene.section, scene.peak, scene.figures["allowed_error"] / MPA
    limits = 0.0, max(peak["von_mises"] / MPA, allowed)
    sizes = np.minimum(values[:, -1] / MPA, limits[1])
    uneven = room_for_bulk(sizes[mesh.cells].mean(axis=1), mesh.areas, limits, min(allowed, FINEST * limits[1]))
    norm = uneven.norm if uneven else Normalize(*limits)
    style = colour_bar(axes, "von Mises stress (MPa)", norm, colormaps["viridis"], uneven)
    axes.tripcolor(triangulation(places.points, mesh), sizes, **style)
    axes.margins(0)
    marks: dict[str, Any] = {"color": "red", "mew": 1.5, "clip_on": False, "scalex": False, "scaley": False}
    axes.plot(peak["r"], peak["z"], "o", mfc="none", ms=10, **marks)
    axes.plot(*([each[key] for each in scene.figures["singular"]] for key in "rz"), "x", ms=5, **marks)
    section_axes(axes, scene.reading.outcome.study.problem.body)
    ring = f"ring at {peak['von_mises'] / MPA:.4g} MPa"
    axes.set_title(f"Stress at {angle_text(scene.angle)}\n{when(scene.time)}, {ring}", pad=10)


def deformed_section(axes: Axes, scene: StressScene) -> None:
    (mesh, places, values), body = scene.section, scene.reading.outcome.study.problem.body
    shifts, least = values[:, [0, 2]], scene.figures["allowed_displacement_error"]
    most = SHOWN_SHIFT / (np.maximum(np.abs(shifts).max(axis=0), least) / np.diff(body.bounds)[:, 0]).max()
    factor = max(each for each in np.array([1, 2, 5]) * 10 ** np.floor(np.log10(most)) if each <= most * (1 + 1e-9))
    sizes, (unit, scale) = lengths(shifts), _length_unit(shifts)
    moved, norm = triangulation(places.points + factor * shifts, mesh), Normalize(0, max(sizes.max(), least) * scale)
    drawn = axes.tripcolor(moved, sizes * scale, shading="gouraud", cmap="YlOrBr", norm=norm, rasterized=True)
    axes.figure.colorbar(drawn, ax=axes, label=f"displacement in the section ({unit})")
    rim = mesh.facets.nodes
    axes.add_collection(LineCollection(list((places.points + factor * shifts)[rim]), colors="saddlebrown", lw=0.6))
    axes.add_collection(LineCollection(list(places.points[rim]), colors="0.25", lw=0.8))
    axes.autoscale_view()
    section_axes(axes, body)
    axes.set_title(f"Deformed section at {angle_text(scene.angle)}\n{when(scene.time)}, magnified {factor:,g} times")


def _length_unit(values: Floats) -> tuple[str, float]:
    return ("mm", 1e3) if np.abs(values).max() >= 1e-3 else ("µm", 1e6)


def growth(axes: Axes, scene: StressScene, thermal: Scene) -> None:
    """Along the surface under which the `thermal` scene shows its skin."""
    strip, listed = thermal.strip(), scene.stresses.solved.times
    times = listed[evenly_chosen(len(listed), MOST_CURVES)]
    angles = circle(len(angles_of(scene.stresses.solved.loading.circle)))
    values = scene.stresses.on_grid(scene.reading.sampler.locate(strip.points), angles, times)
    curves = np.array(
        [-(values(each)[..., [0, 2]].mean(axis=1, dtype=float) * strip.normals).sum(axis=1) for each in times]
    )
    (position, label), (unit, scale) = strip.coordinate, _length_unit(curves)
    for time, curve, shade in zip(times, curves, np.linspace(0.85, 0, len(times)), strict=True):
        axes.plot(position, curve * scale, color=colormaps["plasma"](shade), label=when(time))
    finish_curves(axes, curves * scale, scene.figures["allowed_displacement_error"] * scale)
    axes.set(xlabel=label, ylabel=f"outward displacement ({unit})", title=f"Growth of “{literal(strip.name)}”")
    axes.locator_params(axis="x", nbins=6)


def cycle(axes: Axes, scene: StressScene) -> None:
    peak, solved = scene.peak, scene.stresses.solved
    turns = np.append(angles_of(solved.loading.circle), scene.angle)
    angles = np.union1d(np.linspace(-np.pi, np.pi, 721), (turns + np.pi) % (2 * np.pi) - np.pi)
    sides = (scene.values(each, angles)[0, :, 3:] / MPA for each in scene.reading.sides_of(peak["r"], peak["z"]))
    curves = min(sides, key=lambda each: abs(each[:, -1].max() - peak["von_mises"] / MPA)).T
    for number, (curve, label) in enumerate(zip(curves, LABELS, strict=True)):
        if np.abs(curve).max() >= VISIBLE * np.abs(curves).max():
            colour = "black" if label == LABELS[-1] else f"C{number}"
            axes.plot(np.degrees(angles), curve, color=colour, lw=1.3, label=label)
    finish_curves(axes, curves, scene.figures["allowed_error"] / MPA)
    angle_axis(axes)
    place = f"r = {peak['r']:.4g} m, z = {peak['z']:.4g} m"
    axes.set(ylabel="stress (MPa)", title=f"One turn at {place}\n{when(scene.time)}")
