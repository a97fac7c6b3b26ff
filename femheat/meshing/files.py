"""Read a section that was meshed elsewhere."""

from pathlib import Path
from typing import Any

import numpy as np

from femheat._files import read_bytes
from femheat.errors import InputError
from femheat.meshing import abaqus, msh
from femheat.meshing.elements import Elements, tagged
from femheat.model.mesh_groups import EMPTY
from femheat.model.meshed import MeshedSection

MAX_BYTES = 50_000_000
_OWN = {".msh": msh.read, ".inp": abaqus.read}
_MESHIO = {".med": "med", ".mesh": "medit", ".vtk": "vtk", ".vtu": "vtu", ".xdmf": "xdmf"}
_TAGS = ("gmsh:physical", "medit:ref", "CellEntityIds", "cell_tags")  # arrays that number the groups
_NO_SURFACE = (
    "The mesh names none of its boundary, so no condition could be put on it. Save it again with named edges: in "
    "gmsh a Physical Curve (in format 2.2 without Mesh.SaveAll), in Abaqus a surface, in Salome a group of edges."
)


def read_section(path: Path, scale: float) -> MeshedSection:
    suffix = path.suffix.lower()
    try:
        if suffix not in _OWN | _MESHIO:
            raise InputError(f"This kind of file is not read as a mesh. Save it as {', '.join(_OWN | _MESHIO)}.")
        section = _elements(path, suffix, read_bytes(path, MAX_BYTES)).section(scale)
        if not section.surfaces:
            raise InputError(" ".join([_NO_SURFACE, *section.notes]))
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None
    return section


def _elements(path: Path, suffix: str, data: bytes) -> Elements:
    import meshio

    try:
        if suffix in _OWN:
            return _OWN[suffix](data)
        # The format's own reader raises, where `meshio.read` would end the interpreter.
        return _from_meshio(getattr(meshio, _MESHIO[suffix]).read(str(path)))
    except InputError:
        raise
    except (Exception, SystemExit) as fault:  # A damaged file can make a reader raise anything.
        cause = f"{type(fault).__name__}: {fault}".rstrip(": ")[:200]
        raise InputError(
            f"The file is damaged, or is not a {suffix} mesh that can be read ({cause}). "
            "Save it again, if possible as a gmsh .msh of format 4.1 without parametric coordinates."
        ) from None


def _from_meshio(mesh: Any) -> Elements:
    elements = Elements(mesh.points)
    tags = next((mesh.cell_data[name] for name in _TAGS if name in mesh.cell_data), None)
    families = getattr(mesh, "cell_tags", None)  # In a MED file a number stands for a list of groups.
    for number, block in enumerate(mesh.cells):
        numbers = tags[number].astype(int).ravel() if tags else np.zeros(0, dtype=int)
        meaning = families or {tag: [str(tag)] for tag in set(numbers.tolist()) - {0, -1}}
        elements.add(block.type, block.data, tagged(numbers, meaning))
    if families:
        in_use = {name for each in tags or [] for tag in np.unique(each).tolist() for name in families.get(tag, [])}
        elements.left_out += [(name, EMPTY) for names in families.values() for name in names if name not in in_use]
    if node_families := getattr(mesh, "point_tags", None):
        groups = tagged(mesh.point_data.get("point_tags", np.zeros(0, dtype=int)), node_families)
        # Salome gives a group of nodes the name of the edges or faces that it was made from.
        taken = elements.edges.keys() | elements.regions.keys()
        elements.node_sets = {name.strip(): nodes for name, nodes in groups.items() if name.strip() not in taken}
    return elements
