"""The radiating annular fin: the Poincaré series and the double hybrid against finite elements."""

import numpy as np

from femheat._arrays import Floats
from femheat._checks import finite, whole
from femheat.errors import InputError
from femheat.fins._dimensions import LARGEST_RADIUS_RATIO
from femheat.fins._radiating import DEFAULT_TERMS, LARGEST_BETA, MOST_TERMS, SMALLEST_BETA
from femheat.fins._radiation import Ring, by_elements, by_series
from femheat.verification._comparison import Chart, Comparison, Line
from femheat.verification._study import STATIONS, Study
from femheat.wkb._tolerance import FEM_TOLERANCE

SWEEP = np.geomspace(0.01, 100, 9)

# The stated accuracies with DEFAULT_TERMS or more, as pairs of the largest β and a fraction of the base temperature.
HYBRID_ACCURACY = ((2.0, 2e-5), (10.0, 5e-4), (100.0, 1e-2))
POINCARE_ACCURACY = ((0.05, 5e-5),)
# The series converges more slowly in a wider ring, and has no stated accuracy beyond this ratio of radii.
POINCARE_LARGEST_RHO = 3.0

# U'(0) as printed in Table 2 of Pogrebitskaya (2014), by ρ and column. Shown for comparison only.
PRINTED_BETAS = (0.4, 0.8, 1.2, 1.6)
PRINTED_SLOPES = {
    1.5: {
        "numerical": (-0.3487, -0.5587, -0.7158, -0.8445),
        "hybrid": (-0.3485, -0.5585, -0.7157, -0.8443),
        "WKB": (-0.3462, -0.5497, -0.5911, -0.7134),
    },
    3.0: {
        "numerical": (-0.5085, -0.7782, -0.9694, -1.1212),
        "hybrid": (-0.5083, -0.7781, -0.9692, -1.1211),
        "WKB": (-0.5063, -0.7758, -0.8171, -1.0097),
    },
}


def compare(*, rho: float = 1.5, beta: float = 0.4, terms: int = DEFAULT_TERMS) -> Comparison:
    """Compare the methods for `rho` = outer/inner radius (1 is a straight fin) and `beta` as in `fins.Radiating`."""
    if not 1 <= finite("rho", rho) <= LARGEST_RADIUS_RATIO:
        raise InputError(f"rho is the outer radius over the inner, from 1 to {LARGEST_RADIUS_RATIO:g}, not {rho:g}.")
    if not SMALLEST_BETA <= finite("beta", beta) <= LARGEST_BETA:
        raise InputError(f"beta must be from {SMALLEST_BETA:g} to {LARGEST_BETA:g}, not {beta:g}.")
    terms = whole("terms", terms, 1, MOST_TERMS)

    def profile(value: float, method: str) -> Floats:
        ring = Ring(value, rho - 1)
        scaled = by_elements(ring, FEM_TOLERANCE) if method == "fem" else by_series(ring, method, terms, FEM_TOLERANCE)
        return scaled.theta(STATIONS)

    study, case = Study(profile, ("poincare", "hybrid"), "β", beta), f"rho={rho:g}, beta={beta:g}, terms={terms}"
    computed = {ratio: np.array([_base_slope(ratio, each) for each in PRINTED_BETAS]) for ratio in PRINTED_SLOPES}
    return Comparison(
        title="Radiating annular fin",
        measure="largest error of the temperature, as a fraction of the base temperature",
        rows=study.rows(case, lambda method: _stated_accuracy(method, rho, beta, terms)),
        charts=(
            study.profile_chart(case, STATIONS, "distance from the base / length", "T / base"),
            study.error_chart("Error against β", SWEEP),
            _printed_chart(computed),
        ),
        notes=study.refusals() + _printed_notes(computed),
    )


def _stated_accuracy(method: str, rho: float, beta: float, terms: int) -> float | None:
    if terms < DEFAULT_TERMS or (method == "poincare" and rho > POINCARE_LARGEST_RHO):
        return None
    bands = HYBRID_ACCURACY if method == "hybrid" else POINCARE_ACCURACY
    return next((accuracy for largest, accuracy in bands if beta <= largest), None)


def _base_slope(rho: float, beta: float) -> float:
    """U'(0) by finite elements, from the heat balance."""
    return -by_elements(Ring(beta, rho - 1), FEM_TOLERANCE).efficiency * beta * (rho + 1) / 2


def _printed_notes(computed: dict[float, Floats]) -> tuple[str, ...]:
    excess = {rho: 100 * (np.array(PRINTED_SLOPES[rho]["numerical"]) / slopes - 1) for rho, slopes in computed.items()}
    everything = np.concatenate(list(excess.values()))
    notes = [
        f"The base slopes U'(0) that the paper prints as its numerical solution (Table 2) are {everything.min():.0f} "
        f"to {everything.max():.0f} % off the solution of its own equation, and its hybrid column repeats that error. "
        "femheat solves the equation and is not tuned to the table."
    ]
    for rho, columns in PRINTED_SLOPES.items():
        for i, beta in enumerate(PRINTED_BETAS):
            notes.append(
                f"rho={rho:g}, beta={beta:g}: computed {computed[rho][i]:.4f}, printed {columns['numerical'][i]:.4f} "
                f"({excess[rho][i]:.1f} % off); printed hybrid {columns['hybrid'][i]:.4f}, WKB {columns['WKB'][i]:.4f}"
            )
    return tuple(notes)


def _printed_chart(computed: dict[float, Floats]) -> Chart:
    betas, lines = np.array(PRINTED_BETAS), []
    for rho, slopes in computed.items():
        lines.append(Line(f"finite elements, ρ = {rho:g}", betas, slopes))
        lines.append(Line(f"printed, ρ = {rho:g}", betas, np.array(PRINTED_SLOPES[rho]["numerical"])))
    return Chart("The paper's table beside the solution of its equation", "β", "U'(0)", tuple(lines))
