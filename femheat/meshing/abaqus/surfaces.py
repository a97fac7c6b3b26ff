"""What each *SURFACE of a deck is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from femheat.errors import InputError
from femheat.meshing.abaqus.cards import ELSEWHERE, Card, folded, spelt_out, unquoted
from femheat.meshing.abaqus.scope import Scope

_OPERATIONS: dict[str, Callable[..., set[Any]]] = {
    "UNION": set.union,
    "INTERSECTION": set.intersection,
    "DIFFERENCE": set.difference,
}
_BY_FACES = "Define it by the faces of elements."
_NOT_EDGES = (
    "the face labels are not those of edges. The edges of a plane element are S1 to S4, and those of a shell "
    "E1 to E4 in Abaqus and S3 to S6 in CalculiX."
)


@dataclass
class Surface:
    """The `members` are edges or the keys of nodes. A surface with a `fault` cannot be used."""

    members: set[Any] = field(default_factory=set)
    of_nodes: bool = False
    fault: str = ""
    sources: set[tuple[Scope, str]] = field(default_factory=set)  # the element sets that it is made from


def take_surfaces(scope: Scope) -> None:
    cards = [card for card in scope.cards if card.keyword in ("SURFACE", "RIGIDSURFACE")]
    for card in sorted(cards, key=lambda each: "COMBINE" in each.options):
        with card.blamed():
            name, surface = scope.name(card.option("NAME")), _surface(scope, card)
        # CalculiX adds to a surface that is named again, and lets one of nodes and one of faces share a name.
        earlier = scope.named["SURFACE"].setdefault(name, surface)
        if earlier.of_nodes == surface.of_nodes:
            earlier.members |= surface.members
            earlier.sources |= surface.sources
            earlier.fault = earlier.fault or surface.fault
        else:
            nodes, faces = (earlier, surface) if earlier.of_nodes else (surface, earlier)
            scope.named["SURFACE"][name] = faces
            scope.named["NSET"].setdefault(name, nodes.members)


def _surface(scope: Scope, card: Card) -> Surface:
    kind = spelt_out(folded(card.options.get("TYPE", "ELEMENT")), ("ELEMENT", "NODE"))
    if "COMBINE" in card.options:
        return _combined(scope, card)
    if "CROP" in card.options:
        return Surface(fault=f"a cropped surface is not read. {_BY_FACES}")
    if card.keyword == "RIGIDSURFACE" or kind not in ("ELEMENT", "NODE"):
        return Surface(fault=f"an analytical or cutting surface is not made of the mesh's edges. {_BY_FACES}")
    surface = Surface(of_nodes=kind == "NODE")
    for word, *rest in card.rows():
        if len(rest) > 1:
            raise InputError(f"The line that starts with {word[:80]!r} is too long. Give each set or number a line.")
        if surface.of_nodes:
            surface.members |= _members(scope, "NSET", word)
            continue
        if word and scope.key("ELSET", word) is None:
            surface.sources.add(scope.find("ELSET", word))
        cells, label = scope.mesh.cells, folded("".join(rest))
        for key in _members(scope, "ELSET", word) if word else [key for key in cells if not cells[key].is_line]:
            edges = scope.mesh.face(cells[key], label)
            surface.members.update(edges or ())
            if edges is None:
                surface.fault = _NOT_EDGES
    return surface


def _members(scope: Scope, kind: str, word: str) -> set[int]:
    members = scope.members(kind, word)
    if not members and scope.key(kind, word) is not None:
        raise InputError(f"There is no {'node' if kind == 'NSET' else 'element'} {unquoted(word)}. Check the number.")
    return members


def _combined(scope: Scope, card: Card) -> Surface:
    operation = spelt_out(folded(card.options["COMBINE"]) or "UNION", tuple(_OPERATIONS))
    if operation not in _OPERATIONS:
        raise InputError(f"COMBINE={operation} is not known. Write one of {', '.join(_OPERATIONS)}.")
    parts = [_operand(scope, word) for row in card.rows() for word in row if word]
    if any(part.fault for part in parts):
        return Surface(fault="a combined surface needs all its parts, and one is left out. Mend that one.")
    kinds = {part.of_nodes for part in parts if part.members}
    if not parts or len(kinds) > 1:
        raise InputError("List the surfaces to combine: either all of element faces, or all of nodes.")
    return Surface(_OPERATIONS[operation](*(part.members for part in parts)), any(kinds))


def _operand(scope: Scope, word: str) -> Surface:
    if word == ELSEWHERE:
        return Surface()
    owner, name = scope.find("SURFACE", word)
    return owner.named["SURFACE"][name]
