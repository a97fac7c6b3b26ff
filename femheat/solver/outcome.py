"""A solved run, with its estimated errors."""

from dataclasses import dataclass

from femheat._arrays import Floats
from femheat.solver.adapt import Limit
from femheat.solver.estimate.corners import Corners
from femheat.solver.estimate.fluxes import FluxError
from femheat.solver.field.field import Field
from femheat.solver.loads.study import Study
from femheat.solver.reached import Reached
from femheat.solver.resolution.mesh import Mesh
from femheat.solver.resolution.plan import Plan
from femheat.solver.response.waves import Fronts


@dataclass(frozen=True)
class Errors:
    """Estimates in kelvin."""

    mesh: float
    harmonics: float
    basis: float
    time: float  # from fitting loads, from steps in time, and from smoothing what is not a wave front

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, float(value))

    @property
    def total(self) -> float:
        return self.mesh + self.harmonics + self.basis + self.time


@dataclass(frozen=True, eq=False)
class Outcome:
    study: Study
    mesh: Mesh
    fronts: Fronts | None
    field: Field
    errors: Errors
    span: float
    course: tuple[Floats, Floats]  # finite times through the run, and about the highest temperature at each
    worst_place: Floats  # the true [r, z] of the mesh's greatest error
    limit: Limit | None = None
    seconds_left: float = 0.0  # of the time limit
    flux: FluxError | None = None  # of the last attempt of a whole run
    reached: Reached | None = None  # of the last attempt

    @property
    def plan(self) -> Plan:
        return self.mesh.plan

    @property
    def corners(self) -> Corners:
        return self.mesh.corners

    @property
    def allowed(self) -> float:
        return self.study.tolerance * self.span

    @property
    def miss(self) -> float:
        return self.errors.total / self.allowed

    @property
    def converged(self) -> bool:
        return bool(self.errors.total <= self.allowed)
