"""A part or the assembly: the numbers, sets and names that are local to it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.meshing.abaqus import frames
from femheat.meshing.abaqus.cards import Card, folded, integer, reals, unquoted
from femheat.meshing.abaqus.mesh import Cell, Mesh, records, shape_of

_NOUNS = {"NSET": "node set", "ELSET": "element set", "SURFACE": "surface"}


@dataclass(eq=False)
class Scope:
    """`label` is the name of the instance or the assembly. The assembly sees into its `instance`.

    The two number their nodes and elements apart, so in the shared mesh the assembly's number n has the key ~n.
    """

    label: str
    cards: list[Card]
    mesh: Mesh
    instance: "Scope | None" = None
    named: dict[str, dict[str, Any]] = field(default_factory=lambda: {kind: {} for kind in _NOUNS})
    internal: set[tuple[str, str]] = field(default_factory=set)  # the kinds and names of sets that a program made
    _spellings: dict[str, list[str]] = field(default_factory=dict)

    def name(self, word: str) -> str:
        """The first spelling of a name. Case and blanks tell names apart only between quotes."""
        spellings, text = self._spellings.setdefault(folded(word), []), unquoted(word)
        same = [each for each in spellings if unquoted(each) == text] or [
            each for each in spellings if _same_name(each, word)
        ]
        if not same:
            spellings.append(word)
        return unquoted(same[0]) if same else text

    def find(self, kind: str, word: str) -> tuple["Scope", str]:
        """Whose set or surface a word refers to, and its name there."""
        for scope, local in self._readings(word):
            spellings = map(unquoted, scope._spellings.get(folded(local), []))
            for name in (scope.name(local), *spellings) if folded(local) in scope._spellings else ():
                if name in scope.named[kind]:
                    return scope, name
        raise InputError(f"The {_NOUNS[kind]} {unquoted(word)[:80]!r} is not defined here. Define it first.")

    def key(self, kind: str, word: str) -> int | None:
        """The key of the node or element that a word numbers, or None if the word is a name."""
        if self.instance is None and word.isdecimal():
            return int(word)
        keys = [scope._key(int(local)) for scope, local in self._readings(word) if local.isdecimal()]
        return next((each for each in keys if each in self._known(kind)), keys[0]) if keys else None

    def members(self, kind: str, word: str) -> set[int]:
        """The keys of what a number or a set's name stands for. A number that is not in use stands for nothing."""
        if (key := self.key(kind, word)) is not None:
            return {key} if key in self._known(kind) else set()
        scope, name = self.find(kind, word)
        return scope.named[kind][name]

    def take_mesh(self, placement: frames.Frame) -> None:
        """Read nodes, elements and sets. A set may stand before its members, and an element before its nodes."""
        made, local = {}, frames.Frame()
        for card in self.cards:
            with card.blamed():
                if card.keyword == "SYSTEM":
                    local = frames.of_system(card)
                elif card.keyword == "NODE":
                    made[card.line] = self._take_nodes(card, local, placement)
        for card in self.cards:
            with card.blamed():
                if card.keyword == "ELEMENT":
                    made[card.line] = self._take_elements(card)
        for card in self.cards:
            with card.blamed():
                kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(card.keyword, "")
                if kind in card.options and card.line in made:
                    self._set(kind, card).update(made[card.line])
                elif card.keyword in ("NSET", "ELSET"):
                    self._take_set(card)
                elif card.keyword == "SURFACE" and "NAME" in card.options:
                    self.name(card.options["NAME"])

    def _key(self, number: int) -> int:
        return number if self.instance is None else ~number

    def _known(self, kind: str) -> Mapping[int, Any]:
        return self.mesh.nodes if kind == "NSET" else self.mesh.cells

    def _readings(self, word: str) -> Iterator[tuple["Scope", str]]:
        """Where a word may belong and what it is there, the likeliest first: `Assembly.Instance.Name` or its tail."""
        yield self, word
        head, dot, tail = unquoted(word).partition(".")
        if dot and folded(head) == folded(self.label):
            yield from self._readings(f'"{tail}"' if word.endswith('"') and not tail.isdecimal() else tail)
        if self.instance is not None:
            yield from self.instance._readings(word)

    def _set(self, kind: str, card: Card) -> set[int]:
        return self.named[kind].setdefault(self.name(card.option(kind)), set())

    def _take_nodes(self, card: Card, local: frames.Frame, placement: frames.Frame) -> list[int]:
        rows = list(card.rows())
        points = np.array([reals(row[1:], 3) for row in rows]).reshape(-1, 3)
        points = placement.place(local.place(frames.rectangular(points, card.options.get("SYSTEM", "R"))))
        keys = [self._key(integer(row[0])) for row in rows]
        for key, row, point in zip(keys, rows, points.tolist(), strict=True):
            if self.mesh.nodes.setdefault(key, point) != point:
                raise InputError(f"Node {row[0]} is defined twice. Give every node its own number.")
        return keys

    def _take_elements(self, card: Card) -> list[int]:
        shape, keys = shape_of(folded(card.option("TYPE"))), []
        for number, *words in records(card.rows(), shape):
            keys.append(self._key(integer(number)))
            if keys[-1] in self.mesh.cells:
                raise InputError(f"Element {number} is defined twice. Give every element its own number.")
            nodes = [integer(word) if (key := self.key("NSET", word)) is None else key for word in words]
            self.mesh.cells[keys[-1]] = Cell(shape, nodes)
        return keys

    def _take_set(self, card: Card) -> None:
        kind, source = card.keyword, self
        if "INSTANCE" in card.options:
            source = self.instance or self
            if source.label and folded(card.options["INSTANCE"]) != folded(source.label):
                raise InputError(f"There is no instance {card.options['INSTANCE']}. Write {source.label}.")
        members: set[int] = set()
        for row in card.rows():
            if "GENERATE" in card.options:
                members |= source._generated(kind, row)
            else:
                members.update(*(self._seen_from(source, kind, word) for word in row if word))
        if kind == "NSET" and "ELSET" in card.options:
            cells = self._seen_from(source, "ELSET", card.options["ELSET"])
            members.update(node for each in cells for node in self.mesh.cells[each].nodes)
        self._set(kind, card).update(members)
        if "INTERNAL" in card.options:
            self.internal.add((kind, self.name(card.options[kind])))

    def _seen_from(self, source: "Scope", kind: str, word: str) -> set[int]:
        """With INSTANCE=, a word is the instance's if that has such a thing."""
        try:
            return source.members(kind, word)
        except InputError:
            return self.members(kind, word)

    def _generated(self, kind: str, row: list[str]) -> set[int]:
        first, last, step = (integer(word or "1") for word in [*row, "", ""][:3])
        if not 2 <= len(row) <= 3 or last < first or step < 1:
            raise InputError(f"GENERATE cannot use {', '.join(row)[:60]!r}. Give the first, the last and the step.")
        span, known = range(first, last + 1, step), self._known(kind)
        numbers = span if last - first < len(known) else (n for key in known if (n := max(key, ~key)) in span)
        return {key for number in numbers for key in self.members(kind, str(number))}


def _same_name(one: str, other: str) -> bool:
    """Of two spellings that differ, but only in case and blanks."""
    quotes = ('"' in one) + ('"' in other)
    return quotes == 0 or (quotes == 1 and unquoted(one).upper() == unquoted(other).upper())
