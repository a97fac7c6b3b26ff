"""An assembly of several instances, as one deck for each."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from femheat.errors import InputError
from femheat.meshing.abaqus.cards import Card, folded, unquoted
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

    def own(line: str) -> str:
        words = line.split(",")
        foreign = [bool(others & set(folded(word).split(".")[:-1])) for word in words]
        return ",".join(word for word, other in zip(words, foreign, strict=True) if not other) * (
            card.keyword != "SURFACE" or not any(foreign)
        )

    for card in cards:
        if card.keyword in ("PART", "INSTANCE"):
            name, within = folded(card.options.get("NAME", "")), True
            hidden = card is not instance and (
                card.keyword == "INSTANCE" or name in used - {folded(instance.options.get("PART", ""))}
            )
        if not hidden and within:
            yield card
        elif not hidden and folded(card.options.get("INSTANCE", "")) in others:
            yield replace(card, options={key: each for key, each in card.options.items() if key != "INSTANCE"}, data=[])
        elif not hidden:
            yield replace(card, data=[each for each in map(own, card.data) if each])
        if card.keyword in ("ENDPART", "ENDINSTANCE"):
            hidden = within = False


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
    return whole


def assembly_names(cards: list[Card]) -> set[str]:
    found, within = set(), False
    for card in cards:
        within = card.keyword in ("PART", "INSTANCE") or (within and card.keyword not in ("ENDPART", "ENDINSTANCE"))
        if not within and card.keyword in ("SURFACE", "NSET", "ELSET"):
            found.add(folded(card.options.get(card.keyword, card.options.get("NAME", ""))))
    return found
