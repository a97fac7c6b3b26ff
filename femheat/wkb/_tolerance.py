"""The accuracy that the one-dimensional solvers promise when the user names none."""

from femheat._checks import positive

# Finite elements are the yardstick of the other methods, and seven digits cost them milliseconds.
FEM_TOLERANCE = 1e-7
# An approximation cannot refine itself. It is measured, and flagged when the error would show on a plot.
APPROXIMATION_TOLERANCE = 1e-2


def tolerance_for(method: str, tolerance: float | None) -> float:
    if tolerance is not None:
        return positive("tolerance", tolerance)
    return FEM_TOLERANCE if method in ("fem", "exact") else APPROXIMATION_TOLERANCE


def yardstick_tolerance(tolerance: float) -> float:
    """The tolerance of the finite-element solution that measures an approximation held to `tolerance`."""
    return min(FEM_TOLERANCE, tolerance / 10)
