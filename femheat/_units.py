"""The one table of units, for numbers in a case and for the columns of data files."""

import math
import re
import unicodedata

from femheat.errors import InputError

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "ft": 0.3048}
Conversion = tuple[float, float]  # the factor and then the offset that give SI units, with kelvin


def _spelt(*units: tuple[float, str]) -> dict[str, Conversion]:
    return {each: (factor, 0.0) for factor, spellings in units for each in spellings.split()}


def _per(power: int, tails: tuple[str, ...] = ("",)) -> dict[str, Conversion]:
    """Watts over a power of length, written as W/m2 or as W m-2."""
    return {
        each + tail: (watts / METRES[length] ** power, 0.0)
        for prefix, watts in (("w", 1.0), ("kw", 1e3), ("megaw", 1e6), ("milliw", 1e-3))
        for length in ("m", "cm", "mm")
        for each in (f"{prefix}/{length}{power}", f"{prefix}{length}-{power}", f"{prefix}{length}{power}")
        for tail in tails
    }


UNITS: dict[str, dict[str, Conversion]] = {
    "length": _spelt(
        (METRES["m"], "m metre metres meter meters м"),
        (METRES["cm"], "cm см"),
        (METRES["mm"], "mm millimetre millimetres millimeter millimeters мм"),
        (METRES["um"], "um μm micron microns мкм"),
        (METRES["in"], 'in inch inches "'),
        (METRES["in"] / 1000, "mil mils thou"),
        (METRES["ft"], "ft feet"),
    ),
    "time": _spelt(
        (1.0, "s sec secs second seconds sek с"),
        (1e-3, "ms msec millis milliseconds"),
        (1e-6, "us μs microseconds"),
        (1e-9, "ns"),
        (60.0, "min mins minute minutes minuten мин"),
        (3600.0, "h hr hrs hour hours std stunden"),
        (86400.0, "d day days"),
    ),
    "temperature": {
        **dict.fromkeys(("c", "celsius", "с"), (1.0, 273.15)),
        **dict.fromkeys(("k", "kelvin"), (1.0, 0.0)),
        **dict.fromkeys(("f", "fahrenheit"), (5 / 9, 459.67 * 5 / 9)),
    },
    "heat flux": _per(2),
    "film coefficient": _per(2, ("k", "/k", "k-1", "c", "/c", "c-1")),
    "power density": _per(3),
    "conductivity": _spelt(
        (1.0, "w/mk w/m/k wm-1k-1 w/mc w/m/c wmk w/m-k"), (100.0, "w/cmk w/cm/k"), (1e3, "w/mmk w/mm/k kw/mk kw/m/k")
    ),
    "density": _spelt(
        (1.0, "kg/m3 kgm-3 kgm3"), (1e3, "g/cm3 gcm-3 g/cc kg/dm3 t/m3"), (1e9, "kg/mm3"), (1e12, "t/mm3")
    ),
    "specific heat": _spelt(
        (1.0, "j/kgk j/kg/k jkg-1k-1 j/kgc j/kg/c jkgk j/kg-k"), (1e3, "kj/kgk kj/kg/k kj/kgc kj/kg/c j/gk j/g/k j/gc")
    ),
    "power": _spelt((1.0, "w watt watts"), (1e3, "kw"), (1e6, "megaw"), (1e-3, "milliw"), (745.69987158, "hp")),
    "angle": _spelt((math.pi / 180, "deg degree degrees"), (1.0, "rad")) | {"": (math.pi / 180, 0.0)},  # The last is °.
    "pressure": _spelt(
        (1.0, "pa n/m2"),
        (1e3, "kpa"),
        (1e6, "mpa n/mm2"),
        (1e9, "gpa"),
        (1e5, "bar"),
        (6894.757293, "psi"),
        (6894757.293, "ksi"),
    ),
    "expansion": _spelt((1.0, "1/k /k k-1 1/c /c"), (1e-6, "um/mk μm/mk um/m/k μm/m/k ppm/k"), (1.8, "1/f /f")),
    "speed": _spelt(
        (1.0, "rad/s rads-1 rads rad/sec"),
        (math.pi / 30, "rpm 1/min /min min-1 rev/min r/min u/min tr/min об/мин"),
        (2 * math.pi, "hz rev/s rps"),
    ),
    "factor": _spelt((1.0, "- 1"), (0.01, "% percent pct")),
}
EXAMPLES = {
    "length": "m, cm, mm, um, in or ft",
    "time": "s, ms, min or h",
    "temperature": "°C, K or °F",
    "heat flux": "W/m2, kW/m2 or MW/m2",
    "film coefficient": "W/(m2 K) or kW/(m2 K)",
    "power density": "W/m3, kW/m3 or MW/m3",
    "conductivity": "W/(m K)",
    "density": "kg/m3 or g/cm3",
    "specific heat": "J/(kg K) or kJ/(kg K)",
    "power": "W, kW or MW",
    "angle": "deg or rad",
    "pressure": "Pa, MPa, GPa, bar or psi",
    "expansion": "1/K or um/(m K)",
    "speed": "rpm, rad/s or Hz",
    "factor": "% or -",
}
# The units of keys that are not in SI, each with its kind.
_OWN = {"C": "temperature", "K": "temperature", "rpm": "speed", "deg": "angle"}
_WITH_UNIT = re.compile(
    r"""\s*([-+−]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+)(?:\s+(1/\w+)|\s*((?:[^\W\d_]|[°º%"]).*?))\s*"""
)


def spelling(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-")
    unit = unit.replace("MW", "megaw").replace("mW", "milliw").lower().strip().removeprefix("in ")
    return re.sub(r"[\s_^*·⋅.()°]|deg(?:rees?)?(?=[\s_.]*[cfk])", "", re.sub(r"[\s_]per[\s_]", "/", unit))


def conversion_of(unit: str, kind: str) -> Conversion | None:
    return UNITS[kind].get(spelling(unit))


def plain(name: str, value: object, kind: str) -> object:
    """A number with a unit, such as "300 mm", as a float in the unit of a kind or in C, K, rpm or deg.

    Anything else is left as it is, since it may be a formula.
    """
    if not kind or not isinstance(value, str) or (found := _WITH_UNIT.fullmatch(value)) is None:
        return value
    own, kind, unit = (
        conversion_of(kind, _OWN[kind]) if kind in _OWN else None,
        _OWN.get(kind, kind),
        found[2] or found[3],
    )
    if (given := conversion_of(unit, kind)) is None:
        if re.search(r"^(if|and|or)\b|^%.", unit):
            return value
        raise InputError(
            f"{name} = {value[:80]!r} has {unit[:40]!r}, which is not a unit of {kind}. Use one such as "
            f"{EXAMPLES[kind]}; in a formula, write products with *."
        )
    (factor, offset), number = own or (1.0, 0.0), float(found[1].replace("−", "-"))
    return float(f"{number * (given[0] / factor) + (given[1] - offset) / factor:.15g}")
