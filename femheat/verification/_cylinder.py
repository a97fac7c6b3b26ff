"""The main solver against the Bessel solution for a rotating cylinder."""

from dataclasses import dataclass, replace

import numpy as np

import femheat as fh
from femheat._arrays import Complexes, Floats
from femheat._checks import finite, non_negative, positive, whole
from femheat.model.request import MAX_HARMONIC
from femheat.verification._bessel import radial_profile
from femheat.verification._comparison import Chart, Comparison, Line, Row
from femheat.verification._solver import steady_state

# From a cylinder that hardly turns to ten times a mill roll.
SWEEP = np.geomspace(1, 1e6, 7)
# Fractions of the wall's thickness: evenly through it, and closely within any skin.
DEPTHS = np.unique(np.concatenate([np.linspace(0, 1, 41), np.geomspace(1e-6, 1, 150)]))
HEIGHTS = 23
MOST_HALF_WAVES = 100
# The profiles are drawn to the depth at which they have faded to this fraction.
VISIBLE = 0.003


def compare(
    *,
    peclet: float = 1e5,
    harmonic: int = 1,
    inner: float = 0.3,
    outer: float = 1.0,
    length: float = 1.0,
    biot: float = 1.0,
    half_waves: int = 1,
    tolerance: float = 1e-3,
) -> Comparison:
    """The steady state under the flux cos(harmonic φ) cos(half_waves π z/length) on the outer wall.

    That wall is also cooled, with `biot` = h outer/k. `peclet` is ω outer²/a, and `inner` is 0 for a solid cylinder.
    """
    outer, inner = positive("outer", outer), non_negative("inner", inner)
    if inner >= outer:
        raise fh.InputError(f"inner must be less than outer ({outer:g}), not {inner:g}.")
    cylinder = _Cylinder(
        peclet=finite("peclet", peclet),
        harmonic=whole("harmonic", harmonic, 1, MAX_HARMONIC),
        inner=inner / outer,
        length=positive("length", length) / outer,
        biot=positive("biot", biot),
        half_waves=whole("half_waves", half_waves, 0, MOST_HALF_WAVES),
    )
    own = _measure(cylinder, tolerance)
    sweep = [_measure(replace(cylinder, peclet=each), tolerance) for each in SWEEP]
    errors, estimates = np.array([(each.error, each.estimate) for each in sweep]).T
    case, cases = f"peclet={peclet:g}, harmonic={harmonic}", f"peclet={SWEEP[0]:g} to {SWEEP[-1]:g}"
    lines = (Line("error", SWEEP, errors), Line("the solver's estimate", SWEEP, estimates))
    return Comparison(
        title="Rotating cylinder",
        measure="largest difference from the Bessel solution, as a fraction of the temperature span",
        rows=(
            Row(case, "fem", own.error, tolerance),
            Row(case, "fem's own estimate", own.estimate, tolerance),
            Row(cases, "fem", float(errors.max()), tolerance),
            Row(cases, "fem's own estimate", float(estimates.max()), tolerance),
        ),
        charts=(
            _profiles(case, cylinder, own),
            Chart("Error against Péclet number", "ω outer²/a", "fraction of the span", lines, log_x=True, log_y=True),
        ),
        notes=tuple(dict.fromkeys(note for each in (own, *sweep) for note in each.warnings)),
    )


@dataclass(frozen=True)
class _Cylinder:
    """Lengths are in outer radii."""

    peclet: float
    harmonic: int
    inner: float
    length: float
    biot: float
    half_waves: int

    @property
    def wavenumber(self) -> float:
        return self.half_waves * np.pi / self.length

    def problem(self) -> "fh.Problem":
        flux = fh.HeatFlux("outer", lambda phi, z: np.cos(self.harmonic * phi) * np.cos(self.wavenumber * z))
        body = fh.Body.from_generators(1.0, self.inner or None, (0, self.length))
        return fh.Problem(body, fh.Material(1, 1, 1), [flux, fh.Convection("outer", self.biot, 0)], omega=self.peclet)


@dataclass(frozen=True)
class _Outcome:
    """The profiles are complex amplitudes at the DEPTHS and z = 0. Errors are fractions of the exact span."""

    exact: Complexes
    found: Complexes
    error: float
    estimate: float
    warnings: list[str]


def _measure(cylinder: _Cylinder, tolerance: float) -> _Outcome:
    r: Floats = np.maximum(1 - (1 - cylinder.inner) * DEPTHS, cylinder.inner)
    z = np.linspace(0, cylinder.length, HEIGHTS)
    exact = radial_profile(r, cylinder.inner, cylinder.biot, cylinder.peclet, cylinder.harmonic, cylinder.wavenumber)
    solution = steady_state(cylinder.problem(), tolerance)
    # Two angles a quarter of a wave apart give the amplitude, and so the largest error at any angle.
    crest, node = solution.temperature(r, np.array([0, np.pi / 2 / cylinder.harmonic])[:, None, None], z[:, None])
    found, span = crest - 1j * node, 2 * float(np.abs(exact).max())
    error = float(np.abs(found - np.outer(np.cos(cylinder.wavenumber * z), exact)).max())
    return _Outcome(exact, found[0], error / span, solution.estimated_error / span, solution.warnings)


def _profiles(case: str, cylinder: _Cylinder, outcome: _Outcome) -> Chart:
    shown = np.abs(outcome.exact) >= VISIBLE * np.abs(outcome.exact).max()
    lines = tuple(
        Line(f"{method}, {where}", (1 - cylinder.inner) * DEPTHS[shown], (turn * profile[shown]).real)
        for where, turn in (("under the peak flux", 1), ("a quarter wave on", 1j))
        for method, profile in (("fem", outcome.found), ("Bessel", outcome.exact))
    )
    return Chart(case, "depth below the outer wall / outer", "T k / (flux × outer)", lines)
