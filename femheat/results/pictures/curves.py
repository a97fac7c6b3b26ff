"""Draw what depends on the temperature, over the temperatures that it meets."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femheat.model.material import UNITS
from femheat.model.quantity import Quantity
from femheat.results.pictures.drawing import literal
from femheat.results.reading.description import degrees_of
from femheat.results.reading.inputs import label_of
from femheat.solver.loads.study import Study
from femheat.solver.reached import Reached

LOAD_UNITS = {"heat_flux": "W/m²", "h": "W/(m² K)", "emissivity": "-", "power_density": "W/m³"}
POINTS, MOST_DOTS = 800, 60
COLUMNS, MOST_CURVES = 3, 12


class Curve(NamedTuple):
    title: str
    unit: str
    quantity: Quantity
    low: float
    high: float


def curves(study: Study, reached: Reached) -> list[Curve]:
    """Of the properties, and of those loads that depend on nothing else."""
    problem, found = study.problem, []
    for region, (name, own) in enumerate(zip(problem.body.regions, problem.properties, strict=True)):
        for key, quantity in (each for each in own.given if each[1].variables):
            title = label_of(quantity) + f" of {name}" * (len(problem.body.regions) > 1)
            found.append(Curve(title, UNITS[key], quantity, *reached[quantity, region]))
    for law in study.loading.dependent:
        if law.quantity.variables == {"T"}:
            key, title = (law.condition.kind, str(law.condition)) if law.condition else ("power_density", "source")
            found.append(Curve(title, LOAD_UNITS[key], law.quantity, *reached[law.quantity, -1]))
    return found[:MOST_CURVES]


def curve(axes: Axes, study: Study, own: Curve) -> None:
    along, table = np.linspace(own.low, own.high, POINTS), own.quantity.curve
    rows = np.zeros(0) if table is None else table.times[(table.times >= own.low) & (table.times <= own.high)]
    along = np.union1d(along, rows)
    (line,) = axes.plot(along, own.quantity.where_valid(T=along))
    if 0 < len(rows) <= MOST_DOTS:
        axes.plot(rows, own.quantity(T=rows), "o", ms=3, color=line.get_color())
    if table is not None and len(table.times) > 1:
        for start, end in ((own.low, table.times[0]), (table.times[-1], own.high)):
            if start < end:
                axes.axvspan(max(start, own.low), min(end, own.high), color="0.9", zorder=0)
    axes.set(xlabel=f"T ({degrees_of(study.problem.temperature_unit)})", ylabel=own.unit)
    axes.set_title(literal(own.title))
    axes.ticklabel_format(useOffset=False)


def curve_sheet(study: Study, found: list[Curve]) -> Figure:
    rows, columns = -(-len(found) // COLUMNS), min(len(found), COLUMNS)
    figure = Figure(figsize=(4 * columns + 0.5, 3 * rows + 0.5), layout="constrained")
    figure.suptitle("Over the temperatures that a rough run reaches", fontweight="bold")
    for number, own in enumerate(found, 1):
        curve(figure.add_subplot(rows, columns, number), study, own)
    return figure
