"""Dotted keys such as boundary.2.h: the place that each names in a case, and the case with a value put there."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from femheat._checks import suggestion
from femheat.case.logs import LOG_KEYS
from femheat.case.reader import TABLE_KEYS, TOP_KEYS, is_by_region
from femheat.case.table import checked, located, repeated
from femheat.errors import InputError

Place = tuple[str | int, ...]  # the keys of tables and the indices of lists, from the top down

REPEATED = ("boundary", "source", "contact", "support", "pressure", "probe")
# Two ways to say one thing, of which a case may hold only one.
RIVALS: dict[Place, Place] = {("rotation", "rpm"): ("rotation", "omega"), ("rotation", "omega"): ("rotation", "rpm")}


def find_places(document: dict[str, Any], keys: Iterable[str]) -> list[Place]:
    places = {}
    for key in keys:
        with located(f"Cannot vary {key}"):
            places[key] = _place(document, key)
    for (key, place), (other, second) in combinations(places.items(), 2):
        if all(a == b for a, b in zip(place, second, strict=False)) or RIVALS.get(place[:2]) == second[:2]:
            raise InputError(f"{key} and {other} set the same thing. Keep one.")
    return list(places.values())


def with_value(document: dict[str, Any], place: Place, value: object) -> dict[str, Any]:
    """A copy that shares all that is unchanged. None leaves the key out."""
    if place[:2] in RIVALS:
        document = _put(document, RIVALS[place[:2]], None)
    return _put(document, place, value)


def _put(node: Any, place: Place, value: object) -> Any:
    if not place:
        return value
    step = place[0]
    if isinstance(step, int):
        return [*node[:step], _put(node[step], place[1:], value), *node[step + 1 :]]
    table = node if isinstance(node, dict) else {}
    inner = _put(table.get(step), place[1:], value)
    if value is None and not inner:  # A table goes with its last key.
        return {key: each for key, each in table.items() if key != step}
    return table | {step: inner}


def _place(document: dict[str, Any], key: str) -> Place:
    name, *steps = key.split(".")
    if "[" in name:
        raise InputError("Write dots in place of the brackets, and count from 1, as in boundary.1.h.")
    if name not in TOP_KEYS:
        homes = [f"{table}{'.1' * (table in REPEATED)}.{name}" for table, known in TABLE_KEYS.items() if name in known]
        advice = f"Put its table first, as in {' or '.join(homes)}." if homes else suggestion(name, TOP_KEYS)
        raise InputError(f"A case has no {name!r} at its top level. {advice}")
    node = document.get(name)
    if name not in TABLE_KEYS or not steps:
        return (name, *_inside(node, steps))
    place: Place = (name,)
    if name in REPEATED:
        entries = [entry for _, entry in repeated(document, name)]
        index, steps = _entry(name, entries, steps)
        place, node = (name, index), entries[index]
    elif name == "material" and isinstance(node, dict):
        if is_by_region(node):
            region, steps = _region(list(node), steps)
            place, node = (name, region), node[region]
        elif len(steps) > 1 and steps[0] not in TABLE_KEYS[name]:
            raise InputError(
                f"The case has one [material] for the whole body. Vary material.{steps[-1]}, "
                "or give each region its own [material.NAME]."
            )
    if not steps:
        return place
    checked({steps[0]: None}, TABLE_KEYS[name])
    table = checked({} if node is None else node, TABLE_KEYS[name])
    return (*place, steps[0], *_inside(table.get(steps[0]), steps[1:]))


def _named(names: list[Any], steps: list[str]) -> tuple[int, list[str]] | None:
    """Which of the names the steps start with, and the other steps. A name may hold dots itself."""
    for length in range(len(steps), 0, -1):
        if (name := ".".join(steps[:length])) in names:
            return names.index(name), steps[length:]
    return None


def _region(regions: list[str], steps: list[str]) -> tuple[str, list[str]]:
    if found := _named(regions, steps):
        return regions[found[0]], found[1]
    raise InputError(
        f"The case has a material for each region, so name one, as in material.{regions[0]}.conductivity. "
        + suggestion(steps[0], regions)
    )


def _entry(name: str, entries: list[Any], steps: list[str]) -> tuple[int, list[str]]:
    if not entries:
        raise InputError(f"The case has no [[{name}]]. Add one to the file.")
    names = [each.get("name") if isinstance(each, dict) else None for each in entries]
    if found := _named(names, steps):
        return found
    if name == "probe" and not steps[0].isdecimal():
        known = [each for each in names if isinstance(each, str)]
        raise InputError(f"No probe has the name {steps[0]!r}. {suggestion(steps[0], known)}")
    return _index(f"[[{name}]]", len(entries), steps[0]), steps[1:]


def _index(what: str, count: int, step: str) -> int:
    numbers = [str(number) for number in range(1, count + 1)]
    if step not in numbers:
        raise InputError(
            f"Say which {what} is meant by its number, counted from 1 to {count} in the order of the file, "
            f"not by {step!r}."
        )
    return numbers.index(step)


def _inside(value: Any, steps: list[str]) -> Place:
    """The place of a part of a value: an item of a list, a key of { start, stop, count }, or a file."""
    if not steps or steps == ["file"]:
        return tuple(steps)
    if isinstance(value, list) and value:
        index = _index("item of the list", len(value), steps[0])
        return (index, *_inside(value[index], steps[1:]))
    if isinstance(value, dict):
        checked(
            {steps[0]: None},
            list(dict.fromkeys([*value, *["start"] * ("stop" in value), *LOG_KEYS * ("file" in value)])),
        )
        return (steps[0], *_inside(value.get(steps[0]), steps[1:]))
    raise InputError(f"The case has no list or table before {steps[0]!r}. End the key there, and give whole values.")
