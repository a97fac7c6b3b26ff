"""Properties and loads against the temperature, from data files."""

import numpy as np

from femheat.case.columns import Columns, only
from femheat.case.files import Folder, named_path, read_sheet
from femheat.case.layout import find_columns
from femheat.case.table import located
from femheat.case.values import LOGS, PROPERTIES, Sought, converted, in_unit, values_of
from femheat.errors import InputError
from femheat.model.table import Log


def read_curve(spec: dict, folder: Folder, key: str, temperature_unit: str) -> Log:
    """Rows [T, value], with T in `temperature_unit` and the value in SI units."""
    sought, path = (LOGS | PROPERTIES)[key], named_path(spec, folder, key, ("column", "sheet", "scale", "unit"))
    with located(f"{key}: {path}"):
        table = find_columns(read_sheet(path, spec.get("sheet"), percents=sought.kind == "factor"), "column" in spec)
        along, value = table.chosen(lambda each: _curve_columns(each, key, sought, spec))
        temperatures, scale = converted(table, along, "temperature", temperature_unit)
        values, taken = values_of(table, value, spec, sought.kind, sought.unit)
        if (np.diff(temperatures) < 0).all():  # A cooling curve is often logged from hot to cold.
            temperatures, values = temperatures[::-1], values[::-1]
        elif (level := np.flatnonzero(np.diff(temperatures) <= 0)).size:
            raise InputError(
                f"The table does not rise in T at line {table.rows[level[0] + 1][0]}. Sort the rows by temperature; "
                "for a jump, give two that are a little apart."
            )
    others = [each for each in table.numeric if each not in (along, value)]
    rivals = [each for each in others if table.headers[each].has_unit_of(sought.kind) and "column" not in spec]
    doubts = [*table.doubts, *table.passed_over(value, rivals, key)]
    origin = f"{spec['file']}: {table.label(value)} {taken} against {table.label(along)} "
    origin += in_unit(scale, "temperature")
    return Log.of(np.column_stack([temperatures, values]), origin, tuple(f"{spec['file']}: {each}" for each in doubts))


def _curve_columns(table: Columns, key: str, sought: Sought, spec: dict) -> tuple[int, int]:
    columns, headers = table.numeric, table.headers
    chosen = [table.named("column", spec["column"])] if "column" in spec else []
    if not table.is_headed:
        return columns[0], [*chosen, columns[1]][0]
    excess = [each for each in columns if headers[each].says("superheat dt δt delta excess")]
    if excess and not any(headers[each].is_temperature for each in columns if each not in excess):
        raise InputError(f"{table.label(excess[0])} is a difference. Give the temperature of the body itself.")
    along = only(
        [each for each in columns if headers[each].is_temperature and each not in excess],
        [each for each in columns if headers[each].has_unit_of("temperature") and each not in excess],
    )
    rest = [each for each in columns if each != along]
    named = chosen or [each for each in rest if headers[each].says(sought.words)]
    measured = [each for each in rest if headers[each].has_unit_of(sought.kind)]
    value = only(chosen, rest, [each for each in named if each in measured], measured, named)
    if along is None or value is None:
        raise InputError(
            f"Among the columns of numbers {table.listing()}, it is not clear which are the temperature and {key}. "
            f"Head one 'temperature [°C]' or 'temperature [K]', and one {key!r} or name it with the key column."
        )
    if any(headers[value].says(other.words) for name, other in PROPERTIES.items() if name != key) and not (
        value in named or value in measured
    ):
        raise InputError(f"{table.label(value)} is another property. Head the right column {key!r}.")
    return along, value
