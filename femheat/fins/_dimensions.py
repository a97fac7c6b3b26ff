"""Dimensions that several kinds of fin share, and their checks."""

import math
from dataclasses import dataclass
from typing import Any

from femheat._checks import positive
from femheat.errors import InputError

# A bore this small beside the rim is a point, around which the temperature is singular.
LARGEST_RADIUS_RATIO = 1e6


def require_positive(fin: Any, *names: str) -> None:
    for name in names:
        object.__setattr__(fin, name, positive(name, getattr(fin, name)))


@dataclass(frozen=True, kw_only=True)
class Annulus:
    """A flat ring of full `thickness` with its base at `inner_radius`."""

    inner_radius: float
    outer_radius: float
    thickness: float

    def _check_shape(self) -> None:
        require_positive(self, "inner_radius", "outer_radius", "thickness")
        if not self.inner_radius < self.outer_radius <= LARGEST_RADIUS_RATIO * self.inner_radius:
            raise InputError(
                f"outer_radius must be greater than inner_radius, and at most {LARGEST_RADIUS_RATIO:g} times it, "
                f"not {self.outer_radius:g} against {self.inner_radius:g}."
            )

    @property
    def base_area(self) -> float:
        """The section at the base, in m²."""
        return 2 * math.pi * self.inner_radius * self.thickness

    @property
    def surface_area(self) -> float:
        """Both faces, in m²."""
        return 2 * math.pi * (self.outer_radius + self.inner_radius) * self._length

    @property
    def _length(self) -> float:
        return self.outer_radius - self.inner_radius
