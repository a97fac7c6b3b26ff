"""Read a case file into a problem and what to do with it."""

import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat._checks import non_negative, one_of, whole
from femheat.api.problem import Problem, statement_of
from femheat.case.curves import read_curve
from femheat.case.files import Folder
from femheat.case.logs import LOG_KEYS, read_log
from femheat.case.section import BODY_KEYS, read_body
from femheat.case.table import checked, located, repeated
from femheat.case.text import read_text
from femheat.case.values import LOGS
from femheat.errors import InputError
from femheat.model.conditions import Condition, Convection, HeatFlux, Radiation, Source, Temperature, keys_of
from femheat.model.material import ELASTIC, Contact, Material, is_directed
from femheat.model.relaxation import Relaxation
from femheat.model.request import MAX_TIMES, Probe, Request, Settings, Time, as_times, time_label
from femheat.model.statement import Statement
from femheat.model.stress import Pressure, Stress, Support

if TYPE_CHECKING:
    from femheat.api.solution import Solution

_KINDS: tuple[type[Condition], ...] = (Temperature, HeatFlux, Convection, Radiation)


def _keys(kind: type) -> list[str]:
    return [each.name for each in fields(kind) if each.init]


TABLE_KEYS = {
    "body": list(BODY_KEYS),
    "material": _keys(Material),
    "rotation": ["rpm", "omega"],
    "relaxation": _keys(Relaxation),
    "initial": ["temperature"],
    "boundary": list(dict.fromkeys(key for kind in _KINDS for key in _keys(kind))),
    "source": _keys(Source),
    "contact": _keys(Contact),
    "stress": ["free_temperature", "centrifugal", "tolerance"],
    "support": _keys(Support),
    "pressure": _keys(Pressure),
    "solver": _keys(Settings),
    "output": ["times"],
    "probe": _keys(Probe),
}
TOP_KEYS = ("title", "temperature_unit", *TABLE_KEYS)


@dataclass(frozen=True, eq=False)
class Case:
    """A problem, with the times, probes and solver settings of its file."""

    problem: Problem
    title: str
    _request: Request

    @property
    def times(self) -> list[Time]:
        return [time_label(time) for time in self._request.times]

    @property
    def probes(self) -> tuple[Probe, ...]:
        return self._request.probes

    def solve(self, **changes: Any) -> "Solution":
        """Solve as the file says. Any keyword of `Problem.solve` overrides it."""
        return self.problem.solve(
            **{"times": self.times, "probes": self.probes, **vars(self._request.settings), **changes}
        )


def contents(case: Case) -> tuple[Statement, Request]:
    return statement_of(case.problem), case._request


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a TOML case file. Bad input raises InputError, with the file and the key in its message."""
    with located(str(path)):
        return build_case(read_document(Path(path)), Path(path))


def read_document(path: Path) -> dict[str, Any]:
    # A no-break space comes with text that is pasted from a web page, and looks like any other.
    text = read_text(path).replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as fault:
        raise InputError(
            f"This is not valid TOML: {fault}. Put text and formulas in straight quotes, "
            "and write decimals with a point."
        ) from None


def build_case(document: dict[str, Any], path: Path, copies: Folder | None = None) -> Case:
    """`path` gives the default title. The case's files are sought beside it, unless there are `copies`."""
    folder = path.parent if copies is None else copies
    checked(document, TOP_KEYS, ("body", "material"))
    title = document.get("title", path.stem)
    if not isinstance(title, str):
        raise InputError(f"title must be text in quotes, not {title!r}.")
    with located("[body]"):
        body = read_body(document["body"], folder)
    unit = document.get("temperature_unit")
    scale = one_of("temperature_unit", "C" if unit is None else unit, ("C", "K"))
    material = _materials(document["material"], folder, scale)

    def with_logs(keys: dict[str, Any]) -> dict[str, Any]:
        return {
            key: _from_file(key, value, folder, scale, "t") if key in LOGS else value for key, value in keys.items()
        }

    with located("[rotation]"):
        speed = with_logs(_speed(document["rotation"])) if "rotation" in document else {}
    with located("[relaxation]"):
        lag = document.get("relaxation")
        relaxation = None if lag is None else Relaxation(**checked(lag, TABLE_KEYS["relaxation"], required=["time"]))
    with located("[initial]"):
        initial = checked(document["initial"], TABLE_KEYS["initial"], ["temperature"]) if "initial" in document else {}
    with located("[solver]"):
        settings = Settings(**checked(document.get("solver", {}), TABLE_KEYS["solver"]))
    with located("[output]"):
        times = _times(checked(document.get("output", {}), TABLE_KEYS["output"]).get("times", "steady"))
    conditions, sources, contacts, probes = [], [], [], []
    for label, table in repeated(document, "boundary"):
        with located(label):
            kind, keys = _condition(table)
            conditions.append(kind(**with_logs(keys)))
    for label, table in repeated(document, "source"):
        with located(label):
            sources.append(Source(**with_logs(checked(table, TABLE_KEYS["source"]))))
    for label, table in repeated(document, "contact"):
        with located(label):
            contacts.append(Contact(**checked(table, TABLE_KEYS["contact"], required=TABLE_KEYS["contact"])))
    for label, table in repeated(document, "probe"):
        with located(label):
            probes.append(Probe(**checked(table, TABLE_KEYS["probe"], required=("name", "r", "z"))))
    problem = Problem(
        body,
        material,
        conditions,
        sources=sources,
        initial=initial.get("temperature"),
        relaxation=relaxation,
        temperature_unit=unit,
        contacts=contacts,
        stress=_stress(document, with_logs),
        **speed,
    )
    return Case(problem, title, Request(times, tuple(probes), settings))


def _stress(document: dict[str, Any], with_logs: Callable[[dict[str, Any]], dict[str, Any]]) -> Stress | None:
    found: dict[str, Any] = {"supports": [], "pressures": []}
    for name, kind, key in (("support", Support, "fixed"), ("pressure", Pressure, "pressure")):
        for label, table in repeated(document, name):
            with located(label):
                if "stress" not in document:
                    raise InputError("It acts only on stresses. Add the table [stress], or remove it.")
                found[f"{name}s"].append(kind(**with_logs(checked(table, TABLE_KEYS[name], required=("on", key)))))
    with located("[stress]"):
        return Stress(**checked(document["stress"], TABLE_KEYS["stress"]), **found) if "stress" in document else None


def _from_file(key: str, value: Any, folder: Folder, scale: str, default: str) -> Any:
    """The value, with any table that it names read. That is over the `default` variable unless it says another."""
    if not isinstance(value, dict):
        return value
    with located(key):
        spec = checked(value, ("file", "table", "over", *LOG_KEYS))
        over = one_of("over", spec.pop("over", default), ("T",) if default == "T" else ("t", "T"))
        if "file" not in spec and set(spec) != {"table"}:
            raise InputError('Give either file = "name.csv", or table = [[...], ...].')
        if over == "T" and key in ("temperature", "ambient", "amplitude", "power", "pressure", "rpm", "omega"):
            raise InputError("It cannot depend on T. Only properties, h, emissivity, heat_flux and power_density can.")
    if "file" not in spec:
        return {"over": over, **spec}
    if over == "t":
        return read_log(spec, folder, key, temperature_unit=scale)
    return {"over": over, "table": read_curve(spec, folder, key, scale)}


def is_by_region(table: object) -> bool:
    """Whether [material] holds a table for each region. A property may be a table too."""
    tables = {key: each for key, each in table.items() if isinstance(each, dict)} if isinstance(table, dict) else {}
    return any(key not in TABLE_KEYS["material"] or "conductivity" in each for key, each in tables.items())


def _materials(table: Any, folder: Folder, scale: str) -> Material | dict[str, Material]:
    def read(key: str, value: Any) -> Any:
        if key in ELASTIC and (key != "expansion" or is_directed(value)):  # The material says why these cannot be.
            return value
        if key == "conductivity" and is_directed(value):
            return {way: _from_file(key, each, folder, scale, "T") for way, each in value.items()}
        return _from_file(key, value, folder, scale, "T")

    def material(own: object, label: str) -> Material:
        with located(label):
            keys = checked(own, TABLE_KEYS["material"], required=["conductivity"])
            return Material(**{key: read(key, value) for key, value in keys.items()})

    if is_by_region(table):
        return {name: material(own, f"[material.{name}]") for name, own in table.items()}
    return material(table, "[material]")


def _speed(table: object) -> dict[str, Any]:
    speed = checked(table, TABLE_KEYS["rotation"])
    if len(speed) != 1:
        raise InputError("Give either rpm, or omega in rad/s.")
    return speed


def _condition(table: object) -> tuple[type[Condition], dict[str, Any]]:
    keys = checked(table, TABLE_KEYS["boundary"], required=["on"])
    kinds = [kind for kind in _KINDS if keys_of(kind)[0] in keys or (kind is HeatFlux and "power" in keys)]
    if len(kinds) != 1:
        raise InputError(
            "Give exactly one of: temperature; heat_flux or power; h with ambient; emissivity with ambient. "
            "For several on one surface, write a [[boundary]] for each."
        )
    return kinds[0], checked(keys, _keys(kinds[0]), required=() if "power" in keys else keys_of(kinds[0]))


def _times(times: Any) -> tuple[float, ...]:
    with located("times"):
        if not isinstance(times, dict):
            return as_times(times)
        keys = checked(times, ("start", "stop", "count"), required=("stop", "count"))
        start, stop = non_negative("start", keys.get("start", 0), "time"), non_negative("stop", keys["stop"], "time")
        if stop <= start:
            raise InputError(f"stop must be later than start, but they are {stop:g} and {start:g}.")
        return as_times(np.linspace(start, stop, whole("count", keys["count"], 2, MAX_TIMES)))
