"""Pictures of eigenmodes."""

import numpy as np
from matplotlib.figure import Figure

from femheat._arrays import Floats
from femheat.model.shape import Shape
from femheat.results.pictures.drawing import section_axes, triangulation
from femheat.results.reading.mode_shapes import MOST_DRAWN, ModeShapes

PER_ROW = 4


def picture(body: Shape, n: int, rates: Floats, shapes: ModeShapes) -> Figure:
    count, cells = min(MOST_DRAWN, len(rates)), triangulation(shapes.nodes, shapes.mesh)
    rows, columns = -(-count // PER_ROW), min(count, PER_ROW)
    figure = Figure(figsize=(3 * columns + 1.5, 3.3 * rows + 0.4), layout="constrained")
    for index, mode in enumerate(shapes.values.T[:count]):
        axes = figure.add_subplot(rows, columns, index + 1)
        image = axes.tripcolor(cells, mode / np.abs(mode).max(), shading="gouraud", cmap="RdBu_r", vmin=-1, vmax=1)
        section_axes(axes, body)
        axes.set_title(f"{index + 1}: {rates[index]:.5g} 1/s")
    figure.colorbar(image, ax=figure.axes, label="mode over its largest value", shrink=0.7)
    figure.suptitle(f"Modes of harmonic {n}, with their decay rates")
    return figure
