"""Temperatures and stresses in rotating bodies of revolution.

The public surface is the names below, the weak forms in `femheat.forms`, and what `femheat.fins`, `wkb`,
`layers`, `dipped` and `verification` list in their `__all__`. Each is imported when it is first used, so
that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from femheat._version import __version__
from femheat.errors import AccuracyWarning, ConvergenceError, FemheatError, FemheatWarning, InputError, MesherError

if TYPE_CHECKING:
    from femheat.api.body import Body
    from femheat.api.modes import Modes
    from femheat.api.problem import Problem
    from femheat.api.solution import Solution
    from femheat.case.reader import Case, load_case
    from femheat.model.conditions import Convection, HeatFlux, Radiation, Source, Temperature
    from femheat.model.material import Contact, Material
    from femheat.model.parts import Part
    from femheat.model.relaxation import Relaxation
    from femheat.model.request import Probe
    from femheat.model.stress import Pressure, Stress, Support
    from femheat.sweeping.result import Sweep
    from femheat.sweeping.run import sweep

_HOMES = {
    "case.reader": ("Case", "load_case"),
    "api.body": ("Body",),
    "model.conditions": ("Convection", "HeatFlux", "Radiation", "Source", "Temperature"),
    "model.material": ("Contact", "Material"),
    "model.parts": ("Part",),
    "api.problem": ("Problem",),
    "model.relaxation": ("Relaxation",),
    "model.request": ("Probe",),
    "model.stress": ("Pressure", "Stress", "Support"),
    "api.modes": ("Modes",),
    "api.solution": ("Solution",),
    "sweeping.result": ("Sweep",),
    "sweeping.run": ("sweep",),
}
_MODULES = ("dipped", "fins", "forms", "layers", "verification", "wkb")

__all__ = [
    "AccuracyWarning",
    "Body",
    "Case",
    "Contact",
    "Convection",
    "ConvergenceError",
    "FemheatError",
    "FemheatWarning",
    "HeatFlux",
    "InputError",
    "Material",
    "MesherError",
    "Modes",
    "Part",
    "Pressure",
    "Probe",
    "Problem",
    "Radiation",
    "Relaxation",
    "Solution",
    "Source",
    "Stress",
    "Support",
    "Sweep",
    "Temperature",
    "__version__",
    "load_case",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"femheat.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"femheat.{home}"), name)
    raise AttributeError(f"module 'femheat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
