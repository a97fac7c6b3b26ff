"""Conditions on surfaces, and sources in the volume. They stand still in the lab frame while the body turns."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import ClassVar

from femheat._checks import interval, pair
from femheat.errors import InputError
from femheat.model.quantity import SPEEDS, Quantity, Value
from femheat.model.statement import Boundary, Heating

SPACE = ("r", "phi", "z")
_KINDS = {
    "temperature": "C",
    "ambient": "C",
    "heat_flux": "heat flux",
    "h": "film coefficient",
    "emissivity": "factor",
    "amplitude": "factor",
    "power": "power",
    "power_density": "power density",
}
_ANY = (-math.inf, math.inf)
_RANGES = {"h": (0.0, math.inf), "emissivity": (0.0, 1.0)}


def _quantity(name: str, key: str, value: Value) -> Quantity:
    variables = ("t",) if key in ("amplitude", "power") else (*SPACE, "t", *("T",) * (_KINDS[key] != "C"))
    return Quantity(name, value, (*variables, *SPEEDS), *_RANGES.get(key, _ANY), kind=_KINDS[key])


def _with_power(place: str, key: str, value: Value | None, power: Value | None) -> dict[str, Quantity]:
    """Beside a power, the value is only a shape."""
    if value is None and power is None:
        raise InputError(f"Give {key}, or the whole power in watts.")
    found = {key: _quantity(place + key, key, 1.0 if value is None else value)}
    if power is not None and "T" in found[key].variables:
        raise InputError(f"{found[key].name} is the shape of a power, and cannot depend on T. Leave power out.")
    return found if power is None else found | {"power": _quantity(place + "power", "power", power)}


@dataclass(frozen=True, eq=False)
class Placed:
    """What acts on some surfaces, within optional limits in r and z."""

    on: str | Sequence[str]
    _: KW_ONLY
    r: Sequence[float] | None = None
    z: Sequence[float] | None = None

    def _placed(self, name: str, keys: tuple[str, ...]) -> Boundary:
        names = (self.on,) if isinstance(self.on, str) else self.on
        if not isinstance(names, list | tuple) or not names or not all(isinstance(each, str) for each in names):
            raise InputError(f'on must be a surface or a list of surfaces, such as "outer", not {self.on!r}.')
        surfaces = tuple(dict.fromkeys(names))
        if not isinstance(self.on, str):
            object.__setattr__(self, "on", surfaces)
        text, limits = f"{name} on {', '.join(map(repr, surfaces))}", []
        for column, key in enumerate("rz"):
            if getattr(self, key) is not None:
                low, high = interval(key, getattr(self, key), "length")
                object.__setattr__(self, key, (low, high))
                limits.append((column, low, high))
                text += f", {key} = [{low:g}, {high:g}]"
        return Boundary(keys, surfaces, tuple(limits), (), {}, text)


@dataclass(frozen=True, eq=False)
class Condition(Placed):
    """What all conditions share: the surfaces that they act on, and optional limits in r, z and angle.

    `angle_deg` runs towards increasing phi, through 0 if it must. `amplitude`, a table or a formula in t,
    multiplies a heat flux or an h.
    """

    _: KW_ONLY
    angle_deg: Sequence[float] | None = None
    amplitude: Value | None = None
    _boundary: Boundary = field(init=False, repr=False)

    _keys: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        placed = self._placed(self._keys[0] if getattr(self, "power", None) is None else "power", self._keys)
        place, main = f"On {', '.join(map(repr, placed.surfaces))}, ", self._keys[0]
        quantities = self._quantities(place)
        if self.amplitude is not None:
            if main not in ("heat_flux", "h"):
                raise InputError(f"amplitude multiplies a heat_flux or an h. Give {main} itself as a table instead.")
            quantities["amplitude"] = Quantity(
                place + "amplitude", self.amplitude, ("t", *SPEEDS), *_RANGES.get(main, _ANY), kind="factor"
            )
        start, width = (0.0, math.tau) if self.angle_deg is None else self._sector()
        if width < math.tau:
            if main == "temperature":
                raise InputError(
                    "A temperature cannot be prescribed on part of the circumference. "
                    "Use a large h there, with that temperature as the ambient."
                )
            quantities["angle_deg"] = Quantity(place + "angle_deg", f"mod(phi - {start!r}, 2*pi) < {width!r}", SPACE)
        edges = (start, (start + width) % math.tau) if width < math.tau else ()
        text = placed.text + (", angle_deg = [{:g}, {:g}]".format(*self.angle_deg) if self.angle_deg else "")
        object.__setattr__(self, "_boundary", replace(placed, edges=edges, quantities=quantities, text=text))

    def _quantities(self, place: str) -> dict[str, Quantity]:
        return {key: _quantity(place + key, key, getattr(self, key)) for key in self._keys}

    def _sector(self) -> tuple[float, float]:
        """Its start and its width, in radians."""
        start, end = pair("angle_deg", self.angle_deg, "deg")
        object.__setattr__(self, "angle_deg", (start, end))
        width = end - start if end > start else end - start + 360
        if start == end or not 1e-4 <= width <= 360:
            raise InputError(
                f"angle_deg = [{start:g}, {end:g}] must span from 0.0001 to 360 degrees, counted from the first angle "
                "towards increasing phi. [350, 10] and [-10, 10] both span 20."
            )
        return math.radians(start % 360), math.radians(width)

    def __str__(self) -> str:
        return str(self._boundary)


@dataclass(frozen=True, eq=False)
class Temperature(Condition):
    """A prescribed temperature: a number, formula or function of r, phi, z and t, or a table in t."""

    temperature: Value

    _keys = ("temperature",)


@dataclass(frozen=True, eq=False)
class HeatFlux(Condition):
    """W/m² into the body: a number, formula or function of r, phi, z, t and the local temperature T, or a table in t.

    A table in T is {"over": "T", "table": [[T, value], ...]}. With `power`, in watts over the whole patch,
    `heat_flux` gives only the shape, and may be left out.
    """

    heat_flux: Value | None = None
    power: Value | None = field(default=None, kw_only=True)

    _keys = ("heat_flux",)

    def _quantities(self, place: str) -> dict[str, Quantity]:
        return _with_power(place, "heat_flux", self.heat_flux, self.power)


@dataclass(frozen=True, eq=False)
class Convection(Condition):
    """The flux h (ambient - T) into the body, with h in W/(m² K). Both may vary as a heat flux may.

    Only h may depend on T.
    """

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
    """W/m³ in the body, or in some of its regions. It may vary, and have a `power`, as a heat flux may."""

    power_density: Value | None = None
    _: KW_ONLY
    region: str | Sequence[str] | None = None
    amplitude: Value | None = None
    power: Value | None = None
    _heating: Heating = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.region, str | list | tuple | None) or self.region in ([], ()):
            raise InputError(f"region must be a name or a list of names, not {self.region!r}.")
        quantities = _with_power("", "power_density", self.power_density, self.power)
        if self.amplitude is not None:
            quantities["amplitude"] = _quantity("The source's amplitude", "amplitude", self.amplitude)
        regions = (self.region,) if isinstance(self.region, str) else tuple(self.region or ())
        object.__setattr__(self, "_heating", Heating(quantities, regions))


def keys_of(kind: type[Condition]) -> tuple[str, ...]:
    return kind._keys


def boundary_of(condition: Condition) -> Boundary:
    return condition._boundary


def heating_of(source: Source) -> Heating:
    return source._heating
