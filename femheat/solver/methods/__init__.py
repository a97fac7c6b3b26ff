"""The ways through time. `choice` picks one for a study, and it is handed on as an `interface.Method`.

In go a space, the functions of angle, and the errors that the basis and the steps may make. Out comes a `Field`.
"""

__all__ = ["choice", "eigenfunctions", "interface", "moving_edges", "waves"]
