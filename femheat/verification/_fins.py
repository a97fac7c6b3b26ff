"""Convecting fins: the closed form and the WKB methods against finite elements."""

from dataclasses import replace

import numpy as np

from femheat import fins
from femheat._arrays import Floats
from femheat._checks import finite, one_of, positive
from femheat.errors import InputError
from femheat.fins._convecting import ConvectingFin
from femheat.verification._comparison import Comparison
from femheat.verification._settings import radius_ratio
from femheat.verification._study import STATIONS, Study
from femheat.wkb._approximate import APPROXIMATIONS
from femheat.wkb._tolerance import FEM_TOLERANCE

SHAPES = ("conical", "rectangular", "triangular", "annular")
SWEEP = np.geomspace(0.01, 10, 13)

# The stated accuracies, as fractions of base − ambient, for ε up to SMALL_EPS, between, and from LARGE_EPS on.
SMALL_EPS, LARGE_EPS = 0.1, 1.0
LEAST_CUT = 0.1
CONE_ACCURACY = {
    "wkb0": (0.05, 0.25, 0.15),
    "wkb1": (0.02, 0.13, 0.08),
    "hybrid": (0.012, 0.04, 0.025),
    "extended": (0.012, 0.15, 0.004),
    "refined": (1e-4, 5e-4, 2e-6),
}
LARGEST_RHO = 3.0
RING_ACCURACY = {**dict.fromkeys(APPROXIMATIONS, (5e-4, None, None)), "refined": (1e-4, 1e-4, 1e-6)}
# ε and the proportions come back from SI values with rounding, which must not move a fin across a limit.
DIGITS = 9


def compare(
    *, shape: str = "conical", eps: float = 1.0, cut: float = 0.1, rho: float = 3.0, fin: ConvectingFin | None = None
) -> Comparison:
    """Compare the methods on a "conical", "rectangular", "triangular" or "annular" fin with the given ε.

    `cut` is the tip radius of a cone over its base radius, 0 for a pointed one. `rho` is the outer radius of an
    annular fin over its inner one. A `fin` of `femheat.fins` takes the place of all four.
    """
    if fin is not None:
        return _compare_fin(fin)
    shape, eps = one_of("shape", shape, SHAPES), positive("eps", eps)
    if not 0 <= finite("cut", cut) < 1:
        raise InputError(f"cut is the tip radius over the base radius, from 0 to below 1, not {cut:g}.")
    return _compare_fin(_with_eps(_unit_fin(shape, cut, radius_ratio(rho)), eps))


def _compare_fin(fin: ConvectingFin) -> Comparison:
    """Compare the methods on any convecting fin of `femheat.fins`. The chart of errors varies ε through h."""
    if not isinstance(fin, ConvectingFin):
        raise InputError(
            f"fin must be a convecting fin of femheat.fins, not a {type(fin).__name__}. "
            "For a radiating one use the comparison 'radiating'."
        )

    def profile(eps: float, method: str) -> Floats:
        result = replace(_with_eps(fin, eps), base=1.0, ambient=0.0).solve(method)
        return result.temperature(STATIONS * result.length)

    methods = APPROXIMATIONS if isinstance(fin, fins.Profile) else ("exact", *APPROXIMATIONS)
    study, case = Study(profile, methods, "ε", fin.eps), _describe(fin)
    rows = study.rows(case, lambda method: _stated_accuracy(fin, method))
    return Comparison(
        title="Convecting fin",
        measure="largest error of the temperature, as a fraction of base − ambient",
        rows=rows,
        charts=(
            study.profile_chart(case, STATIONS, "distance from the base / length", "(T − ambient) / (base − ambient)"),
            study.error_chart("Error against ε", SWEEP),
        ),
        notes=study.refusals(),
    )


def _unit_fin(shape: str, cut: float, rho: float) -> ConvectingFin:
    """A fin of that shape. Its size does not matter, since ε is set afterwards."""
    unit = {"conductivity": 1.0, "h": 1.0, "base": 1.0, "ambient": 0.0}
    if shape == "conical":
        return fins.Conical(radius=1.0, tip_radius=cut, length=1.0, **unit)
    if shape == "annular":
        return fins.Annular(inner_radius=1 / (rho - 1), outer_radius=rho / (rho - 1), thickness=1.0, **unit)
    straight = fins.Rectangular if shape == "rectangular" else fins.Triangular
    return straight(thickness=1.0, length=1.0, width=1.0, **unit)


def _with_eps(fin: ConvectingFin, eps: float) -> ConvectingFin:
    return replace(fin, h=fin.h * (fin.eps / eps) * (fin.eps / eps))


def _describe(fin: ConvectingFin) -> str:
    case = f"{type(fin).__name__.lower()}, eps={fin.eps:.4g}"
    if isinstance(fin, fins.Conical):
        return f"{case}, cut={fin.tip_radius / fin.radius:.4g}"
    if isinstance(fin, fins.Annular):
        return f"{case}, rho={fin.outer_radius / fin.inner_radius:.4g}"
    return case


def _stated_accuracy(fin: ConvectingFin, method: str) -> float | None:
    # With constant coefficients every approximation is exact, and only the finite elements err.
    if method == "exact" or isinstance(fin, fins.Rectangular):
        return FEM_TOLERANCE
    eps = round(fin.eps, DIGITS)
    band = 0 if eps <= SMALL_EPS else 1 if eps < LARGE_EPS else 2
    if isinstance(fin, fins.Conical) and round(fin.tip_radius / fin.radius, DIGITS) >= LEAST_CUT:
        return CONE_ACCURACY[method][band]
    if isinstance(fin, fins.Annular) and round(fin.outer_radius / fin.inner_radius, DIGITS) <= LARGEST_RHO:
        return RING_ACCURACY[method][band]
    return None
