"""A body of revolution, described by its section in the (r, z) half-plane."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from femheat._checks import interval
from femheat.errors import InputError
from femheat.model import meshed, shells
from femheat.model import outline as outlines
from femheat.model.generators import Generator
from femheat.model.parts import Part, joined
from femheat.model.shape import Shape


@dataclass(frozen=True, eq=False, repr=False)
class Body:
    """A body of revolution about the z axis, in metres. Make one with a `from_...` method."""

    _shape: Shape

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
        lines; a point's third number rounds its corner. Leave out `inner` for a solid body. `z` may be left out
        when a generator is a list of points.
        `interfaces` are further generators, from the inside out, that part the body into the named `regions`.
        """
        names = shells.region_names(interfaces, regions)
        section, notes = shells.section_curves(
            outer, inner, interfaces, None if z is None else interval("z", z, "length")
        )
        return cls(Shape(tuple(section), True, names, notes))

    @classmethod
    def from_outline(cls, outline: ArrayLike, surfaces: Sequence[str] | None = None) -> "Body":
        """The body with a polygon [[r, z], ...] as its section. Edge i, from point i to i + 1, is surfaces[i].

        A point's third number is the radius of a fillet there. Without `surfaces`, they are numbered.
        """
        section, notes = outlines.section_curves(outline, surfaces)
        return cls(Shape(tuple(joined([section], ["body"])), remarks=notes))

    @classmethod
    def from_parts(cls, parts: Sequence[Part]) -> "Body":
        """The body made of parts that touch along their edges. Several may be of one region."""
        if not isinstance(parts, list | tuple) or not parts or not all(isinstance(each, Part) for each in parts):
            raise InputError(f"parts must be a list of femheat.Part objects, not {parts!r}.")
        names, sections, notes = [each.region for each in parts], [], list[str]()
        for part in parts:
            try:
                section, more = outlines.section_curves(part.outline, part.surfaces, shares=True)
            except InputError as fault:
                raise InputError(f"Part {part.region!r}: {fault}") from None
            sections.append(section)
            notes += more
        return cls(Shape(tuple(joined(sections, names)), parts=tuple(names), remarks=tuple(notes)))

    @classmethod
    def from_mesh(cls, mesh: Any) -> "Body":
        """The body with a `skfem.MeshTri` or `MeshTri2` as its section: x is r, and y is z.

        The mesh's named boundaries are the surfaces, and its subdomains the regions. The solver refines a
        copy as the tolerance needs.
        """
        section = meshed.from_skfem(mesh)
        return cls(Shape(section, False, section.regions, section.notes))

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        unit: str | None = None,
        *,
        axis: str | None = None,
        layer: str | None = None,
        round: str | None = None,
    ) -> "Body":
        """The body of a drawing (.step, .dxf), or with a mesh (.msh, .inp, .med and others) as its section.

        `unit` is that of the coordinates: by default the drawing's own, and metres in a mesh. A DXF drawing or a
        mesh turns about its y axis, or with axis="x" about that. For a DXF drawing, `axis` may be a line such as
        "x = 150", and `layer` holds the section. round="largest" fills the holes, keyways and flats of a STEP solid.
        """
        from femheat.meshing.files import read_shape

        return cls(read_shape(Path(path), unit, axis, layer, round))

    @property
    def surfaces(self) -> tuple[str, ...]:
        """The names that conditions can refer to. What lies on the axis or has no area is not among them."""
        return self._shape.surfaces

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the parts that may each have a material."""
        return self._shape.regions

    @property
    def volume(self) -> float:
        """In m³."""
        return self._shape.volume

    @property
    def bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """((least r, greatest r), (least z, greatest z))."""
        return self._shape.bounds

    def __repr__(self) -> str:
        (r0, r1), (z0, z1) = self.bounds
        return f"<Body: r {r0:g} to {r1:g} m, z {z0:g} to {z1:g} m, surfaces {', '.join(self.surfaces)}>"

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the section with its named surfaces and regions on matplotlib axes, and return them."""
        from femheat.results.report.notebook import draw_body

        return draw_body(self._shape, ax)

    def _repr_html_(self) -> str:
        from femheat.results.report.notebook import body_card

        return body_card(self._shape)


def shape_of(body: Body) -> Shape:
    return body._shape


def with_remarks(body: Body, remarks: Sequence[str]) -> Body:
    """With more for the user to be warned of."""
    return Body(replace(body._shape, remarks=(*remarks, *body._shape.remarks)))
