"""Put the files that a deck includes into its text."""

import re
from collections.abc import Iterator
from pathlib import Path

from femheat._files import decoded, read_bytes
from femheat.errors import InputError
from femheat.meshing.abaqus.cards import MARK, MISSING, folded, unquoted

MAX_BYTES, DEEPEST, MOST_FILES = 50_000_000, 8, 500
_INPUT = re.compile(r',\s*INP(?:UT?)?\s*=\s*("[^"]*"|[^,]*)', re.IGNORECASE)
_LISTS = ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE")


def flattened(data: bytes, folder: Path) -> str:
    """Comments mark where each line came from. An *INCLUDE whose file is not there stays, marked as missing."""
    text, sizes = decoded(data)[0], [len(data)]

    def lines(text: str, name: str, here: Path, depth: int) -> Iterator[str]:
        for number, line in enumerate(re.sub(r"(?im)^(\s*\*INCL\w*\s*,)\s*\n", r"\1", text).split("\n"), 1):
            keyword = folded(line.partition(",")[0]) if line.lstrip().startswith("*") else ""
            whole = len(keyword) > 4 and "*INCLUDE".startswith(keyword)
            if not (whole or keyword[1:] in _LISTS) or (found := _INPUT.search(line)) is None:
                yield line
                continue
            other = unquoted(found[1]).replace("\\", "/")
            path = next((each / other for each in (folder, here) if _is_file(each / other)), None)
            if path is None:
                yield f"*{MISSING}, INPUT={found[1]}" if whole else line
                continue
            if depth == DEEPEST or len(sizes) > MOST_FILES or sum(sizes) > MAX_BYTES:
                raise InputError(f"The files that it includes are too many or too large, or {other!r} includes itself.")
            sizes.append(len(inner := read_bytes(path, MAX_BYTES)))
            yield from [] if whole else [line[: found.start()] + line[found.end() :]]
            yield f"{MARK} 0 {other}"
            yield from lines(decoded(inner)[0], other, path.parent, depth + 1)
            yield f"{MARK} {number} {name}"

    return "\n".join(lines(text, "", folder, 0)) if _INPUT.search(text) else text


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False
