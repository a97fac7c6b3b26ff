"""What each key takes from a data file, and a column's numbers in that key's own unit."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat._checks import finite
from femheat._units import KINDS, conversion_of, examples
from femheat.case.cells import is_percent
from femheat.case.columns import Columns
from femheat.errors import InputError

_SI = (1.0, 0.0)


@dataclass(frozen=True)
class Sought:
    kind: str  # of its unit
    unit: str  # where the file gives none; for a temperature the case decides
    words: str  # by which its column is found


LOGS = {
    "temperature": Sought("temperature", "", "temperature temp temperatur température"),
    "ambient": Sought("temperature", "", "ambient amb coolant"),
    "heat_flux": Sought("heat flux", "W/m²", "flux q heatflux"),
    "h": Sought("film coefficient", "W/(m² K)", "h htc alpha"),
    "emissivity": Sought("factor", "-", "emissivity emittance emissionsgrad eps epsilon ε"),
    "amplitude": Sought("factor", "-", "amplitude factor"),
    "rpm": Sought("speed", "rpm", "rpm speed drehzahl"),
    "omega": Sought("speed", "rad/s", "omega speed ω"),
    "power": Sought("power", "W", "power leistung"),
    "pressure": Sought("pressure", "Pa", "pressure p druck"),
    "power_density": Sought("power density", "W/m³", "power density source"),
}
PROPERTIES = {
    "conductivity": Sought("conductivity", "W/(m K)", "conductivity k lambda λ wärmeleitfähigkeit"),
    "density": Sought("density", "kg/m³", "density rho ρ dichte"),
    "specific_heat": Sought("specific heat", "J/(kg K)", "specific cp c capacity wärmekapazität"),
    "expansion": Sought("expansion", "1/K", "expansion alpha α cte ausdehnung"),
}


def values_of(table: Columns, column: int, spec: dict, kind: str, own_unit: str) -> tuple[Floats, str]:
    """In `own_unit`, and how they were taken. The keys scale and unit overrule the header."""
    given = stated_unit(spec, kind)
    if "scale" not in spec:
        values, unit = converted(table, column, kind, own_unit, given)
        return values, in_unit(unit, kind)
    scale = finite("scale", spec["scale"])
    values = _between(table.values(column) * scale, given or own_unit, own_unit, kind)
    return values, f"times {scale:g}" + (f" {in_unit(given, kind)}" if given else "")


def stated_unit(spec: dict, kind: str) -> str | None:
    unit = spec.get("unit")
    if unit is not None and not (isinstance(unit, str) and conversion_of(unit, kind)):
        raise InputError(f"unit = {unit!r} is not a unit of {kind}. Use one such as {examples(kind)}.")
    return unit


def converted(table: Columns, column: int, kind: str, own_unit: str, given: str | None = None) -> tuple[Floats, str]:
    """The values in `own_unit`, and the unit in which the file is taken to give them."""
    values, unit = table.values(column), given or table.unit(column, kind, own_unit) or own_unit
    if any(map(is_percent, table.cells(column))):
        if kind != "factor":
            raise InputError(f"{table.label(column)} holds percentages, but must hold the {kind}. Correct its cells.")
        return _fractions(table, column, (conversion_of(unit, kind) or _SI)[0]), "%"
    if kind == "temperature" and (below := np.flatnonzero(_between(values, unit, "K", kind) < 0)).size:
        raise InputError(
            f"Line {table.rows[below[0]][0]} has {values[below[0]]:g} {in_unit(unit, kind)}, which is below absolute "
            "zero. If the logger marks a missing reading so, remove the line; if not, correct it with the key unit."
        )
    return _between(values, unit, own_unit, kind), unit


def in_unit(unit: str, kind: str) -> str:
    conversion = conversion_of(unit, kind)
    if kind == "temperature":
        unit = next((each for each in KINDS[kind] if conversion_of(each, kind) == conversion), unit)
    return "as a plain factor" if kind == "factor" and conversion == _SI else f"in {unit}"


def _between(values: Floats, unit: str, own_unit: str, kind: str) -> Floats:
    (factor, offset), own = conversion_of(unit, kind) or _SI, conversion_of(own_unit, kind) or _SI
    return values * (factor / own[0]) + (offset - own[1]) / own[0]


def _fractions(table: Columns, column: int, factor: float) -> Floats:
    """A cell with its own % is divided once, whatever the header says. The header's `factor` serves the others."""
    values, percent = table.values(column), np.array([is_percent(cell) for cell in table.cells(column)])
    unlikely = ~percent & (values != 0) & ((abs(values) > 1) == (factor == 1))
    if unlikely.any():
        row = int(np.argmax(unlikely))
        raise InputError(
            f"Line {table.rows[row][0]} has {values[row]:g} among percentages, which may mean {values[row]:g} % or "
            f"{100 * values[row]:g} %. Write every cell of column {column + 1} with %, or none."
        )
    return np.where(percent, values / 100, values * factor)
