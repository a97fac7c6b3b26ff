"""Read a section that was drawn or meshed elsewhere."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from femheat._checks import one_of
from femheat._files import read_bytes
from femheat.errors import InputError
from femheat.meshing import abaqus, dxf, gmsh_apart, msh, step
from femheat.meshing.elements import Elements, count_patches, tagged
from femheat.model.mesh_groups import EMPTY
from femheat.model.shape import Shape
from femheat.model.units import metres_per

MAX_BYTES = 50_000_000
_MESHIO = {".med": "med", ".mesh": "medit", ".vtk": "vtk", ".vtu": "vtu", ".xdmf": "xdmf"}
_TAGS = ("gmsh:physical", "medit:ref", "CellEntityIds", "cell_tags")  # arrays that number the groups
STEP, MESHES = (".step", ".stp"), (".msh", ".inp", *_MESHIO)
# How the files start that gmsh may try. It would run a file that it does not know as a script.
_FOR_GMSH = {".msh": b"$MeshFormat", ".med": b"\x89HDF", ".vtk": b"# vtk DataFile", ".mesh": b"MeshVersionFormatted"}


def read_shape(
    path: Path, unit: str | None = None, axis: str | None = None, layer: str | None = None, round: str | None = None
) -> Shape:
    suffix, scale = path.suffix.lower(), metres_per("m" if unit is None else unit)
    try:
        if axis is not None and suffix != ".dxf":
            one_of("axis", axis, ("x", "y"))
        if layer is not None and suffix != ".dxf":
            raise InputError("Only a DXF drawing has layers. Leave layer out.")
        if round is not None and suffix not in STEP:
            raise InputError("Only a STEP solid can be made round. Leave round out.")
        if round is not None:
            one_of("round", round, ("largest",))
        if suffix == ".dxf":
            return dxf.read(path.name, read_bytes(path, dxf.MAX_BYTES), unit, axis, layer)
        if suffix in STEP:
            if axis is not None:
                raise InputError("The axis of a STEP solid is found from its shape. Leave axis out.")
            return step.read(path.name, read_bytes(path, step.MAX_BYTES), unit, fills=round is not None)
        if suffix not in MESHES:
            raise InputError(
                f"This kind of file is not read. Save a drawing as .step or .dxf, or a mesh as {', '.join(MESHES)}."
            )
        section = _elements(path, suffix, read_bytes(path, MAX_BYTES)).section(scale, axis or "y")
    except InputError as fault:
        fault.args = (f"{path}: {fault}",)
        raise fault from None
    origin = f"{path.name} in {unit or 'm'}, turned about its {axis or 'y'} axis"
    return Shape(section, False, section.regions, section.notes, origin)


def _elements(path: Path, suffix: str, data: bytes) -> Elements:
    import meshio

    try:
        if suffix in (".msh", ".inp"):
            return msh.read(data) if suffix == ".msh" else abaqus.read(data, path.parent)
        if suffix == ".vtk" and not data.endswith(b"\n"):  # gmsh leaves it off a binary file, and meshio needs it.
            with tempfile.TemporaryDirectory(prefix="femheat-") as folder:
                (copy := Path(folder, "ended.vtk")).write_bytes(data + b"\n")
                return _from_meshio(meshio.vtk.read(str(copy)))
        # The format's own reader raises, where `meshio.read` would end the interpreter.
        return _from_meshio(getattr(meshio, _MESHIO[suffix]).read(str(path)))
    except InputError:
        raise
    except (Exception, SystemExit) as fault:  # A file that it does not expect can make a reader raise anything.
        cause = f"{type(fault).__name__}: {fault}".rstrip(": ")[:200]
    advice = "If it opens in its own program, save it again, if possible as a gmsh .msh of format 4.1."
    if suffix in _FOR_GMSH and data.lstrip().startswith(_FOR_GMSH[suffix]):
        try:
            if (found := msh.read(gmsh_apart.run("mesh", data.lstrip(), suffix))).blocks:
                return found
        except Exception as fault:  # What gmsh makes of a file that is not sound may not be sound either.
            advice = str(fault) if isinstance(fault, InputError) else advice
    raise InputError(f"The file cannot be read as a {suffix} mesh ({cause}). {advice}")


def _from_meshio(mesh: Any) -> Elements:
    elements = Elements(mesh.points, patches=count_patches(mesh))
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
