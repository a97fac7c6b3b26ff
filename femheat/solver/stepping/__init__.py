"""What the closed form leaves out: radiation, a changing film or speed, and loads that travel far.

In go the modes of all harmonics, or the matrices themselves, and the `Loading`. Out comes a `Response` that is stepped
in time.
"""

__all__ = ["direct", "exchange", "history", "interior", "modes", "newton", "radau", "stepping"]
