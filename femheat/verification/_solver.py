"""Running the main solver for a comparison."""

import warnings

import femheat as fh


def steady_state(problem: "fh.Problem", tolerance: float) -> "fh.Solution":
    """A missed tolerance gives no warning here: the comparison reports it, and fails."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fh.AccuracyWarning)
        warnings.filterwarnings("ignore", "The section measures", fh.FemheatWarning)  # Its lengths have no unit.
        return problem.solve("steady", tolerance)
