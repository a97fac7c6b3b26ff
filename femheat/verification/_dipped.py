"""The Laguerre method for the dipped cylinder, against the main solver."""

import threading
import warnings
from collections.abc import Sequence

import numpy as np

from femheat._arrays import Floats
from femheat._checks import positive
from femheat.dipped import Cylinder
from femheat.dipped._cylinder import DEFAULT_TOLERANCES
from femheat.dipped._fem import dry_length
from femheat.dipped._radial import Wall
from femheat.errors import AccuracyWarning
from femheat.verification._comparison import ROUNDING, Chart, Comparison, Line, Row
from femheat.verification._settings import listed

# The profiles end where the tube is below this fraction of the bath's temperature.
VISIBLE = 0.02
POINTS = 30  # on each side of the waterline

_RECORDING = threading.Lock()  # Two recordings at once would leave the filters changed.


def compare(
    *,
    inner: float = 0.5,
    outer: float = 1.0,
    biot: float = 1.0,
    rate: float | None = 5.0,
    times: Sequence[float] = (0.1, 1.0),
    tolerance: float = DEFAULT_TOLERANCES["fem"],
) -> Comparison:
    """Compare along the middle of the wall and both its faces. `tolerance` is that of the finite elements."""
    cylinder, tolerance = Cylinder(inner, outer, biot, rate), positive("tolerance", tolerance)
    wall, allowed = Wall(cylinder.inner, cylinder.outer, cylinder.biot), tolerance + DEFAULT_TOLERANCES["laguerre"]
    rho = np.linspace(wall.inner, wall.outer, 3)[:, None]
    rows, profiles, differences, notes = [], [], [], []
    for tau in [positive("times", each) for each in listed("times", times)]:
        case, gamma = f"τ = {tau:g}", _heights(wall, tau)
        with _RECORDING, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            found = {
                "fem": cylinder.temperature(rho, gamma, tau, "fem", tolerance=tolerance),
                "laguerre": cylinder.temperature(rho, gamma, tau, "laguerre"),
            }
        notes += [str(each.message) for each in caught]
        difference = np.abs(found["laguerre"] - found["fem"]).max(axis=0)
        rows.append(Row(f"tau={tau:g}", "laguerre", float(difference.max()), allowed))
        profiles += [Line(f"{method}, {case}", gamma, values[1]) for method, values in found.items()]
        differences.append(Line(case, gamma, np.maximum(difference, ROUNDING)))
    height = "height γ (the waterline is at 1)"
    return Comparison(
        title="Dipped cylinder",
        measure="largest difference from finite elements, as a fraction of the bath's rise",
        rows=tuple(rows),
        charts=(
            Chart("Temperature in the middle of the wall", height, "T", tuple(profiles)),
            Chart("Difference against height", height, "largest across the wall", tuple(differences), log_y=True),
        ),
        notes=(*notes, f"The finite elements are run to {tolerance:g}, so the differences are mostly their own error."),
    )


def _heights(wall: Wall, tau: float) -> Floats:
    """They crowd towards the waterline from both sides."""
    shares = (np.arange(1, POINTS + 1) / (POINTS + 1)) ** 2
    return np.concatenate([1 - shares[::-1], 1 + shares * dry_length(wall, tau, VISIBLE)])
