"""Read a case file into a problem and what to do with it."""

import os
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat._checks import non_negative, whole
from femheat.case.section import read_body
from femheat.case.table import checked, located, repeated
from femheat.case.text import read_text
from femheat.errors import InputError
from femheat.model.conditions import Condition, Convection, HeatFlux, Temperature
from femheat.model.material import Material
from femheat.model.problem import Problem
from femheat.model.relaxation import Relaxation
from femheat.model.request import MAX_TIMES, Probe, Request, Settings, Time, as_times, time_label

if TYPE_CHECKING:
    from femheat.results.solution import Solution

_TABLES = ("body", "material", "rotation", "relaxation", "initial", "boundary", "solver", "output", "probe")
_KINDS: tuple[type[Condition], ...] = (Temperature, HeatFlux, Convection)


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


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a TOML case file. Bad input raises InputError, with the file and the key in its message."""
    with located(str(path)):
        # A no-break space comes with text that is pasted from a web page, and looks like any other.
        text = read_text(Path(path)).replace("\u00a0", " ")
        try:
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as fault:
            raise InputError(
                f"This is not valid TOML: {fault}. Put text and formulas in straight quotes, "
                "and write decimals with a point."
            ) from None
        return _case(document, Path(path))


def _case(document: dict[str, Any], path: Path) -> Case:
    checked(document, ("title", "temperature_unit", *_TABLES), ("body", "material"), ("source",))
    title = document.get("title", path.stem)
    if not isinstance(title, str):
        raise InputError(f"title must be text in quotes, not {title!r}.")
    with located("[body]"):
        body = read_body(document["body"], path.parent)
    with located("[material]"):
        material = _material(document["material"])
    with located("[rotation]"):
        speed = _speed(document["rotation"]) if "rotation" in document else {}
    with located("[relaxation]"):
        lag = document.get("relaxation")
        relaxation = None if lag is None else Relaxation(**checked(lag, _keys(Relaxation), required=["time"]))
    with located("[initial]"):
        initial = checked(document["initial"], ["temperature"], ["temperature"]) if "initial" in document else {}
    with located("[solver]"):
        settings = Settings(**checked(document.get("solver", {}), _keys(Settings)))
    with located("[output]"):
        times = _times(checked(document.get("output", {}), ["times"]).get("times", "steady"))
    conditions, probes = [], []
    for label, table in repeated(document, "boundary"):
        with located(label):
            conditions.append(_condition(table))
    for label, table in repeated(document, "probe"):
        with located(label):
            probes.append(Probe(**checked(table, _keys(Probe), required=("name", "r", "z"))))
    unit = document.get("temperature_unit")
    problem = Problem(
        body,
        material,
        conditions,
        initial=initial.get("temperature"),
        relaxation=relaxation,
        temperature_unit=unit,
        **speed,
    )
    return Case(problem, title, Request(times, tuple(probes), settings))


def _keys(kind: type) -> list[str]:
    return [each.name for each in fields(kind) if each.init]


def _material(table: object) -> Material:
    if isinstance(table, dict) and any(isinstance(value, dict) for value in table.values()):
        raise InputError("Several materials are not supported yet. Give one, directly under [material].")
    return Material(**checked(table, _keys(Material), required=["conductivity"]))


def _speed(table: object) -> dict[str, Any]:
    speed = checked(table, ("rpm", "omega"))
    if len(speed) != 1:
        raise InputError("Give either rpm, or omega in rad/s.")
    for key, value in speed.items():
        if isinstance(value, list | dict | str):
            raise InputError(f"{key} must be a number. A speed that varies in time is not supported yet.")
    return speed


def _condition(table: object) -> Condition:
    known = dict.fromkeys(key for kind in _KINDS for key in _keys(kind))
    keys = checked(table, list(known), required=["on"], planned=("angle_deg", "amplitude", "emissivity"))
    kinds = [kind for kind in _KINDS if kind._keys[0] in keys]
    if len(kinds) != 1:
        raise InputError(
            "Give exactly one of: temperature; heat_flux; h with ambient. "
            "For several on one surface, write a [[boundary]] for each."
        )
    for key in kinds[0]._keys:
        if isinstance(keys.get(key), dict):
            raise InputError(f"Reading {key} from a file is not supported yet. List its rows in the case file.")
    return kinds[0](**checked(keys, _keys(kinds[0]), required=kinds[0]._keys))


def _times(times: Any) -> tuple[float, ...]:
    with located("times"):
        if not isinstance(times, dict):
            return as_times(times)
        keys = checked(times, ("start", "stop", "count"), required=("stop", "count"))
        start, stop = non_negative("start", keys.get("start", 0)), non_negative("stop", keys["stop"])
        if stop <= start:
            raise InputError(f"stop must be later than start, but they are {stop:g} and {start:g}.")
        return as_times(np.linspace(start, stop, whole("count", keys["count"], 2, MAX_TIMES)))
