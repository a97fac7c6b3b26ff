"""The materials, by root cell."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.root import RootMesh
from femheat.model.statement import Statement


@dataclass(frozen=True, eq=False)
class Medium:
    conductivity: Floats
    heat_capacity: Floats

    @classmethod
    def of(cls, problem: Statement, root: RootMesh) -> "Medium":
        """Where a heat capacity is not given it has no effect, and any value serves."""
        materials = problem.materials
        known = all(each.heat_capacity for each in materials)
        values = np.array([[each.conductivity, each.heat_capacity if known else 1.0] for each in materials])
        return cls(values[root.region, 0], values[root.region, 1])

    @property
    def diffusivity(self) -> Floats:
        return self.conductivity / self.heat_capacity
