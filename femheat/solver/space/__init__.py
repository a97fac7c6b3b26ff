"""Finite elements of order 1 to 8 on the section.

In go a mesh, an order, the `Loading`, the `Medium` and a `Circle` of functions in angle. Out come a `System` of
matrices and the `Loads` of each harmonic.
"""

__all__ = ["assembly", "circle", "contacts", "element", "matrices", "means", "nesting", "space", "volume"]
