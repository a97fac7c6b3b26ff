"""A few real shapes that serve every harmonic and time.

In go a `System`, its `Loads`, the `Dynamics` and an allowed error. Out come the `Reduced` equations: small dense
matrices, with the error that they may add.
"""

__all__ = ["coarsening", "local_bases", "reduction", "ritz", "spectral", "trials"]
