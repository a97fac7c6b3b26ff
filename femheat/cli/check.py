"""femheat check"""

import math
from collections.abc import Sized
from pathlib import Path

from femheat.case.reader import load_case
from femheat.case.table import located
from femheat.cli import DONE
from femheat.cli.printing import print_table, print_warnings
from femheat.results.atomic import staged
from femheat.results.drawing import save, sketch
from femheat.solver.preparation import prepare
from femheat.solver.study import Study


def main(case: Path, out: Path) -> int:
    loaded, name = load_case(case), f"{case.stem}-check.png"
    with located(str(case)):
        study = prepare(loaded.problem, loaded._request)
        figure = sketch(study)
    with staged(out) as workshop:
        save(figure, loaded.title, workshop / name)
    print(loaded.title, end="\n\n")
    print_table(_description(study), left=2)
    print(f"\nThe case is valid. It is drawn in {out / name}.")
    print_warnings(study.notes)
    return DONE


def _brief(value: object) -> str:
    return f"a table of {len(value)} rows" if isinstance(value, Sized) and not isinstance(value, str) else str(value)


def _description(study: Study) -> list[tuple[str, str]]:
    problem, request = study.problem, study.request
    body, top = problem.body, "up to " if study.rotation.varies else ""
    (r0, r1), (z0, z1) = body.bounds
    loaded = {name for condition in problem.boundaries for name in condition._surfaces}
    rows = [
        ("body", f"r from {r0:g} to {r1:g} m, z from {z0:g} to {z1:g} m, volume {body.volume:.6g} m³"),
        ("surfaces", ", ".join(name if name in loaded else f"{name} (insulated)" for name in body.surfaces)),
        ("speed", f"{top}{study.speed * 30 / math.pi:g} rpm ({study.speed:g} rad/s)"),
    ]
    for name, material in zip(body.regions, problem._materials, strict=True):
        region = f" of {name}" if len(body.regions) > 1 else ""
        rows.append((f"conductivity{region}", f"{material.conductivity:g} W/(m K)"))
        if material.heat_capacity is not None:
            diffusivity, speed = material.conductivity / material.heat_capacity, abs(study.speed)
            rows.append((f"diffusivity{region}", f"{diffusivity:.4g} m²/s"))
            if speed:
                skin = math.sqrt(2 * diffusivity / speed)
                rows.append((f"Péclet number{region}", f"{speed * r1**2 / diffusivity:.3g}, skin {skin * 1e3:.3g} mm"))
    if problem.relaxation is not None:
        rows.append(("relaxation", f"{problem.relaxation.time:g} s, in the {problem.relaxation.frame} frame"))
    if problem.initial is not None:
        rows.append(("initial", str(problem.initial)))
    for number, condition in enumerate(problem.boundaries, 1):
        values = ", ".join(
            f"{key} = {_brief(getattr(condition, key))}"
            for key in (*condition._keys, "amplitude")
            if getattr(condition, key) is not None
        )
        rows.append((f"boundary {number}", f"{condition}: {values}"))
    for number, source in enumerate(problem.sources, 1):
        rows.append(
            (f"source {number}", f"{_brief(source.power_density)} W/m³ in {', '.join(source._regions or body.regions)}")
        )
    times = [f"{time:g} s" if time < math.inf else "steady" for time in request.times]
    rows.append(("times", ", ".join(times) if len(times) < 10 else f"{len(times)}, from {times[0]} to {times[-1]}"))
    rows.append(("probes", ", ".join(probe.name for probe in request.probes) or "none"))
    rows.append(("tolerance", f"{request.settings.tolerance:g} of the temperature span"))
    return rows
