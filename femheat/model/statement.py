"""A problem as the rest of femheat sees it: checked, and with every value a `Quantity`."""

from collections.abc import Mapping
from dataclasses import dataclass

from femheat.model.material import Material
from femheat.model.quantity import Quantity
from femheat.model.relaxation import Relaxation
from femheat.model.shape import Shape


@dataclass(frozen=True, eq=False)
class Boundary:
    """A condition. `quantities` holds its `keys`, any amplitude, and as "angle_deg" the window of a sector."""

    keys: tuple[str, ...]
    surfaces: tuple[str, ...]
    limits: tuple[tuple[int, float, float], ...]  # (column of [r, z], low, high)
    edges: tuple[float, ...]  # in radians; none if it goes all the way round
    quantities: Mapping[str, Quantity]
    text: str

    @property
    def kind(self) -> str:
        """Its first key: temperature, heat_flux, h or emissivity."""
        return self.keys[0]

    @property
    def couples(self) -> bool:
        """Whether it passes heat from one harmonic to another, or changes the equations in time."""
        coefficient = (quantity for key, quantity in self.quantities.items() if key != "ambient")
        varies = any(quantity.variables & {"phi", "t"} for quantity in coefficient)
        return self.kind == "emissivity" or (self.kind == "h" and varies)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Heating:
    """A source, in some `regions` or else in all."""

    quantities: Mapping[str, Quantity]
    regions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Statement:
    body: Shape
    materials: tuple[Material, ...]  # by region
    boundaries: tuple[Boundary, ...]
    sources: tuple[Heating, ...]
    speed: Quantity
    speed_unit: str  # "omega" or "rpm"
    initial: Quantity | None
    relaxation: Relaxation | None
    temperature_unit: str | None
