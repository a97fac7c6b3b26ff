"""Forecast, estimate and adapt. `algorithm.solve` is the whole method.

In goes a `Study`. Out comes an `Outcome`: a `Field` with its estimated errors. `eigenmodes` does the same for decay
rates.
"""

__all__ = [
    "adapt",
    "control",
    "convergence",
    "eigenmodes",
    "outcome",
    "peak",
    "plan",
    "reached",
    "rings",
    "scouting",
    "search",
]
