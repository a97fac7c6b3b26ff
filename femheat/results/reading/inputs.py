"""A case as it was understood, in rows of plain text."""

import math
from collections.abc import Mapping, Sequence

from femheat.model.material import UNITS
from femheat.model.quantity import Quantity
from femheat.model.request import Settings
from femheat.model.statement import Mechanics
from femheat.results.reading.description import MOST_PROBES, degrees_of
from femheat.results.reading.sources import sources
from femheat.solver.loads.study import Study

MOST_ROWS = 12  # of a table that is written out


def label_of(quantity: Quantity) -> str:
    """Of a material's property."""
    return quantity.name.split(" = ")[0].replace("_", " ").replace(".", " along ")


def _brief(quantity: Quantity, unit: str = "") -> str:
    """As it was given, or else the table that was made of it."""
    value, table = quantity.given, quantity.table or (quantity.live or quantity).curve
    if table is None:
        text = "a Python function" if callable(value) else f"{value:.10g}" if isinstance(value, float) else str(value)
        return text + unit
    if len(table.times) <= MOST_ROWS:
        text = "[" + ", ".join(f"[{t:g}, {v:g}]" for t, v in zip(table.times, table.values, strict=True)) + "]"
    else:
        text = f"a table of {len(table.times)} rows"
    return text + unit + " in T" * (table is not quantity.table) + f" ({table.origin})" * bool(table.origin)


def _values(quantities: Mapping[str, Quantity], units: Mapping[str, str]) -> str:
    shown = {key: each for key, each in quantities.items() if key not in ("angle_deg", "share")}
    texts = [f"{key} = {_brief(each, units.get(key, ''))}" for key, each in shown.items()]
    if "share" in quantities:
        shape, share = next(iter(shown.values())), float(quantities["share"]())
        each_watt = (
            f"{share * float(shape()):.5g}{units[next(iter(shown))]} for each watt" if not shape.variables else ""
        )
        texts = [*texts[1:], each_watt or f"in the shape of {_brief(shape)}"]
    return ", ".join(texts)


def inputs(study: Study) -> list[tuple[str, str]]:
    problem, request = study.problem, study.request
    body, top = problem.body, "up to " if study.rotation.varies else ""
    (r0, r1), (z0, z1) = body.bounds
    degrees = degrees_of(problem.temperature_unit)
    units = {
        "power": " W",
        "heat_flux": " W/m²",
        "h": " W/(m² K)",
        "temperature": f" {degrees}",
        "ambient": f" {degrees}",
    }
    loaded = {name for condition in problem.boundaries for name in condition.surfaces}
    loaded |= set() if loaded <= set(body.surfaces) else set(body.surfaces)
    rows = [
        ("body", f"r from {r0:g} to {r1:g} m, z from {z0:g} to {z1:g} m, volume {body.volume:.6g} m³"),
        ("surfaces", ", ".join(name if name in loaded else f"{name} (insulated)" for name in body.surfaces)),
        ("speed", f"{top}{study.rotation.top * 30 / math.pi:g} rpm ({study.rotation.top:g} rad/s)"),
    ]
    if study.rotation.varies or problem.speed.table is not None:
        rows.append((problem.speed_unit, _brief(problem.speed)))
    for number, (name, own) in enumerate(zip(body.regions, problem.properties, strict=True)):
        region, cell = f" of {name}" if len(body.regions) > 1 else "", int((study.root.region == number).argmax())
        for key, quantity in own.given if own.storing else own.given[: len(set(own.conductivities))]:
            value = _brief(quantity) if quantity.variables else f"{float(quantity()):g}"
            rows.append((label_of(quantity) + region, f"{value}{',' * bool(quantity.variables)} {UNITS[key]}"))
        if all(each.storing for each in problem.properties):
            diffusivity, speed = study.medium.diffusivity[cell], abs(study.rotation.top)
            about = "about " * any(each.variables for _, each in own.given)
            rows.append((f"diffusivity{region}", f"{about}{diffusivity:.4g} m²/s"))
            if speed:
                peclet, skin = speed * r1**2 / diffusivity, math.sqrt(2 * diffusivity / speed)
                rows.append((f"Péclet number{region}", f"{about}{peclet:.3g}, skin {skin * 1e3:.3g} mm"))
    for each in problem.contacts:
        rows.append(("contact", f"{' and '.join(each.between)}: {each.conductance:g} W/(m² K)"))
    if problem.relaxation is not None:
        rows.append(("relaxation", f"{problem.relaxation.time:g} s, in the {problem.relaxation.frame} frame"))
    if problem.initial is not None:
        rows.append(("initial", f"{_brief(problem.initial)} {degrees}"))
    for number, condition in enumerate(problem.boundaries, 1):
        values = _values(condition.quantities, units)
        rows.append((f"boundary {number}", f"{condition}: {values}"))
    for number, source in enumerate(problem.sources, 1):
        text = _values(source.quantities, {"power": " W", "power_density": " W/m³"})
        rows.append((f"source {number}", f"in {', '.join(source.regions or body.regions)}: {text}"))
    if mechanics := problem.mechanics:
        rows += _elastic_inputs(mechanics, body.regions, degrees)
    for label, origin, figures in sources(problem):  # A table's origin stands beside its value.
        rows.append(("read from file", f"{label}: {origin}; {figures}" if label == "body" else f"{label}: {figures}"))
    times = [f"{time:g} s" if time < math.inf else "steady" for time in request.times]
    rows.append(("times", ", ".join(times) if len(times) < 10 else f"{len(times)}, from {times[0]} to {times[-1]}"))
    for probe in request.probes[:MOST_PROBES]:
        place = f"r = {probe.r:g} m, phi = {probe.phi_deg:g}°, z = {probe.z:g} m"
        place += f", in {probe.region}" * (probe.region is not None)
        rows.append(("probe", f"{probe.name}: {place}" + (", turns with the body" if probe.frame == "body" else "")))
    if len(request.probes) > MOST_PROBES:
        rows.append(("probes", f"{len(request.probes) - MOST_PROBES:,} more"))
    rows.append(("tolerance", f"{request.settings.tolerance:g} of the temperature span over the whole run"))
    fixed = [f"{key} = {value}" for key, value in vars(request.settings).items() if value != getattr(Settings, key)]
    if fixed := [each for each in fixed if not each.startswith("tolerance")]:
        rows.append(("solver", ", ".join(fixed)))
    return rows


def _elastic_inputs(mechanics: Mechanics, regions: Sequence[str], degrees: str) -> list[tuple[str, str]]:
    rows = []
    for name, own in zip(regions, mechanics.materials, strict=True):
        text = (
            f"E = {own.young_modulus / 1e9:g} GPa, ν = {own.poisson_ratio:g}, expansion {_brief(own.expansion, ' 1/K')}"
        )
        rows.append(("elasticity" + f" of {name}" * (len(regions) > 1), text))
    spin = "with" if any(mechanics.densities) else "without"
    free = f"free at {mechanics.free_temperature:g} {degrees}"
    rows.append(("stress", f"{free}, {spin} centrifugal force, to {mechanics.tolerance:g} of the largest"))
    for number, each in enumerate(mechanics.supports, 1):
        rows.append((f"support {number}", f"{each}: fixed in {', '.join(each.keys)}"))
    for number, each in enumerate(mechanics.pressures, 1):
        rows.append((f"pressure {number}", f"{each}: {_brief(each.quantities['pressure'], ' Pa')}"))
    return rows
