"""The section of a body in the (r, z) half-plane, as curves or as a mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.model import curves, units
from femheat.model.curves import Curve
from femheat.model.meshed import MeshedSection


@dataclass(frozen=True, eq=False)
class Shape:
    section: tuple[Curve, ...] | MeshedSection
    has_generators: bool = False
    parts: tuple[str, ...] = ("body",)  # the regions by the section's own numbers; shells may share a name
    remarks: tuple[str, ...] = ()
    origin: str | None = None  # the file, unit and axis that were taken, if the body is from a drawing or a mesh file

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should be warned of."""
        (r0, r1), (z0, z1) = self.bounds
        return (*self.remarks, *units.size_notes(r1, max(r1 - r0, z1 - z0)))

    @cached_property
    def surfaces(self) -> tuple[str, ...]:
        if isinstance(self.section, MeshedSection):
            return tuple(self.section.surfaces)
        return tuple(dict.fromkeys(curve.name for curve in self.section if curve.name is not None))

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.parts))

    @cached_property
    def volume(self) -> float:
        if isinstance(self.section, MeshedSection):
            return self.section.volume
        boundary = (curve.points for curve in self.section if curve.beyond is None)
        return sum(curves.revolved_volume(points[:-1], points[1:]) for points in boundary)

    @cached_property
    def bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        if isinstance(self.section, MeshedSection):
            r, z = np.vstack([self.section.points, self.section.middles.reshape(-1, 2)]).T
        else:
            r, z = np.vstack([curve.points for curve in self.section]).T
        return (float(r.min()), float(r.max())), (float(z.min()), float(z.max()))
