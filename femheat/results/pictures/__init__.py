"""Pictures, by matplotlib.

In go a body, a `Study`, a `Reading` with its summary, `ModeShapes`, or the columns of a data file. Out come drawn
axes, figures and the bytes of PNG images. Nothing here writes a file.
"""

__all__ = [
    "channels",
    "curves",
    "drawing",
    "figures",
    "histories",
    "mode_views",
    "panel",
    "plots",
    "scene",
    "stress_views",
]
