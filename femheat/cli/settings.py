"""The KEY=VALUES of femheat sweep --set. Text needs no quotes, since a shell would remove them."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from femheat.case.table import located
from femheat.errors import InputError

CLOSERS = {"(": ")", "[": "]", "{": "}", '"': '"', "'": "'"}
QUOTES = ('"', "'")
MAX_DEPTH = 50
WORDS = {"none": None, "true": True, "false": False}


def parse_settings(settings: Iterable[str]) -> dict[str, list[Any]]:
    values = {}
    for setting in settings:
        key, text = _assignment(setting, "--set takes KEY=VALUES, such as rotation.rpm=30,60 without spaces")
        if key in values:
            raise InputError(f"{key} is set twice. Give all its values at once, with commas between them.")
        with located(f"--set {key}"):
            values[key] = [_value(item) for item in _items(text)]
    return values


def _assignment(text: str, form: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f"{form}, not {text!r}.")
    return key, value


def _items(text: str) -> list[str]:
    """Split at the commas that are outside all brackets and quotes."""
    items, start = [], 0
    awaited: list[str] = []
    for index, letter in enumerate(text):
        if awaited and letter == awaited[-1]:
            awaited.pop()
        elif awaited and awaited[-1] in QUOTES:
            continue
        elif letter in CLOSERS and not (letter in QUOTES and text[index - 1 : index].isalnum()):  # an apostrophe
            awaited.append(CLOSERS[letter])
            if len(awaited) > MAX_DEPTH:
                raise InputError("The brackets are nested too deeply. Simplify the value.")
        elif letter == "," and not awaited:
            items.append(text[start:index].strip())
            start = index + 1
    if awaited:
        raise InputError(f"A closing {awaited[-1]} is missing in {text!r}. Put the whole of KEY=VALUES in quotes.")
    items.append(text[start:].strip())
    if "" in items:
        raise InputError(f"A value is empty in {text!r}. Remove the spare comma, or the space after one.")
    return items


def _value(text: str) -> Any:
    ends, inside = text[0] + text[-1], text[1:-1]
    if ends in ('""', "''"):
        return inside
    if ends == "[]":
        return [_value(item) for item in _items(inside)] if inside.strip() else []
    if ends == "{}":
        pairs = [_assignment(item, "A table is written as {file=log.csv}") for item in _items(inside)]
        return {key: _value(value) for key, value in pairs}
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return WORDS.get(text.lower(), text)
