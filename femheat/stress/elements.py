"""The elastic body on one mesh, and Hooke's law at any of its points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats, Indices, chunks
from femheat.model.statement import Mechanics
from femheat.solver.space.element import Triangle, triangle
from femheat.solver.space.space import Space
from femheat.stress.stiffness import operators

COMPONENTS = ("u_r", "u_phi", "u_z", "rr", "phiphi", "zz", "rphi", "phiz", "rz")
ODD = np.array(["phi" in each and each != "phiphi" for each in COMPONENTS])  # These carry the factor -i.


@dataclass(frozen=True, eq=False)
class Elements:
    """Fields are kept on `sites`: the nodes of the space, with one for each region where several meet.

    A field has U, V, W, and the thermal strain times E / (1 - ν), which is the stress that it gives a skin.
    """

    space: Space
    mechanics: Mechanics

    @cached_property
    def regions(self) -> Indices:
        return self.space.root.region[self.space.mesh.root]

    @cached_property
    def sites(self) -> tuple[Indices, Indices]:
        """(cells, nodes): the number of each; and for each a flat index into that."""
        keys = self.space.cell_dofs * len(self.mechanics.materials) + self.regions[:, None]
        _, first, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        return numbers.reshape(keys.shape), first

    @cached_property
    def constants(self) -> Floats:
        """(3, cells): Lamé's constant, the shear modulus, and the mean stress of a held cell over that of a skin."""
        young, poisson = np.array([(each.young_modulus, each.poisson_ratio) for each in self.mechanics.materials]).T
        shear = young / (2 * (1 + poisson))
        return (np.array([2 * poisson * shear, (1 - 2 * poisson) * shear, 1 - poisson]) / (1 - 2 * poisson))[
            :, self.regions
        ]

    @property
    def nodes(self) -> Triangle:
        """Its nodes are the points of each cell at which stresses are compared."""
        return triangle(max(self.space.order - 1, 2))

    def at_nodes(self, state: Floats) -> Floats:
        """(cells, nodes, COMPONENTS, columns) in single precision, from what `summed` gives."""
        sites, nodes = self.sites[0], self.nodes.nodes
        found = np.zeros((len(sites), len(nodes), len(COMPONENTS), state.shape[2]), dtype=np.float32)
        for some in chunks(len(sites), found[0].size + len(nodes) * sites.shape[1]):
            found[some] = self.read(np.arange(some.start, some.stop), nodes[None], state[sites[some]])
        return found

    def read(self, cells: Indices, weights: Floats, local: Floats, orders: Floats | None = None) -> Floats:
        """(cells, points, COMPONENTS, columns), at barycentric `weights` (cells or 1, points, 3).

        `local` (cells, nodes, parts, columns) holds what `summed` gives, or else fields with those `orders`.
        """

        def applied(operator: Floats, parts: slice) -> Floats:
            found = operator @ local[:, :, parts].reshape(*local.shape[:2], -1)
            return np.moveaxis(found.reshape(*found.shape[:2], -1, local.shape[3]), 2, 0)

        values, along_r, along_z, over_r = operators(self.space, cells, weights)[2]
        *moved, thermal = applied(values, slice(4))
        (u_r, v_r, w_r), (u_z, v_z, w_z) = (applied(each, slice(3)) for each in (along_r, along_z))
        if orders is None:
            hoop, twist, tilt = applied(over_r, slice(4, 7))
        else:
            u, v, w = applied(over_r, slice(3))
            hoop, twist, tilt = u + orders * v, v + orders * u, orders * w
        lame, shear, held = self.constants[:, cells, None, None]
        mean = lame * (u_r + hoop + w_z) - held * thermal
        normal = [mean + 2 * shear * each for each in (u_r, hoop, w_z)]
        return np.stack([*moved, *normal, shear * (v_r - twist), shear * (v_z - tilt), shear * (u_z + w_r)], axis=2)


def summed(fields: Floats, orders: Floats, amplitudes: Complexes) -> Floats:
    """(..., 7, columns), from fields (..., 4, shapes) and amplitudes (shapes, columns), which broadcast.

    They are the displacement, the thermal stress, and the three terms of the strain that are divided by r.
    """
    u, v, w, thermal = np.moveaxis(fields, -2, 0)
    even, odd, n = np.ascontiguousarray(amplitudes.real), np.ascontiguousarray(amplitudes.imag), orders[:, None]
    radial, around = u @ even, v @ odd
    parts = [radial, around, w @ even, thermal @ even, radial + v @ (n * even), around + u @ (n * odd), w @ (n * odd)]
    return np.stack(parts, axis=-2)


def von_mises(stresses: Floats, axis: int = -1) -> Floats:
    a, b, c, *shears = np.moveaxis(stresses, axis, 0)
    return np.sqrt(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2 + 3 * sum(each * each for each in shears))
