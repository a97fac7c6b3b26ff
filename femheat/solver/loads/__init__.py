"""What acts where and when.

In go a `Statement` and a `Request`. Out comes a `Study`: the root mesh with its conditions, the materials, and each
load as patterns in space times signals in time, sampled finely. Bad input ends here.
"""

__all__ = [
    "dependent",
    "dynamics",
    "edges",
    "fitting",
    "layout",
    "loading",
    "low_rank",
    "medium",
    "preparation",
    "quadrature",
    "refusals",
    "rotation",
    "samples",
    "signal",
    "study",
    "support",
    "terms",
    "timescales",
    "travel",
]
