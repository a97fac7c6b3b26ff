"""Sort the cards of a deck into the one part that is in use, and the assembly round it."""

from dataclasses import dataclass

from femheat.errors import InputError
from femheat.meshing.abaqus import frames
from femheat.meshing.abaqus.cards import MISSING, Card, folded, unquoted
from femheat.meshing.abaqus.mesh import Mesh, is_foreign
from femheat.meshing.abaqus.scope import Scope
from femheat.meshing.abaqus.surfaces import take_surfaces

# Each of these makes or moves nodes or elements, so passing over it would change the body.
_UNREAD = {"INCLUDE", "IMPORT", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}
_LISTS = {"NODE", "ELEMENT", "NSET", "ELSET", "SURFACE"}
_AFTER_MESH = {"MATERIAL", "STEP", "ENDASSEMBLY"}
_TABLES = {"AMPLITUDE", "INITIALCONDITIONS", "BOUNDARY", "EQUATION", "MPC"}  # A file right after one holds its rows.
_FLATTEN = "Write the input file again with every node and element listed in it."


@dataclass
class Deck:
    mesh: Mesh
    scopes: list[Scope]  # the part, if there is one, and then the assembly
    idle_parts: list[str]  # those without an instance


def _missing(card: Card) -> InputError:
    name = unquoted(card.options.get("INPUT", ""))
    return InputError(
        f"At {card.place} it includes {name!r}, which may hold part of the mesh, and is not there. "
        "Put it beside the deck."
    )


def of_the_section(cards: list[Card]) -> tuple[list[Card], list[str]]:
    """Without the missing files that cannot hold mesh, and the elements that are no part of a section; and notes."""
    kept, notes, meshing = list[Card](), [], True
    for card in cards:
        # After a material, a step or the assembly, the mesh is over until it is taken up again.
        meshing = card.keyword in ("NODE", "ELEMENT", "PART", "ASSEMBLY") or (
            meshing and card.keyword not in _AFTER_MESH
        )
        if card.keyword == MISSING:
            awaited = kept and not kept[-1].data and kept[-1].keyword in _TABLES
            if meshing and not awaited:
                raise _missing(card)
            notes.append(
                f"The included file {unquoted(card.options.get('INPUT', ''))!r} is not there. "
                "It cannot hold mesh, and is passed over."
            )
        elif card.keyword == "ELEMENT" and is_foreign(kind := folded(card.options.get("TYPE", ""))):
            notes.append(f"The elements of type {kind[:40]} are no part of a section, and are passed over.")
            if "ELSET" in card.options:
                kept.append(
                    Card(card.line, "ELSET", {"ELSET": card.options["ELSET"], "INTERNAL": ""}, place=card.place)
                )
        else:
            kept.append(card)
    return kept, notes


def read(cards: list[Card]) -> Deck:
    """What stands outside every part and instance counts as the assembly's, as does all of a deck without parts."""
    parts: dict[str, list[Card]] = {}
    instance: list[Card] = []
    outside: list[Card] = []
    block, assembly = outside, ""
    for card in cards:
        if card.keyword in _UNREAD or (card.keyword in _LISTS and "INPUT" in card.options):
            if "INPUT" in card.options and card.keyword in _LISTS:
                raise _missing(card)
            raise InputError(f"The file uses *{card.keyword} to make, move or fetch part of the mesh. {_FLATTEN}")
        if card.keyword == "PART":
            block = parts.setdefault(folded(card.options.get("NAME", "")), [])
        elif card.keyword == "INSTANCE":
            block = instance
        elif card.keyword == "ASSEMBLY":
            block, assembly = outside, unquoted(card.options.get("NAME", "Assembly"))
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            block = outside
        block.append(card)
    mesh = Mesh()
    part = _part(parts, instance, mesh) if parts or instance else None
    whole = Scope(assembly, outside, mesh, part)
    whole.take_mesh(frames.Frame())
    scopes = [whole] if part is None else [part, whole]
    for scope in scopes:
        take_surfaces(scope)
    return Deck(mesh, scopes, [_name(block[0]) for block in parts.values()])


def _part(parts: dict[str, list[Card]], instance: list[Card], mesh: Mesh) -> Scope:
    """Take the part that is in use out of `parts`, and put it in its place."""
    if instance:
        with instance[0].blamed():
            wanted = instance[0].option("PART") if parts else ""
            if parts and folded(wanted) not in parts:
                raise InputError(f"There is no part {unquoted(wanted)!r}. Name one that the file defines.")
            cards = parts.pop(folded(wanted), [])
            placement = frames.of_instance(instance[0])
    elif len(parts) > 1:
        raise InputError(f"The file has several parts, and no *INSTANCE to choose one. {_FLATTEN}")
    else:
        cards, placement = parts.popitem()[1], frames.Frame()
    part = Scope(_name((instance or cards)[0]), cards + instance, mesh)
    part.take_mesh(placement)
    return part


def _name(card: Card) -> str:
    return unquoted(card.options.get("NAME", "Part"))
