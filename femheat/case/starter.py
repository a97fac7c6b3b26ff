"""A case file to start from, for a body that comes from a drawing or a mesh."""

import re
from collections.abc import Mapping

from femheat.api.body import Body

DRAWINGS = (".step", ".stp", ".dxf")


def _quoted(text: str) -> str:
    """As a TOML string, in which all that a terminal would not show is escaped."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in escaped) + '"'


def starting_case(name: str, body: Body, options: Mapping[str, str]) -> str:
    """It cools the body from 200 °C in air. `options` are further keys of [body]."""
    lines = [
        'temperature_unit = "C"',
        "",
        "[body]",
        f"{'drawing' if name.lower().endswith(DRAWINGS) else 'mesh'} = {_quoted(name)}",
    ]
    lines += [f"{key} = {_quoted(value)}" for key, value in options.items()]
    for region in body.regions:
        table = "." + (region if re.fullmatch(r"[\w-]+", region, re.ASCII) else _quoted(region))
        lines += ["", f"[material{table * (len(body.regions) > 1)}]  # a plain steel"]
        lines += ["conductivity = 45.0", "density = 7850.0", "specific_heat = 470.0"]
    lines += ["", "[rotation]", "rpm = 0.0", "", "[initial]", "temperature = 200.0", "", "[[boundary]]"]
    lines += [
        f'on = "all"  # or some of {", ".join(map(_quoted, body.surfaces[:20]))}{", ..." * (len(body.surfaces) > 20)}'
    ]
    return "\n".join([*lines, "h = 20.0", "ambient = 20.0", "", "[output]", "times = [60.0, 600.0]"])
