"""Properties far outside those of real solids, and the units in which they would be ordinary."""

from typing import NamedTuple

import numpy as np

from femheat._units import conversion_of, plain
from femheat.model.material import Material, quantities_of

LOOKED_AT = (0.0, 300.0, 1000.0)  # °C, for a formula or a function
METALLIC = 5.0  # W/(m K): what conducts better is a metal, a ceramic or graphite, and neither light nor soft
DENSE = 3000.0  # kg/m³: what is denser is no insulation
LEAST_CAPACITY = 1e4  # J/(m³ K), that of the lightest foam


class _Range(NamedTuple):
    kind: str
    unit: str
    possible: tuple[float, float]  # from foams and gels to diamond and osmium, with a margin
    ordinary: tuple[float, float]
    others: tuple[str, ...]  # the units that handbooks and other programs use


_RANGES = {
    "conductivity": _Range(
        "conductivity", "W/(m K)", (1e-3, 2e4), (0.1, 500), ("W/(mm K)", "mW/(m K)", "Btu/(s in °F)")
    ),
    "density": _Range("density", "kg/m³", (10, 5e4), (800, 2e4), ("g/cm³", "lb/in³", "kg/mm³", "t/mm³")),
    "specific_heat": _Range(
        "specific heat", "J/(kg K)", (10, 2e4), (100, 2500), ("kJ/(kg K)", "Btu/(lb °F)", "mJ/(t K)")
    ),
    "young_modulus": _Range("pressure", "Pa", (5e5, 2e12), (1e9, 7e11), ("MPa", "GPa", "psi", "ksi")),
    "expansion": _Range("expansion", "1/K", (1e-9, 1e-3), (4e-7, 2e-4), ("ppm/K", "%/K")),
}
_LEAST_OF_METALS = {"density": 50.0, "young_modulus": 3e8}
_LEAST_OF_DENSE = {"conductivity": 0.1}


def unlikely_properties(material: Material, whose: str, temperature_unit: str | None) -> list[str]:
    """A warning for each property that is beyond the same end of its range at every temperature."""
    sizes = _sizes(material, temperature_unit)
    if _is_scaled(sizes):
        return []
    least = _LEAST_OF_METALS if sizes.get("conductivity", (0,))[0] > METALLIC else {}
    least = least | (_LEAST_OF_DENSE if sizes.get("density", (0,))[0] > DENSE else {})
    notes = []
    for key, (smallest, largest) in sizes.items():
        own = _RANGES[key]
        if 0 < largest < least.get(key, own.possible[0]):
            notes.append(_warning(key + whose, largest, own, "below that of real solids" + " like it" * (key in least)))
        elif smallest > own.possible[1]:
            notes.append(_warning(key + whose, smallest, own, "above that of real solids"))
    return notes


def _sizes(material: Material, temperature_unit: str | None) -> dict[str, tuple[float, float]]:
    """The least and the greatest of each property, in all directions."""
    some = np.array([plain("T", f"{each} °C", temperature_unit or "C") for each in LOOKED_AT])
    found: dict[str, list[float]] = {"young_modulus": [float(material.young_modulus)] if material.young_modulus else []}
    for key, quantity in quantities_of(material):
        values = np.ravel(quantity.curve.values if quantity.curve else quantity.where_valid(T=some))
        found.setdefault(key, []).extend(np.abs(values[~np.isnan(values)]).tolist())
    return {key: (min(each), max(each)) for key, each in found.items() if each}


def _is_scaled(sizes: dict[str, tuple[float, float]]) -> bool:
    """A model without dimensions has small whole numbers. One may also give its heat capacity as a single factor."""
    factors = [sizes[key][0] for key in ("density", "specific_heat") if key in sizes]
    if len(factors) < 2:
        return False
    return all(each in range(1, 6) for each in factors) or (1 in factors and max(factors) >= LEAST_CAPACITY)


def _warning(name: str, value: float, own: _Range, side: str) -> str:
    low, high = own.ordinary
    factors = {unit: (conversion_of(unit, own.kind) or (0.0, 0.0))[0] for unit in own.others}
    units = [f'"{value:g} {unit}"' for unit, factor in factors.items() if low <= value * factor <= high][:2]
    remedy = f"If another unit is meant, write it, as in {' or '.join(units)}." if units else "Check it and its unit."
    return f"{name} is read as {value:g} {own.unit}, which is far {side}. {remedy}"
