"""A body of revolution, described by its section in the (r, z) half-plane."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femheat._checks import interval
from femheat.model import curves, meshed, shells, units
from femheat.model import outline as outlines
from femheat.model.curves import Curve
from femheat.model.generators import Generator
from femheat.model.meshed import MeshedSection


@dataclass(frozen=True, eq=False, repr=False)
class Body:
    """A body of revolution about the z axis, in metres. Make one with a `from_...` method."""

    _section: tuple[Curve, ...] | MeshedSection
    _has_generators: bool = False
    _regions: tuple[str, ...] = ("body",)  # by the section's own numbers; shells may share a name
    _remarks: tuple[str, ...] = ()

    @classmethod
    def from_generators(
        cls,
        outer: Generator,
        inner: Generator | None = None,
        z: Sequence[float] | None = None,
        interfaces: Sequence[Generator] = (),
        regions: Sequence[str] | None = None,
    ) -> "Body":
        """The body between r = inner(z) and r = outer(z), with surfaces "inner", "outer", "bottom" and "top".

        A generator is a number, a formula in z, a function of z, or points [[r, z], ...] joined by straight
        lines. Leave out `inner` for a solid body. `z` may be left out when a generator is a list of points.
        `interfaces` are further generators, from the inside out, that part the body into the named `regions`.
        """
        names = shells.region_names(interfaces, regions)
        section, notes = shells.section_curves(outer, inner, interfaces, None if z is None else interval("z", z))
        return cls(tuple(section), True, names, notes)

    @classmethod
    def from_outline(cls, outline: ArrayLike, surfaces: Sequence[str]) -> "Body":
        """The body with a polygon [[r, z], ...] as its section. Edge i, from point i to i + 1, is surfaces[i]."""
        section, notes = outlines.section_curves(outline, surfaces)
        return cls(tuple(section), _remarks=notes)

    @classmethod
    def from_mesh(cls, mesh: Any) -> "Body":
        """The body with a `skfem.MeshTri` or `MeshTri2` as its section: x is r, and y is z.

        The mesh's named boundaries are the surfaces, and its subdomains the regions. The solver refines a
        copy as the tolerance needs.
        """
        section = meshed.from_skfem(mesh)
        return cls(section, False, section.regions, section.notes)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], unit: str = "m") -> "Body":
        """The body with a mesh file (.msh, .inp, .med and others) as its section: x is r, and y or z is z.

        Named edges are the surfaces, and named sets of elements the regions. `unit` is that of the coordinates.
        """
        from femheat.meshing.files import read_section

        section = read_section(Path(path), units.metres_per(unit))
        return cls(section, False, section.regions, section.notes)

    @property
    def _notes(self) -> tuple[str, ...]:
        """What the user should be warned of."""
        (r0, r1), (z0, z1) = self.bounds
        return (*self._remarks, *units.size_notes(r1, max(r1 - r0, z1 - z0)))

    @cached_property
    def surfaces(self) -> tuple[str, ...]:
        """The names that conditions can refer to. What lies on the axis or has no area is not among them."""
        if isinstance(self._section, MeshedSection):
            return tuple(self._section.surfaces)
        return tuple(dict.fromkeys(curve.name for curve in self._section if curve.name is not None))

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the parts that may each have a material."""
        return tuple(dict.fromkeys(self._regions))

    @cached_property
    def volume(self) -> float:
        """In m³."""
        if isinstance(self._section, MeshedSection):
            return self._section.volume
        boundary = (curve.points for curve in self._section if curve.beyond is None)
        return sum(curves.revolved_volume(points[:-1], points[1:]) for points in boundary)

    @cached_property
    def bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """((least r, greatest r), (least z, greatest z))."""
        if isinstance(self._section, MeshedSection):
            r, z = np.vstack([self._section.points, self._section.middles.reshape(-1, 2)]).T
        else:
            r, z = np.vstack([curve.points for curve in self._section]).T
        return (float(r.min()), float(r.max())), (float(z.min()), float(z.max()))

    def __repr__(self) -> str:
        (r0, r1), (z0, z1) = self.bounds
        return f"<Body: r {r0:g} to {r1:g} m, z {z0:g} to {z1:g} m, surfaces {', '.join(self.surfaces)}>"

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the section with its named surfaces and regions on matplotlib axes, and return them."""
        from femheat.results.report.notebook import draw_body

        return draw_body(self, ax)

    def _repr_html_(self) -> str:
        from femheat.results.report.notebook import body_card

        return body_card(self)
