"""A problem as the rest of femheat sees it: checked, and with every value a `Quantity`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from femheat.errors import InputError
from femheat.model.material import Contact, Elasticity, Material, Properties, properties_of, quantities_of
from femheat.model.plausible import unlikely_properties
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
    def quantities(self) -> list[tuple[str, str, Quantity]]:
        """All that may be a table, each with the part of the problem that holds it and with its key."""
        found = [("rotation", self.speed_unit, self.speed)]
        for name, material in zip(self.body.regions, self.materials, strict=True):
            place = f"material {name}" if len(self.materials) > 1 else "material"
            found += [(place, key, each) for key, each in quantities_of(material)]
        pressures = self.mechanics.pressures if self.mechanics else ()
        tables: dict[str, Sequence[Boundary | Heating]] = {"boundary": self.boundaries, "source": self.sources}
        for table, loads in (tables | {"pressure": pressures}).items():
            for number, load in enumerate(loads, 1):
                found += [(f"{table} {number}", key, each.live or each) for key, each in load.quantities.items()]
        return found

    @property
    def notes(self) -> list[str]:
        """What the user should be warned of, as far as it shows without a mesh."""
        notes = [note for *_, each in self.quantities if (table := each.table or each.curve) for note in table.notes]
        for name, material in zip(self.body.regions, self.materials, strict=True):
            whose = f" of {name!r}" * (len(set(map(id, self.materials))) > 1)
            notes += unlikely_properties(material, whose, self.temperature_unit)
        for load in [each.quantities for each in self.boundaries] + [each.quantities for each in self.sources]:
            notes += _idle_shape(load)
        return list(dict.fromkeys(notes))

    @property
    def is_plain(self) -> bool:
        """Whether every material is constant and isotropic."""
        return not self.varying_properties and all(len(set(each.conductivities)) == 1 for each in self.properties)


def _idle_shape(quantities: Mapping[str, Quantity]) -> list[str]:
    """Beside a power, the size of a flux or a power density does not count. One that is left out is 1."""
    key, shape = next(iter(quantities.items()))
    if "power" not in quantities or shape.variables or shape() == 1:
        return []
    return [
        f"{shape.name} has no effect: beside power it gives only the shape, and {float(shape()):g} everywhere is none. "
        f"Remove {key} or power; if both act, give each a table of its own."
    ]


def require_unit(dependent: Quantity, temperature_unit: str | None) -> None:
    """For something that depends on T."""
    if temperature_unit is None:
        raise InputError(f'{dependent.name} depends on T. Say in which unit: set temperature_unit to "C" or "K".')
