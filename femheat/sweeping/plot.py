"""The picture of a sweep. One key runs along x, the next chooses the colour, and the others the dashes and marks."""

import math
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from femheat._arrays import evenly_chosen
from femheat.model.request import as_time
from femheat.results.pictures.drawing import literal
from femheat.results.reading.description import degrees_of, misses_the_peak, time_text
from femheat.sweeping.outcome import Outcome
from femheat.sweeping.values import as_text, is_number

MOST_PROBES = 4
MOST_LABELS = 10  # of one kind in the legend, and of words along x
FEW_POINTS = 25  # up to which each point of a line is marked
LOG_RATIO = 100  # of the largest value to the smallest, from which x is logarithmic
PEAK, LISTED = "peak", "highest at the listed times"  # The second is drawn faintly in the panel of the first.
STRESS = "largest von Mises stress"
FAINT: dict[str, Any] = {"alpha": 0.35, "fillstyle": "none"}
DASHES, MARKS = ("-", "--", ":", "-."), "os^Dv"
FAILED: dict[str, Any] = {"marker": "x", "color": "#d00000", "markersize": 8, "markeredgewidth": 2, "linestyle": ""}
RINGED: dict[str, Any] = {"marker": "o", "color": "#d00000", "markersize": 12, "fillstyle": "none", "linestyle": ""}


@dataclass(frozen=True)
class _Point:
    x: float
    colour: str
    dash: str
    status: str
    values: dict[str, float]  # by the title of their panel, or LISTED


def draw(title: str, combinations: Sequence[dict[str, Any]], outcomes: Sequence[Outcome]) -> Figure:
    keys = list(combinations[0])
    varied = [key for key in keys if len({as_text(each[key]) for each in combinations}) > 1] or keys[:1]
    along = next((key for key in varied if all(_is_finite(each[key]) for each in combinations)), None)
    x_key = along or varied[0]
    others = [key for key in varied if key != x_key]
    words = [] if along else list(dict.fromkeys(as_text(each[x_key]) for each in combinations))
    summaries = [each.summary for each in outcomes if each.summary]
    missed = any(map(misses_the_peak, summaries))
    points = [
        _Point(
            float(combination[x_key]) if along else words.index(as_text(combination[x_key])),
            _setting(combination, others[:1]),
            _setting(combination, others[1:]),
            outcome.status,
            _values(outcome.summary, missed) if outcome.summary else {},
        )
        for combination, outcome in zip(combinations, outcomes, strict=True)
    ]
    panels = list(dict.fromkeys(name for point in points for name in point.values if name != LISTED))
    panels = panels[: 2 + MOST_PROBES + (STRESS in panels)]
    columns = min(len(panels) or 1, 2 if len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns) or 1
    figure = Figure(figsize=(max(4.2 * columns, 7), 3.4 * rows + 1), layout="constrained")
    fixed = _setting(combinations[0], [key for key in keys if key not in varied])
    heading = [textwrap.shorten(as_text(title), 70), *textwrap.wrap(fixed, 70)[:2], *_when(summaries)]
    figure.suptitle(literal("\n".join(heading)))
    colours, dashes = _styles(points)
    unit = " or ".join(sorted({degrees_of(each["temperature_unit"]) for each in summaries}))
    for number, name in enumerate(panels or ["no case was solved"], 1):
        axes = figure.add_subplot(rows, columns, number)
        _panel(axes, name, points, colours, dashes, joined=not words)
        _widen(axes, min((_allowed(each, name) for each in summaries), default=0.0))
        _x_axis(axes, [point.x for point in points], words)
        axes.set(title=literal(_short(name)), xlabel=literal(x_key), ylabel="MPa" if name == STRESS else unit)
    _legend(figure, points, colours, dashes)
    return figure


def _allowed(summary: dict[str, Any], panel: str) -> float:
    if panel == STRESS:
        return float(summary["stress"]["allowed_error"] / 1e6) if "stress" in summary else math.inf
    return float(summary["tolerance"] * summary["span"])


def _is_finite(value: Any) -> bool:
    return is_number(value) and abs(value) < math.sqrt(sys.float_info.max)  # An axis needs room for its margins.


def _short(text: str, most: int = 36) -> str:
    """Both ends are kept, since similar formulas and paths may differ at either."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def _setting(combination: dict[str, Any], keys: Sequence[str]) -> str:
    return ", ".join(f"{key} = {as_text(combination[key])}" for key in keys)


def _last(summary: dict[str, Any]) -> int:
    return int(np.argmax([as_time(time) for time in summary["times"]]))


def _values(summary: dict[str, Any], with_listed: bool) -> dict[str, float]:
    series = {"mean": summary["mean"]} | {f"probe {as_text(name)}": each for name, each in summary["probes"].items()}
    peaks = {PEAK: summary.get("overall_peak", {}).get("temperature", math.nan)}
    peaks |= {LISTED: summary["peak"]["temperature"]} if with_listed else {}
    peaks |= {STRESS: summary["stress"]["peak"]["von_mises"] / 1e6} if "stress" in summary else {}
    return peaks | {name: each[_last(summary)] for name, each in series.items()}


def _when(summaries: Sequence[dict[str, Any]]) -> list[str]:
    if not summaries:
        return []
    time, *others = {each["times"][_last(each)] for each in summaries}
    when = "at each case's last time" if others else time_text(time)
    transient = any(each["times"] != ["steady"] for each in summaries)
    return [f"The peak of the whole run; the others {when}" if transient else f"Temperatures {when}"]


def _styles(points: Sequence[_Point]) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    names = list(dict.fromkeys(point.colour for point in points))
    shades = colormaps["viridis"](np.linspace(0.1, 0.85, len(names)))
    dashed = dict.fromkeys(point.dash for point in points)
    return (
        {name: {"color": shade} for name, shade in zip(names, shades, strict=True)},
        {
            name: {"linestyle": DASHES[i % len(DASHES)], "marker": MARKS[i % len(MARKS)]}
            for i, name in enumerate(dashed)
        },
    )


def _panel(
    axes: Axes, name: str, points: Sequence[_Point], colours: dict[str, Any], dashes: dict[str, Any], joined: bool
) -> None:
    lines: dict[tuple[str, str], list[_Point]] = {}
    for point in sorted(points, key=lambda point: point.x):  # A failed case leaves a gap in its line.
        lines.setdefault((point.colour, point.dash), []).append(point)
    for (colour, dash), line in lines.items():
        style = colours[colour] | dashes[dash] | ({} if joined else {"linestyle": ""})
        style["markersize"] = 5 if len(line) <= FEW_POINTS else 2
        axes.plot(*_series(line, name), **style)
        if name == PEAK and any(LISTED in point.values for point in line):
            axes.plot(*_series(line, LISTED), **style, **FAINT)
    doubtful = [point for point in points if point.status == "unconverged"]
    axes.plot(*_series(doubtful, name), **RINGED)
    if failed := sorted({point.x for point in points if point.status == "failed"}):
        axes.plot(failed, [0] * len(failed), transform=axes.get_xaxis_transform(), clip_on=False, **FAILED)
    axes.margins(y=0.1)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)


def _series(points: Sequence[_Point], name: str) -> tuple[list[float], list[float]]:
    return [point.x for point in points], [point.values.get(name, math.nan) for point in points]


def _widen(axes: Axes, allowed: float) -> None:
    """Differences far below the allowed error must not fill the panel and look like a trend."""
    low, high = axes.get_ylim()
    if high - low < 2 * allowed:
        axes.set_ylim((low + high) / 2 - allowed, (low + high) / 2 + allowed)


def _x_axis(axes: Axes, positions: Sequence[float], words: Sequence[str]) -> None:
    if words:
        shown = _thinned(range(len(words)))
        labels = [literal(_short(words[i], 24)) for i in shown]
        crowded = len(labels) * max(map(len, labels)) > 40
        axes.set_xticks(shown, labels, rotation=25 * crowded, ha="right" if crowded else "center")
        axes.set_xlim(-0.5, len(words) - 0.5)
    elif 0 < LOG_RATIO * min(positions) <= max(positions):
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", nbins=5, integer=all(each.is_integer() for each in positions))


def _thinned(items: Sequence[Any]) -> list[Any]:
    return [items[i] for i in evenly_chosen(len(items), MOST_LABELS)]


def _legend(figure: Figure, points: Sequence[_Point], colours: dict[str, Any], dashes: dict[str, Any]) -> None:
    statuses = {point.status for point in points}
    entries = [(name, colours[name] | {"linewidth": 4}) for name in _thinned(list(colours)) if name]
    entries += [(name, dashes[name] | {"color": "0.3"}) for name in _thinned(list(dashes)) if name]
    entries += [(LISTED, FAINT | {"color": "0.3", "marker": "o"})] * any(LISTED in each.values for each in points)
    entries += [("tolerance not met", RINGED)] * ("unconverged" in statuses)
    entries += [("a case failed", FAILED)] * ("failed" in statuses)
    if entries:
        labels = [_short(name, 70) for name, _ in entries]
        # At this size a letter is about a fourteenth of an inch wide, and a sample takes the room of twelve.
        columns = max(1, int(14 * figure.get_figwidth() / (max(map(len, labels)) + 12)))
        handles = [Line2D([], [], **style) for _, style in entries]
        figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(entries) / columns))
        figure.legend(
            handles, map(literal, labels), loc="outside lower center", ncols=columns, fontsize=9, handlelength=3
        )
