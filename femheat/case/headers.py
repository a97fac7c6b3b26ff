"""What the header of a column says: the quantity, and its unit."""

import re
from dataclasses import dataclass

from femheat._units import EXAMPLES, UNITS, Conversion, conversion_of, spelling
from femheat.errors import InputError

# The kinds whose units are known in any header. The others count only where their own key is sought.
LOGGED = [kind for kind in UNITS if kind not in ("angle", "pressure", "expansion")]
_KNOWN = {each for kind in LOGGED for each in UNITS[kind]}
_FOREIGN = {"w", "kw", "megaw", "milliw", "mw", "btu", "kcal", "hp", "bar", "kpa", "mpa", "nm", "dm", "km", "deg"}
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_GAP = re.compile(r"[\s_,/:]+|(?<=[a-z])-(?=[a-z])|(?=[°%])", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    text: str

    @property
    def words(self) -> list[str]:
        """Those outside brackets, in their own case."""
        return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _BRACKETS.sub(" ", self.text)))

    @property
    def name(self) -> str:
        """Without its unit."""
        return " ".join(_BRACKETS.sub(" ", self.text).split())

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
        spellings = [*map(spelling, self._bracketed), *(each for each in map(spelling, self._bare) if len(each) > 1)]
        return any(each in UNITS[kind] and each != "in" for each in spellings)

    @property
    def has_unit(self) -> bool:
        return any(map(self.has_unit_of, LOGGED))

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
        bare = [each for each in self._bare if spelling(each) != "1"]
        for found in (self._bracketed[::-1], bare):
            for unit in found:
                if spelling(unit) in units and (found is not bare or spelling(unit) != "in"):
                    # A scale before the unit, as in "10^3 W/m2", must not be passed over.
                    if not re.search(r"(?:10\^|1e|x ?10|\b1000)", self.text.lower()) and not self._is_tail(unit):
                        return unit.strip().removeprefix("in ")
                    raise self._refusal(self.text, kind)
            if self._bracketed:
                raise self._refusal(self._bracketed[-1], kind)
        for unit in bare:
            suspect = spelling(unit) in _KNOWN | _FOREIGN and len(spelling(unit)) > 1
            suspect &= spelling(unit) != "in" or kind == "length"
            if suspect or spelling(unit) == "w" or re.search("[/°%]", unit):
                raise self._refusal(unit, kind)
        return None

    def _is_tail(self, unit: str) -> bool:
        """Whether the unit is only the end of a longer one, as s is of mm/s."""
        before = self.text[: self.text.rfind(unit)].rstrip()
        words = _GAP.split(before.rstrip("/ "))
        return before.endswith("/") and len(words) > 1 and spelling(words[-1]) in _KNOWN | _FOREIGN

    def _refusal(self, unit: str, kind: str) -> InputError:
        return InputError(
            f"The header {self.text!r} has {unit!r}, which is not clearly a unit of {kind}. "
            f"Give one in brackets, such as {EXAMPLES[kind]}; or in a log, convert the column with the key scale."
        )


def mentioned(title: str) -> list[str]:
    """What may be units in a line above the numbers, as in "All dimensions in mm"."""
    return [*Header(title)._bracketed, *re.findall(r"(?:\bin|\bunits?\b[:=]?)\s+([^\s,;]+)", title, re.IGNORECASE)]
