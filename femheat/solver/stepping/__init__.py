"""Steps in time, for what the closed form leaves out: laws, a changing speed, and loads that travel far.

In go the modes of all harmonics or the matrices themselves, and the `Loading`. Out comes a `History`. One `driver`
chooses the steps for both, and one `nonlinear` solver solves them.
"""

__all__ = ["coupling", "driver", "interior", "modal", "modes", "nodal", "radau"]
