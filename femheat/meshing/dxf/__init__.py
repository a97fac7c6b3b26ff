"""The section in a DXF drawing.

`sheet` lists the lines that are drawn, with the points from `tracing`. `axes` finds the axis among them, and `section`
the layer. `profile` joins that layer's lines into an outline, less those that `views` takes for circular edges.
"""

from femheat.meshing.dxf.section import Unclear, read
from femheat.meshing.dxf.sheet import MAX_BYTES, Line

__all__ = ["MAX_BYTES", "Line", "Unclear", "read"]
