"""The [body] table of a case file."""

from pathlib import Path

from femheat.case.table import checked
from femheat.errors import InputError
from femheat.model.body import Body


def read_body(table: object, folder: Path) -> Body:
    generators, outline = ("z", "outer", "inner", "interfaces", "regions"), ("outline", "surfaces")
    keys = checked(table, generators + outline, planned=("mesh", "unit"))
    for key, value in keys.items():
        if isinstance(value, dict):
            raise InputError(f"Reading {key} from a file is not supported yet. List its points in the case file.")
    if not keys.keys() & outline:
        return Body.from_generators(**checked(keys, generators, required=["outer"]))
    if keys.keys() & generators:
        raise InputError("Give either generators (z, outer, inner) or an outline with surfaces, not both.")
    return Body.from_outline(**checked(keys, outline, required=outline))
