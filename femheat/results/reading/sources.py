"""What was taken from a user's files, in figures by which a misreading shows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat.model.curves import revolved_volume
from femheat.model.material import UNITS
from femheat.model.meshed import MeshedSection
from femheat.model.shape import Shape
from femheat.model.statement import Statement
from femheat.results.reading.description import degrees_of

STEEL = 7850.0  # kg/m³, for a body that has no density
_UNITS = UNITS | {
    "heat_flux": "W/m²",
    "h": "W/(m² K)",
    "power": "W",
    "power_density": "W/m³",
    "pressure": "Pa",
    "expansion": "1/K",
    "rpm": "rpm",
    "omega": "rad/s",
}


class Taken(NamedTuple):
    label: str
    origin: str
    figures: str


def sources(problem: Statement) -> list[Taken]:
    """One for a body from a drawing or a mesh, and one for each table from a file."""
    degrees, rows = degrees_of(problem.temperature_unit), []
    if problem.body.origin is not None:
        rows.append(Taken("body", problem.body.origin, size_of(problem.body, _densities(problem))))
    for place, key, quantity in problem.quantities:
        table, unit = (
            quantity.table or quantity.curve,
            degrees if key in ("temperature", "ambient") else _UNITS.get(key),
        )
        if table is not None and table.origin:
            span = time_span(table.times) if quantity.table else f"T from {extent(table.times, degrees)}"
            figures = f"{len(table.times):,} rows, {span}, values from {extent(table.values, unit or '')}"
            rows.append(Taken(f"{key} of {place}", table.origin, figures))
    return rows


def extent(values: Floats, unit: str = "") -> str:
    return f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g} {unit}".rstrip()


def time_span(times: Floats) -> str:
    length = times[-1] - times[0]
    larger = ((unit, size) for unit, size in (("days", 86400), ("h", 3600), ("min", 60)) if length >= 2 * size)
    return f"t from {times[0]:.10g} to {times[-1]:.10g} s" + next(
        (f" ({length / size:.3g} {unit})" for unit, size in larger), ""
    )


def size_of(body: Shape, densities: list[float] | None = None) -> str:
    """Its diameter, length and mass. The `densities` are by region."""
    (_, radius), (bottom, top) = body.bounds
    mass = STEEL * body.volume if densities is None else float(np.dot(densities, _volumes(body)))
    weight = f"{float(f'{mass:.4g}'):,.10g} kg" + " if of steel" * (densities is None)
    return f"diameter {2e3 * radius:,.6g} mm, length {1e3 * (top - bottom):,.6g} mm, mass {weight}"


def _densities(problem: Statement) -> list[float] | None:
    """At room temperature. None if one is not known."""
    room = 293.15 if problem.temperature_unit == "K" else 20.0
    found = [float(each.density.where_valid(T=room)) if each.density else math.nan for each in problem.properties]
    return None if any(map(math.isnan, found)) else found


def _volumes(body: Shape) -> list[float]:
    """Of each region."""
    section, volumes = body.section, dict.fromkeys(body.regions, 0.0)
    if isinstance(section, MeshedSection):
        for number, name in enumerate(body.parts):
            own = section.region == number
            volumes[name] += replace(section, cells=section.cells[own], middles=section.middles[own]).volume
        return list(volumes.values())
    for curve in section:
        volume = revolved_volume(curve.points[:-1], curve.points[1:])
        volumes[body.parts[curve.region]] += volume
        if curve.beyond is not None:
            volumes[body.parts[curve.beyond]] -= volume
    return list(volumes.values())
