"""A body with its material, conditions, speed and initial state."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from femheat._checks import finite, one_of, suggestion
from femheat.errors import InputError
from femheat.model.body import Body
from femheat.model.conditions import SPACE, Condition
from femheat.model.material import Material
from femheat.model.quantity import Quantity, Value
from femheat.model.relaxation import Relaxation
from femheat.model.request import STEADY, Probe, Request, Settings, Time, as_times

if TYPE_CHECKING:
    from femheat.results.modes import Modes
    from femheat.results.solution import Solution


@dataclass(frozen=True, eq=False)
class Problem:
    """C (∂T/∂t + ω ∂T/∂φ) = div(k grad T), in the lab frame.

    Give the speed as `omega` in rad/s or as `rpm`; a positive one turns the body towards increasing phi.
    `initial` is a number, formula or function of r, phi and z. A surface with no condition is insulated.
    """

    body: Body
    material: Material
    boundaries: Sequence[Condition] = ()
    _: KW_ONLY
    omega: float | None = None
    rpm: float | None = None
    initial: Value | None = None
    relaxation: Relaxation | None = None
    temperature_unit: str | None = None
    _initial: Quantity | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name, kind in (("body", Body), ("material", Material)):
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be a femheat.{kind.__name__}, not {getattr(self, name)!r}.")
        if not isinstance(self.relaxation, Relaxation | None):
            raise InputError(
                f"relaxation must be a femheat.Relaxation, such as Relaxation(1e-11), not {self.relaxation!r}."
            )
        conditions = self.boundaries if isinstance(self.boundaries, Iterable) else [self.boundaries]
        object.__setattr__(self, "boundaries", tuple(conditions))
        for number, condition in enumerate(self.boundaries, 1):
            self._check_condition(number, condition)
        if self.omega is not None and self.rpm is not None:
            raise InputError("The speed is given twice. Keep either rpm or omega.")
        for name in ("omega", "rpm"):
            if getattr(self, name) is not None:
                finite(name, getattr(self, name))
        if self.temperature_unit is not None:
            one_of("temperature_unit", self.temperature_unit, ("C", "K"))
        initial = None if self.initial is None else Quantity("The initial temperature", self.initial, SPACE)
        object.__setattr__(self, "_initial", initial)

    def _check_condition(self, number: int, condition: Condition) -> None:
        if not isinstance(condition, Condition):
            raise InputError(f"boundaries must hold conditions such as HeatFlux or Convection, not {condition!r}.")
        for name in condition._surfaces:
            if name not in self.body.surfaces:
                raise InputError(
                    f"Boundary {number} is on {name!r}, but the body has no such surface (a part that lies on the "
                    f"axis, lies inside the body or has no area is none). {suggestion(name, self.body.surfaces)}"
                )

    @property
    def _speed(self) -> float:
        """In rad/s."""
        return float(self.omega or 0.0) if self.rpm is None else self.rpm * math.pi / 30

    def solve(
        self,
        times: Time | Iterable[Time] = "steady",
        tolerance: float = Settings.tolerance,
        *,
        probes: Sequence[Probe] = (),
        order: int = Settings.order,
        mesh_size: float | None = None,
        harmonics: int | None = None,
        basis: str = Settings.basis,
        modes: int | None = None,
    ) -> "Solution":
        """Solve so that the temperatures at `times` are within `tolerance` times the temperature span.

        `order` is 2 for curved quadratic triangles and 1 for linear ones. `mesh_size` (m) and `harmonics`
        (the highest one) fix what is otherwise chosen; the error is still estimated. basis="eigen" uses
        the lowest `modes` eigenfunctions of each harmonic in place of Ritz vectors. A run that misses the
        tolerance gives an AccuracyWarning, and its solution has `converged` false.
        """
        from femheat.results.solution import solve

        settings = Settings(tolerance, order, mesh_size, harmonics, basis, modes)
        return solve(self, Request(as_times(times), tuple(probes), settings))

    def eigenmodes(
        self,
        n: int,
        count: int,
        tolerance: float = Settings.tolerance,
        *,
        order: int = Settings.order,
        mesh_size: float | None = None,
    ) -> "Modes":
        """The `count` slowest modes of harmonic n: (conduction + n² angular + convection) x = rate capacity x.

        They vanish where a temperature is prescribed. Loads, rotation and relaxation do not enter.
        """
        from femheat.results.modes import find_modes

        return find_modes(self, n, count, Request((STEADY,), (), Settings(tolerance, order, mesh_size)))
