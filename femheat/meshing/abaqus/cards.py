"""The syntax of an .inp file: keyword lines with their options, and rows of data."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from femheat.errors import InputError

MARK = "** femheat: after line"  # of a file, which follows: where the next lines came from
MISSING = "MISSINGINCLUDE"  # stands for an *INCLUDE whose file is not there
ELSEWHERE = "**"  # stands for a surface of another instance than the one that is being read
# The options that matter, of the keywords that are read. Either may be cut short.
_OPTIONS = {
    "PART": ("NAME",),
    "ASSEMBLY": ("NAME",),
    "INSTANCE": ("NAME", "PART"),
    "SYSTEM": (),
    "NODE": ("NSET", "SYSTEM", "INPUT"),
    "ELEMENT": ("TYPE", "ELSET", "INPUT"),
    "NSET": ("NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "INPUT"),
    "ELSET": ("ELSET", "GENERATE", "INSTANCE", "INTERNAL", "INPUT"),
    "SURFACE": ("NAME", "TYPE", "COMBINE", "CROP", "INPUT"),
    "RIGIDSURFACE": ("NAME",),
    "SOLIDSECTION": ("ELSET",),
    "SHELLSECTION": ("ELSET",),
    "INCLUDE": ("INPUT",),
    MISSING: ("INPUT",),
}
_OLD_KEYWORDS = {"SURFACEDEFINITION": "SURFACE"}
_FLAGS = {"GEN", "GENERATE", "INTERNAL", "UNSORTED", "CROP", "NOTHICK"}  # options without a value
_SHORTEST_KEYWORD = 4
_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[DQ]|(?=[+-]))([+-]?\d+)", re.IGNORECASE)  # 1.5D3 or 1.5+3


@dataclass
class Card:
    """Keywords and the keys of options are in capitals without blanks. Values and words keep their quotes."""

    line: int
    keyword: str
    options: dict[str, str]
    data: list[str] = field(default_factory=list)
    place: str = ""  # as the user knows it

    def rows(self) -> Iterator[list[str]]:
        """A row of nothing but commas means something only in *SURFACE: every element."""
        return (row for row in map(_words, self.data) if any(row) or self.keyword == "SURFACE")

    def option(self, key: str) -> str:
        if not unquoted(self.options.get(key, "")):
            raise InputError(f"The option {key}= is missing. Add it; a line that goes on must end in a comma.")
        return self.options[key]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Say that an error arose in this card."""
        try:
            yield
        except InputError as fault:
            raise InputError(f"*{self.keyword} at {self.place}: {fault}") from None


def split(text: str) -> list[Card]:
    cards: list[Card] = []
    goes_on, before, source = False, 0, ""
    for count, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if mark := re.fullmatch(rf"{re.escape(MARK)} (\d{{1,9}}) ?(.*)", line) if line.startswith(MARK) else None:
            before, source = count - int(mark[1]), f" of {mark[2]}" * bool(mark[2])
        if not line or line.startswith("**"):
            continue
        if line.startswith("*"):
            keyword, _, options = line[1:].partition(",")
            cards.append(Card(count, _keyword(folded(keyword)), {}, place=f"line {count - before}{source}"))
        elif goes_on and ("=" in re.sub('"[^"]*"', "", line) or folded(line.split(",")[0]) in _FLAGS):
            options = line
        else:
            goes_on = False
            if cards:
                cards[-1].data.append(line)
            continue
        card, goes_on = cards[-1], line.endswith(",")
        if card.keyword in _OPTIONS or card.keyword.endswith("SECTION"):
            with card.blamed():
                for key, _, value in (word.partition("=") for word in _words(options)):
                    card.options[spelt_out(folded(key), _OPTIONS.get(card.keyword, ("ELSET",)))] = value.strip()
    return cards


def unquoted(word: str) -> str:
    return word.replace('"', "").strip()


def folded(word: str) -> str:
    """What is left of a word when case, blanks and quotes do not count."""
    return "".join(unquoted(word).upper().split())


def spelt_out(word: str, known: tuple[str, ...]) -> str:
    """The one known word that begins so, or else the word itself."""
    matches = [each for each in known if each.startswith(word)]
    return matches[0] if word and len(matches) == 1 else word


def integer(word: str) -> int:
    try:
        return int(word)
    except ValueError:
        raise InputError(f"{word[:40]!r} is not a whole number. Write plain numbers with commas between.") from None


def reals(words: list[str], count: int) -> list[float]:
    """The first `count` numbers. Those that are left out are zero."""
    return [_real(word) if word else 0.0 for word in words[:count]] + [0.0] * (count - len(words))


def _real(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        value = float(f"{parts[1]}e{parts[2]}") if (parts := _FORTRAN.fullmatch(word)) else math.nan
    if not math.isfinite(value):
        raise InputError(f"{word[:40]!r} is not a number. Write plain numbers with commas between.")
    return value


def _keyword(word: str) -> str:
    return _OLD_KEYWORDS.get(word) or (spelt_out(word, tuple(_OPTIONS)) if len(word) >= _SHORTEST_KEYWORD else word)


def _words(line: str) -> list[str]:
    """Split at the commas that are outside quotes."""
    line = line.rstrip(", \t")
    if '"' not in line:
        return [word.strip() for word in line.split(",")]
    if line.count('"') % 2:
        raise InputError(f"A quotation mark is not closed in {line[:60]!r}. Close it.")
    return [word.strip() for word in re.findall(r'((?:"[^"]*"|[^,"])*),', line + ",")]
