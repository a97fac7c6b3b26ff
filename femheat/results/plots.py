"""Pictures of a solution. They use matplotlib's objects alone, so they need no display and change no backend."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femheat._arrays import Floats
from femheat.model.curves import lengths
from femheat.model.request import STEADY
from femheat.results.drawing import literal, section_axes, triangulation
from femheat.results.reading import Reading
from femheat.results.revolve import display_angles, display_mesh
from femheat.solver.extremes import Extreme

COLOURS = "inferno"
SECTION_NODES = 20_000
HISTORY_TIMES = 1500
MOST_PROBES = 12  # in one legend
MOST_MARKS = 40  # on one curve
LOG_SPAN = 100  # ratio of the last time to the first from which the time axis is logarithmic
SAMPLES_PER_TURN = 24  # with fewer, a curve of a probe that turns would show false waves


def overview(reading: Reading, time: float) -> Figure:
    figure = Figure(figsize=(13, 8), layout="constrained")
    axes = figure.subplot_mosaic("ab;ac", width_ratios=(2, 3))
    peak = reading.extremes(np.array([time]))[0][1]
    section(axes["a"], reading, time, peak)
    surface(axes["b"], reading, time, peak)
    if len(reading.outcome.study.request.transient_times):
        histories(axes["c"], reading)
    else:
        circumference(axes["c"], reading, time, peak)
    return figure


def _label(reading: Reading) -> str:
    return f"temperature ({'K' if reading.outcome.study.problem.temperature_unit == 'K' else '°C'})"


def _when(time: float) -> str:
    return "steady" if time == STEADY else f"t = {time:g} s"


def section(axes: Axes, reading: Reading, time: float, peak: Extreme) -> None:
    """The section through the hottest point."""
    mesh, places = display_mesh(reading, SECTION_NODES)
    values = reading.sampler.on_grid(places, np.array([peak.phi]), time)[0][:, 0]
    image = axes.tripcolor(triangulation(places.points, mesh), values, shading="gouraud", cmap=COLOURS)
    axes.figure.colorbar(image, ax=axes, label=_label(reading), shrink=0.7)
    axes.plot(peak.r, peak.z, "o", mfc="none", mec="deepskyblue", mew=1.5, ms=10, clip_on=False)
    section_axes(axes, reading.outcome.study.problem.body)
    angle = round(180 - (180 - np.degrees(peak.phi)) % 360, 1) + 0.0  # as on the axes of the other panels
    axes.set_title(f"Section at φ = {angle:.1f}°, {_when(time)}\nhighest {peak.value:.5g}, at the ring")


def surface(axes: Axes, reading: Reading, time: float, peak: Extreme) -> None:
    """The surface whose temperature varies most, unrolled."""
    root = reading.outcome.study.root
    mesh, places = display_mesh(reading, SECTION_NODES)
    angles = np.sort((display_angles(reading, [time]) + np.pi) % (2 * np.pi) - np.pi)
    angles = np.concatenate([[-np.pi], angles, [np.pi]])
    named = {name: mesh.facets.nodes[on[mesh.facets.side]] for name, on in root.surfaces.items()}
    candidates = []
    for name, edges in (named or {"all": mesh.facets.nodes[~root.on_axis[mesh.facets.side]]}).items():
        nodes = _longest_chain(edges, places.points)
        values = reading.sampler.on_grid(places[nodes], angles, time)[0]
        length = lengths(np.diff(places.points[nodes], axis=0)).sum()
        candidates.append(((np.ptp(values, axis=1).mean() + 1e-3 * np.ptp(values)) * length, name, nodes, values))
    _, name, nodes, values = max(candidates, key=lambda each: each[0])
    position, label = _coordinate(places.points[nodes])
    image = axes.pcolormesh(np.degrees(angles), position, values, shading="gouraud", cmap=COLOURS)
    axes.figure.colorbar(image, ax=axes, label=_label(reading))
    axes.set(xlabel="φ (degrees, lab frame)", ylabel=label, xticks=range(-180, 181, 60))
    axes.set_title(f"Surface “{literal(name)}” unrolled, {_when(time)}")


def _longest_chain(edges: np.ndarray, points: Floats) -> np.ndarray:
    """The nodes, in order, of the longest unbroken run of directed edges."""
    onward, chains = dict(edges.tolist()), []
    while onward:
        chain = [min(onward.keys() - set(onward.values()), default=next(iter(onward)))]
        while chain[-1] in onward:
            chain.append(onward.pop(chain[-1]))
        chains.append(np.array(chain))
    return max(chains, key=lambda chain: lengths(np.diff(points[chain], axis=0)).sum())


def _coordinate(points: Floats) -> tuple[Floats, str]:
    """z or r where one of them runs steadily along the surface, else the distance along it."""
    steps = np.diff(points, axis=0)
    for column in (1, 0):
        slopes = steps[:, column] / lengths(steps)
        if abs(slopes.mean()) > 0.8 and (slopes * slopes[0] > 0).all():
            return points[:, column], f"{'rz'[column]} (m)"
    return np.concatenate([[0.0], np.cumsum(lengths(steps))]), "distance along the surface (m)"


def circumference(axes: Axes, reading: Reading, time: float, peak: Extreme) -> None:
    """Round the circle through the hottest point."""
    angles = np.union1d(
        np.linspace(-np.pi, np.pi, 721), (display_angles(reading, [time]) + np.pi) % (2 * np.pi) - np.pi
    )
    values = reading.sampler.on_grid(reading.sampler.locate(np.array([[peak.r, peak.z]])), angles, time)[0][0]
    axes.plot(np.degrees(angles), values)
    axes.set(xlabel="φ (degrees, lab frame)", ylabel=_label(reading), xlim=(-180, 180), xticks=range(-180, 181, 60))
    axes.set_title(f"Round r = {peak.r:.4g} m, z = {peak.z:.4g} m, {_when(time)}")
    axes.grid(alpha=0.3)


def histories(axes: Axes, reading: Reading) -> None:
    """The probes, or else the mean and the extremes. Markers are the times that were asked for."""
    study = reading.outcome.study
    asked = np.array(sorted({time for time in study.request.times if time < STEADY}))
    steady = np.array([STEADY] if STEADY in study.request.times else [])
    logarithmic = asked[0] > 0 and asked[-1] >= LOG_SPAN * asked[0]
    between = (np.geomspace if logarithmic else np.linspace)(
        study.earliest, asked[-1], HISTORY_TIMES // (10 if reading.outcome.field.history else 1)
    )
    turning = any(probe.frame == "body" for probe in study.request.probes)
    if turning:
        between = between[np.diff(between, prepend=between[0]) * abs(study.speed) < 2 * np.pi / SAMPLES_PER_TURN]
    times = np.concatenate(
        [np.union1d(asked, between[between <= asked[-1]]) if study.request.probes else asked, steady]
    )
    series = reading.probes(times)
    if not series:
        lows, highs = (np.array([each.value for each in side]) for side in zip(*reading.extremes(times), strict=True))
        series = {"highest": highs, "mean": reading.means(times), "lowest": lows}
    finite, lines = times < STEADY, []
    # No line is drawn across a stretch that was not sampled finely enough to know its course.
    unknown = (times[finite][:-1] == 0) & (len(asked) <= MOST_MARKS)
    if turning:
        unknown |= np.diff(times[finite]) * abs(study.speed) >= 2 * np.pi / SAMPLES_PER_TURN
    gaps = np.flatnonzero(unknown) + 1
    broken = np.insert(times[finite], gaps, np.nan)
    marks = np.flatnonzero(np.isin(broken, asked)).tolist() if len(asked) <= MOST_MARKS or len(gaps) else []
    for values in series.values():
        lines += axes.plot(broken, np.insert(values[finite], gaps, np.nan), "o-", markevery=marks, ms=4, lw=1.2)
        if len(steady):
            axes.axhline(values[-1], color=lines[-1].get_color(), ls=":", lw=1)
    names = [literal(name) for name in series]
    axes.legend(lines[:MOST_PROBES], names[:MOST_PROBES], fontsize="small")
    axes.set(xlabel="time (s)", ylabel=_label(reading), xscale="log" if logarithmic else "linear")
    axes.set_title(("Probes" if study.request.probes else "Whole body") + (" (dotted: steady)" if len(steady) else ""))
    axes.grid(alpha=0.3)
