"""The charts of a comparison with finite elements, as one picture."""

import math
import textwrap
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from femheat.verification._comparison import Chart, Comparison

COLUMNS = 2
FEW_POINTS = 20  # up to which each point of a line is marked
# Lines that agree must not hide each other.
DASHES = ("--", "-.", ":")
TITLE_WIDTH = 60


def draw(comparison: "Comparison") -> Figure:
    rows = math.ceil(len(comparison.charts) / COLUMNS)
    figure = Figure(figsize=(6 * COLUMNS, 4.4 * rows), layout="constrained")
    figure.suptitle(comparison.title, fontweight="bold")
    colours: dict[str, str] = {}
    for number, chart in enumerate(comparison.charts, 1):
        _chart(figure.add_subplot(rows, COLUMNS, number), chart, colours)
    return figure


def _chart(axes: Axes, chart: "Chart", colours: dict[str, str]) -> None:
    """`colours` keeps each label's colour from one chart to the next."""
    for index, line in enumerate(chart.lines):
        colour = colours.setdefault(line.label, f"C{len(colours)}")
        if line.label.startswith("fem"):
            axes.plot(line.x, line.y, color=colour, linewidth=5, alpha=0.35, label=line.label)
        elif len(line.x) <= FEW_POINTS:
            axes.plot(line.x, line.y, color=colour, marker="o", markersize=4, label=line.label)
        else:
            axes.plot(line.x, line.y, color=colour, linestyle=DASHES[index % len(DASHES)], label=line.label)
    axes.set(title=textwrap.fill(chart.title, TITLE_WIDTH), xlabel=chart.x_label, ylabel=chart.y_label)
    axes.grid(alpha=0.3)
    if chart.lines:
        axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
        axes.tick_params(which="minor", labelbottom=False)
        axes.legend(fontsize="small")
