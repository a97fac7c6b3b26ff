"""Heat that depends on the temperature itself. Each law is one file behind `interface.Law`.

In go temperatures at some points. Out come the heat that enters there, and its derivative. A law knows nothing of
meshes, harmonics or steps.
"""

__all__ = ["convection", "dependent_load", "interface", "properties", "radiation"]
