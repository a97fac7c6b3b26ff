"""The dipped cylinder in SI units."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from femheat import _checks
from femheat._arrays import Floats
from femheat._coordinates import broadcast, within
from femheat.dipped._cylinder import Cylinder, check_radii


@dataclass(frozen=True, kw_only=True)
class Tube:
    """A long tube at the `ambient` temperature whose lowest `depth` stands in a bath from t = 0.

    The wet surface is at ambient + (bath − ambient)(1 − exp(−rate t)), or at `bath` at once if `rate` is None.
    Both dry walls lose h (T − ambient). Units: m, W/(m K), kg/m³, J/(kg K), W/(m² K) and 1/s; °C or K.
    """

    inner_radius: float
    outer_radius: float
    depth: float
    conductivity: float
    density: float
    specific_heat: float
    h: float
    bath: float
    ambient: float
    rate: float | None = None

    def __post_init__(self) -> None:
        check_radii("inner_radius", self.inner_radius, "outer_radius", self.outer_radius)
        for name in ("inner_radius", "outer_radius", "depth", "conductivity", "density", "specific_heat"):
            object.__setattr__(self, name, _checks.positive(name, getattr(self, name)))
        for name in ("bath", "ambient"):
            object.__setattr__(self, name, _checks.finite(name, getattr(self, name)))
        object.__setattr__(self, "h", _checks.non_negative("h", self.h))
        if self.rate is not None:
            object.__setattr__(self, "rate", _checks.positive("rate", self.rate))

    @property
    def time_scale(self) -> float:
        """depth²/diffusivity in s: the time at which τ = 1."""
        return self.depth**2 * self.density * self.specific_heat / self.conductivity

    @property
    def dimensionless(self) -> Cylinder:
        """The same problem in the paper's variables."""
        return Cylinder(
            inner=self.inner_radius / self.depth,
            outer=self.outer_radius / self.depth,
            biot=self.h * self.depth / self.conductivity,
            rate=None if self.rate is None else self.rate * self.time_scale,
        )

    def temperature(
        self, r: ArrayLike, z: ArrayLike, t: ArrayLike, method: str = "laguerre", *, tolerance: float | None = None
    ) -> Floats:
        """The temperature at radii `r` and heights `z` above the tube's lower end in m, and times `t` in s.

        The three broadcast. `tolerance` is a fraction of bath − ambient; see `Cylinder.temperature`.
        """
        r, z, t = broadcast(
            r=within("r", r, self.inner_radius, self.outer_radius), z=within("z", z, 0.0), t=within("t", t, 0.0)
        )
        share = self.dimensionless.temperature(
            r / self.depth, z / self.depth, t / self.time_scale, method, tolerance=tolerance
        )
        return self.ambient + (self.bath - self.ambient) * share
