"""Read a file of bounded size, and decode text however it was saved."""

import codecs
from pathlib import Path

from femheat.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as fault:
        cause = getattr(fault, "strerror", fault)
        raise InputError(f"The file cannot be read ({cause}). Check its name and place.") from None
    if len(data) > most:
        raise InputError(f"The file is larger than {most // 10**6} MB. Check that it is the right one.")
    return data


def decoded(data: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether it was not Unicode and so was taken for Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError("The file is not text, or is damaged. Save it again as UTF-8.") from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a"), guessed


def narrowed(data: bytes) -> bytes:
    """Text for a reader that takes bytes: without a mark, wide characters, odd line ends or blanks before those."""
    if b"\0" in data[:200] or data.startswith(codecs.BOM_UTF8):
        data = decoded(data)[0].encode()
    return b"\n".join(line.rstrip() for line in data.splitlines()) + b"\n"
