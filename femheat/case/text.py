"""Read a case file however an editor saved it."""

import re
from pathlib import Path

from femheat._files import decoded, read_bytes
from femheat.errors import InputError

MAX_BYTES = 20_000_000
# These have the same bytes in the Windows code pages for Latin, Greek and Cyrillic letters, or no rival there.
_SAFE = "°±µ·\u00a0–—‘’“”…"
_QUOTED = re.compile(r"""#.*|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'""")


def read_text(path: Path) -> str:
    text, guessed = decoded(read_bytes(path, MAX_BYTES))
    for found in _QUOTED.finditer(text) if guessed else ():
        # Western words have an accent here and there. A run of them is another alphabet or UTF-8, wrongly decoded.
        if found[0][0] != "#" and re.search(f"[^\0-\x7f{_SAFE}]{{3}}|\ufffd|[ÂÃ][^\0-\x7f]", found[0]):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"Line {line} is neither UTF-8 nor Western Windows text. Save the file as UTF-8.")
    return text
