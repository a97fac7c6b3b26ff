"""Pictures, by matplotlib.

In go a body, a `Study`, a `Reading` with its summary, or `ModeShapes`. Out come drawn axes, figures and the bytes of
PNG images. Nothing here writes a file.
"""

__all__ = [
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
