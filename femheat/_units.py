"""The kinds of quantity that keys take, and the conversion of numbers in a case and of columns in data files."""

import re

from femheat._unit_symbols import CELSIUS, FAHRENHEIT, readings, tidied
from femheat.errors import InputError

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "ft": 0.3048}
Conversion = tuple[float, float]  # the factor and then the offset that give SI units, with kelvin

# Some units of each kind, for messages. The first shows the kind's dimensions.
KINDS = {
    "length": ("m", "cm", "mm", "um", "in", "ft"),
    "time": ("s", "ms", "min", "h"),
    "temperature": ("°C", "K", "°F"),
    "heat flux": ("W/m2", "kW/m2", "Btu/(h ft2)"),
    "film coefficient": ("W/(m2 K)", "kW/(m2 K)", "Btu/(h ft2 °F)"),
    "power density": ("W/m3", "kW/m3", "MW/m3"),
    "conductivity": ("W/(m K)", "Btu/(h ft °F)"),
    "density": ("kg/m3", "g/cm3", "lb/in3"),
    "specific heat": ("J/(kg K)", "kJ/(kg K)", "Btu/(lb °F)"),
    "power": ("W", "kW", "MW"),
    "angle": ("deg", "rad"),
    "pressure": ("Pa", "MPa", "GPa", "bar", "psi"),
    "expansion": ("1/K", "ppm/K", "in/in/°F"),
    "speed": ("rpm", "rad/s", "Hz"),
    "factor": ("%", "-"),
}
# The units of keys that are not in SI, each with its kind.
_OWN = {"C": "temperature", "K": "temperature", "rpm": "speed", "deg": "angle"}
_ZEROS = dict.fromkeys(CELSIUS.lower().split(), 273.15) | dict.fromkeys(FAHRENHEIT.lower().split(), 459.67 * 5 / 9)
_NUMBER_FIRST = re.compile(r"\s*([-+−]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+)\s*+(?:[x×*·] ?(?=10))?(.+)")
_NO_FORMULA = re.compile(r"""(?!(?:if|and|or)\b|%.)(?:[^\W\d_]|[°º%"℃℉]|1/)""")


def examples(kind: str) -> str:
    *first, last = KINDS[kind]
    return f"{', '.join(first)} or {last}"


def conversion_of(unit: str, kind: str) -> Conversion | None:
    """None if it is no unit of that kind."""
    if kind == "factor" and unit.strip() in ("-", "1"):
        return 1.0, 0.0
    powers = readings(KINDS[kind][0])[0].powers
    size = next((each.size for each in readings(unit) if each.powers == powers), None)
    if size is None or kind != "temperature":
        return None if size is None else (size, 0.0)
    symbol = tidied(unit).lower().strip("(). _")
    if symbol in _ZEROS or symbol in ("k", "°k", "к", "kelvin", "°r", "rankine"):
        return size, _ZEROS.get(symbol, 0.0)
    return None  # A product has no zero.


def plain(name: str, value: object, kind: str) -> object:
    """A number with a unit, such as "300 mm", as a float in the unit of a kind or in C, K, rpm or deg.

    Anything else is left as it is, since it may be a formula.
    """
    if not kind or not isinstance(value, str) or (found := _NUMBER_FIRST.fullmatch(value.rstrip())) is None:
        return value
    own, kind, unit = conversion_of(kind, _OWN[kind]) if kind in _OWN else None, _OWN.get(kind, kind), found[2]
    given = conversion_of(unit, kind)
    if not _NO_FORMULA.match(unit) and (given is None or kind == "factor"):
        return value
    if given is None:
        raise InputError(
            f"{name} = {value[:80]!r} has {unit[:40]!r}, which is not a unit of {kind}. Use one such as "
            f"{examples(kind)}; in a formula, write products with *."
        )
    (factor, offset), number = own or (1.0, 0.0), float(found[1].replace("−", "-"))
    return float(f"{number * (given[0] / factor) + (given[1] - offset) / factor:.15g}")
