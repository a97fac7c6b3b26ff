"""The symbols of units, and the grammar by which engineers join them.

That is not the grammar of algebra, nor Pint's: all that follows the first slash divides, so W/m K is W/(m K); a hyphen
multiplies, as in Btu/h-ft-°F; symbols may touch, so the mK of W/mK is no millikelvin; and a degree is a difference.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

LONGEST = 60  # characters of a unit


@dataclass(frozen=True)
class Unit:
    """Its size in SI units, and its powers of length, mass, time, temperature, angle and electric current."""

    size: float = 1.0
    powers: tuple[int, ...] = (0,) * 6

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(self.size * other.size, tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __rmul__(self, number: float) -> "Unit":
        return Unit(number * self.size, self.powers)

    def __pow__(self, power: int) -> "Unit":
        return Unit(self.size**power, tuple(power * each for each in self.powers))

    def __truediv__(self, other: "Unit") -> "Unit":
        return Unit(self.size / other.size, (self * other**-1).powers)


METRE, KILOGRAM, SECOND, KELVIN, RADIAN, AMPERE = (Unit(1.0, tuple(int(i == j) for j in range(6))) for i in range(6))
NEWTON = KILOGRAM * METRE / SECOND**2
JOULE, PASCAL, WATT = NEWTON * METRE, NEWTON / METRE**2, NEWTON * METRE / SECOND
INCH, FOOT, MINUTE, HOUR, TURN = 0.0254 * METRE, 0.3048 * METRE, 60 * SECOND, 3600 * SECOND, math.tau * RADIAN
POUND, GRAVITY = 0.45359237 * KILOGRAM, 9.80665 * METRE / SECOND**2
PSI, LITRE, GALLON = POUND * GRAVITY / INCH**2, 1e-3 * METRE**3, 231 * INCH**3
CALORIE, BTU = 4.1868 * JOULE, 1055.05585262 * JOULE  # of the International Table
CELSIUS, FAHRENHEIT = "°C C С celsius centigrade", "°F F fahrenheit"
_PREFIXES = {"n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9}

# Each unit with its symbols, and the prefixes that the first of them takes
_TABLE: list[tuple[Unit, str, str]] = [
    (METRE, "m metre metres meter meters м", "nuμmcdk"),
    (1e-2 * METRE, "см", ""),
    (1e-3 * METRE, "millimetre millimetres millimeter millimeters мм", ""),
    (1e-6 * METRE, "micron microns мкм", ""),
    (INCH, 'in inch inches "', "uμ"),
    (1e-3 * INCH, "mil mils thou", ""),
    (FOOT, "ft foot feet", ""),
    (LITRE, "l litre litres liter liters", "m"),
    (1e-3 * LITRE, "cc", ""),
    (GALLON, "gal", ""),
    (1e-3 * KILOGRAM, "g", "mkM"),
    (1e3 * KILOGRAM, "t tonne tonnes", ""),
    (POUND, "lb lbs lbm", ""),
    (POUND * GRAVITY * SECOND**2 / FOOT, "slug slugs", ""),
    (SECOND, "s secs second seconds sek sekunden с сек", "nuμm"),
    (SECOND, "sec", "uμm"),
    (1e-3 * SECOND, "millis millisecond milliseconds мс", ""),
    (1e-6 * SECOND, "micros microsecond microseconds", ""),
    (MINUTE, "min mins minute minutes minuten мин", ""),
    (HOUR, "h hr hrs hour hours std stunden ч час", ""),
    (24 * HOUR, "d day days", ""),
    (7 * 24 * HOUR, "week weeks", ""),
    (365.25 * 24 * HOUR, "yr year years", ""),
    (KELVIN, f"K °K К kelvin {CELSIUS}", ""),
    (5 / 9 * KELVIN, f"°R rankine {FAHRENHEIT}", ""),
    (RADIAN, "rad radian radians", ""),
    (math.pi / 180 * RADIAN, "° deg degs degree degrees", ""),
    (TURN, "rev revs", ""),
    (TURN / MINUTE, "rpm", "k"),
    (TURN / SECOND, "Hz rps", ""),
    (RADIAN / SECOND, "radps", ""),
    (math.pi / 180 * RADIAN / SECOND, "dps", ""),
    (NEWTON, "N", "mkM"),
    (NEWTON * METRE, "Nm", "k"),
    (POUND * GRAVITY, "lbf lb lbs", ""),
    (KILOGRAM * GRAVITY, "kgf", ""),
    (PASCAL, "Pa", "hkMG"),
    (1e5 * PASCAL, "bar barg bara", "m"),
    (101325 * PASCAL, "atm", ""),
    (133.322387415 * PASCAL, "mmHg torr", ""),
    (9.80665 * PASCAL, "mmH2O", ""),
    (249.08891 * PASCAL, "inH2O", ""),
    (3386.38864034 * PASCAL, "inHg", ""),
    (PSI, "psi psig psia", "kM"),
    (1e3 * PSI, "ksi", ""),
    (1e6 * PSI, "Msi", ""),
    (JOULE, "J joule joules", "mkM"),
    (CALORIE, "cal", "k"),
    (BTU, "Btu", ""),
    (WATT, "W watt watts Вт", "uμmkMG"),
    (745.69987158 * WATT, "hp bhp", ""),
    (735.49875 * WATT, "PS", ""),
    (Unit(0.01), "% percent pct", ""),
    (Unit(1e-6), "ppm με microstrain μstrain ustrain", ""),
    # No key takes these. They are known so that a column in them is not read in another unit.
    (0.44704 * METRE / SECOND, "mph", ""),
    (1e3 * METRE / HOUR, "kph kmh kmph", ""),
    (1852 * METRE / HOUR, "knot knots kts", ""),
    (METRE / SECOND, "mps", ""),
    (FOOT / SECOND, "fps", ""),
    (FOOT / MINUTE, "fpm sfm", ""),
    (LITRE / MINUTE, "lpm slpm", ""),
    (GALLON / MINUTE, "gpm", ""),
    (FOOT**3 / MINUTE, "cfm scfm", ""),
    (1e3 * WATT * HOUR, "kWh", ""),
    (AMPERE, "A amp amps", "m"),
    (WATT / AMPERE, "V volt volts vdc", "uμm"),
    (WATT / AMPERE**2, "ohm ohms Ω", "k"),
]


def _by_symbol() -> dict[str, list[Unit]]:
    found: dict[str, list[Unit]] = {}
    for unit, symbols, prefixes in _TABLE:
        for symbol in symbols.split():
            found.setdefault(symbol, []).append(unit)
        found |= {prefix + symbols.split()[0]: [_PREFIXES[prefix] * unit] for prefix in prefixes}
    return found


_SYMBOLS = _by_symbol()
_SYMBOL = "|".join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))
_FACTOR = re.compile(rf"(?i:({_SYMBOL}))(?:\^?\{{?(-[1-4]|[2-4])\}}?)?(?:-(?=\D))?|(/)|[\s_*·⋅∙.()]")
_SMALL = re.compile(r"(?:10\^?|1?[eE])(-\d\d?)")  # as in 10^-6/K
_TURNS_PER_MINUTE = re.compile(r"(?:(?:1|r|u|tr|giri|об)? ?/ ?|1_)(?:min|мин)\.?|min\^?-1", re.IGNORECASE)
# What programs and code pages make of the degree sign
_DEGREE = re.compile(
    r"(?:(?i:deg(?:rees?)?|grad)[\s_.]*|[°*?]+\s*)(?=(?i:[cfkrс]|celsius|fahrenheit|kelvin)\b)"
    r"|(?:\bo|[^\0-\x7fμ]{1,3})(?=[CF]\b)"
)


def tidied(text: str) -> str:
    """With one way to write powers, degrees and division."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]|Â°", "°", text).replace("Â", "")).strip()
    text = re.sub("[−–]", "-", text).replace("**", "^")
    text = re.sub(r"(?:^|[\s_])per[\s_]", "/", text, flags=re.IGNORECASE)
    text = re.sub(r"\b(sq|cu)\.? ?([a-z]+)", lambda found: found[2] + "23"[found[1] == "cu"], text)
    text = re.sub(r"\(([^()]*)\)\^?-1", r"/\1", text)
    text = re.sub(r"°(?=\w\w|[сС])", "", _DEGREE.sub("°", text)).replace("°с", "°C")
    text = re.sub(r"(?<=[-/ ·])R\b", "°R", text)
    return re.sub(r"(?<=[a-z])(?=[CFK]\b)", " ", text)  # lbF is no pound of force.


def is_symbol(text: str) -> bool:
    return re.fullmatch(_SYMBOL, text, re.IGNORECASE) is not None


def _meanings(symbol: str) -> list[Unit]:
    """Its case counts only where two symbols differ by nothing else, as mW and MW do."""
    alike = [symbol] if symbol in _SYMBOLS else [each for each in _SYMBOLS if each.lower() == symbol.lower()]
    return _SYMBOLS[alike[0]] if len(alike) == 1 else []


@lru_cache(maxsize=4096)
def readings(text: str) -> tuple[Unit, ...]:
    """All that the text may mean: lb is a mass or a force, and a name such as q_Wm2 has no room for a slash."""
    if len(text) > LONGEST:
        return ()
    text = "rpm" if _TURNS_PER_MINUTE.fullmatch(tidied(text)) else tidied(text)
    small = _SMALL.match(text)
    factors = _factors(text[small.end() :] if small else re.sub(r"^1 ?/", "/", text))
    ways = [[power for _, power in factors]]
    if len(factors) > 1:
        ways.append([ways[0][0], *(-abs(power) for power in ways[0][1:])])
    found = []
    for powers, units in product(ways, product(*(own for own, _ in factors))) if 0 < len(factors) < 8 else ():
        whole = Unit(10.0 ** int(small[1]) if small else 1.0)
        for unit, power in zip(units, powers, strict=True):
            whole = whole * unit**power
        if any(whole.powers) or len(factors) == 1:  # Else words such as "ss" would be ratios.
            found.append(whole)
    return tuple(found)


def _factors(text: str) -> list[tuple[list[Unit], int]]:
    """The meanings and the power of each symbol. The longest symbol that fits is taken, so cm is never °C m."""
    factors, place, divides = [], 0, False
    while place < len(text):
        if (found := _FACTOR.match(text, place)) is None:
            return []
        if found[1]:
            power = int(found[2] or 1)
            factors.append((_meanings(found[1]), -abs(power) if divides else power))
        place, divides = found.end(), divides or bool(found[3])
    return factors
