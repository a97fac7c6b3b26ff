"""Thermal and elastic properties, and the contacts between regions."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from femheat._checks import positive
from femheat._units import plain
from femheat.errors import InputError
from femheat.model.quantity import Quantity, Value

DIRECTIONS = ("r", "phi", "z")
UNITS = {"conductivity": "W/(m K)", "density": "kg/m³", "specific_heat": "J/(kg K)"}
ELASTIC = {"young_modulus": "pressure", "poisson_ratio": "factor", "expansion": "expansion"}  # with their units' kinds


@dataclass(frozen=True, eq=False)
class Properties:
    """Each is a constant or depends on T. An isotropic material has one conductivity, three times."""

    conductivities: tuple[Quantity, ...]  # along the DIRECTIONS
    density: Quantity | None
    specific_heat: Quantity | None

    @property
    def storing(self) -> tuple[Quantity, ...]:
        """The factors of the heat capacity, if both are known."""
        return () if self.density is None or self.specific_heat is None else (self.density, self.specific_heat)

    @property
    def given(self) -> list[tuple[str, Quantity]]:
        """Each once, with its key."""
        pairs = [("conductivity", each) for each in dict.fromkeys(self.conductivities)]
        return pairs + [(key, each) for key in ("density", "specific_heat") if (each := getattr(self, key))]


@dataclass(frozen=True, eq=False)
class Elasticity:
    young_modulus: float
    poisson_ratio: float
    expansion: Quantity

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for materials that deform alike."""
        return self.young_modulus, self.poisson_ratio, repr(self.expansion.given)


@dataclass(frozen=True)
class Material:
    """Conductivity in W/(m K), density in kg/m³ and specific heat in J/(kg K).

    Each is a number, or a formula, a function or a table [[T, value], ...] in the temperature T. An orthotropic
    conductivity is a dict with the keys r, phi and z. Density and specific heat may be left out where the result
    does not depend on them: in a steady state without rotation, or with loads that do not vary with angle.

    Stresses need `young_modulus` in Pa, `poisson_ratio`, and `expansion` in 1/K. That is the secant from the
    temperature at which the body is free of stress, and it alone of the three may depend on T.
    """

    conductivity: Value
    density: Value | None = None
    specific_heat: Value | None = None
    young_modulus: float | str | None = None
    poisson_ratio: float | None = None
    expansion: Value | None = None
    _properties: Properties = field(init=False, repr=False, compare=False)
    _expansion: Quantity | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for key in UNITS:
            if isinstance(value := plain(key, getattr(self, key), key.replace("_", " ")), Real):
                object.__setattr__(self, key, positive(key, value))
        storing = (None if (value := getattr(self, key)) is None else _property(key, value) for key in list(UNITS)[1:])
        object.__setattr__(self, "_properties", Properties(_conductivities(self.conductivity), *storing))
        self._take_elastic_constants()

    def _take_elastic_constants(self) -> None:
        for key, kind in ELASTIC.items():
            if is_directed(value := getattr(self, key)):
                raise InputError(f"{key} cannot be orthotropic: stresses are for isotropic materials. Give one value.")
            is_table = key != "expansion" and isinstance(value, Mapping)
            quantity = None if value is None or is_table else Quantity(key, value, ("T",), kind=kind)
            if key == "expansion":
                object.__setattr__(self, "_expansion", quantity)
            elif is_table or (quantity is not None and quantity.variables):
                raise InputError(f"{key} cannot depend on T. Give its value at the temperature that matters most.")
            elif quantity is not None:
                object.__setattr__(self, key, float(quantity()))
        if self.young_modulus is not None:
            positive("young_modulus", self.young_modulus)
        if self.poisson_ratio is not None and not -1 < self.poisson_ratio < 0.5:
            raise InputError(
                f"poisson_ratio must be above -1 and below 0.5, not {self.poisson_ratio:g}. Steel has 0.3."
            )

    @property
    def heat_capacity(self) -> float | None:
        """Per volume, in J/(m³ K). It is None if a factor is left out, or depends on T."""
        factors = self._properties.storing
        return None if not factors or any(each.variables for each in factors) else float(factors[0]() * factors[1]())


def is_directed(value: object) -> bool:
    return isinstance(value, Mapping) and bool(set(value) & set(DIRECTIONS))


def elasticity_of(material: Material) -> Elasticity | None:
    """None if a constant is missing."""
    if material.young_modulus is None or material.poisson_ratio is None or material._expansion is None:
        return None
    return Elasticity(float(material.young_modulus), material.poisson_ratio, material._expansion)


def _property(name: str, value: Any) -> Quantity:
    quantity = Quantity(name, value, ("T",), kind=name.split(".")[0].replace("_", " "))
    if not quantity.variables:
        positive(quantity.name, float(quantity()))
    return quantity


def _conductivities(value: Any) -> tuple[Quantity, ...]:
    if not isinstance(value, Mapping) or "over" in value:
        return (_property("conductivity", value),) * len(DIRECTIONS)
    if set(value) != set(DIRECTIONS):
        raise InputError(
            f"An orthotropic conductivity needs exactly the keys r, phi and z, not {', '.join(map(str, value))}. "
            'A table is [[T, value], ...], or { file = "steel.csv" } in a case file.'
        )
    return tuple(_property(f"conductivity.{each}", value[each]) for each in DIRECTIONS)


def in_degrees(material: Material, temperature_unit: str | None) -> Material:
    """With the temperatures that its tables give with units in that of a problem."""
    own, expansion = material._properties, material._expansion
    new = {each: each.in_degrees(temperature_unit) for _, each in quantities_of(material)}
    if all(old is each for old, each in new.items()):
        return material
    density, specific_heat, expansion = (each and new[each] for each in (own.density, own.specific_heat, expansion))
    other = copy.copy(material)
    object.__setattr__(
        other, "_properties", Properties(tuple(map(new.__getitem__, own.conductivities)), density, specific_heat)
    )
    object.__setattr__(other, "_expansion", expansion)
    return other


def quantities_of(material: Material) -> list[tuple[str, Quantity]]:
    """All that may depend on T, each with its key."""
    return material._properties.given + ([("expansion", material._expansion)] if material._expansion else [])


def properties_of(material: Material) -> Properties:
    return material._properties


@dataclass(frozen=True)
class Contact:
    """Where two regions touch, the temperature jumps by the heat flux over the `conductance`, in W/(m² K)."""

    between: Sequence[str]
    conductance: float

    def __post_init__(self) -> None:
        names = self.between
        if not isinstance(names, list | tuple) or len(names) != 2 or not all(isinstance(each, str) for each in names):
            raise InputError(f'between must name two regions, such as ["core", "sleeve"], not {names!r}.')
        if names[0] == names[1]:
            raise InputError(f"between names {names[0]!r} twice. A contact lies between two different regions.")
        object.__setattr__(self, "between", tuple(names))
        object.__setattr__(self, "conductance", positive("conductance", self.conductance, "film coefficient"))
