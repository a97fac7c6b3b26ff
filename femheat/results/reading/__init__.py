"""What can be read off a solved run.

In goes the solver's `Outcome`, or its eigenpairs. Out come temperatures, extremes and heat flows, the summary and its
wording, and the straight triangles and angles on which a field is shown. Nothing here draws or writes.
"""

__all__ = [
    "description",
    "display",
    "inputs",
    "mode_shapes",
    "reading",
    "shortfall",
    "sources",
    "stress_summary",
    "stresses",
    "summary",
]
