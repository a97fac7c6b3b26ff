"""What the closed form leaves out: radiation, a changing film or speed, and the harmonics of sharp edges.

In go the modes of all harmonics and the `Loading`. Out come a `Response` that is stepped in time, and a `Tail`.
"""

__all__ = ["exchange", "feedback", "stepping", "tail"]
