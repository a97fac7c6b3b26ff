"""Each harmonic in time, in closed form, under Fourier's law or Cattaneo's.

In go `Reduced` equations and the loads' signals. Out comes a `Response`, which gives the amounts of the shapes at any
time.
"""

__all__ = ["cattaneo", "interface", "lanczos", "modal", "propagator", "waves"]
