"""The materials, by root cell, and the scales of length and time that they give the section."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.root import RootMesh
from femheat.model.statement import Statement

THINNEST_SKIN = 1e-8  # of the section's size


@dataclass(frozen=True, eq=False)
class Medium:
    conductivity: Floats
    heat_capacity: Floats
    size: float  # the longer side of the section
    radii: tuple[float, float]  # the least and the greatest
    thickness: float  # of a typical wall
    diffusion_time: float  # about as long as heat needs to get from any point of the section to any other

    @classmethod
    def of(cls, problem: Statement, root: RootMesh) -> "Medium":
        """Where a heat capacity is not given it has no effect, and any value serves."""
        known, mesh = all(each.heat_capacity for each in problem.materials), root.triangles
        values = np.array([[each.conductivity, each.heat_capacity if known else 1.0] for each in problem.materials])
        conductivity, capacity = values[root.region].T
        half_perimeter = float(mesh.edge_lengths[mesh.sides >= 0].sum() / 2)
        time = float(half_perimeter**2 * capacity.max() / conductivity.min())
        return cls(conductivity, capacity, root.size, problem.body.bounds[0], mesh.areas.sum() / half_perimeter, time)

    @property
    def diffusivity(self) -> Floats:
        return self.conductivity / self.heat_capacity

    @property
    def least_diffusivity(self) -> float:
        return float(self.diffusivity.min())

    @property
    def soonest(self) -> float:
        """The shortest time after a jump that any mesh can show."""
        return (THINNEST_SKIN * self.size) ** 2 / self.least_diffusivity
