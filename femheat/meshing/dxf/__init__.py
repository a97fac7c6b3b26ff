"""The section in a DXF drawing.

`sheet` lists the lines that are drawn, with their points from `tracing`. `axes` finds those that might be the axis,
and `choice` takes one. `section` chooses the layer, and `profile` joins its lines into an outline, less those that
`views` takes for circular edges.
"""

from femheat.meshing.dxf.section import Unclear, read
from femheat.meshing.dxf.sheet import MAX_BYTES, Line

__all__ = ["MAX_BYTES", "Line", "Unclear", "read"]
