"""The nodes and elements of a deck, and the edges that a face label stands for."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from femheat.errors import InputError
from femheat.meshing.elements import CORNERS

_SOLID = re.compile(r"D?C(?:C?AX|GAX|C?2D|PS|PEG?)([34689])[A-Z]*")
_SHELL = re.compile(r"(?:M3D|DS|S|R3D)([34689])[A-Z]*5?")
_LINE = re.compile(r"(?:T[23]D|DC1D|[SM]AX|DSAX|RAX|R2D|B[23])[123][A-Z]*")
_THREE_NODE_LINE = re.compile(r"(?:(?:T[23]D|DC1D)3|(?:[SM]AX|DSAX|B[23])2)[A-Z]*")
_KINDS = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_NO_EDGE = {"SPOS", "SNEG", "SP", "SN", "INTERIOR"}

Edge = tuple[int, int]  # its nodes, the lesser first


class Shape(NamedTuple):
    kind: str  # as meshio calls it
    size: int  # the number of nodes
    is_shell: bool = False


class Cell(NamedTuple):
    shape: Shape
    nodes: list[int]

    @property
    def is_line(self) -> bool:
        return self.shape.kind == "line"

    @property
    def corners(self) -> list[int]:
        return [self.nodes[0], self.nodes[-1]] if self.is_line else self.nodes[: CORNERS[self.shape.kind]]

    @property
    def edges(self) -> list[Edge]:
        corners = self.corners
        return [(a, b) if a < b else (b, a) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]


def is_foreign(code: str) -> bool:
    """Whether it is a spring, a mass, a fluid network or the like: neither plane, a line, nor solid."""
    return bool(code) and "C3D" not in code and not any(each.fullmatch(code) for each in (_SOLID, _SHELL, _LINE))


def shape_of(code: str) -> Shape:
    if plane := _SOLID.fullmatch(code) or _SHELL.fullmatch(code):
        return Shape(_KINDS[int(plane[1])], int(plane[1]), plane.re is _SHELL)
    if _LINE.fullmatch(code):
        return Shape("line", 3 if _THREE_NODE_LINE.fullmatch(code) else 2)
    raise InputError(f"This is a 3D mesh: it has {code} elements. Mesh only the section, as for CAX4.")


def records(rows: Iterable[list[str]], shape: Shape) -> Iterator[list[str]]:
    """The number and the nodes of each element, which may take several rows."""
    record: list[str] = []
    spare = int(shape.kind == "line")  # A beam may have one more node, which orients it.
    for row in rows:
        record += row
        if len(record) > 1 + shape.size + spare:
            break
        if len(record) > shape.size:
            yield record[: 1 + shape.size]
            record = []
    if record:
        raise InputError(f"Element {record[0][:40]} does not have {shape.size} nodes. Check its line and the TYPE.")


class Mesh:
    """By keys that are unique in the whole deck."""

    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.cells: dict[int, Cell] = {}

    @cached_property
    def _uses(self) -> Counter[Edge]:
        """Only to be asked for when every cell is in."""
        return Counter(edge for cell in self.cells.values() if not cell.is_line for edge in cell.edges)

    def corners(self, cells: Iterable[int]) -> set[int]:
        return {node for each in cells for node in self.cells[each].corners}

    def face(self, cell: Cell, label: str) -> list[Edge] | None:
        """The edges that a label of *SURFACE picks, or None if it picks something else, as the flat of a shell."""
        if cell.is_line:
            return None if label.startswith("END") else cell.edges[:1]
        if label == "EDGE" or not (label or cell.shape.is_shell):
            return [edge for edge in cell.edges if self._uses[edge] == 1]
        if not label or label in _NO_EDGE:
            return None
        if re.fullmatch("[SE][1-6]", label):
            # Abaqus calls a shell's edges E1 to E4. CalculiX calls them S3 to S6, after the two flat sides.
            index = int(label[1]) - (3 if label[0] == "S" and cell.shape.is_shell else 1)
            if index < 0 or (label[0] == "S" and index > 3):
                return None
            if edges := cell.edges[index : index + 1]:
                return edges
        raise InputError(f"A {cell.shape.kind} element has no face {label[:40]}. Check the label and the element.")
