"""A body with its material, conditions, speed and initial state."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from femheat._checks import one_of, suggestion
from femheat.api.body import Body, shape_of
from femheat.errors import InputError
from femheat.model.conditions import SPACE, Condition, Radiation, Source, boundary_of, heating_of
from femheat.model.material import Contact, Material, in_degrees
from femheat.model.quantity import SPEEDS, Quantity, Value
from femheat.model.relaxation import Relaxation
from femheat.model.request import STEADY, Probe, Request, Settings, Time, as_times
from femheat.model.statement import WHOLE, Boundary, Statement, require_unit
from femheat.model.stress import Stress, mechanics_of

if TYPE_CHECKING:
    from femheat.api.modes import Modes
    from femheat.api.solution import Solution


@dataclass(frozen=True, eq=False)
class Problem:
    """C (∂T/∂t + ω ∂T/∂φ) = div(k grad T) + sources, in the lab frame.

    Give the speed as `omega` in rad/s or as `rpm`; a positive one turns the body towards increasing phi.
    It may be a table, a formula or a function of t. `material` may map each of the body's regions to its own.
    `initial` is a number, formula or function of r, phi and z. A surface with no condition is insulated.
    Regions touch perfectly, except at the `contacts`. With `stress`, the solution has displacements and stresses too.
    """

    body: Body
    material: Material | Mapping[str, Material]
    boundaries: Sequence[Condition] = ()
    _: KW_ONLY
    sources: Sequence[Source] = ()
    omega: Value | None = None
    rpm: Value | None = None
    initial: Value | None = None
    relaxation: Relaxation | None = None
    temperature_unit: str | None = None
    contacts: Sequence[Contact] = ()
    stress: Stress | None = None
    _statement: Statement = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.body, Body):
            raise InputError(f"body must be a femheat.Body, not {self.body!r}.")
        materials = self._by_region()
        object.__setattr__(
            self, "sources", tuple(self.sources if isinstance(self.sources, Iterable) else [self.sources])
        )
        for source in self.sources:
            if not isinstance(source, Source):
                raise InputError(f"sources must hold femheat.Source objects, not {source!r}.")
            for name in heating_of(source).regions:
                one_of("region", name, self.body.regions)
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
        name, speed = ("omega", 0.0 if self.omega is None else self.omega) if self.rpm is None else ("rpm", self.rpm)
        turning = Quantity(name, speed, ("t",), kind="rpm" if name == "rpm" else "speed")

        def bound(load: Any) -> Any:
            setting = turning, 1 / SPEEDS[name], self.temperature_unit
            return replace(load, quantities={key: each.within(*setting) for key, each in load.quantities.items()})

        self._check_contacts()
        if self.temperature_unit is None and any(isinstance(each, Radiation) for each in self.boundaries):
            raise InputError('Radiation needs absolute temperatures. Set temperature_unit to "C" or "K".')
        if self.temperature_unit is not None:
            one_of("temperature_unit", self.temperature_unit, ("C", "K"))
        scale = self.temperature_unit or "C"
        initial = None if self.initial is None else Quantity("The initial temperature", self.initial, SPACE, kind=scale)
        statement = Statement(
            shape_of(self.body),
            materials,
            tuple(bound(boundary_of(each)) for each in self.boundaries),
            tuple(bound(heating_of(each)) for each in self.sources),
            turning,
            name,
            initial,
            self.relaxation,
            self.temperature_unit,
            tuple(self.contacts),
        )
        if self.relaxation is not None and self.relaxation.time:
            _check_relaxation(statement)
        for dependent in statement.in_temperature:
            require_unit(dependent, self.temperature_unit)
        if self.stress is not None:
            if not isinstance(self.stress, Stress):
                raise InputError(f"stress must be a femheat.Stress, such as Stress(20.0), not {self.stress!r}.")
            statement = replace(statement, mechanics=(mechanics := mechanics_of(self.stress, statement)))
            for label, own in (("Support", mechanics.supports), ("Pressure", mechanics.pressures)):
                for number, each in enumerate(own, 1):
                    self._check_surfaces(f"{label} {number}", each)
        object.__setattr__(self, "_statement", statement)

    def _check_contacts(self) -> None:
        contacts = tuple(self.contacts if isinstance(self.contacts, Iterable) else [self.contacts])
        object.__setattr__(self, "contacts", contacts)
        for number, contact in enumerate(contacts):
            if not isinstance(contact, Contact):
                raise InputError(f"contacts must hold femheat.Contact objects, not {contact!r}.")
            first, second = (one_of("region", name, self.body.regions) for name in contact.between)
            if any({first, second} == set(each.between) for each in contacts[:number]):
                raise InputError(f"The contact between {first!r} and {second!r} is given twice. Keep one.")

    def _check_condition(self, number: int, condition: Condition) -> None:
        if not isinstance(condition, Condition):
            raise InputError(f"boundaries must hold conditions such as HeatFlux or Convection, not {condition!r}.")
        self._check_surfaces(f"Boundary {number}", boundary_of(condition))

    def _check_surfaces(self, label: str, boundary: Boundary) -> None:
        for name in boundary.surfaces:
            if name not in (*self.body.surfaces, WHOLE):
                raise InputError(
                    f"{label} is on {name!r}, but the body has no such surface (a part that lies on the "
                    f"axis, lies inside the body or has no area is none). {suggestion(name, self.body.surfaces)}"
                )

    def _by_region(self) -> tuple[Material, ...]:
        regions = self.body.regions
        materials = self.material if isinstance(self.material, Mapping) else dict.fromkeys(regions, self.material)
        for name, material in materials.items():
            if not isinstance(material, Material):
                raise InputError(f"material must be a femheat.Material, or one for each region, not {material!r}.")
            one_of("region", name, regions)
        for name in regions:
            if name not in materials:
                raise InputError(f"The region {name!r} has no material. Give one for each of: {', '.join(regions)}.")
        return tuple(in_degrees(materials[name], self.temperature_unit) for name in regions)

    def solve(
        self,
        times: Time | Iterable[Time] = "steady",
        tolerance: float = Settings.tolerance,
        *,
        probes: Sequence[Probe] = (),
        order: int | None = None,
        mesh_size: float | None = None,
        harmonics: int | None = None,
        basis: str = Settings.basis,
        modes: int | None = None,
        time_limit: float | None = None,
    ) -> "Solution":
        """Solve so that the temperatures at `times` are within `tolerance` times the temperature span.

        `order` (of the elements, from 1 to 8), `mesh_size` (m) and `harmonics` (the highest one)
        fix what is otherwise chosen; the error is still estimated. basis="eigen" uses
        the lowest `modes` eigenfunctions of each harmonic in place of Ritz vectors. After `time_limit` seconds
        the best result so far is taken. A run that misses the tolerance gives an AccuracyWarning, and its solution
        has `converged` false.
        """
        from femheat.api.solution import solve

        settings = Settings(tolerance, order, mesh_size, harmonics, basis, modes, time_limit)
        return solve(self, self._statement, Request(as_times(times), tuple(probes), settings))

    def eigenmodes(
        self,
        n: int,
        count: int,
        tolerance: float = Settings.tolerance,
        *,
        order: int | None = None,
        mesh_size: float | None = None,
    ) -> "Modes":
        """The `count` slowest modes of harmonic n: (conduction + n² angular + convection) x = rate capacity x.

        They vanish where a temperature is prescribed. Loads, rotation and relaxation do not enter.
        """
        from femheat.api.modes import find_modes

        return find_modes(self._statement, n, count, Request((STEADY,), (), Settings(tolerance, order, mesh_size)))


def statement_of(problem: Problem) -> Statement:
    return problem._statement


def _check_relaxation(problem: Statement) -> None:
    others = [f"a dependence on T ({each.name})" for each in problem.in_temperature]
    others += ["a speed that varies in time"] * bool(problem.speed.variables) + ["a contact"] * bool(problem.contacts)
    for each in problem.boundaries:
        others += [f"radiation ({each})"] * (each.kind == "emissivity") + [f"angle_deg ({each})"] * bool(each.edges)
        others += [f"an h that varies with angle or time ({each})"] * each.couples
    if others:
        raise InputError(
            f"Relaxation cannot be combined with {others[0]}. Remove one of them; "
            "the relaxation time of a metal has no effect on a machine."
        )
