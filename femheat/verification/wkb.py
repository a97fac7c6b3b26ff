"""The WKB methods against finite elements, on an equation of the user's own."""

import numpy as np

from femheat import wkb
from femheat._arrays import Floats
from femheat._checks import positive
from femheat.verification._fin_study import STATIONS, Study
from femheat.verification.comparison import Comparison
from femheat.wkb._approximate import APPROXIMATIONS
from femheat.wkb._equation import stated_equation
from femheat.wkb._functions import Coefficient

__all__ = ["compare"]

# The chart reaches further up than down, since an oscillating solution costs in proportion to 1/ε.
SWEEP = np.geomspace(0.25, 16, 7)


def compare(
    eps: float,
    a: Coefficient,
    b: Coefficient,
    c: Coefficient,
    *,
    interval: tuple[float, float],
    left: tuple[str, float],
    right: tuple[str, float],
    allowed: float | None = None,
) -> Comparison:
    """Compare every approximation of `femheat.wkb.solve`, whose arguments these are, with finite elements.

    No accuracy can be stated for arbitrary coefficients, so the rows are held only to `allowed`, a fraction of the
    largest |U|, if it is given. The chart of errors varies ε and keeps a, b and c as they are.
    """
    equation = stated_equation(eps, a, b, c, interval, left, right)
    limit = None if allowed is None else positive("allowed", allowed)
    x = np.interp(STATIONS, (0, 1), equation.interval)

    def profile(value: float, method: str) -> Floats:
        return wkb.solve(value, a, b, c, interval=interval, left=left, right=right, method=method)(x)

    study = Study(profile, APPROXIMATIONS, "ε", equation.eps)
    case = f"eps={equation.eps:g}"
    return Comparison(
        title="WKB methods for ε²U'' + aU' + bU = c",
        measure="largest error of U, as a fraction of the largest |U|",
        rows=study.rows(case, lambda method: limit),
        charts=(study.profile_chart(case, x, "x", "U"), study.error_chart("Error against ε", equation.eps * SWEEP)),
        notes=study.refusals(),
    )
