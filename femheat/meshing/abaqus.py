"""Read the mesh of an Abaqus or CalculiX .inp file.

meshio's reader knows neither the axisymmetric elements nor *SURFACE, which are what such a file holds.
"""

import re
from collections.abc import Iterator

import numpy as np

from femheat._files import decoded
from femheat.errors import InputError
from femheat.meshing.elements import CORNERS, Elements

_PLANE = re.compile(r"(?:D?C(?:C?AX|GAX|C?2D|PS|PEG?)|M3D|DS|S|R3D)([34689])[A-Z]*5?")
_LINE = re.compile(r"(?:T[23]D|DC1D|[SM]AX|DSAX|RAX|R2D|B[23])[123][A-Z]*")
_KINDS = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
# Each of these makes or moves nodes or elements, so passing over it would change the body.
_UNREAD = {"INCLUDE", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}
_FLATTEN = "Write the input file again with every node and element listed in it, as one part in its final place."

Card = tuple[str, dict[str, str], list[list[str]]]  # keyword, options, rows


def read(data: bytes) -> Elements:
    deck = _Deck()
    for card in _cards(decoded(data)[0]):
        deck.take(*card)
    return deck.elements()


def _cards(text: str) -> Iterator[Card]:
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text)
    for card in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, *lines = card.splitlines() or [""]
        while head.rstrip().endswith(",") and lines and re.match(r"\s*[A-Za-z]", lines[0]):
            head += lines.pop(0)
        keyword, *options = head.split(",")
        pairs = (option.partition("=") for option in options)
        rows = [[word.strip().strip('"') for word in line.rstrip(", \t").split(",")] for line in lines if line.strip()]
        yield keyword.strip().upper(), {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}, rows


class _Deck:
    """Names are the same in any case, and keep their first spelling."""

    def __init__(self) -> None:
        self._nodes: dict[int, list[float]] = {}
        self._cells: dict[int, tuple[str, list[int]]] = {}
        self._sets: dict[str, dict[str, list[int]]] = {"NSET": {}, "ELSET": {}}
        self._faces: dict[str, list[list[int]]] = {}
        self._spelling: dict[str, str] = {}
        self._internal: set[str] = set()
        self._sections: set[str] = set()
        self._instance = ""

    def take(self, keyword: str, options: dict[str, str], rows: list[list[str]]) -> None:
        moved = keyword in ("INSTANCE", "SYSTEM") and any(float(word or 0) for row in rows for word in row)
        if keyword in _UNREAD or moved or (keyword in ("NODE", "ELEMENT") and options.keys() & {"INPUT", "SYSTEM"}):
            raise InputError(f"The file uses *{keyword} to make, move or fetch part of the mesh. {_FLATTEN}")
        if keyword == "INSTANCE":
            if self._instance:
                raise InputError(f"The assembly has several instances. Merge them. {_FLATTEN}")
            self._instance = options["NAME"].upper() + "."
        elif keyword == "NODE":
            nodes = {int(row[0]): [float(word or 0) for word in [*row[1:], "0", "0"][:3]] for row in rows}
            if "NSET" in options:
                self._set("NSET", options["NSET"]).extend(nodes)
            # The reference points of an assembly are numbered afresh, and are no part of the mesh.
            if not self._instance or not self._cells:
                self._refuse_repeats(nodes.keys() & self._nodes.keys())
                self._nodes |= nodes
        elif keyword == "ELEMENT":
            self._take_elements(options, rows)
        elif keyword in self._sets:
            self._take_set(keyword, options, rows)
        elif keyword == "SURFACE":
            self._take_surface(options, rows)
        elif keyword == "SOLID SECTION":
            self._sections.add(self._name(options["ELSET"]))

    def _refuse_repeats(self, numbers: set[int]) -> None:
        if numbers:
            raise InputError(f"The number {min(numbers)} is defined twice, as it is with several parts. {_FLATTEN}")

    def _name(self, name: str) -> str:
        return self._spelling.setdefault(name.upper().removeprefix(self._instance), name)

    def _set(self, kind: str, name: str) -> list[int]:
        return self._sets[kind].setdefault(self._name(name), [])

    def _members(self, kind: str, word: str) -> list[int]:
        number = word.upper().removeprefix(self._instance)
        if not number.isdigit() and self._name(word) not in self._sets[kind]:
            raise InputError(f"The set {word!r} is used before it is defined. Define it first.")
        return [int(number)] if number.isdigit() else self._sets[kind][self._name(word)]

    def _take_elements(self, options: dict[str, str], rows: list[list[str]]) -> None:
        code = options["TYPE"].upper()
        if plane := _PLANE.fullmatch(code):
            table = np.array([word for row in rows for word in row], dtype=int).reshape(-1, int(plane[1]) + 1)
            cells = {row[0]: (_KINDS[int(plane[1])], row[1:]) for row in table.tolist()}
        elif _LINE.fullmatch(code):
            cells = {int(row[0]): ("line", [int(row[1]), int(row[-1])]) for row in rows}
        elif "C3D" in code:
            raise InputError(f"This is a 3D mesh: it has {code} elements. Mesh only the section, as for CAX4.")
        else:
            raise InputError(f"Elements of type {code} cannot be used. Save plane ones, such as DCAX4 or CAX8.")
        self._refuse_repeats(cells.keys() & self._cells.keys())
        self._cells |= cells
        if "ELSET" in options:
            self._set("ELSET", options["ELSET"]).extend(cells)

    def _take_set(self, kind: str, options: dict[str, str], rows: list[list[str]]) -> None:
        members = set(self._set(kind, options[kind]))
        for row in rows:
            if "GENERATE" in options:
                span = range(int(row[0]), int(row[1]) + 1, int(row[2]) if len(row) > 2 else 1)
                known = self._nodes if kind == "NSET" else self._cells
                members.update(span if len(span) <= len(known) else (each for each in known if each in span))
            else:
                members.update(each for word in row if word for each in self._members(kind, word))
        if kind == "NSET" and "ELSET" in options:
            members.update(node for each in self._members("ELSET", options["ELSET"]) for node in self._cells[each][1])
        self._set(kind, options[kind])[:] = members
        if "INTERNAL" in options:
            self._internal.add(self._name(options[kind]))

    def _take_surface(self, options: dict[str, str], rows: list[list[str]]) -> None:
        kind, name = options.get("TYPE", "ELEMENT").upper(), self._name(options["NAME"])
        if kind == "NODE":
            self._set("NSET", name).extend([each for row in rows for each in self._members("NSET", row[0])])
        elif kind == "ELEMENT" and all(len(row) > 1 and re.fullmatch(r"[SE][1-4]", row[1].upper()) for row in rows):
            for row in rows:
                for shape, nodes in (self._cells[each] for each in self._members("ELSET", row[0])):
                    face = int(row[1][1])
                    self._faces.setdefault(name, []).append([nodes[face - 1], nodes[face % CORNERS[shape]]])

    def elements(self) -> Elements:
        place = {number: index for index, number in enumerate(self._nodes)}

        def places(numbers: list) -> np.ndarray:
            return np.array([place.get(each, -1) for each in np.ravel(numbers).tolist()]).reshape(np.shape(numbers))

        elements = Elements(np.array(list(self._nodes.values())).reshape(-1, 3))
        sets = {name: each for name, each in self._sets["ELSET"].items() if name not in self._internal}
        # gmsh writes a set for each curve and surface of the geometry, besides the physical groups.
        sets = {name: each for name, each in sets.items() if not re.fullmatch(r"(Line|Surface)\d+", name)} or sets
        sections = {name: each for name, each in self._sets["ELSET"].items() if name in self._sections}
        for kind in dict.fromkeys(kind for kind, _ in self._cells.values()):
            numbers = [number for number, cell in self._cells.items() if cell[0] == kind]
            named = sections if sections and kind != "line" else sets
            groups = {name: np.flatnonzero(np.isin(numbers, each)) for name, each in named.items()}
            elements.add(kind, places([self._cells[number][1] for number in numbers]), groups)
        elements.edges |= {name: [places(faces)] for name, faces in self._faces.items()}
        elements.node_sets = {n: places(each) for n, each in self._sets["NSET"].items() if n not in self._internal}
        return elements
