"""The WKB methods against finite elements, on an equation of the user's own."""

import numpy as np

from femheat import wkb
from femheat._arrays import Floats
from femheat._checks import positive
from femheat.errors import InputError
from femheat.model.formula import Formula
from femheat.verification._comparison import Comparison
from femheat.verification._study import STATIONS, Study
from femheat.wkb._approximate import APPROXIMATIONS
from femheat.wkb._equation import stated_equation
from femheat.wkb._functions import Coefficient

# The chart reaches further up than down, since an oscillating solution costs in proportion to 1/ε.
SWEEP = np.geomspace(0.25, 16, 7)
NOT_JUDGED = "No accuracy is stated for arbitrary coefficients. Set allowed to hold the methods to one."


def compare(
    *,
    eps: float = 0.5,
    a: Coefficient | str = 0.0,
    b: Coefficient | str = "-1 - x",
    c: Coefficient | str = 0.0,
    interval: tuple[float, float] = (0.0, 1.0),
    left: tuple[str, float] = ("value", 0.0),
    right: tuple[str, float] = ("value", 1.0),
    allowed: float | None = None,
) -> Comparison:
    """Compare every approximation of `femheat.wkb.solve`, whose arguments these are, with finite elements.

    No accuracy can be stated for arbitrary coefficients, so the rows are held only to `allowed`, a fraction of the
    largest |U|, if it is given. The chart of errors varies ε and keeps a, b and c as they are. Those three
    may also be formulas in x.
    """
    a, b, c = _coefficient("a", a), _coefficient("b", b), _coefficient("c", c)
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
        notes=study.refusals() + ((NOT_JUDGED,) if limit is None else ()),
    )


def _coefficient(name: str, given: Coefficient | str) -> Coefficient:
    if not isinstance(given, str):
        return given
    try:
        formula = Formula(given, ("x",))
    except InputError as fault:
        raise InputError(f"{name} = {given!r} is not a formula in x: {fault}") from None
    return lambda x: np.broadcast_to(formula(x=x), np.shape(x))
