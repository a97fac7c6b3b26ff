"""One set of axes as a PNG, without matplotlib's layout engines, which measure all text many times over.

The axes stand at a fixed place on a page with wide margins. That is drawn once, and cut to what is on it.
"""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from femheat.results.pictures.drawing import rendering

DPI = 140
# The rest are in inches.
LEAST = (4.9, 3.7)  # the picture: small, so that the lettering can be read on a phone
PAGE, CORNER = (8.0, 6.0), (1.6, 2.4)  # and where the axes start on it
AXES, TITLE_LINE = (4.0, 2.9), 0.18
BAR_ROOM, BAR_GAP, BAR_WIDTH, SHORTEST_BAR = 0.8, 0.15, 0.14, 1.8
NARROWEST = 2.2  # the axes, beside a wide legend
BORDER = 0.04


def new_axes() -> Axes:
    return Figure(figsize=PAGE, dpi=DPI).add_subplot()


def panel_png(axes: Axes) -> bytes:
    """Of `new_axes` that have been drawn on. They may have a colour bar."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    with rendering():
        _place(axes, figure.axes[1:])
        canvas.draw()
    _cut(np.asarray(canvas.buffer_rgba())).save(file, format="png", compress_level=1)
    return file.getvalue()


def _place(axes: Axes, bars: list[Axes]) -> None:
    (width, height), legend, page = AXES, axes.get_legend(), np.tile(PAGE, 2)
    height -= TITLE_LINE * axes.get_title().count("\n")
    if legend and legend.get_bbox_to_anchor().x0 > axes.bbox.x1 - 1:  # It stands to the right.
        width = max(width - legend.get_window_extent().width / DPI, NARROWEST)
    axes.set_position(tuple(np.array([*CORNER, width - BAR_ROOM * len(bars), height]) / page))
    _, bottom, right, top = axes.get_position().extents * page  # Axes that are to scale have shrunk.
    length = max(top - bottom, SHORTEST_BAR)
    for bar in bars:
        bar.set_box_aspect(None)
        bar.set_position(tuple(np.array([right + BAR_GAP, (bottom + top - length) / 2, BAR_WIDTH, length]) / page))


def _cut(pixels: np.ndarray) -> Image.Image:
    """What is not white, in the middle of a picture of at least the usual size."""
    inked = pixels.view(np.uint32)[..., 0] != 0xFFFFFFFF
    rows, columns = (np.flatnonzero(inked.any(axis=axis)) for axis in (1, 0))
    ink = Image.fromarray(pixels).crop((columns[0], rows[0], columns[-1] + 1, rows[-1] + 1))
    width, height = (
        round(max(DPI * least, own + 2 * DPI * BORDER)) for least, own in zip(LEAST, ink.size, strict=True)
    )
    picture = Image.new("RGB", (width, height), "white")
    picture.paste(ink, ((width - ink.width) // 2, (height - ink.height) // 2))
    return picture
