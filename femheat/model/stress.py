"""What holds and presses the body, and the request for its stresses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from femheat._checks import finite, one_of, positive
from femheat.errors import InputError
from femheat.model.conditions import Placed
from femheat.model.material import DIRECTIONS, ELASTIC, elasticity_of
from femheat.model.quantity import SPEEDS, Quantity, Value
from femheat.model.statement import Boundary, Mechanics, Statement, require_unit

TIGHTEST_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Support(Placed):
    """Holds the displacement at zero in the `fixed` directions: any of "r", "phi" and "z"."""

    fixed: Sequence[str]
    _boundary: Boundary = field(init=False, repr=False)

    def __post_init__(self) -> None:
        fixed = [self.fixed] if isinstance(self.fixed, str) else self.fixed
        if not isinstance(fixed, list | tuple) or not fixed:
            raise InputError(f'fixed must list some directions, such as ["r", "z"], not {self.fixed!r}.')
        object.__setattr__(self, "fixed", tuple(dict.fromkeys(one_of("direction", each, DIRECTIONS) for each in fixed)))
        object.__setattr__(self, "_boundary", self._placed("support", tuple(self.fixed)))


@dataclass(frozen=True, eq=False)
class Pressure(Placed):
    """In Pa, positive onto the body: a number, formula or function of r, z and t, or a table in t."""

    pressure: Value
    _boundary: Boundary = field(init=False, repr=False)

    def __post_init__(self) -> None:
        quantity = Quantity("pressure", self.pressure, ("r", "z", "t", *SPEEDS), kind="pressure")
        boundary = replace(self._placed("pressure", ("pressure",)), quantities={"pressure": quantity})
        object.__setattr__(self, "_boundary", boundary)


@dataclass(frozen=True, eq=False)
class Stress:
    """Asks for displacements and stresses, each to `tolerance` times its largest value at the listed times.

    The body is free of stress at `free_temperature`, which by default is a uniform initial temperature.
    """

    free_temperature: float | str | None = None
    centrifugal: bool = True
    supports: Sequence[Support] = ()
    pressures: Sequence[Pressure] = ()
    tolerance: float = 2e-3

    def __post_init__(self) -> None:
        if self.free_temperature is not None:
            finite("free_temperature", self.free_temperature, "C")
        if not isinstance(self.centrifugal, bool):
            raise InputError(f"centrifugal must be true or false, not {self.centrifugal!r}.")
        for key, kind in (("supports", Support), ("pressures", Pressure)):
            given: Any = getattr(self, key)
            object.__setattr__(self, key, own := tuple(given if isinstance(given, Iterable) else [given]))
            if not all(isinstance(each, kind) for each in own):
                raise InputError(f"{key} must hold femheat.{kind.__name__} objects, not {given!r}.")
        object.__setattr__(self, "tolerance", positive("tolerance", self.tolerance, "factor"))
        if not TIGHTEST_TOLERANCE <= self.tolerance < 1:
            raise InputError(
                f"tolerance is a fraction of the largest stress, from {TIGHTEST_TOLERANCE:g} to below 1, "
                f"not {self.tolerance:g}. 2e-3 is usual."
            )


def mechanics_of(stress: Stress, problem: Statement) -> Mechanics:
    """Refuses what the problem lacks for it."""
    names, unit = problem.body.regions, problem.temperature_unit
    spins = stress.centrifugal and bool(problem.speed.variables or problem.speed())
    materials = []
    for name, material in zip(names, problem.materials, strict=True):
        whose = f"The material of {name!r}" if len(names) > 1 else "The material"
        if (own := elasticity_of(material)) is None:
            missing = [key for key in ELASTIC if getattr(material, key) is None]
            raise InputError(f"{whose} has no {' or '.join(missing)}, which stresses need. Add it.")
        if spins and material.density is None:
            raise InputError(f"{whose} has no density, which the spin needs. Add it, or set centrifugal = false.")
        if own.expansion.variables:
            require_unit(own.expansion, unit)
        materials.append(own)
    if stress.free_temperature is not None:
        free = finite("free_temperature", stress.free_temperature, unit or "C")
    elif problem.initial is None or problem.initial.variables:
        raise InputError(
            "Stresses need free_temperature, at which the body has none, unless it starts uniform. Add it."
        )
    else:
        free = float(problem.initial())
    densities = [float(each.density(T=free)) if spins and each.density else 0.0 for each in problem.properties]
    setting = problem.speed, 1 / SPEEDS[problem.speed_unit], unit
    pressures = (each._boundary for each in stress.pressures)
    return Mechanics(
        tuple(materials),
        tuple(densities),
        free,
        tuple(each._boundary for each in stress.supports),
        tuple(
            replace(each, quantities={"pressure": each.quantities["pressure"].within(*setting)}) for each in pressures
        ),
        stress.tolerance,
    )
