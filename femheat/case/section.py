"""The [body] table of a case file."""

from femheat.api.body import Body, with_remarks
from femheat.case.files import Folder, file_path
from femheat.case.points import read_points
from femheat.case.table import checked
from femheat.errors import InputError

_GENERATORS = ("z", "outer", "inner", "interfaces", "regions")
_OUTLINE = ("outline", "surfaces")
BODY_KEYS = (*_GENERATORS, *_OUTLINE, "mesh", "unit")


def read_body(table: object, folder: Folder) -> Body:
    keys = checked(table, BODY_KEYS)
    unit = keys.pop("unit", None)
    forms = {"generators (z, outer, inner)": _GENERATORS, "an outline with surfaces": _OUTLINE, "a mesh": ("mesh",)}
    given = [form for form, own in forms.items() if keys.keys() & own]
    if len(given) > 1:
        raise InputError(f"Give either {given[0]} or {given[1]}, not both.")
    if "mesh" in keys:
        mesh = keys["mesh"]
        name = checked(mesh, ["file"], required=["file"])["file"] if isinstance(mesh, dict) else mesh
        return Body.from_file(file_path(name, folder), "m" if unit is None else unit)

    interfaces = keys.get("interfaces")
    shapes = [
        keys.get("outer"),
        keys.get("inner"),
        keys.get("outline"),
        *(interfaces if isinstance(interfaces, list) else []),
    ]
    if unit not in (None, "m") and not any(isinstance(each, dict) for each in shapes):
        raise InputError("unit is only for coordinates that are read from files. Remove it, and write these in metres.")

    notes: list[str] = []

    def points(key: str, value: object) -> object:
        if not isinstance(value, dict):
            return value
        read = read_points(value, folder, key, unit)
        notes.extend(read.notes)
        return read.coordinates

    if isinstance(keys.get("outline"), dict):
        keys["outline"], names, notes = read_points(keys["outline"], folder, "outline", unit)
        if names is not None and "surfaces" in keys:
            raise InputError("The outline's file names its surfaces already. Remove that column, or the key surfaces.")
        if names is not None:
            keys["surfaces"] = names
    if keys.keys() & _OUTLINE:
        return with_remarks(Body.from_outline(**checked(keys, _OUTLINE, required=_OUTLINE)), notes)
    keys |= {key: points(key, keys[key]) for key in ("outer", "inner") if key in keys}
    if isinstance(interfaces, list):
        keys["interfaces"] = [points(f"interface {number}", each) for number, each in enumerate(interfaces, 1)]
    return with_remarks(Body.from_generators(**checked(keys, _GENERATORS, required=["outer"])), notes)
