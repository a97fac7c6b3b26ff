"""An assembly of several instances, as one deck for each."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from femheat.errors import InputError
from femheat.meshing.abaqus.cards import ELSEWHERE, Card, folded, unquoted
from femheat.meshing.elements import Elements
from femheat.model.mesh_groups import EMPTY

MOST = 50


def decks(cards: list[Card]) -> dict[str, list[Card]]:
    """By the name of the instance. Each has the whole assembly, less what refers to the others."""
    instances = [card for card in cards if card.keyword == "INSTANCE"]
    if len(instances) < 2:
        return {"": cards}
    names = [unquoted(card.options.get("NAME", "")) for card in instances]
    if len(names) > MOST or len(set(map(folded, names))) < len(names):
        raise InputError(f"The assembly has more than {MOST} instances, or two of one name. Merge or rename them.")
    used = {folded(card.options.get("PART", "")) for card in instances}
    return {
        name: list(_seen_by(own, cards, set(map(folded, names)) - {folded(name)}, used))
        for name, own in zip(names, instances, strict=True)
    }


def _seen_by(instance: Card, cards: list[Card], others: set[str], used: set[str]) -> Iterator[Card]:
    hidden, within = False, False
    for card in cards:
        if card.keyword in ("PART", "INSTANCE"):
            name, within = folded(card.options.get("NAME", "")), True
            hidden = card is not instance and (
                card.keyword == "INSTANCE" or name in used - {folded(instance.options.get("PART", ""))}
            )
        if not hidden:
            yield card if within else _without(others, card)
        if card.keyword in ("ENDPART", "ENDINSTANCE"):
            hidden = within = False


def _without(others: set[str], card: Card) -> Card:
    """A card of the assembly, less what it takes from those instances."""

    def foreign(word: str) -> bool:
        return bool(others & set(folded(word).split(".")[:-1]))

    options = dict(card.options)
    if card.keyword == "NSET" and foreign(options.get("ELSET", "")):
        del options["ELSET"]
    if folded(options.get("INSTANCE", "")) in others:
        del options["INSTANCE"]
        return replace(card, options=options, data=[])
    if "COMBINE" in options:  # An intersection or a difference must know what is missing, and where.
        with card.blamed():
            rows = [[ELSEWHERE if foreign(word) else word for word in row] for row in card.rows()]
    elif card.keyword == "SURFACE":
        rows = [[line] for line in card.data if not any(map(foreign, line.split(",")))]
    else:
        rows = [[word for word in line.split(",") if not foreign(word)] for line in card.data]
    return replace(card, options=options, data=[line for line in map(",".join, rows) if line])


def merged(parts: Mapping[str, Elements], shared: set[str]) -> Elements:
    """A name that several instances have is qualified by each, unless it is the assembly's and so `shared`."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    whole, nodes, cells = Elements(np.vstack([each.nodes for each in parts.values()])), 0, 0
    uses = Counter(
        name for each in parts.values() for name in {*each.regions, *each.edges, *each.node_sets, *each.node_surfaces}
    )
    for label, part in parts.items():

        def called(name: str, label: str = label) -> str:
            return f"{label}.{name}" if uses[name] > 1 and folded(name) not in shared else name

        def moved(rows: np.ndarray, by: int = nodes) -> np.ndarray:
            return np.where(rows < 0, rows, rows + by)

        count = sum(len(rows) for _, rows in part.blocks)
        whole.blocks += [(kind, moved(rows)) for kind, rows in part.blocks]
        own = {called(name): rows for name, rows in part.regions.items()}
        for name, rows in (
            {label: [np.arange(count)]}
            if count and len(own) < 2 and all(each[:1] == "_" for each in part.regions)
            else own
        ).items():
            whole.regions.setdefault(name, []).extend(cells + each for each in rows)
        for name, rows in part.edges.items():
            whole.edges.setdefault(called(name), []).extend(map(moved, rows))
        for sets, given in ((whole.node_sets, part.node_sets), (whole.node_surfaces, part.node_surfaces)):
            sets.update(
                {called(name): np.append(sets.get(called(name), rows[:0]), moved(rows)) for name, rows in given.items()}
            )
        whole.left_out += [each for each in part.left_out if each[1] != EMPTY]
        whole.notes += part.notes
        nodes, cells = nodes + len(part.nodes), cells + count
    for part in parts.values():  # A surface of the assembly is used whole or not at all.
        for name in {name for name, _ in part.left_out if folded(name) in shared} - part.edges.keys():
            whole.edges.pop(name, None)
    return whole


def assembly_names(cards: list[Card]) -> set[str]:
    found, within = set(), False
    for card in cards:
        within = card.keyword in ("PART", "INSTANCE") or (within and card.keyword not in ("ENDPART", "ENDINSTANCE"))
        if not within and card.keyword in ("SURFACE", "NSET", "ELSET"):
            found.add(folded(card.options.get(card.keyword, card.options.get("NAME", ""))))
    return found
