"""Choose the surfaces and regions among a deck's sets, and what each is called."""

import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from femheat._arrays import Indices
from femheat.meshing.abaqus.cards import unquoted
from femheat.meshing.abaqus.deck import Deck
from femheat.meshing.abaqus.scope import Scope
from femheat.meshing.abaqus.surfaces import Surface
from femheat.meshing.elements import Elements
from femheat.model.mesh_groups import EMPTY, LeftOut

_GMSH_ENTITY = re.compile(r"(Line|Surface)\d+")
_IDLE = "a part without an *INSTANCE is not in the model. Remove it, or make it the one instance."
_NO_SECTION = "only element sets with a *SOLID SECTION or the like are regions. Give the set one, or mark it INTERNAL."
_TAKEN = "a set has the name of a surface, which lies elsewhere and is the one in use. Rename the set."

Owned = tuple[Scope, str]  # a name, and whose it is


def elements(deck: Deck) -> Elements:
    mesh = deck.mesh
    place = {key: index for index, key in enumerate(mesh.nodes)}

    def places(keys: Collection, *shape: int) -> Indices:
        return np.array([place.get(key, -1) for key in np.ravel(list(keys)).tolist()], dtype=int).reshape(-1, *shape)

    plane = {key for key, cell in mesh.cells.items() if not cell.is_line}
    sets = _element_sets(deck)
    chosen = _sections(deck, plane) or {owned: cells & plane for owned, cells in sets.items() if cells & plane}
    regions = {_called(owned, chosen): cells for owned, cells in chosen.items()}
    spare = {owned: cells for owned, cells in sets.items() if owned not in chosen and regions.get(owned[1]) != cells}
    surfaces, outranked = _surfaces(_candidates(deck, sets, regions), mesh.corners(plane))

    found = Elements(np.array(list(mesh.nodes.values())).reshape(-1, 3))
    found.patches = sum(
        bool(_GMSH_ENTITY.fullmatch(name) and cells & plane)
        for scope in deck.scopes
        for name, cells in scope.named["ELSET"].items()
    )
    found.left_out = [(name, _IDLE) for name in deck.idle_parts] + _spare_sets(deck, spare, plane) + outranked
    for kind in dict.fromkeys(cell.shape.kind for cell in mesh.cells.values() if not cell.is_line):
        keys = [key for key, cell in mesh.cells.items() if cell.shape.kind == kind]
        groups = {name: np.flatnonzero(np.isin(keys, list(cells))) for name, cells in regions.items()}
        found.add(kind, places([mesh.cells[key].nodes for key in keys], mesh.cells[keys[0]].shape.size), groups)
    for (scope, name), surface in surfaces.items():
        called, declared = _called((scope, name), surfaces), name in scope.named["SURFACE"]
        if surface.fault:
            found.left_out.append((called, surface.fault))
        elif surface.of_nodes:
            (found.node_surfaces if declared else found.node_sets)[called] = places(surface.members)
        else:
            found.edges[called] = [places(surface.members, 2)]
    return found


def _surfaces(candidates: Iterable[tuple[Owned, Surface]], corners: set[int]) -> tuple[dict[Owned, Surface], LeftOut]:
    """The first to claim a name keeps it. A later one survives only if it is the part's, and so can be qualified."""
    holders: dict[Owned, Surface] = {}
    left_out = []
    for (scope, name), surface in candidates:
        rival = holders.get((scope, name)) or (scope.instance and _namesake((scope.instance, name), holders))
        if not rival:
            holders[scope, name] = surface
        elif _nodes(surface) & corners != _nodes(rival) & corners:
            left_out.append((name, _TAKEN))
    return holders, left_out


def _called(owned: Owned, others: Collection[Owned]) -> str:
    """The bare name, unless it is the part's and the assembly has one like it."""
    scope, name = owned
    hidden = any(other.instance is scope and each.upper() == name.upper() for other, each in others)
    return f"{scope.label}.{name}" if hidden else name


def _namesake(owned: Owned, holders: dict[Owned, Surface]) -> Surface | None:
    alike = (holders[scope, name] for scope, name in holders if scope is owned[0] and name.upper() == owned[1].upper())
    return next(alike, None)


def _nodes(surface: Surface) -> set[int]:
    return surface.members if surface.of_nodes else {node for edge in surface.members for node in edge}


def _visible(scope: Scope, kind: str) -> dict[Owned, set[int]]:
    return {(scope, name): each for name, each in scope.named[kind].items() if (kind, name) not in scope.internal}


def _element_sets(deck: Deck) -> dict[Owned, set[int]]:
    """Those that the user named. gmsh also writes each curve and surface of the geometry as a set."""
    sets = {owned: cells for scope in deck.scopes for owned, cells in _visible(scope, "ELSET").items()}
    cards = [card for scope in deck.scopes for card in scope.cards if card.keyword == "ELEMENT"]
    blocks = {unquoted(card.options.get("ELSET", "")) for card in cards}
    entities = blocks if all(_GMSH_ENTITY.fullmatch(name) for name in blocks) else set()
    return {owned: cells for owned, cells in sets.items() if owned[1] not in entities} or sets


def _sections(deck: Deck, plane: set[int]) -> dict[Owned, set[int]]:
    """The sets of plane elements that are given a section, in the order in which the sets are defined."""
    chosen = set()
    for scope in deck.scopes:
        for card in scope.cards:
            if card.keyword == "SOLIDSECTION" or (card.keyword.endswith("SECTION") and "ELSET" in card.options):
                with card.blamed():
                    chosen.add(scope.find("ELSET", card.option("ELSET")))
    sets = (((scope, name), cells) for scope in deck.scopes for name, cells in scope.named["ELSET"].items())
    return {owned: cells & plane for owned, cells in sets if owned in chosen and cells & plane}


def _spare_sets(deck: Deck, sets: dict[Owned, set[int]], plane: set[int]) -> LeftOut:
    """The element sets that are no regions, but for the whole body and those that only serve a surface."""
    serving = {each for scope in deck.scopes for surface in scope.named["SURFACE"].values() for each in surface.sources}
    left_out = []
    for (scope, name), cells in sets.items():
        # Abaqus/CAE writes a set of edges as their nodes, and under the same name the elements along them.
        nodes = scope.named["NSET"].get(name)
        along_edges = nodes is not None and not (cells and deck.mesh.corners(cells) <= nodes)
        if not (along_edges or (scope, name) in serving or cells >= plane or (cells and not cells & plane)):
            left_out.append((name, _NO_SECTION if cells else EMPTY))
    return left_out


def _candidates(
    deck: Deck, sets: dict[Owned, set[int]], regions: dict[str, set[int]]
) -> Iterator[tuple[Owned, Surface]]:
    """Each *SURFACE, then sets of lines, then sets of nodes; of each kind the assembly's first."""
    cells, scopes = deck.mesh.cells, deck.scopes[::-1]
    for scope in scopes:
        yield from (((scope, name), surface) for name, surface in scope.named["SURFACE"].items())
    for owned in sorted(sets, key=lambda each: scopes.index(each[0])):
        if lines := {cells[key].edges[0] for key in sets[owned] if cells[key].is_line}:
            yield owned, Surface(lines)
    for scope in scopes:
        for owned, nodes in _visible(scope, "NSET").items():
            # Abaqus/CAE writes the nodes of a region too, under its name.
            if not (owned[1] in regions and deck.mesh.corners(regions[owned[1]]) <= nodes):
                yield owned, Surface(nodes, of_nodes=True)
