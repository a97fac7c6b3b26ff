"""One table of a case file, whose keys are checked and whose errors say where they are."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from femheat._checks import suggestion
from femheat.errors import InputError


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any InputError."""
    try:
        yield
    except InputError as fault:
        fault.args = (f"{place}: {fault}",)
        raise fault from None


def checked(table: object, known: Sequence[str], required: Sequence[str] = ()) -> dict[str, Any]:
    """The table, if it has only `known` keys and all the `required` ones."""
    if not isinstance(table, dict):
        kind = "a list of tables. Write it once, with single brackets" if isinstance(table, list) else f"{table!r}"
        raise InputError(f"This must be one table with the keys {', '.join(known)}, but it is {kind}.")
    for key in table:
        if key not in known:
            raise InputError(f"Unknown key {key!r}. {suggestion(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"The key {key!r} is missing. Add it.")
    return dict(table)


def repeated(document: dict[str, Any], name: str, spelt: str = "") -> Iterator[tuple[str, object]]:
    """The entries of [[name]], each with a label for messages."""
    entries, name = document.get(name, []), spelt or name
    if not isinstance(entries, list):
        raise InputError(f"Write [[{name}]] with double brackets, since there may be several.")
    return ((f"[[{name}]] {number}", entry) for number, entry in enumerate(entries, 1))
