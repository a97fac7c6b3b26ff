"""Stresses against the closed form for a long, thick tube that is heated and pressed from inside, and spins."""

from dataclasses import dataclass

import numpy as np

import femheat as fh
from femheat._arrays import Floats
from femheat._checks import finite, positive
from femheat.verification._comparison import Chart, Comparison, Line, Row
from femheat.verification._settings import radius_ratio
from femheat.verification._solver import steady_state

INNER, YOUNG, EXPANSION, DENSITY = 0.1, 2.1e11, 1.2e-5, 7800.0
NAMES = ("radial", "hoop", "axial")


def compare(
    *,
    rho: float = 2.0,
    rise: float = 100.0,
    pressure: float = 5e7,
    omega: float = 500.0,
    poisson_ratio: float = 0.3,
    tolerance: float = 2e-3,
) -> Comparison:
    """A steel tube with a bore of radius 0.1 m, `rho` times that outside, and ends that cannot move along the axis.

    The bore is `rise` kelvin warmer than the outer wall, which has the temperature that is free of stress.
    """
    outer, tolerance = INNER * radius_ratio(rho), positive("tolerance", tolerance)
    material = fh.Material(30, DENSITY, young_modulus=YOUNG, poisson_ratio=poisson_ratio, expansion=EXPANSION)
    tube = _Tube(
        outer, finite("rise", rise), finite("pressure", pressure), finite("omega", omega), float(poisson_ratio)
    )
    if not (tube.rise or tube.pressure or tube.omega):
        raise fh.InputError("Nothing strains the tube. Give it a rise, a pressure or an omega.")
    loads = [fh.Support(["bottom", "top"], ["z"])], [fh.Pressure("inner", tube.pressure)]
    problem = fh.Problem(
        fh.Body.from_generators(outer, INNER, (0, outer - INNER)),
        material,
        [fh.Temperature("inner", tube.rise), fh.Temperature("outer", 0)],
        omega=tube.omega,
        stress=fh.Stress(0.0, True, *loads, tolerance),
    )
    solution, r = steady_state(problem, 1e-3), np.geomspace(INNER, outer, 60)
    where, (shift, stresses) = (r, 0, np.linspace(0, outer - INNER, 9)[:, None]), tube.exact(r)
    found, moved, figures = solution.stress(*where), solution.displacement(*where), solution.summary()["stress"]
    largest, farthest = max(np.abs(stresses).max(), figures["peak"]["von_mises"]), np.abs(shift).max()
    errors = {
        "stress": np.abs(found - np.pad(stresses, ((0, 0), (0, 3)))).max() / largest,
        "its own estimate of that": figures["estimated_error"] / largest,
        "displacement": np.abs(moved - np.outer(shift, [1, 0, 0])).max() / farthest,
        "its own estimate of this": figures["displacement_error"] / farthest,
    }
    case = f"rho={rho:g}, rise={rise:g}, pressure={pressure:g}, omega={omega:g}"
    lines = tuple(
        Line(f"{method}, {name}", r, values[:, i] / 1e6)
        for i, name in enumerate(NAMES)
        for method, values in (("fem", found[0]), ("exact", stresses))
    )
    growth = Line("fem", r, 1e6 * moved[0, :, 0]), Line("exact", r, 1e6 * shift)
    return Comparison(
        title="Thick tube",
        measure="largest difference from the closed form, as a fraction of the largest stress or displacement",
        rows=tuple(Row(case, f"fem, {name}", float(error), tolerance) for name, error in errors.items()),
        charts=(Chart("Stress", "r (m)", "MPa", lines), Chart("Radial displacement", "r (m)", "µm", growth)),
        notes=tuple(solution.warnings),
    )


@dataclass(frozen=True)
class _Tube:
    outer: float
    rise: float
    pressure: float
    omega: float
    poisson: float

    def exact(self, r: Floats) -> tuple[Floats, Floats]:
        """The radial displacement, and (radii, NAMES): a particular solution, plus Lamé's two that mend its walls."""
        walls = self._solutions(np.array([INNER, self.outer]))[1][..., 0]
        weights = np.append(1.0, np.linalg.solve(walls[1:].T, [-self.pressure, 0] - walls[0]))
        shifts, stresses = self._solutions(r)
        return weights @ shifts, np.tensordot(weights, stresses, 1)

    def _solutions(self, r: Floats) -> tuple[Floats, Floats]:
        nu, logs = self.poisson, np.log(self.outer / r)
        strain, heat = EXPANSION * self.rise / np.log(self.outer / INNER), (1 + nu) / (1 - nu)
        spin = DENSITY * self.omega**2 * heat * (1 - 2 * nu) / (8 * YOUNG)
        hoop = np.array([heat * strain * (logs / 2 + 1 / 4) - spin * r**2, r**0, r**-2])
        radial = np.array([heat * strain * (logs / 2 - 1 / 4) - 3 * spin * r**2, r**0, -(r**-2)])
        mean = (nu / (1 + nu) * (hoop + radial) - np.outer([1, 0, 0], strain * logs)) / (1 - 2 * nu)
        return hoop * r, YOUNG * (mean[..., None] + np.stack([radial, hoop, 0 * hoop], axis=-1) / (1 + nu))
