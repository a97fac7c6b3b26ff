"""Random problems, as the tables of a case file, and other ways to spell them that must not change the answer.

The values of a case start as numbers and formulas. A respelling changes the case in place. Given `slip`, it leaves
out a step, and then the answer must change: that shows that the comparison could fail.
"""

import json
import re
from functools import partial
from pathlib import Path

import meshio
import numpy as np
import skfem

import femheat as fh

KELVIN = 273.15
RPM = np.pi / 30  # in rad/s
ROWS = 49  # the chords of a curved history then err by less than 3e-4 of its range
CONDITIONS = {"temperature": fh.Temperature, "heat_flux": fh.HeatFlux, "h": fh.Convection, "emissivity": fh.Radiation}
# For each key, the table that holds it, its number there, and its name in it.
PLACES = {
    "temperature": ("boundary", 0, "temperature"),
    "amplitude": ("boundary", 1, "amplitude"),
    "heat_flux": ("boundary", 2, "heat_flux"),
    "h": ("boundary", 3, "h"),
    "ambient": ("boundary", 3, "ambient"),
    "emissivity": ("boundary", 4, "emissivity"),
    "radiant ambient": ("boundary", 4, "ambient"),
    "power_density": ("source", 0, "power_density"),
    "rpm": ("rotation", None, "rpm"),
    "omega": ("rotation", None, "omega"),
    "initial": ("initial", None, "temperature"),
}


def near(rng, value):
    return float(f"{value * rng.uniform(0.8, 1.25):.3g}")


def random_case(rng, radiates):
    """A hollow cone that makes about one turn while heat crosses its wall, under loads of like effect."""
    about = partial(near, rng)
    bore, foot, head, length, end = about(0.02), about(0.06), about(0.035), about(0.04), about(100)
    wave = f"{about(2e4)}*(0.3 + cos(phi - {rng.uniform(0, 2 * np.pi)}))*(0.5 + {about(25)}*z)"
    points = [(foot, 0), (head, length), ((bore + foot) / 2, 0), (1.1 * bore, length / 2)]
    return {
        "temperature_unit": "C",
        "body": {"inner": [[bore, 0], [bore, length]], "outer": [[foot, 0], [head, length]]},
        "material": {"conductivity": about(10), "density": about(4000), "specific_heat": about(500)},
        "rotation": {"rpm": about(50 / end) * float(rng.choice([-1, 1]))},
        "initial": {"temperature": about(400)},
        "boundary": [
            {"on": "inner", "temperature": about(400)},
            {"on": "outer", "heat_flux": wave, "amplitude": about(3)},
            {"on": "bottom", "heat_flux": about(5e4)},
            {"on": "top", "h": about(400), "ambient": about(200)},
            *([{"on": "outer", "emissivity": about(0.7), "ambient": about(1000)}] if radiates else []),
        ],
        "source": [{"power_density": about(3e6)}],
        "probe": [
            {"name": f"{frame} {number}", "r": r, "z": z, "phi_deg": rng.uniform(0, 360), "frame": frame}
            for frame in ("lab", "body")
            for number, (r, z) in enumerate(points)
        ],
        "solver": {"tolerance": 3e-3},
        "output": {"times": [about(0.4) * end, end]},
    }


def place(case, key):
    """The table that holds a key, and its name there."""
    group, number, name = PLACES[key]
    return case[group] if number is None else case[group][number], name


def places(case):
    """Those of all the values that a case has."""
    tables = [*case["boundary"], *case["source"], case["rotation"], case["initial"]]
    names = {name for *_, name in PLACES.values()}
    return [(table, name) for table in tables for name in table if name in names]


def history(rng, kind, start, end):
    """A formula that falls from `start` by about two thirds until `end`, and the same as a table."""
    fall = near(rng, 0.7) * start
    if kind == "jump":
        when = near(rng, 0.65) * end
        return f"where(t <= {when}, {start}, {start - fall})", [[0, start], [when, start], [when, start - fall]]
    if kind == "linear":
        return f"{start} - {fall / end}*t", [[0, start], [end, start - fall]]
    bend = near(rng, 1.0)
    formula = f"{start} - {(1 + bend) * fall / end**2}*t^2 + {bend * fall / end**3}*t^3"
    return formula, [[t, as_function(formula)(t)] for t in np.linspace(0, end, ROWS).tolist()]


def initial_field(rng, case):
    return f"{case['initial']['temperature']} + {near(rng, 5e3)}*(r*cos(phi - 1) + z)"


def as_function(value):
    """Python reads the formula here, not femheat."""
    text = str(value).replace("^", "**")
    names = ", ".join(sorted(set(re.findall(r"\b(?:r|phi|z|t)\b", text))))
    return eval(f"lambda {names}: {text}", {"cos": np.cos, "exp": np.exp, "where": np.where})


def as_file(rows, name):
    path = Path(f"log-{len(list(Path().glob('log-*')))}.csv")
    path.write_text(f"time,{name}\n" + "".join(f"{t},{value}\n" for t, value in rows))
    return {"file": path.name}


def substitute(case, name, text):
    for table, key in places(case):
        if isinstance(table[key], str):
            table[key] = re.sub(rf"\b{name}\b", f"({text})", table[key])


def convert(table, name, factor=1.0, offset=0.0):
    value = table[name]
    table[name] = f"({value})*{factor} + {offset}" if isinstance(value, str) else value * factor + offset


def move(case, factor=1.0, shift=0.0):
    for generator in case["body"].values():
        generator[:] = [[r * factor, z * factor + shift] for r, z in generator]
    for table in case["boundary"]:
        if "z" in table:
            table["z"] = [z * factor + shift for z in table["z"]]
    for probe in case["probe"]:
        probe.update(r=probe["r"] * factor, z=probe["z"] * factor + shift)


def in_omega(case, rng, slip=False):
    case["rotation"] = {"omega": case["rotation"]["rpm"]}
    if not slip:
        convert(case["rotation"], "omega", RPM)


def in_kelvin(case, rng, slip=False):
    case["temperature_unit"] = "K"
    for table, name in places(case):
        if name == "temperature" or (name == "ambient" and not slip):
            convert(table, name, offset=KELVIN)


def shifted(case, rng, slip=False):
    shift = near(rng, 0.3) * float(rng.choice([-1, 1]))
    move(case, shift=shift)
    if not slip:
        substitute(case, "z", f"z - {shift}")


def turned(case, rng, slip=False):
    angle = rng.uniform(60, 300)
    for probe in case["probe"]:
        probe["phi_deg"] += angle
    if not slip:
        substitute(case, "phi", f"phi - {np.radians(angle)}")


def rescaled(case, rng, slip=False, *, lengths, times):
    """The material is scaled so that fluxes, h and emissivities stay as they are."""
    length, time = near(rng, lengths), near(rng, times)
    move(case, factor=length)
    for name, factor in {"r": length, "z": length, "t": time}.items():
        substitute(case, name, f"{name}/{factor}")
    case["output"]["times"] = [t * time for t in case["output"]["times"]]
    convert(case["material"], "conductivity", length)
    convert(case["material"], "density", time / length * (2 if slip else 1))
    convert(case["source"][0], "power_density", 1 / length)
    convert(case["rotation"], "rpm", 1 / time)


def split(case, rng, slip=False, *, key, along):
    table, name = place(case, key)
    other, share = dict(table), near(rng, 0.4)
    if along == "value":
        convert(table, name, share)
        convert(other, name, 1 - share)
    elif along == "angle":
        first = rng.uniform(0, 360)
        table["angle_deg"] = [first, (first + 360 * share) % 360]
        other["angle_deg"] = table["angle_deg"][::-1]
    else:
        length = case["body"]["outer"][1][1]
        table["z"], other["z"] = [0, share * length], [share * length, length]
    if not slip:
        case[PLACES[key][0]].append(other)


def as_formulas(case, rng, slip=False):
    (bore, _), (foot, _), (head, length) = case["body"]["inner"][0], *case["body"]["outer"]
    slope = 0 if slip else (head - foot) / length
    case["body"] = {"inner": bore, "outer": f"{foot} + {slope}*z", "z": [0, length]}


def faces(slip):
    """In the order of the corners, from the foot of the bore."""
    return ["top", "outer", "bottom", "inner"] if slip else ["bottom", "outer", "top", "inner"]


def as_outline(case, rng, slip=False):
    inner, outer = case["body"]["inner"], case["body"]["outer"]
    case["body"] = {"outline": [inner[0], *outer, inner[1]], "surfaces": faces(slip)}


def as_mesh(case, rng, slip=False):
    """A file in millimetres."""
    square = skfem.MeshTri.init_tensor(*(np.linspace(0, 1, count) for count in rng.integers(2, 5, 2)))
    across, up = square.p[:, :, None]
    inner, outer = (
        (1 - up) * np.array(low) + up * np.array(high) for low, high in map(case["body"].get, ("inner", "outer"))
    )
    points = np.pad(1e3 * ((1 - across) * inner + across * outer), [(0, 0), (0, 1)])
    sides = [up == 0, across == 1, up == 1, across == 0]
    cells = [("line", square.facets.T[side[square.facets, 0].all(axis=0)]) for side in sides]
    cells.append(("triangle", square.t.T))
    tags = [np.full(len(nodes), tag) for tag, (_, nodes) in enumerate(cells, 1)]
    names = {name: [tag, 1] for tag, name in enumerate(faces(slip), 1)}
    mesh = meshio.Mesh(points, cells, cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags}, field_data=names)
    mesh.write("section.msh", "gmsh22")
    case["body"] = {"mesh": "section.msh", "unit": "mm"}


RESPELLINGS = {
    "omega": in_omega,
    "kelvin": in_kelvin,
    "shifted": shifted,
    "turned": turned,
    "small and fast": partial(rescaled, lengths=1e-3, times=1e-5),
    "large and slow": partial(rescaled, lengths=50, times=1e4),
    "temperature split in z": partial(split, key="temperature", along="z"),
    "flux split in z": partial(split, key="amplitude", along="z"),
    "flux split in angle": partial(split, key="heat_flux", along="angle"),
    "h split in angle": partial(split, key="h", along="angle"),
    "h split in value": partial(split, key="h", along="value"),
    "source split in value": partial(split, key="power_density", along="value"),
    "generators as formulas": as_formulas,
    "outline": as_outline,
    "mesh": as_mesh,
}


def solve_in_python(case):
    body = case["body"]
    if "mesh" in body:
        body = fh.Body.from_file(body["mesh"], unit=body["unit"])
    else:
        body = (fh.Body.from_outline if "outline" in body else fh.Body.from_generators)(**body)
    problem = fh.Problem(
        body,
        fh.Material(**case["material"]),
        [kind(**table) for table in case["boundary"] for key, kind in CONDITIONS.items() if key in table],
        sources=[fh.Source(**table) for table in case["source"]],
        initial=case["initial"]["temperature"],
        temperature_unit=case["temperature_unit"],
        **case["rotation"],
    )
    probes = [fh.Probe(**table) for table in case["probe"]]
    return problem.solve(**case["output"], **case["solver"], probes=probes).summary()


def as_toml(table, separator="\n"):
    def inline(value):
        if isinstance(value, dict):
            return "{" + as_toml(value, ", ") + "}"
        return "[" + ", ".join(map(inline, value)) + "]" if isinstance(value, list) else json.dumps(value)

    return separator.join(f"{key} = {inline(value)}" for key, value in table.items())
