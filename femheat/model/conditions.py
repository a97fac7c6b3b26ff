"""Conditions on surfaces. They stand still in the lab frame while the body turns under them."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

from femheat._checks import interval
from femheat.errors import InputError
from femheat.model.quantity import Quantity, Value

SPACE = ("r", "phi", "z")


@dataclass(frozen=True, eq=False)
class Condition:
    """What all conditions share: the surfaces that they act on, and optional limits in r and z."""

    on: str | Sequence[str]
    _: KW_ONLY
    r: Sequence[float] | None = None
    z: Sequence[float] | None = None
    _quantities: dict[str, Quantity] = field(init=False, repr=False)

    _keys: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        names = (self.on,) if isinstance(self.on, str) else self.on
        if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
            raise InputError(f'on must be a surface or a list of surfaces, such as "outer", not {self.on!r}.')
        if not isinstance(self.on, str):
            object.__setattr__(self, "on", tuple(dict.fromkeys(names)))
        for name in ("r", "z"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, interval(name, getattr(self, name)))
        object.__setattr__(self, "_quantities", {key: self._quantity(key) for key in self._keys})

    def _quantity(self, key: str) -> Quantity:
        name = f"On {', '.join(map(repr, self._surfaces))}, {key}"
        quantity = Quantity(name, getattr(self, key), (*SPACE, "t"), least=0.0 if key == "h" else -math.inf)
        if key == "h" and "t" in quantity.variables:
            raise InputError(f"{quantity.name} depends on t. An h that varies in time is not supported yet.")
        if key == "h" and "phi" in quantity.variables:
            raise InputError(f"{quantity.name} depends on phi. An h that varies with angle is not supported yet.")
        return quantity

    @property
    def _surfaces(self) -> tuple[str, ...]:
        return (self.on,) if isinstance(self.on, str) else tuple(self.on)

    @property
    def _limits(self) -> list[tuple[int, float, float]]:
        """(column of [r, z], low, high) for each limit that is set."""
        return [(column, limit[0], limit[1]) for column, limit in enumerate((self.r, self.z)) if limit is not None]

    def __str__(self) -> str:
        limits = "".join(f", {'rz'[column]} = [{low:g}, {high:g}]" for column, low, high in self._limits)
        return f"{self._keys[0]} on {', '.join(map(repr, self._surfaces))}{limits}"


@dataclass(frozen=True, eq=False)
class Temperature(Condition):
    """A prescribed temperature: a number, formula or function of r, phi, z and t, or a table in t."""

    temperature: Value

    _keys = ("temperature",)


@dataclass(frozen=True, eq=False)
class HeatFlux(Condition):
    """W/m² into the body: a number, formula or function of r, phi, z and t, or a table in t."""

    heat_flux: Value

    _keys = ("heat_flux",)


@dataclass(frozen=True, eq=False)
class Convection(Condition):
    """The flux h (ambient - T) into the body. h, in W/(m² K), may vary in r and z; ambient in phi and t too."""

    h: Value
    ambient: Value

    _keys = ("h", "ambient")
