"""What the header of a column says: the quantity, and its unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from femheat._unit_symbols import LONGEST, is_symbol, readings
from femheat._units import KINDS, conversion_of, examples
from femheat.errors import InputError

TIME = "time elapsed zeit temps tiempo tempo czas время час"
MOST_WORDS = 6  # of a unit without brackets, as in Btu/h ft2 deg F

_TEMPERATURE = re.compile(
    r"(?i:temp|temperat\w*|températ\w*|температур\w*|superheat|theta|[θϑ]|t(?:surf\w*|wall|amb\w*))|[dΔ]?T[a-z]?"
)
# Without brackets these are more often parts of a name, as in T_min, T_in and T_atm, than the wrong unit.
_ALSO_WORDS = "min mins std cal atm rad rev in sec day cc lb gal ma ml mg pa ps ns t amp foot"
_SENSORS = r"(?i:type?|channel|ch|sensor|probe|zone|point|pos|tc|thermocouple)"
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_REMARK = re.compile(r"\w: |S/N|\d{5}")  # such as a serial number
_VELOCITY = re.compile(r"(?:[kmc]?m|ft|in)[_ ](?:s|sec|min|h)", re.IGNORECASE)  # without its slash
_SCALED = re.compile(r"10\^|\b1e|[x×] ?10|\b1000\b|\b0[.,]0*1 ?[°a-z]", re.IGNORECASE)
# Within a word, a unit may start at a capital, or after one of a few names: timeMs, tempf, speedmph.
_CAPITAL = r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})|(?<=^[trz])(?=[A-Z][a-z])"
_AFTER_NAME = (
    r"(?i:(?:(?<=temp)|(?<=temp\d)|(?<=temperature))(?=(?:deg)?[cfk](?![a-z]))"
    r"|(?:(?<=time|zeit)|(?<=speed|power)|(?<=pressure))(?=[a-z]{2}))"
)
_GAP = re.compile(rf"(?:[\s_,;/:|=<>{{}}]|\.(?!\d))+|(?<=[A-Za-z])-(?=[A-Za-z])|(?=[°%℃℉])|{_CAPITAL}|{_AFTER_NAME}")


@dataclass(frozen=True)
class Header:
    text: str

    @cached_property
    def name(self) -> str:
        """Without its brackets."""
        return " ".join(_BRACKETS.sub(" ", self.text).split()).rstrip(",")

    @property
    def stem(self) -> str:
        """Without a unit at its end, even one that has no brackets."""
        unit = next((each for each in self._bare if self.name.endswith(each)), "")
        return re.sub(r"(?: in)?[\s_,;/:-]*$", "", self.name.removesuffix(unit))

    @cached_property
    def words(self) -> list[str]:
        """Those outside brackets, in their own case."""
        return re.findall(r"[^\W\d_]+", re.sub(_CAPITAL, " ", f"{self.stem} {self.name[len(self.stem) :]}"))

    def says(self, names: str) -> bool:
        return any(word.lower() in names.split() for word in [*self.words, *re.findall(r"[^\W\d_]+", self.name)])

    @property
    def is_temperature(self) -> bool:
        return self.has_unit_of("temperature") or any(map(_TEMPERATURE.fullmatch, self.words))

    @cached_property
    def bracketed(self) -> list[str]:
        """What stands in brackets, the last first. r(z) and T(t) are functions."""
        found = [(a or b).strip().removeprefix("in ") for a, b in _BRACKETS.findall(self.text)]
        return [each for each in reversed(found) if each not in ("", "z", "t") and not _REMARK.search(each)]

    @cached_property
    def _bare(self) -> list[str]:
        """The units among its words. The longest run of words counts, so that l/min is no unit of time."""
        name = self.name[: 4 * LONGEST]
        gaps = list(_GAP.finditer(name))
        starts, ends = [0, *(each.end() for each in gaps)], [*(each.start() for each in gaps), len(name)]
        spans = {(start, end) for i, start in enumerate(starts) for end in ends[i : i + MOST_WORDS] if start < end}
        taken: list[tuple[int, int]] = []
        for start, end in sorted(spans, key=lambda span: (span[0] - span[1], -span[0])):
            is_free = all(end <= a or b <= start for a, b in taken) and name[end : end + 1] != "/"
            if is_free and _is_unit(name[start:end], is_first=not start, is_all=end - start == len(name)):
                taken.append((start, end))
        return [name[start:end] for start, end in taken]

    def has_unit_of(self, kind: str) -> bool:
        """Single letters without brackets or a slash are too often subscripts, as in T_s, to tell what a column is."""
        bare = [
            each
            for each in self._bare
            if (len(each) > 1 and each != "in") or self.name.endswith((f"/{each}", f"/ {each}"))
        ]
        return any(conversion_of(each, kind) for each in (*self.bracketed, *bare))

    @property
    def has_unit(self) -> bool:
        return any(map(_is_unit, self.bracketed)) or any(map(self.has_unit_of, KINDS)) or bool(self._foreign(""))

    def suits(self, kind: str) -> bool:
        """Whether it has a unit of this kind, or none."""
        try:
            self.unit(kind)
        except InputError:
            return False
        return True

    def unit(self, kind: str) -> str | None:
        """As it is written, or None. A unit that is unknown, of another quantity or contradicted is refused."""
        own = [each for each in self.bracketed if conversion_of(each, kind)]
        bare = [each for each in self._bare if conversion_of(each, kind) and each != "in"]
        if own:  # A word may then be a name, as in "Sensor C [°F]" or "Time min [s]".
            own += [each for each in bare if "°" in each]
        elif self.bracketed and not (bare and self._leaves(bare[0])):
            raise self._refusal(self.bracketed[0], kind)
        else:
            own = [each for each in bare if len(each) > 1] or bare
        if not own:
            if foreign := self._foreign(kind):
                raise self._refusal(foreign, kind)
            return None
        rest = " ".join([self.name, *self.bracketed]).replace(own[0], "°")
        if _SCALED.search(rest) or len({conversion_of(each, kind) for each in own}) > 1:
            raise self._refusal(self.text, kind)
        return own[0]

    def _leaves(self, unit: str) -> bool:
        """Whether its brackets leave that bare unit standing."""
        return self.bracketed == ["-"] or (len(unit) > 1 and not any(map(_is_unit, self.bracketed)))

    def _foreign(self, kind: str) -> str | None:
        """What is written as a unit without brackets, though it is none of this kind."""
        serious = {"length": ["in"], "speed": ["min"], "time": ["m"]}.get(kind, [])
        for each in self._bare:
            is_word = each.lower() in _ALSO_WORDS.split() and each not in ("Pa", "mA", *serious)
            is_first = self.name.startswith(each) and each != self.name and each.isalpha()  # as in "Bar temperature"
            if not is_word and not is_first and (len(each) > 1 or each in ("W", "w", "V", "%", "°", *serious)):
                return each
        for word in self.name.replace("_", " ").split():
            scaled = re.fullmatch(r"10+(\D+)", word)
            parts = [part for part in word.split("/") if "/" in word and part.lower() not in ("in", "t")]
            if "°" in word or any(map(readings, parts)) or (kind and scaled and conversion_of(scaled[1], kind)):
                return word
        return None

    def may_be_label(self, unit: str, kind: str, others: Iterable["Header"]) -> bool:
        """Whether a bare letter may name a sensor, as in "Type K", or in Temp_F beside Temp_R."""
        if len(unit) > 1 or unit in self.bracketed:
            return False
        if re.search(rf"(?<![a-z]){_SENSORS}[\s_-]*{re.escape(unit)}\b|\b{re.escape(unit)}[\s_-](?i:typ)", self.name):
            return True
        before, _, after = self.name.rpartition(unit)
        twins = (re.fullmatch(rf"{re.escape(before)}([^\W\d]){re.escape(after)}", each.name) for each in others)
        return any(twin and not conversion_of(twin[1], kind) for twin in twins)

    def _refusal(self, unit: str, kind: str) -> InputError:
        keys = "; or say which it is with the key unit, or convert the column with the key scale" * (kind != "time")
        return InputError(
            f"The header {self.text!r} has {unit!r}, which is not clearly a unit of {kind}. "
            f"Give one in brackets, such as {examples(kind)}{keys}."
        )


def _is_unit(text: str, is_first: bool = False, is_all: bool = True) -> bool:
    """A product must be of a known kind, or any word would pass for one."""
    if (is_first and len(text) < (2 if is_all else 3)) or re.match(r"in[\s_]", text):
        return False
    # Pad is no pascal per day, nor T_ml a density.
    is_word = (
        text.isalpha()
        and text.isascii()
        and not re.fullmatch(r"(?i:(?:[km]?[wj]|deg|grad|ppm)\w*[ckf]|rads)|o[CF]", text)
    )
    is_word = is_word or (is_first and re.match(r"[tT][\s_]", text) is not None)
    if not is_word and text not in ("1", "-") and any(conversion_of(text, kind) for kind in KINDS):
        return True
    is_quotient = "/" in text and bool(readings(text)) and not re.match(r"[tdhkcnfrTK]\b", text)  # but not t/min
    return is_quotient or is_symbol(text) or _VELOCITY.fullmatch(text) is not None


def mentioned(title: str) -> list[str]:
    """What may be units in a line above the numbers, as in "All dimensions in mm"."""
    named = re.findall(r"(?:\bin|\bunits?\b[:=]?)\s+((?:deg(?:rees)? )?[^\s,;]+)", title, re.IGNORECASE)
    return [*Header(title).bracketed, *named]
