"""The rows of cells in a CSV file, whatever separates them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from femheat.case.cells import MAX_CELLS, PLAIN, Sheet, check_size, decimal_marks, with_numbers
from femheat.case.clocks import is_stamp
from femheat.case.labview import declared_marks
from femheat.errors import InputError

SNIFFED = 500  # lines from which the separator is chosen
SEPARATORS = "\t;|, "  # the first wins a tie

# But not an error such as #DIV/0!, nor a row of units that starts with %
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A|NV\b|#*[,;\t])|//|%(?! *[,;|]|\t\w+$))")
_QUOTED = r'"(?:[^"]++|"")*+"'
_QUOTED_WORD = re.compile(rf"(?<!\S){_QUOTED}(?!\S)")
_WORD = re.compile(rf"{_QUOTED_WORD.pattern}|\S++(?:(?<=\d) %(?!\S))?")
_NAME_WITH_UNIT = re.compile(rf"{_QUOTED}|[\[(][^\])]*[\])]+|[^\s\[(]+(?: ?[\[(][^\])]*[\])]+)?")
_FILLED_LINE = re.compile(r"\S.*")


def read_delimited(text: str, percents: bool) -> Sheet:
    check_size(text.count("\n"), max(map(text.count, SEPARATORS[:-1])))
    check_size(0, sum(1 for _ in islice(re.finditer(r" +", text), MAX_CELLS + 1)))
    text = text.translate(PLAIN)
    doubts: list[str] = []
    separator, mark = declared_marks(text)
    try:
        separator = separator or _separator(text)
        rows = [(line, _cells(record, separator)) for line, record in _records(text, separator, doubts)]
    except csv.Error as fault:
        raise InputError(f"The file is not a table ({fault}). Save it as CSV or .xlsx.") from None
    return Sheet(with_numbers(rows, separator, percents, mark), doubts[:1])


def split(record: str, separator: str) -> list[str]:
    if separator == " ":
        return [_unquoted(word) for word in _words(record)]
    quoted = '"' in record
    cells = (
        next(csv.reader([record], delimiter=separator, skipinitialspace=True)) if quoted else record.split(separator)
    )
    return [cell.strip() for cell in cells]


def _words(record: str) -> list[str]:
    """Blanks separate numbers, but may also stand within the names of a header."""
    words = _WORD.findall(record)
    if not any(map(str.isalpha, record)) or any(decimal_marks(_unquoted(word)) for word in words):
        return words
    record = _QUOTED_WORD.sub(lambda found: " ".join(found[0].split()), record)
    return re.split(r" {2,}", record.strip()) if re.search(r"\S {2,}\S", record) else _NAME_WITH_UNIT.findall(record)


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"').strip() if word[:1] == '"' and re.fullmatch(_QUOTED, word) else word


def _cells(record: str, separator: str) -> list[str]:
    """A comment may be the header. One that holds numbers is a row that was taken out."""
    if not _COMMENT.match(record):
        return split(record, separator)
    cells = split(record.lstrip("#/% \t"), separator)
    return [] if any(map(decimal_marks, cells)) else cells


def _quotes(separators: str) -> re.Pattern[str]:
    """A quote that starts a cell. It closes at the end of a cell (`whole`), or within its line, or is left `open`."""
    start = rf"(?<![^\n{separators}])" + ("" if " " in separators else " *+")
    end = rf"(?= *(?:[\n{separators}]|\Z))"
    return re.compile(rf'{start}(?:(?P<whole>{_QUOTED}){end}|"(?:[^"\n]++|"")*+"|(?P<open>"))')


def _separator(text: str) -> str:
    def muted(found: re.Match[str]) -> str:
        """What a note says must have no vote."""
        cell = found[0][1:-1].strip()
        return f'"{cell if decimal_marks(cell) or is_stamp(cell) else "text"}"' if found["whole"] else found[0]

    head = "\n".join(
        text.lstrip().split("\n", 10 * SNIFFED)[: 10 * SNIFFED]
    )  # Many lines may be empty, or parts of notes.
    sample = _FILLED_LINE.findall(_quotes(SEPARATORS).sub(muted, head))[:SNIFFED]
    return max(SEPARATORS, key=lambda each: _fitness(sample, each))


def _fitness(lines: list[str], separator: str) -> tuple[int, int]:
    """The right separator makes the most rows of numbers, and leaves the least else in them."""
    count = others = 0
    for line in lines:
        cells = [cell for cell in _cells(line, separator) if cell]
        texts = [cell for cell in cells if not decimal_marks(cell)]
        left = len(texts) - sum(map(is_stamp, texts))
        if len(texts) < len(cells) and len(cells) - left >= 2:
            count, others = count + 1, others + left
    return count, -others


def _is_numbers(line: str, separator: str) -> bool:
    return _fitness([line], separator)[0] > 0


def _records(text: str, separator: str, doubts: list[str]) -> Iterator[tuple[int, str]]:
    """The text of each row, with its first line. It takes in more lines where a quoted cell does.

    csv.reader would let one stray quote swallow the rows below it, and knows neither comments nor runs of blanks.
    """
    quotes, start, line = _quotes(separator), 0, 1
    while start < len(text):
        end, place = _line_end(text, start), start
        while (quote := text.find('"', place, end)) >= 0:
            found = quotes.match(text, place + len(text[place:quote].rstrip(" ")) if separator != " " else quote)
            place = found.end() if found else quote + 1
            inner = text[end + 1 : place - 1].split("\n") if place > end else []
            has_rows = any(_is_numbers(each, separator) for each in inner)
            if has_rows and text[quote + 1] == "\n" and inner[-1].rstrip(" ").endswith(separator.strip(" ")):
                break  # two ditto marks
            if found and found["open"]:
                doubts += _unclosed(line, text[start:end], _FILLED_LINE.search(text, end), separator)
                break
            if has_rows:
                doubts.append(
                    f"A quoted cell of line {line} takes in lines that look like rows. They are read as its text. "
                    "If they are rows, remove the stray quotes."
                )
            end = _line_end(text, place) if inner else end
        record = text[start:end]
        if record.strip():
            yield line, record
        start, line = end + 1, line + 1 + record.count("\n")


def _line_end(text: str, place: int) -> int:
    end = text.find("\n", place)
    return len(text) if end < 0 else end


def _unclosed(line: int, record: str, following: re.Match[str] | None, separator: str) -> list[str]:
    """Such a cell ends with its line. That is refused in a header whose unit may be on the next."""
    if _COMMENT.match(record) or record.endswith(separator + '"'):  # The latter is a ditto mark.
        return []
    fault = f"Line {line} opens a quote that is not closed at the end of a cell."
    is_header = len(split(record, separator)) > 1 and not _is_numbers(record, separator)
    if is_header and following and not _is_numbers(following[0], separator) and separator != " ":
        raise InputError(f"{fault} Close or remove it; a quote within a quoted cell is written twice.")
    return [f"{fault} The cell is taken to end with its line. Close or remove the quote."]
