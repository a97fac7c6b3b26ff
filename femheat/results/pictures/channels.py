"""Draw the columns of a data file."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from femheat._arrays import Floats
from femheat.results.pictures.drawing import literal

COLUMNS, MOST_CHANNELS = 3, 24
MOST_DOTS = 100
LONGEST_TITLE = 44  # characters


def channels(title: str, along: tuple[str, Floats], named: Sequence[tuple[str, Floats]]) -> Figure:
    """One plot for each name with its values. NaN marks a row without one."""
    shown = named[:MOST_CHANNELS]
    rows, columns = -(-len(shown) // COLUMNS), min(len(shown), COLUMNS)
    figure = Figure(figsize=(4.5 * columns + 1, 2.4 * rows + 1), layout="constrained")
    some = f": the first {len(shown)} of {len(named)} columns" * (len(named) > len(shown))
    figure.suptitle(literal(title) + some, fontweight="bold")
    for number, (name, values) in enumerate(shown, 1):
        axes, has = figure.add_subplot(rows, columns, number), ~np.isnan(values)
        axes.plot(along[1][has], values[has], ".-" if has.sum() <= MOST_DOTS else "-", linewidth=1)
        axes.set_title(literal(name if len(name) <= LONGEST_TITLE else name[: LONGEST_TITLE - 1] + "…"), fontsize=10)
        axes.set_xlabel(along[0])
    return figure
