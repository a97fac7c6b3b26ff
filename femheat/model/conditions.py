"""Conditions on surfaces, and sources in the volume. They stand still in the lab frame while the body turns."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

from femheat._checks import interval, pair
from femheat.errors import InputError
from femheat.model.quantity import Quantity, Value

SPACE = ("r", "phi", "z")
_RANGES = {"h": (0.0, math.inf), "emissivity": (0.0, 1.0)}


@dataclass(frozen=True, eq=False)
class Condition:
    """What all conditions share: the surfaces that they act on, and optional limits in r, z and angle.

    `angle_deg` runs towards increasing phi, through 0 if it must. `amplitude`, a table or a formula in t,
    multiplies a heat flux or an h.
    """

    on: str | Sequence[str]
    _: KW_ONLY
    r: Sequence[float] | None = None
    z: Sequence[float] | None = None
    angle_deg: Sequence[float] | None = None
    amplitude: Value | None = None
    _quantities: dict[str, Quantity] = field(init=False, repr=False)
    _edges: tuple[float, ...] = field(init=False, repr=False)  # in radians; none if it goes all the way round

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
        place, main = f"On {', '.join(map(repr, self._surfaces))}, ", self._keys[0]
        quantities = {
            key: Quantity(place + key, getattr(self, key), (*SPACE, "t"), *_RANGES.get(key, ())) for key in self._keys
        }
        if self.amplitude is not None:
            if main not in ("heat_flux", "h"):
                raise InputError(f"amplitude multiplies a heat_flux or an h. Give {main} itself as a table instead.")
            quantities["amplitude"] = Quantity(place + "amplitude", self.amplitude, ("t",), *_RANGES.get(main, ()))
        start, width = (0.0, math.tau) if self.angle_deg is None else self._sector()
        if width < math.tau:
            if main == "temperature":
                raise InputError(
                    "A temperature cannot be prescribed on part of the circumference. "
                    "Use a large h there, with that temperature as the ambient."
                )
            quantities["angle_deg"] = Quantity(place + "angle_deg", f"mod(phi - {start!r}, 2*pi) < {width!r}", SPACE)
        object.__setattr__(self, "_edges", (start, (start + width) % math.tau) if width < math.tau else ())
        object.__setattr__(self, "_quantities", quantities)

    def _sector(self) -> tuple[float, float]:
        """Its start and its width, in radians."""
        start, end = pair("angle_deg", self.angle_deg)
        object.__setattr__(self, "angle_deg", (start, end))
        width = end - start if end > start else end - start + 360
        if start == end or not 1e-4 <= width <= 360:
            raise InputError(
                f"angle_deg = [{start:g}, {end:g}] must span from 0.0001 to 360 degrees, counted from the first angle "
                "towards increasing phi. [350, 10] and [-10, 10] both span 20."
            )
        return math.radians(start % 360), math.radians(width)

    @property
    def _surfaces(self) -> tuple[str, ...]:
        return (self.on,) if isinstance(self.on, str) else tuple(self.on)

    @property
    def _limits(self) -> list[tuple[int, float, float]]:
        """(column of [r, z], low, high) for each limit that is set."""
        return [(column, limit[0], limit[1]) for column, limit in enumerate((self.r, self.z)) if limit is not None]

    @property
    def _couples(self) -> bool:
        """Whether it passes heat from one harmonic to another, or changes the equations in time."""
        coefficient = (quantity for key, quantity in self._quantities.items() if key != "ambient")
        varies = any(quantity.variables & {"phi", "t"} for quantity in coefficient)
        return self._keys[0] == "emissivity" or (self._keys[0] == "h" and varies)

    def __str__(self) -> str:
        limits = [("rz"[column], (low, high)) for column, low, high in self._limits]
        limits += [("angle_deg", (self.angle_deg[0], self.angle_deg[1]))] if self.angle_deg else []
        text = "".join(f", {name} = [{low:g}, {high:g}]" for name, (low, high) in limits)
        return f"{self._keys[0]} on {', '.join(map(repr, self._surfaces))}{text}"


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
    """The flux h (ambient - T) into the body, with h in W/(m² K). Both may vary as a heat flux may."""

    h: Value
    ambient: Value

    _keys = ("h", "ambient")


@dataclass(frozen=True, eq=False)
class Radiation(Condition):
    """The flux emissivity σ (ambient⁴ - T⁴) into the body. The surface is grey, and sees none of itself."""

    emissivity: Value
    ambient: Value

    _keys = ("emissivity", "ambient")


@dataclass(frozen=True, eq=False)
class Source:
    """W/m³ in the body, or in some of its regions: a number, formula or function of r, phi, z and t, or a table."""

    power_density: Value
    _: KW_ONLY
    region: str | Sequence[str] | None = None
    amplitude: Value | None = None
    _quantities: dict[str, Quantity] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.region, str | list | tuple | None) or self.region in ([], ()):
            raise InputError(f"region must be a name or a list of names, not {self.region!r}.")
        quantities = {"power_density": Quantity("power_density", self.power_density, (*SPACE, "t"))}
        if self.amplitude is not None:
            quantities["amplitude"] = Quantity("The source's amplitude", self.amplitude, ("t",))
        object.__setattr__(self, "_quantities", quantities)

    @property
    def _regions(self) -> tuple[str, ...]:
        """Empty for the whole body."""
        return (self.region,) if isinstance(self.region, str) else tuple(self.region or ())
