"""Files for ParaView.

In go a `Reading` with some times, or `ModeShapes`, and a path. Out comes the body revolved into tetrahedra, as one
.vtu or as a .pvd or .xdmf series.
"""

__all__ = ["mode_file", "paraview", "revolve"]
