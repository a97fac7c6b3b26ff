"""The public classes that solve, draw and write. They stand above all that they call."""

# Deep within other imports, SciPy's own work on this one can take five times as long.
import scipy.special  # noqa: F401
