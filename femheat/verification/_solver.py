"""Running the main solver for a comparison."""

import femheat as fh
from femheat._quiet import ignoring


def steady_state(problem: "fh.Problem", tolerance: float) -> "fh.Solution":
    """A missed tolerance gives no warning here: the comparison reports it, and fails."""
    with ignoring(fh.AccuracyWarning), ignoring(fh.FemheatWarning, "The section measures"):  # Its lengths have no unit.
        return problem.solve("steady", tolerance)
