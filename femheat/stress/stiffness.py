"""The equations of one harmonic, whose displacement is (U, -iV, W) exp(i n phi). They are those of `femheat.forms`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from femheat._arrays import Floats, Indices, Mask
from femheat.model.curves import cross
from femheat.solver.space.matrices import CellMatrix, Inverse, Pattern
from femheat.solver.space.space import Space, gradient

ON_AXIS = 1e-9  # of the section's size: closer in, f / r is taken by its limit
UNHINDERED = 1e-9  # of a rigid motion: so much is rounding, at a support that does not prevent it
OPERATORS = "vrzo"  # a function's value, its slopes along r and z, and its value over r
PAIRS = ("rr", "rz", "ro", "zz", "zo", "oo", "rv", "zv", "ov")  # six for the stiffness, and three for the thermal load


def operators(space: Space, cells: Indices, weights: Floats) -> tuple[Floats, Floats, list[Floats]]:
    """At barycentric `weights` (cells or 1, points, 3): the places, the areas, and the OPERATORS (…, points, nodes)."""
    places, tangents = space.geometry(cells[:, None], weights)
    values = space.element.values(weights)
    slopes = values @ space.element.derivatives[:, None]
    # In a tiny cell, even rounding would turn a rigid motion into a strain.
    along_r, along_z = gradient(slopes - slopes.mean(axis=-1, keepdims=True), tangents)
    axis = places[..., :1] < ON_AXIS * space.root.size
    over_r = np.where(axis, along_r, values / np.where(axis, 1.0, places[..., :1]))
    return places, cross(*tangents) / 2, [values, along_r, along_z, over_r]


def integrals(space: Space) -> tuple[dict[str, Floats], Floats]:
    """For each cell, ∫ (X v) (Y u) r for the PAIRS of operators; and (cells, nodes, 3): ∫ v r times 1, r and z."""
    points, shares = space.rule
    places, areas, found = operators(space, np.arange(len(space.mesh.cells)), points[None])
    named, weights = dict(zip(OPERATORS, found, strict=True)), (shares * areas * places[..., 0])[..., None]
    tests = {name: (each * weights).transpose(0, 2, 1) for name, each in named.items()}
    moments = tests["v"] @ np.concatenate([np.ones_like(weights), places], axis=-1)
    return {pair: tests[pair[0]] @ named[pair[1]] for pair in PAIRS}, moments


@dataclass(frozen=True, eq=False)
class Stiffness:
    """`lame` and `shear` are by cell, `moments` by node as from `integrals`, and `fixed` as from `held`."""

    space: Space
    products: dict[str, Floats]
    moments: Floats
    lame: Floats
    shear: Floats
    fixed: Mask

    def coarsened(self, space: Space, prolongation: Floats) -> "Stiffness":
        shapes = space.element.values(self.space.element.nodes)
        products = {pair: shapes.T @ each @ shapes for pair, each in self.products.items() if "v" not in pair}
        return Stiffness(space, products, prolongation.T @ self.moments, self.lame, self.shear, self.fixed)

    @cached_property
    def _powers(self) -> dict[tuple[int, int], dict[int, Floats]]:
        """For each pair of components, its blocks by the power of n that they go with."""
        rr, rz, ro, zz, zo, oo = (self.products[pair] for pair in PAIRS[:6])
        lame, shear = self.lame[:, None, None], self.shear[:, None, None]
        zr, o_r, oz = (each.swapaxes(1, 2) for each in (rz, ro, zo))
        stiff, around = lame + 2 * shear, shear * oo
        return {
            (0, 0): {0: stiff * (rr + oo) + lame * (ro + o_r) + shear * zz, 2: around},
            (1, 1): {0: shear * (rr - ro - o_r + oo + zz), 2: stiff * oo},
            (2, 2): {0: stiff * zz + shear * rr, 2: around},
            (0, 1): {1: lame * ro + stiff * oo + around - shear * o_r},
            (0, 2): {0: lame * (rz + oz) + shear * zr},
            (1, 2): {1: lame * oz - shear * zo},
        }

    def blocks(self, order: float, ways: list[int]) -> Floats:
        """(cells, nodes, ways, nodes, ways), for some of the components U, V and W."""
        cells, nodes = self.space.cell_dofs.shape
        found = np.empty((cells, nodes, len(ways), nodes, len(ways)))
        for (a, b), powers in self._powers.items():
            if a in ways and b in ways:
                block = sum(order**power * each if power else each for power, each in powers.items())
                found[:, :, ways.index(a), :, ways.index(b)] = block
                if a != b:
                    found[:, :, ways.index(b), :, ways.index(a)] = np.swapaxes(block, 1, 2)
        return found

    @cached_property
    def _patterns(self) -> dict[int, Pattern]:
        space = self.space
        dofs = {n: (n * space.cell_dofs[..., None] + np.arange(n)).reshape(len(space.cell_dofs), -1) for n in (2, 3)}
        return {n: Pattern(each, n * 3 * space.order, n * space.size) for n, each in dofs.items()}

    @cached_property
    def _nodes(self) -> Floats:
        cells, nodes = self.space.owners
        return self.space.geometry(cells, self.space.element.nodes[nodes])[0]

    @cached_property
    def _supported(self) -> Mask:
        found = np.zeros((self.space.size, 3), dtype=bool)
        np.logical_or.at(found, self.space.facet_dofs(self.space.mesh.facets), self.fixed[:, None])
        return found

    def _rigid(self, order: float) -> tuple[Floats, Floats]:
        """(nodes, 3, motions): those that no support prevents, and their products with the mass matrix."""
        ones = np.column_stack([np.ones(self.space.size), self._nodes])
        motions = np.zeros((3, 3, int(order) + 1 if order <= 1 else 0))  # by 1, r and z; and by component
        if order == 0:
            motions[0, 2] = 1.0
        elif order == 1:
            size, middle = self.space.root.size, self._nodes[:, 1].mean()
            motions[0, :2, 0], motions[1, 2, 1] = [1, -1], -1 / size
            motions[::2, :2, 1] = np.outer([-middle, 1], [1, -1]) / size
        if order <= 1 and len(prevented := np.tensordot(ones, motions, 1)[self._supported]):
            _, sizes, mixtures = np.linalg.svd(np.vstack([prevented, np.zeros((2, prevented.shape[1]))]), False)
            motions = motions @ mixtures[sizes < UNHINDERED * np.sqrt(len(prevented))].T
        return np.tensordot(ones, motions, 1), np.tensordot(self.moments, motions, 1)

    def _pins(self, rigid: Floats, axis: Mask) -> Indices:
        """As many unknowns as there are rigid motions, at which those differ most. Large cells bear a pin best."""
        mesh, sizes = self.space.mesh, np.zeros(self.space.size)
        np.maximum.at(sizes, mesh.cells, np.sqrt(mesh.areas)[:, None])
        weighted = (rigid * (sizes * ~axis)[:, None, None]).reshape(3 * self.space.size, -1)
        return qr(weighted.T, mode="r", pivoting=True)[1][: rigid.shape[2]] if rigid.size else np.zeros(0, dtype=int)

    def solved(self, order: float, forces: Floats) -> Floats:
        """From forces (nodes, 3, columns) to displacements, which are orthogonal to the free rigid motions."""
        ways, dofs = [0, 1, 2] if order else [0, 2], self.space.cell_dofs
        axis, (rigid, masses) = self._nodes[:, 0] < ON_AXIS * self.space.root.size, self._rigid(order)
        fixed, tied = self._supported | np.outer(axis, [order != 1, True, order > 0]), axis & (order == 1)
        fixed[tied, 0] |= self._supported[tied, 1]
        fixed.flat[self._pins(rigid, axis)] = True
        blocks = self.blocks(order, ways)
        cell, node = np.nonzero(tied[dofs])  # V = -U there
        blocks[cell, node, 0] -= blocks[cell, node, 1]
        blocks[cell, :, :, node, 0] -= blocks[cell, :, :, node, 1]
        cell, node, way = np.nonzero(fixed[:, ways][dofs])
        diagonal = blocks[cell, node, way, node, way]
        blocks[cell, node, way] = blocks[cell, :, :, node, way] = 0.0
        blocks[cell, node, way, node, way] = diagonal
        pattern = self._patterns[len(ways)]
        factors = Inverse(CellMatrix(pattern, blocks.reshape(*pattern.dofs.shape, -1)))
        balance = masses @ np.linalg.inv(np.tensordot(rigid, masses, ((0, 1), (0, 1))))
        forces = forces - balance @ np.tensordot(rigid, forces, ((0, 1), (0, 1)))
        forces[tied, 0] -= forces[tied, 1]
        forces[fixed] = 0.0
        found = np.zeros_like(forces)
        found[:, ways] = (factors @ forces[:, ways].reshape(pattern.size, -1)).reshape(len(found), len(ways), -1)
        found[tied, 1] = -found[tied, 0]
        return found - rigid @ np.tensordot(balance, found, ((0, 1), (0, 1)))
