"""A problem as the rest of femheat sees it: checked, and with every value a `Quantity`."""

from collections.abc import Mapping
from dataclasses import dataclass

from femheat.model.material import Contact, Elasticity, Material, Properties, properties_of
from femheat.model.quantity import Quantity
from femheat.model.relaxation import Relaxation
from femheat.model.shape import Shape

WHOLE = "all"  # the whole boundary, unless the body has a surface of that name


@dataclass(frozen=True, eq=False)
class Boundary:
    """A condition. `quantities` holds its `keys`, any power and amplitude, and as "angle_deg" a sector's window."""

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
        varies = any((quantity.live or quantity).variables & {"phi", "t", "T"} for quantity in coefficient)
        return self.kind == "emissivity" or (self.kind == "h" and varies)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Heating:
    """A source, in some `regions` or else in all."""

    quantities: Mapping[str, Quantity]
    regions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Mechanics:
    """What stresses need. The `densities` are zero if the spin does not count. A support's keys are its directions."""

    materials: tuple[Elasticity, ...]
    densities: tuple[float, ...]
    free_temperature: float
    supports: tuple[Boundary, ...]
    pressures: tuple[Boundary, ...]
    tolerance: float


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
    contacts: tuple[Contact, ...] = ()
    mechanics: Mechanics | None = None

    @property
    def properties(self) -> list[Properties]:
        return [properties_of(each) for each in self.materials]

    @property
    def varying_properties(self) -> list[Quantity]:
        return [each for own in self.properties for _, each in own.given if each.variables]

    @property
    def in_temperature(self) -> list[Quantity]:
        """All that depends on T."""
        loads = [each.quantities for each in self.boundaries] + [each.quantities for each in self.sources]
        live = (each.live or each for own in loads for each in own.values())
        return self.varying_properties + [each for each in live if "T" in each.variables]

    @property
    def is_plain(self) -> bool:
        """Whether every material is constant and isotropic."""
        return not self.varying_properties and all(len(set(each.conductivities)) == 1 for each in self.properties)
