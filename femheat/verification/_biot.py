"""The one-dimensional model of a fin, against the fin solved as a body of revolution."""

from dataclasses import dataclass, replace

import numpy as np

import femheat as fh
from femheat import fins
from femheat._arrays import Floats
from femheat._checks import positive
from femheat.verification._comparison import Chart, Comparison, Line, Row
from femheat.verification._settings import radius_ratio
from femheat.verification._solver import steady_state

Fin = fins.Conical | fins.Annular

SWEEP = np.geomspace(0.003, 3, 7)
# The model is called good while its error is below this.
GOOD = 0.01
# Of the main solver: small against GOOD, and against the model's error over the SWEEP.
TOLERANCE = 2e-4
# The stated accuracies are these multiples of the Biot number, up to LARGEST_BIOT, plus the solver's tolerance.
# A ring's half thickness adds at most d/(3k) to the film's resistance 1/h. The rest is empirical.
ACCURACY = {"heat rate": 1 / 3, "temperature": 0.5}
LARGEST_BIOT = 1.0
# Fractions of the length, crowded towards the base, where the model is worst.
STATIONS = np.linspace(0, 1, 201) ** 2


def compare(*, biot: float = 0.01, slenderness: float = 10.0, rho: float = 3.0, fin: Fin | None = None) -> Comparison:
    """Compare at `biot` and over a range of Biot numbers, on a pointed cone and a ring, or on `fin` at its own h.

    The Biot number is h d/k, with d the radius of a cone's base or half the thickness of a ring. `slenderness` is
    the length over d, and `rho` the ring's outer radius over its inner one.
    """
    if fin is not None and not isinstance(fin, Fin):
        raise fh.InputError(f"fin must be a body of revolution, fins.Conical or fins.Annular, not {fin!r}.")
    rows, charts, notes = [], [], []
    for each in _standard_fins(biot, slenderness, rho) if fin is None else [fin]:
        shape, number = type(each).__name__.lower(), each.h * _half_width(each) / each.conductivity
        unit = replace(each, base=1.0, ambient=0.0)
        own, sweep = _measure(unit), [_measure(replace(unit, h=unit.h * value / number)) for value in SWEEP]
        case, errors = (
            f"{shape}, biot={number:.3g}",
            {key: np.array([s.errors[key] for s in sweep]) for key in ACCURACY},
        )
        for key, factor in ACCURACY.items():
            allowed = factor * number + TOLERANCE if number <= LARGEST_BIOT else None
            rows.append(Row(case, f"1D {key}", own.errors[key], allowed))
        rows.append(Row(shape, "fem's own estimate", max(s.estimate for s in (own, *sweep)), TOLERANCE))
        lines = tuple(Line(key, SWEEP, values) for key, values in errors.items())
        charts += [
            Chart(case, "distance from the base / length", "(T − ambient) / (base − ambient)", own.profiles),
            Chart(f"Error of the 1D model, {shape}", "Biot number", "error", lines, log_x=True, log_y=True),
        ]
        limits = ", and ".join(f"its {key} {_limit(values)}" for key, values in errors.items())
        notes.append(f"The 1D model of the {shape} fin is {100 * GOOD:g} % off in {limits}.")
    return Comparison(
        title="Fins as bodies of revolution",
        measure="relative error of the heat rate; largest error of the temperature, as a fraction of base − ambient",
        rows=tuple(rows),
        charts=tuple(charts),
        notes=tuple(notes),
    )


def _standard_fins(biot: float, slenderness: float, rho: float) -> list[Fin]:
    length, unit = positive("slenderness", slenderness), {"conductivity": 1.0, "base": 1.0, "ambient": 0.0}
    unit["h"], bore = positive("biot", biot), length / (radius_ratio(rho) - 1)
    return [
        fins.Conical(radius=1.0, length=length, **unit),
        fins.Annular(inner_radius=bore, outer_radius=bore + length, thickness=2.0, **unit),
    ]


def _half_width(fin: Fin) -> float:
    return fin.radius if isinstance(fin, fins.Conical) else fin.thickness / 2


@dataclass(frozen=True)
class _Outcome:
    errors: dict[str, float]
    estimate: float
    profiles: tuple[Line, ...]


def _measure(fin: Fin) -> _Outcome:
    """For a fin with base = 1 and ambient = 0. Each section is hottest in its middle and coolest at its surface."""
    model = fin.solve("exact")
    x = STATIONS * model.length
    if isinstance(fin, fins.Conical):
        body = fh.Body.from_generators([[fin.radius, 0], [fin.tip_radius, fin.length]])
        base, cooled, halves = "bottom", "outer", 1
        r, z = np.outer([0, 1], np.interp(STATIONS, (0, 1), (fin.radius, fin.tip_radius))), x
    else:
        # No heat crosses the ring's mid-plane, so half of it is enough.
        body = fh.Body.from_generators(fin.outer_radius, fin.inner_radius, (0, fin.thickness / 2))
        base, cooled, halves = "inner", "top", 2
        r, z = np.interp(STATIONS, (0, 1), body.bounds[0]), np.array([[0], [fin.thickness / 2]])
    conditions = [fh.Temperature(base, 1.0), fh.Convection(cooled, fin.h, 0.0)]
    solution = steady_state(fh.Problem(body, fh.Material(fin.conductivity), conditions), TOLERANCE)
    (middle, surface), flat = solution.temperature(r, 0.0, z), model.temperature(x)
    errors = {
        "heat rate": abs(model.heat_rate / (halves * solution.heat_flow(base)) - 1),
        "temperature": float(np.abs([middle - flat, surface - flat]).max()),
    }
    profiles = {"fem, middle": middle, "fem, surface": surface, "1D model": flat}
    return _Outcome(errors, solution.estimated_error, tuple(Line(name, STATIONS, y) for name, y in profiles.items()))


def _limit(errors: Floats) -> str:
    """Where errors along the SWEEP first reach GOOD, by a power law between the two nearest."""
    above = np.flatnonzero(errors >= GOOD)
    if not above.size:
        return f"only beyond Bi = {SWEEP[-1]:g}"
    if above[0] == 0:
        return f"already below Bi = {SWEEP[0]:g}"
    pair = slice(above[0] - 1, above[0] + 1)
    return f"at Bi = {np.exp(np.interp(np.log(GOOD), np.log(errors[pair]), np.log(SWEEP[pair]))):.2g}"
