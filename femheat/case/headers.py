"""What the header of a column says: the quantity, and its unit."""

import math
import re
import unicodedata
from dataclasses import dataclass

from femheat.errors import InputError
from femheat.model.units import METRES

Conversion = tuple[float, float]  # the factor and then the offset that give SI units, with kelvin


def _spelt(*units: tuple[float, str]) -> dict[str, Conversion]:
    return {spelling: (factor, 0.0) for factor, spellings in units for spelling in spellings.split()}


def _per(power: int, tails: tuple[str, ...] = ("",)) -> dict[str, Conversion]:
    """Watts over a power of length, written as W/m2 or as W m-2."""
    return {
        spelling + tail: (watts / METRES[length] ** power, 0.0)
        for prefix, watts in (("w", 1.0), ("kw", 1e3), ("megaw", 1e6), ("milliw", 1e-3))
        for length in ("m", "cm", "mm")
        for spelling in (f"{prefix}/{length}{power}", f"{prefix}{length}-{power}", f"{prefix}{length}{power}")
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
    "speed": _spelt(
        (1.0, "rad/s rads-1 rads rad/sec"),
        (math.pi / 30, "rpm 1/min /min min-1 rev/min r/min u/min tr/min об/мин"),
        (2 * math.pi, "hz rev/s rps"),
    ),
    "factor": _spelt((1.0, "- 1"), (0.01, "% percent pct")),
}
_EXAMPLES = {
    "length": "m, cm, mm, um, in or ft",
    "time": "s, ms, min or h",
    "temperature": "°C, K or °F",
    "heat flux": "W/m2, kW/m2 or MW/m2",
    "film coefficient": "W/(m2 K) or kW/(m2 K)",
    "power density": "W/m3, kW/m3 or MW/m3",
    "conductivity": "W/(m K)",
    "density": "kg/m3 or g/cm3",
    "specific heat": "J/(kg K) or kJ/(kg K)",
    "speed": "rpm, rad/s or Hz",
    "factor": "% or -",
}
_KNOWN = {spelling for units in UNITS.values() for spelling in units}
_FOREIGN = {"w", "kw", "megaw", "milliw", "mw", "btu", "kcal", "hp", "bar", "kpa", "mpa", "nm", "dm", "km", "deg"}
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_GAP = re.compile(r"[\s_,/:]+|(?<=[a-z])-(?=[a-z])|(?=[°%])", re.IGNORECASE)


def _spelling(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-")
    unit = unit.replace("MW", "megaw").replace("mW", "milliw").lower().strip().removeprefix("in ")
    return re.sub(r"[\s_^*·⋅.()°]|deg(?:rees?)?(?=[\s_.]*[cfk])", "", re.sub(r"[\s_]per[\s_]", "/", unit))


def conversion_of(unit: str, kind: str) -> Conversion | None:
    return UNITS[kind].get(_spelling(unit))


@dataclass(frozen=True)
class Header:
    text: str

    @property
    def words(self) -> list[str]:
        """Those outside brackets, in their own case."""
        return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _BRACKETS.sub(" ", self.text)))

    def says(self, names: str) -> bool:
        return any(word.lower() in names.split() for word in self.words)

    @property
    def _bracketed(self) -> list[str]:
        # r(z) and T(t) are functions.
        return [a or b for a, b in _BRACKETS.findall(self.text) if (a or b).strip() not in ("", "z", "t")]

    @property
    def _bare(self) -> list[str]:
        """What may be a unit without brackets: each ending, as in "flux in kW/m2", and each later word."""
        text = _BRACKETS.sub(" ", self.text).strip() if self._bracketed else self.text
        endings = [text[gap.end() :] for gap in _GAP.finditer(text)]
        return [*[text] * (len(text) > 2), *endings, *_GAP.split(text)[1:]]

    def has_unit_of(self, kind: str) -> bool:
        """Single letters without brackets are too often subscripts, as in T_s, to tell what a column is."""
        spellings = [*map(_spelling, self._bracketed), *(each for each in map(_spelling, self._bare) if len(each) > 1)]
        return any(each in UNITS[kind] and each != "in" for each in spellings)

    @property
    def has_unit(self) -> bool:
        return any(map(self.has_unit_of, UNITS))

    def conversion(self, kind: str) -> Conversion | None:
        unit = self.unit(kind)
        return None if unit is None else conversion_of(unit, kind)

    def suits(self, kind: str) -> bool:
        """Whether it has a unit of this kind, or none."""
        try:
            self.unit(kind)
        except InputError:
            return False
        return True

    def unit(self, kind: str) -> str | None:
        """As it is written, or None. A unit that is unknown, or of another quantity, is refused."""
        units = UNITS[kind]
        bare = [each for each in self._bare if _spelling(each) != "1"]
        for found in (self._bracketed[::-1], bare):
            for unit in found:
                if _spelling(unit) in units and (found is not bare or _spelling(unit) != "in"):
                    # A scale before the unit, as in "10^3 W/m2", must not be passed over.
                    if not re.search(r"(?:10\^|1e|x ?10|\b1000)", self.text.lower()) and not self._is_tail(unit):
                        return unit.strip().removeprefix("in ")
                    raise self._refusal(self.text, kind)
            if self._bracketed:
                raise self._refusal(self._bracketed[-1], kind)
        for unit in bare:
            suspect = _spelling(unit) in _KNOWN | _FOREIGN and len(_spelling(unit)) > 1
            suspect &= _spelling(unit) != "in" or kind == "length"
            if suspect or _spelling(unit) == "w" or re.search("[/°%]", unit):
                raise self._refusal(unit, kind)
        return None

    def _is_tail(self, unit: str) -> bool:
        """Whether the unit is only the end of a longer one, as s is of mm/s."""
        before = self.text[: self.text.rfind(unit)].rstrip()
        words = _GAP.split(before.rstrip("/ "))
        return before.endswith("/") and len(words) > 1 and _spelling(words[-1]) in _KNOWN | _FOREIGN

    def _refusal(self, unit: str, kind: str) -> InputError:
        return InputError(
            f"The header {self.text!r} has {unit!r}, which is not clearly a unit of {kind}. "
            f"Give one in brackets, such as {_EXAMPLES[kind]}, and convert the column if need be."
        )


def mentioned(title: str) -> list[str]:
    """What may be units in a line above the numbers, as in "All dimensions in mm"."""
    return [*Header(title)._bracketed, *re.findall(r"(?:\bin|\bunits?\b[:=]?)\s+([^\s,;]+)", title, re.IGNORECASE)]
