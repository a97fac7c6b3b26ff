"""The materials, by root cell, and the scales of length and time that they give the section."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.meshing.parting import contact_joints
from femheat.meshing.root import RootMesh
from femheat.model.quantity import Quantity
from femheat.model.statement import Statement
from femheat.solver.laws.properties import Varying

THINNEST_SKIN = 1e-8  # of the section's size: the nodes of thinner cells would be lost in rounding


@dataclass(frozen=True, eq=False)
class Medium:
    """Of the properties that are `varying`, it has the base values. One may be `weakness` times less, or
    `strength` times more.
    """

    conductivities: Floats  # (root cells, 3): along r, phi and z
    heat_capacity: Floats
    conductances: Floats  # of the root's contacts
    regions: Indices
    varying: Sequence[Varying]
    weakness: float
    strength: float
    kink_size: float  # the greatest of those properties', in kelvin
    size: float  # the longer side of the section
    radii: tuple[float, float]  # the least and the greatest
    thickness: float  # of a typical wall
    diffusion_time: float  # about as long as heat needs to get from any point of the section to any other

    @classmethod
    def of(cls, problem: Statement, root: RootMesh, reference: float, typical: Sequence[Floats]) -> "Medium":
        """`typical` holds temperatures of each region. Where a heat capacity is not given, any value serves."""
        known, mesh, varying = all(each.storing for each in problem.properties), root.triangles, list[Varying]()
        values, ratios = np.ones((len(problem.properties), 4)), np.ones(1)
        for region, (own, temperatures) in enumerate(zip(problem.properties, typical, strict=True)):
            for directions, factors in _laws(own.conductivities, own.storing if known else ()):
                if any(each.variables for each in factors):
                    varying.append(Varying.of(region, directions, factors, reference, temperatures - reference))
                    reached = np.linspace(temperatures[0], temperatures[-1], 2001) - reference
                    value, ratios = varying[-1].base, np.append(ratios, varying[-1].ratio(reached))
                else:
                    value = math.prod(float(each()) for each in factors)
                values[region, list(directions) or 3] = value
        conductivities, capacity = values[root.region, :3], values[root.region, 3]
        half_perimeter, area = float(mesh.facets.lengths.sum() / 2), float(mesh.areas.sum())
        conductances, resistance = np.array([each.conductance for each in problem.contacts]), 0.0
        if len(conductances):
            joints = contact_joints(root, mesh)
            widths = np.bincount(joints.contact, mesh.edge_lengths[joints.cells[0], joints.edges[0]])
            resistance = area * (1 / (conductances * widths)).sum()
        time = float(capacity.max() * (half_perimeter**2 / conductivities[:, ::2].min() + resistance))
        kink_size = max((each.kink_size(*typical[each.region][[0, -1]] - reference) for each in varying), default=0.0)
        scales = root.size, problem.body.bounds[0], area / half_perimeter, time
        return cls(
            conductivities,
            capacity,
            conductances,
            root.region,
            varying,
            float(1 / ratios.min()),
            float(ratios.max()),
            kink_size,
            *scales,
        )

    def conductivities_at(self, cells: Indices, temperatures: Floats) -> Floats:
        """(places, ..., 3), in root cells, at temperatures (places, ...) above the reference."""
        found = np.einsum("p...,pd->p...d", np.ones(temperatures.shape), self.conductivities[cells])
        for each in self.varying:
            own = self.regions[cells] == each.region
            for direction in each.directions:
                found[own, ..., direction] *= each.ratio(temperatures[own])
        return found

    @property
    def conductivity(self) -> Floats:
        """The lesser one on the section, for forecasts."""
        return self.conductivities[:, ::2].min(axis=1)

    @property
    def diffusivity(self) -> Floats:
        return self.conductivity / self.heat_capacity

    @property
    def least_diffusivity(self) -> float:
        return float((self.conductivities.min(axis=1) / self.heat_capacity).min())

    @property
    def greatest_diffusivity(self) -> float:
        return float((self.conductivities.max(axis=1) / self.heat_capacity).max())

    @property
    def soonest(self) -> float:
        """The shortest time after a jump that any mesh can show."""
        return (THINNEST_SKIN * self.size) ** 2 / self.least_diffusivity


def _laws(
    conductivities: Sequence[Quantity], storing: Sequence[Quantity]
) -> list[tuple[tuple[int, ...], Sequence[Quantity]]]:
    """Each conductivity with the directions that share it, and the factors of the heat capacity with none."""
    shared = {each: tuple(i for i, own in enumerate(conductivities) if own is each) for each in conductivities}
    return [*((directions, [each]) for each, directions in shared.items()), ((), storing)]
