"""The [body] table of a case file."""

from femheat.api.body import Body, with_remarks
from femheat.case.files import Folder, file_path
from femheat.case.points import read_points
from femheat.case.table import checked, located, repeated
from femheat.errors import InputError
from femheat.model.parts import Part

_GENERATORS = ("z", "outer", "inner", "interfaces", "regions")
_OUTLINE = ("outline", "surfaces")
_CHOICES = ("axis", "layer", "round")  # how a drawing or a mesh is read
BODY_KEYS = (*_GENERATORS, *_OUTLINE, "part", "drawing", "mesh", "unit", *_CHOICES)


def read_body(table: object, folder: Folder) -> Body:
    keys = checked(table, BODY_KEYS)
    unit, choices = keys.pop("unit", None), {key: keys.pop(key) for key in _CHOICES if key in keys}
    forms: dict[str, tuple[str, ...]] = {
        "generators (z, outer, inner)": _GENERATORS,
        "an outline with surfaces": _OUTLINE,
    }
    forms |= {"parts": ("part",), "a drawing": ("drawing",), "a mesh": ("mesh",)}
    given = [form for form, own in forms.items() if keys.keys() & own]
    if len(given) > 1:
        raise InputError(f"Give either {given[0]} or {given[1]}, not both.")
    if keys.keys() & {"mesh", "drawing"}:
        (named,) = keys.values()
        name = checked(named, ["file"], required=["file"])["file"] if isinstance(named, dict) else named
        return Body.from_file(file_path(name, folder), unit, **choices)
    if choices:
        reason = ": here the axis is always z" if "axis" in choices else ""
        raise InputError(f"{min(choices)} is only for a drawing or a mesh. Remove it{reason}.")
    parts = []
    for label, part in repeated(keys, "part", "body.part"):
        with located(label):
            parts.append(checked(part, ("region", *_OUTLINE), required=("region", "outline")))

    interfaces = keys.get("interfaces")
    shapes = [
        keys.get("outer"),
        keys.get("inner"),
        *(each.get("outline") for each in (keys, *parts)),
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

    for own in (keys, *parts):
        if isinstance(own.get("outline"), dict):
            own["outline"], names, more = read_points(own["outline"], folder, "outline", unit)
            if names is not None and "surfaces" in own:
                raise InputError(
                    "The outline's file names its surfaces already. Remove that column, or the key surfaces."
                )
            own |= {} if names is None else {"surfaces": names}
            notes += more
    if "part" in keys:
        return with_remarks(Body.from_parts([Part(**each) for each in parts]), notes)
    if keys.keys() & _OUTLINE:
        return with_remarks(Body.from_outline(**checked(keys, _OUTLINE, required=["outline"])), notes)
    keys |= {key: points(key, keys[key]) for key in ("outer", "inner") if key in keys}
    if isinstance(interfaces, list):
        keys["interfaces"] = [points(f"interface {number}", each) for number, each in enumerate(interfaces, 1)]
    return with_remarks(Body.from_generators(**checked(keys, _GENERATORS, required=["outer"])), notes)
